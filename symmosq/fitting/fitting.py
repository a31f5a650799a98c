"""`fit`: read the data, find the best values, and profile each."""

import math
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import sympy as sp

from symmosq.errors import ModelError, ModelWarning, located
from symmosq.expressions.text import text
from symmosq.fitting.data import read_data
from symmosq.fitting.identifiability import Confounded, confounded
from symmosq.fitting.likelihood import Height, Likelihood
from symmosq.fitting.noise import NOISES
from symmosq.fitting.profiles import DROP, Estimate, Profile, profile_of
from symmosq.fitting.result import Fit, aicc
from symmosq.fitting.search import CONVERGED, Terrain, summits
from symmosq.fitting.unknowns import unknowns_of
from symmosq.model.model import Model
from symmosq.model.reading.scope import count
from symmosq.model.required import require_model
from symmosq.numerics.sweeps.design import read_seed
from symmosq.processes.budget import TIMEOUT
from symmosq.processes.interrupts import interruptible
from symmosq.progress import progress

STARTS, MOST_STARTS = 5, 10_000
MOST_RESTARTS = 5  # from a higher point that a profile has found
NOT_CONVERGED = (
    "The fit did not converge, so these are only the best values that were found, and have no "
    "intervals. Start from better values, narrow the ranges, or estimate fewer."
)


@interruptible
def fit(
    model: Model,
    data: Any,
    *,
    estimate: Iterable[str] = (),
    starts: int = STARTS,
    seed: int = 0,
    timeout: float = TIMEOUT,
) -> Fit:
    """Estimate parameters or starts from data, by the likelihood that [observe] describes.

    `data` is a path or a table of columns, or a list of them. The search begins at the model's
    values, and at other `starts` that `seed` draws. `timeout` is for the derived results.
    """
    require_model(model)
    with located(model.source.name, ", "):
        if model.observation is None or model.space:
            raise ModelError(
                "[space]: a fit takes models without space. Use patches."
                if model.space
                else '[observe]: it is missing. Add it, with columns = { cases = "I" } and a noise.'
            )
        with located("starts"):
            starts, seed = count(starts, MOST_STARTS), read_seed(seed)
    names = [estimate] if isinstance(estimate, str | sp.Symbol) else estimate
    unknowns = unknowns_of(model, tuple(map(str, names)), NOISES[model.observation.noise].parameter)
    series, notes = read_data(model, data)
    terrain = Terrain(likelihood := Likelihood(unknowns, series))
    tops = summits(terrain, starts, seed)
    best, profiles = _profiled(terrain, tops[0])
    vague = [Estimate(float(value), math.nan, math.nan) for value in best.point]
    estimates = dict(
        zip(unknowns.names, [each.estimate for each in profiles] or vague, strict=True)
    )
    groups = confounded(best, unknowns.names[: len(unknowns.symbols)], terrain.reach(best.point))
    # The information can be singular at one point alone. A true ridge runs to the end of a range.
    groups = [each for each in groups if any(estimates[name].edges for name in each.names)]
    notes += [*likelihood.notes, *likelihood.doubts(best.point), *map(_in_words, groups)]
    notes += _doubts(estimates, best, tops)
    if not profiles:
        warnings.warn(f"{model.source.name}: {NOT_CONVERGED}", ModelWarning, stacklevel=3)
    settable = [
        n for k, n in enumerate(unknowns.names) if k < len(unknowns.symbols) or n in model.values
    ]
    return Fit(
        model=model.set(**{name: float(f"{estimates[name].value:.12g}") for name in settable}),
        estimates=estimates,
        log_likelihood=best.value,
        aicc=aicc(best.value, len(estimates), likelihood.size),
        converged=bool(profiles),
        notes=(*[NOT_CONVERGED] * (not profiles), *dict.fromkeys(notes)),
        confounded=tuple(groups),
        terrain=terrain,
        best=best,
        profiles=tuple(profiles),
        timeout=timeout,
    )


def _profiled(terrain: Terrain, best: Height) -> tuple[Height, list[Profile]]:
    """There are no profiles unless the search has come to rest."""
    count = len(best.point)
    for _ in range(MOST_RESTARTS):
        if terrain.promise(best, np.full(count, True)) > CONVERGED:
            break
        with progress("profiles", count) as report:
            profiles = []
            for index in range(count):
                profiles.append(profile_of(terrain, best, index))
                report(index + 1)
        higher = max((h for each in profiles for h in each.heights), key=lambda each: each.value)
        if higher.value < best.value + 10 * CONVERGED:
            return best, profiles
        best = terrain.climbed(higher)
    return best, []


def _in_words(group: Confounded) -> str:
    if not group.rank:
        return f"The data say nothing about {group.names[0]}: it has no effect on what is observed."
    fixed = f"{group.rank} combination{'s' * (group.rank > 1)} of them, near these values"
    fixed = _listed(list(map(text, group.fixed))) if group.fixed else fixed
    return (
        f"The data cannot tell {_listed(list(group.names))} apart. They fix only {fixed}. Measure "
        "one of them in another way, and do not estimate it."
    )


def _doubts(estimates: dict[str, Estimate], best: Height, tops: list[Height]) -> Iterator[str]:
    """An interval is of one hill. Another that is nearly as high may lie outside it."""
    for top in (each for each in tops if best.value - each.value < DROP):
        values = dict(zip(estimates, top.point, strict=True))
        if any(
            v < estimates[n].low - 1e-3 * abs(v) or v > estimates[n].high + 1e-3 * abs(v)
            for n, v in values.items()
        ):
            shown = ", ".join(f"{name} = {value:.4g}" for name, value in values.items())
            yield f"Outside these intervals, {shown} fits nearly as well: ln L = {top.value:.6g}."
            return


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
