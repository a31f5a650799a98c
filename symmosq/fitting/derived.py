"""Thresholds, R0, loads and chances at the estimates, each with its profile interval.

That runs from the least to the most that a result can be, anywhere in the region where the
likelihood is within the 95% limit of its best.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from symmosq.analysis.chance.in_numbers import survival_numbers
from symmosq.analysis.results import Analysis, Branching, Equilibrium, Regimes
from symmosq.expressions.programs import Array
from symmosq.expressions.values import Point
from symmosq.fitting.likelihood import Height
from symmosq.fitting.profiles import DROP, FAR, Estimate, Profile
from symmosq.fitting.search import Terrain
from symmosq.model.model import Model, with_numbers
from symmosq.model.parts import PerState
from symmosq.symbolic_numeric.analyzing import wild_type
from symmosq.symbolic_numeric.bisection import bisected_thresholds

Result = Callable[[Array], float]  # of the unknowns; NaN where it has no value
InPoint = Callable[[Point], float | None]

MOST_GENOTYPES = 8
MOST_BISECTED = 2
NUDGE = 1e-3  # of a standard error
MOST_ROUNDS = 6


def results_of(analysis: Analysis, symbols: Sequence[sp.Symbol]) -> Iterator[tuple[str, Result]]:
    """By the names that claims use."""
    for name, equilibrium, function in _results(analysis):
        here = equilibrium.here if equilibrium else analysis.model.here
        first = equilibrium.at_the_start(analysis.model) if equilibrium else {}
        yield name, partial(_evaluated, function, here, symbols, first)


def _evaluated(
    function: InPoint, here: Point, symbols: Sequence[sp.Symbol], first: PerState, point: Array
) -> float:
    """On a curve of equilibria, at the point where the run starts: an epidemic's end is another."""
    values = zip(symbols, map(sp.Rational, point.tolist()), strict=False)
    found = function(here.extended({**dict(values), **first}))
    return math.nan if found is None else found


def _results(analysis: Analysis) -> Iterator[tuple[str, Equilibrium | None, InPoint]]:
    closed = {
        n: e
        for n, e in analysis.equilibria.items()
        if e.exists_now and not (e.roots or e.numerical)
    }

    def formula(value: sp.Expr) -> InPoint:
        return lambda at: at.real(value)

    healthy = closed.get(analysis.transmission.reference or "") if analysis.transmission else None
    for part in ("r0", "r0_cycle") if healthy else ():
        assert healthy
        if (value := getattr(healthy, part)) is not None and healthy.is_closed(value):
            yield f"{healthy.name}.{part}", healthy, formula(value)
    if analysis.offspring and (value := analysis.offspring.measure) is not None:
        yield "offspring_number", None, formula(value)
    yield from ((f"elimination.{p}", None, formula(v)) for p, v in analysis.elimination.items())
    yield from _thresholds(analysis)
    for name, each in closed.items():
        if each.load and not each.free and (each.stable_now or len(closed) <= 4 or _is_fixed(each)):
            yield f"{name}.load", each, formula(each.load)
    for head in ("establishment", "outbreak"):
        if (branching := getattr(analysis, head)) and branching.equilibrium in closed:
            for founder in list(branching.founders)[:MOST_GENOTYPES]:
                chance = partial(_chance, branching, founder, analysis.model.discrete)
                yield f"{head}.{founder}", closed[branching.equilibrium], chance


def _is_fixed(equilibrium: Equilibrium) -> bool:
    return sum(value != 0 for value in equilibrium.point.values()) <= 2


def _chance(branching: Branching, founder: sp.Symbol, discrete: bool, at: Point) -> float:
    numbers = survival_numbers(branching.fates, at, discrete=discrete)
    shares = branching.founders[founder].items()
    return sum((at.real(share) or 0.0) * numbers.get(state, 0.0) for state, share in shares)


def left_out(analysis: Analysis) -> Iterator[str]:
    """The results that depend on runs, and so get no interval."""
    if analysis.seasons or (analysis.written.infection and not _closed_r0(analysis)):
        yield "an interval for any number, such as R0, that has no closed form"
    if others := _to_bisect(analysis)[MOST_BISECTED:]:
        yield f"an interval for the threshold of {', '.join(map(str, others))}"


def _closed_r0(analysis: Analysis) -> bool:
    return any(e.r0 is not None and e.is_closed(e.r0) for e in analysis.equilibria.values())


