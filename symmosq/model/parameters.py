"""[parameters]: values, ranges and descriptions."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp

from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.meaning import CONSTANTS, resolve
from symmosq.expressions.spelling import GREEK
from symmosq.expressions.syntax import read
from symmosq.expressions.text import text
from symmosq.model import tables
from symmosq.model.parts import Parameter
from symmosq.model.scope import constant

KEYS = ("value", "min", "max", "about", "unit", "latex")
_COMMANDS = {
    *GREEK.values(),
    *("varepsilon", "vartheta", "varphi", "varrho", "varsigma", "ell", "infty", "prime", "star"),
    *("hat", "bar", "tilde", "dot", "mathrm", "mathit", "mathbf", "mathcal", "text", "ast"),
}


def read_parameter(name: str, entry: Any, changed: Any = None) -> Parameter:
    table = tables.keyed(entry if isinstance(entry, Mapping) else {"value": entry}, KEYS, ["value"])
    low, high = _bound(table, "min", sp.S.Zero), _bound(table, "max", sp.oo)
    value = constant(table["value"] if changed is None else changed)
    if low >= high:
        raise ModelError(f"min = {text(low)} is not below max = {text(high)}. Widen the range.")
    if not low <= value <= high:
        key, side, limit = ("min", "below", low) if value < low else ("max", "above", high)
        raise ModelError(
            f"the value {text(value)} is out of range: it is {side} {key} = {text(limit)}. "
            f"Change the value, or give the parameter another {key}."
        )
    about, unit, latex = (tables.prose(table, key) for key in ("about", "unit", "latex"))
    return Parameter(sp.Symbol(name), value, low, high, about, unit, _symbol_only(latex))


def is_derived(entry: Any) -> bool:
    """Whether an entry is a formula of other names, and so a definition in all but place."""
    return isinstance(entry, str) and any(
        resolve(name, CONSTANTS) is None for name in read(entry).names()
    )


def _bound(table: tables.Table, key: str, default: sp.Expr) -> sp.Expr:
    if key not in table:
        return default
    written = str(table[key]).strip().lower()
    if written.lstrip("+-") in ("inf", "infinity"):
        return -sp.oo if written.startswith("-") else sp.oo
    with located(key):
        return constant(table[key])


def _symbol_only(latex: str) -> str:
    """TeX is a programming language, so only what draws a symbol may pass into a document."""
    latex = latex.strip("$")
    bare = re.sub(r"\\([A-Za-z]+)", lambda c: "x" if c[1] in _COMMANDS else "\\", latex)
    flat = re.sub(r"\s", "", bare)
    while (smaller := re.sub(r"\{[A-Za-z0-9,*+-]+([_^][A-Za-z0-9*])*\}", "x", flat)) != flat:
        flat = smaller
    if latex and not re.fullmatch(r"[A-Za-z0-9]+(_\w(\^[\w*])?|\^[\w*](_\w)?)?'*", flat, re.ASCII):
        raise ModelError(
            f"latex: {shortened(latex)!r} is not a plain symbol. Use letters, Greek letters, "
            "accents, _ and ^, in single quotes: '\\hat{c}_v'."
        )
    return latex
