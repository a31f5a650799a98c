"""Each result in brief, for a terminal or a notebook."""

from collections.abc import Iterator
from itertools import islice

import sympy as sp

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.documents import phrases
from symmosq.documents.derivation import chance, surroundings
from symmosq.documents.derivation.setting import MOST_NODES_WRITTEN_OUT, model_equations
from symmosq.documents.derivation.transmission import target_rows
from symmosq.documents.phrases import condition, formula_or_number, is_readable, number
from symmosq.documents.tree import (
    Block,
    Document,
    Equations,
    Heading,
    Inline,
    Line,
    Table,
    equations,
    listed,
    paragraph,
    table,
)
from symmosq.expressions.trees import is_approximate, size, symbols_of
from symmosq.model.model import Model

MOST_NODES = 150
LONGEST_LIST = 28  # characters
MOST_ROWS = 8  # of invading groups, or of bifurcations
Row = tuple[Inline | Line, Inline | Line]


def of_model(model: Model) -> Document:
    return phrases.document(model, _model(model))


def of_analysis(analysis: Analysis) -> Document:
    model = analysis.written
    coverage = "complete" if analysis.complete else "some may be missing"
    sections = {
        "Population": _facts(_population(analysis)),
        f"Equilibria ({coverage})": [
            b for e in analysis.equilibria.values() for b in _equilibrium(e)
        ]
        or [paragraph("None." if analysis.complete else "None was found.")]
        * (not analysis.seasons),
        "Seasons": surroundings.through_the_seasons(analysis),
        "Across the patches": _facts(surroundings.in_patches(analysis)),
        "Bifurcations": _facts(_bifurcations(analysis)),
        "Release thresholds": _facts(_releases(analysis)),
        "R0 is below 1, so that infection cannot invade": _facts(_targets(analysis)),
        "Chance, in a large population": _facts(chance.in_brief(analysis)),
        "Space": _facts(_space(analysis)),
        "Over time": _facts(_over_time(analysis)),
    }
    sections = {
        "Names": _names(analysis, [b for body in sections.values() for b in body]),
        **sections,
    }
    blocks = [block for head, body in sections.items() if body for block in (Heading(head), *body)]
    return phrases.document(model, (*_model(model), *blocks, *phrases.remarks(analysis)))


def of_equilibrium(equilibrium: Equilibrium) -> Document:
    heading, *facts = _equilibrium(equilibrium)
    assert isinstance(heading, Heading)
    return Document(heading.text, (*facts, *_names(equilibrium, facts)))


def _names(result: Analysis | Equilibrium, blocks: list[Block]) -> list[Block]:
    """Those that the blocks use."""
    cells = (cell for b in blocks if isinstance(b, Table) for row in b.rows for cell in row)
    used = result.names.used_by(
        *(part for cell in cells for part in cell if isinstance(part, sp.Basic))
    )
    meanings = [result.names.meanings[name] for name in used]
    rows = zip(used, (each.value for each in meanings), strict=True)
    return [equations(rows, notes=(each.about for each in meanings))] if used else []


def _population(analysis: Analysis) -> Iterator[Row]:
    if analysis.offspring and (value := analysis.offspring.measure) is not None:
        yield "offspring number", _with_number(value, analysis)
    for parameter, value in analysis.capacity.items():
        yield (parameter, " for each wild female"), _with_number(value, analysis)
    if found := analysis.suppression:
        yield "load of the drive", _with_number(found.load, analysis)
        yield "offspring number left", _with_number(found.offspring_number, analysis)
        yield (
            "so the drive",
            f"{phrases.fate(found, analysis.model.here)} the population (numerical)",
        )


def _with_number(value: sp.Expr, analysis: Analysis) -> Line:
    short, now = analysis.names.short(value), number(value, analysis.model.here)
    return (short, " = ", now) if symbols_of(short) and is_readable(short, MOST_NODES) else (now,)


def _bifurcations(analysis: Analysis) -> Iterator[Row]:
    """For a transcritical one the condition says it all. Others give their critical values."""
    here, short = analysis.model.here, analysis.names.short
    for each in (b for b in analysis.bifurcations[:MOST_ROWS] if b.equilibria):
        yield (
            f"{each.kind} of {', '.join(each.equilibria)}",
            condition(short(each.condition), MOST_NODES),
        )
        present = [
            (p, c.value)
            for p, c in each.at.items()
            if here.holds(c.when) and each.kind != "transcritical"
        ]
        for parameter, value in present:
            is_short = size(short(value)) <= MOST_NODES / 3
            yield (
                "",
                (
                    "at ",
                    parameter,
                    " = ",
                    *(_with_number(value, analysis) if is_short else (number(value, here),)),
                ),
            )


