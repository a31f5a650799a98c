"""Derivatives and Taylor series of `Value`s, operation by operation."""

import math
from collections.abc import Iterable, Iterator, Sequence

from symmosq.numerics.kernels import elementary
from symmosq.numerics.kernels.values import (
    MINUS_ONE,
    ONE,
    ZERO,
    Pace,
    Value,
    after_their_parts,
    applied,
    dot,
    equal,
    where,
)


def partials(value: Value) -> list[tuple[Value, Value]]:
    """Each operand that varies, with the value's derivative by it. That of x^a is 0 at x = 0."""
    match value.operation, value.operands:
        case "+", (a, b):
            slopes = [(a, ONE), (b, ONE)]
        case "negated", (a,):
            slopes = [(a, MINUS_ONE)]
        case "*", (a, b):
            slopes = [(a, b), (b, a)]
        case "/", (a, b):
            slopes = [(a, 1 / b), (b, -value * (1 / b))]
        case "select", (test, a, b):
            slopes = [(a, where(test, 1, 0)), (b, where(test, 0, 1))]
        case "fabs", (x,):
            slopes = [(x, applied("copysign", 1, x))]
        case "sqrt", (x,):
            slopes = [(x, where(equal(x, 0), 0, 0.5 / value))]
        case "exp", (_, x):
            slopes = [(x, value)]
        case "log", (_, x):
            slopes = [(x, 1 / x)]
        case "tanh", (_, x):
            slopes = [(x, 1 - value * value)]
        case "sin", (_, x):
            slopes = [(x, elementary.cos(x))]
        case "cos", (_, x):
            slopes = [(x, -elementary.sin(x))]
        case "power", (_, x, y):
            along_x = where(equal(x, 0), where(equal(y, 1), 1, 0), y * value / x)
            slopes = [(x, along_x), (y, where(equal(x, 0), 0, value * elementary.log(x)))]
        case _:  # an input, or flat wherever it has a slope
            slopes = []
    return [(operand, slope) for operand, slope in slopes if operand.pace >= Pace.STATE]


def varying(results: Iterable[Value]) -> Iterator[Value]:
    """The values whose changes reach the results, each after those that reach it."""
    roots = [result for result in results if result.pace >= Pace.STATE]
    return after_their_parts(roots, lambda value: [operand for operand, _ in partials(value)])


def finite(slope: Value) -> Value:
    """0 where it has no finite value, as in a case that is not chosen."""
    is_sure = slope.pace < Pace.STATE or not slope.operands
    return slope if is_sure else where(abs(slope) < math.inf, slope, 0)


class Expansion:
    """Taylor series in s of values, along a path on which these inputs move."""

    def __init__(self, inputs: Sequence[Value]) -> None:
        self._inputs, self._order, self._terms = inputs, 0, dict[tuple[Value, int], Value]()

    def extend(self, terms: Sequence[Value], needed: Iterable[Value]) -> None:
        """Take the inputs' next terms. Going through what is `needed` in order spares recursion."""
        self._order += 1
        self._terms |= {(x, self._order): term for x, term in zip(self._inputs, terms, strict=True)}
        for value in needed:
            self.term(value, self._order)

    def term(self, value: Value, k: int) -> Value:
        """The coefficient of s^k."""
        if k == 0:
            return value
        if value.pace < Pace.STATE:
            return ZERO
        if (value, k) not in self._terms:
            self._terms[value, k] = self._found(value, k)
        return self._terms[value, k]

    def _found(self, value: Value, k: int) -> Value:
        term = self.term
        match value.operation, value.operands:
            case "select", (test, a, b):
                cases = term(a, k), term(b, k)
                return ZERO if cases == (ZERO, ZERO) else where(test, *cases)
            case "*", (a, b) if a == b:
                halves = dot((term(a, j), term(a, k - j)) for j in _inside_out(k) if 2 * j < k)
                return dot([(term(a, k // 2), term(a, k // 2))] * (k % 2 == 0) + [(halves, 2)])
            case "*", (a, b):
                return dot((term(a, j), term(b, k - j)) for j in _inside_out(k))
            case "/", (a, b):
                known = dot((term(b, j), term(value, k - j)) for j in _inside_out(k) if j)
                return dot([(term(a, k) - known, 1 / b)])
            case "+" | "negated" | "fabs", _:
                return dot((term(x, k), slope) for x, slope in partials(value))
        # By the chain rule, k·y_k = Σ j·x_j·(dy/dx)_(k−j).
        scaled = (
            (j * term(x, j), term(slope, k - j))
            for x, slope in partials(value)
            for j in _inside_out(k)
            if j and term(x, j) != ZERO
        )
        return dot([(dot(scaled), 1 / k)])


def _inside_out(k: int) -> list[int]:
    """From 0 to k. The ends need the newest terms, so a sum that takes them last waits least."""
    return sorted(range(k + 1), key=lambda j: abs(2 * j - k))
