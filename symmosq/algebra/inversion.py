"""Undoing a power, an exponential or a logarithm of one unknown."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symmosq.algebra.signs import positive, vanishes
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import factored
from symmosq.expressions.trees import mentions, substitute, symbols_of


@dataclass(frozen=True)
class Inverse:
    """`unknown` has this `value` where `possible` holds, unless one of the `divisors` is 0."""

    unknown: sp.Symbol
    value: sp.Expr
    possible: sp.Basic
    divisors: tuple[sp.Expr, ...]


def inverted(actual: sp.Expr, wanted: sp.Expr, free: Sequence[sp.Symbol]) -> Inverse:
    """Solve f((a·u + b)/(c·u + d)) = wanted for u. The base of a power is not negative."""
    unknowns = symbols_of(actual) & set(free)
    if len(unknowns) != 1 or mentions(wanted, free):
        raise Intractable
    (unknown,) = unknowns
    scale, actual = actual.as_independent(unknown, as_Add=False)
    wanted, divisors = factored(wanted / scale), [scale]
    possible = positive(wanted)
    if actual.is_Pow and unknown not in symbols_of(actual.exp):
        inner, level = actual.base, wanted ** (1 / actual.exp) if wanted else wanted
        possible |= vanishes(wanted) & positive(actual.exp)
        divisors.append(actual.exp)
    elif actual.is_Pow and unknown not in symbols_of(actual.base):
        inner, level = actual.exp, sp.log(wanted) / sp.log(actual.base)
        divisors.append(actual.base - 1)
    elif isinstance(actual, sp.exp):
        inner, level = actual.args[0], sp.log(wanted)
    elif isinstance(actual, sp.log):
        inner, level, possible = actual.args[0], sp.exp(wanted), sp.true
    else:
        raise Intractable
    if possible == sp.false:
        return Inverse(unknown, sp.nan, possible, ())
    top, bottom = sp.fraction(factored(inner))
    slope = factored((top - level * bottom).diff(unknown))
    if unknown in symbols_of(slope):
        raise Intractable
    value = -substitute(top - level * bottom, {unknown: sp.S.Zero}) / slope
    return Inverse(unknown, value, possible, (*divisors, slope))
