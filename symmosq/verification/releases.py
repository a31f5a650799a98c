"""Each release threshold against a bisection on the size of the release."""

import math
from collections.abc import Iterator

import numpy as np
import sympy as sp

from symmosq.analysis.results import Analysis
from symmosq.expressions.programs import Array
from symmosq.numerics.system import System
from symmosq.symbolic_numeric.analyzing import wild_type
from symmosq.symbolic_numeric.equilibria import state_of
from symmosq.symbolic_numeric.trials import Trials
from symmosq.verification.mixing import advanced
from symmosq.verification.result import Check, Outcome, Skipped

SHARES = np.concatenate(
    [[1e-100], np.geomspace(1e-6, 0.02, 12), np.linspace(0.04, 0.98, 48), [0.995, 1 - 1e-6]]
)
ROUNDS = 4  # each narrows the bracket by a factor of 63
LIFETIMES = 40  # for the genotypes to settle, and as many again to see the trend
MOST_STEPS = 2_000
NOISE = 1e-11  # a smaller relative change in a frequency may be rounding


def thresholds_match_bisection(analysis: Analysis, system: System) -> Iterator[Outcome]:
    """The error is the distance of the formula from the bracket. "None" is a threshold of 1."""
    here, wild, expected = analysis.model.here, wild_type(analysis), {}
    for genotype, regimes in analysis.releases.items():
        if case := regimes.now(here):
            expected[genotype] = np.array(here.real(case.value), float)
        elif regimes.exhaustive:
            expected[genotype] = np.array(1.0)
    if wild is None or not expected:
        return
    trials = _ByTrend(system, state_of(wild), list(expected))
    if trials.steps > MOST_STEPS:
        yield Skipped("the rates are too unequal for a batch of trial releases")
        return
    values = np.array(list(expected.values()))
    for genotype, value, (low, high) in zip(expected, values, trials.brackets(values), strict=True):
        error = np.max([low - value, value - high, 0.0])
        yield Check(f"bisection finds the threshold of {genotype}", float(error), 1e-6)


class _ByTrend(Trials):
    """Judged by where each allele is heading, which is quicker than running to the end."""

    def __init__(self, system: System, wild: Array, genotypes: list[sp.Symbol]) -> None:
        model, mosquitoes = system.model, system.model.mosquitoes
        assert mosquitoes
        super().__init__(system, wild, genotypes)
        self.span, self.steps = float(LIFETIMES), LIFETIMES
        if not model.discrete:
            losses = system.function(mosquitoes.turnover.values())(0, wild)
            starts = self.released(np.tile([0.01, 0.5, 0.99], (len(genotypes), 1)))
            fastest = system.fastest_rate(starts)
            self.span /= losses[losses > 0].min(initial=fastest)
            self.steps = math.ceil(self.span * fastest)

    def brackets(self, expected: Array) -> Array:
        """For each genotype, the least share seen to spread, after the greatest seen to fade."""
        # Only a narrow band of releases may spread, so one trial is put where that should begin.
        hints = np.clip(np.nan_to_num(expected) * (1 + 1e-4), SHARES[0], SHARES[-1])
        shares = np.sort(np.column_stack([np.tile(SHARES, (len(hints), 1)), hints]))
        brackets = np.tile([0.0, 1.0], (len(hints), 1))
        for attempt in range(ROUNDS):
            for bracket, tried, trends in zip(brackets, shares, self._trends(shares), strict=True):
                bracket[1] = tried[trends > 0].min(initial=bracket[1])
                faded = (trends < 0) | (attempt == 0 and not (trends > 0).any())
                bracket[0] = tried[faded & (tried < bracket[1])].max(initial=bracket[0])
            if np.diff(brackets).max() < 2e-6 and attempt == 0:
                break
            shares = np.linspace(brackets[:, 0], brackets[:, 1], shares.shape[1] + 2).T[:, 1:-1]
        return brackets

    def _trends(self, shares: Array) -> Array:
        """1 where an allele of the release spreads, −1 where all fade, and 0 if neither shows.

        A frequency that has come to rest has spread if it is higher, and has forgotten its start:
        a neutral one remembers it.
        """
        state = self.released(np.concatenate([shares, shares * (1 - 1e-3)], axis=1))
        looks = [self.frequencies(0, state)]
        for begin in (0, self.span):
            state = advanced(self.system, state, self.span, self.steps, begin)
            looks.append(self.frequencies(0, state))
        (start, middle, end), (_, _, twin) = np.split(
            np.reshape(looks, (3, -1, len(shares), 2 * shares.shape[1])), 2, axis=-1
        )
        forgot = np.abs(end - twin) <= 1e-6 * end
        late = np.sign(end - middle) * (np.abs(end - middle) > NOISE * middle)
        trends = np.where(forgot, np.sign(end - start), late)
        return np.asarray(
            np.where(self.carried.T[:, :, None], np.nan_to_num(trends), -1).max(axis=0)
        )
