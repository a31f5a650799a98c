"""The period of rates that vary with the seasons, read from their formulas."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions, symbols_of

MOST_CYCLES = 400  # of one wave, in the period of them all
TURNS = {sp.sin: 2 * sp.pi, sp.cos: 2 * sp.pi, sp.tan: sp.pi, sp.floor: sp.S.One}


class _Aperiodic(Exception):
    pass


def period_of(
    rates: Iterable[sp.Expr],
    time: sp.Symbol,
    parameters: Iterable[sp.Symbol],
    evaluated: Callable[[list[sp.Expr]], Array],
    *,
    whole: bool,
) -> float | None:
    """A time after which all repeat, which is `whole` for a map. None if they are not shown to.

    Each part must be a steady drift plus something periodic. So is floor(t/T), which makes
    t − T·floor(t/T) periodic. `evaluated` gives formulas of the parameters, in every patch.
    """
    constants, frequencies = frozenset(parameters), list[sp.Expr]()

    @cache
    def drift(node: sp.Basic) -> sp.Expr:
        if node == time or not mentions(node, [time]):
            return sp.Integer(node == time)
        slopes = [drift(part) for part in node.args]
        if node.func in TURNS:
            frequencies.append(slopes[0] / TURNS[node.func])
            return slopes[0] if node.func is sp.floor else sp.S.Zero
        if node.is_Add:
            return sp.expand(sp.Add(*slopes))
        if node.is_Relational and sp.expand(slopes[0] - slopes[1]) == 0:
            return sp.S.Zero
        varying = [k for k, part in enumerate(node.args) if not symbols_of(part) <= constants]
        if node.is_Mul and len(varying) == 1:
            return sp.Mul(
                *(slopes[k] if k in varying else part for k, part in enumerate(node.args))
            )
        if any(slopes):
            raise _Aperiodic
        return sp.S.Zero

    try:
        if any(drift(rate) for rate in rates) or not frequencies:
            return None
    except _Aperiodic:
        return None
    found = np.unique(np.abs(evaluated(frequencies)))
    return _common_period([*found[found > 0], *[1.0] * whole])


def _common_period(frequencies: list[float]) -> float | None:
    if not frequencies or not np.isfinite(frequencies).all():
        return None
    slowest = min(frequencies)
    ratios = [Fraction(each / slowest).limit_denominator(MOST_CYCLES) for each in frequencies]
    cycles = math.lcm(*(ratio.denominator for ratio in ratios))
    is_exact = np.allclose([float(ratio) * slowest for ratio in ratios], frequencies, 1e-11, 0)
    return float(f"{cycles / slowest:.13g}") if is_exact and cycles <= MOST_CYCLES else None
