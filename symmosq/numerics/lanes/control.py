"""Whether each lane's step is taken, how long its next is to be, and when its run must leave.

`job` is a record of `layout.JOB`.
"""

from typing import Any

from symmosq.numerics.faults import HUGE
from symmosq.numerics.guards import SHORTEST
from symmosq.numerics.kernels.compiling import internal
from symmosq.numerics.lanes.layout import (
    BLOWN_UP,
    CAP,
    CRAWLS,
    CROSSES,
    END,
    ERROR,
    FIXED,
    HANDED_OVER,
    IMPLICIT,
    IN_DOUBT,
    MARK,
    MEMORY,
    NEXT,
    NOW,
    OUTCOME,
    PACE,
    PATIENCE,
    REFUSALS,
    RUNNING,
    SHORTEN,
    SIZE,
    STALLED,
    STEP,
    STIFFNESS,
    STRAIN,
    TRIES,
)
from symmosq.numerics.lanes.vectors import (
    Reals,
    Rows,
    Truths,
    at_least,
    at_most,
    floor,
    rough_log2,
    where,
)
from symmosq.numerics.rk4 import MOST_REFUSALS

Job = Any

SAFETY = -0.152  # log₂ 0.9
LEAST_PATIENCE = 3.0
MOST_CRAWLS = 5_000  # enough for a sudden jump, or for a pole to take a state past HUGE


@internal
def guarded(w: Rows, error: Reals) -> Reals:
    """A step that may hold a switch is refused, and CAP holds the next back until that is passed.

    It returns the error by which the step is to be judged. See `numerics.guards`.
    """
    h = w[STEP]
    is_shortest = h <= SHORTEST * at_least(w[NOW] + h, 1e-3 * w[END])
    refused = (w[SHORTEN] > 0) & ~is_shortest
    forced = (w[SHORTEN] + w[CROSSES] > 0) & is_shortest & (w[SIZE] < HUGE)
    w[CAP] = where(refused, 0.5 * h, w[CAP])
    w[REFUSALS] = where(w[CAP] <= 2 * h, w[REFUSALS] + where(refused, 1.0, 0.0), 0.0)
    return where(forced, 0.0, where(refused & (error <= 1), 2.0, error))


@internal
def adapt(w: Rows, job: Job, error: Reals, taken: Truths) -> None:
    """The step goes as error^(−15/16p)·(last error)^(5/16p), for the order p: the memory keeps it
    steady at the limit of stability. A run with a million steps still to go is given up.
    """
    t, h, left = w[NOW], w[STEP], w[END] - w[NOW]
    level = 0.5 * rough_log2(at_least(at_most(error, 1e12), 1e-24))
    x = (SAFETY + (5 / 16 / job.order) * (w[MEMORY] - 3 * level)) * 0.1733
    root = 1 + x * (1 + 0.5 * x)  # e^x, which is the fourth root of the factor
    factor = at_most(at_least(root * root * (root * root), 0.2), where(taken, 5.0, 0.8))
    is_whole = h >= w[NEXT]  # a step that was cut short says little about the next
    w[NEXT] = after = at_most(where(is_whole | ~taken, h * factor, w[NEXT]), job.longest)
    w[MEMORY] = where(taken & is_whole, at_least(level, -12.0), w[MEMORY])

    border = job.border * job.border
    if job.kind == IMPLICIT:
        strained = (after < w[PACE]) | (w[STIFFNESS] * (after * after) < border * (h * h))
        pays = is_whole & ~strained
        w[STRAIN] = where(strained, w[STRAIN] + 1, where(pays, 0.0, w[STRAIN]))
        w[PATIENCE] = where(pays, at_least(0.9 * w[PATIENCE], LEAST_PATIENCE), w[PATIENCE])
        leaves = w[STRAIN] > LEAST_PATIENCE
    else:
        w[STRAIN] = where(w[STIFFNESS] > border, w[STRAIN] + 1, at_least(w[STRAIN] - 0.25, 0.0))
        leaves = (w[STRAIN] >= w[PATIENCE]) & (left > job.fewest_left * after)

    due = w[TRIES] >= 10_000
    outcome = where(leaves, HANDED_OVER, RUNNING)
    outcome = where(due & (left > 100 * (t - w[MARK])), IN_DOUBT, outcome)
    w[TRIES], w[MARK] = where(due, 0.0, w[TRIES] + 1), where(due, t, w[MARK])
    w[CRAWLS] = where(after <= 1e-13 * t, w[CRAWLS] + 1, at_least(w[CRAWLS] - 0.1, 0.0))
    outcome = where((w[CRAWLS] > MOST_CRAWLS) | (after < 1e-300), STALLED, outcome)
    outcome = where((h == 0) & ~taken, IN_DOUBT, outcome)
    w[OUTCOME] = where(taken & (w[SIZE] > HUGE), BLOWN_UP, outcome)


@internal
def keep_pace(w: Rows, job: Job, taken: Truths) -> None:
    """For a fixed step. Doubts count unless the sharpness is 0, or it closes in on a switch."""
    t = where(taken, w[NOW] + w[STEP], w[NOW])
    w[NEXT] = (floor(t / job.longest + 1e-6) + 1) * job.longest - t
    doubt = where(w[CAP] > 2 * w[STEP], w[ERROR], 0.0)
    w[TRIES] += job.sharpness * where(w[REFUSALS] > MOST_REFUSALS, 3.0, doubt)
    unsound = IN_DOUBT if job.kind == FIXED else BLOWN_UP
    w[OUTCOME] = where(w[SIZE] < HUGE, where(w[TRIES] > 2, IN_DOUBT, RUNNING), unsound)
