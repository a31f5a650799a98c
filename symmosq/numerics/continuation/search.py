"""`follow`: seed the range with equilibria, trace each new curve, and switch where curves meet."""

import math
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np
import sympy as sp

from symmosq.errors import ModelError, ModelWarning, located, unknown
from symmosq.expressions.meaning import resolve
from symmosq.expressions.programs import Array
from symmosq.expressions.text import text
from symmosq.model.model import Model
from symmosq.numerics.continuation.arclength import Arc, Face, traced, unit
from symmosq.numerics.continuation.crossings import Crossing, branches, crossings
from symmosq.numerics.continuation.diagram import Bifurcation, Branch, Diagram
from symmosq.numerics.continuation.family import Family
from symmosq.numerics.continuation.normal_form import branching
from symmosq.numerics.roots import is_on_a_curve, roots, scattered

# Where in the range to look for equilibria: off round values, at which models tend to degenerate.
SHARES = (0.0031, *(np.arange(10) + 0.5377) / 10, 0.9973)
STARTS = 80
MOST_CURVES = 500


def follow(
    model: Model,
    parameter: str,
    low: float,
    high: float,
    *,
    invariants: Iterable[sp.Expr] = (),
    deadline: float = math.inf,
) -> Diagram:
    """The branches of non-negative equilibria for `parameter` from `low` to `high`.

    `invariants` are functions of the states, held at their values at the start like the totals.
    One that is not conserved all through the range is left out. No curve is begun past `deadline`.
    """
    with located(model.source.name, ", "):
        name, low, high = _checked(model, parameter, low, high)
    family = Family(model, name, low, high, invariants)
    with np.errstate(all="ignore"):  # a step that overflows is refused
        in_time = takewhile(lambda _: time.monotonic() < deadline, _samples(low, high))
        points = [p for value in in_time for p in _equilibria(family, value)]
        survey = _Survey(family, *_magnitudes(model, points))
        finished = survey.explore(sorted(points, key=np.count_nonzero), deadline)
    missing = [] if finished else ["some branches: out of time"]
    if len(survey.not_isolated) > len(SHARES) / 2:
        missing.append("the equilibria that are not isolated")
        warnings.warn(
            f"{model.source.name}: some equilibria are not isolated, but fill a curve at every "
            f"value of {name}, and are left out. Remove a state by what the model conserves.",
            ModelWarning,
            stacklevel=2,
        )
    names = [state.name for state in model.states]
    found = [
        Bifurcation(kind, float(point[-1]), dict(zip(names, point[:-1].tolist(), strict=True)))
        for kind, point in sorted(survey.bifurcations, key=lambda each: each[1][-1])
    ]
    return Diagram(model, name, tuple(survey.branches), tuple(found), tuple(missing))


