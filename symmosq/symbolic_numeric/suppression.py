"""Whether a drive leaves its population able to replace itself.

Crowding acts alike on all genotypes, so their shares go their own way, whatever the numbers do.
The population is lost if its offspring number at those shares is below 1, provided that it never
does better for being larger.
"""

import numpy as np
import sympy as sp

from symmosq.analysis.equilibria.genotypes import lifts
from symmosq.analysis.equilibria.layers import layers_of
from symmosq.analysis.results import Analysis, Suppression
from symmosq.expressions.switches import branches
from symmosq.expressions.trees import derivative, mentions
from symmosq.genetics.genome import FEMALE
from symmosq.model.model import Model
from symmosq.model.parts import TOTAL
from symmosq.numerics.system import System

GENERATIONS = 20_000
FEW = 1e-3


def suppression(analysis: Analysis) -> Suppression | None:
    """For a few of the genotypes that the file starts with or releases, or else of all."""
    small, offspring = analysis.collapsed, analysis.offspring
    assert small and small.mosquitoes and offspring and offspring.measure is not None
    mosquitoes, varying = small.mosquitoes, [TOTAL, *small.states]
    is_plain = not mentions(
        sp.Tuple(*mosquitoes.death.values()), varying
    ) and not mosquitoes.rules_mention(frozenset(varying))
    if not (is_plain and _is_best_when_rare(small) and lifts(layers_of(small), small.ranges)):
        return None
    wild, shares = _settled(small, []), _settled(small, _brought_in(analysis.model))
    if wild is None or shares is None:
        return None
    fathers = [
        each.sex != FEMALE and mosquitoes.fertility[g] != 0
        for g, each in mosquitoes.genotypes.items()
    ]
    if shares[1] and shares[0] @ fathers < 1e-7:  # the last few males would sire every brood
        return None
    load, present = 1 - shares[1] / wild[1], shares[0] > 1e-7
    exact = sp.Float(float(f"{round(load, 12):.10g}"))
    for each in analysis.equilibria.values():
        held = [any(each.wholes[s] for s in small.compartments.of(g)) for g in mosquitoes.genotypes]
        value = None if each.load is None or each.free or each.roots else each.here.real(each.load)
        if value is not None and abs(value - load) < 1e-7 and (present == held).all():
            exact = each.load
    return Suppression(exact, offspring.measure * (1 - exact))


def _is_best_when_rare(model: Model) -> bool:
    """Whether no factor of the birth rate rises with any number, as one does by an Allee effect."""
    assert model.mosquitoes
    numbers = [TOTAL, *model.mosquitoes.genotypes, *model.states]
    inside = model.ranges.with_positive(numbers)
    factors = sp.Mul.make_args(model.mosquitoes.birth)
    slopes = (derivative(factor, number) for factor in factors for number in numbers)
    cases = (v for s in slopes for v, _ in (branches(s) if s.is_Piecewise else [(s, None)]))
    return all(inside.evident_sign(slope) in (0, -1) for slope in cases)


def _brought_in(model: Model) -> list[sp.Symbol]:
    assert model.mosquitoes
    given = [s for s, v in model.initial.items() if v != 0] + [
        s for r in model.releases for s in r.add
    ]
    kinds = [model.compartments[state] for state in given]
    found = {
        g for each in kinds for g in (each.genotype, *each.brood)
    } & model.mosquitoes.releasable.keys()
    return [g for g in model.mosquitoes.releasable if g in found or not found]


def _settled(model: Model, added: list[sp.Symbol]) -> tuple[np.ndarray, float] | None:
    """The shares at rest, generation by generation, and the factor by which adults then grow."""
    mosquitoes = model.mosquitoes
    assert mosquitoes
    genotypes = list(mosquitoes.genotypes)
    rows = [model.states.index(model.compartments.entry(g)) for g in genotypes]
    survivors = System(model).function(
        mosquitoes.recruits[g] / mosquitoes.death[g] for g in genotypes
    )
    state = np.zeros(len(model.states))
    state[rows] = [float(mosquitoes.wild_type.get(g, FEW * (g in added))) for g in genotypes]
    for _ in range(GENERATIONS):
        shares, new = state[rows], survivors(0.0, state)
        if not (growth := new.sum()) > 1e-12:
            return shares, 0.0
        state[rows] = (shares + new / growth) / 2  # half a step, so that no sex runs out
        if (np.abs(state[rows] - shares) <= 1e-11 * shares + 1e-30).all():
            return shares, growth
    return None
