"""The part of the stencil kernel that all models share: the order in which cells are visited.

Several stages sweep down the rows together, each one row behind the last, so that their data stay
in the cache. A line is a single row. `grid` is a record of `compiled.GRID`.
"""

from typing import Any

from numba import from_dtype, types

from symmosq.numerics.kernels.compiling import Pointer, at, call, entry_point, internal, numbers_at
from symmosq.numerics.space.compiled import GRID, STAGE_LENGTH


@internal
def run(grid: Any, routine: int, stage: Pointer, cell: int, count: int) -> None:
    """On so many places in memory, from this cell on."""
    work, slot = at(numbers_at(grid.work), cell), grid.states * grid.plane
    into, of = at(work, int(stage[6]) * slot), at(work, int(stage[7]) * slot)
    a, b, c = (
        at(work, int(stage[8]) * slot),
        at(work, int(stage[9]) * slot),
        at(work, int(stage[10]) * slot),
    )
    fields = at(numbers_at(grid.fields), cell)
    call(routine, count, (of, a, b, c, into, fields, numbers_at(grid.values), stage))


@internal
def take_stage(grid: Any, stage: Pointer, top: int, bottom: int) -> None:
    """Fill the ghost cells that these rows read, and then take the rows in one pass.

    That also overwrites the new state's ghost cells between them, which are filled in their turn.
    """
    pitch, width = grid.pitch, grid.width
    for i in range(grid.states):
        state = at(numbers_at(grid.work), (int(stage[7]) * grid.states + i) * grid.plane)
        for row in range(top, bottom):
            line = at(state, row * pitch)
            line[-1], line[width] = line[0], line[width - 1]
        for j in range(width if grid.is_plane and top == 0 else 0):
            state[j - pitch] = state[j]
        for j in range(width if grid.is_plane and bottom == grid.height else 0):
            state[bottom * pitch + j] = state[(bottom - 1) * pitch + j]
    if grid.holding[0] and top == 0:
        run(grid, grid.holding[0], stage, 0, width)
    if grid.holding[1] and bottom == grid.height:
        run(grid, grid.holding[1], stage, (bottom - 1) * pitch, width)
    for end in range(2):
        for row in range(top, bottom if grid.holding[2 + end] else top):
            run(grid, grid.holding[2 + end], stage, row * pitch + end * (width - 1), 1)
    is_simple = stage[2] == 0 and stage[3] == 1 and stage[4] == 0 and stage[5] == 0
    routine = grid.simple if is_simple else grid.mixed
    run(grid, routine, stage, top * pitch, (bottom - 1 - top) * pitch + width)


@entry_point(from_dtype(GRID), *[types.int64] * 6)
def sweep(grid: Any, plan: int, stages: int, first: int, last: int, rise: int, fall: int) -> None:
    """Stage s takes the rows from first + s·rise up to last + s·fall."""
    for front in range(first, last + 2 * stages, grid.rows):
        for s in range(stages):
            top = max(front - s, first + s * rise)
            bottom = min(front - s + grid.rows, last + s * fall)
            if top < bottom:
                take_stage(grid, at(numbers_at(plan), STAGE_LENGTH * s), top, bottom)


@entry_point(from_dtype(GRID), types.UniTuple(types.int64, 4), types.float64, types.int64)
def worst_error(grid: Any, slots: Any, h: float, floors: int) -> tuple[float, int]:
    """As `Volumes.worst_error`."""
    worst, cell, slot = 0.0, 0, grid.states * grid.plane
    for i in range(grid.states):
        floor = numbers_at(floors)[i]
        for row in range(grid.height):
            line = at(numbers_at(grid.work), i * grid.plane + row * grid.pitch)
            old, old_slope = at(line, slots[0] * slot), at(line, slots[1] * slot)
            new, new_slope = at(line, slots[2] * slot), at(line, slots[3] * slot)
            for j in range(grid.width):
                error = abs(old[j] - new[j] + h / 2 * (old_slope[j] + new_slope[j]))
                size = abs(new[j]) + floor
                if not error <= worst * size:
                    worst, cell = error / size, row * grid.width + j
                    if worst != worst:
                        return worst, cell
    return worst, cell
