"""Keep every formula on the page: break long sums and conditions, and name long parts."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symmosq.documents.tree import (
    Block,
    Code,
    Document,
    Equation,
    Equations,
    Inline,
    Line,
    Link,
    Paragraph,
    Reference,
    Strong,
    Table,
    paragraph,
)
from symmosq.documents.widths import width
from symmosq.expressions.text import ordered_conditions, ordered_factors, ordered_terms
from symmosq.expressions.trees import symbols_of

PAGE = 43.0  # ems
ROOM = 36.0  # beside a name
INLINE = 26.0
COLUMN_GAP = 1.2
LETTER = 0.52


def fitted(document: Document, *, tables: bool = True) -> Document:
    """The same document, with nothing wider than the page; or with its `tables` left to scroll."""
    used = {s.name.partition("_")[0] for node in _mathematics(document) for s in symbols_of(node)}
    parts = _Parts(next((letter for letter in "ACHLUZ" if letter not in used), "Part"))
    groups = (
        [b] if isinstance(b, Table) and not tables else parts.fitted(b) for b in document.blocks
    )
    return replace(document, blocks=tuple(block for group in groups for block in group))


def fits(value: sp.Basic, lines: int = 4, *, room: float = ROOM) -> bool:
    """Whether it can be set in so many lines, with no part of it given a name."""
    if (whole := width(value)) <= room or not isinstance(value, sp.Add | sp.And | sp.Or):
        return whole <= room
    pieces = (
        width(part) <= room - 4.5 or (room < ROOM and fits(part, lines, room=room))
        for part in value.args
    )
    return whole <= lines * room * 0.85 and all(pieces)


def column_widths(table: Table) -> tuple[list[float], bool]:
    """Each column's width in ems, and whether any must wrap. Prose gives way before formulas."""
    columns = list(zip(table.header, *table.rows, strict=True))
    natural = [max(map(_line_width, column)) for column in columns]
    room = PAGE - COLUMN_GAP * len(natural)
    if sum(natural) <= room:
        return natural, False
    least = [max(map(_unbreakable_width, column)) for column in columns]
    floors, ceilings = (least, natural) if sum(least) <= room else ([0.0] * len(least), least)
    for cap in range(10 * int(PAGE), 0, -1):
        widths = [max(low, min(high, cap / 10)) for low, high in zip(floors, ceilings, strict=True)]
        if sum(widths) <= room:
            return widths, True
    return floors, True


def _unbreakable_width(line: Line) -> float:
    def pieces(part: Inline) -> Iterator[Inline]:
        if isinstance(part, sp.And | sp.Or):
            yield from (piece for each in part.args for piece in pieces(each))
        elif isinstance(part, sp.Basic):
            yield part
        else:
            yield from _words(part).split()

    return 1 + max((_line_width((piece,)) for part in line for piece in pieces(part)), default=0)


def _line_width(line: Line) -> float:
    def of(part: Inline) -> float:
        if isinstance(part, sp.Basic):
            return width(part)
        return sum(LETTER + 0.28 * c.isupper() for c in _words(part))

    return 0.3 + sum(map(of, line))


def _words(part: str | Code | Strong | Link | Reference) -> str:
    return (
        part
        if isinstance(part, str)
        else "Theorem 10"
        if isinstance(part, Reference)
        else part.text
    )


def _mathematics(document: Document) -> Iterator[sp.Basic]:
    for block in document.blocks:
        if isinstance(block, Equations):
            yield from (
                part for row in block.rows for part in (row.name, row.value) if part is not None
            )
        elif isinstance(block, Table):
            yield from (
                p for row in block.rows for cell in row for p in cell if isinstance(p, sp.Basic)
            )


