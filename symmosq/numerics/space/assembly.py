"""Movement on the nodes of a grid as M·u' + K·u = taxis, by differences or by finite elements.

Both are sums over sample points. Differences take each slope at the middle of an edge, and lump M.
Linear elements, which are bilinear on a rectangle, take two Gauss points in a cell along each axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy import sparse

from symmosq.expressions.programs import Array
from symmosq.numerics.space.grid import Grid, along

Matrix = Any  # a SciPy sparse array
GAUSS = (0.5 - 12**-0.5, 0.5 + 12**-0.5)


@dataclass(frozen=True)
class Samples:
    """Points with weights, and the matrices from nodal values to a value and a slope at each."""

    mesh: tuple[Array, ...]
    weights: Array
    value: Matrix
    slope: Matrix

    def weighted(self, coefficient: Array) -> Array:
        return np.asarray(self.weights * coefficient).ravel()


def samples(grid: Grid, axis: int, *, elements: bool) -> Samples:
    """For slopes along one axis."""
    lines = [
        _in_cells(grid, a, GAUSS if elements else (0.5,))
        if elements or a == axis
        else _at_nodes(grid, a)
        for a in range(len(grid.cells))
    ]
    return Samples(
        np.ix_(*(line.mesh[0] for line in lines)),
        reduce(np.multiply.outer, (line.weights for line in lines)),
        _product([line.value for line in lines]),
        _product([line.slope if a == axis else line.value for a, line in enumerate(lines)]),
    )


def mass(grid: Grid, *, elements: bool) -> Matrix:
    axes = range(len(grid.cells))
    lines = [_in_cells(grid, a, GAUSS) if elements else _at_nodes(grid, a) for a in axes]
    return _product([s.value.T @ sparse.diags_array(s.weights) @ s.value for s in lines])


def stiffness(by_axis: Sequence[Samples], diffusion: Sequence[Array]) -> Matrix:
    pairs = zip(by_axis, diffusion, strict=True)
    return sum(s.slope.T @ sparse.diags_array(s.weighted(d)) @ s.slope for s, d in pairs)


def galerkin_taxis(points: Samples, chi: Array, u: Array, v: Array) -> Array:
    """∫ χ·u·v_x·φ_x for each node's φ, along one axis."""
    flux = points.weighted(chi) * (points.value @ u.ravel()) * (points.slope @ v.ravel())
    return np.asarray(points.slope.T @ flux)


def difference_taxis(grid: Grid, axis: int, chi: Array, u: Array, v: Array) -> Array:
    """−(χu)_x·v_x − χu·v_xx by central differences, along one axis: Oliveira's (5.38).

    It is not the difference of two fluxes, so it does not conserve u.
    """
    dimensions = len(grid.cells)
    border = [(a == axis, a == axis) for a in range(dimensions)]
    below, above = (along(axis, part, of=dimensions) for part in (slice(-2), slice(2, None)))
    carried, level = (np.pad(each, np.array(border, int), "reflect") for each in (chi * u, v))
    slopes = (carried[above] - carried[below]) * (level[above] - level[below]) / 4
    bend = level[above] - 2 * v + level[below]
    return np.asarray(-(slopes + chi * u * bend) / grid.spacing[axis] ** 2).ravel()


def _in_cells(grid: Grid, axis: int, shares: Sequence[float]) -> Samples:
    n, dx = grid.cells[axis], grid.spacing[axis]
    left, right = sparse.eye_array(n, n + 1), sparse.eye_array(n, n + 1, k=1)
    return Samples(
        (np.concatenate([grid.nodes[axis][:-1] + share * dx for share in shares]),),
        np.full(n * len(shares), dx / len(shares)),
        sparse.vstack([(1 - share) * left + share * right for share in shares]),
        sparse.vstack([(right - left) / dx for _ in shares]),
    )


def _at_nodes(grid: Grid, axis: int) -> Samples:
    return Samples((grid.nodes[axis],), grid.widths[axis], sparse.eye_array(grid.shape[axis]), None)


def _product(factors: Sequence[Matrix]) -> Matrix:
    return sparse.csr_array(reduce(lambda a, b: sparse.kron(a, b, format="csr"), factors))
