"""How fast the reaction acts, from its Jacobian in a sample of the cells."""

import math

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.numerics import rk4
from symmosq.numerics.faults import step_too_large
from symmosq.numerics.space.medium import Medium

SAMPLE = 32


def telling_cells(state: Array) -> Array:
    """Flat indices: where each state is least and greatest, and other cells spread out."""
    flat = state.reshape(len(state), -1)
    # Multiples of the golden ratio never line up with the rows of a grid.
    spread = (np.arange(SAMPLE) * 0.6180339887 % 1 * flat.shape[1]).astype(int)
    extremes = np.unique([flat.argmin(axis=1), flat.argmax(axis=1)])
    return np.union1d(spread, extremes[:: len(extremes) // SAMPLE + 1])


def sampled(medium: Medium, state: Array, cells: Array) -> tuple[Array, list[Array]]:
    """The state in some cells, and their positions."""
    index = np.unravel_index(cells, medium.grid.shape)
    position = [points[i] for points, i in zip(medium.grid.points, index, strict=True)]
    return np.array([each[index] for each in state]), position


def jacobians(medium: Medium, t: float, values: Array, position: list[Array]) -> Array:
    """By cell, row and column. Differences are upward, so no empty cell turns negative."""
    count = len(values)
    sizes = np.abs(values).max(axis=1, keepdims=True)
    nudge = 1e-7 * (
        np.abs(values) + 1e-2 * sizes + (sizes == 0) * 1e-3 * (min(sizes.max(), 1) or 1.0)
    )
    nudged = values[:, None] + np.eye(count, count + 1)[..., None] * nudge[:, None]
    rates = medium.system.equations(t, nudged, *position)
    slopes: Array = (rates[:, :count] - rates[:, count:]) / nudge
    return np.nan_to_num(slopes.transpose(2, 0, 1), posinf=0, neginf=0)


def check_rk4_step(slopes: Array, decay: Array, t: float, h: float, *, share: float = 1) -> None:
    """Refuse a step at which RK4 amplifies the smoothest or the roughest disturbance.

    Movement damps the roughest at the rates `decay`. RK4 takes `share` of the step at a time.
    """
    if share * h * (np.abs(slopes).sum(axis=2).max() + decay.max()) < 2:
        return  # inside the half disc on which RK4 is stable
    smooth = np.linalg.eigvals(slopes)
    rates = np.append(smooth, np.linalg.eigvals(slopes - np.diag(decay)))
    damped = rates[rates.real < 0]

    def amplifies(step: float) -> bool:
        z = share * step * damped
        return bool(np.any(np.abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24) > 1 + 1e-9))

    if amplifies(h):
        largest = min(h, rk4.REACH / share / (decay.max() + np.abs(smooth).max()))
        while amplifies(largest):
            largest *= 0.98
        raise step_too_large(h, t, rounded_down(largest))


def rounded_down(step: float) -> float:
    """To the three digits that a message shows, so that the step shown does work."""
    unit = 10.0 ** (math.floor(math.log10(step)) - 2)
    return math.floor(step / unit + 1e-9) * unit
