"""Undoing a power, an exponential or a logarithm of one unknown."""

from collections.abc import Sequence

import sympy as sp

from symmosq.analysis.signs import positive
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import factored
from symmosq.expressions.trees import mentions, substitute, symbols_of


def inverted(
    actual: sp.Expr, wanted: sp.Expr, free: Sequence[sp.Symbol]
) -> tuple[sp.Symbol, sp.Expr, sp.Basic]:
    """Solve f((a·u + b)/(c·u + d)) = wanted for u, and say when that is possible."""
    unknowns = symbols_of(actual) & set(free)
    if len(unknowns) != 1 or mentions(wanted, free):
        raise Intractable
    (unknown,) = unknowns
    scale, actual = actual.as_independent(unknown, as_Add=False)
    wanted = factored(wanted / scale)
    if actual.is_Pow and unknown not in symbols_of(actual.exp):
        inner, level, possible = actual.base, wanted ** (1 / actual.exp), positive(wanted)
    elif actual.is_Pow and unknown not in symbols_of(actual.base):
        inner, level, possible = actual.exp, sp.log(wanted) / sp.log(actual.base), positive(wanted)
    elif isinstance(actual, sp.exp):
        inner, level, possible = actual.args[0], sp.log(wanted), positive(wanted)
    elif isinstance(actual, sp.log):
        inner, level, possible = actual.args[0], sp.exp(wanted), sp.true
    else:
        raise Intractable
    top, bottom = sp.fraction(factored(inner))
    slope = factored((top - level * bottom).diff(unknown))
    if unknown in symbols_of(slope):
        raise Intractable
    return unknown, -substitute(top - level * bottom, {unknown: sp.S.Zero}) / slope, possible
