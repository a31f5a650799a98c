"""The states that a population has while it holds only some alleles."""

from collections.abc import Collection

import numpy as np
import sympy as sp

from symmosq.analysis.life_cycle.collapse import without_stages
from symmosq.analysis.reduction.gamete_pool import descendants
from symmosq.expressions.programs import Array
from symmosq.model.model import Model


def states_with(model: Model, alleles: Collection[str]) -> list[sp.Symbol]:
    """With those of whatever is released at a steady rate, and of its offspring."""
    own: set[sp.Symbol | None] = {None}
    if model.mosquitoes:
        mosquitoes = without_stages(model.mosquitoes)
        allowed = {*alleles, *mosquitoes.table.genome.marks & mosquitoes.table.genome.wild_alleles}
        pure = [g for g, each in mosquitoes.genotypes.items() if allowed >= set(each.alleles)]
        own |= descendants(mosquitoes, [*pure, *mosquitoes.release])
    kinds = model.compartments.by_state.items()
    return [state for state, each in kinds if own >= {each.genotype, each.mate, *each.brood}]


def residents(model: Model, alleles: Collection[str]) -> Array:
    """Whether each state is one of those, and uninfected."""
    own = set(states_with(model, alleles)).difference(
        model.infection.infected if model.infection else ()
    )
    return np.array([state in own for state in model.states])


def wild_alleles(model: Model) -> Collection[str]:
    return model.mosquitoes.table.genome.wild_alleles if model.mosquitoes else ()


def wild_states(model: Model) -> Array:
    return residents(model, wild_alleles(model))
