"""One document tree, which every output format is written from."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import sympy as sp

from symmosq.display import Displayed


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Strong:
    text: str


@dataclass(frozen=True)
class Link:
    """To another page in the same folder, by its name without a suffix."""

    text: str
    page: str


# Text is never markup, and a SymPy object is set as mathematics.
Inline: TypeAlias = str | Code | Strong | Link | sp.Basic
Line: TypeAlias = tuple[Inline, ...]


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    parts: Line


@dataclass(frozen=True)
class Equation:
    """`name = value`, or a value or a condition alone. `continued` values follow on new lines."""

    name: sp.Basic | None
    value: sp.Basic
    continued: tuple[sp.Basic, ...] = ()
    joint: str = "+"  # or "and", or "or"


@dataclass(frozen=True)
class Equations:
    rows: tuple[Equation, ...]


@dataclass(frozen=True)
class Table:
    header: tuple[Line, ...]
    rows: tuple[tuple[Line, ...], ...]


@dataclass(frozen=True)
class Picture:
    """Markdown refers to it by `name`, HTML holds it, and LaTeX and the terminal omit it."""

    name: str
    png: bytes
    caption: str


@dataclass(frozen=True)
class Sketch:
    """Pictures that are drawn only for a format that shows them."""

    draw: Callable[[], Iterable["Block"]]

    @cached_property
    def blocks(self) -> tuple["Block", ...]:
        return tuple(self.draw())


Block: TypeAlias = Heading | Paragraph | Equations | Table | Picture | Sketch


@dataclass(frozen=True, repr=False)
class Document(Displayed):
    """`symbols` gives the LaTeX of any symbol whose name does not. `variables` end a product."""

    title: str
    blocks: tuple[Block, ...]
    symbols: Mapping[sp.Symbol, str] = field(default_factory=dict)
    variables: frozenset[sp.Symbol] = frozenset()

    def drawn(self) -> "Document":
        """With its pictures in place of the sketches."""
        groups = (block.blocks if isinstance(block, Sketch) else [block] for block in self.blocks)
        return replace(self, blocks=tuple(block for group in groups for block in group))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as .tex, .html, .pdf or .md, by the suffix."""
        from symmosq.documents.saving import save_document

        save_document(self, path)

    def __str__(self) -> str:
        from symmosq.documents.terminal import terminal

        return terminal(self)

    def __repr__(self) -> str:
        return f"<Document {self.title!r}>"


def paragraph(*parts: Inline) -> Paragraph:
    return Paragraph(parts)


def equations(rows: Iterable[tuple[sp.Basic | str | None, sp.Basic]]) -> Equations:
    """A name given as text becomes a symbol: "X'", "N(t)" and "w_bar" are set as expected."""
    return Equations(tuple(Equation(sp.Symbol(n) if isinstance(n, str) else n, v) for n, v in rows))


def table(header: Sequence[Inline | Line], rows: Iterable[Sequence[Inline | Line]]) -> Table:
    """A cell is one part, or a tuple of them."""

    def cells(row: Sequence[Inline | Line]) -> tuple[Line, ...]:
        return tuple(cell if isinstance(cell, tuple) else (cell,) for cell in row)

    return Table(cells(header), tuple(map(cells, rows)))


def listed(items: Iterable[Inline], last: str = " and ") -> Line:
    """The items as a sentence lists them: a, b and c."""
    parts: list[Inline] = []
    for item in items:
        parts += [", ", item]
    if len(parts) > 2:
        parts[-2] = last
    return tuple(parts[1:])
