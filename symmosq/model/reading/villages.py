"""[patches] file: a row for each village, with its place, its parameters and its start."""

import re
import warnings
from collections.abc import Collection, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, ModelWarning, located, shortened, unknown
from symmosq.expressions.meaning import resolve
from symmosq.expressions.spelling import plain
from symmosq.model.landscape import Patch
from symmosq.model.parts import PerState
from symmosq.model.reading import tables
from symmosq.model.reading.encoding import decoded
from symmosq.model.reading.file import read_bytes
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope
from symmosq.model.reading.spreadsheet import SUMMARIES, Row, Sheet, heading, number, read_sheet

NAMES = ("name", "village", "patch", "site", "id")
AXES = {
    "x": "x",
    "y": "y",
    **dict.fromkeys(("lat", "latitude"), "latitude"),
    **dict.fromkeys(("lon", "long", "lng", "longitude"), "longitude"),
}


def with_villages(file: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    """The tables with the CSV's text inside them, so that it goes wherever the model does."""
    key = next((key for key in file if key.strip().lower() == "patches"), "")
    if not isinstance(table := file.get(key), Mapping):
        return file
    own = {name.strip().lower(): value for name, value in table.items()}
    if "file" not in own or "text" in own:
        return file
    with located("[patches] file"):
        path = folder / (name := tables.string(own["file"])).replace("\\", "/")
    with located(f'[patches] file "{shortened(name)}"'):
        if "\0" in name or not path.is_file():
            raise ModelError("there is no such file. Give its path from the model file's folder.")
        text = decoded(read_bytes(path, limits.SHEET_BYTES))
    return {**file, key: {**table, "text": text}}


def read_villages(text: str, keys: Keys, scope: Scope) -> tuple[list[Patch], bool]:
    """The patches, and whether their places are on the globe."""
    sheet = read_sheet(text, lambda cells: any(heading(cell).lower() in NAMES for cell in cells))
    if sheet is None or not sheet.rows:
        raise ModelError('it needs a header with a column "name", and a row for each village.')
    if len(sheet.rows) > limits.PATCHES:
        raise ModelError(
            f"it has {len(sheet.rows):,} rows, and the limit is {limits.PATCHES:,}. Use fewer."
        )
    lowered = [heading(cell).lower() for cell in sheet.header]
    naming = lowered.index(next(name for name in NAMES if name in lowered))
    axes, parameters, starts = _columns(sheet, naming, keys, scope)
    mark = sheet.decimal_mark([*axes.values(), *parameters, *starts])
    order = axes_in(axes)

    def patch(cells: tuple[str, ...]) -> Patch:
        def cell(column: int) -> Fraction | None:
            with located(sheet.header[column]):
                return number(cells[column], mark)

        values = {s: _exact(v) for k, s in parameters.items() if (v := cell(k)) is not None}
        amounts = [
            (_exact(v), shares) for k, shares in starts.items() if (v := cell(k)) is not None
        ]
        initial = {state: v * share for v, shares in amounts for state, share in shares.items()}
        return Patch(cells[naming], values, initial, place=place({a: cell(axes[a]) for a in order}))

    patches, lines = [], dict[str, int]()
    for row in _without_margins(sheet, naming):
        if not (name := row.cells[naming]):
            raise ModelError(f"line {row.line}: the village has no name. Give it one.")
        with located(f'line {row.line}, "{shortened(name)}"', ": "):
            if lines.setdefault(name, row.line) != row.line:
                raise ModelError(f"it is on line {lines[name]} too. Remove or rename one.")
            patches.append(patch(row.cells))
    return patches, "latitude" in order


def _without_margins(sheet: Sheet, naming: int) -> list[Row]:
    """Without a row of units under the header, or one of totals at the foot."""
    first, *rows = sheet.rows
    is_units = not first.cells[naming] and not any(
        re.match(r"[+-]?\d+([.,]|$)", c) for c in first.cells
    )
    rows = [first] * (not is_units) + rows
    if len(rows) > 1 and (name := rows[-1].cells[naming]).lower().rstrip(":") in SUMMARIES:
        warnings.warn(
            f'[patches]: the last row, "{name}", is not a village, and is left out.',
            ModelWarning,
            2,
        )
        rows.pop()
    return rows or [first]


def axes_in(given: Collection[str]) -> tuple[str, ...]:
    """The pair of coordinates that is meant, if any is."""
    for pair in (("longitude", "latitude"), ("x", "y")):
        if missing := [axis for axis in pair if axis not in given]:
            if len(missing) == 1:
                raise ModelError(f"the coordinate {missing[0]} is missing. Add it.")
        else:
            return pair
    return ()


def place(coordinates: Mapping[str, Any]) -> tuple[float, float] | None:
    for axis, value in coordinates.items():
        if value is None:
            raise ModelError(f"its {axis} is missing. Fill it in.")
        if abs(value) > (most := {"latitude": 90, "longitude": 360}.get(axis, 1e100)):
            raise ModelError(f"its {axis} is past ±{most:g}. Give decimal degrees, or use x and y.")
    east, north = map(float, coordinates.values()) if coordinates else (None, None)
    return None if east is None or north is None else (east, north)


def _columns(
    sheet: Sheet, naming: int, keys: Keys, scope: Scope
) -> tuple[dict[str, int], dict[int, sp.Symbol], dict[int, PerState]]:
    """Those of the coordinates, of parameters, and of starts with each state's share."""
    known = dict.fromkeys(name for name, role in scope.roles.items() if role != "time")
    axes, parameters, starts, seen = {}, {}, {}, set[object]()
    # A model may have its own x. It is a coordinate if a y stands beside it that the model lacks.
    is_placed = any(h.lower() in ("x", "y") and h not in known for h in map(heading, sheet.header))
    for column, written in enumerate(sheet.header):
        head = heading(written)
        alike = [name for name in (*known, *_genotype_names(keys)) if name.lower() == head.lower()]
        is_own = head.lower() not in AXES or (head in known and not is_placed)
        name = resolve(head, known) or (alike[0] if len(alike) == 1 else head)
        with located(f'column "{shortened(written)}"'):
            if column == naming or not head:
                continue
            if not is_own:
                axes[name := AXES[head.lower()]] = column
            elif scope.roles.get(name) in ("a parameter", "a definition"):
                parameters[column] = settable(name, scope)
            elif _has_numbers(sheet, column) and (shares := _start(name, keys, scope)):
                starts[column] = shares
            else:
                _warn_if_numbers(sheet, column, known)
                continue
            if seen & (meant := {*starts.get(column, [name])}):
                raise ModelError("an earlier column gives the same. Remove one.")
            seen |= meant
    return axes, parameters, starts


def settable(name: str, scope: Scope) -> sp.Symbol:
    """The parameter that a patch may have its own value of."""
    key = resolve(plain(name).strip(), scope.roles)
    if key and scope.roles[key] == "a definition":
        raise ModelError(f"'{key}' is a formula, not a parameter. Set the parameters in it.")
    if not key or scope.roles[key] != "a parameter":
        raise unknown(
            "parameter", name, (n for n, role in scope.roles.items() if role == "a parameter")
        )
    return sp.Symbol(key)


def _genotype_names(keys: Keys) -> set[str]:
    """Those for both sexes, and the patterns of one locus."""
    labels = (keys.genome.label(g) for g in keys.genotypes.values() if keys.genome)
    both = {name[:-2] for name in keys.genotypes if name.endswith("_f")}
    return both | {part for label in labels for part in (label, label.removesuffix(" female"))}


def _start(name: str, keys: Keys, scope: Scope) -> PerState:
    """A heading with a / in it is meant as a genotype, so a slip there is refused."""
    try:
        return keys.amounts({name: 1}, scope.rate)
    except ModelError:
        if keys.genome and not keys.genome.locus_of.keys().isdisjoint(re.split(r"[/|\s]", name)):
            raise
        return {}


def _has_numbers(sheet: Sheet, column: int) -> bool:
    return any(re.match(r"['+−-]?[.,]?\d", row.cells[column]) for row in sheet.rows)


def _warn_if_numbers(sheet: Sheet, column: int, known: Collection[str]) -> None:
    if _has_numbers(sheet, column) and heading(sheet.header[column]).lower() not in NAMES:
        warnings.warn(
            f"[patches]: a column is ignored, as an {unknown('name', sheet.header[column], known)}",
            ModelWarning,
            stacklevel=2,
        )


def _exact(value: Fraction) -> sp.Rational:
    return sp.Rational(value.numerator, value.denominator)
