"""The kernel that advances many runs at once. It is the same for every model.

Each lane has its own time and step, and takes the next run as soon as its own leaves. Lanes never
mix, so a run's result does not depend on its neighbours. A lane's first step has length 0, and only
finds the rates at its start.
"""

from numba import from_dtype, types

from symmosq.numerics.faults import HUGE
from symmosq.numerics.kernels.compiling import at, call, entry_point, inlined, internal, numbers_at
from symmosq.numerics.lanes.control import Job, adapt, guarded, keep_pace
from symmosq.numerics.lanes.layout import (
    BARREN,
    CAP,
    DONE,
    END,
    ERROR,
    FIXED,
    HANDED_OVER,
    JOB,
    LANES,
    MARK,
    NEGATIVE_BIRTH,
    NEXT,
    NOW,
    OUTCOME,
    RUN,
    RUNNING,
    STEP,
    TAKEN,
)
from symmosq.numerics.lanes.vectors import Rows, Truths, anywhere, at_most, rows_at, where


@internal
def exchange(job: Job, lane: int) -> None:
    """Put the lane's run back in the table, and take the next."""
    own, columns = at(numbers_at(job.memory), lane), job.state + job.states - NOW
    if own[RUN * LANES] >= 0:
        row = at(numbers_at(job.table), int(own[RUN * LANES]) * columns)
        for k in range(columns):
            row[k] = own[(NOW + k) * LANES]
        job.left += 1
        own[RUN * LANES] = -1.0
    if job.entered < job.run_count:
        for k in range(NOW):
            own[k * LANES] = 0.0
        own[RUN * LANES] = run = numbers_at(job.runs)[job.entered]
        row = at(numbers_at(job.table), int(run) * columns)
        for k in range(columns):
            own[(NOW + k) * LANES] = row[k]
        for i in range(job.states):
            own[(job.state + job.states + i) * LANES] = 0.0
        for k in range(job.carried):
            own[(job.trial + job.states + k) * LANES] = 0.0
        own[MARK * LANES], own[CAP * LANES] = row[0], HUGE
        job.entered += 1


@internal
def replace(old: Rows, new: Rows, count: int, taken: Truths) -> None:
    for k in range(count):
        old[k] = where(taken, new[k], old[k])


@inlined
def step(w: Rows, job: Job) -> bool:
    """Try one in every lane. True if a run is now to leave."""
    state, trial, h = at(w, job.state), at(w, job.trial), w[STEP]
    call(job.attempt, LANES, (w, state))
    error = w[ERROR] * job.sharpness if job.kind < FIXED else 0.0 * h
    if job.is_guarded:
        error = guarded(w, error)
    taken = error <= 1
    if job.kind < FIXED:
        adapt(w, job, error, taken)
    else:
        keep_pace(w, job, taken)
    if job.is_guarded:
        w[NEXT] = at_most(w[NEXT], w[CAP])
        w[CAP] = where(taken, at_most(4 * w[CAP], HUGE), w[CAP])
    if job.watched:
        w[TAKEN] = where(taken, 1.0, 0.0)
        call(job.watch, LANES, (job,))
    replace(state, trial, job.states, taken)
    replace(at(state, job.states), at(trial, -job.states), job.states, taken)
    replace(at(trial, job.states), at(trial, job.states + job.carried), job.carried, taken)

    arrived = taken & (h >= w[END] - w[NOW])
    w[NOW] = where(arrived, w[END], where(taken, w[NOW] + h, w[NOW]))
    left, outcome = w[END] - w[NOW], w[OUTCOME]
    w[STEP] = where(w[NEXT] * (1 + 1e-6) >= left, left, w[NEXT])
    is_sound = (outcome == RUNNING) | (outcome == HANDED_OVER)
    outcome = where(is_sound & arrived, DONE, outcome)
    outcome = where(is_sound & taken & (w[BARREN] > 0), NEGATIVE_BIRTH, outcome)
    w[OUTCOME] = outcome = where(w[RUN] >= 0, outcome, RUNNING)
    return bool(anywhere(outcome > RUNNING))


@entry_point(from_dtype(JOB), types.int64)
def advance(job: Job, rounds: int) -> bool:
    """True once all runs have left. After so many rounds it returns, and can be called again."""
    w, numbers = rows_at(job.memory), numbers_at(job.memory)
    if job.entered == 0:
        w[RUN], w[OUTCOME] = -1.0, DONE
    is_leaving = True
    for _ in range(rounds):
        for lane in range(LANES if is_leaving else 0):
            if numbers[OUTCOME * LANES + lane] > RUNNING:
                exchange(job, lane)
        if job.left == job.run_count:
            return True
        is_leaving = step(w, job)
    return False
