"""One run of a sweep by the plain solvers of `simulate`: for small sweeps, and for stiff runs."""

import threading
import warnings
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
import sympy as sp

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array, array_function
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Simulation
from symmosq.numerics import adaptive, generations, rk4
from symmosq.numerics.faults import check_birth
from symmosq.numerics.kernels.batch import TOLERANCE, Watch
from symmosq.numerics.kernels.lanes import MARGIN
from symmosq.numerics.system import Function, System

Curve = Callable[[Array], Array]  # from times to states, with a column for each time
FRAMES = 1_000
_LOCK = threading.Lock()  # neither LSODA nor a `_Movable` can serve two threads


class _Movable(System):
    """A system whose parameters can be moved, without making its functions again."""

    values: Array
    earliest: float
    latest: float

    def function(self, expressions: Iterable[sp.Expr]) -> Function:
        model = self.model
        written = map(model.written_out, expressions)
        stacked = array_function((TIME, *model.states, *model.parameters), written, model.states)
        return lambda t, state: stacked(
            min(max(t, self.earliest), self.latest), *state, *self.values
        )


_movable = lru_cache(maxsize=8)(_Movable)


class PlainBatch:
    """Behaves as a `Batch` of one run. `cause` says why it failed, if it did."""

    def __init__(
        self, model: Model, settings: Simulation, values: Array, states: Array, watch: Watch
    ) -> None:
        self._system, self._settings, self._watch = _movable(model), settings, watch
        self._values, self._now = values[0], 0.0
        self._step = 1.0 if model.discrete else settings.step
        # LSODA's errors add up faster than the kernel's, for the same tolerance.
        self._tolerance = float(np.clip(1e-4 * (settings.tolerance or TOLERANCE), 1e-13, 1e-10))
        self.states, self.cause = states.copy(), ""

    def advance(self, ends: Array) -> None:
        if self.cause:
            return
        with _LOCK:
            system, inside = self._system, 0.0 if self._step else MARGIN
            system.values = self._values
            system.earliest, system.latest = self._now * (1 + inside), ends[0] * (1 - inside)
            try:
                self._advance(self._now, float(ends[0]))
            except SimulationError as error:
                self.cause = str(error)
        self._now = float(ends[0])

    def _advance(self, begin: float, end: float) -> None:
        check_birth(self._system, begin, start := self.states[0].copy())
        times, frames = self._frames(begin, end) if end > begin else (np.array([end]), start[None])
        self.states[0] = frames[-1]
        if len(self._watch.levels):
            smooth = end > begin and not self._system.model.discrete
            knots, curve = self._curve(times, frames) if smooth else (times, None)
            _observe(self._watch, knots, frames.T if curve is None else curve(knots), curve)

    def _frames(self, begin: float, end: float) -> tuple[Array, Array]:
        system, settings, start = self._system, self._settings, self.states[0].copy()
        if not (step := self._step):
            assert settings.until
            times = np.linspace(begin, end, 2 + int(FRAMES * (end - begin) / settings.until))
            return times, adaptive.advance(system, start, times, self._tolerance)
        times = rk4.step_times(begin, end, step)
        if system.model.discrete:
            return times, generations.advance(system, start, times)
        return times, rk4.advance(system, start, times, step, insist=settings.allow_unstable)

    def _curve(self, times: Array, frames: Array) -> tuple[Array, Curve]:
        """The solver's own steps, and the solution between them."""
        from scipy.integrate import solve_ivp
        from scipy.interpolate import CubicHermiteSpline

        rates = self._system.equations
        if self._settings.step:
            slopes = [rates(t, frame) for t, frame in zip(times, frames, strict=True)]
            return times, CubicHermiteSpline(times, frames.T, np.transpose(slopes), axis=1)
        floor = adaptive.SMALLEST * min(np.abs(frames[0]).max() or 1.0, 1.0)
        control = {"rtol": self._tolerance, "atol": self._tolerance * floor}
        with warnings.catch_warnings(action="ignore"):
            span, longest = times[[0, -1]], times[1] - times[0]
            found = solve_ivp(
                rates, span, frames[0], "LSODA", dense_output=True, max_step=longest, **control
            )
        if not found.success:
            raise SimulationError(f"the solution cannot be followed past t = {found.t[-1]:.6g}.")
        return found.t, found.sol


def _observe(watch: Watch, knots: Array, states: Array, curve: Curve | None) -> None:
    """Bring `watch.seen` up to date. Between knots, look ever closer at the best place."""
    for q, (members, level) in enumerate(zip(watch.members, watch.levels, strict=True)):
        side, times, near = watch.sides[0, q], knots, states
        if side and watch.seen[0, q] >= 0:
            continue
        for _ in range(8 if curve else 1):
            sums = near[members[members >= 0]].sum(axis=0)
            heights = side * (sums - level) if side else sums
            reached = side != 0 and heights.max() >= 0
            best = int(np.argmax(heights >= 0 if reached else heights))
            if reached or not side:
                watch.seen[0, q] = times[best] if side else max(watch.seen[0, q], heights[best])
            if curve:
                last = min(best + (not reached), len(times) - 1)
                times = np.linspace(times[max(best - 1, 0)], times[last], 33)
                near = curve(times)
