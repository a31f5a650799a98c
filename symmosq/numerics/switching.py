"""Finding the switches of the rates: beforehand if they depend on time alone, else on the way."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
import sympy as sp

from symmosq import limits
from symmosq.errors import SimulationError
from symmosq.expressions.intervals import Hull
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.switches import gaps_of
from symmosq.expressions.trees import mentions
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.numerics.guards import SHORTEST, guard, watched

Curve = Callable[[Array], Array]  # from times to states, with a column for each time

PARTS = 8  # that a doubtful interval is cut into
RESOLUTION = 2e-15  # as a share of the time
THIRDS = np.arange(4) / 3
# The Bézier points of a cubic, from its values at the THIRDS.
BEZIER = np.array([[6, 0, 0, 0], [-5, 18, -9, 2], [2, -9, 18, -5], [0, 0, 0, 6]]) / 6


class Switches:
    """Those of some `rates`. `values` gives the parameters when they are needed."""

    def __init__(
        self, model: Model, rates: Iterable[sp.Expr], values: Callable[[], Sequence[float]]
    ) -> None:
        self._model, self._values, self._rates = model, values, list(rates)
        self._in_states = watched(self._rates, model.states)
        for switch in watched(self._rates, [TIME]):
            if switch not in self._in_states and mentions(sp.Tuple(*gaps_of(switch)), model.axes):
                self._in_states.append(switch)  # each place has a time of its own
        self._in_time = [s for s in watched(self._rates, [TIME]) if s not in self._in_states]
        self.depend_on_states = bool(self._in_states)

    def times(self, begin: float, end: float) -> Array:
        """A row for each switch in time alone: the moments just before it and just after."""
        spans = np.array([[begin, end]] if self._in_time else []).reshape(-1, 2)
        found = []
        while len(spans):
            if len(spans) > limits.RELEASES:
                raise SimulationError(
                    f"the rates switch more than the limit of {limits.RELEASES:,} times. Use their "
                    "mean over a period, or end the run sooner."
                )
            shorten, crosses, _ = self._time_flags(*spans.T, 0, 0, *self._values()) > 0
            short = np.diff(spans)[:, 0] <= RESOLUTION * np.maximum(spans[:, 1], 1e-3 * end)
            found += spans[short & crosses].tolist()
            spans = _cut(spans[~short & (shorten | crosses)])
        return _merged(sorted(found))

    def flags(
        self,
        begin: Array | float,
        end: Array | float,
        points: Iterable[Array],
        noise: float,
        floor: float,
        position: Iterable[Array] = (),
    ) -> Array:
        """Those of `Guard`, for the switches in states. `points` has four whole states."""
        corners = (state for corner in points for state in corner)
        return self._state_flags(begin, end, noise, floor, *corners, *position, *self._values()) > 0

    @cached_property
    def can_be_leapt(self) -> bool:
        """Not if each is a plain threshold, as in max(0, 1 − N/K): a step ends on one side."""
        hull = Hull([{symbol: symbol for symbol in (TIME, *self._model.states)}])
        gaps = [gaps_of(switch) for switch in self._in_states]
        return any(len(g) > 1 or g[0].has(sp.floor) or not hull.is_linear(g[0]) for g in gaps)

    def first(
        self, curve: Curve, begin: float, end: float, noise: float, floor: float
    ) -> float | None:
        """The moment just after the first switch in states along a step, if it has one."""
        spans, is_whole = np.array([[begin, end]]), True
        pending: list[Array] = []
        while True:
            times = spans[:, :1] + np.diff(spans) * THIRDS
            values = curve(times.ravel()).reshape(-1, *times.shape)
            points = np.einsum("ck,sik->csi", BEZIER, values)
            shorten, crosses, _ = self.flags(spans[:, 0], spans[:, 1], points, noise, floor)
            doubtful = shorten if is_whole else shorten | crosses
            pending += list(np.column_stack([spans, crosses])[doubtful][::-1])
            while pending and np.ptp(pending[-1][:2]) <= SHORTEST * end:
                _, after, crossed = pending.pop()
                if crossed:
                    return float(after)
            if not pending:
                return None
            spans, is_whole = _cut(pending.pop()[None, :2]), False

    @cached_property
    def _time_flags(self) -> Callable[..., Array]:
        return self._compiled(self._in_time, (), ())

    @cached_property
    def _state_flags(self) -> Callable[..., Array]:
        return self._compiled(self._in_states, self._model.states, self._model.axes)

    def _compiled(
        self, switches: list[sp.Expr], states: Sequence[sp.Symbol], axes: Sequence[sp.Symbol]
    ) -> Callable[..., Array]:
        flags = guard(switches, states)
        inputs = (*flags.inputs, *axes, *self._model.parameters)
        return array_function(inputs, [flags.shorten, flags.crosses, flags.leaps])


def _cut(spans: Array) -> Array:
    ends = np.linspace(spans[:, 0], spans[:, 1], PARTS + 1, axis=1)
    return np.stack([ends[:, :-1], ends[:, 1:]], axis=2).reshape(-1, 2)


def _merged(spans: list[list[float]]) -> Array:
    merged: list[list[float]] = []
    for before, after in spans:
        if merged and before - merged[-1][1] <= SHORTEST * before / 10:
            merged[-1][1] = after
        else:
            merged.append([before, after])
    return np.array(merged).reshape(-1, 2)
