"""Numbers for equations, theorems and figures, in the formats that do not count for themselves."""

from collections import Counter
from dataclasses import replace

from symmosq.documents.tree import (
    Begin,
    Block,
    Document,
    End,
    Equations,
    Inline,
    Line,
    Paragraph,
    Picture,
    Reference,
    Strong,
    Table,
)

QED = " ∎"


def numbered(document: Document) -> Document:
    """Each label becomes its number, each reference its text, and each environment plain prose."""
    counts, numbers = Counter[type](), {}
    for block in document.blocks:
        if isinstance(block, Equations | Begin) and block.label:
            counts[type(block)] += 1
            count = counts[type(block)]
            numbers[block.label] = (
                f"({count})" if isinstance(block, Equations) else f"Theorem {count}"
            )

    def line(parts: Line) -> Line:
        return tuple(numbers[p.label] if isinstance(p, Reference) else p for p in parts)

    blocks: list[Block] = []
    opening: tuple[Inline, ...] = ()
    for block in document.blocks:
        if isinstance(block, Begin):
            opening = (Strong(f"{numbers.get(block.label, block.kind.capitalize())}. "),)
        elif isinstance(block, End):
            if block.kind == "proof" and isinstance(last := blocks[-1], Paragraph):
                blocks[-1] = Paragraph((*last.parts, QED))
        elif isinstance(block, Paragraph):
            blocks.append(Paragraph((*opening, *line(block.parts))))
            opening = ()
        elif isinstance(block, Table):
            blocks.append(Table(block.header, tuple(tuple(map(line, row)) for row in block.rows)))
        elif isinstance(block, Equations):
            blocks.append(replace(block, label=numbers.get(block.label, "")))
        else:
            blocks.append(block)
    return replace(document, blocks=tuple(blocks))


def with_labels(blocks: tuple[Block, ...]) -> tuple[Block, ...]:
    """Every display gets a label, and so a number, whether or not the text refers to it."""
    return tuple(
        replace(block, label=f"display-{i}")
        if isinstance(block, Equations) and not block.label
        else block
        for i, block in enumerate(blocks)
        if not isinstance(block, Equations) or block.rows
    )


def pictures_of(document: Document) -> list[Picture]:
    return [block for block in document.drawn().blocks if isinstance(block, Picture)]
