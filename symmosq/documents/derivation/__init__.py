"""`derive`: the analysis as an argument, step by step, with one module for each part."""

from collections.abc import Iterator
from functools import partial

from symmosq.analysis.results import Analysis
from symmosq.documents import phrases
from symmosq.documents.derivation import (
    equilibria,
    inheritance,
    outcomes,
    setting,
    space,
    theorems,
    transmission,
)
from symmosq.documents.tree import Block, Document, Sketch, paragraph
from symmosq.model.model import Model
from symmosq.processes.budget import TIMEOUT
from symmosq.processes.interrupts import interruptible
from symmosq.symbolic_numeric.analyzing import analyze

CAPTIONS = {
    "flows": "The states and the flows between them.",
    "phase": "The phase plane, at the current values.",
    "triangle": "The flow and the equilibria, at the current values.",
    "regimes": "The equilibria that are stable, over two parameters.",
    "isoclines": "The isoclines, at the current values.",
    "elasticities": "The elasticities of R0, at the current values.",
}


@interruptible
def derive(model: Model | Analysis, *, timeout: float = TIMEOUT) -> Document:
    """The derivation, to `save` as .tex, .html, .pdf or .md. It takes an analysis too."""
    analysis = model if isinstance(model, Analysis) else analyze(model, timeout=timeout)
    given = analysis.given
    blocks = (
        *([paragraph(given.about)] if given.about else []),
        *phrases.remarks(analysis),
        *setting.parameters(given),
        *inheritance.punnett_table(given),
        *setting.model_equations(given),
        *setting.flows(given),
        *inheritance.reduction(analysis),
        *theorems.invariance(analysis),
        *equilibria.survey(analysis),
        *outcomes.regimes(analysis),
        *outcomes.releases(analysis),
        *transmission.reproduction_number(analysis),
        *space.spread(analysis),
        *_in_general(analysis.general),
        Sketch(partial(_pictures, analysis)),
    )
    return phrases.document(given, blocks)


def _in_general(general: Analysis | None) -> Iterator[Block]:
    if general and general.equilibria:
        yield from equilibria.in_general(general)
        yield from outcomes.threshold_table(general, now=False)


def _pictures(analysis: Analysis) -> Iterator[Block]:
    from symmosq.documents.plots.pictures import picture
    from symmosq.documents.plotting import kinds_for, plot

    kinds = list(kinds_for(analysis))
    for kind in (kind for kind in kinds if kind != "phase" or "triangle" not in kinds):
        yield picture(plot(analysis, kind), kind, CAPTIONS[kind])