@dataclass
class _Survey:
    """What has been traced so far. `typical` and `largest` are magnitudes of the states."""

    family: Family
    typical: Array
    largest: Array
    curves: list[list[Arc]] = field(default_factory=list)
    branches: list[Branch] = field(default_factory=list)
    bifurcations: list[tuple[str, Array]] = field(default_factory=list)
    not_isolated: set[float] = field(default_factory=set)

    def explore(self, points: list[Array], deadline: float) -> bool:
        """Whether it came to an end in time."""
        level = np.eye(len(self.typical) + 1)[-1]
        waiting = deque((point, level) for point in points)
        while waiting and time.monotonic() < deadline:
            if not (arcs := self._new_curve(*waiting.popleft())):
                continue
            if len(self.curves) == MOST_CURVES:
                raise ModelError(
                    f"{self.family.model.source.name}: there are more than {MOST_CURVES} branches "
                    "of equilibria. Narrow the range, or bound the states."
                )
            found = [[*crossings(arc)] for arc in arcs]
            self.curves.append(arcs)
            self.branches += branches(arcs, found)
            for crossing in (each for on_arc in found for each in on_arc):
                waiting += self._record(crossing, arcs[0].face)
        return time.monotonic() < deadline

    def _new_curve(self, guess: Array, across: Array) -> list[Arc]:
        family, free = self.family, np.append(~self.family.absent(guess), True)
        face = Face(family, free, np.maximum(abs(guess[:-1]), self.typical))
        if (found := face.corrected(guess, across)) is None:
            return []
        point, tangent, regularity = found
        if regularity < 1e-9:
            if is_on_a_curve(family.balance, family.values(guess[-1]), guess[:-1]):
                self.not_isolated.add(guess[-1])
            return []
        if not family.low <= point[-1] <= family.high or self._is_traced(face, point):
            return []
        return traced(face, point, tangent, np.maximum(self.largest, face.floor))

    def _is_traced(self, face: Face, point: Array) -> bool:
        for arcs in self.curves:
            if (abs(point) > 1e-9 * face.scale(point))[~arcs[0].face.free].any():
                continue
            ends = np.array([(arc.start.point + arc.end.point) / 2 for arc in arcs])
            distances = np.linalg.norm((ends - point) / arcs[0].face.scale(point), axis=1)
            if any(arcs[i].holds(point) for i in np.flatnonzero(distances < 0.03)):
                return True
        return False

    def _record(self, crossing: Crossing, face: Face) -> Iterator[tuple[Array, Array]]:
        """Note a bifurcation if it is new, and give seeds for the branches that leave it."""
        point, scale = crossing.point, face.scale(crossing.point)
        for kind, other in self.bifurcations:
            alike = kind == crossing.kind or not {kind, crossing.kind} & {"hopf", "flip"}
            if alike and abs((point - other) / scale).max() < 1e-6:
                return
        if crossing.kind:
            self.bifurcations.append((crossing.kind, point))
            return
        kind, tangent = branching(self.family, point, crossing.tangent, scale)
        self.bifurcations.append((kind, point))
        for side in (1, -1):
            if tangent is not None:
                direction = unit(tangent / scale)
                offset = side * 2e-3 * np.where(abs(direction) < 1e-9, 0, direction) * scale
                if (point + offset)[:-1].min() >= 0:
                    yield point + offset, offset
            elif self.family.low < (at := point[-1] + side * 3e-3 * scale[-1]) < self.family.high:
                for other in _equilibria(self.family, at, point[:-1], scale[:-1]):
                    yield other, np.eye(len(point))[-1]


def _checked(model: Model, parameter: str, low: float, high: float) -> tuple[str, float, float]:
    name = resolve(parameter, model.values) or resolve(parameter.removesuffix("_"), model.values)
    if name is None and sp.Symbol(parameter) in model.fixed:
        raise ModelError(
            f"the range of {parameter}: it is fixed, so it cannot vary. Leave it free."
        )
    with located(f"the range of {parameter}"):
        if name is None:
            raise unknown("parameter", parameter, model.values)
        try:
            low, high = float(low), float(high)
        except (TypeError, ValueError):
            raise ModelError("its ends are not numbers. Give two, such as 0.9 and 1.6.") from None
        if not (low < high and math.isfinite(high - low)):
            raise ModelError(f"{low:g} to {high:g} is no range. Give two finite ends, lower first.")
        limits = model.parameters[name]
        if low < float(limits.min) or high > float(limits.max):
            key, limit = ("min", limits.min) if low < float(limits.min) else ("max", limits.max)
            raise ModelError(
                f"{low:g} to {high:g} goes past {key} = {text(limit)}. "
                f"Narrow the range, or give the parameter another {key}."
            )
    return name, low, high


def _samples(low: float, high: float) -> list[float]:
    even = [low + share * (high - low) for share in SHARES]
    decades = np.geomspace(low * 1.031, even[1], 6)[:-1] if 0 < 30 * low < high else ()
    return [*even[1:], even[0], *decades]


def _equilibria(
    family: Family, at: float, centre: Array | None = None, scale: Array | None = None
) -> list[Array]:
    """The points at one value of the parameter, from starts anywhere, or close to `centre`."""
    seed = abs(hash(at))
    starts = scattered(family.balance, family.values(at), STARTS, seed)
    if centre is not None and scale is not None:
        random = np.random.default_rng(seed)
        reach = 10 ** random.uniform(-3.5, -1, (len(starts), 1)) * scale
        starts = centre + reach * random.normal(size=starts.shape)
    return [np.append(state, at) for state in roots(family.balance, family.values(at), starts)]


def _magnitudes(model: Model, points: list[Array]) -> tuple[Array, Array]:
    """A lowish and the largest magnitude of each state, where it is not zero."""
    table = abs(np.array(points).reshape(-1, len(model.states) + 1)[:, :-1])
    otherwise = np.median(table[table > 0]) if table.any() else abs(model.start).max() or 1.0
    seen = [column[column > 0] if column.any() else np.array([otherwise]) for column in table.T]
    return np.array([np.quantile(each, 0.25) for each in seen]), np.array([*map(max, seen)])
