"""A formula where a population is empty, so that a divisor or the base of a power is 0."""

from collections.abc import Callable, Collection, Iterable
from functools import cache, reduce
from itertools import product

import sympy as sp

from symmosq.errors import Intractable
from symmosq.expressions.trees import mentions, special_parts, substitute, symbols_of

Face = frozenset[sp.Symbol]  # the states that are 0

MOST_FACES = 500


def cancelled(
    rate: sp.Expr, states: Collection[sp.Symbol], may_be_negative: Callable[[sp.Expr], bool]
) -> sp.Expr:
    """u·(1 − a/u) as u − a, and u·(1 − uⁿ) as u − uⁿ⁺¹: at u = 0 neither is simply 0."""

    def divides(factor: sp.Expr, by: sp.Expr) -> bool:
        if factor.is_Add or factor.is_Mul:
            return any(divides(part, by) for part in factor.args)
        return bool(
            factor.is_Pow
            and by in sp.Mul.make_args(factor.base)
            and not mentions(factor.base / by, states)
            and may_be_negative(factor.exp)
        )

    def times(factor: sp.Expr, by: sp.Expr) -> sp.Expr:
        if not divides(factor, by):
            return factor * by
        if factor.is_Add:
            return sp.Add(*(times(term, by) for term in factor.args))
        if factor.is_Pow:
            return by / factor.base * factor.base ** (factor.exp + 1)
        divisor = next(part for part in factor.args if divides(part, by))
        return sp.Mul(times(divisor, by), *(part for part in factor.args if part != divisor))

    @cache
    def rewritten(node: sp.Expr) -> sp.Expr:
        if not (node.is_Add or node.is_Mul) or not mentions(node, states):
            return node
        parts = [rewritten(part) for part in node.args]
        for part in parts if node.is_Mul else ():
            base, count = part.as_base_exp()
            if count.is_Integer and count > 0 and mentions(base, states):
                others = [other for other in parts if other != part]
                if any(divides(other, base) for other in others):
                    return rewritten(times(sp.Mul(*others), base) * base ** (count - 1))
        return node if parts == list(node.args) else node.func(*parts)

    return rewritten(rate)


def zero_powers(value: sp.Basic) -> list[sp.Expr]:
    """Each 0ⁿ in it, which is 0 only if n is positive."""
    found = (part for part in special_parts(value) if part.is_Pow and part.base == 0)
    return sorted(found, key=sp.default_sort_key)


def jumping_powers(formulas: Iterable[sp.Expr], states: Collection[sp.Symbol]) -> list[sp.Expr]:
    """Each 0ⁿ with states in n. It jumps where n is 0."""
    return [power for power in zero_powers(sp.Tuple(*formulas)) if mentions(power, states)]


def empty_faces(divisors: Iterable[sp.Expr], states: Collection[sp.Symbol]) -> list[Face]:
    """For each divisor, every least set of states whose absence makes it 0."""

    @cache
    def faces(node: sp.Expr) -> frozenset[Face]:
        own = symbols_of(node) & frozenset(states)
        if not own:
            return frozenset()
        if node.is_Mul:
            return _least(face for factor in node.args for face in faces(factor))
        if node.is_Pow:
            return frozenset() if node.exp.is_negative else faces(node.base)
        if node.is_Add and (shared := reduce(_joined, map(faces, node.args))):
            return shared
        vanishes = substitute(node, dict.fromkeys(own, sp.S.Zero)) == 0
        return frozenset([own] if vanishes else [])

    found = {face for divisor in divisors for face in faces(divisor)}
    return sorted(found, key=lambda face: sorted(map(str, face)))


def _joined(first: frozenset[Face], second: frozenset[Face]) -> frozenset[Face]:
    if len(first) * len(second) > MOST_FACES:
        raise Intractable
    return _least(a | b for a, b in product(first, second))


def _least(faces: Iterable[Face]) -> frozenset[Face]:
    every = set(faces)
    return frozenset(face for face in every if not any(other < face for other in every))