def _model(model: Model) -> Iterator[Block]:
    if values := {
        s: phrases.as_typed(each.value) for s, each in {**model.parameters, **model.fixed}.items()
    }:
        yield paragraph(*listed((sp.Eq(s, v, evaluate=False) for s, v in values.items()), ", "))
    yield Heading("Equations")
    if not model.dynamics.life and is_readable(
        sp.Tuple(*model.equations.values()), MOST_NODES_WRITTEN_OUT
    ):
        yield equations(
            (phrases.next_or_rate(model, s), rate) for s, rate in model.equations.items()
        )
    else:
        blocks = list(model_equations(model))
        rows = tuple(row for b in blocks if isinstance(b, Equations) for row in b.rows)
        yield from (b for b in blocks[1:] if model.dynamics.life)
        yield from [Equations(rows)] * (not model.dynamics.life)
        used = symbols_of(sp.Tuple(*(row.value for row in rows)))
        if definitions := {name: v for name, v in model.definitions.items() if name in used}:
            yield paragraph("where")
            yield equations(definitions.items())
    yield from surroundings.patches(model)


def _facts(rows: Iterator[tuple[Inline | Line, ...]]) -> list[Block]:
    found = list(rows)
    return [table(["", ""], found)] if found else []


def _valued(value: sp.Expr, equilibrium: Equilibrium) -> Line:
    """The formula, and then its number."""
    formula = formula_or_number(value, equilibrium, MOST_NODES)
    if formula in equilibrium.free:
        return (number(value, equilibrium.here),)
    if formula != equilibrium.names.short(value) and equilibrium.is_closed(value):
        return formula, " (the formula is too long to print)"
    is_number = formula.is_Rational or is_approximate(formula)
    wanted = equilibrium.exists_now and not is_number
    return (formula, " = ", number(value, equilibrium.here)) if wanted else (formula,)


def _equilibrium(equilibrium: Equilibrium) -> list[Block]:
    def rows() -> Iterator[Row]:
        if equilibrium.free:
            yield "one for each", listed(equilibrium.free)
        present = {state: value for state, value in equilibrium.shown.items() if value != 0}
        for state, value in present.items():
            if equilibrium.exists_now or is_readable(
                formula_or_number(value, equilibrium, MOST_NODES)
            ):
                yield state, _valued(value, equilibrium)
            else:
                yield state, "a formula too long to print"
        if not present:
            yield "all states", sp.S.Zero
        for root in equilibrium.roots:
            yield "found from", f"a root of a polynomial of degree {len(root.coefficients) - 1}"
        yield from _conditions(equilibrium)
        values = [
            formula_or_number(value, equilibrium, MOST_NODES) for value in equilibrium.eigenvalues
        ]
        if equilibrium.wholes and len(values) > MOST_ROWS:
            yield "leading eigenvalues", phrases.leading(equilibrium)
        elif (
            values
            and sp.nan not in values
            and (equilibrium.exists_now or all(map(is_readable, values)))
        ):
            yield "eigenvalues", phrases.counted(values)
        if equilibrium.r0 is not None:
            is_named = (
                equilibrium.names.short(equilibrium.r0).is_Symbol or equilibrium.r0_cycle is None
            )
            if is_named or equilibrium.exists_now:
                shown = equilibrium.r0 if is_named else number(equilibrium.r0, equilibrium.here)
                yield "R0, next-generation", _valued(shown, equilibrium)
        if equilibrium.r0_cycle is not None:
            yield "R0, whole cycle", _valued(equilibrium.r0_cycle, equilibrium)
        others = (
            g for g in equilibrium.invasions if g.number is not None and g.number != equilibrium.r0
        )
        for group in islice(others, MOST_ROWS):
            is_long = len(" ".join(map(str, group.states))) > LONGEST_LIST
            states = (group.states[0], " and others") if is_long else listed(group.states, ", ")
            yield ("invasion by ", *states), _valued(group.number, equilibrium)
        if (
            equilibrium.load
            and equilibrium.exists_now
            and equilibrium.here.sign(equilibrium.load) == 1
        ):
            yield "genetic load", _valued(equilibrium.load, equilibrium)

    return [Heading(f"{equilibrium.name}: {phrases.state_now(equilibrium)}", 2), *_facts(rows())]


