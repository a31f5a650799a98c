"""Every non-negative solution of a system of equations, in closed form where there is one."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy as sp

from symmosq.analysis.elimination import Elimination, Triangle
from symmosq.analysis.inversion import inverted
from symmosq.analysis.ranges import POSITIVE, REAL, Ranges
from symmosq.analysis.roots import Root, roots_of
from symmosq.analysis.signs import is_real, not_negative, settled
from symmosq.analysis.tidying import tidy
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import (
    Field,
    Ratio,
    coefficients,
    factored_if_short,
    is_root,
    is_zero,
)
from symmosq.expressions.trees import (
    as_cases,
    is_undefined,
    mentions,
    size,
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


@dataclass
class Coverage:
    """Whether any case was given up, and which polynomials in the parameters must not vanish."""

    complete: bool = True
    assumed: list[sp.Expr] = field(default_factory=list)
    special: set[sp.Symbol] = field(default_factory=set)  # in one that does, at the current values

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
            edges = list(replace(solver, coverage=Coverage()).solutions(on_edge))
            pending += [(edge, zeros | {unknown}) for edge in edges]
            points += [e for e in edges if not e.free and solver.satisfies(e, equations)]
    return solver.distinct(iter([*found, *points]))


@dataclass(frozen=True)
class _Solver:
    unknowns: tuple[sp.Symbol, ...]
    ranges: Ranges
    coverage: Coverage
    nonzero: tuple[sp.Symbol, ...]

    def solutions(self, equations: Sequence[sp.Expr]) -> Iterator[Solution]:
        if switch := self._first(equations, sp.Piecewise, sp.Min, sp.Max):
            yield from self._by_cases(equations, switch)
            return
        for candidate in (*self._regular(equations), *self._empty(equations)):
            if self.satisfies(candidate, equations):
                yield candidate

    def satisfies(self, solution: Solution, equations: Sequence[sp.Expr]) -> bool:
        """Substitute back. Where algebra cannot show a zero, a ball must fail to exclude it."""
        if solution.root:
            return True
        put = substitution(solution.values, empty=True)
        for residual in map(put, equations):
            try:
                if is_zero(residual := settled(residual, self.ranges)):
                    continue
            except ZeroDivisionError:
                return False
            except Intractable:
                pass
            samples = self.ranges.with_positive(solution.free).samples
            applies = [at for at in samples[:8] if at.holds(solution.condition) is not False]
            if any(at.sign(residual) for at in applies):
                return False
        return True

    def distinct(self, solutions: Iterator[Solution]) -> list[Solution]:
        """Without repeats, and without curves that lie on a listed surface."""
        kept: list[Solution] = []
        for solution in sorted(solutions, key=lambda each: -len(each.free)):
            if not any(_lies_on(solution, other) for other in kept):
                kept.append(solution)
        return kept

    def _first(self, equations: Sequence[sp.Expr], *kinds: type) -> sp.Expr | None:
        parts = {p for e in equations for p in e.atoms(*kinds) if mentions(p, self.unknowns)}
        return min(parts, key=sp.default_sort_key, default=None)

    def _by_cases(self, equations: Sequence[sp.Expr], switch: sp.Expr) -> Iterator[Solution]:
        otherwise = sp.true
        for value, test in (switch if isinstance(switch, sp.Piecewise) else as_cases(switch)).args:
            for found in self.solutions([e.xreplace({switch: value}) for e in equations]):
                applies = substitute(otherwise & test, found.values)
                yield replace(found, condition=found.condition & applies)
            otherwise &= ~test

    def _empty(self, equations: Sequence[sp.Expr]) -> Iterator[Solution]:
        """Clearing denominators loses the points where a population that is divided by is empty."""
        divisors = {p.base for e in equations for p in e.atoms(sp.Pow) if p.exp.is_negative}
        faces = {
            frozenset(symbols_of(divisor)) & set(self.unknowns): divisor for divisor in divisors
        }
        for face in sorted(faces, key=lambda face: sorted(map(str, face))):
            nobody = dict.fromkeys(face, sp.S.Zero)
            if not face or face & set(self.nonzero) or substitute(faces[face], nobody) != 0:
                continue
            rest = list(map(substitution(nobody, empty=True), equations))
            if not any(is_undefined(equation) for equation in rest):
                yield from self.solutions([*rest, *face])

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
            except Intractable:
                self.coverage.complete = False
        self._record(elimination)

    def _back_substituted(
        self, triangle: Triangle, ring: Field, unknowns: Sequence[sp.Symbol]
    ) -> list[Solution]:
        """With square roots, unless they make the values too long to read."""
        found = self._solved(triangle, ring, unknowns, quadratics=True)
        values = [value for each in found for value in each.values.values()]
        if any(size(value) > MOST_NODES and is_real([value]) != sp.true for value in values):
            with suppress(Intractable):
                return self._solved(triangle, ring, unknowns, quadratics=False)
        return found

    def _solved(
        self, triangle: Triangle, ring: Field, unknowns: Sequence[sp.Symbol], *, quadratics: bool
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
            if name in found.free and name not in symbols_of(actual):
                unknown, value = name, actual
            elif not mentions(wanted - actual, found.free):
                if is_root(part):
                    found = replace(found, condition=found.condition & not_negative(wanted))
                continue  # true or not, as substituting back will show
            else:
                unknown, value, possible = inverted(actual, wanted, found.free)
                found = replace(found, condition=found.condition & possible)
            values = {u: substitute(v, {unknown: value}) for u, v in found.values.items()}
            if any(is_undefined(value) for value in values.values()):
                return
            found = replace(found, values=values, free=tuple(u for u in found.free if u != unknown))
        if found.root and names:
            raise Intractable
        values = {u: found.values[u] for u in self.unknowns}
        short = {u: tidy(value, self.ranges.here) for u, value in values.items() if names}
        yield replace(found, values=values | short)

    def _record(self, elimination: Elimination) -> None:
        coverage, here, ring = self.coverage, self.ranges.here, elimination.field
        coverage.complete &= elimination.complete
        coverage.assumed += [each for each in elimination.assumed if each not in coverage.assumed]
        for generic in elimination.assumed:
            if here.sign(generic) == 0:
                coverage.special |= symbols_of(generic)
        for first, second, index in elimination.coincident:
            unknown, pair = ring.variables[index], [ring.expression(p) for p in (first, second)]
            numbers = {s: here.values[s] for s in symbols_of(sp.Tuple(*pair)) if s in here.values}
            if unknown in symbols_of(sp.gcd(*(substitute(p, numbers) for p in pair))):
                coverage.special |= numbers.keys()


def _lies_on(solution: Solution, other: Solution) -> bool:
    if solution.root or other.root:
        return solution.root == other.root and solution.values == other.values
    if solution.condition != other.condition:
        return False
    own, others = (sum(v != 0 for v in each.values.values()) for each in (solution, other))
    if other.free and not solution.free and own < others:
        return False  # a corner stays, but not a point that a split cut out
    put = substitution({unknown: solution.values[unknown] for unknown in other.free})
    try:
        return all(is_zero(put(value) - solution.values[u]) for u, value in other.values.items())
    except (ZeroDivisionError, Intractable):
        return False
