"""A document as plain text, with formulas in the expression language, ready to paste."""

import textwrap

import sympy as sp

from symmosq.documents.numbering import numbered
from symmosq.documents.tree import Block, Document, Equations, Heading, Line, Paragraph, Table
from symmosq.expressions.text import text

COLUMNS = 100
_WORDS = {sp.true: "always", sp.false: "never", sp.oo: "inf", -sp.oo: "-inf"}


def terminal(document: Document) -> str:
    document = numbered(document)
    written = f"{document.title}\n{'=' * min(len(document.title), COLUMNS)}"
    for before, block in zip((None, *document.blocks), document.blocks, strict=False):
        attached = isinstance(before, Heading) or (
            isinstance(before, Paragraph) and isinstance(block, Equations)
        )
        if lines := _block(block):
            written += "\n" * (2 - attached) + "\n".join(line.rstrip() for line in lines)
    return written


def _block(block: Block) -> list[str]:
    if isinstance(block, Heading):
        return [block.text]
    if isinstance(block, Paragraph):
        return _wrapped(_line(block.parts), "  ", "  ")
    if isinstance(block, Equations):
        rows = [
            (
                "" if r.name is None else f"{_formula(r.name)} = ",
                _formula(r.value) + f"    # {_line(r.note)}" * bool(r.note),
            )
            for r in block.rows
        ]
        lines = [line for name, value in rows for line in _wrapped(value, f"    {name}", " " * 8)]
        return [*lines[:-1], *(f"{line}    {block.label}" for line in lines[-1:])]
    return _table(block) if isinstance(block, Table) else []


def _table(table: Table) -> list[str]:
    """Only the last column wraps."""
    header, *body = ([_line(cell) for cell in row] for row in (table.header, *table.rows))
    rows = [header, *body] if any(header) else body
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for *cells, last in rows:
        start = "  " + "".join(
            cell.ljust(width + 2) for cell, width in zip(cells, widths, strict=False)
        )
        lines += _wrapped(last, start, " " * min(len(start), 40)) or [start]
    return lines


def _wrapped(words: str, first: str, rest: str) -> list[str]:
    return textwrap.wrap(
        words,
        COLUMNS,
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _line(parts: Line) -> str:
    return "".join(
        _formula(p) if isinstance(p, sp.Basic) else str(getattr(p, "text", p)) for p in parts
    )


def _formula(value: sp.Basic) -> str:
    if isinstance(value, sp.MatrixBase):
        return "[" + ", ".join(f"[{', '.join(map(_formula, row))}]" for row in value.tolist()) + "]"
    if isinstance(value, sp.Tuple):
        return f"({', '.join(map(_formula, value))})"
    if isinstance(value, sp.Eq):
        return f"{_formula(value.lhs)} = {_formula(value.rhs)}"
    if value.is_Float:
        return f"{float(value):.6g}"
    return _WORDS.get(value) or text(value)
