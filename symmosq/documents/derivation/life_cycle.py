"""Life stages and mating once: the equations, and how they collapse at rest."""

from collections.abc import Iterator

import sympy as sp

from symmosq.analysis.life_cycle.collapse import survival
from symmosq.analysis.residents import wild_alone
from symmosq.analysis.results import Analysis
from symmosq.documents.abbreviations import definitions_in, with_definitions
from symmosq.documents.derivation.glossary import Glossary
from symmosq.documents.phrases import fate, next_or_rate, number
from symmosq.documents.tree import (
    Block,
    Heading,
    Inline,
    Line,
    equations,
    paragraph,
    table,
    theorem,
)
from symmosq.expressions.text import is_negative
from symmosq.model.flows import net_change
from symmosq.model.model import Model
from symmosq.model.parts import Mosquitoes, Stage

MOST_EQUATIONS = 24


def life_equations(model: Model, mosquitoes: Mosquitoes) -> Iterator[Block]:
    life = mosquitoes.life
    mates = (
        "A female mates once, as she emerges or is released, with a male drawn in proportion to "
        "number times fertility. She keeps his sperm for life."
        if life.mates_once
        else "Each brood has a new father, drawn in proportion to number times fertility."
    )
    yield paragraph(
        mates, " A mother lays ", _named(mosquitoes.eggs, model), " eggs in a unit of time."
    )
    if life.stages:
        yield paragraph("Each stage has equal steps, and its name stands for its total.")
        rows = ((s.name, str(s.steps), s.pace, _deaths(s, model)) for s in life.stages)
        yield table(["Stage", "Steps", "Rate of moving on", "Death rate"], rows)
    wild = wild_alone(model).dynamics
    own = [state for state in wild.states if state in model.mosquito_states]
    if len(own) <= MOST_EQUATIONS:
        rates = net_change(wild.flows, wild.states)
        beside = " and what is released" * mosquitoes.is_topped_up
        count = len(model.mosquito_states)
        yield paragraph(f"That makes {count} states. With only the wild type{beside}, they obey")
        yield equations(
            (next_or_rate(model, s), _named(_losses_joined(rates[s], s), model)) for s in own
        )


def collapse(analysis: Analysis) -> Iterator[Block]:
    mosquitoes = analysis.model.mosquitoes
    if analysis.collapsed is None or mosquitoes is None:
        return
    yield Heading("The life cycle at rest")
    statement = paragraph(
        "The equilibria are those of a model with random mating and no steps, in which each stage "
        "lets a fixed share through. So are the next-generation numbers."
    )
    proof = paragraph(
        "At rest, each step holds its inflow over the rate of leaving it, and passes on the share "
        "that does not die. And females have their mates in the proportions that the males now "
        "offer, since a mate does not change how long she lives. Neither holds on the way there, "
        "so stability is decided from the Jacobian of all the states."
    )
    yield from theorem("collapse", [statement], [proof])
    mother = next(iter(mosquitoes.wild_type))
    if stages := mosquitoes.life.stages:
        yield paragraph("For the wild type, those shares are")
        shares = ((f"S_{each.name}", survival(each, mother)) for each in stages)
        yield equations((name, _named(share, analysis.model)) for name, share in shares)


def planning(analysis: Analysis, glossary: Glossary) -> Iterator[Block]:
    here = analysis.model.here
    for parameter, value in analysis.capacity.items():
        yield paragraph(
            "The wild females at rest are in proportion to ", parameter, ". To have F of them, take"
            " F times this, which is now ", number(value, here), ":",
        )  # fmt: skip
        yield from glossary.display([(None, value)])
    if found := analysis.suppression:
        yield paragraph(
            "Crowding acts alike on all genotypes, so it has no say in where their shares rest. "
            "Followed generation by generation, in floating point, they come to a genetic load of ",
            number(found.load, here),
            ". That leaves an offspring number of ",
            number(found.offspring_number, here),
            f", so the drive {fate(found, here)} the population there.",
        )


def _deaths(stage: Stage, model: Model) -> Inline | Line:
    first, *others = dict.fromkeys(stage.death.values())
    return (_named(first, model), ", for the wild type" * bool(others))


def _named(formula: sp.Expr, model: Model) -> sp.Expr:
    return with_definitions(formula, definitions_in(model))


def _losses_joined(rate: sp.Expr, state: sp.Symbol) -> sp.Expr:
    own = [term for term in sp.Add.make_args(rate) if is_negative(term) and state in term.args]
    return rate - sp.Add(*own) - state * sp.Add(*(-term / state for term in own))
