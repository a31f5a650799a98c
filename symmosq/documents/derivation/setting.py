"""The parameters and the equations."""

from collections.abc import Iterator

import sympy as sp

from symmosq.documents.abbreviations import (
    definitions_in,
    named_births,
    short_flows,
    with_definitions,
)
from symmosq.documents.derivation.life_cycle import life_equations
from symmosq.documents.phrases import as_typed, is_readable, next_or_rate
from symmosq.documents.tree import Block, Heading, Inline, Line, equations, listed, paragraph, table
from symmosq.expressions.polynomials import factored_if_short
from symmosq.expressions.trees import substitute
from symmosq.model.flows import STATED, TERM, Flow
from symmosq.model.model import Model
from symmosq.model.parts import TOTAL, Mosquitoes, Parameter, PerState, Total, combination

MOST_GENOTYPES = 30  # whose equations are printed
MOST_FLOWS = 80
MOST_TERMS = 6  # in a sum that is spelt out within a sentence
MOST_NODES_IN_A_CELL = 70
MOST_NODES_WRITTEN_OUT = 150


def parameters(model: Model) -> Iterator[Block]:
    every = [*model.parameters.values(), *model.fixed.values()]
    if every:
        yield Heading("Parameters")
        columns = {
            "": [each.symbol for each in every],
            "Value": [as_typed(each.value) for each in every],
            "Range": ["fixed" if each.symbol in model.fixed else _range(each) for each in every],
            "Unit": [each.unit for each in every],
            "Meaning": [each.about for each in every],
        }
        used = {head: cells for head, cells in columns.items() if any(c != "" for c in cells)}
        yield table(list(used), zip(*used.values(), strict=True))
        yield paragraph(
            "Closed forms hold strictly inside the ranges. Numbers are for these values."
        )
    meanings = definitions_in(model)
    typed = {
        name: model.constants[name]
        if name in model.constants
        else with_definitions(value, meanings)
        for name, value in model.definitions.items()
    }
    if shown := {name: value for name, value in typed.items() if is_readable(value)}:
        yield paragraph("The model also defines")
        yield equations(shown.items())
    if long := [name for name in model.definitions if name not in shown]:
        yield paragraph("The definitions of ", *listed(long), " are too long to print.")


def model_equations(model: Model) -> Iterator[Block]:
    yield Heading("Equations")
    mosquitoes = model.mosquitoes
    if mosquitoes and mosquitoes.life:
        yield from life_equations(model, mosquitoes)
    elif mosquitoes and len(mosquitoes.genotypes) > MOST_GENOTYPES:
        yield paragraph(
            f"The equations of {len(mosquitoes.genotypes)} genotypes are too many to print."
        )
    elif mosquitoes:
        yield from _mosquitoes(model, mosquitoes)
    if others := {s: rate for s, rate in model.equations.items() if s not in model.mosquito_states}:
        yield paragraph("The other states obey" if mosquitoes else "The states obey")
        meanings = definitions_in(model)
        yield equations(
            (next_or_rate(model, s), with_definitions(rate, meanings)) for s, rate in others.items()
        )
    if kept := [_kept(total, model) for total in model.totals if total.declared]:
        yield paragraph("The equations keep ", *listed(kept), " for all time.")
    if model.time_unit:
        yield paragraph(f"The unit of time is the {model.time_unit}.")


def _kept(total: Total, model: Model) -> Inline:
    if (
        len(total.weights) > MOST_TERMS
        and total.value == 1
        and total.weights == dict.fromkeys(model.states, 1)
    ):
        return "the sum of all the states at 1"
    return sp.Eq(combination(total.weights), total.value, evaluate=False)


def flows(model: Model) -> Iterator[Block]:
    """Those of the mosquitoes are already in their equations, term by term."""
    if not any(each.kind in (STATED, TERM) for each in model.dynamics.flows):
        return
    shown = [each for each in short_flows(model) if each.kind in (STATED, TERM)]
    yield Heading("Flows")
    if len(shown) > MOST_FLOWS:
        yield paragraph(f"The {len(shown)} flows are too many to print.")
        return
    subject = "The other states' equations" if model.mosquitoes else "The equations"
    yield paragraph(
        "The change in one step is" if model.discrete else f"{subject} are",
        " the sum of these flows.",
        " What one state loses and another gains is one flow." * any(f.kind == TERM for f in shown),
    )
    yield table(["From", "To", "Rate"], map(_row, shown))


