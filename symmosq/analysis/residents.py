"""The states that a population has while it holds only some alleles."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import sympy as sp

from symmosq.analysis.life_cycle.collapse import without_stages
from symmosq.analysis.reduction.gamete_pool import descendants
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import special_parts, substitution
from symmosq.model.compartments import Compartment, Compartments
from symmosq.model.dynamics import Dynamics
from symmosq.model.model import Model
from symmosq.model.parts import TOTAL


def states_with(model: Model, alleles: Collection[str]) -> list[sp.Symbol]:
    """With those of whatever is released at a steady rate, and of its offspring."""
    if not (mosquitoes := model.mosquitoes):
        return list(model.states)
    allowed = {*alleles, *mosquitoes.table.genome.marks & mosquitoes.table.genome.wild_alleles}
    pure = [g for g, each in mosquitoes.genotypes.items() if allowed >= set(each.alleles)]
    return _states_from(model, pure)


def _states_from(model: Model, founders: Collection[sp.Symbol]) -> list[sp.Symbol]:
    assert model.mosquitoes
    mosquitoes = without_stages(model.mosquitoes)
    own = {None, *descendants(mosquitoes, [*founders, *mosquitoes.release])}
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


def wild_alone(model: Model) -> Model:
    """A life cycle with only its wild states, to show it by."""
    return _alone(model, states_with(model, wild_alleles(model)))


def in_play(model: Model) -> Model:
    """A life cycle with only the states that its start and its releases can fill."""
    if not model.dynamics.life or not model.mosquitoes:
        return model
    given = [*model.initial.items(), *(p for each in model.releases for p in each.add.items())]
    kinds = [model.compartments[state] for state, amount in given if amount != 0]
    founders = [g for each in kinds for g in (each.genotype, each.mate, *each.brood) if g]
    small = _alone(model, _states_from(model, founders))
    gone = set(model.states) - set(small.states)
    put = substitution(dict.fromkeys(gone, sp.S.Zero), empty=True)
    made = (_with_males(put(r.after[s])) for r in model.releases for s in gone & r.after.keys())
    return model if any(value != 0 for value in made) else small


def _alone(model: Model, states: Collection[sp.Symbol]) -> Model:
    """It has males, so no female waits."""
    mosquitoes, kinds = model.mosquitoes, model.compartments
    assert mosquitoes
    females = (kinds.by_mate(genotype) for genotype in mosquitoes.genotypes)
    waiting = {state for classes in females if len(classes) > 1 for state in classes[None]}
    own = [state for state in states if state not in waiting]
    sums = {name: tuple(s for s in parts if s in own) for name, parts in kinds.wholes.items()}
    gone = [*(set(model.states) - set(own)), *(name for name, parts in sums.items() if not parts)]
    alone = substitution(dict.fromkeys(gone, sp.S.Zero), empty=True)
    pools = substitution({name: mosquitoes.meanings[name] for name in mosquitoes.pool})
    sums[TOTAL] = tuple(state for state in own if kinds[state].genotype is not None)

    def put(value: sp.Expr) -> sp.Expr:
        return _with_males(alone(pools(value)))

    flows = (
        replace(f, rate=put(f.rate)) for f in model.dynamics.flows if f.change.keys() <= set(own)
    )
    compartments = Compartments(
        dict.fromkeys(own, Compartment()), {n: p for n, p in sums.items() if p}
    )
    return replace(
        model,
        dynamics=Dynamics(compartments, tuple(f for f in flows if f.rate != 0)),
        releases=tuple(
            replace(each, after={s: put(v) for s, v in each.after.items() if s in own})
            for each in model.releases
        ),
        control=model.control and model.control.rewritten(put),
    )


def _with_males(value: sp.Expr) -> sp.Expr:
    """0ⁿ is the chance of meeting none of n males."""
    return value.xreplace({p: 0 for p in special_parts(value) if p.is_Pow and p.base == 0})
