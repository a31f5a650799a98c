"""A study, and its page."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import TypeAlias

import sympy as sp

from symmosq.documents.tree import (
    Block,
    Code,
    Document,
    Heading,
    Inline,
    Line,
    Paragraph,
    Strong,
    listed,
    paragraph,
    table,
)
from symmosq.studies.findings import MISPRINT, READING_ERROR, VERDICTS, Finding

Part: TypeAlias = Block | Finding | str  # a string is a paragraph
Section: TypeAlias = Iterator[Part]

RULES = (
    "Printed values are copied from the text we have, which came from scans and has the captions "
    "of its figures but not the pictures. So a figure is drawn again, and judged by what the text "
    "says of it. All else is computed.",
    "A number is reproduced if ours gives it when rounded up or down. One that the text calls "
    f"approximate may also be off by {READING_ERROR:.0%}, or be rounded to tens. A formula is "
    "written as a claim for `symmosq check`, and is reproduced if that proves it on the whole "
    "range of the parameters.",
    "A misprint is a place where the text we have differs from what its own equations and values "
    "give. It may have come from the scan. A difference that rests on an assumption of ours, or "
    "on a value read off a plot, is not determined by the text.",
)


@dataclass(frozen=True)
class Study:
    """`assumptions` are by the labels that findings refer to. `beyond` is for the index."""

    authors: str
    subject: str
    citation: str
    models: tuple[str, ...]
    assumptions: Mapping[str, str]
    sections: tuple[Callable[[], Section], ...]
    beyond: str = ""


def line(text: str) -> Line:
    """Text in which $name$ is a symbol and `words` are code."""

    def inline(piece: str) -> Inline:
        mark, inner = piece[0], piece[1:-1]
        return sp.Symbol(inner) if mark == "$" else Code(inner) if mark == "`" else piece

    return tuple(inline(piece) for piece in re.split(r"(\$.+?\$|`.+?`)", text) if piece)


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Block:
    return table([*map(line, header)], ([*map(line, row)] for row in rows))


def tally(parts: Iterable[Part]) -> dict[str, int]:
    counts = Counter(part.verdict for part in parts if isinstance(part, Finding))
    return {verdict: counts[verdict] for verdict in VERDICTS}


def page(study: Study, parts: Sequence[Part]) -> Document:
    counts = "; ".join(f"{verdict}: {count}" for verdict, count in tally(parts).items())
    slips = dict.fromkeys(
        part.where for part in parts if isinstance(part, Finding) and part.verdict == MISPRINT
    )
    opening: list[Block] = [
        paragraph(study.citation),
        paragraph("Built-in models: ", *listed(map(Code, study.models)), "."),
        paragraph(Strong("Verdicts."), f" {counts.capitalize()}."),
    ]
    if slips:
        opening.append(paragraph(Strong("Misprints in the text we have."), f" {'; '.join(slips)}."))
    closing: list[Part] = [Heading("How the verdicts are reached"), *RULES]
    assumed = [Heading("Assumptions"), text_table(["", "We assume"], study.assumptions.items())]
    return Document(
        f"{study.authors}: {study.subject}", (*opening, *blocks([*assumed, *parts, *closing]))
    )


def blocks(parts: Iterable[Part]) -> Iterator[Block]:
    """Findings that follow one another share a table."""
    for _, grouped in groupby(parts, type):
        alike = list(grouped)
        if rows := [_row(part) for part in alike if isinstance(part, Finding)]:
            yield table(["Where", "Printed", "symmosq", "Verdict"], rows)
        for part in alike:
            if not isinstance(part, Finding):
                yield Paragraph(line(part)) if isinstance(part, str) else part


def _row(finding: Finding) -> list[Line]:
    verdict = Strong(MISPRINT) if finding.verdict == MISPRINT else finding.verdict
    given = (f" ({finding.assumes})",) if finding.assumes else ()
    return [(finding.where,), line(finding.printed), line(finding.computed), (verdict, *given)]
