"""The log-likelihood of what was seen, given its means, for each kind of noise.

Each function takes flat arrays, and the noise's own parameter if it has one. For classes, a mean is
the class's share of its row.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import betaln, digamma, gammaln, xlogy

from symmosq.expressions.programs import Array

TINY = 1e-12  # a mean, below which the information stops growing
FINEST = 1e-6  # a deviation, as a share of the data: the solver's own error is not far below


@dataclass(frozen=True, eq=False)
class Seen:
    """`rows` has the number of each value's row, and `gaps` the generations up to each row."""

    values: Array
    rows: Array
    gaps: Array
    freedom: Array  # under drift, k − 1 in each row

    @cached_property
    def totals(self) -> Array:
        return np.bincount(self.rows, self.values)

    @cached_property
    def shares(self) -> Array:
        return np.asarray(self.values / self.totals[self.rows])

    @cached_property
    def log_factorials(self) -> float:
        return float(gammaln(self.values + 1).sum())


@dataclass(frozen=True, eq=False)
class Score:
    """The slope and Fisher's information: by each mean, and by the noise's own parameter."""

    log_likelihood: float
    slopes: Array
    weights: Array
    own_slope: float = 0.0
    own_weight: float = 0.0


@dataclass(frozen=True)
class Noise:
    """`guess` gives a first value of its own parameter, and `least` the lowest."""

    score: Callable[[Seen, Array, float], Score]
    parameter: str = ""
    guess: Callable[[Seen, Array], float] = lambda *_: 1.0
    least: Callable[[Seen], float] = lambda _: 0.0


def _ratio(top: Array, bottom: Array) -> Array:
    return np.asarray(np.where(top > 0, top / bottom, 0.0))


def drift(seen: Seen, p: Array, size: float) -> Score:
    """(k − 1)·ln n + ln Γ(n + 1) + Σ (n·o·ln p − ln Γ(n·o + 1)), for n = Ne over the gap.

    That is the multinomial, made a density in the k observed shares o.
    """
    n, free = size / seen.gaps, seen.freedom
    o, own = seen.shares, n[seen.rows]
    logs = xlogy(o, p)
    value = free @ np.log(n) + gammaln(n + 1).sum() + (own * logs - gammaln(own * o + 1)).sum()
    slope = free.sum() + n @ digamma(n + 1) + own @ (logs - o * digamma(own * o + 1))
    information = max(free.sum(), 1) / (2 * size**2)
    return Score(value, own * _ratio(o, p), own / np.maximum(p, TINY), slope / size, information)


def _effective_size(seen: Seen, p: Array) -> float:
    deviance = 2 * (xlogy(seen.shares, _ratio(seen.shares, p)) / seen.gaps[seen.rows]).sum()
    return float(max(seen.freedom.sum(), 1) / max(deviance, 1e-9))


def multinomial(seen: Seen, p: Array, _: float) -> Score:
    value = gammaln(seen.totals + 1).sum() - seen.log_factorials + xlogy(seen.values, p).sum()
    return Score(value, _ratio(seen.values, p), seen.totals[seen.rows] / np.maximum(p, TINY))


def poisson(seen: Seen, mean: Array, _: float) -> Score:
    value = (xlogy(seen.values, mean) - mean).sum() - seen.log_factorials
    return Score(value, _ratio(seen.values, mean) - 1, 1 / np.maximum(mean, TINY))


def negative_binomial(seen: Seen, mean: Array, k: float) -> Score:
    """With the variance mean + mean²/k."""
    y, excess = seen.values, np.log1p(mean / k)
    ways = -betaln(k, y + 1) - np.log(k + y)
    value = (ways - k * excess + xlogy(y, mean / (k + mean))).sum()
    slope = (digamma(y + k) - digamma(k) - excess + (mean - y) / (k + mean)).sum()
    weights, information = k / (k + mean) / np.maximum(mean, TINY), ((mean / (k + mean)) ** 2).sum()
    return Score(
        value, _ratio(y, mean) - (y + k) / (k + mean), weights, slope, information / (2 * k**2)
    )


def _dispersion(seen: Seen, mean: Array) -> float:
    excess = ((seen.values - mean) ** 2 - mean).sum() / max((mean**2).sum(), TINY)
    return float(1 / np.clip(excess, 1e-3, 2))


def normal(seen: Seen, mean: Array, deviation: float) -> Score:
    return _gaussian(seen.values - mean, np.ones(len(mean)), deviation)


def lognormal(seen: Seen, median: Array, deviation: float) -> Score:
    """It is the density of the values themselves, so that it can be compared with the others."""
    score = _gaussian(np.log(seen.values / median), 1 / median, deviation)
    value = score.log_likelihood - np.log(seen.values).sum()
    return Score(value, score.slopes, score.weights, score.own_slope, score.own_weight)


def _gaussian(residuals: Array, slopes: Array, deviation: float) -> Score:
    count, squares = len(residuals), float(residuals @ residuals) / deviation**2
    value = -squares / 2 - count * math.log(deviation * math.sqrt(2 * math.pi))
    own = (squares - count) / deviation, 2 * count / deviation**2
    return Score(value, residuals * slopes / deviation**2, (slopes / deviation) ** 2, *own)


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


NOISES = {
    "drift": Noise(drift, "Ne", _effective_size, lambda _: 1e-3),
    "multinomial": Noise(multinomial),
    "poisson": Noise(poisson),
    "negative-binomial": Noise(negative_binomial, "dispersion", _dispersion, lambda _: 1e-6),
    "normal": Noise(
        normal,
        "sd",
        lambda seen, mean: _root_mean_square(seen.values - mean),
        lambda seen: FINEST * (_root_mean_square(seen.values) or 1.0),
    ),
    "lognormal": Noise(
        lognormal,
        "sd",
        lambda seen, median: _root_mean_square(np.log(seen.values / median)),
        lambda _: FINEST,
    ),
}
