"""A Jacobian at a point, without the Jacobian in general.

Values and slopes are carried up the tree together. Where most states are 0, most products are too,
so a large Punnett table costs little.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import sympy as sp

from symmosq.expressions.trees import (
    Substitution,
    derivative,
    is_undefined,
    substitution,
    symbols_of,
)

Slopes = dict[sp.Symbol, sp.Expr]


def jacobian_at(
    expressions: Iterable[sp.Expr], variables: Sequence[sp.Symbol], point: Substitution
) -> sp.ImmutableMatrix:
    """It raises ZeroDivisionError where a value or a slope is undefined."""
    put, moving = substitution(point), frozenset(variables)

    def defined(value: sp.Expr) -> sp.Expr:
        if is_undefined(value):
            raise ZeroDivisionError
        return value

    @cache
    def slopes(node: sp.Expr) -> Slopes:
        if not (own := symbols_of(node) & moving):
            return {}
        if node.is_Add:
            return _combined((sp.S.One, slopes(term)) for term in node.args)
        if node.is_Mul:
            values = [defined(put(factor)) for factor in node.args]
            others = (sp.Mul(*values[:i], *values[i + 1 :]) for i in range(len(values)))
            return _combined(zip(others, map(slopes, node.args), strict=True))
        if node.is_Pow and node.exp.is_Integer:
            return _combined(
                [(defined(node.exp * put(node.base) ** (node.exp - 1)), slopes(node.base))]
            )
        return {variable: defined(put(derivative(node, variable))) for variable in own}

    rows = [slopes(expression) for expression in expressions]
    return sp.ImmutableMatrix(
        len(rows), len(variables), [r.get(v, 0) for r in rows for v in variables]
    )


def _combined(parts: Iterable[tuple[sp.Expr, Slopes]]) -> Slopes:
    terms: dict[sp.Symbol, list[sp.Expr]] = {}
    for weight, slopes in parts:
        for variable, slope in slopes.items() if weight != 0 else ():
            terms.setdefault(variable, []).append(weight * slope)
    return {variable: total for variable, own in terms.items() if (total := sp.Add(*own)) != 0}
