"""Each equilibrium: where it is, when it exists, its Jacobian, and when it is stable."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.analysis.stability.jacobian import free_states
from symmosq.documents.phrases import (
    counted,
    formula_or_number,
    is_readable,
    number,
    state_now,
    values_now,
    when,
)
from symmosq.documents.tree import Block, Heading, Line, equations, listed, paragraph
from symmosq.expressions.trees import fresh, symbols_of
from symmosq.model.model import Model

MOST_ROWS = 6  # in a Jacobian that is printed
MOST_NODES = 1_500  # in a point, or in a Jacobian


def survey(analysis: Analysis) -> Iterator[Block]:
    model = analysis.model
    yield Heading("Equilibria")
    yield paragraph(*_coverage(analysis))
    if analysis.equilibria:
        left_out = (
            (", without ", *listed(model.eliminated), ", which the totals fix")
            if model.eliminated
            else ()
        )
        criterion = "a modulus below 1" if model.discrete else "a negative real part"
        states = free_states(model)
        order = listed(states) if len(states) <= 2 * MOST_ROWS else ("the states",)
        yield paragraph(
            "Jacobians are in ",
            *order,
            *left_out,
            f". Stable means that every eigenvalue has {criterion}, which the Routh–Hurwitz "
            "criterion turns into a condition on the parameters.",
        )
    for equilibrium in analysis.equilibria.values():
        yield Heading(_title(equilibrium, model), 2)
        yield from _place(equilibrium, now=True)
        yield from _linearisation(equilibrium, model)
        yield paragraph(*when("is stable", equilibrium.stable), *_verdict(equilibrium))


def in_general(general: Analysis) -> Iterator[Block]:
    """The results for generic values, where the current ones are special."""
    yield Heading("Away from the current values")
    yield paragraph(*_coverage(general))
    for equilibrium in general.equilibria.values():
        yield Heading(_title(equilibrium, general.model), 2)
        yield from _place(equilibrium, now=False)
        if stability := when("is stable", equilibrium.stable):
            yield paragraph(*stability)


def _title(equilibrium: Equilibrium, model: Model) -> str:
    """Its name, and the alleles that are there."""
    if model.mosquitoes is None or not any(equilibrium.point.values()):
        return equilibrium.name + ": endemic" * equilibrium.endemic
    genotypes = model.mosquitoes.genotypes
    there = [g for g in genotypes if any(equilibrium.point[s] for s in model.compartments.of(g))]
    every = model.mosquitoes.table.genome.locus_of
    alleles = [a for a in every if any(a in genotypes[g].alleles for g in there)]
    names = "".join(map(str, listed(alleles))) + " alone" * (len(alleles) == 1)
    return f"{equilibrium.name}: {names}" + ", with infection" * equilibrium.endemic


def _coverage(analysis: Analysis) -> Line:
    if not analysis.complete:
        return (
            "The equations could not all be solved exactly, so this list may miss some equilibria. "
            "Those marked as numerical come from Newton's method.",
        )
    proviso = [sp.Ne(each, 0, evaluate=False) for each in analysis.assumed]
    shown = (
        listed(proviso)
        if len(proviso) <= 6 and is_readable(sp.Tuple(*proviso), 120)
        else ("no divisor is zero",)
    )
    return (
        "Setting every change to zero, and splitting by factors and by the states that are zero, "
        "loses no solution. So this list is complete",
        *((", provided that ", *shown) if proviso else ()),
        "." if analysis.equilibria else ", and it is empty.",
    )


def _place(equilibrium: Equilibrium, *, now: bool) -> Iterator[Block]:
    present = {state: value for state, value in equilibrium.point.items() if value != 0}
    absent = [state for state in equilibrium.point if state not in present]
    zeros: Line = ("All other states are 0. ",) if absent else ()
    closed = not equilibrium.numerical and is_readable(sp.Tuple(*present.values()), MOST_NODES)
    if not present:
        zeros = ("Every state is 0. ",)
    elif closed and all(value.is_Atom for value in present.values()) and not equilibrium.free:
        values = (sp.Eq(state, value, evaluate=False) for state, value in present.items())
        zeros = ("It has ", *listed(values), ". ", *zeros)
    elif closed and (equilibrium.exists_now or not equilibrium.roots or not now):
        yield from _formulas(equilibrium)
    elif not equilibrium.numerical:
        yield paragraph(_too_long(equilibrium))
    numbers: Line = ()
    constant = closed and not symbols_of(sp.Tuple(*present.values()))
    if now and equilibrium.exists_now and present and not constant:
        numbers = ("At the current values, ", *values_now(present, equilibrium.here), ". ")
    order = (*zeros, *numbers) if closed else (*numbers, *zeros)
    if sentences := (*order, *when("exists", equilibrium.exists)):
        yield paragraph(*sentences)


def _formulas(equilibrium: Equilibrium) -> Iterator[Block]:
    if free := equilibrium.free:
        shape = {1: "curve", 2: "surface"}.get(len(free), "family")
        yield paragraph(
            f"This is a {shape} of equilibria, with one point for each ", *listed(free), ":"
        )
    yield equations((state, value) for state, value in equilibrium.point.items() if value != 0)
    for root in equilibrium.roots:
        degree = len(root.coefficients) - 1
        stated = is_readable(sp.Tuple(root.polynomial, *equilibrium.aliases.values()), MOST_NODES)
        yield paragraph(
            "Here ",
            root.symbol,
            f" is a root of a polynomial of degree {degree}",
            ":" if stated else ".",
        )
        if stated:
            yield equations([(sp.S.Zero, root.polynomial), *equilibrium.aliases.items()])


def _too_long(equilibrium: Equilibrium) -> str:
    degrees = " and ".join(str(len(root.coefficients) - 1) for root in equilibrium.roots)
    source = f", from a root of a polynomial of degree {degrees}" if degrees else ""
    return f"It is known exactly{source}, but its formulas are too long to print."


def _linearisation(equilibrium: Equilibrium, model: Model) -> Iterator[Block]:
    matrix, taken = equilibrium.jacobian, [*model.parameters, *model.states]
    if (
        matrix is not None
        and 0 < matrix.rows <= MOST_ROWS
        and is_readable(sp.Tuple(*matrix), MOST_NODES)
    ):
        yield equations([(fresh("J", taken), matrix)])
    values = [formula_or_number(value, equilibrium) for value in equilibrium.eigenvalues]
    formulas = [value for value in values if is_readable(value) and not equilibrium.numerical]
    numbers = [value for value in values if value not in formulas and value != sp.nan]
    vectors = [(z, v) for z, v in equilibrium.eigenvectors if is_readable(sp.Tuple(*v), 200)]
    letter = next((c for c in ("sigma", "nu", "zeta") if sp.Symbol(c) not in taken), "z")
    if vectors and len(vectors) == len(values):
        yield paragraph("Its eigenvalues and eigenvectors are")
        yield equations(
            row
            for k, (value, vector) in enumerate(vectors, 1)
            for row in ((f"{letter}_{k}", value), (fresh(f"v_{k}", taken), sp.Tuple(*vector)))
        )
    elif formulas and model.mosquitoes and not any(equilibrium.point.values()):
        yield paragraph("Its rates of growth include ", *counted(formulas), ".")
    elif formulas:
        yield paragraph(
            "Its eigenvalues ", "include " if numbers else "are ", *counted(formulas), "."
        )
    if numbers and equilibrium.exists_now:
        subject = "the others" if formulas else "its eigenvalues"
        yield paragraph(f"At the current values, {subject} are ", *counted(numbers), ".")


def _verdict(equilibrium: Equilibrium) -> Line:
    if equilibrium.exists_now is False:
        return ("At the current values it does not exist.",)
    load: Line = ()
    if equilibrium.load not in (None, 0) and (equilibrium.here.sign(equilibrium.load) == 1):
        formula = formula_or_number(equilibrium.load, equilibrium, 200)
        value = number(equilibrium.load, equilibrium.here)
        shown = sp.Eq(formula, value, evaluate=False) if symbols_of(formula) else value
        load = (" Births fall short of a wild population's by the genetic load, ", shown, ".")
    argument = f" {equilibrium.argument}" if equilibrium.argument else ""
    return (f"At the current values: {state_now(equilibrium)}.{argument}", *load)
