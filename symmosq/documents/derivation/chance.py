"""The chance that one mosquito establishes, or that one case starts an outbreak."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import RARELY, Analysis, Branching
from symmosq.documents.derivation.glossary import Glossary
from symmosq.documents.phrases import is_readable, label, number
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

BRANCHING = "branching"
MOST_NODES = 50  # in a summary
MOST_ROWS = 12


def chances(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    lines = {"Establishment": analysis.establishment, "An outbreak": analysis.outbreak}
    if not any(each and each.is_possible for each in lines.values()):
        return
    yield Heading("Chance")
    yield from _theorem(analysis.model.discrete)
    for title, branching in lines.items():
        if branching and branching.is_possible:
            yield Heading(title, 2)
            yield from _working(branching, analysis, glossary)
            yield from _results(branching, analysis, glossary)


def _theorem(discrete: bool) -> Iterator[Block]:
    p, b, u, k, v = sp.symbols("P b u k v")
    law: Line = (
        *("gives birth at the rate ", b, " to lines that last with the chance ", u, ", and "),
        *("leaves its state at the rate ", k, " for what lasts with the chance ", v),
        *(". Then its own line lasts with the chance ", sp.Eq(p, (b * u + k * v) / (b * u + k))),
    )
    if discrete:
        law = (
            *("leaves a Poisson number of offspring with mean ", b, ", whose lines last with "),
            *("the chance ", u, ". Then its own does with ", sp.Eq(p, 1 - sp.exp(-b * u))),
        )
    statement = paragraph(
        "Let a few individuals enter a large population that is held at an equilibrium. "
        "Say that one ",
        *law,
        ". The chances are the largest solution of these equations up to 1.",
    )
    step = (
        "The offspring whose lines last are Poisson too, and the line ends if there is none."
        if discrete
        else "Births whose lines last come at the rate b·u, and one of them comes before the "
        "individual leaves its state with the chance b·u/(b·u + k)."
    )
    proof = paragraph(
        "While they are few they never meet, so their lines are independent, and each rate is the "
        f"linear term of a flow. {step} Iterating from 1 gives the chance of lasting for so many "
        "generations, which falls to the largest solution. The equations are concave, so a cycle "
        "that feeds no other has a solution above 0 exactly when its slope at 0 is above 1."
    )
    yield from theorem(BRANCHING, [statement], [proof])


def _working(branching: Branching, analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    opening: Line = ("By ", Reference(BRANCHING), f" at {branching.equilibrium}, ")
    meaning = "P is the chance for one in the state that it names, and any u that for a newborn."
    if branching.equations:
        yield paragraph(*opening, "these equations hold. ", meaning)
        yield from glossary.display(branching.equations.items())
    else:
        count = len(branching.unknowns)
        yield paragraph(*opening, f"each of {count} states has an equation. ", meaning)
    for cut, mean in list(branching.means.items())[:MOST_ROWS]:
        if (equation := branching.reduced.get(cut)) is not None and is_readable(equation):
            yield paragraph("Put into one another, they leave one equation in ", cut, ".")
            yield from glossary.display([(cut, equation)])
        at = branching.here
        now: Line = (", now ", number(mean, at)) if mean.free_symbols else ()
        yield paragraph(
            "The slope of the equation in ", cut, " at 0 is ", glossary.inline(mean), *now, "."
        )
        yield from glossary.where()
    if roots := [sp.Eq(s, number(branching.values[s]), evaluate=False) for s in branching.roots]:
        yield paragraph(
            "With no closed form, Newton's method gives ", *listed(roots[:MOST_ROWS]), "."
        )


def _results(branching: Branching, analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    is_release = branching is analysis.establishment
    at = branching.here
    shown = [name for name in branching.chances if not branching.is_nil(name)][:MOST_ROWS]
    by_regime: dict[sp.Basic, list[tuple[str, sp.Expr]]] = {}
    for name in shown:
        regimes = branching.chances[name]
        cases = (regimes.now(at), *regimes.cases) if regimes.estimate is None else ()
        if case := next((each for each in cases if each and each.value != 0), None):
            by_regime.setdefault(case.when, []).append((f"p_{name}", case.value))
    for when, formulas in by_regime.items():
        yield paragraph("So the chance for one of each kind is")
        yield from glossary.display(formulas)
        yield from glossary.statement(("That holds when",), when) if when != sp.true else ()
    rows = (
        [label(analysis.model, name) if is_release else name, number(branching.number(name))]
        + [str(branching.release(name) or "none")] * is_release
        for name in shown
    )
    if is_release:
        n, p = sp.symbols("n p")
        some, bound = 1 - (1 - p) ** n, sp.Ge(n, sp.log(RARELY) / -sp.log(1 - p))
        yield paragraph(
            *("If ", n, " are released, each with the chance ", p, ", some establish with "),
            *("the chance ", some, ". That is 95% once ", bound, ", as long as they are few "),
            "beside the wild population.",
        )
    heads = ["One", "Chance, at the current values", *["Enough for 95%"] * is_release]
    yield table(heads, rows)


def in_brief(analysis: Analysis) -> Iterator[tuple[Inline | Line, Inline | Line]]:
    lines = {"establishes": analysis.establishment, "starts an outbreak": analysis.outbreak}
    for verb, branching in lines.items():
        if branching is None:
            continue
        at = branching.here
        lasting = [name for name in branching.chances if branching.number(name) > 0]
        for name in lasting[:MOST_ROWS]:
            case, value = branching.chances[name].now(at), number(branching.number(name))
            short = analysis.names.short(case.value) if case else None
            is_formula = short is not None and short.free_symbols and is_readable(short, MOST_NODES)
            enough = f"; {branching.release(name):,} make it 95%" * (verb == "establishes")
            formula: Line = (short, " = ") if is_formula else ()
            yield ("one ", name, f" {verb}"), (*formula, value, " (numerical)" * (not case), enough)
        if not lasting:
            yield f"one {'mosquito' if verb == 'establishes' else 'case'} {verb}", "never"
