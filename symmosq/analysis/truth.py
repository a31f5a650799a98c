"""Conditions with three outcomes: true, false, and neither, where a formula has no real value.

`and`, `or` and `not` follow Kleene's logic, so a false premise excuses an undefined conclusion.
"""

from dataclasses import dataclass
from functools import cache, reduce
from operator import and_, or_

import sympy as sp

from symmosq.analysis.powers import separated
from symmosq.analysis.ranges import Ranges
from symmosq.analysis.smt import branches
from symmosq.expressions.trees import (
    derivative,
    is_undefined,
    size,
    special_parts,
    substitute,
    symbols_of,
)

OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
MOST_SWITCHES = 5  # such as abs and where, in a comparison that is taken case by case


@dataclass(frozen=True)
class Truth:
    """Where a condition is true, and where it is false."""

    true: sp.Basic = sp.true
    false: sp.Basic = sp.false

    def __invert__(self) -> "Truth":
        return Truth(self.false, self.true)

    def __and__(self, other: "Truth") -> "Truth":
        return Truth(self.true & other.true, self.false | other.false)

    def __or__(self, other: "Truth") -> "Truth":
        return ~(~self & ~other)

    def only(self, where: sp.Basic) -> "Truth":
        return Truth(where & self.true, where & self.false)


@dataclass(frozen=True)
class Domain:
    """Where a formula has a real value, where it has none, and where it would be complex."""

    real: sp.Basic = sp.true
    none: sp.Basic = sp.false
    imaginary: sp.Basic = sp.false

    def __and__(self, other: "Domain") -> "Domain":
        return Domain(
            self.real & other.real, self.none | other.none, self.imaginary | other.imaginary
        )

    def __or__(self, other: "Domain") -> "Domain":
        """For two cases that do not overlap."""
        return Domain(
            self.real | other.real, self.none | other.none, self.imaginary | other.imaginary
        )

    def only(self, where: sp.Basic) -> "Domain":
        return Domain(where & self.real, where & self.none, where & self.imaginary)


UNKNOWN = Domain(sp.false)


