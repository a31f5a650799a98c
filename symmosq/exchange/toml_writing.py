"""A model as a model file, with its current values, for the user to edit."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import tomlkit

from symmosq.expressions.text import text
from symmosq.model.model import Model
from symmosq.model.reading.layout import HEADING, KEYS
from symmosq.model.reading.parameters import is_derived
from symmosq.model.reading.tables import as_data

_USUAL = {"min": "0", "max": "inf", "about": "", "unit": "", "latex": ""}
_NUMBERS = ("parameters", "flow", "initial", "release")  # where "0.5" may as well be 0.5


def current_tables(model: Model) -> dict[str, Any]:
    """The model's own tables, with whatever `set` and `fix` have changed."""
    tables = {key.strip().lower(): value for key, value in model.source.tables.items()}
    derived = {k: entry for k, entry in tables.get("parameters", {}).items() if is_derived(entry)}
    numbers = {symbol.name: text(each.value) for symbol, each in model.fixed.items()}
    parameters = {
        symbol.name: {key: value for key, value in vars(each).items() if key != "symbol"}
        for symbol, each in model.parameters.items()
    }
    return tables | {
        "title": model.title,
        "parameters": as_data(parameters),
        "definitions": {**numbers, **derived, **tables.get("definitions", {})},
        "initial": as_data({s: v for s, v in model.initial.items() if s not in model.resting}),
    }


def toml_text(model: Model) -> str:
    tables = current_tables(model)
    tables["parameters"] = {name: _brief(each) for name, each in tables["parameters"].items()}
    document = tomlkit.document()
    for key in (key for key in KEYS if tables.get(key)):
        value = _with_numbers(tables[key]) if key in _NUMBERS else tables[key]
        document[key] = _inline(value) if key in HEADING else _section(value)
    return tomlkit.dumps(document)


def _brief(parameter: Mapping[str, str]) -> Any:
    unusual = {key: value for key, value in parameter.items() if value != _USUAL.get(key)}
    return unusual if len(unusual) > 1 else unusual["value"]


def _with_numbers(value: Any) -> Any:
    if isinstance(value, list):
        return [*map(_with_numbers, value)]
    if isinstance(value, Mapping):
        prose = ("about", "unit", "latex")
        return {key: item if key in prose else _with_numbers(item) for key, item in value.items()}
    try:
        return (
            number if (number := Decimal(value)).is_finite() and isinstance(value, str) else value
        )
    except (ArithmeticError, TypeError):
        return value


def _section(value: Any) -> Any:
    """A [table], or a list of them as [[tables]]."""
    if isinstance(value, list):
        sections = tomlkit.aot()
        sections.extend(map(_section, value))
        return sections
    section = tomlkit.table()
    for key, item in value.items():
        is_list = isinstance(item, list) and item and all(isinstance(i, Mapping) for i in item)
        section[key] = _section(item) if is_list else _inline(item)
    return section


def _inline(value: Any) -> Any:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    if isinstance(value, Decimal):  # with every digit, which a float would not keep
        return tomlkit.value(str(value).lower().replace("infinity", "inf"))
    if (
        isinstance(value, str)
        and "\n" in value
        and value.replace("\n", "").replace("\t", "").isprintable()
    ):
        return tomlkit.string(value, multiline=True) if value[0] != "\n" else value
    return value if isinstance(value, str | int | float) else str(value)
