"""Data as people save them, or hold them in Python, as a `Sheet` of text."""

import datetime
import io
import os
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from symmosq import limits
from symmosq.errors import ModelError, located, shortened
from symmosq.model.reading.encoding import decoded
from symmosq.model.reading.file import read_bytes
from symmosq.model.reading.spreadsheet import Row, Sheet, read_sheet

IsHeader = Callable[[list[str]], bool]

MOST_COLUMNS = 1_000
MOST_UNPACKED = 10 * limits.SHEET_BYTES


def sources_of(data: Any) -> list[tuple[str, Any]]:
    """Each path or table, with its name in messages."""
    given = list(data) if isinstance(data, list | tuple | Iterator) else [data]
    if not given:
        raise ModelError("there are no data. Give a file, or a table of columns.")
    return [
        (os.fspath(each) if _is_path(each) else f"table {number}", each)
        for number, each in enumerate(given, 1)
    ]


def sheets_of(name: str, source: Any, tests: Iterable[IsHeader]) -> dict[str, Sheet]:
    """By name, under the first of the `tests` that finds a header. A workbook may have several."""
    with located(shortened(name, 200)):
        content = read_bytes(Path(source), limits.SHEET_BYTES) if _is_path(source) else None
        if content is None or content.startswith(b"PK\3\4"):
            grids = _worksheets(content) if content else {"": _columns(source)}
            readers = {title: partial(_below_header, grid) for title, grid in grids.items()}
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            raise ModelError("this is an old .xls, or has a password. Save it as .xlsx or as CSV.")
        else:
            _check_rows((text := decoded(content)).count("\n"))
            readers = {"": partial(read_sheet, text)}
        for test in tests:
            found = {title: sheet for title, read in readers.items() if (sheet := read(test))}
            if found:
                return {name + f" [{title}]" * (len(found) > 1): s for title, s in found.items()}
    return {}


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _check_rows(count: int) -> None:
    if count > limits.ROWS + 1:
        raise ModelError(
            f"it is past the limit of {limits.ROWS:,} rows. Thin the data, or add them up."
        )


def _columns(table: Any) -> list[list[str]]:
    """Of a dictionary, a data frame or a structured array."""
    names = getattr(getattr(table, "dtype", None), "names", None) or getattr(
        table, "columns", table
    )
    try:
        if not (isinstance(table, Mapping) or names is not table):
            raise TypeError
        columns = [[name, *islice(table[name], limits.ROWS + 2)] for name in names]
    except TypeError:
        raise ModelError('it is no table of columns. Give a path, or {"t": [...], ...}.') from None
    if len(lengths := set(map(len, columns))) > 1:
        raise ModelError("its columns differ in length. Fill in what is missing with None.")
    _check_rows(max(lengths, default=0))
    return [list(map(_text, row)) for row in zip(*columns, strict=True)]


def _worksheets(content: bytes) -> dict[str, list[list[str]]]:
    """With the values that formulas had when the file was saved."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
                raise ModelError(
                    f"it unpacks past the limit of {MOST_UNPACKED:,} bytes. Save less."
                )
        grids = {}
        with warnings.catch_warnings(action="ignore"):  # about styles, and the like
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs write wrong ones
                rows = islice(sheet.iter_rows(values_only=True), limits.ROWS + 2)
                grids[sheet.title] = [list(map(_text, row[:MOST_COLUMNS])) for row in rows]
                _check_rows(sum(map(any, grids[sheet.title])))
    except ModelError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise ModelError("it cannot be read as .xlsx. Save it again, as .xlsx or as CSV.") from None
    return grids


def _text(cell: Any) -> str:
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[s]").item()
    if cell is None or str(cell) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(cell, float | np.floating):
        return f"{cell:.17e}" if cell % 1 else f"{cell:.0f}"  # so that no mark is in doubt
    return cell.isoformat() if isinstance(cell, datetime.date) else " ".join(str(cell).split())


def _below_header(grid: list[list[str]], is_header: IsHeader) -> Sheet | None:
    first = next((k for k, cells in enumerate(grid) if is_header(cells)), None)
    if first is None:
        return None
    header, below = grid[first], enumerate(grid[first + 1 :], first + 2)
    kept = ((line, cells) for line, cells in below if any(cells) and cells != header)
    rows = (Row(line, (*cells, *[""] * len(header))[: len(header)]) for line, cells in kept)
    return Sheet(tuple(header), tuple(rows), separator="")
