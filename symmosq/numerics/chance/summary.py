"""An ensemble in a few numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.numerics.chance.result import Chance, Ensemble, chance_among, overall

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)


@dataclass(frozen=True)
class Spread:
    """Over the runs that did not stop early. It is NaN if all did."""

    mean: float
    deviation: float
    quantiles: tuple[float, ...]


@dataclass(frozen=True)
class Wait:
    """The chance that a condition has held by the end. A quantile past the end is infinite."""

    chance: Chance
    quantiles: tuple[float, ...]


@dataclass(frozen=True)
class Summary:
    """`spreads` are at the end, over all patches."""

    ensemble: Ensemble
    spreads: Mapping[sp.Symbol, Spread]
    chances: Mapping[str, Chance]
    waits: Mapping[str, Wait]


def summarised(result: Ensemble, chances: Iterable[str] = (), waits: Iterable[str] = ()) -> Summary:
    ends = ((name, overall(result, name, slice(-1, None))) for name in result.model.shown)
    return Summary(
        result,
        {name: _spread(values[~np.isnan(values)]) for name, values in ends},
        {condition: result.chance(condition) for condition in chances},
        {condition: _wait(result, result.time_until(condition)) for condition in waits},
    )


def quantiles_of(values: Array) -> Array:
    """Along the first axis. Each is a value that some run has."""
    return np.asarray(np.quantile(values, QUANTILES, axis=0, method="inverted_cdf"))


def _spread(values: Array) -> Spread:
    if not len(values):
        return Spread(np.nan, np.nan, (np.nan,) * len(QUANTILES))
    deviation = values.std(ddof=1) if len(values) > 1 else np.nan
    return Spread(float(values.mean()), float(deviation), tuple(quantiles_of(values).tolist()))


def _wait(result: Ensemble, times: Array) -> Wait:
    is_unknown = np.isnan(times) & np.isin(np.arange(len(times)), list(result.failures))
    ranked = quantiles_of(np.where(np.isnan(times), np.inf, times))
    return Wait(chance_among(~np.isnan(times), is_unknown), tuple(ranked.tolist()))
