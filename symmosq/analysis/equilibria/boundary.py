"""The equilibria at the corners of the state space, which stay exact where the interior is not."""

from collections.abc import Iterable, Iterator
from itertools import product

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.algebra.solving import Coverage, Solution, solve
from symmosq.analysis.equilibria.genotypes import Steady, lifts, through_pools
from symmosq.analysis.equilibria.layers import Layers
from symmosq.analysis.reduction.gamete_pool import descendants, reduction
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.trees import is_undefined, substitution
from symmosq.model.parts import PerState

MOST_FIXATIONS = 32
MOST_STATES = 6  # whose corners are tried


def fixations(layers: Layers, ranges: Ranges) -> Iterator[Steady]:
    """Each population with one allele at every locus, where that breeds true."""
    mosquitoes = layers.model.mosquitoes
    assert mosquitoes
    young, genome = layers.model.compartments.young, mosquitoes.table.genome
    choices = list(product(*(locus.alleles for locus in genome.heritable)))
    for alleles in choices[:MOST_FIXATIONS]:
        allowed = {*alleles, *genome.marks}
        own = [g for g, each in mosquitoes.genotypes.items() if set(each.alleles) <= allowed]
        if young and lifts(layers, ranges) and descendants(mosquitoes, own) <= set(own):
            yield from through_pools(reduction(mosquitoes, own), layers, ranges, Coverage())
            continue
        absent = {genotype: sp.S.Zero for genotype in mosquitoes.genotypes if genotype not in own}
        rates = list(map(substitution(absent, empty=True), layers.genetic.values()))
        simplex = [] if mosquitoes.counted else [sp.Add(*own) - 1]
        if not any(map(is_undefined, rates)):
            for found in solve(
                [*rates, *simplex],
                [*own, *young],
                ranges,
                Coverage(),
                nonzero=[] if genome.marks else own,
            ):
                values = {g: found.values.get(g, sp.S.Zero) for g in layers.genetic}
                if any(values.values()) and not (found.free or found.root):
                    yield Steady(Solution(values, condition=found.condition), {})


def corners(equations: PerState, conditions: list[sp.Expr]) -> Iterator[Solution]:
    """Each point with every state 0 or 1, as shares may be, at which all `conditions` vanish."""
    levels = (sp.S.Zero, sp.S.One) if len(equations) <= MOST_STATES else (sp.S.Zero,)
    for values in product(levels, repeat=len(equations)):
        if all_vanish(conditions, point := dict(zip(equations, values, strict=True))):
            yield Solution(point)


def all_vanish(conditions: Iterable[sp.Expr], point: PerState) -> bool:
    put = substitution(point, empty=True)
    try:
        return all(is_zero(put(condition)) for condition in conditions)
    except (Intractable, ZeroDivisionError):
        return False
