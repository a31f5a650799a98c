"""Exact runs or leaps, by the events that the deterministic course would take."""

import warnings

import numpy as np

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.numerics.chance.layout import COARSEST, FINEST, MANY_PARENTS
from symmosq.numerics.chance.tabulating import Population
from symmosq.numerics.simulation import simulate

FEW_EVENTS = 200_000  # in a run, which then takes a few milliseconds
WORTH_LEAPING = 3  # times as fast


def best_method(population: Population, until: float, tolerance: float) -> str:
    """A leap costs about as much as ten events, and four more for each state that is there."""
    model = population.model
    try:
        with warnings.catch_warnings(action="ignore"):
            run = simulate(model, until=until, method="auto", tolerance=1e-4, frames=101)
    except SimulationError as error:
        return "leap" if "blows up" in str(error) else _at_the_start(population, until, tolerance)
    states = np.moveaxis(run.frames.reshape(*run.frames.shape[:2], -1), 1, 0)
    return _cheaper(population, run.t, states, tolerance)


def _at_the_start(population: Population, until: float, tolerance: float) -> str:
    start = population.network.terrain.start[:, None]
    return _cheaper(population, np.array([0, until]), np.repeat(start, 2, axis=1), tolerance)


def _cheaper(population: Population, times: Array, states: Array, tolerance: float) -> str:
    """`states` go by state, time and patch."""
    heads = population.heads[:, None]
    counts, moving = (
        states * heads,
        population.network.local.gross(times[:, None], states) * heads / 2,
    )
    is_parent = np.array(population.code.process.is_parent)[:, None, None]
    allowance = np.where(is_parent, np.clip(counts / MANY_PARENTS, FINEST, 1), COARSEST)
    turnover = (moving / np.maximum(counts, 1) / allowance).max(axis=(0, 2))
    each_leap = 10 + 4 * (counts > 0.5).sum(axis=(0, 2))
    events = np.trapezoid(moving.sum(axis=(0, 2)), times)
    leaping = np.trapezoid(each_leap * turnover / tolerance, times)
    return "exact" if events <= max(FEW_EVENTS, WORTH_LEAPING * leaping) else "leap"
