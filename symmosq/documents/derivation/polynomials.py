"""The one polynomial of a positive state, with the count of its roots; and the bifurcations."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.arguments import Bifurcation, Polynomial
from symmosq.analysis.results import Analysis
from symmosq.documents.derivation.glossary import IN_JSON, Glossary
from symmosq.documents.layout import fits
from symmosq.documents.phrases import number
from symmosq.documents.tree import (
    Block,
    Heading,
    Inline,
    Line,
    Reference,
    listed,
    paragraph,
    table,
    theorem,
)

MOST_BIFURCATIONS = 12
KINDS = {
    "transcritical": "A transcritical bifurcation",
    "fold": "A fold",
    "hopf": "A Hopf bifurcation",
    "flip": "A flip, or period doubling,",
}
CAUSES = {
    "transcritical": "the next-generation number passes 1",
    "fold": "the two roots meet",
    "hopf": "a pair of eigenvalues reaches the border of stability, by the Routh–Hurwitz criterion",
    "flip": "a multiplier is −1",
}


def roots_label(name: str, analysis: Analysis) -> str | None:
    """That of the theorem that counts the roots, for an equilibrium that is one."""
    return next(
        (f"roots-{p.equilibria[0]}" for p in analysis.polynomials if name in p.equilibria), None
    )


def root_counts(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    for each in analysis.polynomials:
        yield Heading("One polynomial for " + "".join(map(str, listed(each.equilibria))))
        yield from _reduction(each, glossary)
        yield from _count(each, analysis, glossary)


def _reduction(polynomial: Polynomial, glossary: Glossary) -> Iterator[Block]:
    z = polynomial.variable
    held: Line = (
        (z,) if polynomial.meaning == z else (sp.Eq(z, polynomial.meaning, evaluate=False),)
    )
    if polynomial.states:
        yield paragraph("Hold ", *held, " fixed. At rest, all but one of the equations then give")
        yield from glossary.display(polynomial.states.items())
    terms = sp.Add(*(c * z**n for n, c in enumerate(polynomial.coefficients)))
    yield paragraph(
        "The equation that is left has the factor"
        if polynomial.states
        else "The rate has the factor"
    )
    yield from glossary.display([(f"P({z})", terms)], f"polynomial-{polynomial.equilibria[0]}")


def _count(polynomial: Polynomial, analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    statements: list[Block] = []
    for each in (analysis.equilibria[name] for name in polynomial.equilibria):
        if each.exists is not None and each.exists != sp.true:
            statements += glossary.statement((f"{each.name} exists exactly when",), each.exists)
        elif each.exists_if is not None:
            statements += glossary.statement((f"{each.name} exists at least when",), each.exists_if)
        else:
            known = (
                "for all values in the ranges"
                if each.exists is not None
                else "where P has such a root"
            )
            statements.append(paragraph(f"{each.name} exists {known}."))
    proof = paragraph(
        *_positive(polynomial, glossary), *_constant(polynomial, glossary), _rule(polynomial)
    )
    yield from theorem(f"roots-{polynomial.equilibria[0]}", statements, [proof])
    yield from glossary.where()


def _positive(polynomial: Polynomial, glossary: Glossary) -> Line:
    z = polynomial.variable
    below: Line = () if polynomial.bound is None else (" below ", glossary.inline(polynomial.bound))
    given: Line = (
        () if polynomial.given == sp.true else (", if ", glossary.inline(polynomial.given))
    )
    return ("Every state is positive just at a positive root ", z, *below, *given, ". ")


def _constant(polynomial: Polynomial, glossary: Glossary) -> Line:
    lead = "The leading coefficient of P is positive. " * polynomial.lead_is_positive
    if polynomial.threshold is None or (short := glossary.short(polynomial.threshold, 1)) is None:
        return (lead,)
    return (lead, "The constant term of P has the sign of ", 1 - short, ". ")


def _rule(polynomial: Polynomial) -> str:
    degree = len(polynomial.coefficients) - 1
    stretched = "Stretch that interval to all positive numbers. " * (polynomial.bound is not None)
    if degree == 1:
        return stretched + "Its one root is positive when its two coefficients differ in sign."
    if degree == 2:
        return stretched + (
            "By Descartes' rule of signs, there is one such root if the outer coefficients "
            "differ in sign. If they agree, there are two if the middle one differs and the "
            "discriminant is not negative, and otherwise none."
        )
    return stretched + "Descartes' rule of signs then counts the positive roots."


def bifurcations(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    directed = [each for each in analysis.equilibria.values() if each.backward is not None]
    exact = [each for each in analysis.bifurcations if each.equilibria]
    if not (exact or directed):
        return
    yield Heading("Bifurcations")
    for each in exact[:MOST_BIFURCATIONS]:
        yield from _bifurcation(each, analysis, glossary)
    if (more := len(exact) - MOST_BIFURCATIONS) > 0:
        yield paragraph(f"The JSON of analyze has {more} more.")
    for equilibrium in directed:
        start = f"The endemic branch leaves {equilibrium.name} "
        if glossary.short(equilibrium.backward) is None:
            way = {True: "backwards", False: "forwards", None: "either way"}[
                equilibrium.here.holds(equilibrium.backward)
            ]
            yield paragraph(
                start, f"{way} at the current values. The general condition is {IN_JSON}."
            )
            continue
        statement: list[Block]
        if equilibrium.backward in (sp.true, sp.false):
            statement = [
                paragraph(
                    start,
                    "backwards" if equilibrium.backward else "forwards",
                    " for all values in the ranges.",
                )
            ]
        else:
            statement = [
                *glossary.statement((start + "backwards exactly when",), equilibrium.backward)
            ]
        proof = paragraph(
            "Where the reproduction number is 1, the Jacobian has a simple eigenvalue 0, with "
            "right and left eigenvectors w and v that are positive in the infected states. On "
            "the centre manifold the branch lies below the threshold exactly when v·f″(w, w) is "
            "positive. The threshold has been used to eliminate a rate of transmission, where "
            "there is one."
        )
        yield from theorem(f"backward-{equilibrium.name}", statement, [proof])


def _bifurcation(
    bifurcation: Bifurcation, analysis: Analysis, glossary: Glossary
) -> Iterator[Block]:
    kind, here = bifurcation.kind, analysis.model.here
    name = (
        "A Neimark–Sacker bifurcation"
        if kind == "hopf" and analysis.model.discrete
        else KINDS[kind]
    )
    label = roots_label(bifurcation.equilibria[0], analysis)
    source: Line = (" (", Reference(label), ")") if kind == "fold" and label else ()
    opening = (
        f"{name} of ",
        *listed(bifurcation.equilibria),
        f" lies where {CAUSES[kind]}",
        *source,
        ", that is, where",
    )
    yield from glossary.statement(opening, bifurcation.condition)
    rows: list[tuple[Inline, Inline, Inline]] = []
    for parameter, critical in bifurcation.at.items():
        if here.holds(critical.when):
            is_short = fits(analysis.names.short(critical.value), 1, room=24)
            short = glossary.short(critical.value) if is_short else None
            rows.append(
                (
                    parameter,
                    "in the JSON of analyze" if short is None else short,
                    number(critical.value, here),
                )
            )
    if rows and any(critical.value.free_symbols for critical in bifurcation.at.values()):
        yield table(["", "Critical value", "With all else as it is"], rows)
        yield from glossary.where()
