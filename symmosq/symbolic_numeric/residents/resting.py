"""A population with no infection and one allele at each locus: at rest, or through the seasons."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix, identity
from scipy.sparse.linalg import splu

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.model.parts import Simulation
from symmosq.model.reading.totals import constant_sums_of
from symmosq.numerics import adaptive, generations
from symmosq.numerics.patches.network import Network
from symmosq.numerics.patches.solvers import solver

MOST_STEPS = 400
MOST_PERIODS = 150
MEMORY = 6  # periods that Anderson's method extrapolates from
TOLERANCE = 1e-10
GONE = 1e-14  # a state, as a share of the most that it has been


@dataclass(frozen=True, eq=False)
class Habitat:
    """A network whose rates are the mean of those at some `times`, with these `weights`."""

    network: Network
    times: Array
    weights: Array

    def mean(self, function: Callable[[float, Array], Array], state: Array) -> Array:
        return np.asarray(
            sum(w * function(t, state) for t, w in zip(self.times, self.weights, strict=True))
        )

    def change(self, state: Array) -> Array:
        rates = self.mean(self.network.equations, state)
        return rates - state if self.network.model.discrete else rates

    def slopes(self, state: Array, rows: Array) -> csr_matrix:
        """The Jacobian of the change, in some of the states of every patch."""
        network, states = self.network, self.network.model.states
        local = self.mean(network.slopes_among([states[row] for row in rows]), state)
        return network.with_movement(np.nan_to_num(local, posinf=0, neginf=0), rows)


def at_one_time(network: Network) -> Habitat:
    return Habitat(network, np.zeros(1), np.ones(1))


def seeded(network: Network, present: Array) -> Array:
    """The start with only these states, with every total kept, and with each of them there."""
    model, start = network.model, network.terrain.start
    state, free = start * present[:, None], present.copy()
    sums = [total.weights for total in model.totals if total.declared]
    for weights in (
        *sums,
        *constant_sums_of(replace(model, landscape=None, totals=(), releases=())),
    ):
        rows = np.array([model.states.index(each) for each in weights])
        values, own = network.terrain.evaluated(weights.values()), present[rows]
        takers = np.flatnonzero(own)[: None if network.terrain.is_share[rows].all() else 1]
        lacking = (values * (start - state)[rows]).sum(axis=0)
        state[rows[takers]] += lacking / values[takers] / max(len(takers), 1)
        free[rows] = False
    typical = np.where(start.max(axis=1) > 0, start.max(axis=1), start.max() or 1.0)
    return np.where(free[:, None] & (state == 0), 1e-3 * typical[:, None], state)


def at_rest(habitat: Habitat, start: Array, present: Array) -> Array | None:
    """By implicit Euler steps that grow into Newton's. They keep every total, and follow growth:
    a step too long for that turns a state negative, and is refused.
    """
    rows, state = np.flatnonzero(present), start.copy()
    step, peak = None, np.abs(start)
    for _ in range(MOST_STEPS if len(rows) else 0):
        change, slopes = habitat.change(state)[rows], habitat.slopes(state, rows)
        sizes = (abs(slopes) @ np.abs(state[rows]).ravel()).reshape(change.shape)
        if not np.isfinite(change).all():
            return None
        if (np.abs(change) <= 1e-13 * sizes).all():
            return state
        fastest = abs(slopes.diagonal()).max() or 1.0
        step = min(step or 0.3 / fastest, 1e9 / fastest)
        new = state[rows] + _implicit_step(slopes, change, step)
        is_flipped = (new * state[rows] < 0) & (np.abs(new) > 1e-9 * peak[rows])
        if is_flipped.any() or not np.isfinite(new).all():
            step /= 4
            continue
        peak[rows], step = np.maximum(peak[rows], np.abs(new)), 2 * step
        is_gone = (np.abs(new) <= GONE * peak[rows]) | (new * state[rows] < 0)
        state[rows] = np.where(is_gone, 0.0, new)
    return None if len(rows) else state


def _implicit_step(slopes: csr_matrix, change: Array, step: float) -> Array:
    try:
        factors = splu((identity(slopes.shape[0]) / step - slopes).tocsc())
    except RuntimeError:  # 1/step is an eigenvalue
        return change * np.nan
    return np.asarray(factors.solve(change.ravel()).reshape(change.shape))


def through_the_seasons(network: Network, start: Array, times: Array) -> Array | None:
    """The periodic state at `times`, which span one period: by time, state and patch.

    It is the fixed point of the map over a period, by Anderson's acceleration.
    """
    if all(_is_still(network, t, start) for t in times[:: len(times) // 50 + 1]):
        return np.repeat(start[None], len(times), axis=0)
    course, ends = _course(network, start, times[-1]), times[[0, -1]]
    state, scale = start, np.abs(start)
    images, misses = list[Array](), list[Array]()
    for count in range(MOST_PERIODS):
        image = course(state, ends)[-1]
        scale = np.maximum(scale, np.abs(image))
        miss = (image - state) / np.where(scale > 0, np.abs(image) + 1e-12 * scale, 1)
        if np.abs(miss).max() <= 30 * TOLERANCE:
            return course(np.where(np.abs(image) < 1e-15 * scale, 0, image), times)
        images, misses = [*images[-MEMORY:], image], [*misses[-MEMORY:], image - state]
        state = _extrapolated(images, misses, scale) if count > 2 else image
    return None


def _is_still(network: Network, t: float, state: Array) -> bool:
    change = network.equations(t, state) - network.model.discrete * state
    return bool((np.abs(change) <= 1e-12 * network.local.gross(t, state)).all())


def _extrapolated(images: list[Array], misses: list[Array], scale: Array) -> Array:
    """The mixture of the last images whose misses cancel best, unless that halves a state."""
    weighed = np.array([(miss / np.where(scale > 0, scale, 1)).ravel() for miss in misses])
    shares = np.linalg.lstsq(np.diff(weighed, axis=0).T, weighed[-1], rcond=1e-10)[0]
    leap = -np.tensordot(shares, np.diff(images, axis=0), 1)
    with np.errstate(all="ignore"):
        boldness = np.nan_to_num(-2 * leap / images[-1], posinf=0, neginf=0).max()
    return np.asarray(images[-1] + leap / max(boldness, 1))


def _course(network: Network, start: Array, period: float) -> Callable[[Array, Array], Array]:
    """The states at some times, from a state at the first."""
    model, system = network.model, network.in_patch(0)
    if not model.landscape:
        floors = adaptive.floors_for(system, start[:, 0], period)

        def alone(state: Array, times: Array) -> Array:
            if model.discrete:
                return generations.advance(system, state[:, 0], times)[..., None]
            fine = np.union1d(times, np.linspace(0, period, 200))
            frames = adaptive.advance(system, state[:, 0], fine, TOLERANCE / 10, floors=floors)
            return frames[np.isin(fine, times), :, None]

        return alone
    advance = solver(network, Simulation(tolerance=TOLERANCE), period)

    def in_patches(state: Array, times: Array) -> Array:
        frames = np.empty((len(times), *state.T.shape))
        frames[0] = state.T
        with np.errstate(all="ignore"):
            if not np.isfinite(advance(state, times, frames)).all():
                raise SimulationError("the seasons could not be followed.")
        return frames.swapaxes(1, 2)

    return in_patches
