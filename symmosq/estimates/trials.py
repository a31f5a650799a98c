"""Trial releases, each replacing a share of the wild type with one genotype, as one batch."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.numerics.system import System


class Trials:
    """`carried[genotype, allele]` and `frequencies` are over the alleles that are not wild."""

    def __init__(self, system: System, wild: Array, genotypes: Sequence[sp.Symbol]) -> None:
        model, mosquitoes = system.model, system.model.mosquitoes
        assert mosquitoes
        genome = mosquitoes.table.genome
        alleles = [allele for allele in genome.locus_of if allele not in genome.wild_alleles]
        self.system, self.wild = system, wild
        self.frequencies = system.function(map(mosquitoes.allele_frequency, alleles))
        carried = [[a in mosquitoes.genotypes[g].alleles for a in alleles] for g in genotypes]
        self.carried = np.array(carried)
        self._rows = np.array([model.states.index(model.stages.get(g, [g])[0]) for g in genotypes])

    def released(self, shares: Array, which: Array | slice = slice(None)) -> Array:
        """The state just after each release. `shares` has a row for each of `which` genotypes."""
        own, share = self.system.is_mosquito, shares.ravel()
        state = self.wild[:, None] * np.where(own[:, None], 1 - share, 1)
        rows = np.repeat(self._rows[which], shares.shape[1])
        state[rows, np.arange(len(share))] += share * self.wild[own].sum()
        return np.asarray(state)
