"""What holds along every orbit: no state turns negative, the total is bounded, some sums stay."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis
from symmosq.documents.phrases import is_readable
from symmosq.documents.tree import Begin, Block, End, Heading, equations, paragraph
from symmosq.model.parts import TOTAL

MOST_FACES = 8  # that are listed


def invariance(analysis: Analysis) -> Iterator[Block]:
    blocks = [*_stays_non_negative(analysis), *_is_bounded(analysis), *_conserved(analysis)]
    if blocks:
        yield Heading("Invariance")
        yield from blocks


def _stays_non_negative(analysis: Analysis) -> Iterator[Block]:
    model, theorems = analysis.model, analysis.theorems
    if not theorems.faces:
        return
    mosquitoes = model.mosquitoes
    on_simplex = mosquitoes and not mosquitoes.counted
    yield Begin("theorem", "positivity")
    yield paragraph(
        "No state ever turns negative",
        ", so the simplex of the shares is invariant" if on_simplex else "",
        ", as long as the birth rate does not." if theorems.needs_births else ".",
    )
    genotypes = mosquitoes.genotypes if mosquitoes else {}
    others = {state: rate for state, rate in theorems.faces.items() if state not in genotypes}
    births = (
        "Every share in the Punnett table and every fitness is at least 0 on the ranges, so births "
        "are too. "
    )
    crossing = (
        "The next generation consists of those births."
        if model.discrete and mosquitoes
        else "Where no state is negative, every next value is at least 0."
        if model.discrete
        else "Where a state is 0 and no other is negative, its rate is therefore at least 0, so no "
        "orbit crosses that face."
    )
    yield from (End("theorem"), Begin("proof"))
    yield paragraph(births + crossing if mosquitoes else crossing.replace(" therefore", ""))
    is_short = len(others) <= MOST_FACES and is_readable(sp.Tuple(*others.values()), 200)
    if others and is_short and not model.discrete:
        yield paragraph(
            f"On their own faces, the {'other ' * bool(mosquitoes)}states change at the rates"
        )
        yield equations((f"{state}'", rate) for state, rate in others.items())
    yield End("proof")


def _is_bounded(analysis: Analysis) -> Iterator[Block]:
    model, bound = analysis.model, analysis.theorems.bound
    if bound is None:
        return
    total = TOTAL if model.mosquitoes else sp.Add(*model.states)
    yield Begin("theorem", "bound")
    yield paragraph("The total ", total, " never exceeds both its start and")
    yield equations([(None, bound)])
    yield from (End("theorem"), Begin("proof"))
    yield paragraph(
        "Its growth per head is at most a function that falls as the total rises, and that is "
        "negative above this level. Where the level is not positive, the total always falls."
        if model.mosquitoes
        else "Summing the equations leaves a constant supply, less at least a fixed multiple of "
        "the total. That is negative above this level.",
    )
    yield End("proof")


def _conserved(analysis: Analysis) -> Iterator[Block]:
    if shown := [each for each in analysis.conserved if is_readable(each)]:
        subject = "This quantity is" if len(shown) == 1 else "These quantities are"
        yield paragraph(f"{subject} conserved, as substituting the equations shows:")
        yield equations((None, each) for each in shown)
