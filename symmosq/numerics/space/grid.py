"""A uniform grid, with its values at the centres of the cells or at their corners."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import Space


@dataclass(frozen=True)
class Grid:
    extent: tuple[tuple[float, float], ...]
    cells: tuple[int, ...]
    nodal: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(count + self.nodal for count in self.cells)

    @cached_property
    def spacing(self) -> tuple[float, ...]:
        return tuple((b - a) / n for (a, b), n in zip(self.extent, self.cells, strict=True))

    @cached_property
    def nodes(self) -> tuple[Array, ...]:
        ends = zip(self.extent, self.cells, strict=True)
        return tuple(a + (b - a) * np.arange(n + 1) / n for (a, b), n in ends)

    @cached_property
    def centres(self) -> tuple[Array, ...]:
        ends = zip(self.extent, self.cells, strict=True)
        return tuple(a + (b - a) * (np.arange(n) + 0.5) / n for (a, b), n in ends)

    @property
    def points(self) -> tuple[Array, ...]:
        """Where the values lie, along each axis."""
        return self.nodes if self.nodal else self.centres

    @cached_property
    def mesh(self) -> tuple[Array, ...]:
        """`points`, shaped to broadcast against each other."""
        return np.ix_(*self.points)

    def mesh_with(self, axis: int, places: Array) -> tuple[Array, ...]:
        """`mesh`, with other places along one axis."""
        return np.ix_(*(places if a == axis else own for a, own in enumerate(self.points)))

    @cached_property
    def widths(self) -> tuple[Array, ...]:
        """The length that each point stands for: half a cell, for a node at an end."""
        widths = tuple(np.full(n, dx) for n, dx in zip(self.shape, self.spacing, strict=True))
        for width in widths if self.nodal else ():
            width[[0, -1]] /= 2
        return widths

    def integral(self, values: Array) -> Array:
        """Over the last axes of `values`, by the midpoint or the trapezoidal rule."""
        return np.asarray(reduce(np.matmul, self.widths[::-1], values))


def space_of(model: Model) -> Space:
    assert model.space is not None
    return model.space


def grid_of(model: Model, *, nodal: bool = False, cells: Sequence[int] = ()) -> Grid:
    space = space_of(model)
    extent = tuple((float(a), float(b)) for a, b in space.extent.values())
    return Grid(extent, tuple(cells or space.cells), nodal)


def along(axis: int, part: int | slice, rest: slice = slice(None), *, of: int) -> tuple[Any, ...]:
    """An index into the last `of` axes of an array: `part` of one, and `rest` of the others."""
    return (..., *(part if a == axis else rest for a in range(of)))
