"""What the parameters settle before a run begins: its start, its timetable, and if it is valid."""

import threading
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache

import numpy as np
import sympy as sp

from symmosq import limits
from symmosq.errors import shortened
from symmosq.expressions.gross import gross
from symmosq.expressions.programs import EMPTY, Array, array_function
from symmosq.expressions.text import text
from symmosq.expressions.trees import derivative, mentions, substitute, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import Simulation, combination
from symmosq.model.reading.start import ROUNDING
from symmosq.numerics.adaptive import floors_for
from symmosq.numerics.faults import negative_bases
from symmosq.numerics.sweeps.plan import Plan
from symmosq.numerics.system import System


class Inputs:
    """Functions of `values`, which has a row for each run. Each gives a column for each run."""

    def __init__(self, model: Model, swept: tuple[sp.Symbol, ...], settings: Simulation) -> None:
        assert settings.until
        self.model, self._system, self._lock = model, System(model), threading.Lock()
        self._until = settings.until
        releases, inputs = model.releases, (*model.states, *model.parameters)
        self._given = self._function(model.initial.values())
        self.first = self._function(release.time for release in releases)
        self.every = self._function(release.every or sp.S.One for release in releases)
        self.jumps = [
            array_function(inputs, [release.after.get(s, s) for s in model.states], model.states)
            for release in releases
        ]
        rules = {
            rule: cause for rule, cause in _rules(model, settings.until) if mentions(rule, swept)
        }
        self._margins, self._causes = self._function(rules), list(rules.values())

    def start(self, values: Array) -> Array:
        given = self._given(values)
        shape = (len(given), len(values))
        return self.model.settled(np.broadcast_to(given.reshape(len(given), -1), shape), values.T)

    def invalid(self, values: Array) -> dict[int, str]:
        """The runs whose values the model does not allow, each with the first reason."""
        margins = self._margins(values)
        broken = ~(np.isfinite(margins) & (margins >= -ROUNDING))
        runs = np.flatnonzero(broken.any(axis=0)).tolist()
        return {run: self._causes[int(broken[:, run].argmax())] for run in runs}

    def floors(self, values: Array, start: Array) -> Array:
        """A row for each run, as `start` has."""
        with self._lock:
            self._system.values = list(values.T)
            return floors_for(self._system, start.T, self._until).T

    def lack_values(self, values: Array, ends: Array) -> Array:
        """The runs in which a power may have no real value, at the start or at the end."""
        if not self._system.fractional_powers[0]:
            return np.zeros(len(values), bool)
        with self._lock:
            self._system.values = list(values.T)
            frames = np.stack([self.start(values), ends.T], axis=1)
            times = np.array([[0.0], [self._until]])
            return np.asarray(negative_bases(self._system, times, frames, 0.0).any(axis=(0, 1)))

    def _function(self, expressions: Iterable[sp.Expr]) -> Callable[[Array], Array]:
        if not (listed := list(expressions)):
            return lambda values: np.empty((0, len(values)))
        function = array_function(list(self.model.parameters), listed)
        return lambda values: function(*values.T)


_remembered = lru_cache(maxsize=8)(Inputs)


def inputs_of(plan: Plan) -> Inputs:
    return _remembered(plan.model, plan.swept, plan.settings)


def _rules(model: Model, until: float) -> Iterator[tuple[sp.Expr, str]]:
    """Formulas that must be finite and not negative, each with what is wrong otherwise."""
    for state, value in model.initial.items():
        if model.mosquitoes:
            yield _scaled(value), f"the start of {state} is negative, or has no value"
        else:
            yield sp.Max(value, 0, evaluate=False), f"the start of {state} has no value"
    for total in model.totals:
        whole = substitute(combination(total.weights), model.initial)
        miss = whole - total.value
        for side in (miss, -miss):
            margin = side / (EMPTY + gross(total.value) + gross(whole)) if side else side
            yield margin, f"the start misses the total of {', '.join(map(str, total.weights))}"
    for rate in model.rates:
        if symbols_of(rate) <= model.parameters.keys():
            yield _scaled(rate), f"{shortened(text(rate))} is negative, or has no value"
    for release in model.releases:
        if release.every is not None:
            most = sp.Min(release.times or sp.oo, (until - release.time) / release.every)
            yield (
                sp.Piecewise((limits.RELEASES - most, release.every > 0), (-1, True)),
                ("the time between releases is too short"),
            )
        for state, after in release.after.items():
            kept = derivative(after, state)
            if state in model.mosquito_states and symbols_of(kept) <= model.parameters.keys():
                yield kept, "a release is more than the whole population"


def _scaled(value: sp.Expr) -> sp.Expr:
    """As a share of its own terms."""
    return value / (EMPTY + gross(value))
