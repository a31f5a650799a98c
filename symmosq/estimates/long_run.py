"""Where a start ends up, found by running the model until it rests."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy.integrate import odeint

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import PerState
from symmosq.numerics import rk4
from symmosq.numerics.faults import is_sound
from symmosq.numerics.system import System

DOUBLINGS = 24
GENERATIONS = 10_000
MOST_STEPS = 20_000


def resting_state(model: Model) -> Array | None:
    """The state that the start tends to without releases, or None if it does not come to rest."""
    state, rests = _furthest(model)
    return state if rests else None


def end_of_run(model: Model) -> PerState | None:
    """As far as the start was followed, to 10 digits. Near a curve, it may only creep."""
    if any(rate.has(*model.axes) for rate in model.equations.values() if model.axes):
        return None
    state, _ = _furthest(model)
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


@lru_cache(maxsize=8)
def _furthest(model: Model) -> tuple[Array, bool]:
    """The last sound state, and whether it is at rest."""
    system, last = System(replace(model, space=None)), model.start
    with np.errstate(all="ignore"):
        for state in (_by_generations if model.discrete else _by_doubling)(system, last):
            if not is_sound(state):
                break
            alternates = model.discrete and not _same(state, system.equations(0, state))
            if _same(last, state) and not alternates:
                return state, True
            last = state
    return last, False


def _by_generations(system: System, state: Array) -> Iterator[Array]:
    for generation in range(1, GENERATIONS + 1):
        state = system.equations(0, state)
        if generation % 100 == 0:
            yield state


def _by_doubling(system: System, state: Array) -> Iterator[Array]:
    """The state after ever longer spans. It gives up after so many steps, as on a cycle."""
    span, steps = 10 / fastest_rate(system, state), 0
    floor = 1e-22 * min(np.abs(state).max() or 1, 1)
    for _ in range(DOUBLINGS):
        options = {"rtol": 1e-11, "atol": floor, "mxstep": MOST_STEPS - steps, "full_output": True}
        with warnings.catch_warnings(action="ignore"):  # the report says the same
            path, report = odeint(system.equations, state, [0, span], tfirst=True, **options)
        state, span, steps = path[-1], 2 * span, steps + int(report["nst"][-1])
        if "successful" not in report["message"] or steps >= MOST_STEPS:
            return
        yield state


def _same(a: Array, b: Array) -> bool:
    """Also that nothing rare is growing: it may yet take over."""
    growing = (np.abs(b) > 1.001 * np.abs(a)) & (np.abs(b) > 1e-90)
    return bool(np.abs(a - b).max() <= 1e-10 * np.abs(b).max() + 1e-90 and not growing.any())
