"""The short names in which equations and flows are shown: B_g, the mean fitness, definitions."""

from dataclasses import dataclass, replace

import sympy as sp

from symmosq.expressions.trees import fresh, size, symbols_of
from symmosq.model.flows import Flow
from symmosq.model.life_cycle import mosquito_flows
from symmosq.model.model import Model
from symmosq.model.parts import TOTAL, Mosquitoes, PerState

MOST_NODES = 2_000  # in a rate that is searched for definitions


@dataclass(frozen=True)
class Births:
    """`mosquitoes` has the names in `shares` in place of the sums over all matings."""

    mosquitoes: Mosquitoes
    shares: PerState
    mean: sp.Symbol


def named_births(model: Model, mosquitoes: Mosquitoes) -> Births:
    taken = [*model.parameters, *model.states, *model.definitions, *mosquitoes.pool]
    letter, mean = fresh("B", taken), fresh("w_bar", taken)
    shares = {g: fresh(f"{letter}_{g}", taken) for g in mosquitoes.genotypes}
    total = TOTAL if mosquitoes.counted else sp.S.One
    births = {genotype: total * share for genotype, share in shares.items()}
    return Births(replace(mosquitoes, births=births), shares, mean)


def short_flows(model: Model) -> list[Flow]:
    """The model's flows, in order, with their rates as an author would write them."""
    own = []
    if model.mosquitoes:
        births = named_births(model, model.mosquitoes)
        mean = births.mosquitoes.mean_fitness
        for each in mosquito_flows(births.mosquitoes, model.compartments):
            rate = each.rate if model.mosquitoes.counted else each.rate.subs(mean, births.mean)
            own.append(replace(each, rate=rate))
    flows = [*own, *model.flows[len(own) :]]
    meanings = definitions_in(model)
    return [replace(each, rate=with_definitions(each.rate, meanings)) for each in flows]


def definitions_in(model: Model) -> list[tuple[sp.Expr, sp.Symbol]]:
    """What each name stands for, longest first, both as it was typed and in the states."""
    wholes = [*model.stages, *([TOTAL] if model.mosquitoes else [])]
    values = {**model.definitions, **{whole: whole for whole in wholes}}
    spelled = (
        (spelling, name)
        for name, value in values.items()
        for spelling in dict.fromkeys((value, model.written_out(value)))
        if isinstance(spelling, sp.Expr) and spelling.args and symbols_of(spelling)
    )
    return sorted(spelled, key=lambda pair: -size(pair[0]))


def with_definitions(rate: sp.Expr, meanings: list[tuple[sp.Expr, sp.Symbol]]) -> sp.Expr:
    """A name for the whole rate, as an SBML reaction has, would tell the reader nothing."""
    for meaning, name in meanings if size(rate) <= MOST_NODES else ():
        if symbols_of(meaning) <= symbols_of(rate):
            shorter = rate.subs(meaning, name)
            if size(shorter) < size(rate) and not shorter.is_Symbol:
                rate = shorter
    return rate
