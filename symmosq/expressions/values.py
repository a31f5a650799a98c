"""The value of an expression at given numbers: exact if rational, else in a certified ball.

A sign read from a ball that leaves out zero is a proof, which a rounded float is not.
"""

from collections.abc import Mapping
from functools import reduce
from operator import add, mul

import flint
import sympy as sp
from flint import acb, arb, fmpq

from symmosq.errors import Intractable
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.trees import substitute

PRECISION = 400  # bits
SIGNS = {"<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}


class Undefined(ArithmeticError):
    """There is no value here: a division by zero, say, or a symbol that was given none."""


class Point:
    """Numbers for some symbols. A symbol may also be given as a ball that holds its value."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr | acb]) -> None:
        self.values = dict(values)
        self._known: dict[sp.Basic, fmpq | acb] = {}

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Point, (self.values,)

    def extended(self, values: Mapping[sp.Symbol, sp.Expr | acb]) -> "Point":
        return Point({**self.values, **values})

    def ball(self, expression: sp.Expr) -> fmpq | acb:
        """The value, or Undefined."""
        if expression not in self._known:
            with flint.ctx.workprec(PRECISION):
                value = self._evaluate(expression)
            if isinstance(value, acb) and not value.is_finite():
                raise Undefined
            self._known[expression] = value
        return self._known[expression]

    def number(self, expression: sp.Expr) -> float | complex | None:
        """The value as a float, as a complex number if it is not real, or None."""
        try:
            return rounded(self.ball(expression))
        except (Undefined, OverflowError):
            return None

    def real(self, expression: sp.Expr) -> float | None:
        value = self.number(expression)
        return None if isinstance(value, complex) else value

    def sign(self, expression: sp.Expr) -> int | None:
        """−1, 0 or 1; None if the value is undefined, not real, or too close to call."""
        try:
            sign = sign_of(value := self.ball(expression))
            if sign is None and value.contains(0):
                exact = {s: v for s, v in self.values.items() if not isinstance(v, acb)}
                return 0 if is_zero(substitute(expression, exact)) else None
        except (Undefined, Intractable, ZeroDivisionError):
            return None
        return sign

    def holds(self, condition: sp.Basic) -> bool | None:
        """Whether `condition` is true here, or None where that is not decided."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        if condition.is_Relational:
            sign = self.sign(condition.lhs - condition.rhs)
            return None if sign is None else sign in SIGNS[condition.rel_op]
        if isinstance(condition, sp.And | sp.Or):
            decisive = isinstance(condition, sp.Or)
            truths = {self.holds(part) for part in condition.args}
            return decisive if decisive in truths else None if None in truths else not decisive
        return self.holds(condition.to_nnf(simplify=False))

    def _evaluate(self, node: sp.Expr) -> fmpq | acb:
        if node in self.values:
            given = self.values[node]
            return given if isinstance(given, acb) else self.ball(given)
        if node.is_Rational or node.is_Float:
            exact = sp.Rational(node)
            return fmpq(exact.p, exact.q)
        if node.is_Add or node.is_Mul:
            parts = [self.ball(part) for part in node.args]
            if node.is_Mul and any(isinstance(part, fmpq) and part == 0 for part in parts):
                return fmpq(0)
            return reduce(add if node.is_Add else mul, parts)
        if node.is_Pow:
            return _power(self.ball(node.base), self.ball(node.exp))
        if node in (sp.pi, sp.E, sp.I):
            return {sp.pi: acb.pi(), sp.E: acb(1).exp(), sp.I: acb(0, 1)}[node]
        if isinstance(node, sp.Piecewise):
            for value, test in node.args:
                if (holds := self.holds(test)) is None:
                    break
                if holds:
                    return self.ball(value)
        if isinstance(node, sp.Min | sp.Max):
            return self._extreme([self.ball(part) for part in node.args], isinstance(node, sp.Max))
        if isinstance(node, sp.exp | sp.log | sp.sin | sp.cos | sp.tan | sp.tanh):
            return getattr(acb(self.ball(node.args[0])), node.func.__name__)()
        raise Undefined

    @staticmethod
    def _extreme(parts: list[fmpq | acb], greatest: bool) -> fmpq | acb:
        if all(isinstance(part, fmpq) for part in parts):
            return max(parts) if greatest else min(parts)
        if any(not acb(part).imag.is_zero() for part in parts):
            raise Undefined
        return acb(reduce(arb.max if greatest else arb.min, (acb(part).real for part in parts)))


def sign_of(value: fmpq | acb) -> int | None:
    """The sign of a real value, where it is certain."""
    if isinstance(value, acb):
        if not value.imag.is_zero():
            return None
        value = value.real
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


def rounded(value: fmpq | acb) -> float | complex:
    if isinstance(value, fmpq):
        return int(value.p) / int(value.q)
    real, imaginary = (
        0.0 if part.contains(0) else float(part) for part in (value.real, value.imag)
    )
    return complex(real, imaginary) if imaginary else real


def _power(base: fmpq | acb, exponent: fmpq | acb) -> fmpq | acb:
    if isinstance(base, fmpq) and base == 0:
        if (sign := sign_of(exponent)) not in (0, 1):
            raise Undefined
        return fmpq(1 - sign)
    if not isinstance(exponent, fmpq) or abs(exponent.p) > 1_000:
        return acb(base) ** acb(exponent)
    if exponent.q == 1:
        small = isinstance(base, fmpq) and base.height_bits() * abs(exponent.p) < 1_000_000
        return (base if small else acb(base)) ** int(exponent.p)
    if isinstance(base, fmpq) and base > 0 and exponent.q <= 1_000:
        root = fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
        if root ** int(exponent.q) == base:
            return root ** int(exponent.p)
    return acb(base).sqrt() ** int(exponent.p) if exponent.q == 2 else acb(base) ** acb(exponent)
