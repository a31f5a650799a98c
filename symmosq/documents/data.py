"""Runs or a sweep as numbers for other programs: CSV, or NumPy's .npz. No digit is lost."""

import csv
import os
import zipfile
from collections.abc import Container, Iterator
from itertools import chain
from typing import TextIO, TypeAlias

import numpy as np

from symmosq.control.result import Schedule
from symmosq.expressions.programs import Array
from symmosq.files import replacing
from symmosq.numerics.chance.result import Ensemble, values_of
from symmosq.numerics.run import Run
from symmosq.numerics.sweeps.result import Sweep

BLOCK = 200_000  # numbers written at a time
WORTH_COMPILING = 2_000_000  # numbers in all


Tabular: TypeAlias = Run | Ensemble | Schedule | Sweep


def write_csv(result: Tabular, stream: TextIO) -> None:
    """A header, and a row for each time and place of each run, or for each run of a sweep.

    If any run of a sweep failed, a last column gives the cause.
    """
    tables, causes = _tables(result), _causes(result)
    columns = next(tables)
    heads = [*columns, *([_unused("failure", columns)] if causes else [])]
    patches = [] if isinstance(result, Sweep | Schedule) else [*map(_cell, result.patches or ())]
    lead = 1 + isinstance(result, Ensemble)  # the columns before the patch's
    heads[lead:lead] = ["patch"] * bool(patches)
    csv.writer(stream, lineterminator="\n").writerow(map(_inert, heads))
    for first, text in (block for table in chain([columns], tables) for block in _blocks(table)):
        if isinstance(result, Ensemble):
            text = text.replace(".0,", ",").replace(".0\n", "\n")
        if causes:
            marked = enumerate(text.splitlines(), first)
            text = "".join(f"{line},{_quoted(causes.get(row, ''))}\n" for row, line in marked)
        if patches:
            cut = enumerate((line.split(",", lead) for line in text.split()), first)
            named = (
                [*cells[:lead], patches[row % len(patches)], cells[lead]] for row, cells in cut
            )
            text = "".join(",".join(cells) + "\n" for cells in named)
        stream.write(text)


def write_npz(result: Tabular, path: str | os.PathLike[str]) -> None:
    """An array for each column of the CSV, in its own shape: `t`, `x` and `y` have one dimension.

    If any run of a sweep failed, `failure` lists the causes, in the order of the NaN results.
    """
    # np.savez would take a state called `file` for one of its own options.
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, array in _arrays(result):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _arrays(result: Tabular) -> Iterator[tuple[str, Array]]:
    if isinstance(result, Sweep | Schedule):
        yield from result.columns.items()
        if causes := _causes(result):
            yield _unused("failure", result.columns), np.array([*causes.values()])
        return
    yield from _axes(result).items()
    yield from ((state.name, result[state]) for state in result.model.states)
    if result.patches:
        yield "patch", np.array(result.patches)


def _axes(run: Run | Ensemble) -> dict[str, Array]:
    axes = {"t": run.t, **({"x": run.x, "y": run.y} if isinstance(run, Run) else {})}
    return {name: axis for name, axis in axes.items() if axis is not None}


def _tables(result: Tabular) -> Iterator[dict[str, Array]]:
    """Columns of one shape. They are views, or of a few runs, so no result is copied whole."""
    if isinstance(result, Sweep | Schedule):
        yield {**result.columns}
        return
    axes, names = _axes(result), [state.name for state in result.model.states]
    patches = np.arange(len(result.patches or [""]))
    if isinstance(result, Run):
        along = [*axes.values(), *[patches] * bool(result.patches)]
        spread = np.meshgrid(*along, indexing="ij", copy=False)
        yield dict(zip(axes, spread, strict=False)) | {name: result[name] for name in names}
        return
    size = 2 * WORTH_COMPILING // (len(names) * len(result.t) * len(patches)) + 1
    for runs in (slice(first, first + size) for first in range(0, result.runs, size)):
        along = [np.arange(result.runs, dtype=float)[runs], result.t, patches]
        numbers, times, _ = np.meshgrid(*along, indexing="ij", copy=False)
        states = {name: values_of(result, name, runs) for name in names}
        yield {_unused("run", names): numbers, "t": times} | states


def _blocks(columns: dict[str, Array]) -> Iterator[tuple[int, str]]:
    """Some rows as text, with the number of the first."""
    size, rows = next(iter(columns.values())).size, max(1, BLOCK // len(columns))
    lines = _lines
    if size * len(columns) > WORTH_COMPILING:
        from symmosq.numerics.kernels.decimals import lines
    for first in range(0, size, rows):
        parts = [_part(column, first, first + rows) for column in columns.values()]
        yield first, lines(np.array(parts).T)


def _part(column: Array, first: int, last: int) -> Array:
    return (column.reshape(-1) if column.flags.c_contiguous else column.flat)[first:last]


def _causes(result: Tabular) -> dict[int, str]:
    """Why each failed run failed, by its row."""
    if not isinstance(result, Sweep) or not result.failures:
        return {}
    rows = np.ravel_multi_index(tuple(np.transpose([*result.failures])), result.shape)
    return dict(zip(rows.tolist(), result.failures.values(), strict=True))


def _unused(head: str, columns: Container[str]) -> str:
    while head in columns:
        head += "_"
    return head


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula, but not after an apostrophe."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _cell(text: str) -> str:
    return _quoted(text) if set(text) & set('",') else _inert(text)


def _quoted(text: str) -> str:
    return '"' + _inert(text).replace('"', '""') + '"' if text else ""


def _lines(rows: Array) -> str:
    return "".join(",".join(map(repr, row)) + "\n" for row in rows.tolist())
