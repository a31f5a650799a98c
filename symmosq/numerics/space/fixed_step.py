"""Marching at a fixed step, with checks on the way, and classical RK4 on finite volumes."""

from collections.abc import Callable
from itertools import pairwise
from typing import Protocol

import numpy as np

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.numerics import rk4
from symmosq.numerics.faults import breakdown, check_birth, is_sound, step_too_large
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.stiffness import check_rk4_step, jacobians, sampled, telling_cells
from symmosq.numerics.space.volumes import Stage, Volumes

BATCH = 100  # steps between checks


class Scheme(Protocol):
    medium: Medium

    def march(self, state: Array, times: Array) -> Array:
        """The state at the last of `times`, by one step to each."""

    def check_step(self, t: float, state: Array, slopes: Array, h: float) -> None:
        """Refuse a step past the limit of stability. `slopes` are Jacobians of the reaction."""


class ClassicalRK4:
    def __init__(self, volumes: Volumes) -> None:
        self.volumes, self.medium = volumes, volumes.medium

    def march(self, state: Array, times: Array) -> Array:
        """The slopes are never stored: each is a difference of the stages that it led to."""
        self.volumes.inner[0] = state
        start, stages = (0, 0, 0), []
        third, onto_start = 1 / 3, (0.0, 1.0, 0.0, 0.0)
        mean = (third, 1 - 4 * third, third, 2 * third)
        for t, later in pairwise(times.tolist()):
            h = later - t
            stages += [
                Stage(t, 1, 0, h / 2, start, onto_start),
                Stage(t + h / 2, 2, 1, h / 2, start, onto_start),
                Stage(t + h / 2, 3, 2, h, start, onto_start),
                Stage(later, 0, 3, h / 6, (0, 1, 2), mean),
            ]
        self.volumes.run(stages)
        return np.array(self.volumes.inner[0])

    def check_step(self, t: float, state: Array, slopes: Array, h: float) -> None:
        if self.medium.climbing:
            self.volumes.inner[0] = state
        check_rk4_step(slopes, self.volumes.fastest_decay(t, 0), t, h)


def advance(
    scheme: Scheme,
    state: Array,
    begin: float,
    end: float,
    report: Callable[[float], None],
    *,
    h: float,
    insist: bool,
) -> Array:
    """The state at `end`. Unless the user insists, a step too large is refused."""
    medium, times = scheme.medium, rk4.step_times(begin, end, h)
    for first in range(0, len(times) - 1, BATCH):
        batch = times[first : first + BATCH + 1]
        if not insist:
            _check_step(scheme, batch[0], state, h)
        last, state = state, scheme.march(state, batch)
        if not is_sound(state):
            raise _fault(scheme, last, batch, h)
        if not insist:
            check_birth(medium.system, batch[-1], state, *medium.grid.mesh)
        report(batch[-1])
    return state


def _check_step(scheme: Scheme, t: float, state: Array, h: float) -> None:
    medium = scheme.medium
    values, position = sampled(medium, state, telling_cells(state))
    # Where a scheme undershoots, shares of a total near zero would seem to change without bound.
    own = medium.system.is_mosquito
    values[own] = np.maximum(values[own], 0)
    slopes = jacobians(medium, t, values, position)
    scheme.check_step(t, state, slopes, h)


def _fault(scheme: Scheme, state: Array, times: Array, h: float) -> SimulationError:
    """Go over a failed batch again, to tell a step too large from a fault in the model."""
    medium, t = scheme.medium, times[0]
    for t, later in pairwise(times):
        try:
            _check_step(scheme, t, state, h)
        except SimulationError as error:
            return error
        if not is_sound(new := scheme.march(state, np.array([t, later]))):
            break
        state = new
    if medium.climbing and np.isfinite(medium.reaction(t, state)).all():
        return step_too_large(h, t)
    return breakdown(medium.system, t, state, *medium.grid.mesh)
