"""Each name is defined once, where the derivation first uses it."""

from collections.abc import Iterable, Iterator

import sympy as sp

from symmosq.analysis.results import Analysis
from symmosq.documents.layout import fits
from symmosq.documents.phrases import is_readable
from symmosq.documents.tree import Block, Inline, Line, equations, listed, paragraph

IN_JSON = "too long to print (it is in the JSON of analyze)"
INLINE_LINES = 3


class Glossary:
    def __init__(self, analysis: Analysis) -> None:
        self.names = analysis.names
        self.labels: set[str] = set()  # of the displays so far
        self._pending: list[sp.Basic] = []
        self._defined = set(analysis.model.constants)

    def short(self, value: sp.Basic | None, lines: int = 4) -> sp.Basic | None:
        """Its short form, or None if that is not fit to print. Its names are then due."""
        if value is None:
            return None
        short = self.names.short(value)
        needed = [
            self.names.meanings[name].value
            for name in self.names.used_by(short)
            if name not in self._defined
        ]
        is_matrix = isinstance(short, sp.MatrixBase)
        if not (
            is_readable(sp.Tuple(*short) if is_matrix else short)
            and fits(short, lines)
            and all(map(fits, needed))
        ):
            return None
        self._pending.append(sp.Tuple(*short) if is_matrix else short)
        return short

    def inline(self, value: sp.Basic | None) -> Inline:
        if value is None:
            return "not known in closed form"
        short = self.short(value, INLINE_LINES)
        return IN_JSON if short is None or not fits(short, INLINE_LINES, room=20) else short

    def display(
        self, rows: Iterable[tuple[sp.Basic | str | None, sp.Basic]], label: str = ""
    ) -> Iterator[Block]:
        """The rows that are fit to print, then their new names, and a word on any that are not."""
        shorts = [(name, self.short(value)) for name, value in rows]
        own = {name: short for name, short in shorts if name == short}
        shown = [
            (n, self.names.meanings[n].value if n in own and n in self.names.meanings else s)
            for n, s in shorts
            if s is not None
        ]
        self._pending += [value for _, value in shown if not isinstance(value, sp.MatrixBase)]
        self._defined |= {name for name in own if isinstance(name, sp.Symbol)}
        if shown:
            self.labels.add(label)
            yield equations(shown, label)
        yield from self.where("where")
        if left := [sp.Symbol(n) if isinstance(n, str) else n for n, s in shorts if s is None]:
            subject: Line = listed(left) if None not in left else ("it",)
            yield paragraph("The formula for ", *subject, f" is {IN_JSON}.")

    def statement(self, opening: Line, condition: sp.Basic) -> Iterator[Block]:
        """A sentence that ends in a condition, which is displayed if it is long."""
        short = self.short(condition)
        if short is not None and not fits(short, 1, room=26):
            yield paragraph(*opening)
            yield from self.display([(None, condition)])
            return
        yield paragraph(
            *opening, " ", f"a condition holds that is {IN_JSON}" if short is None else short, "."
        )
        yield from self.where()

    def where(self, opening: str = "Here") -> Iterator[Block]:
        """The names that have been used and not yet defined, each with what it means."""
        new = [name for name in self.names.used_by(*self._pending) if name not in self._defined]
        self._pending.clear()
        self._defined.update(new)
        if new:
            yield paragraph(opening)
            yield equations(
                ((name, self.names.meanings[name].value) for name in new),
                notes=[self.names.meanings[name].about for name in new],
            )
