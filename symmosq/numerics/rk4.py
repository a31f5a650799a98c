"""The classical Runge–Kutta method of order 4, at a fixed step that is divided at each switch."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.numerics import adaptive
from symmosq.numerics.faults import check_birth, is_sound, step_too_large
from symmosq.numerics.guards import SHORTEST
from symmosq.numerics.system import System

Rates = Callable[[float, Array], Array]

REACH = 2.78  # the method is stable for y' = −k·y while k·step is below this
STABILITY_CHECKS = 200
NOISE = 1e-9  # a switch is found to this share of the states
MOST_REFUSALS = 2_000  # in a row: the run is then sliding along a switch, and goes on blind
SUSPECT = 0.2  # a step's error, as a share of its movement
PATIENCE = 100  # steps in which a stable method settles


def step(rates: Rates, t: float, state: Array, h: float) -> Array:
    return stepped(rates, t, state, h, rates(t, state))[0]


def stepped(
    rates: Rates, t: float, state: Array, h: float | Array, k1: Array
) -> tuple[Array, Array]:
    """The new state, and the last slope. h/6 times its gap from the next k1 estimates the error."""
    k2 = rates(t + h / 2, state + h / 2 * k1)  # type: ignore[arg-type]
    k3 = rates(t + h / 2, state + h / 2 * k2)  # type: ignore[arg-type]
    k4 = rates(t + h, state + h * k3)  # type: ignore[arg-type]
    return np.asarray(state + h / 6 * (k1 + 2 * (k2 + k3) + k4)), k4


def step_times(start: float, end: float, h: float) -> Array:
    """The multiples of `h` between two times, with both ends."""
    inner = np.arange(math.floor(start / h + 1e-6) + 1, math.ceil(end / h - 1e-6)) * h
    return np.concatenate([[start], inner, [end]])


def advance(system: System, start: Array, times: Array, h: float, *, insist: bool = False) -> Array:
    """The state at each of `times`. Unless the user insists, a step too large is refused."""
    frames, march = [start], _March(system)
    switches = system.switches.times(times[0], times[-1]).ravel()
    for number, (begin, end) in enumerate(pairwise(times)):
        state, inner = frames[-1], switches[slice(*np.searchsorted(switches, [begin, end]))]
        if not insist and number % (len(times) // STABILITY_CHECKS + 1) == 0:
            check_stability(system, begin, state, h)
        for t, later in pairwise(np.union1d(step_times(begin, end, h), inner)):
            with np.errstate(all="ignore"):
                last, state = state, march.across(t, later, state)
            heads = state[system.is_mosquito]
            negative = heads.min(initial=0) < -1e-3 * np.abs(heads).max(initial=0)
            if not is_sound(state) or (negative and not insist):
                # If the fault is the model's, the solver that controls its error meets it too.
                adaptive.advance(system, start, np.array([times[0], later]))
                check_stability(system, t, last, h)
                raise step_too_large(h, t)
            check_birth(system, later, state)
        frames.append(state)
    if not insist:
        check_stability(system, times[-1], frames[-1], h)
    return np.array(frames)


def check_stability(system: System, t: float, state: Array, h: float) -> None:
    """Refuse a step that amplifies what the model damps, or that settles where it does not."""
    _check_damping(system, t, state, h)
    with np.errstate(all="ignore"):
        ahead = list(_while_suspect(system, t, state, h))
    if len(ahead) == PATIENCE:
        truth = None
        with suppress(SimulationError):  # as on a switch that only a fixed step can slide along
            truth = adaptive.advance(system, state, np.array([t, t + PATIENCE * h]), 1e-8)[-1]
        if truth is not None and (abs(ahead[-1] - truth) > 1e-5 * np.abs(ahead).max(axis=0)).any():
            _check_damping(system, t, truth, h)
            raise step_too_large(h, t)


def _check_damping(system: System, t: float, state: Array, h: float) -> None:
    slopes = system.jacobian(t, state)
    if not np.isfinite(slopes).all():
        return
    z = h * np.linalg.eigvals(slopes)
    gain = np.abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24)
    if np.any((z.real < 0) & (gain > 1 + 1e-9)):
        raise step_too_large(h, t, 0.9 * REACH * h / np.abs(z).max())


def _while_suspect(system: System, t: float, state: Array, h: float) -> Iterator[Array]:
    """The next states, for as long as some state's error is much of its movement.

    One step in several is enough, since a false cycle may have good steps among its bad ones.
    """
    slope, good = system.equations(t, state), 0
    for now in t + h * np.arange(PATIENCE):
        new, last = stepped(system.equations, now, state, h, slope)
        after = system.equations(now + h, new)
        error, movement = h / 6 * abs(after - last), h / 2 * (abs(slope) + abs(after))
        good = 0 if ((error > SUSPECT * movement) & (error > 1e-7 * abs(new))).any() else good + 1
        if good > 4 or not is_sound(new):
            return
        state, slope = new, after
        yield state


class _March:
    """Steps that are halved until they hold no switch in the states."""

    def __init__(self, system: System) -> None:
        self.system, self.is_blind = system, not system.switches.depend_on_states

    def across(self, t: float, end: float, state: Array) -> Array:
        rates, ends, refusals = self.system.equations, [end], 0
        while ends:
            h = ends[-1] - t
            new = step(rates, t, state, h)
            if not self.is_blind and h > SHORTEST * end and self._may_switch(t, h, state, new):
                ends.append(t + h / 2)
                self.is_blind = (refusals := refusals + 1) > MOST_REFUSALS
            else:
                state, t = new, ends.pop()
        return state

    def _may_switch(self, t: float, h: float, state: Array, new: Array) -> bool:
        rates = self.system.equations
        points = [state, state + h / 3 * rates(t, state), new - h / 3 * rates(t + h, new), new]
        return bool(self.system.switches.flags(t, t + h, points, NOISE, 0.0)[0])
