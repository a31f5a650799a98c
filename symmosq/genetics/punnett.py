"""The Punnett table, and the births that it gives under random mating."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

import sympy as sp

from symmosq.genetics.genome import Gamete, Genome, Genotype
from symmosq.genetics.meiosis import Shares, followed_by, gathered

Conversion = Mapping[Genotype, Shares[Genotype]]
Rules = frozenset[int]  # the cross rules that a parent, or a pair, sets off


@dataclass(frozen=True)
class Cross:
    """What befalls the zygotes of certain mothers and fathers."""

    mothers: frozenset[Genotype]
    fathers: frozenset[Genotype]
    conversion: Conversion
    survival: Mapping[Genotype, sp.Expr]


@dataclass(frozen=True)
class Pool:
    """The gametes of one kind from the parents that set off the same cross rules."""

    gamete: Gamete
    rules: Rules
    sources: Mapping[Genotype, sp.Expr] = field(compare=False)


@dataclass(frozen=True)
class PunnettTable:
    """mother × father → offspring.

    It is held as gametes and the fates of zygotes, from which any entry follows. Written out, the
    table for three loci would have tens of thousands of entries.
    """

    genome: Genome
    eggs: Mapping[Genotype, Shares[Gamete]]
    sperm: Mapping[Genotype, Shares[Gamete]]
    conversions: Sequence[Conversion] = ()
    crosses: Sequence[Cross] = ()

    def offspring(self, mother: Genotype, father: Genotype) -> Shares[Genotype]:
        """The share of each genotype among a pair's zygotes. The shares add up to 1."""
        zygotes = gathered(
            (self.genome.zygote(egg, sperm), a * b)
            for egg, a in self.eggs[mother].items()
            for sperm, b in self.sperm[father].items()
        )
        return self._converted(zygotes, self._as_mother(mother) & self._as_father(father))

    def survivors(self, mother: Genotype, father: Genotype) -> Shares[Genotype]:
        """`offspring`, less those that the cross kills."""
        rules = self._as_mother(mother) & self._as_father(father)
        return self._surviving(self.offspring(mother, father), rules)

    def egg_pools(self) -> list[Pool]:
        return _pools(self.eggs, self._as_mother)

    def sperm_pools(self) -> list[Pool]:
        return _pools(self.sperm, self._as_father)

    def births(self, meeting: Callable[[Pool, Pool], sp.Expr]) -> dict[Genotype, sp.Expr]:
        """The survivors of each genotype, given how often each kind of egg and sperm meet."""
        terms: dict[Genotype, list[sp.Expr]] = {genotype: [] for genotype in self.genome.genotypes}
        for egg, sperm in product(self.egg_pools(), self.sperm_pools()):
            rules, met = egg.rules & sperm.rules, meeting(egg, sperm)
            zygote = {self.genome.zygote(egg.gamete, sperm.gamete): sp.S.One}
            for child, share in self._surviving(self._converted(zygote, rules), rules).items():
                terms[child].append(share * met)
        return {genotype: sp.Add(*parts) for genotype, parts in terms.items()}

    def _as_mother(self, parent: Genotype) -> Rules:
        return frozenset(i for i, cross in enumerate(self.crosses) if parent in cross.mothers)

    def _as_father(self, parent: Genotype) -> Rules:
        return frozenset(i for i, cross in enumerate(self.crosses) if parent in cross.fathers)

    def _converted(self, zygotes: Shares[Genotype], rules: Rules) -> Shares[Genotype]:
        for conversion in (*self.conversions, *(self.crosses[i].conversion for i in sorted(rules))):
            zygotes = _after(conversion, zygotes)
        return zygotes

    def _surviving(self, zygotes: Shares[Genotype], rules: Rules) -> Shares[Genotype]:
        return gathered(
            (child, sp.Mul(share, *(self.crosses[i].survival.get(child, 1) for i in rules)))
            for child, share in zygotes.items()
        )


def _after(conversion: Conversion, zygotes: Shares[Genotype]) -> Shares[Genotype]:
    return followed_by(zygotes, lambda zygote: conversion.get(zygote, {zygote: sp.S.One}))


def _pools(
    gametes: Mapping[Genotype, Shares[Gamete]], rules_of: Callable[[Genotype], Rules]
) -> list[Pool]:
    sources: dict[tuple[Gamete, Rules], dict[Genotype, sp.Expr]] = {}
    for parent, shares in gametes.items():
        for gamete, share in shares.items():
            sources.setdefault((gamete, rules_of(parent)), {})[parent] = share
    return [Pool(gamete, rules, parents) for (gamete, rules), parents in sources.items()]
