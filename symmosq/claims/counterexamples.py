"""A point at which a condition holds, confirmed exactly; or a proof that there is none."""

import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import sympy as sp

from symmosq.algebra.ranges import factorisation
from symmosq.algebra.smt import Encoding, Search, every, negated
from symmosq.claims.axioms import Laws
from symmosq.claims.truth import Comparer
from symmosq.errors import Intractable
from symmosq.expressions.trees import derivative, substitute, symbols_of
from symmosq.expressions.values import Point

EFFORT = 4_000_000
DIGITS = (1, 2, 3, 4, 6, 8, 10, 12, 15, 17)
ROUND = [sp.Rational(n, 4) for n in (-8, -4, 1, 2, 3, 4, 6, 8, 12, 16, 24, 40)]
ROUND_POINTS = 12
REFINEMENTS = (1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 5, 6, 8, 10, 12, 15)  # the digits of each


@dataclass(frozen=True)
class Finding:
    """`near` is a point that z3 offered, but that exact substitution could not confirm."""

    at: Point | None = None
    impossible: bool = False
    near: Point | None = None


class Region:
    """The points inside the ranges at which `given` holds."""

    def __init__(self, comparer: Comparer, given: sp.Basic) -> None:
        self.comparer, self.ranges, self.given = comparer, comparer.ranges, given
        here, sample = self.ranges.here, self.ranges.samples[0]
        inside = {s: here.values[s] for s in self.ranges.bounds if self._is_inside(s, here)}
        self.usual = sample.extended(inside)

    def find(self, holds: sp.Basic, unless: sp.Basic = sp.false) -> Finding:
        """A point where `holds` is true and `unless` is not."""
        if holds == sp.false or unless == sp.true:
            return Finding(impossible=True)
        goal = _Goal(self.given & holds, unless)
        if at := self._first(iter([self.usual, *self.ranges.samples]), goal):
            return Finding(at)
        finding = self._asked(goal, EFFORT)
        if finding.at or finding.impossible or not (laws := Laws(self.comparer)):
            return finding
        if at := self._first(self._on_boundaries(goal), goal):
            return Finding(at)
        for more in (laws.order(), laws.convexity(), laws.series()):
            goal = replace(goal, never=(*goal.never, *more))
            if (finding := self._asked(goal, EFFORT)).near is None:
                return finding
        for digits in REFINEMENTS:
            if not finding.near or not (tangents := list(laws.tangents(finding.near, digits))):
                break
            goal = replace(goal, never=(*goal.never, *tangents))
            finding = self._asked(goal, EFFORT // 10)
        return finding

    def printable(self, holds: sp.Basic, found: Point) -> Point | None:
        """A point that still serves when it is printed as floats, if z3 can be led to one."""
        goal = _Goal(self.given & holds)
        return next(
            (at for at in self._alternatives(holds, found) if self._survives(at, goal)), None
        )

    def _alternatives(self, holds: sp.Basic, found: Point) -> Iterator[Point]:
        """One off every boundary; and failing that, one on a boundary, with round numbers."""
        strictly = _strictly(holds)
        yield from (at for at in (found, *self.ranges.samples) if at.holds(strictly))
        if inner := self.find(strictly).at:
            yield from self._roundings(inner)
        yield found
        symbols = sorted(symbols_of(holds) & self.ranges.bounds.keys(), key=str)
        for base, free in product(self._round_points(), symbols):
            pins = (sp.Eq(s, base.values[s]) for s in symbols if s != free)
            if at := self._asked(_Goal(sp.And(self.given, holds, *pins)), EFFORT // 40).at:
                yield at

    def _round_points(self) -> Iterator[Point]:
        chance = random.Random(0)
        inside = {
            symbol: [v for v in ROUND if low < v < high] or [self.usual.values[symbol]]
            for symbol, (low, high) in self.ranges.bounds.items()
        }
        for _ in range(ROUND_POINTS):
            yield Point({symbol: chance.choice(values) for symbol, values in inside.items()})

    def _on_boundaries(self, goal: "_Goal") -> Iterator[Point]:
        """Where a factor that is linear in a symbol is 0. z3 cannot name a = log b."""
        gaps = {r.lhs - r.rhs for r in sp.Tuple(goal.holds, goal.unless).atoms(sp.Rel)}
        for gap in sorted(gaps, key=sp.default_sort_key):
            with suppress(Intractable, ZeroDivisionError):
                for (symbol, root), at in product(_linear_roots(gap), self.ranges.samples[:4]):
                    yield at.extended({symbol: substitute(root, at.values)})

    def _survives(self, at: Point, goal: "_Goal") -> bool:
        """Whether a reader takes the printed digits exactly, or as the nearest binary floats."""
        numbers = {s: at.real(s) or 0.0 for s in self.ranges.bounds}
        return all(
            self._meets(Point({s: sp.Rational(reading(v)) for s, v in numbers.items()}), goal)
            for reading in (repr, float)
        )

    def _asked(self, goal: "_Goal", effort: int) -> Finding:
        search = Search(None)
        for abstract in (True, False):
            encoding = Encoding(self.ranges, abstract=abstract)
            try:
                excluded = [negated(encoding.condition(c)) for c in (goal.unless, *goal.never)]
                text = every([encoding.condition(goal.holds), *excluded])
            except Intractable:
                return Finding()
            if (search := encoding.search(text, effort=effort, share=1 / 3)).found is False:
                return Finding(impossible=True)
        if not search.found:
            return Finding()
        offered = self.usual.extended(search.point)
        at = self._first(self._roundings(offered), goal)
        return Finding(at) if at else Finding(near=offered)

    def _roundings(self, at: Point) -> Iterator[Point]:
        numbers = {
            s: at.real(s) for s in self.ranges.bounds if at.values[s] != self.usual.values[s]
        }
        for digits in DIGITS if None not in numbers.values() else ():
            yield at.extended({s: sp.Rational(f"{v:.{digits}g}") for s, v in numbers.items()})
        yield at

    def _first(self, points: Iterator[Point], goal: "_Goal") -> Point | None:
        return next((at for at in points if self._meets(at, goal)), None)

    def _meets(self, at: Point, goal: "_Goal") -> bool:
        return (
            bool(at.holds(goal.holds))
            and at.holds(goal.unless) is False
            and all(self._is_inside(symbol, at) for symbol in self.ranges.bounds)
        )

    def _is_inside(self, symbol: sp.Symbol, at: Point) -> bool:
        low, high = self.ranges.bounds[symbol]
        gaps = [gap for end, gap in ((low, symbol - low), (high, high - symbol)) if end.is_finite]
        return symbol in at.values and all(at.sign(gap) == 1 for gap in gaps)


@dataclass(frozen=True)
class _Goal:
    holds: sp.Basic
    unless: sp.Basic = sp.false
    never: tuple[sp.Basic, ...] = ()


def _linear_roots(value: sp.Expr) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    for factor, _ in factorisation(value)[1]:
        for symbol in sorted(symbols_of(factor), key=str):
            if (slope := derivative(factor, symbol)) != 0 and symbol not in symbols_of(slope):
                yield symbol, -substitute(factor, {symbol: sp.S.Zero}) / slope


def _strictly(condition: sp.Basic) -> sp.Basic:
    if isinstance(condition, sp.And | sp.Or):
        return condition.func(*map(_strictly, condition.args))
    if not condition.is_Relational or condition.rel_op in ("<", ">", "!="):
        return condition
    if condition.rel_op == "==":
        return sp.false
    return sp.Rel(condition.lhs, condition.rhs, condition.rel_op[0], evaluate=False)
