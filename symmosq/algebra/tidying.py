"""Formulas made short: factored, with each factor written so that it is positive."""

from collections import Counter
from functools import lru_cache
from operator import itemgetter

import sympy as sp

from symmosq.errors import Intractable
from symmosq.expressions.polynomials import (
    Field,
    Polynomial,
    Ratio,
    coefficients,
    factors,
    irreducibles,
)
from symmosq.expressions.text import is_negative, text
from symmosq.expressions.trees import is_approximate, is_undefined, size, special_parts
from symmosq.expressions.values import Point

MOST_TERMS = 150  # a longer sum is left as it came


def tidy(value: sp.Expr, at: Point) -> sp.Expr:
    """The same value, shortest. A factor of either sign is turned to be positive `at` a point."""
    if value.is_Atom or is_approximate(value) or is_undefined(value):
        return value
    try:
        short = _turned(_shortest(_with_exponents_split(value)), at)
    except Intractable:
        return value
    return short if size(short) <= 2 * size(value) + 40 else value


def in_powers_of(variable: sp.Symbol, value: sp.Expr, at: Point) -> sp.Expr:
    """`value` with each factor written as a polynomial in `variable`, with tidy coefficients."""

    def collected(factor: sp.Expr) -> sp.Expr:
        if not (factor.is_Add and factor.is_polynomial(variable)):
            return factor
        terms = sp.Poly(factor, variable).terms()
        return sp.Add(*(tidy(coefficient, at) * variable**n for (n,), coefficient in terms))

    return sp.Mul(*map(collected, sp.Mul.make_args(value)))


@lru_cache(maxsize=5_000)
def comparison(factor: sp.Expr, relation: str, at: Point) -> sp.Basic:
    """`factor` against zero, as two short sides: `eta > theta`, not `eta - theta > 0`."""
    field = Field([factor])
    polynomial = field.ratio(factor).top
    gains, losses = (_turned(_product(part, field), at) for part in _by_sign(polynomial))
    if len(polynomial) <= MOST_TERMS and (part := _best_split(polynomial, True)[1]) is not None:
        left, right = (_turned(_product(p, field), at) for p in (part, part - polynomial))
        if is_negative(left) and is_negative(right):
            left, right = -right, -left
        if not (is_negative(left) or is_negative(right)) and size(left) + size(right) < size(
            gains
        ) + size(losses):
            gains, losses = left, right
    if (gains.is_number and not losses.is_number) or (
        gains.is_Symbol and losses.is_Symbol and text(losses) < text(gains)
    ):
        gains, losses, relation = losses, gains, relation.translate(str.maketrans("<>", "><"))
    if losses.is_number:
        scale, gains = gains.as_coeff_Mul()
        losses /= scale
    return sp.Rel(gains, losses, relation, evaluate=False)


def _with_exponents_split(value: sp.Expr) -> sp.Expr:
    """a^((b − 1)/b) as a^(1 − 1/b), so that it cancels against a^(1/b)."""
    powers = [p for p in special_parts(value) if p.is_Pow and not p.exp.is_Rational]
    return value.xreplace({p: p.base ** sp.expand(p.exp) for p in powers}) if powers else value


def _turned(node: sp.Expr, at: Point) -> sp.Expr:
    """`node` with b − a for each factor a − b that is negative, and the sign moved out front."""
    if node.is_Add or isinstance(node, sp.exp | sp.log):
        return node.func(*(_turned(part, at) for part in node.args))
    if not (node.is_Mul or node.is_Pow):
        return node
    sign, parts = 1, []
    for factor in sp.Mul.make_args(node):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if not exponent.is_Integer:
            base = tidy(base, at)
        elif (base := _turned(base, at)).is_Add and at.sign(base) == -1:
            base, sign = -base, sign * (-1) ** (exponent % 2)
        parts.append(base**exponent)
    return sp.Mul(sign, *parts)


@lru_cache(maxsize=20_000)
def _shortest(value: sp.Expr) -> sp.Expr:
    field = Field([value])
    ratio = _rationalised(field.ratio(value), field)
    (top, above), (bottom, below) = factors(ratio.top), factors(ratio.bottom)
    if any(len(factor) > MOST_TERMS for factor, _ in (*above, *below)):
        raise Intractable
    powers = [*above, *((factor, -power) for factor, power in below)]
    return sp.Mul(sp.Rational(top, bottom), *(_sum(factor, field) ** n for factor, n in powers))


def _rationalised(ratio: Ratio, field: Field) -> Ratio:
    """Without a square root below the line, where that is shorter and adds no pole."""
    for root in field.roots:
        if ratio.bottom.degrees()[root] != 1 or field.variables[root].exp != sp.S.Half:
            continue
        plain, rooted = coefficients(ratio.bottom, root)
        conjugate = Ratio.of(plain - rooted * field.ring.gen(root))
        top, bottom = (field.lowered(Ratio.of(p) * conjugate) for p in (ratio.top, ratio.bottom))
        new = top / bottom if bottom else ratio
        old = [factor for factor, _ in factors(ratio.bottom)[1]]
        same_poles = all(len(f) == 1 or f in old for f, _ in factors(new.bottom)[1])
        if same_poles and len(new.top) < len(ratio.top) + len(ratio.bottom):
            ratio = new
    return ratio


def _product(polynomial: Polynomial, field: Field) -> sp.Expr:
    if len(polynomial) > MOST_TERMS:
        return field.expression(polynomial)
    content, found = factors(polynomial)
    return sp.Mul(content, *(_sum(factor, field, search=False) ** n for factor, n in found))


def _sum(polynomial: Polynomial, field: Field, *, search: bool = True) -> sp.Expr:
    """An irreducible polynomial as the sum of two products, where that is shorter."""
    _, part = _best_split(polynomial, search)
    if part is None:
        return field.expression(polynomial)
    return _product(part, field) + _product(polynomial - part, field)


def _best_split(polynomial: Polynomial, search: bool) -> tuple[int, Polynomial | None]:
    """The length of the shortest form found, and the terms that it sets apart, if any.

    It tries the terms that hold the commonest variable and, in a search, more variables and signs.
    """
    terms = [([i for i, n in enumerate(p) if n], p, c) for p, c in polynomial.terms()]
    plain = sum(len(used) + 1 + (abs(c) != 1) for used, _, c in terms)
    if len(terms) <= 3:
        return plain, None
    common = Counter(i for used, _, _ in terms for i in used)
    tried = [i for i, _ in common.most_common(8 if search and len(terms) <= 40 else 1)]
    parts = [polynomial.context().from_dict({p: c for _, p, c in terms if p[i]}) for i in tried]
    splits = (
        (_length(part) + _length(polynomial - part), part)
        for part in parts + [_by_sign(polynomial)[0]] * search
        if 0 < len(part) < len(terms)
    )
    return min([(plain, None), *splits], key=itemgetter(0))


def _length(polynomial: Polynomial) -> int:
    found = irreducibles(polynomial)[1]
    return 1 + sum(1 if len(f) == 1 else 1 + _best_split(f, search=False)[0] for f, _ in found)


def _by_sign(polynomial: Polynomial) -> tuple[Polynomial, Polynomial]:
    """P and Q with positive coefficients, and P − Q the polynomial."""
    gains = polynomial.context().from_dict({p: c for p, c in polynomial.terms() if c > 0})
    return gains, gains - polynomial
