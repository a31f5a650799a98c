"""Conditions with three outcomes: true, false, and neither, where a formula has no real value.

`and`, `or` and `not` follow Kleene's logic, so a false premise excuses an undefined conclusion.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import product
from operator import and_, or_

import sympy as sp

from symmosq.algebra.powers import separated
from symmosq.algebra.ranges import Ranges
from symmosq.algebra.signs import is_whole
from symmosq.expressions.polynomials import Field, coefficients
from symmosq.expressions.switches import CHOICES, branches, switches_in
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
MOST_SPLITS = 3  # likewise, of bases that may be 0, or of radicands that may be negative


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
    """Where a formula has a real value, and where it has none.

    Of the latter, it would be complex where `imaginary`, and it divides by zero at its `poles`.
    """

    real: sp.Basic = sp.true
    none: sp.Basic = sp.false
    imaginary: sp.Basic = sp.false
    poles: sp.Basic = sp.false

    def __and__(self, other: "Domain") -> "Domain":
        return replace(self | other, real=self.real & other.real)

    def __or__(self, other: "Domain") -> "Domain":
        """For two cases that do not overlap."""
        return Domain(*map(or_, vars(self).values(), vars(other).values()))

    def only(self, where: sp.Basic) -> "Domain":
        return Domain(*(where & part for part in vars(self).values()))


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
        return self._case_by_case(gap, lambda case: self._base_by_base(case, relation))

    def vanishes_as_complex(self, gap: sp.Expr) -> Truth:
        """Whether `gap` is 0, where it holds the square root of a negative number."""
        return self._case_by_case(gap, self._part_by_part)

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
        above, zero, below = (self.compared(base, r).true for r in (">", "==", "<"))
        rising, falling = (self.compared(exponent, r).true for r in "><")
        # A whole power of a negative number has a value, but nothing here is decided for it.
        fractional = sp.true if exponent.is_Rational else ~is_whole(exponent)
        pole = zero & falling
        return Domain(above | (zero & rising), below | pole, below & fractional, pole)

    def divisor(self, value: sp.Expr) -> Domain:
        allowed = self.compared(value, "!=")
        return Domain(allowed.true, allowed.false, poles=allowed.false)

    def function(self, name: str, argument: sp.Expr) -> Domain:
        if name == "log":
            above, zero, below = (self.compared(argument, r).true for r in (">", "==", "<"))
            return Domain(above, zero | below, below, zero)
        if name == "sqrt":
            return self.power(argument, sp.S.Half)
        return self.divisor(sp.cos(argument)) if name == "tan" else Domain()

    def _case_by_case(self, gap: sp.Expr, judged: Callable[[sp.Expr], Truth]) -> Truth:
        choices = [switch for switch in switches_in([gap]) if isinstance(switch, CHOICES)]
        if not 0 < len(choices) <= MOST_SWITCHES:
            return judged(gap if choices else self._put(gap))
        outermost = max(reversed(choices), key=size)
        return _joined(
            self._case_by_case(gap.xreplace({outermost: value}), judged).only(applies)
            for value, applies in self._cases(outermost)
        )

    def _base_by_base(self, gap: sp.Expr, relation: str) -> Truth:
        """The laws of powers need a positive base, so a base of 0 is a case of its own."""
        powers = [p for p in special_parts(gap) if p.is_Pow and not p.exp.is_Rational]
        doubtful = {p.base for p in powers if self.ranges.evident_sign(p.base) != 1}
        bases = sorted(doubtful, key=sp.default_sort_key)
        choices = [(">", "==") if len(bases) <= MOST_SPLITS else (">",)] * len(bases)
        cases = []
        for sides in (dict(zip(bases, each, strict=True)) for each in product(*choices)):
            gone = {power: sp.S.Zero for power in powers if sides.get(power.base) == "=="}
            tests = [*sides.items(), *((power.exp, ">") for power in gone)]
            applies = sp.And(*(self.compared(*test).true for test in tests))
            if applies != sp.false:
                cases.append(self._signed(gap.xreplace(gone), relation).only(applies))
        return _joined(cases)

    def _signed(self, gap: sp.Expr, relation: str) -> Truth:
        if gap.has(sp.I) or is_undefined(gap):
            return Truth(sp.false, sp.false)
        short = separated(gap, self.ranges)
        self.seen |= special_parts(gap) | special_parts(short)
        sign = self.ranges.evident_sign(short)
        value, known = (short, False) if sign is None else (sp.Integer(sign), True)
        return Truth(*(sp.Rel(value, 0, r, evaluate=known) for r in (relation, OPPOSITE[relation])))

    def _part_by_part(self, gap: sp.Expr) -> Truth:
        """√D is i·√(−D) where D < 0, and then the real and imaginary parts must both be 0."""
        roots = [p for p in special_parts(gap) if p.is_Pow and p.exp.is_Rational and p.exp.q == 2]
        radicands = sorted({root.base for root in roots}, key=sp.default_sort_key)
        cases = []
        for sides in (
            product(("<", ">="), repeat=len(radicands)) if len(radicands) <= MOST_SPLITS else ()
        ):
            side = dict(zip(radicands, sides, strict=True))
            turned = {r: (sp.I * sp.sqrt(-r.base)) ** r.exp.p for r in roots if side[r.base] == "<"}
            applies = sp.And(
                *(self.condition(sp.Rel(d, 0, s, evaluate=False)).true for d, s in side.items())
            )
            if applies != sp.false and (parts := _real_and_imaginary(gap.xreplace(turned))):
                zero = (self.compared(part, "==").only(self.domain(part).real) for part in parts)
                cases.append(reduce(and_, zero).only(applies))
        return _joined(cases)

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


def _joined(cases: Iterable[Truth]) -> Truth:
    """Of cases that do not overlap."""
    listed = list(cases)
    return Truth(sp.Or(*(case.true for case in listed)), sp.Or(*(case.false for case in listed)))


def _real_and_imaginary(value: sp.Expr) -> list[sp.Expr]:
    """The two parts of its numerator; or none, if i is also inside a root or a function."""
    unit = sp.Dummy("i")
    field = Field([value := value.xreplace({sp.I: unit}), unit])
    if is_undefined(value) or any(v != unit and unit in symbols_of(v) for v in field.variables):
        return []
    powers = [
        *map(field.expression, coefficients(field.ratio(value).top, field.variables.index(unit)))
    ]
    return [sp.Add(*powers[k::4]) - sp.Add(*powers[k + 2 :: 4]) for k in (0, 1)]
