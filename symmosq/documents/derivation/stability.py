"""From the Jacobian to the condition for stability; and the theorems of global stability."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.documents.derivation.generations import THRESHOLD, has_threshold_theorem
from symmosq.documents.derivation.glossary import Glossary
from symmosq.documents.phrases import counted, is_readable, leading, number
from symmosq.documents.tree import (
    Block,
    Heading,
    Line,
    Reference,
    equations,
    listed,
    paragraph,
    table,
    theorem,
)
from symmosq.expressions.trees import fresh
from symmosq.model.model import Model

MOST_ROWS = 6  # in a Jacobian that is printed
MOST_GROUPS = 12


def linearisation(
    equilibrium: Equilibrium, analysis: Analysis, glossary: Glossary
) -> Iterator[Block]:
    model, matrix = analysis.model, equilibrium.jacobian
    taken = [*model.parameters, *model.states, *analysis.names.meanings]
    if matrix is not None and 0 < matrix.rows <= MOST_ROWS and glossary.short(matrix) is not None:
        yield paragraph("Its Jacobian is")
        yield from glossary.display([(fresh("J", taken), matrix)])
    yield from _eigenvalues(equilibrium, model, taken, glossary)
    yield from _quadratic_factors(equilibrium, model, glossary)
    yield from _invasions(equilibrium, analysis, glossary)
    if equilibrium.reasons and equilibrium.stable is not None:
        yield paragraph(" ".join(equilibrium.reasons))
    if equilibrium.stable in (sp.true, sp.false):
        yield paragraph(
            f"So it is stable for {'all' if equilibrium.stable else 'no'} values in the ranges."
        )
    elif equilibrium.stable is not None:
        yield from glossary.statement(("So it is stable exactly when",), equilibrium.stable)


def _eigenvalues(
    equilibrium: Equilibrium, model: Model, taken: list[sp.Symbol], glossary: Glossary
) -> Iterator[Block]:
    closed = {
        v: glossary.short(v, 1)
        for v in equilibrium.eigenvalues
        if equilibrium.is_closed(v) and is_readable(equilibrium.names.short(v), 60)
    }
    formulas = [
        short for value in equilibrium.eigenvalues if (short := closed.get(value)) is not None
    ]
    numbers = [
        number(v, equilibrium.here) for v in equilibrium.eigenvalues if closed.get(v) is None
    ]
    numbers = [value for value in numbers if value != sp.nan]
    if equilibrium.wholes and len(equilibrium.eigenvalues) > MOST_GROUPS:
        yield paragraph(
            "At the current values, its leading eigenvalues are ", *leading(equilibrium), "."
        )
        return
    vectors = [(closed.get(z), sp.Tuple(*v)) for z, v in equilibrium.eigenvectors]
    vectors = [(z, v) for z, v in vectors if z is not None and glossary.short(v, 1) is not None]
    letter = next((c for c in ("sigma", "nu", "zeta") if sp.Symbol(c) not in taken), "z")
    if vectors and len(vectors) == len(equilibrium.eigenvalues):
        yield paragraph("Its eigenvalues and eigenvectors are")
        yield equations(
            row
            for k, (value, vector) in enumerate(vectors, 1)
            for row in ((f"{letter}_{k}", value), (fresh(f"v_{k}", taken), vector))
        )
    elif formulas and model.mosquitoes and not any(equilibrium.point.values()):
        yield paragraph("Its rates of growth include ", *counted(formulas), ".")
    elif formulas:
        verb = "are " if len(formulas) == len(equilibrium.eigenvalues) else "include "
        yield paragraph("Its eigenvalues ", verb, *counted(formulas), ".")
    yield from glossary.where()
    if numbers and equilibrium.exists_now:
        subject = "the others" if formulas else "its eigenvalues"
        yield paragraph(f"At the current values, {subject} are ", *counted(numbers), ".")


def _quadratic_factors(
    equilibrium: Equilibrium, model: Model, glossary: Glossary
) -> Iterator[Block]:
    """Where no next-generation number speaks for a block, its coefficients are shown."""
    sizes = {len(group.states) for group in equilibrium.invasions if group.is_threshold}
    for factor in (f for f in equilibrium.characteristic if len(f) > 2 and len(f) - 1 not in sizes):
        if any(not equilibrium.is_closed(c) or glossary.short(c) is None for c in factor):
            continue
        if len(factor) == 3:
            trace, product = sp.Symbol("tr_J"), sp.Symbol("det_J")
            test = (
                (abs(trace) < 1 + product) & (product < 1)
                if model.discrete
                else (trace < 0) & (product > 0)
            )
            words: Line = (
                ("their trace is less in size than 1 plus their determinant, and that is below 1",)
                if model.discrete
                else (test,)
            )
            yield paragraph("Two eigenvalues are stable exactly when ", *words, ", where")
            yield from glossary.display(
                [(trace, -equilibrium.names.short(factor[1])), (product, factor[0])]
            )
        else:
            degree = len(factor) - 1
            yield paragraph(
                f"The Routh–Hurwitz criterion applies to a factor of degree {degree} of the "
                "characteristic polynomial. It is monic, and its other coefficients, from the "
                "highest, are"
            )
            yield from glossary.display(
                (f"b_{k}", factor[degree - k]) for k in range(1, degree + 1)
            )


def _invasions(equilibrium: Equilibrium, analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    groups = equilibrium.invasions
    if not 0 < len(groups) <= MOST_GROUPS:
        return
    proved = all(group.is_threshold for group in groups) and has_threshold_theorem(analysis)
    yield paragraph(
        "These absent states could invade. ",
        *(
            (
                "By ",
                Reference(THRESHOLD),
                ", a group's block of the Jacobian is stable exactly when its number is below 1.",
            )
            if proved
            else ()
        ),
    )
    rows = [
        (
            listed(group.states),
            glossary.inline(group.number),
            number(group.number, equilibrium.here) if equilibrium.exists_now else "",
        )
        for group in groups
        if group.number is not None
    ]
    yield table(["States", "Next-generation number", "At the current values"], rows)
    yield from glossary.where()


def global_label(equilibrium: Equilibrium) -> str:
    return f"global-{equilibrium.name}"


def global_stability(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    proved = [each for each in analysis.equilibria.values() if each.globally_stable is not None]
    if proved:
        yield Heading("Global stability")
    for each in proved:
        assert each.attraction and each.globally_stable is not None
        region = [
            type(part)(part.lhs, analysis.names.short(part.rhs), evaluate=False)
            for part in each.attraction.region
        ]
        boxed = each.attraction.method == "monotone" and bool(region)
        starts: Line = (" and ", *listed(region)) if boxed else ()
        opening = (f"{each.name} attracts every start with all states positive", *starts, ", when")
        statement = glossary.statement(opening, each.globally_stable)
        yield from theorem(global_label(each), statement, [paragraph(*_proof(each, region))])


def _proof(equilibrium: Equilibrium, region: list[sp.Basic]) -> Line:
    assert equilibrium.attraction
    if equilibrium.attraction.method == "line":
        return (
            "The allele's frequency obeys one equation, and its change points to this zero from "
            "all of (0, 1).",
        )
    if equilibrium.attraction.method == "monotone":
        return (
            "No entry of the Jacobian off its diagonal is negative there, and those entries link "
            "all the states. So orbits keep their order. No entry of f(x) − J(x)·x is negative, "
            "and one is positive. So a multiple of the equilibrium rises if it is below it, and "
            "falls if it is above, and each orbit is squeezed between two such.",
        )
    absent = [state for state, value in equilibrium.point.items() if value == 0]
    limit: Line = (
        ("In the long run, comparison gives ", *listed(region), ". There, the")
        if region
        else ("The",)
    )
    return (
        *limit,
        " rates of ",
        *listed(absent),
        " are at most their linear parts at this equilibrium, M·x, and M has no negative entry off "
        "its diagonal. As M is stable, there is a positive vector w with w·M negative. So w·x is a "
        "Lyapunov function, and x dies out.",
        " The other states then follow stable equations of their own."
        * (len(absent) < len(equilibrium.point)),
    )
