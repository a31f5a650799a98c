"""`derive`: the analysis as an argument, step by step, with one module for each part."""

from collections.abc import Iterator
from functools import partial

from symmosq.analysis.results import Analysis
from symmosq.documents import phrases
from symmosq.documents.derivation import (
    chance,
    control,
    equilibria,
    generations,
    inheritance,
    life_cycle,
    outcomes,
    polynomials,
    setting,
    space,
    stability,
    summary,
    surroundings,
    theorems,
    transmission,
)
from symmosq.documents.derivation.glossary import Glossary
from symmosq.documents.numbering import with_labels
from symmosq.documents.tree import Block, Document, Sketch, paragraph
from symmosq.model.model import Model
from symmosq.processes.budget import TIMEOUT
from symmosq.processes.interrupts import interruptible
from symmosq.symbolic_numeric.analyzing import analyze

CAPTIONS = {
    "flows": "The states and the flows between them.",
    "seasons": "The periodic state, at the current values.",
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
    given = analysis.written
    glossary = Glossary(analysis)
    blocks = (
        *([paragraph(given.about)] if given.about else []),
        *summary.main_results(analysis, glossary),
        *phrases.remarks(analysis),
        *setting.parameters(given),
        *inheritance.punnett_table(given),
        *setting.model_equations(given),
        Sketch(partial(_pictures, analysis, ["flows"])),
        *setting.flows(given),
        *surroundings.patches(given),
        *inheritance.reduction(analysis),
        *life_cycle.collapse(analysis),
        *theorems.invariance(analysis),
        *generations.next_generations(analysis, glossary),
        *transmission.reproduction_number(analysis, glossary),
        *polynomials.root_counts(analysis, glossary),
        *equilibria.survey(analysis, glossary),
        *stability.global_stability(analysis, glossary),
        *polynomials.bifurcations(analysis, glossary),
        *outcomes.basins(analysis),
        *outcomes.releases(analysis, glossary),
        *life_cycle.planning(analysis, glossary),
        *chance.chances(analysis, glossary),
        *surroundings.across_patches(analysis),
        *surroundings.seasons(analysis),
        *space.spread(analysis),
        *control.optimal_control(analysis.given),
        *_in_general(analysis.general),
        Sketch(partial(_pictures, analysis, [kind for kind in CAPTIONS if kind != "flows"])),
    )
    return phrases.document(given, with_labels(blocks))


def _in_general(general: Analysis | None) -> Iterator[Block]:
    if general and general.equilibria:
        glossary = Glossary(general)
        yield from equilibria.in_general(general, glossary)
        yield from outcomes.threshold_table(general, glossary, now=False)


def _pictures(analysis: Analysis, wanted: list[str]) -> Iterator[Block]:
    from symmosq.documents.plots.pictures import picture
    from symmosq.documents.plotting import kinds_for, plot

    kinds = list(kinds_for(analysis))
    for kind in (k for k in kinds if k in wanted and (k != "phase" or "triangle" not in kinds)):
        yield picture(plot(analysis, kind), kind, CAPTIONS[kind])
