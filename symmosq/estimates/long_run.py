"""Where a start ends up, found by running the model until it rests."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import PerState
from symmosq.numerics import adaptive, rk4
from symmosq.numerics.system import System

DOUBLINGS = 24
GENERATIONS = 4_000


@lru_cache(maxsize=8)
def resting_state(model: Model) -> Array | None:
    """The state that the start tends to without releases, or None if it does not come to rest."""
    system = System(replace(model, space=None))
    state: Array = model.start
    try:
        for _ in range(DOUBLINGS) if model.discrete else ():
            last, state = state, _generations(system, state, GENERATIONS // DOUBLINGS)
            if _same(last, state) and _same(state, system.equations(0, state)):
                return np.asarray(state)
        span = 10 / fastest_rate(system, state)
        for _ in range(DOUBLINGS) if not model.discrete else ():
            last, state = state, adaptive.advance(system, state, np.array([0, span]))[-1]
            if _same(last, state):
                return np.asarray(state)
            turning = np.abs(system.equations(0, state)).max() * span > 100 * np.abs(state).max()
            if turning:  # still moving fast after so long: a cycle
                return None
            span *= 2
    except SimulationError:
        return None
    return None


def end_of_run(model: Model) -> PerState | None:
    """`resting_state`, to 10 digits."""
    if any(rate.has(*model.axes) for rate in model.equations.values() if model.axes):
        return None
    if (state := resting_state(model)) is None:
        return None
    state = np.where(np.abs(state) < 1e-10 * np.abs(state).max(), 0, state)
    return {s: sp.Rational(f"{value:.10g}") for s, value in zip(model.states, state, strict=True)}


def fastest_rate(system: System, states: Array) -> float:
    """The largest modulus of an eigenvalue at any of these states: 1/it is the shortest time."""
    slopes = np.nan_to_num(system.jacobian(0, states), posinf=0, neginf=0)
    return float(np.abs(np.linalg.eigvals(np.moveaxis(slopes, (0, 1), (-2, -1)))).max()) or 1.0


def stepper(system: System, states: Array) -> Callable[[Array], Array]:
    """One generation, or one safe step of RK4, for a batch of states like these."""
    if system.model.discrete:
        return lambda batch: system.equations(0, batch)
    h = 0.5 / fastest_rate(system, states)
    return lambda batch: rk4.step(system.equations, 0, batch, h)


def _generations(system: System, state: Array, count: int) -> Array:
    for _ in range(count):
        state = system.equations(0, state)
    return state


def _same(a: Array, b: Array) -> bool:
    """Also that nothing rare is growing: it may yet take over."""
    growing = (np.abs(b) > 1.001 * np.abs(a)) & (np.abs(b) > 1e-90)
    return bool(np.abs(a - b).max() <= 1e-10 * np.abs(b).max() + 1e-90 and not growing.any())
