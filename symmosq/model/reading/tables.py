"""Typed access to the tables of a model file, with errors that say what was expected."""

import numbers
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np
import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.spelling import plain
from symmosq.expressions.syntax import is_name
from symmosq.expressions.text import text

Table = Mapping[str, Any]


@contextmanager
def under(place: str) -> Iterator[None]:
    """`located`, for one value or a table: `fitness: ...`, but `fitness "T/T": ...`."""
    try:
        yield
    except ModelError as error:
        names_key = re.match(r'("[^"]*"|\w+)( \S+)?: ', str(error))
        raise ModelError(f"{place}{' ' if names_key else ': '}{error}") from None


def as_data(value: Any, depth: int = 0) -> Any:
    """A deep copy of tables built in Python, with SymPy expressions as the text that they mean."""
    if depth > limits.NESTING:
        raise ModelError(f"the tables are nested deeper than the limit of {limits.NESTING}.")
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(as_data(key)): as_data(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_data(item, depth + 1) for item in value]
    if isinstance(value, sp.Basic):
        return "inf" if value == sp.oo else "-inf" if value == -sp.oo else text(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def mapping(value: Any) -> Table:
    if not isinstance(value, Mapping):
        raise expected("a table, such as { name = 1 }", value)
    _check_length(value)
    return value


def keyed(value: Any, known: Collection[str], required: Collection[str] = ()) -> Table:
    """A table with a fixed set of keys, which may be written in any case."""
    found: dict[str, Any] = {}
    for written, item in mapping(value).items():
        key = written.strip().lower()
        if key not in known:
            raise unknown("key", written, known)
        if key in found:
            raise ModelError(f"'{key}' is given twice. Remove one.")
        found[key] = item
    for key in required:
        if key not in found:
            raise ModelError(f"'{key}' is missing. Add it.")
    return found


def several(value: Any) -> list[Any]:
    """One item or a list of them, as a list."""
    listed = value if isinstance(value, list) else [value]
    _check_length(listed)
    return listed


def words(value: Any) -> list[str]:
    if not isinstance(value, list) or not value:
        raise expected('a list of names, such as ["a", "b"]', value)
    return [
        plain(str(item) if type(item) is int else string(item)).strip() for item in several(value)
    ]


def string(value: Any) -> str:
    if not isinstance(value, str):
        raise expected("text in quotes", value)
    return value


def prose(table: Table, key: str, default: str = "") -> str:
    """A title or a description, on one line and without control characters."""
    with located(key):
        written = string(table.get(key, default))
    return " ".join("".join(c if c.isprintable() else " " for c in written).split())


def option(table: Table, key: str, known: tuple[str, ...]) -> str:
    """One of the `known` words, the first by default."""
    with located(key):
        written = plain(string(table.get(key, known[0]))).strip()
        for word in known:
            if word.lower() == written.lower():
                return word
        raise unknown("value", written, known)


def flag(table: Table, key: str) -> bool:
    written = str(value := table.get(key, False)).lower()
    if written not in ("true", "false"):
        with located(key):
            raise expected("true or false", value)
    return written == "true"


def formula(value: Any) -> str:
    """A number or a string, as the text of an expression."""
    if isinstance(value, bool) or not isinstance(value, str | Decimal | numbers.Real):
        raise expected("a number, or a formula in quotes", value)
    if isinstance(value, int) and value.bit_length() > 1000:
        raise ModelError("the number is past the limit of 1e±300. Rescale the units.")
    written = str(value)
    if written.lower().lstrip("+-") in ("inf", "infinity", "nan") and not isinstance(value, str):
        raise expected("a finite number", value)
    return written


def name(written: str) -> str:
    """A name that the user has chosen for a parameter or a state."""
    chosen = plain(written).strip()
    if not is_name(chosen) or "." in chosen or len(chosen) > 100:
        raise ModelError(
            f"{shortened(written)!r} cannot be a name. Use up to 100 letters, digits and _, "
            "starting with a letter."
        )
    return chosen


def _check_length(entries: Collection[Any]) -> None:
    if len(entries) > limits.ENTRIES:
        raise ModelError(
            f"there are {len(entries):,} entries, and the limit is {limits.ENTRIES:,}. Use fewer."
        )


def expected(what: str, value: Any) -> ModelError:
    came = "a table" if isinstance(value, Mapping) else "a list" if isinstance(value, list) else ""
    return ModelError(f"expected {what}, but found {came or repr(shortened(str(value)))}.")


def heading(name: str) -> str:
    """As it is typed in a file."""
    return f"[[{name}]]" if name in ("flow", "patch", "release") else f"[{name}]"
