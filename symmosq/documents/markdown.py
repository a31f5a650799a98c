"""A document as Markdown that reads well on a code host."""

import re
from urllib.parse import quote

import sympy as sp

from symmosq.documents.latex import aligned
from symmosq.documents.layout import fitted
from symmosq.documents.notation import Notation
from symmosq.documents.numbering import numbered
from symmosq.documents.tree import (
    Block,
    Code,
    Document,
    Equations,
    Heading,
    Line,
    Link,
    Paragraph,
    Picture,
    Strong,
    Table,
)


def markdown(document: Document, prefix: str = "") -> str:
    """A picture is referred to as `prefix`, its name, and .png."""
    notation = Notation(document.symbols, document.variables)
    blocks = (
        _block(block, notation, prefix)
        for block in numbered(fitted(document.drawn(), tables=False)).blocks
    )
    return "\n\n".join([f"# {_escaped(document.title)}", *blocks]) + "\n"


def _block(block: Block, notation: Notation, prefix: str) -> str:
    if isinstance(block, Heading):
        return f"{'#' * (block.level + 1)} {_escaped(block.text)}"
    if isinstance(block, Paragraph):
        return _as_prose(_line(block.parts, notation))
    if isinstance(block, Equations):
        lines = (f"{left} &{right}" for row in block.rows for left, right in aligned(row, notation))
        number = rf" \qquad {block.label}" * bool(block.label)
        return (
            "```math\n\\begin{aligned}\n"
            + " \\\\\n".join(lines)
            + f"\n\\end{{aligned}}{number}\n```"
        )
    if isinstance(block, Table):
        head, *body = (
            [_line(cell, notation) for cell in row] for row in (block.header, *block.rows)
        )
        return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *body))
    assert isinstance(block, Picture)
    caption = _escaped(block.caption)
    return f"![{caption}]({quote(prefix + block.name)}.png)\n\n*{caption}*"


def _line(parts: Line, notation: Notation) -> str:
    written = []
    for part in parts:
        if isinstance(part, sp.Basic):
            written.append(f"$`{notation.latex(part)}`$")
        elif isinstance(part, str):
            written.append(_escaped(part))
        elif isinstance(part, Link):
            written.append(f"[{_escaped(part.text)}]({part.page}.md)")
        elif isinstance(part, Code):
            written.append("`" + part.text.replace("`", "'").replace("|", r"\|") + "`")
        elif isinstance(part, Strong):
            bold = part.text.rstrip()  # a space before the closing stars would undo them
            written.append(f"**{_escaped(bold)}**{part.text.removeprefix(bold)}")
    return "".join(written)


def _as_prose(line: str) -> str:
    """At the start of a paragraph, these would begin a quotation, a list or a rule."""
    return re.sub(r"^(\d+(?=[.)](?: |$))|(?=[>+=-]))", r"\1\\", line)


def _escaped(text: str) -> str:
    return re.sub(
        r"[\\`*\[\]|$~]|<(?! )|(?<!\w)_|_(?!\w)|&(?! )|^#|#(?=#*$)", lambda c: "\\" + c[0], text
    )
