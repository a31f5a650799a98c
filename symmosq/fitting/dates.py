"""A column of dates, as days."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta

from symmosq.errors import ModelError, shortened

_IN_FIGURES = re.compile(r"(\d{1,2})([-/. ])(\d{1,2})\2(\d{4}|\d\d)(?:[ T](.+))?")
_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d{1,2}(?:[-/.]\d{1,2}(?:[ T].+)?)?|(?:19|20)\d{6}")
_WEEK = re.compile(r"(\d{4})-?W(\d{1,2})", re.IGNORECASE)
_WITH_A_MONTH = re.compile(r"(?=.*[A-Za-z]{3})(?=.*\d\d).*")


def looks_like_a_date(cell: str) -> bool:
    is_number = re.fullmatch(r"\d{4}\.\d+", cell)
    forms = (_IN_FIGURES, _YEAR_FIRST, _WEEK, _WITH_A_MONTH)
    return not is_number and any(form.fullmatch(cell) for form in forms)


def days_of(cells: Mapping[int, str]) -> dict[int, float]:
    """By line, from a common origin. Day and month are told apart by the column as a whole."""
    readings = [
        {line: _moment(cell, first) for line, cell in cells.items()} for first in (True, False)
    ]
    whole = [each for each in readings if None not in each.values()]
    if not whole:
        worse = min(readings, key=lambda each: list(each.values()).count(None))
        line = next(line for line, moment in worse.items() if moment is None)
        raise ModelError(
            f"line {line}: {shortened(cells[line])!r} is not a date like the others. Write dates "
            "as 2024-03-31."
        )
    for line in (line for line in cells if whole[0][line] != whole[-1][line]):
        raise ModelError(
            f"line {line}: in {cells[line]!r} either number could be the day or the month. Write "
            "dates as 2024-03-31."
        )
    return {line: (m - datetime(2000, 1, 1)) / timedelta(1) for line, m in whole[0].items() if m}


def _moment(cell: str, day_first: bool) -> datetime | None:
    from dateutil.parser import parse

    with suppress(ValueError, OverflowError):
        if week := _WEEK.fullmatch(cell):
            cell = date.fromisocalendar(int(week[1]), int(week[2]), 1).isoformat()
        elif figures := _IN_FIGURES.fullmatch(cell):
            day, month = (figures[1], figures[3]) if day_first else (figures[3], figures[1])
            year = int(figures[4]) + (
                0 if len(figures[4]) == 4 else 1900 + 100 * (figures[4] < "69")
            )
            cell = f"{date(year, int(month), int(day))} {figures[5] or ''}"
        elif not looks_like_a_date(cell):
            return None
        # A date with no year would take that of the default.
        one, other = (parse(cell, default=datetime(year, 1, 1)) for year in (2000, 2004))
        if one == other:
            moment: datetime = one - (one.utcoffset() or timedelta())
            return moment.replace(tzinfo=None)
    return None
