"""Every non-negative solution of a system of equations, in closed form where there is one."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp

from symmosq.algebra.inversion import inverted
from symmosq.algebra.ranges import POSITIVE, REAL, Ranges
from symmosq.algebra.roots import Root, roots_of
from symmosq.algebra.signs import is_real, not_negative, positive, settled
from symmosq.algebra.tidying import tidy
from symmosq.algebra.triangular import Elimination, Triangle
from symmosq.errors import Intractable
from symmosq.expressions.empty import empty_faces, jumping_powers, zero_powers
from symmosq.expressions.polynomials import (
    Field,
    Ratio,
    coefficients,
    factored_if_short,
    factors,
    is_root,
    is_zero,
    times,
)
from symmosq.expressions.switches import CHOICES, branches, switches_in
from symmosq.expressions.trees import (
    is_undefined,
    mentions,
    size,
    special_parts,
    substitute,
    substitution,
    symbols_of,
)

MOST_FREE_FOR_CORNERS = 2
MOST_NODES = 500  # in a value with square roots


@dataclass(frozen=True)
class Solution:
    """A value for every unknown, in the parameters, the `free` unknowns and the `root`."""

    values: Mapping[sp.Symbol, sp.Expr]
    free: tuple[sp.Symbol, ...] = ()
    root: Root | None = None
    condition: sp.Basic = sp.true  # the case of a `where`, `min` or `max` that it solves
    stands_alone: bool = False  # the curve that it lies on may be complex all around it


@dataclass
class Coverage:
    """Whether any case was given up, and which polynomials in the parameters must not vanish."""

    complete: bool = True
    assumed: list[sp.Expr] = field(default_factory=list)
    special: set[sp.Symbol] = field(default_factory=set)  # in one that does, at the current values

    def assume(self, nonzero: Iterable[sp.Expr], ranges: Ranges) -> None:
        for value in nonzero:
            if symbols_of(value) and value not in self.assumed and not ranges.evident_sign(value):
                self.assumed.append(value)
            if ranges.here.sign(value) == 0:
                self.special |= symbols_of(value)

    def include(self, other: "Coverage") -> None:
        self.complete &= other.complete
        self.assumed += [each for each in other.assumed if each not in self.assumed]
        self.special |= other.special


def solve(
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    ranges: Ranges,
    coverage: Coverage,
    *,
    nonzero: Collection[sp.Symbol] = (),
    corners: bool = False,
) -> list[Solution]:
    """The solutions. With `corners`, those of each curve or surface are listed as points too."""
    solver = _Solver(tuple(unknowns), ranges, coverage, tuple(nonzero))
    found = solver.distinct(solver.solutions(equations))
    points: list[Solution] = []
    pending = [(each, frozenset[sp.Symbol]()) for each in found if corners]
    while pending:
        family, zeros = pending.pop()
        moving = [u for u in unknowns if mentions(family.values[u], family.free)]
        for unknown in moving if len(family.free) <= MOST_FREE_FOR_CORNERS else ():
            on_edge = [*(u - value for u, value in family.values.items()), *zeros, unknown]
            found_on = replace(solver, coverage=Coverage()).solutions(on_edge)
            edges = [replace(e, condition=e.condition & _on(family, e)) for e in found_on]
            pending += [(edge, zeros | {unknown}) for edge in edges]
            points += filter(None, (solver.confirmed(e, equations) for e in edges if not e.free))
    return solver.distinct(iter([*found, *points]))


class _TooLong(Exception):
    """A value with a square root has outgrown what anyone would read."""


@dataclass(frozen=True)
class _Solver:
    unknowns: tuple[sp.Symbol, ...]
    ranges: Ranges
    coverage: Coverage
    nonzero: tuple[sp.Symbol, ...]

    def solutions(self, equations: Sequence[sp.Expr]) -> Iterator[Solution]:
        choices = (s for s in switches_in(equations) if isinstance(s, CHOICES))
        if choice := next((c for c in choices if mentions(c, self.unknowns)), None):
            yield from self._by_cases(equations, choice)
            return
        if jumping_powers(equations, self.unknowns):
            self.coverage.complete = False  # a stand-in for a power is taken to be positive
        lost = (*self._empty(equations), *self._zero_bases(equations))
        for candidate in (*self._regular(equations), *lost):
            if solution := self.confirmed(candidate, equations):
                yield solution

    def confirmed(self, solution: Solution, equations: Sequence[sp.Expr]) -> Solution | None:
        """Substitute back, for the poles that clearing denominators has let in, and for 0ⁿ."""
        if solution.root:
            return solution
        put, condition = substitution(solution.values, empty=True), solution.condition
        for residual in map(put, equations):
            try:
                powers = zero_powers(residual := settled(residual, self.ranges))
                condition &= sp.And(*(self._is_positive(power.exp) for power in powers))
                if is_zero(residual := residual.xreplace(dict.fromkeys(powers, sp.S.Zero))):
                    continue
            except ZeroDivisionError:
                return None
            except Intractable:
                pass
            samples = self.ranges.with_positive(solution.free).samples
            signs = {at.sign(residual) for at in samples if at.holds(condition) is not False}
            if signs & {1, -1}:  # it is no solution in general, though it may be one in places
                self.coverage.complete &= 0 not in signs
                self.coverage.assume([residual], self.ranges)
                return None
        return None if condition == sp.false else replace(solution, condition=condition)

    def distinct(self, solutions: Iterator[Solution]) -> list[Solution]:
        """Without repeats, and without curves that lie on a listed surface.

        One that solves several cases holds wherever any of them does.
        """
        kept: list[Solution] = []
        for solution in sorted(solutions, key=lambda each: -len(each.free)):
            for i, other in enumerate(kept):
                if not _lies_on(solution, other):
                    continue
                if len(solution.free) == len(other.free):
                    kept[i] = replace(other, condition=other.condition | _on(solution, other))
                    break
                if other.condition in (sp.true, solution.condition):
                    break
            else:
                kept.append(solution)
        return kept

    def _is_positive(self, exponent: sp.Expr) -> sp.Basic:
        """For 0ⁿ to be 0. Where n is 0 it is 1, and there may be other solutions."""
        if self.ranges.evident_sign(exponent) == 1:
            return sp.true
        self.coverage.assume([exponent], self.ranges)
        return positive(exponent)

    def _by_cases(self, equations: Sequence[sp.Expr], choice: sp.Expr) -> Iterator[Solution]:
        otherwise = sp.true
        for value, test in branches(choice):
            for found in self.solutions([e.xreplace({choice: value}) for e in equations]):
                try:
                    applies = substitution(found.values, empty=True)(otherwise & test)
                except TypeError:  # a side of the test has no real value there
                    continue
                yield replace(found, condition=found.condition & applies)
            otherwise &= ~test

    def _empty(self, equations: Sequence[sp.Expr]) -> Iterator[Solution]:
        """Clearing denominators loses the points where a population that is divided by is empty."""
        parts = sp.Tuple(*equations).atoms(sp.Pow, sp.log)
        divisors = (p.args[0] for p in parts if not (p.is_Pow and p.exp.is_positive))
        for face in empty_faces(divisors, self.unknowns):
            if face & set(self.nonzero):
                continue
            put = substitution(dict.fromkeys(face, sp.S.Zero), empty=True)
            rest = [
                each.xreplace(dict.fromkeys(zero_powers(each), sp.S.Zero))
                for each in map(put, equations)
            ]
            if not any(map(is_undefined, rest)):
                yield from self.solutions([*rest, *sorted(face, key=self.unknowns.index)])
            elif any(_may_have_a_limit(part, put) for part in special_parts(sp.Tuple(*equations))):
                self.coverage.complete = False

    def _zero_bases(self, equations: Sequence[sp.Expr]) -> Iterator[Solution]:
        """It also loses those where a base such as 1 − u is 0, as bⁿ⁻¹ is taken for bⁿ/b."""
        parts = sorted(special_parts(sp.Tuple(*equations)), key=sp.default_sort_key)
        powers = [p for p in parts if p.is_Pow and not (is_root(p) or is_root(1 / p))]
        inside = self.ranges.with_positive(self.unknowns)
        for base in dict.fromkeys(power.base for power in powers):
            if mentions(base, self.unknowns) and not inside.evident_sign(base):
                gone = {power: sp.S.Zero for power in powers if power.base == base}
                yield from self.solutions([*(each.xreplace(gone) for each in equations), base])

    def _regular(self, equations: Sequence[sp.Expr]) -> Iterator[Solution]:
        """A power or an exponential of an unknown is one more unknown, and is matched up after."""
        try:
            variables = Field(equations).variables
            opaque = [v for v in variables if not v.is_Symbol and mentions(v, self.unknowns)]
            names = {sp.Dummy(f"opaque{i}"): part for i, part in enumerate(opaque)}
            ring = Field([*equations, *self.unknowns])
            ratios = [ring.ratio(equation) for equation in equations]
            for root in filter(is_root, opaque):  # its stand-in, raised, is what is under it
                raised = Ratio.of(ring.ring.gen(ring.variables.index(root))) ** int(root.exp.q)
                ratios.append(raised - ring.ratio(root.base))
        except ZeroDivisionError:
            return
        except Intractable:
            self.coverage.complete = False
            return
        for name, part in names.items():
            index = ring.variables.index(part)
            ring.variables[index], ring.roots = name, [i for i in ring.roots if i != index]
        unknowns = (*names, *self.unknowns)
        bounds = {n: POSITIVE if p.is_Pow or p.func == sp.exp else REAL for n, p in names.items()}
        elimination = Elimination(
            ring, unknowns, self.ranges.with_positive(unknowns).extended(bounds)
        )
        nonzero = [*(r.bottom for r in ratios), *(ring.ratio(u).top for u in self.nonzero)]
        for triangle in elimination.triangles([ratio.top for ratio in ratios], nonzero):
            try:
                for found in self._back_substituted(triangle, ring, unknowns):
                    yield from self._matched(found, names)
                for pinch in self._pinches(triangle, ring, elimination):
                    if (pinch := substitute(pinch, names)) not in equations:
                        pinched = self.solutions([*equations, pinch])
                        yield from (replace(each, stands_alone=True) for each in pinched)
            except Intractable:
                self.coverage.complete = False
        self._record(elimination)

    def _pinches(
        self, triangle: Triangle, ring: Field, elimination: Elimination
    ) -> Iterator[sp.Expr]:
        """The root a + b·√D is real where b is 0, even if D is negative. These are each b."""
        for index, polynomial in triangle:
            if polynomial.degrees()[index] != 2 or len(polynomial) > MOST_NODES:
                continue
            c, b, a = coefficients(polynomial, index)
            discriminant = times(b, b) - 4 * times(a, c)
            if elimination.ranges.coefficient_sign(discriminant, ring) == 1:
                continue
            for factor in (ring.expression(f) for f, n in factors(discriminant)[1] if n > 1):
                if not symbols_of(factor) <= self.ranges.bounds.keys():
                    yield factor
                elif self.ranges.here.sign(factor) == 0:
                    self.coverage.assume([factor], self.ranges)

    def _back_substituted(
        self, triangle: Triangle, ring: Field, unknowns: Sequence[sp.Symbol]
    ) -> list[Solution]:
        """With square roots, unless they make the values too long to read."""
        with suppress(_TooLong):
            return self._solved(triangle, ring, unknowns, quadratics=True, most=MOST_NODES)
        with suppress(Intractable):
            return self._solved(triangle, ring, unknowns, quadratics=False)
        return self._solved(triangle, ring, unknowns, quadratics=True)

    def _solved(
        self,
        triangle: Triangle,
        ring: Field,
        unknowns: Sequence[sp.Symbol],
        *,
        quadratics: bool,
        most: float = math.inf,
    ) -> list[Solution]:
        solved = {ring.variables[index] for index, _ in triangle}
        free = tuple(unknown for unknown in unknowns if unknown not in solved)
        partial = [Solution({unknown: unknown for unknown in free}, free)]
        for index, polynomial in reversed(triangle):
            powers = [ring.product(Ratio.of(c)) for c in coefficients(polynomial, index)]
            unknown = ring.variables[index]
            partial = [
                new for old in partial for new in self._extended(old, unknown, powers, quadratics)
            ]
            values = (each.values[unknown] for each in partial)
            if any(size(value) > most and is_real([value]) != sp.true for value in values):
                raise _TooLong
        return partial

    def _extended(
        self, old: Solution, unknown: sp.Symbol, powers: list[sp.Expr], quadratics: bool
    ) -> Iterator[Solution]:
        put = substitution(old.values)
        try:
            if len(powers) == 2:
                value = put(-powers[0] / powers[1])
                if is_undefined(value):
                    return
                # In a root with no formula it is left nested, as nothing would cancel.
                values = [value if old.root else factored_if_short(value)]
            elif old.root and mentions(put(sp.Tuple(*powers)), [old.root.symbol]):
                raise Intractable
            else:
                equation = sp.Add(*(put(c) * unknown**n for n, c in enumerate(powers)))
                values = roots_of(equation, unknown, self.ranges.here, quadratics=quadratics)
        except ZeroDivisionError:
            return
        for value in values:
            if isinstance(value, Root):
                if old.root or mentions(value.polynomial, old.free):
                    raise Intractable
                yield replace(old, values={**old.values, unknown: unknown}, root=value)
            elif old.root or unknown not in self.unknowns or self.ranges.evident_sign(value) != -1:
                yield replace(old, values={**old.values, unknown: value})

    def _matched(self, found: Solution, names: Mapping[sp.Symbol, sp.Expr]) -> Iterator[Solution]:
        """Make each stand-in equal to what it stands for, by giving up one free unknown."""
        for name, part in names.items():
            wanted, actual = found.values[name], substitute(part, found.values)
            actual = settled(actual, self.ranges)
            if is_undefined(actual) or zero_powers(actual):  # an empty population: a case apart
                return
            if name in found.free and name not in symbols_of(actual):
                unknown, value = name, actual
            elif not mentions(wanted - actual, found.free):
                if is_root(part):
                    found = replace(found, condition=found.condition & not_negative(wanted))
                continue  # true or not, as substituting back will show
            else:
                inverse = inverted(actual, wanted, found.free)
                self.coverage.assume(inverse.divisors, self.ranges)
                found = replace(found, condition=found.condition & inverse.possible)
                unknown, value = inverse.unknown, inverse.value
            values = {u: substitute(v, {unknown: value}) for u, v in found.values.items()}
            if any(is_undefined(value) for value in values.values()):
                return
            condition = substitute(found.condition, {unknown: value})
            found = Solution(
                values, tuple(u for u in found.free if u != unknown), found.root, condition
            )
        if found.root and names:
            raise Intractable
        values = {u: found.values[u] for u in self.unknowns}
        short = {u: tidy(value, self.ranges.here) for u, value in values.items() if names}
        yield replace(found, values=values | short)

    def _record(self, elimination: Elimination) -> None:
        coverage, here, ring = self.coverage, self.ranges.here, elimination.field
        coverage.complete &= elimination.complete
        coverage.assume(elimination.assumed, self.ranges)
        for first, second, index in elimination.coincident:
            unknown, pair = ring.variables[index], [ring.expression(p) for p in (first, second)]
            numbers = {s: here.values[s] for s in symbols_of(sp.Tuple(*pair)) if s in here.values}
            if unknown in symbols_of(sp.gcd(*(substitute(p, numbers) for p in pair))):
                coverage.special |= numbers.keys()


def _on(family: Solution, part: Solution) -> sp.Basic:
    """The condition for `family`, along a part of it."""
    if not mentions(family.condition, family.free):
        return family.condition
    return substitute(family.condition, {unknown: part.values[unknown] for unknown in family.free})


def _may_have_a_limit(part: sp.Expr, put: Callable[[sp.Basic], sp.Basic]) -> bool:
    """As exp(−K/u) has where u is 0, although it is not defined there."""
    saturates = isinstance(part, sp.exp | sp.tanh) or (part.is_Pow and not part.exp.is_Rational)
    return saturates and is_undefined(put(part))


def _lies_on(solution: Solution, other: Solution) -> bool:
    if solution.root or other.root:
        return solution.root == other.root and solution.values == other.values
    if solution.stands_alone and len(solution.free) < len(other.free):
        return False
    own, others = (sum(v != 0 for v in each.values.values()) for each in (solution, other))
    if other.free and not solution.free and own < others:
        return False  # a corner stays, but not a point that a split cut out
    put = substitution({unknown: solution.values[unknown] for unknown in other.free})
    try:
        return all(is_zero(put(value) - solution.values[u]) for u, value in other.values.items())
    except (ZeroDivisionError, Intractable):
        return False
