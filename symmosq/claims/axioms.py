"""What z3 is told of exp, log and general powers, which lie outside its theory.

Each law is given as something that never happens. Such a condition is false where a function has no
value, so ruling it out cannot rule out a point of the ranges.
"""

from collections.abc import Iterator
from itertools import combinations

import sympy as sp

from symmosq.algebra.smt import bracket
from symmosq.claims.truth import Comparer
from symmosq.expressions.trees import symbols_of
from symmosq.expressions.values import Point

MOST_PAIRED = 6
LARGEST_EXPONENT = 50  # at which a tangent is taken


class Laws:
    """For the functions that `comparer` has met so far."""

    def __init__(self, comparer: Comparer) -> None:
        self._comparer = comparer
        seen = sorted(comparer.seen, key=sp.default_sort_key)
        powers = [part for part in seen if part.is_Pow and not part.exp.is_Rational]
        self.exponents = [power.exp * sp.log(power.base) for power in powers]
        self.exponents += [part.args[0] for part in seen if isinstance(part, sp.exp)]
        logged = [
            part.args[0] for part in (*powers, *seen) if part in powers or part.func == sp.log
        ]
        self.logged = list(dict.fromkeys(logged))
        self.angles = [part.args[0] for part in seen if isinstance(part, sp.sin | sp.cos)]
        self.floors = [part for part in seen if isinstance(part, sp.floor)]

    def __bool__(self) -> bool:
        return bool(self.exponents or self.logged or self.angles or self.floors)

    def order(self) -> Iterator[sp.Basic]:
        """exp and log rise, and sin² + cos² is 1."""
        for u, v in _pairs(self.exponents, sp.S.Zero):
            yield from self._unlike(u - v, sp.exp(u) - sp.exp(v))
        for a, b in _pairs(self.logged, sp.S.One):
            yield from self._unlike(a - b, sp.log(a) - sp.log(b))
        for angle in self.angles:
            yield self._true(sp.Ne(sp.sin(angle) ** 2 + sp.cos(angle) ** 2, 1, evaluate=False))

    def convexity(self) -> Iterator[sp.Basic]:
        """exp lies above its tangent at 0, and log below its tangent at 1."""
        for u in self.exponents:
            yield self._true(sp.Ne(u, 0) & ((sp.exp(u) <= 1 + u) | (sp.exp(u) * (1 - u) >= 1)))
        for a in self.logged:
            yield self._true(sp.Ne(a, 1) & ((sp.log(a) >= a - 1) | (sp.log(a) <= 1 - 1 / a)))

    def series(self) -> Iterator[sp.Basic]:
        """Taylor's polynomials at 0 lie on a known side of exp, sin and cos."""
        for u in self.exponents:
            yield from self._unlike(u, sp.exp(u) - 1 - u - u**2 / 2)
        for x in self.angles:
            yield from self._unlike(x, x - sp.sin(x))
            yield from self._unlike(x, sp.sin(x) - x + x**3 / 6)
            yield from self._unlike(x**2, sp.cos(x) - 1 + x**2 / 2)

    def tangents(self, at: Point, digits: int) -> Iterator[sp.Basic]:
        """The same at another point, where z3 has guessed the function's value wrongly."""
        for u in self.exponents:
            if (near := _rounded(u, at, digits)) is not None:
                near = sp.Min(sp.Max(near, -LARGEST_EXPONENT), LARGEST_EXPONENT)
                low, high = bracket(sp.exp(near), 2 * digits + 2)
                power, step = sp.exp(u), u - near
                yield self._true((power < low * (1 + step)) | (power * (1 - step) > high))
        for a in self.logged:
            if (near := _rounded(a, at, digits)) is not None and near > 0:
                low, high = bracket(sp.log(near), 2 * digits + 2)
                above, below = high + a / near - 1, low + 1 - near / a
                yield self._true((sp.log(a) > above) | (sp.log(a) < below))
        for floor in self.floors:
            if (near := _rounded(floor, at, 15)) is not None:
                yield from (self._true((floor > k) & (floor < k + 1)) for k in (near - 1, near))

    def _unlike(self, one: sp.Expr, other: sp.Expr) -> Iterator[sp.Basic]:
        for has, lacks in ((">", "<="), ("<", ">="), ("==", "!=")):
            tests = (sp.Rel(v, 0, r, evaluate=False) for v, r in ((one, has), (other, lacks)))
            yield sp.And(*map(self._true, tests))

    def _true(self, condition: sp.Basic) -> sp.Basic:
        return self._comparer.condition(condition).true


def _pairs(values: list[sp.Expr], origin: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    others = combinations(values, 2) if len(values) <= MOST_PAIRED else ()
    return [*((value, origin) for value in values), *others]


def _rounded(value: sp.Expr, at: Point, digits: int) -> sp.Rational | None:
    number = at.real(value) if symbols_of(value) else None
    return None if number is None or abs(number) > 1e300 else sp.Rational(f"{number:.{digits}g}")
