"""R0 by the next-generation matrix and by isoclines, and what brings it to 1."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis, Equilibrium, Isoclines, Transmission
from symmosq.documents.phrases import formula_or_number, is_readable, label, number
from symmosq.documents.tree import Block, Heading, Line, Strong, equations, listed, paragraph, table
from symmosq.expressions.trees import fresh

R0 = sp.Symbol("R_0")
MOST_ROWS = 9
MOST_NODES = 150  # in a table's cell


def reproduction_number(analysis: Analysis) -> Iterator[Block]:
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
    yield equations((f"F_{state}", rate) for state, rate in new.items())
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
            yield from _next_generation(
                analysis, equilibrium, equilibrium.name == transmission.reference
            )
            for curves in transmission.isoclines:
                yield from _isoclines(curves) if curves.equilibrium == equilibrium.name else ()
    yield from _elasticities(analysis, transmission)
    yield from _targets(analysis, transmission)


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
    analysis: Analysis, equilibrium: Equilibrium, in_full: bool
) -> Iterator[Block]:
    generation, r0, cycle = equilibrium.next_generation, equilibrium.r0, equilibrium.r0_cycle
    assert generation and r0 is not None
    if (
        in_full
        and len(generation.states) <= MOST_ROWS
        and is_readable(sp.Tuple(*generation.new, *generation.transitions))
    ):
        taken = [*analysis.model.parameters, *analysis.model.states]
        yield paragraph("In the order ", *listed(generation.states), ",")
        matrices = [
            (fresh("F", taken), generation.new),
            (fresh("V", taken), generation.transitions),
        ]
        yield equations([*matrices, *generation.aliases.items()])
    name, measure = (R0, r0) if cycle is None else (R0**2, cycle)
    if is_readable(measure) and equilibrium.is_closed(measure):
        yield equations([(name, measure)])
    else:
        lack = "is too long to print" if equilibrium.is_closed(measure) else "is not known"
        yield paragraph("The formula for ", R0, f" {lack}.")
    now: Line = ()
    if equilibrium.exists_now:
        values = {R0: r0} | ({} if cycle is None else {R0**2: cycle})
        shown = (sp.Eq(n, number(v, equilibrium.here), evaluate=False) for n, v in values.items())
        now = ("At the current values, ", *listed(shown), ". ")
    threshold = (
        (
            "No entry of F is negative, and V is an M-matrix. So infection dies out here when ",
            sp.Lt(R0, 1),
            " and invades when ",
            sp.Gt(R0, 1),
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


def _isoclines(curves: Isoclines) -> Iterator[Block]:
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
    yield equations((name, value) for name, value in rows.items() if is_readable(value))
    agreement = (
        ("Exact algebra shows it equal to ", R0**2, ".")
        if curves.agrees
        else ("It differs from ", R0**2, ".")
    )
    yield paragraph("Infection invades when the second slope is the steeper. Their ratio is")
    yield equations([(None, curves.ratio)] if is_readable(curves.ratio) else [])
    yield paragraph(*agreement)


def _elasticities(analysis: Analysis, transmission: Transmission) -> Iterator[Block]:
    if transmission.elasticities and transmission.reference:
        at = analysis.equilibria[transmission.reference]
        yield Heading("Elasticities", 2)
        yield paragraph(
            "A rise of 1% in a parameter changes the next-generation ",
            R0,
            f" at {at.name} by this percentage.",
        )
        rows = (
            (p, formula_or_number(e, at, MOST_NODES), number(e, at.here))
            for p, e in transmission.elasticities.items()
        )
        yield table(["", "Elasticity", "At the current values"], rows)


def _targets(analysis: Analysis, transmission: Transmission) -> Iterator[Block]:
    if transmission.targets:
        yield Heading("What brings R0 below 1", 2)
        yield paragraph("With all else as it is, ", R0, " falls below 1 for")
        rows = (
            (at, what, f if is_readable(f) else "no short formula", v)
            for at, what, f, v in target_rows(analysis)
        )
        yield table(["At", "", "Critical value", "At the current values"], rows)
        yield paragraph(
            "That keeps infection from invading. Under a backward bifurcation, ending an infection "
            "that is already endemic takes more."
        )
