"""The growth of a single wave: about a uniform state, and between lethal ends."""

import math
from itertools import pairwise

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.space.fixed_step import ClassicalRK4
from symmosq.numerics.space.grid import grid_of
from symmosq.numerics.space.line import Line, stepper
from symmosq.numerics.space.volumes import Volumes
from symmosq.verification.equilibria import free_directions
from symmosq.verification.result import Check

TOLERANCE = 5e-3
CELLS = 128
STEPS = 100
PERTURBATION = 1e-6
RARE = 1e-20


def mode_growth_check(model: Model, *, uniform: Array, rate: float) -> Check:
    """`rate` is the largest real part of the growth rates of cos(πx/L), with no flux at the ends.

    A perturbation in each state is simulated in turn. That gives the matrix that carries the mode
    forward in time, and its spectral radius gives the rate.
    """
    uniform, line = np.asarray(uniform, float), Line(model)
    low, high = grid_of(model).extent[0]
    medium, k = line.medium(high - low, CELLS), math.pi / (high - low)
    wave, scheme = np.cos(k * medium.grid.points[0]), ClassicalRK4(Volumes(medium))
    scheme.volumes.inner[0] = uniform[:, None]
    reaction = np.abs(line.eigenvalues(uniform[:, None])).max()
    span = STEPS / (scheme.volumes.fastest_decay(0.0, 0).max() + STEPS * reaction)
    free, directions = free_directions(model)
    largest = np.abs(uniform).max() or 1.0
    columns = []
    for i, direction in zip(free, directions.T, strict=True):
        size = PERTURBATION * max(abs(uniform[i]), 1e-2 * largest)
        start = uniform[:, None] + size * np.outer(direction, wave)
        end = scheme.march(start, np.linspace(0, span, STEPS + 1))
        columns.append((end - uniform[:, None])[free] @ wave / (wave @ wave) / size)
    measured = math.log(np.abs(np.linalg.eigvals(columns)).max()) / span
    # Near the onset of patterns, the rate is a small difference of terms of the size D·k².
    # And a run of this length cannot resolve a rate far below those of the reaction.
    scale = max(abs(rate), 0.1 * line.diffusion.max() * k**2, 1e-3 / span)
    return Check("growth rate of the first mode", float(abs(measured - rate) / scale), TOLERANCE)


def habitat_check(model: Model, *, resident: Array, length: float) -> Check:
    """A rare population neither grows nor shrinks between lethal ends `length` apart.

    The ends take individuals at the rate D·(π/L)², so a relative error e in the length shows as
    growth at 2e times that rate. The error reported is e.
    """
    resident, line = np.asarray(resident, float), Line(model, lethal=True)
    medium, k = line.medium(length, CELLS), math.pi / length
    own = line.system.is_mosquito if model.mosquitoes else line.diffusion > 0
    loss = k**2 * np.average(line.diffusion[own], weights=resident[own])
    times = np.linspace(0, 8 / loss, 17)
    advance = stepper(medium, 1e-6, times[-1])
    state, totals = RARE * np.outer(resident, np.sin(k * medium.grid.points[0])), []
    for begin, end in pairwise(times):
        state = advance(state, begin, end)
        totals.append(state[own].sum())
    alive = min(totals) > 0
    growth = math.log(totals[-1] / totals[-5]) / (times[-1] - times[-5]) if alive else math.inf
    return Check("smallest habitat", float(abs(growth) / (2 * loss)), TOLERANCE)
