"""Which column of a sheet tells the time, and what that is in the model's unit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from symmosq.errors import ModelError, located, shortened
from symmosq.fitting.dates import days_of, looks_like_a_date
from symmosq.model.model import Model
from symmosq.model.reading.spreadsheet import BLANKS, Row, Sheet, heading, number

DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
SHORT = {"h": "hour", "hr": "hour", "d": "day", "wk": "week", "mo": "month", "yr": "year"}
SHORT |= {"gen": "generation", "rep": "replicate"}
SPREADSHEET_DAYS = (10_000, 100_000)  # as a spreadsheet numbers the dates of our times


@dataclass(frozen=True)
class Stamps:
    """Each line's time, in the model's unit. Dates count from no particular day."""

    by_line: dict[int, float]
    are_dates: bool = False
    note: str = ""


def word_of(name: str) -> str:
    """Days is day, and wk is week."""
    word = name.strip().lower().removesuffix(".").removesuffix("s")
    return SHORT.get(word, word)


def has_generations(model: Model) -> bool:
    return model.discrete and word_of(model.time_unit) not in DAYS


def time_column(sheet: Sheet, model: Model, taken: Collection[int | None]) -> int | None:
    """Generations are not told by the calendar. A week's number, or an hour, yields to a date."""
    free = {k: cell for k, cell in enumerate(sheet.header) if k not in taken}
    unit, is_dated = word_of(model.time_unit), {k: _has_dates(sheet.rows, k) for k in free}
    names: tuple[str, ...] = ("generation", "t", "time")
    if not has_generations(model):
        own = [unit] * (unit in DAYS)
        names = (*own, "t", "time", "day", "date", "week", "month", "year", "hour", "generation")
    exact = [k for name in names for k, cell in free.items() if word_of(heading(cell)) == name]
    among = [k for name in names if name != "t" for k, cell in free.items() if name in _words(cell)]
    if has_generations(model):
        return next((column for column in (*exact, *among) if not is_dated[column]), None)
    dates = [column for column in (*exact, *among) if is_dated[column]]
    counts = [k for k in exact[:1] if word_of(heading(free[k])) in ("t", "day")]
    return next(iter((*counts, *dates, *exact, *among)), None)


def stamps_of(
    sheet: Sheet, rows: Sequence[Row], column: int, model: Model, mark: str | None
) -> Stamps:
    cells, head = {row.line: row.cells[column] for row in rows}, sheet.header[column]
    for line in (line for line, cell in cells.items() if cell.lower() in BLANKS):
        raise ModelError(f"line {line}: its {shortened(head)} is missing. Fill it in.")
    are_dates, unit = _has_dates(rows, column), word_of(model.time_unit)
    stamps = (
        days_of(cells) if are_dates else {k: _number(c, k, head, mark) for k, c in cells.items()}
    )
    if not are_dates and (are_dates := "date" in _words(head)):
        _check_numbered_dates(stamps, cells)
    own = "day" if are_dates else next((word for word in _words(head) if word in DAYS), "")
    _check_no_larger_unit(sheet, rows, own if not are_dates else "")
    scale, note = DAYS[own] / DAYS[unit] if own and unit in DAYS else 1.0, ""
    if own and own != unit and not (own == "day" and not unit):
        becomes = (
            f"turned into the model's {unit}s" if unit in DAYS else "taken for its unit of time"
        )
        note = f"The data's {own}s are {becomes}."
    elif not own and heading(head) != head:
        note = f'The unit in "{shortened(head)}" is taken for the model\'s own.'
    return Stamps({line: scale * stamp for line, stamp in stamps.items()}, are_dates, note)


def _words(cell: str) -> list[str]:
    return [word_of(word) for word in re.findall(r"[^\W\d_]+", cell)]


def _has_dates(rows: Sequence[Row], column: int) -> bool:
    return any(looks_like_a_date(row.cells[column]) for row in rows[:50])


def _number(cell: str, line: int, head: str, mark: str | None) -> float:
    """Generations may be called G0, or F1."""
    with located(f"line {line}, {shortened(head)}"):
        value = number(re.sub(r"^[GFgf] ?(?=\d+$)", "", cell), mark)
        if value is None or abs(value) > 1e15:
            raise ModelError("it is past the limit of 1e15. Rescale the units.")
    return float(value)


def _check_numbered_dates(stamps: dict[int, float], cells: dict[int, str]) -> None:
    low, high = SPREADSHEET_DAYS
    for line in (line for line, day in stamps.items() if not (low < day < high or day < 1_500)):
        raise ModelError(f"line {line}: {cells[line]!r} is not a date. Write dates as 2024-03-31.")


def _check_no_larger_unit(sheet: Sheet, rows: Sequence[Row], own: str) -> None:
    """Weeks that stand beside years start again in each of them."""
    for column, cell in enumerate(sheet.header if own else ()):
        is_larger = DAYS.get(word_of(heading(cell)), 0) > DAYS[own]
        if is_larger and own != "day" and len({row.cells[column] for row in rows} - {""}) > 1:
            raise ModelError(
                f'the {own}s may start again with each "{shortened(cell)}". Give one column of '
                f"dates, or count the {own}s from the start and remove the other."
            )
