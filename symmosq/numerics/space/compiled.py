"""Finite volumes whose stages are taken by a compiled kernel, in threads on a large grid."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from itertools import pairwise, product

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array, array_function
from symmosq.numerics.kernels import cache
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.stencil import FACES, stencil
from symmosq.numerics.space.volumes import INNER, LOWER, UPPER, Stage, Volumes, bordered
from symmosq.processes import cores as machine

ROWS = 6  # that a stage takes in its turn
LEAST_DEPTH, MOST_DEPTH = 8, 32  # stages in one sweep
THREAD_CELLS = 25_000  # fewer than this do not repay waking a thread
STAGE_LENGTH = 11  # numbers: its time, step and weights, and then its slots

# Arrays and routines are given by their addresses. `holding` goes by side: rows, then columns.
GRID = np.dtype(
    [
        *((name, np.int64) for name in ("height", "width", "states", "pitch", "plane")),
        *((name, np.int64) for name in ("rows", "is_plane")),
        *((name, np.int64) for name in ("work", "fields", "values", "simple", "mixed")),
        ("holding", np.int64, 4),
    ]
)


class CompiledVolumes(Volumes):
    def __init__(self, medium: Medium) -> None:
        super().__init__(medium)
        height, width = (1, *medium.grid.cells)[-2:]
        plane, pitch = self.work.strides[1] // 8, self.work.strides[-2] // 8
        self.kernel = cache.kernel(__package__, "wavefront")
        self.code = stencil(medium, pitch, plane)
        self.fields = self._tabulated(self.code.fields)
        self.values = np.array([*medium.model.values.values()], float)
        sides = product((len(self.axes) - 2, len(self.axes) - 1), (0, -1))
        holding = {side: each.address for side, each in self.code.holding.items()}
        record = (
            *(height, width, len(self.work[0]), pitch, plane, ROWS, len(self.axes) == 2),
            *(array.ctypes.data for array in (self.inner, self.fields, self.values)),
            *(self.code.simple.address, self.code.mixed.address),
            [holding.get(side, 0) for side in sides],
        )
        self.grid = np.array([record], GRID)[0]
        bands = max(1, min(cores(), height * width // THREAD_CELLS, height // (6 * LEAST_DEPTH)))
        # A deep sweep spares the memory, but widens the wedges, which take a single thread.
        self.depth = int(np.clip(height // bands // 16, LEAST_DEPTH, MOST_DEPTH))
        self.cuts = [height * band // bands for band in range(bands + 1)]
        self.pool = ThreadPoolExecutor(bands - 1) if bands > 1 else None

    def run(self, stages: Sequence[Stage]) -> None:
        for held in self.medium.held:
            held.value(stages[-1].t)  # refuses a value that is negative or undefined
        plan = np.array([(s.t, s.step, *s.weights, s.into, s.of, *s.others) for s in stages], float)
        for first in range(0, len(stages), self.depth):
            self._sweep(plan[first : first + self.depth])

    def worst_error(self, h: float, slots: Sequence[int], floors: Array) -> tuple[float, int]:
        error, cell = self.kernel.worst_error(self.grid, tuple(slots), h, floors.ctypes.data)
        return error, cell

    def _sweep(self, plan: Array) -> None:
        """A band narrows by a row a stage, so it needs no other. The wedges between come last."""
        sweep = partial(self.kernel.sweep, self.grid, plan.ctypes.data, len(plan))
        top, *inner, bottom = self.cuts
        own, *others = [(a, b, int(a != top), -int(b != bottom)) for a, b in pairwise(self.cuts)]
        jobs = [self.pool.submit(sweep, *band) for band in others] if self.pool else []
        try:
            sweep(*own)
        finally:
            wait(jobs)  # they hold bare addresses
        for cut in inner:
            sweep(cut, cut, -1, 1)

    def _tabulated(self, fields: Sequence[sp.Expr]) -> Array:
        """Laid out as the states are."""
        model, grid = self.medium.model, self.medium.grid
        table = bordered((len(fields) or 1,), grid.cells)[self._along(0, INNER, INNER)]
        if fields:
            places = dict(zip(model.axes, grid.mesh, strict=True))
            for axis in self.axes:
                for end, part in ((0, LOWER), (-1, UPPER)):
                    places[FACES[axis, end]] = grid.mesh_with(axis, grid.nodes[axis][part])[axis]
            function = array_function((*places, *model.parameters), fields)
            table[...] = function(*places.values(), *model.values.values())
        return table


def cores() -> int:
    """Those that this process may use, or fewer if NUMBA_NUM_THREADS says so."""
    from numba import config

    return int(min(machine.cores(), config.NUMBA_NUM_THREADS))
