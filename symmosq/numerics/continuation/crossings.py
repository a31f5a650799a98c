"""Where a curve changes stability or leaves the orthant, and its pieces that are non-negative.

The test functions are the growth rates in order, so a neutral saddle sets off none, and two
eigenvalues that cross together do not hide each other.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from scipy.optimize import brentq

from symmosq.expressions.programs import Array
from symmosq.numerics.continuation.arclength import MARGIN, Arc, Node, unit
from symmosq.numerics.continuation.diagram import Branch

Path = Callable[[float], Array]

OFFSETS = np.arange(-3.5, 4) / 8  # as shares of an arc
ZERO = 1e-10  # a state of a located point below this, in its scale, is 0


@dataclass(frozen=True)
class Crossing:
    """A point at which an eigenvalue is critical. `kind` is None where branches meet."""

    kind: str | None
    share: float
    point: Array
    tangent: Array


def crossings(arc: Arc) -> Iterator[Crossing]:
    """The non-negative points on an arc at which a mode turns from decay to growth, or back."""
    start, end, family = arc.start.modes, arc.end.modes, arc.face.family
    if _is_upright(arc) or not (_is_inside(arc, arc.start) or _is_inside(arc, arc.end)):
        return
    always_neutral = min(start.neutral, end.neutral)
    before, after = (modes.rates[modes.without(always_neutral)] for modes in (start, end))
    for place in np.flatnonzero((before > 0) != (after > 0)):

        def mode(point: Array, place: int = int(place)) -> tuple[float, complex]:
            modes = family.modes(point)
            chosen = modes.without(always_neutral)[place]
            return modes.rates[chosen], modes.eigenvalues[chosen]

        share, path = _zero(arc, lambda point: mode(point)[0])
        rate, eigenvalue = mode(path(share))
        point = _tidied(arc, path(share))
        change = min(abs(before - after)[place], 1 if family.model.discrete else np.inf)
        jumps = abs(rate) > 1e-3 * change  # as at a corner of min or max, or at a pole
        margin = min(point[-1] - family.low, family.high - point[-1]) / family.span(point[-1])
        if jumps or margin < MARGIN or point[:-1].min() < 0:
            continue
        behind, ahead = point - path(share - 0.01), path(share + 0.01) - point
        kind = _kind(arc, eigenvalue, change, turns=bool(behind[-1] * ahead[-1] < 0))
        yield Crossing(kind, share, point, behind + ahead)


def branches(arcs: list[Arc], found: list[list[Crossing]]) -> Iterator[Branch]:
    """The non-negative pieces of a curve, given the crossings on each of its arcs."""
    points = [_mark(arcs[0], arcs[0].start)]
    for arc, on_arc in zip(arcs, found, strict=True):
        marks = {round(each.share, 6): (each.point, False) for each in on_arc}
        if _is_inside(arc, arc.start) != _is_inside(arc, arc.end):
            share, edge = _edge(arc)
            if not any(abs(share - other) < 1e-3 for other in marks):
                marks[share] = edge, arc.face.family.modes(edge).stable and not _is_upright(arc)
        points += [*(marks[share] for share in sorted(marks)), _mark(arc, arc.end)]
    runs = [[*run] for inside, run in groupby(points, lambda p: p[0][:-1].min() >= 0) if inside]
    if arcs[0].start is arcs[-1].end and len(runs) > 1:  # a loop, cut by the boundary
        runs = [runs[-1] + runs[0][1:], *runs[1:-1]]
    for run in runs:
        run = run if run[0][0][-1] <= run[-1][0][-1] else run[::-1]
        table = np.array([point for point, _ in run])
        if (np.ptp(table, axis=0) > 1e-6 * arcs[0].face.scale(table[0])).any():
            yield Branch(table[:, -1], table[:, :-1], np.array([stable for _, stable in run]))


def _kind(arc: Arc, eigenvalue: complex, change: float, *, turns: bool) -> str | None:
    # Rounding can split a double real eigenvalue into a pair, but by far less than a step moves it.
    if abs(eigenvalue.imag) > 1e-4 * change:
        return "hopf"
    if arc.face.family.model.discrete and eigenvalue.real < -1:
        return "flip"
    return "fold" if turns else None


def _zero(arc: Arc, test: Callable[[Array], float]) -> tuple[float, Path]:
    """Where on an arc `test` changes sign, and the curve around that place.

    Newton's method is singular at a branch point, though each branch is smooth through it. So the
    curve is interpolated, from points corrected on both sides of a first estimate.
    """

    def between(path: Path, low: float, high: float) -> float | None:
        if test(path(low)) * test(path(high)) > 0:
            return None
        return float(brentq(lambda share: test(path(share)), low, high, xtol=1e-13, disp=False))

    if (rough := between(arc.sketch, 0, 1)) is None:  # it is at an end, to within rounding
        rough = float(abs(test(arc.end.point)) < abs(test(arc.start.point)))
    corrected = {s: arc.face.corrected(arc.sketch(rough + s), arc.chord) for s in OFFSETS}
    near = {offset: found[0] for offset, found in corrected.items() if found is not None}
    if len(near) < 4:
        return rough, arc.sketch
    centre = arc.sketch(rough)
    coefficients = polyfit([*near], np.array([*near.values()]) - centre, len(near) - 1)

    def path(share: float) -> Array:
        return np.asarray(centre + polyval(share - rough, coefficients))

    for reach in (1e-4, 1e-2, OFFSETS[-1]):
        if (share := between(path, rough - reach, rough + reach)) is not None:
            return share, path
    return rough, arc.sketch


def _edge(arc: Arc) -> tuple[float, Array]:
    """The point at which an arc with one end outside the orthant meets the boundary."""
    point = (arc.end if _is_inside(arc, arc.start) else arc.start).point
    share, scale = 0.0, arc.face.scale(point)
    for _ in range(len(point)):
        if (point / scale)[:-1].min() > -1e-8:
            break
        lowest = int(np.argmin((point / scale)[:-1]))
        share, path = _zero(arc, lambda point, lowest=lowest: point[lowest])  # type: ignore[misc]
        point = path(share)
    point = _tidied(arc, point)
    return share, np.append(np.maximum(point[:-1], 0), point[-1])


def _tidied(arc: Arc, point: Array) -> Array:
    states = point[:-1] / arc.face.scale(point)[:-1]
    return np.append(np.where((states > -1e-8) & (states < ZERO), 0, point[:-1]), point[-1])


def _mark(arc: Arc, node: Node) -> tuple[Array, bool]:
    rounding = (abs(node.point) < 1e-14 * arc.face.scale(node.point))[:-1]
    point = np.append(np.where(rounding, 0, node.point[:-1]), node.point[-1])
    return point, node.modes.stable and not _is_upright(arc)


def _is_inside(arc: Arc, node: Node) -> bool:
    return bool((node.point / arc.face.scale(node.point))[:-1].min() > -1e-14)


def _is_upright(arc: Arc) -> bool:
    """Whether the arc is part of a curve of equilibria at a single value, and so neutral."""
    scale = arc.face.scale(arc.start.point)
    return all(abs(unit(node.tangent / scale)[-1]) < 1e-9 for node in (arc.start, arc.end))
