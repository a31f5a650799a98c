"""Release thresholds by trial: release a share, run, and see whether the allele has spread."""

import math
from collections.abc import Sequence

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.system import System
from symmosq.symbolic_numeric.trials import Trials, stretch

SHARES = np.concatenate([np.geomspace(1e-4, 0.02, 8), np.linspace(0.04, 0.98, 21), [0.995, 0.9999]])
NARROWING = 32**5  # in all
BATCH = 600  # runs, up to which a step costs NumPy little more than one does
MOST_STRETCHES = 100
TRACE = 1e-12  # of the wild type, added at each look: rounding must not make a fixation final


def bisected_thresholds(
    model: Model, wild: Array, genotypes: Sequence[sp.Symbol]
) -> list[float | None]:
    """For each genotype, the least share that spreads: 0 if all do, and NaN if none does.

    A release replaces wild mosquitoes, and has spread if one of its alleles ends up commoner than
    it began. All trials run as one batch. The share is None where it would only divide the releases
    that fade within the trial from those that take longer.
    """
    trials = _ToTheEnd(System(model), wild, genotypes)
    shares = np.tile(SHARES, (len(genotypes), 1))
    spread, lasts = trials.fates(np.arange(len(genotypes)), shares)
    found = np.where(spread[:, 0], 0.0, np.nan)
    is_known = spread[:, 0] | lasts[np.arange(len(genotypes)), spread.argmax(axis=1)]
    rows = np.flatnonzero(spread.any(axis=1) & ~spread[:, 0] & is_known)
    low, high = _bracket(shares[rows], spread[rows])
    rounds = math.ceil(math.log(NARROWING, max(32, BATCH // max(len(rows), 1))))
    cuts = math.ceil(NARROWING ** (1 / rounds))
    for narrowing in range(rounds):
        if not len(rows):
            break
        shares = np.linspace(low, high, cuts + 1, axis=1)
        spread, lasts = trials.fates(rows, shares)
        spread[:, 0], spread[:, -1] = False, True
        if narrowing == 0:  # later, a run may still be leaving the saddle that divides the fates
            is_known[rows] = kept = lasts[np.arange(len(rows)), spread.argmax(axis=1)]
            rows, shares, spread = rows[kept], shares[kept], spread[kept]
        low, high = _bracket(shares, spread)
        found[rows] = (low + high) / 2
    return [
        float(f"{share:.8g}") if known else None
        for share, known in zip(found, is_known, strict=True)
    ]


def _bracket(shares: Array, spread: Array) -> tuple[Array, Array]:
    rows, first = np.arange(len(shares)), spread.argmax(axis=1)
    return shares[rows, first - 1], shares[rows, first]


class _ToTheEnd(Trials):
    def fates(self, rows: Array, shares: Array) -> tuple[Array, Array]:
        """Whether each release has spread, and whether it shows no sign of being undone."""
        which, state = np.repeat(rows, shares.shape[1]), self.released(shares, rows)
        start = self.frequencies(0, state)
        end, fall, is_quickening = self._run(state, start)
        risen = (end > start * (1 + 1e-7)) & (fall <= 1e-4) & self.carried[which].T
        spread, lasts = (each.any(axis=0) for each in (risen, risen & ~is_quickening))
        return spread.reshape(shares.shape), (lasts | ~spread).reshape(shares.shape)

    def _run(self, state: Array, start: Array) -> tuple[Array, Array, Array]:
        """Each allele's last frequency. If time ran out, also the share by which it last fell, and
        whether it was falling ever faster.
        """
        own = self.system.is_mosquito
        longest = 1 if self.system.model.discrete else 2 / self.system.fastest_rate(state)
        steps = np.full(state.shape[1], longest)
        trace = TRACE * np.where(own, self.wild, 0)[:, None] / self.wild[own].sum()
        end, active = start.copy(), np.arange(len(start.T))
        fall, is_quickening = np.zeros(start.shape), np.zeros(start.shape, bool)
        for _ in range(MOST_STRETCHES):
            last, before = state, self.frequencies(0, state)
            state = state + trace * state[own].sum(axis=0)
            with np.errstate(all="ignore"):
                state, steps = stretch(self.system, state, steps, longest)
                now, size = self.frequencies(0, state), state[own].sum(axis=0)
                drop = 1 - now / before
                growing = (state[own] / size > 1.001 * last[own] / last[own].sum(axis=0)).any(
                    axis=0
                )
            alive = size > 1e-60
            end[:, active[alive]] = now[:, alive]
            lost = now.max(axis=0) < 1e-4 * start[:, active].max(axis=0)
            moving = alive & ~lost & (growing | (np.abs(now - before).max(axis=0) > 1e-11))
            drop = np.where(moving & (drop > 1e-10), drop, 0)
            is_quickening[:, active], fall[:, active] = drop > fall[:, active], drop
            state, steps, active = state[:, moving], steps[moving], active[moving]
            if not len(active):
                break
        return end, fall, is_quickening
