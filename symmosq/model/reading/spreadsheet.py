"""A table of text as spreadsheets save it: any separator, a title above it, any decimal mark."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from symmosq.errors import ModelError, shortened
from symmosq.expressions.spelling import plain

SEPARATORS = (",", ";", "\t", "|", " ")
BLANKS = ("", "-", "na", "n/a", "#n/a", "nan", "null", "none")
SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")  # rows at the foot
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:\{0}\d{{3}})+"
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?")


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]  # as many as the header has


@dataclass(frozen=True)
class Sheet:
    header: tuple[str, ...]
    rows: tuple[Row, ...]
    separator: str

    def decimal_mark(self, columns: Iterable[int]) -> str | None:
        """That of these columns, or None if no cell shows it."""
        cells = {_bare(row.cells[column]) for column in columns for row in self.rows}
        marks = {mark for cell in cells if (mark := _mark_in(cell))}
        return marks.pop() if len(marks) == 1 else "." if self.separator == "," else None


def read_sheet(text: str, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """From the first row that is a header, under the separator that gives it the most columns."""
    found = (sheet for separator in SEPARATORS if (sheet := _below(text, separator, is_header)))
    ranked = sorted(found, key=lambda s: (s[0] == " ", -sum(map(bool, s[1]))))
    if not ranked:
        return None
    separator, header, rows = ranked[0]
    width = len(header)
    for line, cells in rows:
        if any(cells[width:]):
            raise ModelError(
                f"line {line}: it has more cells than the header's {width}. Put a cell with "
                f"{separator!r} in it between quotes."
            )
    padded = (Row(line, (*cells, *[""] * width)[:width]) for line, cells in rows)
    return Sheet(tuple(header), tuple(padded), separator)


def heading(cell: str) -> str:
    """Without a unit in brackets, or the # of a commented header."""
    return re.sub(r"\s*[(\[].*[)\]]$", "", plain(cell).lstrip("# ")).strip()


def number(cell: str, mark: str | None) -> Fraction | None:
    """None for a blank. `mark` is the sheet's decimal mark, if that is known."""
    bare = _bare(cell)
    if bare.lower() in BLANKS:
        return None
    own = _mark_in(bare) or mark
    if own is None and re.search(r"[.,]", bare) and re.fullmatch(r"[+-]?[\d.,]+%?", bare):
        raise ModelError(
            f"in {cell!r} the mark could part thousands or decimals. Write it as "
            f"{re.sub('[.,]', '', bare)} or as {bare.replace(',', '.')}0."
        )
    digits, thousands = bare.removesuffix("%"), "." if own == "," else ","
    if re.fullmatch(_GROUPED.format(thousands) + rf"(?:\{own or '.'}\d*)?", digits):
        digits = digits.replace(thousands, "")
    if not _NUMBER.fullmatch(digits := digits.replace(own or ".", ".")):
        raise ModelError(f"{shortened(cell)!r} is not a number. Correct it, or leave it empty.")
    return Fraction(digits) / (100 if bare.endswith("%") else 1)


def _bare(cell: str) -> str:
    """Without the spaces and apostrophes that group digits."""
    cell = unicodedata.normalize("NFKC", cell).strip().lstrip("'").replace("−", "-")
    return re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d)|%)", "", cell)


def _mark_in(cell: str) -> str | None:
    """The decimal mark that one cell shows. 1,234 shows none, and 1,234,567 shows the point."""
    if not re.fullmatch(r"[+-]?[\d.,]+(?:[eE][+-]?\d+)?%?", cell):
        return None
    if not (marks := re.findall("[.,]", cell)):
        return None
    if re.fullmatch(_GROUPED.format(marks[0]) + "%?", cell):
        return None if len(marks) == 1 else ",."[marks[0] == ","]
    return str(marks[-1])


def _below(
    text: str, separator: str, is_header: Callable[[list[str]], bool]
) -> tuple[str, list[str], list[tuple[int, list[str]]]] | None:
    rows = _rows(text, separator)
    header = next((cells for _, cells in rows if is_header(cells)), None)
    if header is None:
        return None
    return separator, header, [(line, cells) for line, cells in rows if cells != header]


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [_printable(cell) for cell in cells]
            if any(cells) and not (cells[0].startswith(("#", "```")) and not any(cells[1:])):
                yield reader.line_num, cells
    except csv.Error:
        raise ModelError(f"line {reader.line_num}: a quote is never closed. Close it.") from None


def _printable(cell: str) -> str:
    kept = (c for c in re.sub(r"\x1b\[[\d;]*m", "", cell) if c.isprintable() or c.isspace())
    return " ".join("".join(kept).split())
