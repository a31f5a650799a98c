"""A run or a sweep as numbers for other programs: CSV, or NumPy's .npz. No digit is lost."""

import csv
import os
import zipfile
from typing import TextIO

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.files import replacing
from symmosq.numerics.run import Run
from symmosq.numerics.sweeps.result import Sweep

BLOCK = 200_000  # numbers written at a time
WORTH_COMPILING = 2_000_000  # numbers in all


def write_csv(result: Run | Sweep, stream: TextIO) -> None:
    """A header, and a row for each time and place of a run, or for each run of a sweep.

    If any run of a sweep failed, a last column gives the cause.
    """
    columns, causes = _columns(result), _causes(result)
    heads = [*columns, *([_failure_head(columns)] if causes else [])]
    patches = [*map(_cell, result.patches or ())] if isinstance(result, Run) else []
    heads[1:1] = ["patch"] * bool(patches)
    csv.writer(stream, lineterminator="\n").writerow(map(_inert, heads))
    size, rows = next(iter(columns.values())).size, max(1, BLOCK // len(columns))
    lines = _lines
    if size * len(columns) > WORTH_COMPILING:
        from symmosq.numerics.kernels.decimals import lines
    for first in range(0, size, rows):
        text = lines(
            np.array([_part(column, first, first + rows) for column in columns.values()]).T
        )
        if causes:
            marked = enumerate(text.splitlines(), first)
            text = "".join(f"{line},{_quoted(causes.get(row, ''))}\n" for row, line in marked)
        if patches:
            named = (
                (patches[row % len(patches)], line) for row, line in enumerate(text.split(), first)
            )
            text = "".join(line.replace(",", f",{name},", 1) + "\n" for name, line in named)
        stream.write(text)


def write_npz(result: Run | Sweep, path: str | os.PathLike[str]) -> None:
    """An array for each column of the CSV, in its own shape: `t`, `x` and `y` have one dimension.

    If any run of a sweep failed, `failure` lists the causes, in the order of the NaN results.
    """
    arrays = {**_axes(result), **_states(result)} if isinstance(result, Run) else {**result.columns}
    if isinstance(result, Run) and result.patches:
        arrays["patch"] = np.array(result.patches)
    if causes := _causes(result):
        arrays[_failure_head(arrays)] = np.array([*causes.values()])
    # np.savez would take a state called `file` for one of its own options.
    with replacing(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _axes(run: Run) -> dict[str, Array]:
    axes = {"t": run.t, "x": run.x, "y": run.y}
    return {name: axis for name, axis in axes.items() if axis is not None}


def _states(run: Run) -> dict[str, Array]:
    return {state.name: run[state] for state in run.model.states}


def _columns(result: Run | Sweep) -> dict[str, Array]:
    """Arrays of one shape. They are views, so a large result is never copied whole."""
    if isinstance(result, Sweep):
        return {**result.columns}
    axes = _axes(result)
    patches = [np.arange(len(result.patches))] if result.patches else []
    spread = np.meshgrid(*axes.values(), *patches, indexing="ij", copy=False)
    return dict(zip(axes, spread, strict=False)) | _states(result)


def _part(column: Array, first: int, last: int) -> Array:
    return (column.reshape(-1) if column.flags.c_contiguous else column.flat)[first:last]


def _causes(result: Run | Sweep) -> dict[int, str]:
    """Why each failed run failed, by its row."""
    if isinstance(result, Run) or not result.failures:
        return {}
    rows = np.ravel_multi_index(tuple(np.transpose([*result.failures])), result.shape)
    return dict(zip(rows.tolist(), result.failures.values(), strict=True))


def _failure_head(columns: dict[str, Array]) -> str:
    head = "failure"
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
