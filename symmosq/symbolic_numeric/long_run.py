"""Where a start ends up, found by running the model until it rests.

Each state is judged by its own size: a million mosquitoes may stand beside a proportion.
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from scipy.integrate import odeint

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.expressions.switches import switches_in
from symmosq.model.model import Model
from symmosq.model.parts import PerState
from symmosq.numerics import adaptive
from symmosq.numerics.faults import is_sound
from symmosq.numerics.system import System

DOUBLINGS = 40
GENERATIONS = 10_000
MOST_STEPS = 20_000
AT_REST = 1e-10  # a state's change over a long span, as a share of it
GONE = 1e-10  # a falling state, as a share of the most that it has been


@dataclass(frozen=True)
class End:
    """The last sound state, with 0 for those that are gone."""

    state: Array
    rests: bool


def resting_state(model: Model) -> Array | None:
    """The state that the start tends to without releases, or None if it does not come to rest."""
    end = _furthest(model)
    return end.state if end.rests else None


def end_of_run(model: Model) -> PerState | None:
    """As far as the start was followed, to 10 digits. Near a curve, it may only creep."""
    if any(rate.has(*model.axes) for rate in model.equations.values() if model.axes):
        return None
    values = zip(model.states, _furthest(model).state, strict=True)
    return {state: sp.Rational(f"{value:.10g}") for state, value in values}


def fastest_rate(system: System, states: Array) -> float:
    """The largest modulus of an eigenvalue at any of these states: 1/it is the shortest time."""
    slopes = np.nan_to_num(system.jacobian(0, states), posinf=0, neginf=0)
    return float(np.abs(np.linalg.eigvals(np.moveaxis(slopes, (0, 1), (-2, -1)))).max()) or 1.0


@lru_cache(maxsize=8)
def _furthest(model: Model) -> End:
    system = System(replace(model, space=None))
    last, peak = model.start, np.abs(model.start)
    end = End(last, rests=False)
    with np.errstate(all="ignore"):
        for path in (_by_generations if model.discrete else _by_doubling)(system, last):
            if not is_sound(path):
                break
            state, peak = path[-1], np.maximum(peak, np.abs(path).max(axis=0))
            gone = np.abs(state) <= GONE * peak
            reviving = (np.abs(state) > 1.001 * np.abs(last)) & (np.abs(state) > 1e-80 * peak)
            still = np.ptp(path, axis=0) <= AT_REST * np.abs(state)
            # A state may be too slow to have moved yet. Its gains and losses then do not balance.
            left = np.where(gone, 0.0, state)
            still &= _is_balanced(system, state) | _is_balanced(system, left)
            end = End(left, bool((still | (gone & ~reviving)).all()))
            if end.rests:
                break
            last = state
    return end


def _is_balanced(system: System, state: Array) -> NDArray[np.bool_]:
    net = np.abs(system.equations(0, state) - state * system.model.discrete)
    return np.asarray(net <= 1e-6 * system.gross(0, state))


def _by_generations(system: System, state: Array) -> Iterator[Array]:
    for _ in range(GENERATIONS // 100):
        path = [state, *(state := system.equations(0, state) for _ in range(100))]
        yield np.array(path)


def _by_doubling(system: System, state: Array) -> Iterator[Array]:
    """The path over ever longer spans. It gives up after so many steps, as on a cycle."""
    span, steps = 10 / fastest_rate(system, state), 0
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
