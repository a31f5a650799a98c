"""The default solver, which controls its error.

SciPy's LSODA starts with Adams's method, and turns to implicit backward differences with the exact
Jacobian when the model proves stiff.
"""

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions
from symmosq.model.parts import TIME
from symmosq.numerics.faults import breakdown, check_birth, is_sound
from symmosq.numerics.switching import Curve
from symmosq.numerics.system import System

if TYPE_CHECKING:
    from scipy.integrate import LSODA

Step = tuple[float, Curve]  # when it ends, and the solution along it

TOLERANCE = 1e-10
# A rare allele or infection can come to dominate, so small values must be right in relative terms.
SMALLEST = 1e-12
MOST_STEPS = 2_000_000
MOST_STALLED = 2_000
MOST_CHATTER = 100  # switches in a row, with next to no time between them
NUDGE = 1e-13  # as a share of a state: more than rounding, and no more than any tolerance
BRIDGE = 1e-6  # as a share of the time
BRIDGE_STEPS = 300
MOST_CLEARINGS = 3


def floors_for(system: System, start: Array, until: float) -> Array:
    """For each state, the size down to which it is right in relative terms.

    One that starts at 0 is as large as a brief spell of its first rate makes it. States come first.
    """
    with np.errstate(all="ignore"):
        grown = 1e-3 * until * np.nan_to_num(np.abs(system.equations(0.0, start)), posinf=0)
    own, largest = np.where(start != 0, np.abs(start), grown), np.abs(start).max(axis=0)
    usual = SMALLEST * np.where(largest > 0, np.minimum(largest, 1.0), 1.0)
    return np.clip(np.where(own > 0, 1e-3 * own, 1.0), 1e-290, np.maximum(usual, 1e-290))


def advance(
    system: System,
    start: Array,
    times: Array,
    tolerance: float = TOLERANCE,
    longest: float = np.inf,
    floors: Array | None = None,
    record: Callable[[Step], None] | None = None,
) -> Array:
    """The state at each of `times`, from `start` at the first.

    Where rates vary in time, a long step could miss a brief smooth change, so none passes
    `longest`. `floors` are those of the whole run, if this is a part of one. `record` is given
    each step.
    """
    varies = any(mentions(rate, [TIME]) for rate in system.model.equations.values())
    longest = min(np.diff(times).max(), longest) if varies else np.inf
    path = _Path(system, times, start, tolerance, longest, record)
    floors = floors_for(system, start, times[-1]) if floors is None else floors
    for before, after in system.switches.times(times[0], times[-1]):
        path.follow(before, floors)
        path.skip(after)
    path.follow(times[-1], floors)
    return np.array(path.frames)


