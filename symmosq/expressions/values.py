"""The value of an expression at given numbers: exact if rational, else in a certified ball.

A sign read from a ball that leaves out zero is a proof, which a rounded float is not.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property, reduce
from operator import add, mul

import flint
import numpy as np
import sympy as sp
from flint import acb, arb, fmpq
from numpy.typing import NDArray

from symmosq.errors import Intractable
from symmosq.expressions.gross import magnitude
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.trees import substitute

PRECISION = 400  # bits
MOST_PRECISION = 64 * PRECISION  # where large terms nearly cancel
SIGNS = {"<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}, "==": {0}, "!=": {-1, 1}}


class Undefined(ArithmeticError):
    """There is no value here: a division by zero, say, or a symbol that was given none."""


class Point:
    """Numbers for some symbols. A symbol may also be given as a ball that holds its value."""

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr | acb], bits: int = PRECISION) -> None:
        self.values, self._bits = dict(values), bits
        self._known: dict[sp.Basic, fmpq | acb] = {}

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Point, (self.values,)

    def extended(self, values: Mapping[sp.Symbol, sp.Expr | acb]) -> "Point":
        return Point({**self.values, **values})

    def ball(self, expression: sp.Expr) -> fmpq | acb:
        """The value, at a higher precision if digits were lost on the way; or Undefined."""
        value = self._rough(expression)
        if isinstance(value, fmpq) or _is_sharp(value):
            return value
        if self._finer is None:
            raise Undefined
        return self._finer.ball(expression)

    def number(self, expression: sp.Expr) -> float | complex | None:
        """The value as a float, as a complex number if it is not real, or None."""
        try:
            return rounded(self.ball(expression))
        except (Undefined, OverflowError):
            return None

    def real(self, expression: sp.Expr) -> float | None:
        value = self.number(expression)
        return None if isinstance(value, complex) else value

    def reals(self, matrix: sp.MatrixBase) -> NDArray[np.float64]:
        """With NaN for each entry that has no real value."""
        return np.array([[self.real(entry) for entry in row] for row in matrix.tolist()], float)

    def sign(self, expression: sp.Expr) -> int | None:
        """−1, 0 or 1; None if the value is undefined, not real, or too close to call."""
        try:
            sign = sign_of(value := self.ball(expression))
            if sign is not None or not value.contains(0):
                return sign
            exact = {s: v for s, v in self.values.items() if not isinstance(v, acb)}
            with suppress(Intractable):
                if is_zero(substitute(expression, exact)):
                    return 0
            return sign_of(self._finer.ball(expression)) if self._finer else None
        except (Undefined, ZeroDivisionError):
            return None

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

    @cached_property
    def _finer(self) -> "Point | None":
        return Point(self.values, 8 * self._bits) if self._bits < MOST_PRECISION else None

    def _rough(self, expression: sp.Expr) -> fmpq | acb:
        if expression not in self._known:
            with flint.ctx.workprec(self._bits):
                self._known[expression] = self._evaluate(expression)
        return self._known[expression]

    def _evaluate(self, node: sp.Expr) -> fmpq | acb:
        if node in self.values:
            given = self.values[node]
            return given if isinstance(given, acb) else self._rough(given)
        if node.is_Rational or node.is_Float:
            exact = sp.Rational(node)
            return fmpq(exact.p, exact.q)
        if node in (sp.pi, sp.E, sp.I):
            return {sp.pi: acb.pi(), sp.E: acb(1).exp(), sp.I: acb(0, 1)}[node]
        if isinstance(node, sp.Piecewise):
            for value, test in node.args:
                if (holds := self.holds(test)) is None:
                    break
                if holds:
                    return self._rough(value)
            raise Undefined
        parts = [self._rough(part) for part in node.args]
        if any(isinstance(part, acb) and not part.is_finite() for part in parts):
            return acb("nan")
        if node.is_Mul and any(isinstance(part, fmpq) and part == 0 for part in parts):
            return fmpq(0)
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, parts)
        if node.is_Pow:
            return _power(*parts)
        if isinstance(node, sp.Min | sp.Max):
            return self._extreme(parts, isinstance(node, sp.Max))
        if isinstance(node, magnitude):
            return abs(parts[0]) if isinstance(parts[0], fmpq) else acb(abs(parts[0]))
        if isinstance(node, sp.floor):
            return _floor(*parts)
        if isinstance(node, sp.exp | sp.log | sp.sin | sp.cos | sp.tan | sp.tanh):
            return getattr(acb(*parts), node.func.__name__)()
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


def _is_sharp(value: acb, bits: int = 64) -> bool:
    """Whether so many bits are known: or, if it may be 0, twice as many after the point."""
    if not value.is_finite():
        return False
    return bool(value.rad() < 4.0**-bits if value.contains(0) else value.rel_accuracy_bits() > bits)


def _floor(value: fmpq | acb) -> fmpq | acb:
    if isinstance(value, fmpq):
        return fmpq(value.floor())
    if not value.imag.is_zero():
        raise Undefined
    whole = value.real.floor()
    return fmpq(whole.unique_fmpz()) if whole.is_exact() else acb(whole)


def _power(base: fmpq | acb, exponent: fmpq | acb) -> fmpq | acb:
    if isinstance(base, fmpq) and base == 0:
        if (sign := sign_of(exponent)) not in (0, 1):
            raise Undefined
        return fmpq(1 - sign)
    if not isinstance(exponent, fmpq) or (abs(exponent.p) > 1_000 and exponent.q > 1):
        return acb(base) ** acb(exponent)
    if exponent.q == 1:
        small = isinstance(base, fmpq) and base.height_bits() * abs(exponent.p) < 1_000_000
        return (base if small else acb(base)) ** int(exponent.p)
    if isinstance(base, fmpq) and base > 0 and exponent.q <= 1_000:
        root = fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
        if root ** int(exponent.q) == base:
            return root ** int(exponent.p)
    return acb(base).sqrt() ** int(exponent.p) if exponent.q == 2 else acb(base) ** acb(exponent)
