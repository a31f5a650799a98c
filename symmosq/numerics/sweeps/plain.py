"""One run of a sweep by the plain solvers of `simulate`: for small sweeps and doubtful runs."""

import threading
from functools import lru_cache

import numpy as np

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import Simulation
from symmosq.numerics import adaptive, generations, rk4
from symmosq.numerics.faults import check_birth, check_powers
from symmosq.numerics.lanes.batch import Watch
from symmosq.numerics.lanes.choice import TOLERANCE
from symmosq.numerics.switching import Curve
from symmosq.numerics.system import System

FRAMES = 1_000
_LOCK = threading.Lock()  # neither LSODA nor a System with changing values can serve two threads


_system = lru_cache(maxsize=8)(System)


class PlainBatch:
    """Behaves as a `Batch` of one run. `cause` says why it failed, if it did."""

    def __init__(
        self,
        model: Model,
        settings: Simulation,
        values: Array,
        states: Array,
        floors: Array,
        watch: Watch,
    ) -> None:
        self._system, self._settings, self._watch = _system(model), settings, watch
        self._values, self._floors, self._now = list(values[0]), floors[0], 0.0
        self._step = 1.0 if model.discrete else settings.step
        # LSODA's errors add up faster than the kernel's, for the same tolerance.
        self._tolerance = float(np.clip(1e-4 * (settings.tolerance or TOLERANCE), 1e-13, 1e-10))
        self.states, self.cause = states.copy(), ""
        self.seen = np.full(watch.sides.shape, -np.inf)

    def advance(self, ends: Array) -> None:
        if self.cause:
            return
        with _LOCK:
            self._system.values = self._values
            try:
                self._advance(self._now, float(ends[0]))
            except SimulationError as error:
                self.cause = str(error)
        self._now = float(ends[0])

    def _advance(self, begin: float, end: float) -> None:
        check_birth(self._system, begin, start := self.states[0].copy())
        times, frames, curve = np.array([end]), start[None], None
        if end > begin:
            times, frames, curve = self._frames(begin, end)
        check_powers(self._system, times, frames, 1e-4 if self._settings.step else 0.0)
        self.states[0] = frames[-1]
        if len(self._watch.levels):
            _observe(self._watch, self.seen[0], times, frames.T, curve)

    def _frames(self, begin: float, end: float) -> tuple[Array, Array, Curve | None]:
        """The solver's own steps and, if something is watched, the solution between them."""
        from scipy.integrate import OdeSolution
        from scipy.interpolate import CubicHermiteSpline

        system, settings, start = self._system, self._settings, self.states[0].copy()
        is_watched = bool(len(self._watch.levels))
        if not (step := self._step):
            assert settings.until
            times = np.linspace(begin, end, 2 + int(FRAMES * (end - begin) / settings.until))
            steps: list[adaptive.Step] = []
            frames = adaptive.advance(
                system,
                start,
                times,
                self._tolerance,
                floors=self._floors,
                record=steps.append if is_watched else None,
            )
            if not steps:
                return times, frames, None
            knots = np.array([begin, *(t for t, _ in steps)])
            curve = OdeSolution(knots, [piece for _, piece in steps])
            return knots, np.vstack([curve(knots[:-1]).T, frames[-1]]), curve
        times = rk4.step_times(begin, end, step)
        if system.model.discrete:
            return times, generations.advance(system, start, times), None
        frames = rk4.advance(system, start, times, step, insist=settings.allow_unstable)
        if not is_watched:
            return times, frames, None
        return (
            times,
            frames,
            CubicHermiteSpline(times, frames.T, system.equations(times, frames.T), axis=1),
        )


def _observe(watch: Watch, seen: Array, knots: Array, states: Array, curve: Curve | None) -> None:
    """Bring `seen` up to date. Between knots, look ever closer at the best place."""
    for q, (members, level) in enumerate(zip(watch.members, watch.levels, strict=True)):
        side, times, near = watch.sides[0, q], knots, states
        if side and seen[q] >= 0:
            continue
        for _ in range(8 if curve else 1):
            sums = near[members].sum(axis=0)
            heights = side * (sums - level) if side else sums
            reached = side != 0 and heights.max() >= 0
            best = int(np.argmax(heights >= 0 if reached else heights))
            if reached or not side:
                seen[q] = times[best] if side else max(seen[q], heights[best])
            if curve:
                last = min(best + (not reached), len(times) - 1)
                times = np.linspace(times[max(best - 1, 0)], times[last], 33)
                near = curve(times)
