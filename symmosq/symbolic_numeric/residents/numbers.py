"""R0, the offspring number and the invasion numbers at one resident state."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from symmosq.analysis.results import Numbers
from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.symbolic_numeric.residents import groups
from symmosq.symbolic_numeric.residents.groups import Group
from symmosq.symbolic_numeric.residents.resting import Habitat

Emptied = Callable[[Array], Array]
Measure = Callable[[Group, Emptied], float | None]


def numbers_at(
    habitat: Habitat, state: Array, present: Array, measure: Measure | None = None
) -> Numbers:
    """`measure` gives a group's number, at the resident as its second argument leaves it."""
    network, model = habitat.network, habitat.network.model
    number = measure or (lambda group, emptied: group.number(habitat, emptied(state)))
    r0 = cycle = offspring = None
    if (infected := groups.infection(network, present)) and infected.new:
        r0 = number(infected, np.asarray)
        cycle = r0**2 if r0 is not None and infected.alternates(habitat, state) else None
    if rare := groups.when_rare(network):
        offspring = number(*rare)
    invaders = (
        groups.transgenes(habitat, state, present) if state[network.local.is_mosquito].any() else ()
    )
    invasions = {_adults(group, model): number(group, np.asarray) for group in invaders}
    known = {states: value for states, value in invasions.items() if value is not None}
    return Numbers(r0, cycle, offspring, known)


def _adults(group: Group, model: Model) -> tuple[sp.Symbol, ...]:
    """Its genotypes, without the wild females who only carry their sperm."""
    assert model.mosquitoes
    kinds = [model.compartments[state] for state in group.new]
    own = {each.genotype for each in kinds if each.mate is None} | {
        g for e in kinds for g in e.brood
    }
    mothers = {
        each.genotype for each in kinds if each.mate is not None
    } - model.mosquitoes.wild_type.keys()
    return tuple(g for g in model.mosquitoes.genotypes if g in own or (g in mothers and not own))
