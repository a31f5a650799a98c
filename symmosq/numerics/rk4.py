"""The classical Runge–Kutta method of order 4, at a fixed step."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.numerics import adaptive
from symmosq.numerics.faults import check_birth, is_sound, step_too_large
from symmosq.numerics.system import System

REACH = 2.78  # the method is stable for y' = −k·y while k·step is below this
STABILITY_CHECKS = 200


def step(rates: Callable[[float, Array], Array], t: float, state: Array, h: float) -> Array:
    k1 = rates(t, state)
    k2 = rates(t + h / 2, state + h / 2 * k1)
    k3 = rates(t + h / 2, state + h / 2 * k2)
    k4 = rates(t + h, state + h * k3)
    return np.asarray(state + h / 6 * (k1 + 2 * (k2 + k3) + k4))


def step_times(start: float, end: float, h: float) -> Array:
    """The multiples of `h` between two times, with both ends."""
    inner = np.arange(math.floor(start / h + 1e-6) + 1, math.ceil(end / h - 1e-6)) * h
    return np.concatenate([[start], inner, [end]])


def advance(system: System, start: Array, times: Array, h: float, *, insist: bool = False) -> Array:
    """The state at each of `times`. Unless the user insists, a step too large is refused."""
    frames = [start]
    for number, (begin, end) in enumerate(pairwise(times)):
        state = frames[-1]
        if not insist and number % (len(times) // STABILITY_CHECKS + 1) == 0:
            check_stability(system, begin, state, h)
        for t, later in pairwise(step_times(begin, end, h)):
            with np.errstate(all="ignore"):
                last, state = state, step(system.equations, t, state, later - t)
            negative = state[system.is_mosquito].min(initial=0) < -1e-3 * np.abs(state).max()
            if not is_sound(state) or (negative and not insist):
                # If the fault is the model's, the solver that controls its error meets it too.
                adaptive.advance(system, start, np.array([times[0], later]))
                check_stability(system, t, last, h)
                raise step_too_large(h, t)
            check_birth(system, later, state)
        frames.append(state)
    return np.array(frames)


def check_stability(system: System, t: float, state: Array, h: float) -> None:
    """Refuse a step at which the method would amplify a disturbance that the model damps."""
    slopes = system.jacobian(t, state)
    if not np.isfinite(slopes).all():
        return
    z = h * np.linalg.eigvals(slopes)
    gain = np.abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)
    if np.any((z.real < 0) & (gain > 1 + 1e-9)):
        raise step_too_large(h, t, 0.9 * REACH * h / np.abs(z).max())
