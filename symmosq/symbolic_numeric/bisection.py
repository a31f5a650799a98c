"""Release thresholds by trial: release a share, run, and see whether the allele has spread."""

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.system import System
from symmosq.symbolic_numeric.long_run import fastest_rate
from symmosq.symbolic_numeric.trials import Trials, stretch

SHARES = np.concatenate([np.geomspace(1e-4, 0.02, 8), np.linspace(0.04, 0.98, 21), [0.995, 0.9999]])
NARROWING = 32**5  # in all
BATCH = 1_500  # runs, up to which a step costs NumPy little more than one does
MOST_STRETCHES = 100
TRACE = 1e-12  # of the wild type, added at each look: rounding must not make a fixation final


def bisected_thresholds(model: Model, wild: Array, genotypes: Sequence[sp.Symbol]) -> list[float]:
    """For each genotype, the least share that spreads: 0 if all do, and NaN if none does.

    A release replaces wild mosquitoes, and has spread if one of its alleles ends up commoner than
    it began. All trials run as one batch.
    """
    trials = _ToTheEnd(System(model), wild, genotypes)
    shares = np.tile(SHARES, (len(genotypes), 1))
    spread = trials.spreads(np.arange(len(genotypes)), shares)
    found = np.where(spread[:, 0], 0.0, np.nan)
    rows = np.flatnonzero(spread.any(axis=1) & ~spread[:, 0])
    shares, spread = shares[rows], spread[rows]
    rounds = math.ceil(math.log(NARROWING, max(32, BATCH // max(len(rows), 1))))
    cuts = math.ceil(NARROWING ** (1 / rounds))
    for narrowing in range(rounds + 1) if len(rows) else ():
        first = spread.argmax(axis=1)
        low, high = (shares[np.arange(len(rows)), first + side] for side in (-1, 0))
        found[rows] = (low + high) / 2
        if narrowing < rounds:
            shares = np.linspace(low, high, cuts + 1, axis=1)
            spread = trials.spreads(rows, shares)
            spread[:, 0], spread[:, -1] = False, True
    return [float(f"{share:.8g}") for share in found]


class _ToTheEnd(Trials):
    def spreads(self, rows: Array, shares: Array) -> Array:
        which, state = np.repeat(rows, shares.shape[1]), self.released(shares, rows)
        start = self.frequencies(0, state)
        end, is_fading = self._run(state, start)
        risen = (end > start * (1 + 1e-7)) & ~is_fading & self.carried[which].T
        return np.asarray(risen.any(axis=0).reshape(shares.shape))

    def _run(self, state: Array, start: Array) -> tuple[Array, Array]:
        """Each allele's last frequency, and whether it was still falling when time ran out."""
        own, longest = self.system.is_mosquito, 2 / fastest_rate(self.system, state)
        steps = np.full(state.shape[1], longest)
        trace = TRACE * np.where(own, self.wild, 0)[:, None] / self.wild[own].sum()
        end, is_fading, active = start.copy(), np.zeros(start.shape, bool), np.arange(len(start.T))
        for _ in range(MOST_STRETCHES):
            last, before = state, self.frequencies(0, state)
            state = state + trace * state[own].sum(axis=0)
            with np.errstate(all="ignore"):
                state, steps = stretch(self.system, state, steps, longest)
                now, size = self.frequencies(0, state), state[own].sum(axis=0)
                growing = (state[own] / size > 1.001 * last[own] / last[own].sum(axis=0)).any(
                    axis=0
                )
            alive = size > 1e-60
            end[:, active[alive]] = now[:, alive]
            lost = now.max(axis=0) < 1e-4 * start[:, active].max(axis=0)
            moving = alive & ~lost & (growing | (np.abs(now - before).max(axis=0) > 1e-11))
            is_fading[:, active] = moving & (now < (1 - 1e-4) * before)
            state, steps, active = state[:, moving], steps[moving], active[moving]
            if not len(active):
                break
        return end, is_fading
