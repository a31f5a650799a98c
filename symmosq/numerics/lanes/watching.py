"""Peaks and crossings inside a step, on the method's own interpolant.

This is a kernel of its own, so that only a sweep that watches something compiles it.

Each sum of states has three rows. The first is the peak so far, or the time at which the level was
reached, or else −inf. The second is the level. The third is 0 for a peak, and for a level it is +1
or −1: the way that the sum must go.
"""

from numba import from_dtype, types

from symmosq.numerics.kernels.compiling import at, callback, internal, numbers_at
from symmosq.numerics.lanes.control import Job
from symmosq.numerics.lanes.layout import (
    JOB,
    MAP,
    NOW,
    STEP,
    TAKEN,
)
from symmosq.numerics.lanes.vectors import (
    Reals,
    Rows,
    anywhere,
    at_least,
    at_most,
    rows_at,
    where,
)


@internal
def height(points: Rows, degree: int, s: Reals) -> Reals:
    """Of a Bézier curve, a share s of the way along."""
    total, power, ways = points[0], s, float(degree)
    for k in range(1, degree + 1):
        total = total * (1 - s) + ways * power * points[k]
        power, ways = power * s, ways * (degree - k) / (k + 1)
    return total


@internal
def summit(points: Rows, degree: int) -> tuple[Reals, Reals]:
    """Where it is highest, and how high: the best of nine places, and then of ever nearer ones."""
    best, top = 0.0 * points[0], points[0]
    for k in range(40):
        shift = (k + 1) / 8 if k < 8 else (k % 2 - 0.5) / (1 << k // 2 - 1)
        s = at_least(at_most((0.0 if k < 8 else 1.0) * best + shift, 1.0), 0.0)
        there = height(points, degree, s)
        best, top = where(there > top, s, best), at_least(there, top)
    return best, top


@internal
def crossing(points: Rows, degree: int, high: Reals) -> Reals:
    low = 0.0 * high
    for _ in range(50):
        s = 0.5 * (low + high)
        below = height(points, degree, s) < 0
        low, high = where(below, s, low), where(below, high, s)
    return high


@internal
def fill_points(w: Rows, job: Job, q: int, points: Rows) -> None:
    """The control points of sum q, less its level, and turned the way that it must go."""
    own, members = at(w, job.seen + 3 * q), at(numbers_at(job.members), q * job.states)
    sums = at(points, job.degree + 1)
    first = last = 0.0 - own[1]
    for k in range(job.slopes):
        sums[k] = 0.0 * own[1]
    for i in range(job.states):
        if members[i]:
            first, last = first + w[job.state + i], last + w[job.trial + i]
            for k in range(job.slopes):
                sums[k] += w[job.state + (1 + k) * job.states + i]
    side = where(own[2] < 0, -1.0, 1.0)
    for d in range(job.degree):
        rise = 0.0 * side
        for k in range(job.slopes if d else 0):
            rise += job.points[d, k] * sums[k]
        points[d] = side * (first + w[STEP] * rise)
    points[job.degree] = side * last


@callback(types.int64, from_dtype(JOB))
def watch(_: int, job: Job) -> None:
    w = rows_at(job.memory)
    points, degree, taken = at(w, job.curve), job.degree, w[TAKEN] > 0
    for q in range(job.watched):
        fill_points(w, job, q, points)
        seen, is_peak = w[job.seen + 3 * q], w[job.seen + 3 * q + 2] == 0
        wanted, top, hull = taken & (is_peak | (seen < 0)), points[degree], points[0]
        for d in range(1, degree):
            hull = at_least(points[d], hull)
        place = 1.0 + 0.0 * w[STEP]
        inside = wanted & (hull > at_least(top, points[0])) & (hull > where(is_peak, seen, 0.0))
        if anywhere(inside):
            best, there = summit(points, degree)
            place, top = where(inside, best, place), where(inside, there, top)
        reached = wanted & ~is_peak & (top >= 0)
        if job.kind != MAP and anywhere(reached):
            place = crossing(points, degree, place)
        seen = where(reached, w[NOW] + w[STEP] * place, seen)
        w[job.seen + 3 * q] = where(wanted & is_peak, at_least(top, seen), seen)
