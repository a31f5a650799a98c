"""The model file that travels inside exported SBML, which has no way to say what a genotype is.

A digest ties it to the SBML around it. Once that is edited, the SBML alone is read.
"""

import hashlib
import json
import re
from typing import Any
from xml.sax.saxutils import escape, unescape

from symmosq.expressions.text import text
from symmosq.model.model import Model
from symmosq.model.parameters import is_derived
from symmosq.model.tables import as_data

_OPENING = '<symmosq:model xmlns:symmosq="urn:symmosq:model"'
PLACEHOLDER = f"{_OPENING}/>"
_FILLED = re.compile(rf'{_OPENING} digest="(\w+)">([^<]*)</symmosq:model>')


def annotated(sbml: str, model: Model) -> str:
    """`sbml` with its PLACEHOLDER filled."""
    tables = escape(json.dumps(_current_tables(model), default=str))
    filled = f'{_OPENING} digest="{_digest(sbml + tables)}">{tables}</symmosq:model>'
    return sbml.replace(PLACEHOLDER, filled)


def carried_tables(sbml: str) -> dict[str, Any] | None:
    """The model file inside `sbml`, if there is one and nothing has changed since the export."""
    if not (found := _FILLED.search(sbml)):
        return None
    tables = found[2].replace("&quot;", '"')
    if _digest(sbml.replace(found[0], PLACEHOLDER) + tables) != found[1]:
        return None
    try:
        return dict(json.loads(unescape(tables)))
    except (ValueError, TypeError, RecursionError):
        return None


def _digest(sbml: str) -> str:
    """It leaves out what saving again may change: the declaration, spacing and quoting."""
    body = unescape(sbml[sbml.find("<sbml") :], {"&quot;": '"', "&apos;": "'"})
    return hashlib.sha256("".join(body.split()).encode()).hexdigest()


def _current_tables(model: Model) -> dict[str, Any]:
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
        "initial": as_data(model.initial),
    }
