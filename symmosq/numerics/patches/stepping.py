"""An explicit Runge–Kutta pair over all patches, for any model. Arrays go by patch, then state.

This file is compiled through `kernels.cache`, and is never imported.
"""

from typing import Any

import numpy as np
from numba import njit, types

DONE, PAUSED, STUCK = 0, 1, 2

VECTOR, GRID = types.f8[::1], types.f8[:, ::1]
RATES = types.FunctionType(types.void(types.f8, GRID, GRID, GRID))
LINKS = types.Tuple((types.i8[::1], types.i8[::1], VECTOR, VECTOR, VECTOR, VECTOR))
PAIR = types.Tuple((GRID, VECTOR, VECTOR))
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "nogil": True}
TILE = 1024  # numbers that stay in the fastest cache while slopes are added to them


@njit(**OPTIONS)
def add_movement(links: Any, state: Any, slope: Any, net: Any) -> None:
    """mobility·(arrivals − departures). Frequencies then lose as much as they have gained."""
    firsts, sources, weights, leaving, mobility, is_share = links
    low, high = 0, len(mobility)
    while low < high and mobility[low] == 0.0:
        low += 1
    while high > low and mobility[high - 1] == 0.0:
        high -= 1
    moving, has_shares = mobility[low:high], is_share.any()
    for patch in range(len(state)):
        own, out = state[patch, low:high], slope[patch, low:high]
        for s in range(high - low):
            net[s] = -leaving[patch] * own[s]
        for link in range(firsts[patch], firsts[patch + 1]):
            other, weight = state[sources[link], low:high], weights[link]
            for s in range(high - low):
                net[s] += weight * other[s]
        for s in range(high - low):
            out[s] += moving[s] * net[s]
        if has_shares:
            gained = 0.0
            for s in range(high - low):
                gained += is_share[low + s] * moving[s] * net[s]
            for s in range(len(mobility)):
                slope[patch, s] -= is_share[s] * gained * state[patch, s]


@njit(**OPTIONS)
def combine(base: Any, kept: float, slopes: Any, weights: Any, h: float, result: Any) -> None:
    """result = kept·base + h·Σ weight·slope, for flat arrays."""
    for first in range(0, len(result), TILE):
        tile, start = result[first : first + TILE], base[first : first + TILE]
        for i in range(len(tile)):
            tile[i] = kept * start[i]
        for k in range(len(weights)):
            if weights[k] != 0.0:
                slope, weight = slopes[k, first : first + TILE], h * weights[k]
                for i in range(len(tile)):
                    tile[i] += weight * slope[i]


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
def dense_weights(stages: Any, bulge: Any, share: float, weights: Any) -> None:
    """The slopes' weights part of the way through a step: Hermite's cubic, and the bulge."""
    rest = 1 - share
    for k in range(len(weights)):
        weights[k] = share * share * ((3 - 2 * share) * stages[-1, k] + rest * rest * bulge[k])
    weights[0] += share * rest * rest
    weights[-1] -= share * share * rest


@njit(
    types.i8(RATES, GRID, LINKS, PAIR, types.f8[:, :, ::1], VECTOR, VECTOR, VECTOR, GRID, types.i8),
    cache=True,
    **OPTIONS,
)
def advance(
    rates: Any,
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

    `clock` also holds the next step, the longest one, the tolerance and the last error.
    """
    stages, error, bulge = pair
    flat = work.reshape(len(work), -1)
    state, trial, slopes = work[0], work[1], flat[3:]
    net, weights = np.empty(len(floors)), np.empty(len(error))
    longest, tolerance, frame = clock[2], clock[3], np.searchsorted(times, clock[0], side="right")
    rates(clock[0], state, constants, work[3])
    add_movement(links, state, work[3], net)
    for _ in range(most_steps):
        t, wish = clock[0], min(clock[1], longest)
        is_last = t + 1.0001 * wish >= times[-1]
        h = times[-1] - t if is_last else wish
        for k in range(len(stages)):
            combine(flat[0], 1.0, slopes, stages[k], h, flat[1])
            rates(t + h * min(stages[k].sum(), 1.0), trial, constants, work[4 + k])
            add_movement(links, trial, work[4 + k], net)
        combine(flat[0], 0.0, slopes, error, h, flat[2])
        miss = largest_error(work[2], state, trial, floors) / tolerance
        if not miss <= 1.0:
            clock[1] = h * (max(0.2, 0.9 * miss**-0.2) if miss < np.inf else 0.2)
            if clock[1] <= 1e-13 * max(t, 1e-200):
                return STUCK
            continue
        clock[0] = times[-1] if is_last else t + h
        while frame < len(times) and times[frame] <= clock[0]:
            dense_weights(stages, bulge, (times[frame] - t) / h, weights)
            combine(flat[0], 1.0, slopes, weights, h, frames[frame])
            frame += 1
        for i in range(flat.shape[1]):
            flat[0, i], slopes[0, i] = flat[1, i], slopes[-1, i]
        if is_last:
            return DONE
        # The memory of the last error keeps the step steady at the limit of stability.
        miss = max(miss, 1e-4)
        clock[1], clock[4] = h * min(5.0, 0.9 * miss**-0.17 * clock[4] ** 0.04), miss
    return PAUSED