def _row(flow: Flow) -> list[Inline | Line]:
    lost, gained = (
        combination({state: sign * flow.change[state] for state in states}) if states else "outside"
        for sign, states in ((-1, flow.sources), (1, flow.targets))
    )
    return [
        lost,
        gained,
        flow.rate if is_readable(flow.rate, MOST_NODES_IN_A_CELL) else "too long to print",
    ]


def _range(parameter: Parameter) -> sp.Tuple:
    return sp.Tuple(parameter.min, parameter.max)


def _mosquitoes(model: Model, mosquitoes: Mosquitoes) -> Iterator[Block]:
    named = named_births(model, mosquitoes)
    brief, shares, mean = named.mosquitoes, named.shares, named.mean
    size = TOTAL if mosquitoes.counted else sp.S.One
    yield paragraph(
        "Mating is random, so births depend on the parents only through the gametes that they "
        "pass on. Per head, these pools are"
    )
    yield equations(
        [(TOTAL, sp.Add(*mosquitoes.genotypes))] * mosquitoes.counted
        + [(name, combination(sources) / size) for name, sources in mosquitoes.pool.items()]
    )
    yield paragraph("Summing over all matings gives each genotype's share of the births:")
    yield equations(
        (shares[g], _per_head(each, mosquitoes)) for g, each in mosquitoes.births.items()
    )
    rates = _brief_rates(model, brief, mean)
    yield paragraph(
        "Fitness weighs those births. Each genotype "
        + (
            "then has, in the next generation,"
            if model.discrete
            else "gains them, less what it loses:"
        )
        if mosquitoes.counted
        else "Fitness weighs those births, and the mean fitness keeps the shares adding up to 1:"
    )
    yield equations(
        [(next_or_rate(model, g), rate) for g, rate in rates.items()]
        + [(mean, brief.mean_fitness)] * (not mosquitoes.counted)
    )
    if model.stages:
        yield from _stages(model, mosquitoes, shares, mean)
    elif is_readable(sp.Tuple(*(model.equations[g] for g in rates)), MOST_NODES_WRITTEN_OUT):
        yield paragraph("Written out, that is")
        yield equations((next_or_rate(model, g), model.equations[g]) for g in rates)


def _per_head(births: sp.Expr, mosquitoes: Mosquitoes) -> sp.Expr:
    if not mosquitoes.counted:
        return births
    return factored_if_short(substitute(births, {p: TOTAL * p for p in mosquitoes.pool}) / TOTAL)


def _brief_rates(model: Model, brief: Mosquitoes, mean: sp.Symbol) -> PerState:
    released = sp.Add(*brief.release.values())
    added = {g: brief.release.get(g, 0) for g in brief.genotypes}
    if brief.counted:
        return {
            g: new - (0 if model.discrete else brief.death[g] * g)
            for g, new in brief.inflow.items()
        }
    if model.discrete:
        return {g: (1 - released) * new / mean + added[g] for g, new in brief.recruits.items()}
    return {
        g: brief.birth * (new - mean * g) + added[g] - released * g
        for g, new in brief.recruits.items()
    }


def _stages(
    model: Model, mosquitoes: Mosquitoes, shares: PerState, mean: sp.Symbol
) -> Iterator[Block]:
    """The stages' equations, with the names above put back where their values still stand whole."""
    size = TOTAL if mosquitoes.counted else sp.S.One
    meanings = {
        **{name: name for name in (*model.stages, *[TOTAL] * mosquitoes.counted)},
        **{name: size * name for name in mosquitoes.pool},
        **{births: size * shares[g] for g, births in mosquitoes.births.items()},
        **({} if mosquitoes.counted else {mosquitoes.mean_fitness: mean}),
    }
    named = {
        whole: name for part, name in meanings.items() if (whole := model.written_out(part)).args
    }
    yield paragraph(
        "Infection splits ",
        *listed(model.stages),
        " into susceptible, exposed and infectious stages, which add up to the whole. All are born "
        "susceptible:",
    )
    yield equations(
        (next_or_rate(model, s), model.equations[s].xreplace(named))
        for s in model.compartments.parts
    )
