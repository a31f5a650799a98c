"""What is true everywhere on the ranges. A sample can refute; only algebra or z3 can affirm."""

from collections.abc import Iterable

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.algebra.smt import Encoding, every, negated
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import factored
from symmosq.expressions.switches import branches
from symmosq.expressions.trees import is_undefined, size, special_parts, symbols_of

MOST_NODES = 2_500  # past this, z3 is not asked about the polynomials themselves


def positive(value: sp.Expr) -> sp.Basic:
    return sp.Gt(value, 0, evaluate=bool(value.is_Rational))


def not_negative(value: sp.Expr) -> sp.Basic:
    return sp.Ge(value, 0, evaluate=bool(value.is_Rational))


def vanishes(value: sp.Expr) -> sp.Basic:
    return sp.Eq(value, 0, evaluate=bool(value.is_Rational))


def is_whole(value: sp.Expr) -> sp.Basic:
    return vanishes(value - sp.floor(value))


def is_real(values: Iterable[sp.Expr]) -> sp.Basic:
    """The condition for every root, power and logarithm in `values` to be real."""
    parts = {part for value in values for part in special_parts(value)}
    if sp.I in parts:
        return sp.false
    logarithms = (positive(part.args[0]) for part in parts if isinstance(part, sp.log))
    return sp.And(*logarithms, *(not_negative(part.base) for part in parts if part.is_Pow))


def always(claim: sp.Basic, ranges: Ranges, given: sp.Basic = sp.true) -> bool:
    """Whether `claim` is proved wherever `given` holds."""
    if claim == sp.true:
        return True
    if isinstance(claim, sp.Gt | sp.Ge) and claim.rhs == 0 and ranges.evident_sign(claim.lhs) == 1:
        return True
    if any(at.holds(given) and at.holds(claim) is False for at in ranges.samples):
        return False
    for abstract in (True, False) if size(claim) + size(given) < MOST_NODES else (True,):
        encoding = Encoding(ranges, abstract=abstract)
        try:
            goal = every([encoding.condition(given), negated(encoding.condition(claim))])
        except Intractable:
            return False
        if encoding.search(goal).found is False:
            return True
    return False


def constant_sign(value: sp.Expr, ranges: Ranges) -> int | None:
    """The sign that `value` is proved to have throughout the ranges."""
    if (evident := ranges.evident_sign(value)) is not None:
        return evident
    return next((s for s in (1, -1) if always(positive(s * value), ranges)), None)


def settled(value: sp.Expr, ranges: Ranges, given: sp.Basic = sp.true) -> sp.Expr:
    """`value` with what `given` decides resolved: cases, 0^a, and powers of powers."""
    if value.is_Atom or not _needs_settling(value):
        return value
    if isinstance(value, sp.Piecewise | sp.Min | sp.Max):
        return _chosen(value, ranges, given)
    parts = [settled(part, ranges, given) for part in value.args]
    if any(map(is_undefined, parts)):
        return sp.nan
    if value.is_Pow and not value.exp.is_Integer:
        return _power(parts[0], parts[1], ranges)
    if isinstance(value, sp.Function):
        return value.func(factored(parts[0]))
    return value if parts == list(value.args) else value.func(*parts)


def _needs_settling(value: sp.Expr) -> bool:
    parts = special_parts(value)
    return any(not (p.is_Atom or (p.is_Pow and p.exp.is_Rational)) for p in parts)


def _chosen(value: sp.Expr, ranges: Ranges, given: sp.Basic) -> sp.Expr:
    for case, test in branches(value):
        if always(test, ranges, given):
            return settled(case, ranges, given)
        if not always(~test, ranges, given):
            break
    return value


def _power(base: sp.Expr, exponent: sp.Expr, ranges: Ranges) -> sp.Expr:
    """A power that is itself fractional is not negative where it is real, so it comes out."""
    if exponent.is_Rational and not _needs_settling(base):
        return base**exponent
    base = factored(base)
    if base == 0:
        return (
            base if symbols_of(exponent) and ranges.evident_sign(exponent) == 1 else base**exponent
        )
    parts = sp.Mul.make_args(base)
    nested = [part for part in parts if part.is_Pow and not part.exp.is_Integer]
    rest = sp.Mul(*(part for part in parts if part not in nested))
    return sp.Mul(rest**exponent, *(part.base ** factored(part.exp * exponent) for part in nested))
