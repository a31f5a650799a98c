"""Random mating forgets: births depend on the genotypes only through a few weighted sums.

Those sums, the gamete pools, therefore obey a closed system of their own. With one sex and no rule
on the cross they are the gamete frequencies, and two alleles need one equation.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symmosq.expressions.matrices import vanishing_combinations
from symmosq.expressions.polynomials import factored, is_zero
from symmosq.expressions.trees import mentions, substitute, substitution, symbols_of
from symmosq.model.parts import TOTAL, Mosquitoes, PerState, combination


@dataclass(frozen=True)
class Reduction:
    """The model in shares, on the genotypes that are present.

    `sums` are the gamete pools, and any genotype that a rate names. `recruits` is w_g·B_g in them.
    """

    mosquitoes: Mosquitoes
    genotypes: tuple[sp.Symbol, ...]
    sums: Mapping[sp.Symbol, PerState]
    recruits: PerState

    @cached_property
    def dependent(self) -> PerState:
        """The sums that the others fix, given that shares add up to 1. The wild type's go first."""
        names = list(reversed(self.sums))
        forms = [sp.Add(*self.genotypes), *(combination(self.sums[name]) for name in names)]
        relations = vanishing_combinations(forms, self.genotypes)
        solved = {}
        for constant, *weights in relations:
            *earlier, last = [(n, w) for n, w in zip(names, weights, strict=True) if w != 0]
            solved[last[0]] = -constant - sp.Add(*(w * name for name, w in earlier))
        return solved

    @property
    def coordinates(self) -> tuple[sp.Symbol, ...]:
        return tuple(name for name in self.sums if name not in self.dependent)

    @cached_property
    def mean_fitness(self) -> sp.Expr:
        """In the coordinates."""
        return factored(substitute(sp.Add(*self.recruits.values()), self.dependent))

    @cached_property
    def drift(self) -> PerState:
        """p' per unit birth rate, for each coordinate p. It holds if all genotypes die alike."""
        recruits = {g: substitute(new, self.dependent) for g, new in self.recruits.items()}
        return {
            name: factored(
                substitute(combination(self.sums[name]), recruits) - name * self.mean_fitness
            )
            for name in self.coordinates
        }

    def lifted(self, values: PerState) -> PerState:
        """The genotype shares that constant coordinates lead to."""
        put = substitution(values)
        mean = put(self.mean_fitness)
        return {g: put(substitute(new, self.dependent)) / mean for g, new in self.recruits.items()}

    def in_genotypes(self, name: sp.Symbol) -> sp.Expr:
        """A sum as a share of the population, in the model's own genotypes."""
        whole = sp.Add(*self.mosquitoes.genotypes) if self.mosquitoes.counted else 1
        return combination(self.sums[name]) / whole


def reduction(mosquitoes: Mosquitoes, present: Collection[sp.Symbol] | None = None) -> Reduction:
    """The reduction, on all genotypes or on a set that breeds no others."""
    genotypes = tuple(g for g in mosquitoes.genotypes if present is None or g in present)
    rates = (mosquitoes.birth, *mosquitoes.death.values(), *mosquitoes.recruits.values())
    named = frozenset().union(*map(symbols_of, rates)) & mosquitoes.genotypes.keys()
    every = {**mosquitoes.pool, **{g: {g: sp.S.One} for g in mosquitoes.genotypes if g in named}}
    sums = {name: {g: w for g, w in each.items() if g in genotypes} for name, each in every.items()}
    absent = substitution({name: sp.S.Zero for name in sums if not sums[name]}, empty=True)
    recruits = {
        g: absent(in_shares(mosquitoes.fitness[g], mosquitoes) * substitute(births, {TOTAL: 1}))
        for g, births in mosquitoes.births.items()
        if g in genotypes
    }
    return Reduction(mosquitoes, genotypes, {n: w for n, w in sums.items() if w}, recruits)


def in_shares(rate: sp.Expr, mosquitoes: Mosquitoes) -> sp.Expr:
    """A rate, with each genotype's name standing for its share rather than its number."""
    if not mosquitoes.counted:
        return substitute(rate, {TOTAL: sp.S.One})
    return substitute(rate, {g: TOTAL * g for g in mosquitoes.genotypes})


def dies_alike(mosquitoes: Mosquitoes) -> bool:
    first, *others = mosquitoes.death.values()
    return all(is_zero(other - first) for other in others)


def death_rate(mosquitoes: Mosquitoes) -> sp.Expr:
    """The loss per head on the count scale, where it is the same for all."""
    return next(iter(mosquitoes.turnover.values()))


def shares_are_closed(mosquitoes: Mosquitoes, varying: Collection[sp.Symbol]) -> bool:
    """Whether the shares follow `drift`, on a clock that the birth rate merely speeds or slows."""
    rules_vary = mosquitoes.rules_mention(
        frozenset(varying) - mosquitoes.genotypes.keys() - {TOTAL}
    )
    weights = (weight for each in mosquitoes.pool.values() for weight in each.values())
    sized = mosquitoes.counted and any(
        mentions(w, [TOTAL, *mosquitoes.genotypes]) for w in mosquitoes.fitness.values()
    )
    constant_pools = not any(mentions(w, [TOTAL, *mosquitoes.genotypes]) for w in weights)
    obstacles = (
        mosquitoes.life or mosquitoes.release or rules_vary or sized or mosquitoes.birth == 0
    )
    return dies_alike(mosquitoes) and constant_pools and not obstacles


def descendants(mosquitoes: Mosquitoes, founders: Collection[sp.Symbol]) -> frozenset[sp.Symbol]:
    """The founders, and every genotype that can ever be born from them."""
    present = frozenset(founders)
    while True:
        empty = {
            n: sp.S.Zero for n, sources in mosquitoes.pool.items() if present.isdisjoint(sources)
        }
        without = substitution(empty, empty=True)
        born = {g for g, new in mosquitoes.recruits.items() if without(new) != 0}
        if born <= present:
            return present
        present |= born
