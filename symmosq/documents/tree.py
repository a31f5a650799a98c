"""One document tree, which every output format is written from."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, repeat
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


@dataclass(frozen=True)
class Reference:
    """To a display or a theorem, by its label."""

    label: str


# Text is never markup, and a SymPy object is set as mathematics.
Inline: TypeAlias = str | Code | Strong | Link | Reference | sp.Basic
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
    note: Line = ()  # what it means


@dataclass(frozen=True)
class Equations:
    """With a label, the display is numbered."""

    rows: tuple[Equation, ...]
    label: str = ""


@dataclass(frozen=True)
class Begin:
    """The blocks up to the next `End` are a theorem, or a proof."""

    kind: str
    label: str = ""


@dataclass(frozen=True)
class End:
    kind: str


@dataclass(frozen=True)
class Table:
    header: tuple[Line, ...]
    rows: tuple[tuple[Line, ...], ...]


@dataclass(frozen=True)
class Picture:
    """Markdown and LaTeX refer to it by `name`, HTML holds it, and the terminal omits it."""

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


Block: TypeAlias = Heading | Paragraph | Equations | Table | Picture | Sketch | Begin | End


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


def equations(
    rows: Iterable[tuple[sp.Basic | str | None, sp.Basic]],
    label: str = "",
    *,
    notes: Iterable[Line] = (),
) -> Equations:
    """A name given as text becomes a symbol: "X'", "N(t)" and "w_bar" are set as expected."""
    noted = zip(rows, chain(notes, repeat(())), strict=False)
    return Equations(
        tuple(
            Equation(sp.Symbol(n) if isinstance(n, str) else n, v, note=note)
            for (n, v), note in noted
        ),
        label,
    )


def theorem(label: str, statement: Iterable[Block], proof: Iterable[Block]) -> Iterator[Block]:
    yield from (Begin("theorem", label), *statement, End("theorem"))
    yield from (Begin("proof"), *proof, End("proof"))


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
