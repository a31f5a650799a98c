"""The list of studies, and the index of their pages."""

import json
import re
from collections.abc import Mapping

from symmosq.documents.tree import Document, Heading, Link, paragraph, table
from symmosq.studies import lima, meneses, oliveira, ramirez_duque, wyse
from symmosq.studies.findings import VERDICTS
from symmosq.studies.study import RULES, Part, blocks

STUDIES = {
    "ramirez-duque": ramirez_duque.STUDY,
    "wyse": wyse.STUDY,
    "meneses": meneses.STUDY,
    "lima": lima.STUDY,
    "oliveira": oliveira.STUDY,
}


def with_tally(page: str, counts: Mapping[str, int]) -> str:
    """A page carries its own counts, so that an index can be made from whichever pages exist."""
    return f"{page}\n<!-- verdicts: {json.dumps(counts)} -->\n"


def tally_in(page: bytes) -> list[str] | None:
    pattern = ", ".join(rf'"{verdict}": (\d+)' for verdict in VERDICTS)
    found = re.search(rf"<!-- verdicts: \{{{pattern}\}} -->", page.decode(errors="replace"))
    return list(found.groups()) if found else None


def index(pages: Mapping[str, bytes]) -> Document:
    """`pages` holds the Markdown of each study that has a page."""
    tallies = {name: counts for name in STUDIES if (counts := tally_in(pages.get(name, b"")))}
    present = {name: STUDIES[name] for name in tallies}
    answers = [
        paragraph(Link(s.authors, n), f": {s.beyond}") for n, s in present.items() if s.beyond
    ]
    rows = (
        [Link(study.authors, name), study.subject[0].upper() + study.subject[1:], *tallies[name]]
        for name, study in present.items()
    )
    parts: list[Part] = [
        "Each page takes one study, and sets its formulas, numbers and figures beside what symmosq "
        "derives from a model file. It lists the misprints first, and states what had to be "
        "assumed. `symmosq reproduce` writes these pages afresh.",
        table(["Study", "Subject", *map(str.capitalize, VERDICTS)], rows),
        *[Heading("Beyond the studies")] * bool(answers),
        *answers,
        Heading("How the verdicts are reached"),
        *RULES,
    ]
    return Document("The studies, reproduced", tuple(blocks(parts)))
