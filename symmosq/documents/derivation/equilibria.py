"""Each equilibrium: where it is, when it exists, its Jacobian, and when it is stable."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.analysis.stability.jacobian import free_states
from symmosq.documents.derivation.glossary import Glossary
from symmosq.documents.derivation.polynomials import roots_label
from symmosq.documents.derivation.stability import linearisation
from symmosq.documents.phrases import (
    formula_or_number,
    is_readable,
    number,
    state_now,
    values_now,
)
from symmosq.documents.tree import Block, Heading, Line, Reference, listed, paragraph
from symmosq.expressions.trees import symbols_of
from symmosq.model.model import Model

MOST_LISTED = 12  # states


def survey(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    model = analysis.model
    if analysis.seasons and not analysis.equilibria:
        return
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
        order = listed(states) if len(states) <= MOST_LISTED else ("the states",)
        yield paragraph(
            "Jacobians are in ",
            *order,
            *left_out,
            f". Stable means that every eigenvalue has {criterion}, which the Routh–Hurwitz "
            "criterion turns into a condition on the parameters.",
        )
    for equilibrium in analysis.equilibria.values():
        yield Heading(_title(equilibrium, model), 2)
        yield from _place(equilibrium, analysis, glossary, now=True)
        yield from linearisation(equilibrium, analysis, glossary)
        yield paragraph(*_verdict(equilibrium))


def in_general(general: Analysis, glossary: Glossary) -> Iterator[Block]:
    """The results for generic values, where the current ones are special."""
    yield Heading("Away from the current values")
    yield paragraph(*_coverage(general))
    for equilibrium in general.equilibria.values():
        yield Heading(_title(equilibrium, general.model), 2)
        yield from _place(equilibrium, general, glossary, now=False)
        yield from _when("is stable", equilibrium.stable, glossary)


def _when(verb: str, condition: sp.Basic | None, glossary: Glossary) -> Iterator[Block]:
    if condition in (sp.true, sp.false):
        yield paragraph(f"It {verb} for {'all' if condition else 'no'} values in the ranges.")
    elif condition is not None:
        yield from glossary.statement((f"It {verb} exactly when",), condition)


def _title(equilibrium: Equilibrium, model: Model) -> str:
    """Its name, and the alleles that are there."""
    if model.mosquitoes is None or model.landscape or not any(equilibrium.point.values()):
        return equilibrium.name + ": endemic" * equilibrium.endemic
    genotypes = model.mosquitoes.genotypes
    there = [g for g in genotypes if any(equilibrium.point[s] for s in model.compartments.of(g))]
    genome = model.mosquitoes.table.genome
    every = (allele for allele in genome.locus_of if allele not in genome.marks)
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


def _place(
    equilibrium: Equilibrium, analysis: Analysis, glossary: Glossary, *, now: bool
) -> Iterator[Block]:
    present = {state: value for state, value in equilibrium.shown.items() if value != 0}
    zeros = "All others are 0. " if equilibrium.wholes else "All other states are 0. "
    zeros *= len(present) < len(equilibrium.shown)
    zeros += "These are over all patches. " * bool(analysis.in_patches and equilibrium.wholes)
    closed = all(map(equilibrium.is_closed, present.values()))
    sentences: Line = (zeros,)
    if not present:
        sentences = ("Every state is 0. ",)
    elif closed and all(value.is_Atom for value in present.values()) and not equilibrium.free:
        values = (sp.Eq(state, value, evaluate=False) for state, value in present.items())
        sentences = ("It has ", *listed(values), ". ", zeros)
    elif closed:
        yield paragraph(*_shape(equilibrium))
        yield from glossary.display(present.items())
    elif equilibrium.roots:
        yield from _from_roots(equilibrium, glossary)
    if (
        now
        and equilibrium.exists_now
        and present
        and (not closed or symbols_of(sp.Tuple(*present.values())))
    ):
        sentences = (
            "At the current values, ",
            *values_now(present, equilibrium.here),
            ". ",
            *sentences,
        )
    if any(sentences):
        yield paragraph(*sentences)
    yield from _existence(
        equilibrium, roots_label(equilibrium.name, analysis) if now else None, glossary
    )


def _existence(equilibrium: Equilibrium, label: str | None, glossary: Glossary) -> Iterator[Block]:
    if label:
        reference = Reference(label.replace("roots", "polynomial"))
        is_shown = label.replace("roots", "polynomial") in glossary.labels
        yield paragraph(
            *(("It comes from a root of ", reference, ". ") if is_shown else ()),
            Reference(label),
            " says when it exists.",
        )
    elif equilibrium.exists is None and equilibrium.exists_if is not None:
        yield from glossary.statement(("It exists at least when",), equilibrium.exists_if)
        yield paragraph(" ".join(equilibrium.reasons))
    else:
        yield from _when("exists", equilibrium.exists, glossary)


def _shape(equilibrium: Equilibrium) -> Line:
    if not (free := equilibrium.free):
        return ("It is",)
    shape = {1: "curve", 2: "surface"}.get(len(free), "family")
    return (f"This is a {shape} of equilibria, with one point for each ", *listed(free), ":")


def _from_roots(equilibrium: Equilibrium, glossary: Glossary) -> Iterator[Block]:
    for root in equilibrium.roots:
        degree, polynomial = (
            len(root.coefficients) - 1,
            root.polynomial.xreplace(equilibrium.aliases),
        )
        yield paragraph(
            "It is known exactly, from a root ",
            root.symbol,
            f" of a polynomial of degree {degree}.",
        )
        yield from glossary.display([(f"P({root.symbol})", polynomial)])


def _verdict(equilibrium: Equilibrium) -> Line:
    if equilibrium.exists_now is False:
        return ("At the current values it does not exist.",)
    load: Line = ()
    if equilibrium.load not in (None, 0) and (equilibrium.here.sign(equilibrium.load) == 1):
        formula = formula_or_number(equilibrium.load, equilibrium, 50)
        value = number(equilibrium.load, equilibrium.here)
        shown = sp.Eq(formula, value, evaluate=False) if symbols_of(formula) else value
        load = (" Births fall short of a wild population's by the genetic load, ", shown, ".")
    argument = f" {equilibrium.argument}" if equilibrium.argument else ""
    return (f"At the current values: {state_now(equilibrium)}.{argument}", *load)
