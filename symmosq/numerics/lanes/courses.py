"""A long time course by the compiled kernel, with the plain solver to explain what goes wrong."""

from collections.abc import Callable

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.model.parts import Simulation
from symmosq.numerics import rk4
from symmosq.numerics.lanes.batch import Batch, Watch
from symmosq.numerics.lanes.layout import DONE
from symmosq.numerics.system import System

Solver = Callable[[Array, Array], Array]


def advance(
    system: System, settings: Simulation, plain: Solver, floors: Array, start: Array, times: Array
) -> Array:
    """The state at each of `times`, from `start` at the first."""
    values = np.array([system.values], float)
    batch = Batch(system.model, settings, values, start[None], floors[None], Watch.of_nothing(1))
    batch.now[:], frames = times[0], [start]
    spacing = len(times) // rk4.STABILITY_CHECKS + 1
    for number, end in enumerate(times[1:]):
        if settings.step and not settings.allow_unstable and number % spacing == 0:
            rk4.check_stability(system, times[number], frames[-1], settings.step)
        batch.advance(end)
        if batch.outcomes[0] != DONE:
            return np.vstack([*frames[:-1], plain(frames[-1], times[number:])])
        frames.append(batch.states[0].copy())
    if settings.step and not settings.allow_unstable:
        rk4.check_stability(system, times[-1], frames[-1], settings.step)
    return np.array(frames)