class _Path:
    """A solution so far, with a frame for each of `times` that it has passed."""

    def __init__(
        self,
        system: System,
        times: Array,
        start: Array,
        tolerance: float,
        longest: float,
        record: Callable[[Step], None] | None,
    ) -> None:
        self.record, self.clearings = record, 0
        self.system, self.times, self.tolerance, self.longest = system, times, tolerance, longest
        self.t, self.state, self.frames, self.steps = float(times[0]), start, [start], 0

    def follow(self, end: float, floors: Array) -> None:
        # Where a rate switches on, no step keeps a state that was 0 right in relative terms. Such
        # a moment is bridged with absolute errors. Being stuck again at once means a singularity.
        bridged = -np.inf
        self._leave_switch()
        while not self.reaches(end, floors):
            t, state = self.t, self.state
            if self._loses_its_last_males(floors):
                continue
            if t - bridged <= 10 * BRIDGE * abs(t) or not self.bridges(end):
                raise breakdown(self.system, t, state)
            bridged = t

    def skip(self, end: float) -> None:
        """Over a moment in which the state cannot change."""
        self.frames.extend(self.state for _ in self._passed(end))
        self.t = max(self.t, end)

    def reaches(self, end: float, floors: Array, most: int = MOST_STEPS + 1) -> bool:
        """Go on toward `end`, with errors relative down to `floors`. False if stuck on the way."""
        solver, stalled, chatter = None, 0, 0
        for _ in range(most):
            if end - self.t <= 1e-13 * abs(end):  # too short a way for LSODA
                self.skip(end)
                return True
            solver = solver or self._solver(end, floors)
            with warnings.catch_warnings(action="ignore"):  # the caller explains a failure
                solver.step()
            if solver.status == "failed" or not is_sound(solver.y):
                return False
            switch = self._first_switch(solver, floors)
            progress = ((switch or solver.t) - self.t) / (abs(self.t) or 1e-300)
            stalled = stalled + 1 if progress <= 1e-11 else 0
            chatter = chatter + self._crosses(solver.t, solver.y) if progress <= 1e-6 else 0
            if stalled > MOST_STALLED or chatter > MOST_CHATTER:
                return False
            self._keep(solver, switch)
            solver = None if switch else solver  # what it has learnt does not hold past a switch
        return False

    def bridges(self, end: float) -> bool:
        """Go a little further, allowing each state the error that rounding the time can cause."""
        width, rates = BRIDGE * abs(self.t), self.system.equations
        with np.errstate(all="ignore"):
            ahead = rates(self.t + width, self.state + width * rates(self.t, self.state))
        rounding = 1e-12 * abs(self.t) * np.abs(np.nan_to_num(ahead, posinf=0, neginf=0))
        floor = np.maximum(rounding / self.tolerance, SMALLEST)
        return self.reaches(min(self.t + width, end), floor, BRIDGE_STEPS)

    def _loses_its_last_males(self, floors: Array) -> bool:
        """Below their floors, males are rounding, and so is any female's chance of each mate."""
        mosquitoes = self.system.model.mosquitoes
        is_gone = self.system.is_mosquito & (np.abs(self.state) < floors) & (self.state != 0)
        if (
            not (mosquitoes and mosquitoes.life and is_gone.any())
            or self.clearings >= MOST_CLEARINGS
        ):
            return False
        self.state, self.clearings = np.where(is_gone, 0.0, self.state), self.clearings + 1
        return True

    def _leave_switch(self) -> None:
        """From exactly on a switch, a step short enough to be accurate would not move the state."""
        with np.errstate(all="ignore"):
            heading = np.sign(np.nan_to_num(self.system.equations(self.t, self.state)))
        if self._crosses(self.t, nudged := self.state + NUDGE * heading * np.abs(self.state)):
            self.state = nudged

    def _solver(self, end: float, floors: Array) -> "LSODA":
        from scipy.integrate import LSODA  # slow to import, and a compiled sweep never needs it

        return LSODA(
            self.system.equations,
            self.t,
            self.state,
            end,
            rtol=self.tolerance,
            atol=self.tolerance * floors,
            max_step=self.longest,
            jac=lambda t, state: np.nan_to_num(self.system.jacobian(t, state), posinf=0, neginf=0),
        )

    def _first_switch(self, solver: "LSODA", floors: Array) -> float | None:
        switches = self.system.switches
        if not switches.depend_on_states or solver.t == self.t:
            return None
        return switches.first(solver.dense_output(), self.t, solver.t, self.tolerance, floors.min())

    def _crosses(self, t: float, state: Array) -> bool:
        switches, ends = self.system.switches, [self.state, self.state, state, state]
        return switches.depend_on_states and bool(switches.flags(self.t, t, ends, 0, 0)[1])

    def _keep(self, solver: "LSODA", switch: float | None) -> None:
        if self.record and solver.t > self.t:
            self.record((switch or solver.t, solver.dense_output()))
        self.state = solver.dense_output()(switch) if switch else solver.y.copy()
        self.t, self.steps = switch or solver.t, self.steps + 1
        check_birth(self.system, self.t, self.state)
        if len(passed := self._passed(self.t)):
            self.frames.extend(solver.dense_output()(passed).T)
        if self.steps > MOST_STEPS:
            raise SimulationError(
                f"the run has taken {MOST_STEPS:,} steps and is only at t = {self.t:.6g}. A rate "
                "may be switching back and forth: smooth it, loosen the tolerance, or end the run "
                "sooner."
            )

    def _passed(self, t: float) -> Array:
        return self.times[len(self.frames) : np.searchsorted(self.times, t, side="right")]
