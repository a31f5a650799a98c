"""The default solver, which controls its error.

SciPy's LSODA starts with Adams's method, and turns to implicit backward differences with the exact
Jacobian when the model proves stiff.
"""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions
from symmosq.model.parts import TIME
from symmosq.numerics.faults import breakdown, check_birth, is_sound
from symmosq.numerics.system import System

if TYPE_CHECKING:
    from scipy.integrate import LSODA

TOLERANCE = 1e-10
# A rare allele or infection can come to dominate, so small values must be right in relative terms.
SMALLEST = 1e-12
MOST_STEPS = 2_000_000
MOST_STALLED = 2_000
BRIDGE = 1e-6  # as a share of the time
BRIDGE_STEPS = 300


def advance(
    system: System,
    start: Array,
    times: Array,
    tolerance: float = TOLERANCE,
    longest: float = np.inf,
) -> Array:
    """The state at each of `times`, from `start` at the first.

    Where rates vary in time, a long step could miss a brief change, so none passes `longest`.
    """
    varies = any(mentions(rate, [TIME]) for rate in system.model.equations.values())
    longest = min(np.diff(times).max(), longest) if varies else np.inf
    path, end = _Path(system, times, start, tolerance, longest), times[-1]
    floor, bridged = SMALLEST * min(np.abs(start).max() or 1.0, 1.0), -np.inf
    # Where a rate switches on, no step keeps a state that was 0 right in relative terms. Such a
    # moment is bridged with absolute errors. Being stuck again at once means a singularity.
    while not path.reaches(end, floor):
        t, state = path.t, path.state
        if t - bridged <= 10 * BRIDGE * abs(t) or not path.bridges():
            raise breakdown(system, t, state)
        bridged = t
    return np.array(path.frames)


class _Path:
    """A solution so far, with a frame for each of `times` that it has passed."""

    def __init__(
        self, system: System, times: Array, start: Array, tolerance: float, longest: float
    ) -> None:
        self.system, self.times, self.tolerance, self.longest = system, times, tolerance, longest
        self.t, self.state, self.frames, self.steps = float(times[0]), start, [start], 0

    def reaches(self, end: float, floor: float | Array, most: int = MOST_STEPS + 1) -> bool:
        """Go on toward `end`, with errors relative down to `floor`. False if stuck on the way."""
        if end - self.t <= 1e-13 * abs(end):  # too short a way for LSODA
            self.frames.extend(self.state for _ in self._passed(end))
            return True
        solver, stalled = self._solver(end, floor), 0
        for _ in range(most):
            with warnings.catch_warnings(action="ignore"):  # the caller explains a failure
                solver.step()
            stalled = stalled + 1 if solver.t - self.t <= 1e-11 * abs(self.t) else 0
            if solver.status == "failed" or not is_sound(solver.y) or stalled > MOST_STALLED:
                return False
            self._keep(solver)
            if solver.status == "finished":
                return True
        return False

    def bridges(self) -> bool:
        """Go a little further, allowing each state the error that rounding the time can cause."""
        width, rates = BRIDGE * abs(self.t), self.system.equations
        with np.errstate(all="ignore"):
            ahead = rates(self.t + width, self.state + width * rates(self.t, self.state))
        rounding = 1e-12 * abs(self.t) * np.abs(np.nan_to_num(ahead, posinf=0, neginf=0))
        floor = np.maximum(rounding / self.tolerance, SMALLEST)
        return self.reaches(min(self.t + width, self.times[-1]), floor, BRIDGE_STEPS)

    def _solver(self, end: float, floor: float | Array) -> "LSODA":
        from scipy.integrate import LSODA  # slow to import, and a compiled sweep never needs it

        return LSODA(
            self.system.equations,
            self.t,
            self.state,
            end,
            rtol=self.tolerance,
            atol=self.tolerance * floor,
            max_step=self.longest,
            jac=lambda t, state: np.nan_to_num(self.system.jacobian(t, state), posinf=0, neginf=0),
        )

    def _keep(self, solver: "LSODA") -> None:
        self.t, self.state, self.steps = solver.t, solver.y.copy(), self.steps + 1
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
