"""From one time to later ones in every patch, by each method."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from itertools import pairwise

import numpy as np
import sympy as sp

from symmosq.errors import SimulationError, located, shortened
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import derivative, mentions
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Simulation
from symmosq.numerics import rk4
from symmosq.numerics.faults import breakdown, is_sound, step_too_large
from symmosq.numerics.lanes.choice import FEWEST_STEPS
from symmosq.numerics.patches.compiled import Stepper
from symmosq.numerics.patches.network import Network

# It fills the frames after the first, which go by time, patch and state, and gives the last state.
Solver = Callable[[Array, Array, Array], Array]

TOLERANCE = 1e-8
STEPS_A_SEASON = 24  # enough, if the rates vary only as smooth waves
MOST_IMPLICIT_STEPS = 50_000


def solver(network: Network, settings: Simulation, until: float) -> Solver:
    if network.model.discrete or settings.step:
        return partial(_by_fixed_steps, network, settings)
    tolerance, longest = settings.tolerance or TOLERANCE, longest_step(network.model, until)
    stepper = Stepper(network, tolerance, longest, network.floors)

    def advance(start: Array, times: Array, frames: Array) -> Array:
        t, state = stepper.advance(start, times, frames)
        if t < times[-1]:
            state = _implicitly(network, t, state, times, frames, tolerance, longest)
        return state

    return advance


def longest_step(model: Model, until: float) -> float:
    return float(np.clip(_quiet_time(model), until / FEWEST_STEPS, until))


@lru_cache(maxsize=16)
def _quiet_time(model: Model) -> float:
    """How long a step can be and miss nothing: any length without t, and a part of each season."""

    @cache
    def quiet(node: sp.Basic) -> float:
        if not mentions(node, [TIME]):
            return np.inf
        if isinstance(node, sp.sin | sp.cos):
            speed = derivative(node.args[0], TIME)
            return (
                2 * np.pi / abs(float(speed)) / STEPS_A_SEASON if speed and speed.is_number else 0.0
            )
        return min(map(quiet, node.args)) if node.is_Add or node.is_Mul or node.is_Pow else 0.0

    return min(map(quiet, model.equations.values()))


@contextmanager
def in_patch(network: Network, patch: int) -> Iterator[None]:
    with located(f'patch "{shortened(network.terrain.landscape.names[patch])}"'):
        yield


def _fail(network: Network, t: float, last: Array) -> None:
    """In the patch that changes fastest."""
    pace = np.nan_to_num(np.abs(network.local.equations(t, last)), nan=np.inf).max(axis=0)
    with in_patch(network, patch := int(pace.argmax())):
        raise breakdown(network.in_patch(patch), t, last[:, patch])


def _by_fixed_steps(
    network: Network, settings: Simulation, state: Array, times: Array, frames: Array
) -> Array:
    h, heads = settings.step, network.local.is_mosquito
    for frame, (begin, end) in enumerate(pairwise(times), 1):
        for t, later in pairwise(rk4.step_times(begin, end, h or 1.0)):
            last = state
            state = (
                rk4.step(network.equations, t, last, later - t) if h else network.equations(t, last)
            )
            is_negative = state[heads].min(initial=0) < -1e-3 * state[heads].max(initial=0)
            if h and (not is_sound(state) or (is_negative and not settings.allow_unstable)):
                raise step_too_large(h, t)
            if not is_sound(state):
                _fail(network, t, last)
        frames[frame] = state.T
    if h and not settings.allow_unstable:
        _check_step(network, times[-1], state, h)
    return state


def _check_step(network: Network, t: float, state: Array, h: float) -> None:
    """Two half steps must agree with one whole: at a false equilibrium they do not."""
    rates = network.equations
    whole = rk4.step(rates, t, state, h)
    halves = rk4.step(rates, t + h / 2, rk4.step(rates, t, state, h / 2), h / 2)
    if (
        abs(whole - halves) > 0.02 * abs(state).max(axis=1, keepdims=True) + 1e-3 * abs(whole).max()
    ).any():
        raise step_too_large(h, t)


def _implicitly(
    network: Network,
    t: float,
    state: Array,
    times: Array,
    frames: Array,
    tolerance: float,
    longest: float,
) -> Array:
    """Backward differences, with the sparse Jacobian, for a run that is stiff."""
    from scipy.integrate import BDF

    shape, local = state.shape, network.slopes_among(network.model.states)

    def slopes(t: float, flat: Array) -> object:
        own = np.nan_to_num(local(t, flat.reshape(shape)), posinf=0, neginf=0)
        return network.with_movement(own, range(shape[0])).tocsc()

    if not (is_sound(state) and np.isfinite(network.equations(t, state)).all()):
        _fail(network, t, state)
    method = BDF(
        lambda t, flat: network.equations(t, flat.reshape(shape)).ravel(),
        t,
        state.ravel(),
        times[-1],
        max_step=longest,
        rtol=max(tolerance / 10, 1e-13),
        atol=tolerance * np.repeat(network.floors, shape[1]),
        jac=slopes,
    )
    for _ in range(MOST_IMPLICIT_STEPS):
        with warnings.catch_warnings(action="ignore"):  # a failure is explained below
            method.step()
        if method.status == "failed" or not is_sound(method.y):
            _fail(network, t, state)
        for frame in np.flatnonzero((times > t) & (times <= method.t)):
            frames[frame] = method.dense_output()(times[frame]).reshape(shape).T
        t, state = method.t, method.y.reshape(shape)
        if method.status == "finished":
            return state
    raise SimulationError(
        f"the run is only at t = {t:.6g}, and takes ever shorter steps. A rate may be switching "
        "back and forth: smooth it, or end the run sooner."
    )
