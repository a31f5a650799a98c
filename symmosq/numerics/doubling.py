"""A time course with no end set: each span is twice as long as the last."""

import warnings
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.integrate import odeint

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.expressions.switches import switches_in
from symmosq.numerics import adaptive
from symmosq.numerics.system import System

DOUBLINGS = 40
MOST_STEPS = 20_000


def by_doubling(system: System, state: Array) -> Iterator[Array]:
    """The path over ever longer spans. It gives up after so many steps, as on a cycle."""
    span, steps = 10 / system.fastest_rate(state), 0
    floors = adaptive.floors_for(system, state, span)
    for _ in range(DOUBLINGS):
        times = span * np.array([0, *np.geomspace(1 / 256, 1, 9)])
        path, taken = _followed(system, state, times, floors, MOST_STEPS - steps)
        if path is None or (steps := steps + taken) >= MOST_STEPS:
            return
        yield path
        state, span = path[-1], 2 * span


def _followed(
    system: System, state: Array, times: Array, floors: Array, most: int
) -> tuple[Array | None, int]:
    """The path, and how many steps it took. `odeint` is the quicker, but knows of no switch."""
    if switches_in(system.model.equations.values()):
        steps: list[adaptive.Step] = []

        def count(step: adaptive.Step) -> None:
            steps.append(step)
            if len(steps) >= most / 4:
                raise SimulationError

        with suppress(SimulationError):
            path = adaptive.advance(system, state, times, 1e-11, floors=floors, record=count)
            return path, 4 * len(steps)
        return None, most
    options = {"rtol": 1e-11, "atol": 1e-10 * floors, "mxstep": most, "full_output": True}
    with warnings.catch_warnings(action="ignore"):  # the report says the same
        path, report = odeint(system.equations, state, times, tfirst=True, **options)
    return path if "successful" in report["message"] else None, int(report["nst"][-1])