class Comparer:
    """Turns formulas into conditions on the ranges. `seen` collects their powers and functions."""

    def __init__(self, ranges: Ranges) -> None:
        self.ranges = ranges
        self.seen: set[sp.Expr] = set()
        self.solved: tuple[tuple[sp.Symbol, sp.Expr], ...] = ()
        self.domain = cache(self._domain)

    def assuming(self, premise: sp.Basic) -> "Comparer":
        """One for use where `premise` holds, which puts in what its equations say of a symbol.

        z3 could not: it does not know that exp(a·t) and exp(b·t) cancel where a = b.
        """
        inner = Comparer(self.ranges)
        inner.seen, inner.solved = self.seen, self.solved
        for part in sorted(sp.And.make_args(premise), key=sp.default_sort_key):
            if isinstance(part, sp.Eq) and not special_parts(gap := part.lhs - part.rhs):
                inner.solved += inner._solution(gap)
        return inner

    def compared(self, gap: sp.Expr, relation: str) -> Truth:
        """`gap` against zero. The answer means nothing where `gap` has no value."""
        switches = [p for p in special_parts(gap) if isinstance(p, sp.Piecewise | sp.Min | sp.Max)]
        if 0 < len(switches) <= MOST_SWITCHES:
            outermost = max(switches, key=lambda part: (size(part), sp.default_sort_key(part)))
            cases = [
                self.compared(gap.xreplace({outermost: value}), relation).only(applies)
                for value, applies in self._cases(outermost)
            ]
            return Truth(sp.Or(*(c.true for c in cases)), sp.Or(*(c.false for c in cases)))
        gap = gap if switches else self._put(gap)
        if gap.has(sp.I) or is_undefined(gap):
            return Truth(sp.false, sp.false)
        short = separated(gap, self.ranges)
        self.seen |= special_parts(gap) | special_parts(short)
        sign = self.ranges.evident_sign(short)
        value = short if sign is None else sp.Integer(sign)
        return Truth(
            *(
                sp.Rel(value, 0, r, evaluate=sign is not None)
                for r in (relation, OPPOSITE[relation])
            )
        )

    def condition(self, test: sp.Basic) -> Truth:
        """A condition from the analysis. It compares real numbers, so it fails for others."""
        if test in (sp.true, sp.false):
            return Truth(test, ~test)
        if test.is_Relational:
            gap = test.lhs - test.rhs
            domain = self.domain(gap)
            truth = self.compared(gap, test.rel_op).only(domain.real)
            return Truth(truth.true, truth.false | domain.imaginary)
        if isinstance(test, sp.And | sp.Or):
            return reduce(and_ if isinstance(test, sp.And) else or_, map(self.condition, test.args))
        if isinstance(test, sp.Not):
            return ~self.condition(test.args[0])
        return self.condition(test.to_nnf(simplify=False))

    def power(self, base: sp.Expr, exponent: sp.Expr) -> Domain:
        """Where the power has a value, given that its base and its exponent have."""
        if exponent.is_Integer:
            return Domain() if exponent >= 0 else self.divisor(base)
        allowed = self.compared(base, ">=" if exponent.is_Rational and exponent > 0 else ">")
        fractional = sp.true if exponent.is_Rational else sp.Ne(sp.sin(sp.pi * exponent), 0)
        return Domain(allowed.true, allowed.false, self.compared(base, "<").true & fractional)

    def divisor(self, value: sp.Expr) -> Domain:
        allowed = self.compared(value, "!=")
        return Domain(allowed.true, allowed.false)

    def function(self, name: str, argument: sp.Expr) -> Domain:
        if name == "log":
            allowed = self.compared(argument, ">")
            return Domain(allowed.true, allowed.false, self.compared(argument, "<").true)
        if name == "sqrt":
            return self.power(argument, sp.S.Half)
        return self.divisor(sp.cos(argument)) if name == "tan" else Domain()

    def _put(self, value: sp.Expr) -> sp.Expr:
        for symbol, solution in self.solved:
            value = substitute(value, {symbol: solution})
        return value

    def _solution(self, gap: sp.Expr) -> tuple[tuple[sp.Symbol, sp.Expr], ...]:
        """Best is a symbol whose value keeps an evident sign: ε = δ + r, and not r = ε − δ."""
        found, gap = [], self._put(gap)
        for symbol in sorted(symbols_of(gap), key=str):
            slope = derivative(gap, symbol)
            if symbol not in symbols_of(slope) and self.ranges.evident_sign(slope):
                found.append((symbol, -substitute(gap, {symbol: sp.S.Zero}) / slope))
        return tuple(sorted(found, key=lambda pair: not self.ranges.evident_sign(pair[1]))[:1])

    def _domain(self, value: sp.Expr) -> Domain:
        if value == sp.I:
            return Domain(sp.false, sp.true, sp.true)
        if value.is_Symbol:
            return Domain() if value in self.ranges.bounds else UNKNOWN
        if isinstance(value, sp.Piecewise):
            cases = (self.domain(each).only(applies) for each, applies in self._cases(value))
            return reduce(or_, cases, UNKNOWN)
        inner = reduce(and_, map(self.domain, value.args), Domain())
        if value.is_Pow:
            return inner & self.power(*value.args)
        if isinstance(value, sp.log | sp.tan):
            return inner & self.function(value.func.__name__, value.args[0])
        return inner

    def _cases(self, switch: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]]:
        """Each value, with where it is the one chosen."""
        cases, otherwise = [], sp.true
        for value, test in branches(switch):
            truth = self.condition(test)
            cases += [] if value == sp.nan else [(value, otherwise & truth.true)]
            otherwise &= truth.false
        return cases
