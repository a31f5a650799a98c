"""Trial releases, each replacing a share of the wild type with one genotype, as one batch."""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from symmosq.expressions.programs import EMPTY, Array
from symmosq.numerics import rk4
from symmosq.numerics.system import System

STRETCH = 40  # steps between looks
TOLERANCE = 1e-6  # of a step, as a share of each state
RARE = 1e-3  # below this share of the commonest genotype, that error is absolute


class Trials:
    """`carried[genotype, allele]` and `frequencies` are over the alleles that are not wild."""

    def __init__(self, system: System, wild: Array, genotypes: Sequence[sp.Symbol]) -> None:
        model, mosquitoes = system.model, system.model.mosquitoes
        assert mosquitoes
        alleles = mosquitoes.table.genome.spreading_alleles
        self.system, self.wild = system, wild
        self.frequencies = system.function(map(mosquitoes.allele_frequency, alleles))
        carried = [[a in mosquitoes.genotypes[g].alleles for a in alleles] for g in genotypes]
        self.carried = np.array(carried)
        self._rows = np.array([model.states.index(model.compartments.entry(g)) for g in genotypes])

    def released(self, shares: Array, which: Array | slice = slice(None)) -> Array:
        """The state just after each release. `shares` has a row for each of `which` genotypes."""
        model, share = self.system.model, shares.ravel()
        own = np.array([model.compartments[state].genotype is not None for state in model.states])
        state = self.wild[:, None] * np.where(own[:, None], 1 - share, 1)
        rows = np.repeat(self._rows[which], shares.shape[1])
        state[rows, np.arange(len(share))] += share * self.wild[own].sum()
        return np.asarray(state)


def stretch(system: System, state: Array, steps: Array, longest: float) -> tuple[Array, Array]:
    """A batch after some generations or steps of RK4, and the step that each run has come to.

    Each follows its own error: a release may lead to rates far faster than those at its start.
    """
    rates, own = system.equations, system.is_mosquito[:, None]
    slope = rates(0, state)
    for _ in range(STRETCH):
        if system.model.discrete:
            state, slope = slope, rates(0, slope)
            continue
        new, last = rk4.stepped(rates, 0, state, steps, slope)
        after = rates(0, new)
        sizes = np.abs(state) + np.abs(new)
        sizes += RARE * own * (own * sizes).max(axis=0) + EMPTY
        error = np.nan_to_num((steps / 6 * np.abs(after - last) / sizes).max(axis=0), nan=np.inf)
        taken = error <= TOLERANCE
        state, slope = np.where(taken, new, state), np.where(taken, after, slope)
        factor = np.clip(0.8 * (TOLERANCE / error) ** 0.25, 0.2, 3)
        steps = np.minimum(steps * factor, longest)
    return state, steps
