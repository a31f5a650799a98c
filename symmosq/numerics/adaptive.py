"""The default solver, which controls its error.

SciPy's LSODA starts with Adams's method, and turns to implicit backward differences with the exact
Jacobian when the model proves stiff.
"""

import warnings

import numpy as np
from scipy.integrate import LSODA

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions
from symmosq.model.parts import TIME
from symmosq.numerics.faults import breakdown, check_birth, is_sound
from symmosq.numerics.system import System

TOLERANCE = 1e-10
# A rare allele or infection can come to dominate, so small values must be right in relative terms.
SMALLEST = 1e-12
MOST_STEPS = 2_000_000
MOST_STALLED = 2_000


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
    solver = LSODA(
        system.equations,
        times[0],
        start,
        times[-1],
        rtol=tolerance,
        atol=tolerance * SMALLEST * min(np.abs(start).max() or 1.0, 1.0),
        max_step=min(np.diff(times).max(), longest) if varies else np.inf,
        jac=lambda t, state: np.nan_to_num(system.jacobian(t, state), posinf=0, neginf=0),
    )
    frames, stalled = [start], 0
    for _ in range(MOST_STEPS):
        t, last = solver.t, solver.y.copy()
        with warnings.catch_warnings(action="ignore"):  # a failure is explained below
            solver.step()
        stalled = stalled + 1 if solver.t - t <= 1e-11 * abs(t) else 0
        if solver.status == "failed" or not is_sound(solver.y) or stalled > MOST_STALLED:
            raise breakdown(system, t, last)
        check_birth(system, solver.t, solver.y)
        if len(passed := times[len(frames) : np.searchsorted(times, solver.t, side="right")]):
            frames.extend(solver.dense_output()(passed).T)
        if solver.status == "finished":
            return np.array(frames)
    raise SimulationError(
        f"the run has taken {MOST_STEPS:,} steps and is only at t = {solver.t:.6g}. A rate may be "
        "switching back and forth: smooth it, loosen the tolerance, or end the run sooner."
    )