def _to_bisect(analysis: Analysis) -> list[sp.Symbol]:
    """Those that some release exceeds, and have no formula. The lowest matter most."""
    here, found = analysis.model.here, analysis.releases.items()
    shares = {g: each.estimate or 0 for g, each in found if each.now(here) is None}
    return sorted((g for g, share in shares.items() if 0 < share < 1), key=shares.__getitem__)


def _thresholds(analysis: Analysis) -> Iterator[tuple[str, Equilibrium | None, InPoint]]:
    model, wild, bisected = (
        analysis.model,
        wild_type(analysis),
        _to_bisect(analysis)[:MOST_BISECTED],
    )
    for genotype, regimes in analysis.releases.items():
        if regimes.now(model.here) or genotype in bisected:
            yield f"threshold.{genotype}", wild, partial(_threshold, model, wild, genotype, regimes)


def _threshold(
    model: Model, wild: Equilibrium | None, genotype: sp.Symbol, regimes: Regimes, at: Point
) -> float | None:
    """Where no release spreads, it is the whole population."""
    if case := regimes.now(at):
        return at.real(case.value)
    if regimes.exhaustive or wild is None or wild.roots or wild.numerical:
        return 1.0 if regimes.exhaustive else None
    there = with_numbers(
        replace(model, space=None), {s: at.real(s) or 0.0 for s in model.parameters}
    )
    state = np.array([at.real(value) for value in wild.point.values()], float)
    (share,) = bisected_thresholds(there, state, [genotype])
    return share and (1.0 if math.isnan(share) else share)


def interval_of(
    result: Result, terrain: Terrain, best: Height, profiles: Sequence[Profile], is_free: Array
) -> Estimate | None:
    """None if it has no value at the estimates, or does not depend on them.

    The search moves only those that `is_free`. The profiles have been along any flat ridges.
    """
    known: dict[bytes, float] = {}

    def value_at(point: Array) -> float:
        if (key := point[: len(terrain.likelihood.unknowns.symbols)].tobytes()) not in known:
            known[key] = result(point)
        return known[key]

    ends = [height for each in profiles for height in each.ends]
    values = [value_at(height.point) for height in (best, *ends)]
    if math.isnan(values[0]) or np.nanmin(values) == np.nanmax(values):
        return None
    width = np.nanmax(values) - np.nanmin(values)
    found, edges = [], []
    for name, way in (("low", -1), ("high", 1)):
        rival = (best, *ends)[int(np.nanargmax(way * np.array(values)))]
        scale = max(min(width, abs(values[0]) or width), 1e-7 * abs(values[0]))

        def gain(point: Array, weight: float = way / scale) -> float:
            return weight * value_at(point)

        height = _farthest(gain, terrain, best, best, is_free)
        if gain(rival.point) > gain(height.point):
            height = _farthest(gain, terrain, best, rival, is_free)
        found.append(value_at(height.point))
        is_unbounded = abs(found[-1]) > FAR / 100 * max(abs(values[0]), 1e-300) and values[0] != 0
        if best.value - height.value < 0.9 * DROP or is_unbounded:
            edges.append(name)
            found[-1] = way * math.inf if is_unbounded else found[-1]
    return Estimate(values[0], found[0], found[1], tuple(edges))


def _farthest(
    gain: Result, terrain: Terrain, best: Height, start: Height, is_free: Array
) -> Height:
    """The point of the region where the gain is greatest."""
    count, inside = len(terrain.likelihood.unknowns.symbols), [start]
    nudges = NUDGE * np.linalg.norm(terrain.axes(best, is_free), axis=1)

    def loss(height: Height) -> tuple[float, Array]:
        point, value, slopes = height.point, gain(height.point), np.zeros(len(height.point))
        if math.isnan(value):
            return 1e6, slopes
        if best.value - height.value < DROP + 1e-3:
            inside.append(height)
        for k in np.flatnonzero(is_free[:count]):
            step = min(nudges[k], NUDGE * abs(point[k]) or nudges[k])
            step *= 1 if point[k] + step <= terrain.highs[k] else -1
            slopes[k] = (gain(point + step * np.eye(len(point))[k]) - value) / step
        return -value, -np.nan_to_num(slopes)

    for _ in range(MOST_ROUNDS):
        terrain.explore(start, is_free, loss, 1e-3, floor=best.value - DROP)
        last, start = start, max(inside, key=lambda each: gain(each.point))
        if gain(start.point) - gain(last.point) < 0.01:
            break
    return start
