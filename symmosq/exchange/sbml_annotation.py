"""The model file that travels inside exported SBML, which has no way to say what a genotype is.

A digest ties it to the SBML around it. Once that is edited, the SBML alone is read.
"""

import hashlib
import json
import re
from typing import Any
from xml.sax.saxutils import escape, unescape

from symmosq.exchange.toml_writing import current_tables
from symmosq.model.model import Model

_OPENING = '<symmosq:model xmlns:symmosq="urn:symmosq:model"'
PLACEHOLDER = f"{_OPENING}/>"
_FILLED = re.compile(rf'{_OPENING} digest="(\w+)">([^<]*)</symmosq:model>')


def annotated(sbml: str, model: Model) -> str:
    """`sbml` with its PLACEHOLDER filled."""
    tables = escape(json.dumps(current_tables(model), default=str))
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
