"""An explicit Runge–Kutta pair over all patches, for any model. Arrays go by patch, then state."""

from typing import Any

import numpy as np
from numba import njit, types

from symmosq.numerics.kernels.compiling import call, numbers_at

DONE, PAUSED, STUCK = 0, 1, 2

VECTOR, GRID, BLOCK = types.f8[::1], types.f8[:, ::1], types.f8[:, :, ::1]
LINKS = types.Tuple((types.i8[::1], types.i8[::1], VECTOR, VECTOR, VECTOR, types.i8[::1]))
PAIR = types.Tuple((GRID, VECTOR, GRID))
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}
uint = np.uint64  # an index that cannot be negative needs no test, so its loop is vectorised
SHORTEST = 1e-12  # a step, as a share of the time
MOST_FORCED = 200  # such steps that are taken, whatever their error
TILE = 1024  # numbers that stay in the fastest cache while slopes are added to them


@njit(**OPTIONS)
def add_movement(links: Any, state: Any, slope: Any) -> None:
    """mobility·(arrivals − departures). Frequencies then lose as much as they have gained.

    Departures are a link of a patch to itself, and each patch's links come in fours.
    """
    firsts, sources, weights, mobility, is_share, _ = links
    movers, has_shares = np.flatnonzero(mobility), is_share.any()
    low, high = (uint(movers[0]), uint(movers[-1] + 1)) if len(movers) else (uint(0), uint(0))
    count, own, out = uint(len(mobility)), state.reshape(-1), slope.reshape(-1)
    for patch in range(len(state)):
        first, before = uint(patch) * count, (is_share * slope[patch]).sum() if has_shares else 0.0
        for k in range(firsts[patch], firsts[patch + 1], 4):
            a, b = uint(sources[k]) * count, uint(sources[k + 1]) * count
            c, d = uint(sources[k + 2]) * count, uint(sources[k + 3]) * count
            u, v, w, x = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
            for s in range(low, high):
                arriving = u * own[a + s] + v * own[b + s] + w * own[c + s] + x * own[d + s]
                out[first + s] += mobility[s] * arriving
        if has_shares:
            slope[patch] -= is_share * ((is_share * slope[patch]).sum() - before) * state[patch]


@njit(**OPTIONS)
def combine(base: Any, kept: float, slopes: Any, weights: Any, h: float, result: Any) -> None:
    """result = kept·base + h·Σ weight·slope, for flat arrays and an odd number of slopes."""
    for first in range(0, len(result), TILE):
        tile, start = result[first : first + TILE], base[first : first + TILE]
        slope, weight = slopes[0, first : first + TILE], h * weights[0]
        for i in range(len(tile)):
            tile[i] = kept * start[i] + weight * slope[i]
        for k in range(1, len(weights), 2):
            one, two = slopes[k, first : first + TILE], slopes[k + 1, first : first + TILE]
            u, v = h * weights[k], h * weights[k + 1]
            if v != 0.0:
                for i in range(len(tile)):
                    tile[i] += u * one[i] + v * two[i]
            elif u != 0.0:
                for i in range(len(tile)):
                    tile[i] += u * one[i]


@njit(error_model="numpy", nogil=True, fastmath={"reassoc", "contract"})
def largest_error(misses: Any, state: Any, trial: Any, floors: Any) -> float:
    """The worst patch's root mean square, as a share of each state. It is NaN if any value is."""
    worst = 0.0
    for patch in range(len(state)):
        squares = 0.0
        for s in range(len(floors)):
            share = misses[patch, s] / (abs(state[patch, s]) + abs(trial[patch, s]) + floors[s])
            squares += share * share
        if not squares <= worst:
            worst = squares
            if np.isnan(worst):
                break
    return float(2 * np.sqrt(worst / len(floors)))


@njit(**OPTIONS)
def dense_weights(points: Any, share: float, weights: Any) -> None:
    """The slopes' weights part of the way through a step, from those of its Bézier points."""
    degree, ways = len(points) - 1, 1.0
    weights.fill(0.0)
    for d in range(degree + 1):
        for k in range(len(weights)):
            weights[k] += ways * share**d * (1 - share) ** (degree - d) * points[d, k]
        ways *= (degree - d) / (d + 1)


@njit(**OPTIONS)
def find_slope(rates: int, t: Any, state: Any, constants: Any, links: Any, slope: Any) -> None:
    """`rates` is the address of the model's routine, and `t` an array that holds the time."""
    given = (
        numbers_at(t.ctypes.data),
        numbers_at(state.ctypes.data),
        numbers_at(constants.ctypes.data),
    )
    call(rates, len(state), (*given, numbers_at(slope.ctypes.data)))
    if len(links[1]):
        add_movement(links, state, slope)


@njit(
    types.i8(types.i8, GRID, LINKS, PAIR, BLOCK, VECTOR, VECTOR, VECTOR, BLOCK, types.i8),
    cache=True,
    **OPTIONS,
)
def advance(
    rates: int,
    constants: Any,
    links: Any,
    pair: Any,
    work: Any,
    clock: Any,
    floors: Any,
    times: Any,
    frames: Any,
    most_steps: int,
) -> int:
    """Take work[0] from the time clock[0] to the last of `times`, with a frame at each.

    `clock` also holds the next step, the longest one, the tolerance and the last error. The last of
    `links` has each patch's place in a frame.
    """
    stages, error, points = pair
    flat = work.reshape(len(work), -1)
    state, trial, slopes = work[0], work[1], flat[3:]
    weights, time, forced = np.empty(len(error)), np.empty(1), 0
    longest, tolerance, frame = clock[2], clock[3], np.searchsorted(times, clock[0], side="right")
    find_slope(rates, clock, state, constants, links, work[3])
    for _ in range(most_steps):
        t, wish = clock[0], min(clock[1], longest)
        is_last = t + 1.0001 * wish >= times[-1]
        h = times[-1] - t if is_last else wish
        for k in range(1, len(stages)):
            combine(flat[0], 1.0, slopes, stages[k], h, flat[1])
            time[0] = t + h * min(stages[k].sum(), 1.0)
            find_slope(rates, time, trial, constants, links, work[3 + k])
        combine(flat[0], 0.0, slopes, error, h, flat[2])
        miss = largest_error(work[2], state, trial, floors) / tolerance
        if not miss <= 1.0:
            if h > SHORTEST * max(t, 1e-200):
                clock[1] = h * (max(0.2, 0.9 * miss**-0.2) if miss < np.inf else 0.2)
                continue
            # Where a rate switches on, no step keeps a state that was 0 right in relative terms.
            forced += 1
            if forced > MOST_FORCED or not miss < np.inf:
                return STUCK
            miss = 1.0
        clock[0] = times[-1] if is_last else t + h
        while frame < len(times) and times[frame] <= clock[0]:
            dense_weights(points, (times[frame] - t) / h, weights)
            combine(flat[0], 1.0, slopes, weights, h, flat[2])
            for patch, place in enumerate(links[-1]):
                for s in range(len(floors)):
                    frames[frame, place, s] = work[2, patch, s]
            frame += 1
        for i in range(flat.shape[1]):
            flat[0, i], slopes[0, i] = flat[1, i], slopes[-1, i]
        if is_last:
            return DONE
        # The memory of the last error keeps the step steady at the limit of stability.
        miss = max(miss, 1e-4)
        clock[1], clock[4] = h * min(5.0, 0.9 * miss**-0.17 * clock[4] ** 0.04), miss
    return PAUSED
