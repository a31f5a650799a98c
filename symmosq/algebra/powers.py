"""One spelling for equal roots, powers and logarithms, so that algebra can cancel them.

Each law used holds wherever the formula has a real value. The new form may have one in more places.
"""

from functools import cache

import sympy as sp

from symmosq.algebra.ranges import Ranges, factorisation
from symmosq.algebra.signs import settled
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import factored
from symmosq.expressions.trees import special_parts

LARGEST_FACTORISED = 10**12
MOST_MULTIPLE = 24  # of a term in an exponent


def separated(value: sp.Expr, ranges: Ranges) -> sp.Expr:
    """`value` with roots split over positive factors, and with aᵇ as exp(b·Σ log|factor of a|)."""

    @cache
    def respelled(node: sp.Expr) -> sp.Expr:
        if node.is_Atom or not special_parts(node) or isinstance(node, sp.Piecewise):
            return node
        parts = [respelled(part) for part in node.args]
        if node.is_Pow and not parts[1].is_Integer:
            return _power(parts[0], parts[1], ranges)
        if isinstance(node, sp.exp):
            return _power(sp.E, parts[0], ranges)
        if isinstance(node, sp.log):
            return _logarithm(parts[0], ranges)
        if isinstance(node, sp.tanh):
            return 1 - 2 / (1 + _power(sp.E, 2 * parts[0], ranges))
        if isinstance(node, sp.tan):
            return sp.sin(parts[0]) / sp.cos(parts[0])
        return node if parts == list(node.args) else node.func(*parts)

    try:
        return respelled(settled(value, ranges))
    except (Intractable, ZeroDivisionError):
        return value


def _power(base: sp.Expr, exponent: sp.Expr, ranges: Ranges) -> sp.Expr:
    constant, rest = _terms(exponent).as_coeff_Add()
    general = sp.exp(_terms(rest * _logarithm(base, ranges))) if rest != 0 else 1
    return general * (base**constant if constant.is_Integer else _root(base, constant, ranges))


def _root(base: sp.Expr, exponent: sp.Rational, ranges: Ranges) -> sp.Expr:
    signs = [(f, n, ranges.evident_sign(f)) for f, n in factorisation(base)[1]]
    known = [(factor * sign, n) for factor, n, sign in signs if sign]
    others = [(factor, n) for factor, n, sign in signs if not sign]
    if len(others) == 1 and others[0][1] % 2:  # it is the one that keeps the base from being < 0
        (factor, n), constant = others[0], _constant(base, [*known, *others])
        known.append((factor * sp.sign(constant), n))
    parts = (
        sp.exp(_terms(f.args[0] * n * exponent)) if f.func == sp.exp else f ** (n * exponent)
        for f, n in known
    )
    return sp.Mul(_constant(base, known) ** exponent, *parts)


def _logarithm(value: sp.Expr, ranges: Ranges) -> sp.Expr:
    """log|value|, factor by factor."""
    powers = factorisation(value)[1]
    constant = abs(_constant(value, list(powers)))
    if not constant.is_Rational or constant == 0:
        raise Intractable
    small = max(constant.p, constant.q) <= LARGEST_FACTORISED
    primes = sp.factorrat(constant) if small else {constant: 1}
    return sp.Add(
        *(n * sp.log(prime) for prime, n in primes.items()),
        *(n * _logarithm_of_factor(factor, ranges) for factor, n in powers),
    )


def _logarithm_of_factor(factor: sp.Expr, ranges: Ranges) -> sp.Expr:
    if isinstance(factor, sp.exp):
        return factor.args[0]
    if factor.is_Pow:
        return factor.exp * _logarithm(factor.base, ranges)
    sign = ranges.evident_sign(factor)
    return sp.log(sign * factor) if sign else sp.log(factor**2) / 2


def _constant(value: sp.Expr, powers: list[tuple[sp.Expr, int]]) -> sp.Expr:
    """What is left of `value` without these factors."""
    return factored(value / sp.Mul(*(factor**n for factor, n in powers)))


def _terms(exponent: sp.Expr) -> sp.Expr:
    """Multiplied out, unless that would make a narrow peak a product of huge powers."""
    top, bottom = sp.fraction(whole := factored(exponent))
    parts = sp.Add.make_args(sp.expand(top, log=False, power_exp=False, power_base=False))
    terms = [factored(part / bottom) for part in parts]
    return (
        whole if any(abs(t.as_coeff_Mul()[0].p) > MOST_MULTIPLE for t in terms) else sp.Add(*terms)
    )