def _conditions(equilibrium: Equilibrium) -> Iterator[Row]:
    def shown(test: sp.Basic | None) -> Inline:
        return condition(None if test is None else equilibrium.names.short(test), MOST_NODES)

    if equilibrium.exists is None and equilibrium.exists_if is not None:
        yield "exists", ("at least when ", shown(equilibrium.exists_if))
    elif equilibrium.exists is not None or not equilibrium.numerical:
        yield "exists", shown(equilibrium.exists)
    if equilibrium.stable is not None or not equilibrium.numerical:
        yield "stable", shown(equilibrium.stable)
    for name, test in (
        ("globally stable", equilibrium.globally_stable),
        ("backward", equilibrium.backward),
    ):
        if test is not None:
            yield name, shown(test)


def _is_neutral(analysis: Analysis) -> bool:
    """Whether a rare allele's invasion number is exactly 1 at the current values."""
    wilds = (each for each in analysis.equilibria.values() if each.is_wild and each.exists_now)
    return not analysis.model.here.holds(analysis.invades) and any(
        group.measure is not None and each.here.sign(group.measure - 1) == 0
        for each in wilds
        for group in each.invasions
        if group is not each.next_generation
    )


def _releases(analysis: Analysis) -> Iterator[Row]:
    here = analysis.model.here
    if analysis.invades is not None:
        invades = condition(analysis.names.short(analysis.invades), MOST_NODES)
        caveat = ", at first order. Here a rare allele is neutral, so higher terms decide"
        yield "invades from rare", (invades, caveat) if _is_neutral(analysis) else invades
    for genotype, regimes in analysis.releases.items():
        case, now = regimes.now(here), phrases.threshold_now(regimes, here)
        if case and symbols_of(case.value) and is_readable(case.value, MOST_NODES):
            value, when = map(analysis.names.short, (case.value, case.when))
            now = (value, " = ", *now, ", when ", condition(when, MOST_NODES))
        yield genotype, now
    for rate, value in analysis.elimination.items():
        yield "eliminates", (rate, " above ", *_with_number(value, analysis))


def _targets(analysis: Analysis) -> Iterator[Row]:
    for at, what, _, value in target_rows(analysis):
        yield f"at {at}", ("for ", *what, " ", value)


def _space(analysis: Analysis) -> Iterator[Row]:
    here, front = analysis.model.here, analysis.front
    if front and (case := front.speed.now(here)):
        formula = (case.value, " = ") if is_readable(case.value) else ()
        yield "front speed", (*formula, number(case.value, here), f" ({phrases.FRONTS[case.kind]})")
        yield "when", condition(case.when, MOST_NODES)
    if front and front.stalls is not None:
        yield "it stalls when", front.stalls
    if analysis.narrowest_release:
        yield "narrowest release", f"{analysis.narrowest_release:.3g} (numerical)"
    for relation in analysis.dispersion:
        at = analysis.equilibria[relation.equilibrium].here
        yield f"patterns on {relation.equilibrium}", condition(relation.patterns, MOST_NODES)
        yield "first mode grows at", sp.re(number(relation.first_mode, at))
    if habitat := analysis.habitat:
        whose = ", for the wild type" * bool(analysis.model.mosquitoes)
        yield "smallest habitat", (habitat.value, " = ", number(habitat.value, here), whose)


def _over_time(analysis: Analysis) -> Iterator[Row]:
    yield from (("conserved", each) for each in analysis.conserved if is_readable(each, MOST_NODES))
    if analysis.growth and analysis.growth.solution is not None:
        yield sp.Symbol("N(t)"), analysis.growth.solution
    if analysis.limit and analysis.given.releases:
        yield "releases", "are left out below"
    if (limit := analysis.limit) and limit.equilibrium:
        yield "the start tends to", limit.equilibrium + " (numerical)" * limit.numerical
    elif limit:
        yield "the shares tend to", phrases.values_now(limit.shares, analysis.model.here)
