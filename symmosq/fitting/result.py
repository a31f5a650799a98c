"""The result of a fit."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import sympy as sp

from symmosq.display import Displayed
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.text import text
from symmosq.fitting.identifiability import Confounded
from symmosq.fitting.likelihood import Height
from symmosq.fitting.profiles import Estimate, Profile
from symmosq.fitting.search import Terrain
from symmosq.model.model import Model
from symmosq.processes.budget import OUT_OF_TIME
from symmosq.processes.interrupts import interruptible


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Displayed):
    """`model` has the estimates as its values. Unless it has `converged`, they lack intervals."""

    model: Model
    estimates: Mapping[str, Estimate]
    log_likelihood: float
    aicc: float
    converged: bool
    notes: tuple[str, ...]
    confounded: tuple[Confounded, ...]
    terrain: Terrain
    best: Height
    profiles: tuple[Profile, ...]
    timeout: float

    @property
    def unidentified(self) -> list[tuple[str, ...]]:
        """Each group of unknowns that the data cannot tell apart."""
        return [each.names for each in self.confounded]

    @property
    def derived(self) -> Mapping[str, Estimate]:
        """The results that depend on the estimates. They are worked out when first asked for."""
        return self._derived[0]

    @property
    def missing(self) -> tuple[str, ...]:
        return self._derived[1]

    @cached_property
    @interruptible
    def _derived(self) -> tuple[dict[str, Estimate], tuple[str, ...]]:
        from symmosq.fitting.derived import interval_of, left_out, results_of
        from symmosq.symbolic_numeric.analyzing import analyze

        if not self.converged:
            return {}, ()
        unknowns, deadline = self.terrain.likelihood.unknowns, time.monotonic() + self.timeout
        values = zip(map(str, unknowns.symbols), self._inside(), strict=False)
        analysis = analyze(unknowns.model.set(**dict(values)), timeout=0.6 * self.timeout)
        held = {n for each in self.confounded for n in each.names[: len(each.names) - each.rank]}
        found, is_free = {}, np.array([name not in held for name in self.estimates])
        missing = [gap for gap in analysis.cut_short if gap.endswith(OUT_OF_TIME)]
        missing += left_out(analysis)
        for name, result in (*self._combinations(), *results_of(analysis, unknowns.symbols)):
            if time.monotonic() > deadline:
                missing.append(f"the interval of {name}: {OUT_OF_TIME}")
            elif estimate := interval_of(result, self.terrain, self.best, self.profiles, is_free):
                found[name] = estimate
        return found, tuple(missing)

    def _inside(self) -> Iterator[float]:
        """The estimates, but off the edge of a range, where an analysis would put in the number."""
        terrain = self.terrain
        for value, low, high, reach in zip(
            self.best.point,
            terrain.lows,
            terrain.highs,
            terrain.reach(self.best.point),
            strict=True,
        ):
            yield float(f"{min(max(value, low + 1e-7 * reach), high - 1e-7 * reach):.9g}")

    def _combinations(self) -> Iterator[tuple[str, Callable[[Array], float]]]:
        symbols = [sp.Symbol(name) for name in self.estimates]
        for formula in (f for each in self.confounded for f in each.fixed):
            function = array_function(symbols, [formula])
            yield text(formula), partial(lambda f, point: float(f(*point)[0]), function)

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {each.value:.4g}" for name, each in self.estimates.items())
        return (
            f"<Fit of {self.model.title!r}: {values}{'' if self.converged else '; not converged'}>"
        )


def aicc(log_likelihood: float, unknowns: int, observations: int) -> float:
    """It is infinite where there are too few observations for the correction."""
    spare = observations - unknowns - 1
    correction = 2 * unknowns * (unknowns + 1) / spare if spare > 0 else math.inf
    return 2 * unknowns - 2 * log_likelihood + correction
