"""The observations: which columns mean what, the replicates, and their times."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from symmosq import limits
from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.programs import Array
from symmosq.fitting.sheets import sheets_of, sources_of
from symmosq.fitting.timing import Stamps, stamps_of, time_column, word_of
from symmosq.model.model import Model
from symmosq.model.parts import Observation
from symmosq.model.reading.observe import IN_CLASSES
from symmosq.model.reading.spreadsheet import BLANKS, SUMMARIES, Row, Sheet, heading, number

REPLICATES = ("replicate", "cage", "run")
MOST_STEPS = 1_000_000  # of a map, up to the last row


@dataclass(frozen=True, eq=False)
class Series:
    """One replicate, in order of time. `values` go by row and column, and are NaN if missing.

    `origin` is the day, in the model's unit, from which its dates are counted.
    """

    name: str
    source: str
    lines: Array
    times: Array
    values: Array
    origin: float | None = None
    begins: float = 0.0  # the time from which its first sum is taken

    def place(self, row: int) -> str:
        return f"{shortened(self.source, 200)}: line {self.lines[row]}"


def read_data(model: Model, data: Any) -> tuple[list[Series], list[str]]:
    """The replicates, and notes on what was assumed or left out."""
    assert model.observation
    names, series, notes = list(model.observation.columns), list[Series](), dict[str, None]()
    tests = [partial(_has, names, many) for many in (all, any)]
    for name, source in sources_of(data):
        if not (sheets := sheets_of(name, source, tests)):
            raise ModelError(
                f"{shortened(name, 200)}: no row has the headings that [observe] names: "
                f"{shortened(', '.join(names), 200)}. Add a header, or rename the columns."
            )
        for title, sheet in sheets.items():
            with located(shortened(title, 200)):
                reader = _Reader(sheet, model, model.observation)
                series += reader.series(title)
            notes |= dict.fromkeys(reader.notes)
    if sum(len(each.times) for each in series) > limits.ROWS:
        raise ModelError(f"the data are past the limit of {limits.ROWS:,} rows in all. Use fewer.")
    return _on_one_calendar(series) if model.varies else series, list(notes)


def _on_one_calendar(series: list[Series]) -> list[Series]:
    """Where rates vary with time, one date must be one time in every replicate."""
    first = min((each.origin for each in series if each.origin is not None), default=0)
    late = [0 if each.origin is None else each.origin - first for each in series]
    return [replace(s, times=s.times + by, begins=by) for s, by in zip(series, late, strict=True)]


def _has(names: list[str], many: Any, cells: list[str]) -> bool:
    heads = {heading(cell).lower() for cell in cells} | {cell.lower() for cell in cells}
    return bool(many(name.lower() in heads for name in names))


class _Reader:
    def __init__(self, sheet: Sheet, model: Model, observation: Observation) -> None:
        self.sheet, self.model, self.observation = sheet, model, observation
        self.notes: list[str] = []
        self.columns = {name: self._column(name) for name in observation.columns}
        self.observed = [column for column in self.columns.values() if column is not None]
        heads = enumerate(word_of(heading(cell)) for cell in sheet.header)
        self.labels = [k for k, head in heads if head in REPLICATES and k not in self.observed]
        self.time = time_column(sheet, model, [*self.observed, *self.labels])
        self.mark = sheet.decimal_mark(k for k in (*self.observed, self.time) if k is not None)

    def series(self, source: str) -> Iterator[Series]:
        """A label that is left empty is that of the row above."""
        self._check_columns()
        groups: dict[tuple[str, ...], list[Row]] = {}
        label, kept = ("",) * len(self.labels), self._without_margins()
        for row in kept:
            label = tuple(
                row.cells[k] or above for k, above in zip(self.labels, label, strict=True)
            )
            groups.setdefault(label, []).append(row)
        stamps = None
        if self.time is not None:
            stamps = stamps_of(self.sheet, kept, self.time, self.model, self.mark)
        self._note_time(stamps)
        for label, rows in groups.items():
            (times, origin), values = (
                self._times(rows, stamps),
                np.array([*map(self._values, rows)]),
            )
            order = np.argsort(times, kind="stable")
            lines = np.array([row.line for row in rows])[order]
            self._check_times(times[order], lines)
            name = " ".join(filter(None, (PurePath(source).name, *label)))
            yield Series(name, source, lines, times[order], values[order], origin)

    def _column(self, name: str) -> int | None:
        """The exact spelling first, since two columns may differ only in their case."""
        header, others = self.sheet.header, self.observation.columns.keys() - {name}
        free = {k: cell for k, cell in enumerate(header) if not others & {cell, heading(cell)}}
        for spelled in (str, heading, str.lower, lambda cell: heading(cell).lower()):
            wanted = name if spelled in (str, heading) else name.lower()
            if found := [k for k, cell in free.items() if spelled(cell) == wanted]:
                if len(found) > 1:
                    raise ModelError(f'two columns are headed "{shortened(name)}". Rename one.')
                return found[0]
        return None

    def _check_columns(self) -> None:
        for name in (name for name, column in self.columns.items() if column is None):
            if self.observation.noise in IN_CLASSES:
                raise ModelError(f'there is no column "{shortened(name)}". Add it, even as zeros.')
            self.notes.append(f'Some of the data have no column "{shortened(name)}".')

    def _note_time(self, stamps: Stamps | None) -> None:
        used = {*self.observed, self.time, *self.labels}
        for column, cell in enumerate(self.sheet.header):
            if cell and column not in used:
                self.notes.append(f'The column "{shortened(cell)}" is ignored.')
        if stamps is None:
            unit = self.model.time_unit or "unit of time"
            self.notes.append(f"With no column of times, the rows are taken as one {unit} apart.")
        elif stamps.are_dates:
            before = "one interval before " * self._has_sums
            whose = "of all" if self.model.varies else "of each replicate"
            self.notes.append(f"The model starts {before or 'on '}the first date {whose}.")
        self.notes += [stamps.note] if stamps and stamps.note else []

    def _without_margins(self) -> list[Row]:
        """Without a row of units under the header, or totals and remarks at the foot."""
        rows = list(self.sheet.rows)

        def has_numbers(row: Row) -> bool:
            cells = (row.cells[k] for k in (*self.observed, self.time) if k is not None)
            return any(re.match(r"['+−-]?[.,]?\d", cell) for cell in cells)

        def is_margin(row: Row) -> bool:
            is_total = any(cell.lower().rstrip(":") in SUMMARIES for cell in row.cells)
            return is_total or (not has_numbers(row) and any(map(str.isalpha, "".join(row.cells))))

        if rows and not has_numbers(rows[0]) and not self._is_blank(rows[0]):
            rows.pop(0)
        while rows and is_margin(rows[-1]):
            self.notes.append(
                f'The last row, "{shortened(" ".join(rows.pop().cells).strip())}", is left out.'
            )
        if all(map(self._is_blank, rows)):
            raise ModelError("there are no numbers under its header. Add the data.")
        return [
            row for row in rows if self.time is None or not self._is_blank(row) or self._has_sums
        ]

    @property
    def _has_sums(self) -> bool:
        return any(each.is_sum for each in self.observation.columns.values())

    def _is_blank(self, row: Row) -> bool:
        return all(row.cells[column].lower() in BLANKS for column in self.observed)

    def _times(self, rows: list[Row], stamps: Stamps | None) -> tuple[Array, float | None]:
        """With the origin of dates. What is summed needs an interval before the first row too."""
        times = np.array([stamps.by_line[row.line] for row in rows] if stamps else range(len(rows)))
        if stamps and not stamps.are_dates:
            return times, None
        first, second, *_ = (*np.unique(times), times.max() + 1)
        origin = float(first - (second - first) * self._has_sums)
        return times - origin, origin if stamps else None

    def _check_times(self, times: Array, lines: Array) -> None:
        if times[0] < 0:
            raise ModelError(f"line {lines[0]}: its time is before the start. Count time from 0.")
        for row in np.flatnonzero(np.abs(times - np.rint(times)) > 1e-9)[: self.model.discrete]:
            raise ModelError(
                f"line {lines[row]}: its time is not a whole step of the model. Round it."
            )
        if self.model.discrete and times[-1] > MOST_STEPS:
            raise ModelError(
                f"line {lines[-1]}: its time is past the limit of {MOST_STEPS:,} steps. Correct it."
            )
        spans = np.diff(times, prepend=0)
        for row in np.flatnonzero(spans > 1.5 * np.median(spans))[: self._has_sums]:
            self.notes.append(
                f"The sum on line {lines[row]} is over a longer time than most, {spans[row]:g}. "
                "If a row is missing before it, add that row with an empty cell."
            )
        is_in_turn = self.observation.noise == "drift" or self._has_sums
        for row in np.flatnonzero(np.diff(times) == 0)[:is_in_turn]:
            raise ModelError(
                f"line {lines[row + 1]}: line {lines[row]} has the same time. Remove one, or tell "
                'them apart in a column "replicate".'
            )

    def _values(self, row: Row) -> list[float]:
        values = []
        for name, column in self.columns.items():
            value = np.nan if column is None else self._number(row.cells[column], row.line, name)
            if fault := _fault(value, self.observation.noise):
                raise ModelError(f"line {row.line}, {shortened(name)}: {value:g} {fault}")
            values.append(value)
        return values

    def _number(self, cell: str, line: int, name: str) -> float:
        with located(f"line {line}, {shortened(name)}"):
            if (value := number(cell, self.mark)) is not None and abs(value) > 1e100:
                raise ModelError("the number is past the limit of 1e100. Rescale the units.")
        return np.nan if value is None else float(value)


def _unit(name: str) -> str:
    return name.strip().lower().removesuffix("s")


def _fault(value: float, noise: str) -> str:
    if value < 0 and noise != "normal":
        return "is negative. Correct it, or leave the cell empty if it is missing."
    if value == 0 and noise == "lognormal":
        return "has no logarithm. Leave the cell empty, or choose another noise."
    if value % 1 > 0 and noise in ("multinomial", "poisson", "negative-binomial"):
        return f'is not a whole number, as {noise} needs. Give counts, or use noise = "normal".'
    return ""