class _Parts:
    """Names for long parts, each defined once, just after its first use."""

    def __init__(self, letter: str) -> None:
        self.letter = letter
        self.names: dict[sp.Basic, sp.Symbol] = {}
        self.pending: list[Equation] = []

    def fitted(self, block: Block) -> Iterator[Block]:
        if isinstance(block, Equations):
            yield replace(self._equations(block.rows), label=block.label)
        elif isinstance(block, Paragraph):
            yield Paragraph(self._line(block.parts, INLINE))
        elif isinstance(block, Table):
            widths = column_widths(block)[0]
            yield Table(
                block.header, tuple(tuple(map(self._line, row, widths)) for row in block.rows)
            )
        else:
            yield block
        defined: list[Equation] = []
        while self.pending:
            waiting, self.pending = tuple(self.pending), []
            defined += self._equations(waiting).rows
        if defined:
            yield paragraph("where" if isinstance(block, Equations) else "Here")
            yield Equations(tuple(defined))

    def _equations(self, rows: tuple[Equation, ...]) -> Equations:
        room = PAGE - 3 - max((width(row.name) for row in rows if row.name is not None), default=0)
        broken = [self._broken(row, max(room, 12)) for row in rows]
        notes = max((_line_width(row.note) for row in rows), default=0)
        has_room = not any(row.continued for row in broken) and all(
            width(r.value) + notes + 4 <= room for r in broken
        )
        return Equations(tuple(row if has_room else replace(row, note=()) for row in broken))

    def _broken(self, row: Equation, room: float) -> Equation:
        value = row.value
        if isinstance(value, sp.MatrixBase) or width(value) <= room:
            return replace(row, value=self._within(value, room))
        if not isinstance(value, sp.Add | sp.And | sp.Or):
            return replace(row, value=self._within(value, room))
        joint = {sp.Add: "+", sp.And: "and", sp.Or: "or"}[type(value)]
        lines: list[list[sp.Basic]] = [[]]
        for part in ordered_terms(value) if joint == "+" else ordered_conditions(value):
            short = self._within(part, room - 4.5)
            if lines[-1] and width(value.func(*lines[-1], short)) > room - 4.5:
                lines.append([])
            lines[-1].append(short)
        first, *rest = (value.func(*line) for line in lines)
        return Equation(row.name, first, tuple(rest), joint)

    def _line(self, line: Line, room: float) -> Line:
        return tuple(piece for part in line for piece in self._inline(part, room))

    def _inline(self, part: Inline, room: float) -> Line:
        """A long condition becomes several, joined by words, so that the line can break."""
        if not isinstance(part, sp.Basic) or width(part) <= room:
            return (part,)
        if not isinstance(part, sp.And | sp.Or):
            return (self._within(part, room),)
        pieces: list[Inline] = []
        for each in ordered_conditions(part):
            inner = self._inline(each, room - 1)
            bracketed = ("(", *inner, ")") if isinstance(each, sp.And | sp.Or) else inner
            pieces += [" and " if isinstance(part, sp.And) else " or ", *bracketed]
        return tuple(pieces[1:])

    def _within(self, node: sp.Basic, room: float) -> sp.Basic:
        """`node` with its widest parts named, until it fits."""
        while width(node) > room:
            if isinstance(node, sp.MatrixBase):
                inner = [entry for entry in node if not entry.is_Atom]
            else:
                inner = [] if node.is_Add else list(_sums_within(node))
            if not inner:
                return self._halved(node) if isinstance(node, sp.Expr) and node.args else node
            widest = max(inner, key=lambda part: (width(part), sp.default_sort_key(part)))
            node = _replaced(node, widest, self._name(widest))
        return node

    def _halved(self, node: sp.Expr) -> sp.Expr:
        if isinstance(node, sp.MatrixBase):
            return node
        longer = max(ordered_factors(node), key=len) if node.is_Mul else []
        if len(longer) < 4:
            return self._name(node) if node not in self.names else node
        half = sp.Mul(*longer[len(longer) // 2 :])
        above = longer == ordered_factors(node)[0]
        return node * (self._name(half) / half if above else half / self._name(half))

    def _name(self, part: sp.Basic) -> sp.Symbol:
        if part not in self.names:
            self.names[part] = sp.Symbol(f"{self.letter}_{len(self.names) + 1}")
            self.pending.append(Equation(self.names[part], part))
        return self.names[part]


def _sums_within(node: sp.Basic) -> Iterator[sp.Basic]:
    """The outermost sums, and the long sides of a comparison or arguments of a function."""
    for part in node.args:
        whole = isinstance(part, sp.Expr) and not (node.is_Mul or node.is_Pow) and width(part) > 8
        if part.is_Add or whole:
            yield part
        else:
            yield from _sums_within(part)


def _replaced(node: sp.Basic, part: sp.Basic, name: sp.Symbol) -> sp.Basic:
    if isinstance(node, sp.MatrixBase):
        return node.applyfunc(lambda entry: name if entry == part else entry)
    return node.xreplace({part: name})
