"""Which points a sweep visits: a grid, or a Sobol sample of a box."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from symmosq import limits
from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.programs import Array
from symmosq.model.reading.scope import count


@dataclass(frozen=True, eq=False)
class Design:
    """On a grid the last axis changes fastest. In a sample, each axis has a value for each run."""

    axes: tuple[Array, ...]
    sampled: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.axes[0]),) if self.sampled else tuple(map(len, self.axes))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def points(self, first: int, last: int) -> Array:
        """A row for each of these runs."""
        runs = np.arange(first, min(last, self.size))
        places = [runs] * len(self.axes) if self.sampled else np.unravel_index(runs, self.shape)
        return np.column_stack([axis[at] for axis, at in zip(self.axes, places, strict=True)])


def read_axes(given: Mapping[str, Any]) -> dict[str, Array]:
    if not given:
        raise ModelError("nothing is swept. Give values for a name, as in theta=[1.0, 1.1, 1.2].")
    return {name: _values(name, values) for name, values in given.items()}


def sobol(ranges: Mapping[str, Array], samples: int, seed: int) -> Design:
    """The first points of a scrambled Sobol sequence, so a longer sample extends a shorter one."""
    from scipy.stats import qmc

    with located("samples"):
        samples = count(samples, limits.RUNS)
    seed = read_seed(seed)
    for name, ends in ranges.items():
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise ModelError(f"{name}: a sample needs a range. Give (low, high), low first.")
    unit = qmc.Sobol(len(ranges), rng=seed).random_base2((samples - 1).bit_length())[:samples]
    spans = zip(ranges.values(), unit.T, strict=True)
    return Design(tuple(low + (high - low) * share for (low, high), share in spans), sampled=True)


def read_seed(seed: Any) -> int:
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ModelError(f"seed: {seed!r} is not a whole number from 0 up. Give one.")
    return int(seed)


def _values(name: str, given: Any) -> Array:
    try:
        values = np.array(np.nan if np.iscomplexobj(given) else given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = np.array(np.nan)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ModelError(
            f"{shortened(name)}: {shortened(repr(given))} is not a list of finite numbers. Give "
            "one, such as numpy.linspace(0, 1, 11). For a single value, use set."
        )
    return values
