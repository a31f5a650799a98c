"""R0 by the next-generation matrix and by isoclines, and what brings it to 1."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis, Equilibrium, Isoclines, Transmission
from symmosq.documents.abbreviations import definitions_in, with_definitions
from symmosq.documents.derivation.generations import THRESHOLD, working
from symmosq.documents.derivation.glossary import Glossary
from symmosq.documents.layout import fits
from symmosq.documents.phrases import formula_or_number, label, number
from symmosq.documents.tree import (
    Block,
    Heading,
    Inline,
    Line,
    Reference,
    Strong,
    listed,
    paragraph,
    table,
)

R0 = sp.Symbol("R_0")
MOST_NODES = 40  # in a table's cell


def reproduction_number(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    transmission = analysis.transmission
    if transmission is None:
        return
    yield Heading("The basic reproduction number")
    new = {state: rate for state, rate in transmission.new.items() if rate != 0}
    yield paragraph(
        "The infected states are ",
        *listed(transmission.new),
        ". New infections are their inflow from outside. All else is a transition:",
    )
    meanings = definitions_in(analysis.model)
    yield from glossary.display(
        (f"F_{state}", with_definitions(rate, meanings)) for state, rate in new.items()
    )
    yield paragraph(
        "At a disease-free state, linearise the new infections as a matrix F, and the losses by "
        "transition as V. The next-generation ",
        R0,
        " is the spectral radius of F times the inverse of V. Where infection alternates between "
        "host and vector, its square counts one whole cycle, as Macdonald's does.",
    )
    for equilibrium in analysis.equilibria.values():
        if equilibrium.r0 is not None:
            yield Heading(f"At {equilibrium.name}", 2)
            yield from _next_generation(analysis, equilibrium, glossary)
            for curves in transmission.isoclines:
                yield from (
                    _isoclines(curves, glossary) if curves.equilibrium == equilibrium.name else ()
                )
    yield from _elasticities(analysis, transmission, glossary)
    yield from _targets(analysis, transmission, glossary)


def target_rows(analysis: Analysis) -> Iterator[tuple[str, Line, sp.Expr, sp.Expr]]:
    """For each way to R0 < 1: where, what must be how, its formula, and its value."""
    for target in analysis.transmission.targets if analysis.transmission else ():
        at = analysis.equilibria[target.equilibrium]
        lever = (
            f"a release of {label(analysis.model, target.symbol)}"
            if target.is_release
            else target.symbol
        )
        what = (lever, " above" if target.above else " below")
        yield (
            at.name,
            what,
            formula_or_number(target.value, at, MOST_NODES),
            number(target.value, at.here),
        )


def _next_generation(
    analysis: Analysis, equilibrium: Equilibrium, glossary: Glossary
) -> Iterator[Block]:
    generation, r0, cycle = equilibrium.next_generation, equilibrium.r0, equilibrium.r0_cycle
    assert generation and r0 is not None and analysis.transmission
    if equilibrium.name == analysis.transmission.reference:
        yield from working(generation, analysis, equilibrium.here, glossary)
    short = analysis.names.short(r0)
    own = short if short in analysis.names.meanings else R0
    if not equilibrium.is_closed(r0):
        yield paragraph("No formula for ", R0, " is known.")
    elif glossary.short(r0) is None or not short.is_Symbol:
        yield from glossary.display([(R0, r0) if cycle is None else (R0**2, cycle)])
    else:
        yield paragraph("Here the number is ", own, ".")
        yield from glossary.where()
    now: Line = ()
    if equilibrium.exists_now:
        values = {own: r0} | ({} if cycle is None else {own**2: cycle})
        shown = (sp.Eq(n, number(v, equilibrium.here), evaluate=False) for n, v in values.items())
        now = ("At the current values, ", *listed(shown), ". ")
    threshold = (
        (
            "By ",
            Reference(THRESHOLD),
            ", infection dies out here when ",
            sp.Lt(own, 1),
            " and invades when ",
            sp.Gt(own, 1),
            ".",
        )
        if generation.is_threshold
        else (
            "The signs of F and V are not proved, so eigenvalues decide stability, and not ",
            R0,
            ".",
        )
    )
    yield paragraph(*now, *(threshold if r0 != 0 else ()))


def _isoclines(curves: Isoclines, glossary: Glossary) -> Iterator[Block]:
    yield paragraph(
        Strong("By isoclines."),
        " Hold ",
        curves.prevalence,
        " fixed, with all else at rest. The host's equations give the infectious vectors, ",
        curves.infectious,
        ", that it takes to keep it there. The vector's give how many it yields. With their slopes "
        "at the origin, these are",
    )
    rows = {
        "I_host": curves.host,
        "I_vector": curves.vector,
        "I_host'(0)": curves.host_slope,
        "I_vector'(0)": curves.vector_slope,
    }
    yield from glossary.display(rows.items())
    agreement = (
        ("Exact algebra shows their ratio equal to ", R0**2, ".")
        if curves.agrees
        else ("Their ratio differs from ", R0**2, ".")
    )
    yield paragraph("Infection invades when the second slope is the steeper. ", *agreement)


def _cell(formula: sp.Expr, glossary: Glossary) -> Inline:
    short = glossary.short(formula) if fits(formula, 1, room=18) else None
    return "no short formula" if short is None else short


def _elasticities(
    analysis: Analysis, transmission: Transmission, glossary: Glossary
) -> Iterator[Block]:
    if transmission.elasticities and transmission.reference:
        at = analysis.equilibria[transmission.reference]
        yield Heading("Elasticities", 2)
        yield paragraph(
            "A rise of 1% in a parameter changes the next-generation ",
            R0,
            f" at {at.name} by this percentage.",
        )
        rows = (
            (p, _cell(formula_or_number(e, at, MOST_NODES), glossary), number(e, at.here))
            for p, e in transmission.elasticities.items()
        )
        yield table(["", "Elasticity", "At the current values"], list(rows))
        yield from glossary.where()


def _targets(analysis: Analysis, transmission: Transmission, glossary: Glossary) -> Iterator[Block]:
    if transmission.targets:
        yield Heading("What brings R0 below 1", 2)
        yield paragraph("With all else as it is, ", R0, " falls below 1 for")
        rows = ((at, what, _cell(f, glossary), v) for at, what, f, v in target_rows(analysis))
        yield table(["At", "", "Critical value", "At the current values"], list(rows))
        yield from glossary.where()
        yield paragraph(
            "That keeps infection from invading. Under a backward bifurcation, ending an infection "
            "that is already endemic takes more."
        )
