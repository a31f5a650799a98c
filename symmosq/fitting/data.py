"""The observations: which columns mean what, the replicates, and their times."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np

from symmosq import limits
from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.programs import Array
from symmosq.fitting.dates import days_of, looks_like_a_date
from symmosq.fitting.sheets import sheets_of, sources_of
from symmosq.model.model import Model
from symmosq.model.parts import Observation
from symmosq.model.reading.observe import IN_CLASSES
from symmosq.model.reading.spreadsheet import BLANKS, SUMMARIES, Row, Sheet, heading, number

TIMES = ("t", "time", "day", "week", "generation")
REPLICATES = ("replicate", "cage", "run")
DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}


@dataclass(frozen=True, eq=False)
class Series:
    """One replicate, in order of time. `values` go by row and column, and are NaN if missing."""

    name: str
    source: str
    lines: Array
    times: Array
    values: Array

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
    return series, list(notes)


def _has(names: list[str], many: Any, cells: list[str]) -> bool:
    heads = {heading(cell).lower() for cell in cells} | {cell.lower() for cell in cells}
    return bool(many(name.lower() in heads for name in names))


class _Reader:
    def __init__(self, sheet: Sheet, model: Model, observation: Observation) -> None:
        self.sheet, self.model, self.observation, self.notes = (
            sheet,
            model,
            observation,
            list[str](),
        )
        self.columns = {name: self._column(name) for name in observation.columns}
        self.observed = [column for column in self.columns.values() if column is not None]
        self.replicate = self._first_of(REPLICATES)
        self.time = self._first_of(self._time_names())
        self.mark = sheet.decimal_mark([*self.observed, *{self.time} - {None}])  # type: ignore[list-item]

    def series(self, source: str) -> Iterator[Series]:
        self._check_columns()
        groups: dict[str, list[Row]] = {}
        label = ""
        for row in self._without_margins():
            label = "" if self.replicate is None else row.cells[self.replicate] or label
            groups.setdefault(label, []).append(row)
        stamps = self._stamps([row for rows in groups.values() for row in rows])
        self._note_ignored()
        for label, rows in groups.items():
            times, values = self._times(rows, stamps), np.array(list(map(self._values, rows)))
            order = np.argsort(times, kind="stable")
            lines = np.array([row.line for row in rows])[order]
            self._check_times(times[order], lines)
            name = " ".join(filter(None, (PurePath(source).name, label)))
            yield Series(name, source, lines, times[order], values[order])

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

    def _first_of(self, names: tuple[str, ...]) -> int | None:
        heads = [_unit(heading(cell)) for cell in self.sheet.header]
        found = (k for name in names for k, head in enumerate(heads) if head == name)
        return next((column for column in found if column not in self.observed), None)

    def _time_names(self) -> tuple[str, ...]:
        """Generations are not told by the calendar."""
        unit = _unit(self.model.time_unit)
        if self._has_generations:
            return ("generation", "t", "time")
        return (*[unit] * (unit in DAYS), *TIMES[:-1], "date", *DAYS, "generation")

    @property
    def _has_generations(self) -> bool:
        return self.model.discrete and _unit(self.model.time_unit) not in DAYS

    def _check_columns(self) -> None:
        for name in (name for name, column in self.columns.items() if column is None):
            if self.observation.noise in IN_CLASSES:
                raise ModelError(f'there is no column "{shortened(name)}". Add it, even as zeros.')
            self.notes.append(f'Some of the data have no column "{shortened(name)}".')

    def _note_ignored(self) -> None:
        used = {*self.observed, self.time, self.replicate}
        for column, cell in enumerate(self.sheet.header):
            if cell and column not in used:
                self.notes.append(f'The column "{shortened(cell)}" is ignored.')
        if self.time is None:
            unit = self.model.time_unit or "unit of time"
            self.notes.append(f"With no column of times, the rows are taken as one {unit} apart.")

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

    def _stamps(self, rows: list[Row]) -> tuple[Mapping[int, float], bool]:
        """Each line's time in the model's unit, and whether that is from the model's start."""
        if self.time is None:
            return {}, False
        cells, head = {row.line: row.cells[self.time] for row in rows}, self.sheet.header[self.time]
        for line in (line for line, cell in cells.items() if cell.lower() in BLANKS):
            raise ModelError(f"line {line}: its {shortened(head)} is missing. Fill it in.")
        is_dates = any(map(looks_like_a_date, cells.values()))
        if is_dates and self._has_generations:
            self.time = None
            return {}, False
        stamps = (
            days_of(cells) if is_dates else {k: self._number(c, k, head) for k, c in cells.items()}
        )
        is_dates |= _unit(heading(head)) == "date"
        words = (_unit(word) for word in re.findall(r"\w+", head))
        own = "day" if is_dates else next((word for word in words if word in DAYS), "")
        unit = _unit(self.model.time_unit)
        if is_dates:
            origin = "one interval before the first" if self._has_sums else "the first"
            self.notes.append(
                f"Dates are counted in {unit if unit in DAYS else 'day'}s, from {origin}."
            )
        elif own and unit in DAYS and own != unit:
            self.notes.append(f"The data's {own}s are turned into the model's {unit}s.")
        scale = DAYS[own] / DAYS[unit] if own and unit in DAYS else 1.0
        return {line: scale * stamp for line, stamp in stamps.items()}, not is_dates

    def _times(self, rows: list[Row], stamps: tuple[Mapping[int, float], bool]) -> Array:
        """What is summed needs an interval before the first row too."""
        by_line, is_from_start = stamps
        times = np.array([by_line.get(row.line, k) for k, row in enumerate(rows)], float)
        if is_from_start:
            return times
        first, second, *_ = (*np.unique(times), times.max() + 1)
        return np.asarray(times - first + (second - first) * self._has_sums)

    def _check_times(self, times: Array, lines: Array) -> None:
        if times[0] < 0:
            raise ModelError(f"line {lines[0]}: its time is before the start. Count time from 0.")
        for row in np.flatnonzero(np.abs(times - np.rint(times)) > 1e-9)[: self.model.discrete]:
            raise ModelError(
                f"line {lines[row]}: its time is not a whole step of the model. Round it."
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
