"""Warnings that a grid is too coarse for the start, a release, or the fronts that form."""

import math
import warnings
from collections.abc import Mapping

import numpy as np
import sympy as sp

from symmosq.errors import ModelWarning
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions
from symmosq.numerics.space.grid import Grid, along
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.stiffness import jacobians, sampled, telling_cells

MISSED = 0.05  # the share of a shape's amount that the grid may get wrong
FINE = {1: 50_000, 2: 700}


def check_shapes(medium: Medium, place: str, shapes: Mapping[sp.Symbol, sp.Expr], t: float) -> None:
    """Warn if the grid gets the amount in a shape wrong, or holds it in a single cell."""
    grid = medium.grid
    for state, shape in shapes.items():
        if not mentions(shape, medium.model.axes) or mentions(shape, medium.model.states):
            continue
        values = np.broadcast_to(medium.field(shape, grid.mesh, f"{place} {state}")(t), grid.shape)
        if max(_jumps(values)) < 0.2 * np.ptp(values):
            continue
        fine = Grid(grid.extent, tuple(max(n, FINE[len(grid.cells)]) for n in grid.cells))
        truth = np.broadcast_to(medium.field(shape, fine.mesh, f"{place} {state}")(t), fine.shape)
        background = np.median(truth)
        relief = np.abs(truth - background)
        amount = float(fine.integral(relief))
        missed = abs(grid.integral(values - background) - fine.integral(truth - background))
        if missed > MISSED * amount or amount < 1.5 * relief.max() * math.prod(grid.spacing):
            _warn(medium, f"the shape of {place} {state}", "Use more cells, or a wider shape")
            return


def check_fronts(medium: Medium, times: Array, frames: Array) -> None:
    """Warn if cells are wider than √(D/r), the length over which growth at the rate r spreads.

    At that width a pulled front is about 4% too fast. The last frame must also be smooth.
    """
    diffusing = [i for i in medium.moving if medium.diffusion[i] != 0]
    for k in sorted({len(times) // 2, len(times) - 1}) if diffusing else ():
        state = frames[k]
        for axis, dx in enumerate(medium.grid.spacing):
            jumps = np.abs(np.diff(state[diffusing], axis=axis + 1))
            i, *cell = np.unravel_index(jumps.argmax(), jumps.shape)
            steepest = state[diffusing[i]]
            if jumps.max() <= 1e-6 * np.abs(steepest).max():
                continue
            width = _front_width(medium, times[k], state, diffusing, tuple(cell), axis)
            if dx > width:
                cells = math.ceil(2 * medium.grid.cells[axis] * dx / width)
                name = medium.model.axes[axis]
                _warn(
                    medium,
                    f"fronts, which are about {width:.2g} wide",
                    f"Their speed will be wrong. Use {cells:,} cells or more along {name}",
                )
                return
            if k == len(times) - 1 and jumps.max() > 0.6 * np.ptp(steepest):
                name = medium.model.states[diffusing[i]]
                _warn(medium, f"{name}, which ends with a jump within one cell", "Use more cells")
                return


def check_signs(medium: Medium, frames: Array) -> None:
    """A fixed step does not keep densities from going negative."""
    for i in np.flatnonzero(medium.system.is_mosquito):
        if (lowest := frames[:, i].min()) < 0 and lowest < -1e-3 * frames[:, i].max():
            warnings.warn(
                f"{medium.model.source.name}, [simulation] method: {medium.model.states[i]} falls "
                f'to {lowest:.3g}. Take a smaller step and more cells, or use method = "auto".',
                ModelWarning,
                stacklevel=4,
            )
            return


def _front_width(
    medium: Medium, t: float, state: Array, diffusing: list[int], cell: tuple[int, ...], axis: int
) -> float:
    """1/k for the shortest wave that still grows, in a sample of cells and at the steepest face."""
    grid = medium.grid
    cells = np.append(telling_cells(state), np.ravel_multi_index(cell, grid.shape))
    values, position = sampled(medium, state, cells)
    beyond = state[along(axis, slice(1, None), of=len(cell))]
    values[:, -1] = (values[:, -1] + beyond[(slice(None), *cell)]) / 2
    slopes = jacobians(medium, t, values, position)[:, diffusing][:, :, diffusing]
    diffusion = np.array(
        [np.broadcast_to(medium.diffusion_at(i, position)(t), len(cells)) for i in diffusing]
    ).T
    # J − k²·D is singular where k² is an eigenvalue of D⁻¹J.
    moves = (diffusion > 0).all(axis=1)
    squares = np.linalg.eigvals(slopes[moves] / diffusion[moves, :, None]).real.max(initial=0)
    return float(squares**-0.5) if squares > 0 else math.inf


def _jumps(values: Array) -> list[float]:
    return [np.abs(np.diff(values, axis=axis)).max() for axis in range(values.ndim)]


def _warn(medium: Medium, subject: str, remedy: str) -> None:
    cells = " × ".join(f"{count:,}" for count in medium.grid.cells)
    warnings.warn(
        f"{medium.model.source.name}, [space] cells: a grid of {cells} is too coarse for "
        f"{subject}. {remedy}.",
        ModelWarning,
        stacklevel=5,
    )
