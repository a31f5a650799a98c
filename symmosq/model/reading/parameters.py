"""[parameters]: values, ranges and descriptions."""

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symmosq.errors import ModelError, ModelWarning, located, shortened
from symmosq.expressions.meaning import CONSTANTS, resolve
from symmosq.expressions.spelling import GREEK, plain
from symmosq.expressions.syntax import read
from symmosq.expressions.text import text
from symmosq.model.parts import Parameter
from symmosq.model.reading import tables
from symmosq.model.reading.scope import constant

KEYS = ("value", "min", "max", "about", "unit", "latex")
_ACCENTS = ("hat", "bar", "tilde", "dot", "mathrm", "mathit", "mathbf", "mathcal", "text")
_COMMANDS = {
    *GREEK.values(),
    *("varepsilon", "vartheta", "varphi", "varrho", "varsigma", "ell", "infty", "prime", "star"),
    "ast",
    *_ACCENTS,
}
_LONGEST_LATEX = 200


@dataclass(frozen=True)
class Parameters:
    free: Mapping[sp.Symbol, Parameter]
    fixed: Mapping[sp.Symbol, Parameter]
    other_changes: tables.Table  # what was set, and is no parameter


def read_parameters(table: tables.Table) -> tuple[dict[str, Parameter], tables.Table]:
    """The parameters, and the entries that are really definitions."""
    parameters: dict[str, Parameter] = {}
    derived: dict[str, Any] = {}
    for written, entry in table.items():
        with located(f"[parameters] {shortened(written)}"):
            if (name := tables.name(written)) in parameters or name in derived:
                raise ModelError("it is given twice. Remove one.")
            if is_derived(entry):
                derived[name] = entry
            else:
                parameters[name] = _parameter(name, _as_table(entry))
    return parameters, derived


def with_values(
    parameters: Mapping[str, Parameter], changes: tables.Table, fixed: Collection[str]
) -> Parameters:
    """The parameters as `set` and `fix` leave them."""

    def key(written: str) -> str:  # lambda_ is how Python must spell lambda
        name = plain(written)
        return resolve(name, parameters) or resolve(name.removesuffix("_"), parameters) or written

    changed = {key(name): tables.as_data(value) for name, value in changes.items()}
    every = dict(parameters)
    for name in [name for name in parameters if name in changed]:
        with located(f"[parameters] {name}"):
            every[name] = _in_range(replace(every[name], value=constant(changed.pop(name))))
    numbers = {key(name) for name in fixed}
    return Parameters(
        free={each.symbol: each for name, each in every.items() if name not in numbers},
        fixed={each.symbol: each for name, each in every.items() if name in numbers},
        other_changes=changed,
    )


def is_derived(entry: Any) -> bool:
    """Whether an entry is a formula of other names, and so a definition in all but place."""
    value = _as_table(entry)["value"]
    return isinstance(value, str) and any(
        resolve(name, CONSTANTS) is None for name in read(value).names()
    )


def _as_table(entry: Any) -> tables.Table:
    return tables.keyed(entry if isinstance(entry, Mapping) else {"value": entry}, KEYS, ["value"])


def _parameter(name: str, table: tables.Table) -> Parameter:
    low, high = _bound(table, "min", sp.S.Zero), _bound(table, "max", sp.oo)
    value = constant(table["value"])
    if low >= high:
        raise ModelError(f"min = {text(low)} is not below max = {text(high)}. Widen the range.")
    about, unit = (tables.prose(table, key) for key in ("about", "unit"))
    with located("latex"):
        latex = _symbol_only(tables.string(table.get("latex", "")))
    if _is_unfinished(latex):
        warnings.warn(
            f"[parameters] {name}: latex: {latex!r} is unfinished, so the name is used. Give each "
            "accent, _ and ^ something to act on: '\\hat{c}_v'.",
            ModelWarning,
            stacklevel=2,
        )
        latex = ""
    return _in_range(Parameter(sp.Symbol(name), value, low, high, about, unit, latex))


def _in_range(parameter: Parameter) -> Parameter:
    low, value, high = parameter.min, parameter.value, parameter.max
    if not low <= value <= high:
        key, side, limit = ("min", "below", low) if value < low else ("max", "above", high)
        raise ModelError(
            f"the value {text(value)} is out of range: it is {side} {key} = {text(limit)}. "
            f"Change the value, or give the parameter another {key}."
        )
    return parameter


def _bound(table: tables.Table, key: str, default: sp.Expr) -> sp.Expr:
    if key not in table:
        return default
    written = plain(str(table[key])).strip().lower()
    if written.lstrip("+-") in ("inf", "infinity", "∞"):
        return -sp.oo if written.startswith("-") else sp.oo
    with located(key):
        return constant(table[key])


def _symbol_only(latex: str) -> str:
    """TeX is a programming language, so only what draws a symbol may pass into a document."""
    latex = latex.strip("$ ")
    bare = re.sub(r"\\([A-Za-z]+)", lambda c: "x" if c[1] in _COMMANDS else "\\", latex)
    # A control character stays, and is refused: in double quotes, \theta begins with a tab.
    flat = bare.replace(" ", "") if len(bare) <= _LONGEST_LATEX else ""
    while (smaller := re.sub(r"\{[A-Za-z0-9,*+-]+([_^][A-Za-z0-9*])*\}", "x", flat)) != flat:
        flat = smaller
    if latex and not re.fullmatch(r"[A-Za-z0-9]+(_\w(\^[\w*])?|\^[\w*](_\w)?)?'*", flat, re.ASCII):
        raise ModelError(
            f"{shortened(latex)!r} is not a plain symbol. Use letters, Greek letters, "
            "accents, _ and ^, in single quotes: '\\hat{c}_v'."
        )
    return latex


def _is_unfinished(latex: str) -> bool:
    """Whether it looks like a symbol, but TeX would stop at it."""
    accent = rf"\\(?:{'|'.join(_ACCENTS)})(?![A-Za-z])"
    slips = (
        rf"(?:{accent}|[_^])\s*(?:$|[_^'}}]|{accent})",  # nothing to act on, or not in braces
        r"\^(?:[^{}]*|\{.*\})'",  # a prime is a second superscript
        r"\\text\s*(?:\\|\{[^}]*[\\_^])",  # mathematics inside text
        r"\{[^{}]*([_^])[^{}]\1",  # a second script of one kind
    )
    return any(re.search(slip, latex) for slip in slips)
