"""The basins of the equilibria, and the release that it takes to change basin."""

from collections.abc import Iterator

from symmosq.analysis.results import Analysis, PhaseLine
from symmosq.documents.derivation.glossary import Glossary
from symmosq.documents.phrases import (
    OUTCOMES,
    condition,
    label,
    number,
    threshold_now,
    values_now,
    when,
)
from symmosq.documents.tree import (
    Begin,
    Block,
    End,
    Heading,
    Inline,
    Line,
    equations,
    paragraph,
    table,
)
from symmosq.model.parts import combination


def basins(analysis: Analysis) -> Iterator[Block]:
    blocks: list[Block] = []
    if analysis.reduction and not any(analysis.reduction.drift.values()):
        blocks += _hardy_weinberg(analysis)
    elif analysis.line:
        blocks += _basins(analysis, analysis.line)
    if blocks := [*blocks, *_limit(analysis)]:
        yield from (Heading("Basins"), *blocks)


def releases(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    if not (analysis.releases or analysis.elimination):
        return
    yield Heading("Releases")
    if invades := when(
        "does so", None if analysis.invades is None else glossary.short(analysis.invades)
    ):
        yield paragraph(
            "An allele invades from rare if its carriers' block of the wild type's Jacobian has "
            "an unstable eigenvalue. ",
            *invades,
        )
        yield from glossary.where()
    if line := analysis.line:
        yield from _separatrix(analysis, line)
    yield from threshold_table(analysis, glossary, now=True)
    for rate, value in analysis.elimination.items():
        yield paragraph(
            "No equilibrium with wild mosquitoes exists once the steady release ", rate, " exceeds"
        )
        yield from glossary.display([(f"{rate}_star", value)])
        yield paragraph("At the current values that is ", number(value, analysis.model.here), ".")


def threshold_table(analysis: Analysis, glossary: Glossary, *, now: bool) -> Iterator[Block]:
    here = analysis.model.here
    rows: list[list[Inline | Line]] = []
    for genotype, regimes in analysis.releases.items():
        cases = [(glossary.inline(c.value), glossary.inline(c.when)) for c in regimes.cases]
        if not cases and now:
            cases = [("none" if regimes.exhaustive else "no closed form", "")]
        applies = regimes.cases.index(case) if (case := regimes.now(here)) else 0
        for k, cells in enumerate(cases):
            current = threshold_now(regimes, here) if k == applies else ""
            rows.append([label(analysis.model, genotype) * (k == 0), *cells, *[current] * now])
    if rows:
        exhaustive = all(each.exhaustive for each in analysis.releases.values())
        yield paragraph(
            "The threshold of a genotype is the share of the population that one release of it "
            "must exceed for its allele to spread. ",
            "Outside these cases no release does."
            if exhaustive
            else "Numerical ones come from bisection on that share." * now,
        )
        yield table(["Released", "Threshold", "When", *["At the current values"] * now], rows)
        yield from glossary.where()


def _hardy_weinberg(analysis: Analysis) -> Iterator[Block]:
    assert analysis.reduction
    reduced = analysis.reduction
    yield Begin("theorem", "hardy-weinberg")
    yield paragraph(
        "Every start tends to the Hardy–Weinberg shares of its own gamete pools. That set "
        "attracts, and is neutral along itself.",
    )
    approach = (
        "The shares therefore equal them after one generation."
        if analysis.model.discrete
        else "Each share's distance from that value therefore decays, as births replace adults."
    )
    yield from (End("theorem"), Begin("proof"))
    yield paragraph(
        f"The pools never change, and so neither does any genotype's share of the births. "
        f"{approach} "
        "A disturbance that changes a pool is never undone. The limits of the shares are",
    )
    yield equations(reduced.lifted({}).items())
    yield End("proof")


def _basins(analysis: Analysis, line: PhaseLine) -> Iterator[Block]:
    p = line.p
    crossing = (
        "The map keeps its points in order, so no orbit jumps a fixed point"
        if analysis.model.discrete
        else "While the birth rate is positive, the change keeps its sign between its zeros"
    )
    yield Begin("theorem", "basins")
    yield paragraph(
        "The sign of the change in ",
        p,
        " gives the whole basin of each equilibrium of the shares.",
    )
    yield from (End("theorem"), Begin("proof"))
    yield paragraph(
        f"There is one equation. {crossing}. So ",
        p,
        " runs steadily to the next zero, and the genotypes follow. Stability is therefore global, "
        "up to the neighbouring zeros.",
    )
    yield End("proof")
    rows = [
        (
            condition(case.when),
            OUTCOMES[case.kind],
            case.value if case.kind in ("threshold", "coexistence") else "",
        )
        for case in line.outcomes
    ]
    if rows:
        yield table(["When", "Outcome", ("Interior ", p)], rows)


def _separatrix(analysis: Analysis, line: PhaseLine) -> Iterator[Block]:
    for case in (each for each in line.outcomes if each.kind == "threshold"):
        share = line.reduction.in_genotypes(line.p)
        yield paragraph("When ", case.when, ", the border between the two basins is the separatrix")
        yield equations([(share, case.value)])
        yield paragraph(
            "It is invariant, because the change in ",
            line.p,
            " depends on ",
            line.p,
            " alone, and is zero there. A release into the wild type must carry ",
            combination(line.reduction.sums[line.p])
            if not line.reduction.mosquitoes.counted
            else line.p,
            " past it.",
        )


def _limit(analysis: Analysis) -> Iterator[Block]:
    limit = analysis.limit
    if limit is None:
        return
    shares = {g: share for g, share in limit.shares.items() if share != 0}
    reached = f"tends to {limit.equilibrium}" + " (numerical)" * limit.numerical
    values = ("the shares ", *values_now(shares, analysis.model.here))
    ending = (reached, ", with ", *values) if shares else (reached,)
    yield paragraph(
        "Without releases, the given start ",
        *(ending if limit.equilibrium else ("tends to ", *values)),
        ".",
    )
