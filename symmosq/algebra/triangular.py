"""Polynomial equations in non-negative unknowns, split into cases until each is triangular.

Every step replaces a case by cases that together have the same solutions, so none is lost:
split a product into its factors; split a sum of like signs by which unknowns are zero; solve for
an unknown that appears linearly; or lower a degree by pseudo-division. Parameters are generic: a
polynomial in them alone is taken not to vanish, and is recorded.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import (
    Field,
    Polynomial,
    Ratio,
    coefficients,
    evaluated,
    factors,
    times,
)

MOST_TERMS = 4_000  # in one equation
MOST_WORK = 400_000  # terms factored in all

# Each unknown is a root of a polynomial in the later ones.
Triangle = tuple[tuple[int, Polynomial], ...]


@dataclass(frozen=True)
class _Case:
    equations: tuple[Polynomial, ...]
    nonzero: tuple[Polynomial, ...] = ()
    solved: Triangle = ()

    def assuming(self, *nonzero: Polynomial) -> "_Case":
        return replace(self, nonzero=(*self.nonzero, *nonzero))

    def with_equations(self, *equations: Polynomial) -> "_Case":
        return replace(self, equations=equations)


class Elimination:
    """Of two unknowns that would serve equally, the earlier is eliminated."""

    def __init__(self, field: Field, unknowns: Sequence[sp.Symbol], ranges: Ranges) -> None:
        self.field = field
        self.ranges = ranges
        self.unknowns = [field.variables.index(unknown) for unknown in unknowns]
        self.complete = True
        self.assumed: list[sp.Expr] = []
        self.coincident: list[tuple[Polynomial, Polynomial, int]] = []
        self._work = 0
        self._factored: dict[str, list[Polynomial]] = {}

    def triangles(
        self, equations: Sequence[Polynomial], nonzero: Collection[Polynomial]
    ) -> Iterator[Triangle]:
        known = tuple(factor for each in nonzero for factor in self._factors(each))
        pending = [_Case(tuple(equations), known)]
        while pending:
            case = pending.pop()
            try:
                if all(equation.is_zero() for equation in case.equations):
                    yield case.solved
                else:
                    pending += reversed(list(self._split(case)))
            except Intractable:
                self.complete = False

    def _split(self, case: _Case) -> Iterator[_Case]:
        options = [self._live(e, case) for e in case.equations if not e.is_zero()]
        if not all(options):
            return
        options.sort(key=lambda live: (sum(map(len, live)), len(live)))
        equations = _distinct([_product(live) for live in options])
        for live in [] if len(equations[0]) == 1 == len(options[0]) else options:
            others = [equation for equation in equations if equation != _product(live)]
            if len(live) > 1:
                for i, factor in enumerate(live):
                    yield case.assuming(*live[:i]).with_equations(factor, *others)
                return
            if len(live[0]) > 1 and self._sign(live[0]):
                unknown = next(u for u in self._generators(live[0]) if u not in case.nonzero)
                yield case.with_equations(unknown, *equations)
                yield case.assuming(unknown).with_equations(*equations)
                return
        if not self._disjoint(equations):
            yield from self._pivot(case, equations)

    def _pivot(self, case: _Case, equations: list[Polynomial]) -> Iterator[_Case]:
        def cost(choice: tuple[Polynomial, int]) -> tuple[int, ...]:
            equation, unknown = choice
            degree, lead = equation.degrees()[unknown], coefficients(equation, unknown)[-1]
            last = degree > 1 and len(self._unknowns(equation)) == 1
            varies = bool(self._unknowns(lead))
            return (last, degree, varies, len(equation) * len(lead), self.unknowns.index(unknown))

        equation, unknown = min(((e, u) for e in equations for u in self._unknowns(e)), key=cost)
        others = [other for other in equations if other is not equation]
        *lower, lead = coefficients(equation, unknown)
        doubtful = self._live(lead, case)
        if len(lower) == 1:
            solved = self._substituted(case.assuming(*doubtful), others, unknown, equation)
            yield from [solved] if solved else []
        elif all(other.degrees()[unknown] <= 0 for other in others):
            solved = replace(case.assuming(*doubtful), solved=(*case.solved, (unknown, equation)))
            yield solved.with_equations(*others)
        else:
            lowered = [_remainder(other, equation, unknown) for other in others]
            yield case.assuming(*doubtful).with_equations(equation, *lowered)
        if doubtful:
            rest = equation - lead * self.field.ring.gen(unknown) ** len(lower)
            yield case.with_equations(_product(doubtful), rest, *others)

    def _substituted(
        self, case: _Case, others: list[Polynomial], unknown: int, equation: Polynomial
    ) -> _Case | None:
        constant, lead = coefficients(equation, unknown)
        value = Ratio.of(-constant, lead)
        negative = self._sign(value.top) * self._sign(value.bottom) < 0
        if negative and self._sign(self.field.ring.gen(unknown)) and not self._live(constant, case):
            return None
        nonzero = [
            evaluated(known, unknown, value).top for known in case.nonzero if len(known) < 60
        ]
        if any(known.is_zero() for known in nonzero):
            return None
        return _Case(
            tuple(evaluated(other, unknown, value).top for other in others),
            tuple(_distinct([factor for known in nonzero for factor in self._factors(known)])),
            (*case.solved, (unknown, equation)),
        )

    def _live(self, polynomial: Polynomial, case: _Case) -> list[Polynomial]:
        """The factors that can be zero."""
        live = []
        for factor in self._factors(polynomial):
            if not self._unknowns(factor):
                if (
                    not self._sign(factor)
                    and (generic := self.field.expression(factor)) not in self.assumed
                ):
                    self.assumed.append(generic)
            elif factor not in case.nonzero and not (
                self._sign(factor) and self._has_positive_term(factor, case)
            ):
                live.append(factor)
        return live

    def _has_positive_term(self, polynomial: Polynomial, case: _Case) -> bool:
        doubtful = [u for u in self.unknowns if self.field.ring.gen(u) not in case.nonzero]
        return any(all(powers[u] == 0 for u in doubtful) for powers in polynomial.monoms())

    def _disjoint(self, equations: list[Polynomial]) -> bool:
        """Two different irreducible polynomials in one unknown have no root in common."""
        single: dict[int, Polynomial] = {}
        for equation in equations:
            if len(unknowns := self._unknowns(equation)) == 1:
                other = single.setdefault(unknowns[0], equation)
                if (
                    other is not equation
                    and min(e.degrees()[unknowns[0]] for e in (other, equation)) > 1
                ):
                    self.coincident.append((other, equation, unknowns[0]))
                    return True
        return False

    def _factors(self, polynomial: Polynomial) -> list[Polynomial]:
        if self.field.roots:
            polynomial = self.field.lowered(Ratio.of(polynomial)).top
        self._work += len(polynomial)
        if len(polynomial) > MOST_TERMS or self._work > MOST_WORK:
            raise Intractable
        if (key := str(polynomial)) not in self._factored:
            self._factored[key] = [factor for factor, _ in factors(polynomial)[1]]
        return self._factored[key]

    def _sign(self, polynomial: Polynomial) -> int:
        return self.ranges.coefficient_sign(polynomial, self.field) or 0

    def _unknowns(self, polynomial: Polynomial) -> list[int]:
        degrees = polynomial.degrees()
        return [unknown for unknown in self.unknowns if degrees[unknown] > 0]

    def _generators(self, polynomial: Polynomial) -> list[Polynomial]:
        return [self.field.ring.gen(unknown) for unknown in self._unknowns(polynomial)]


def _remainder(dividend: Polynomial, divisor: Polynomial, unknown: int) -> Polynomial:
    degree, lead = divisor.degrees()[unknown], coefficients(divisor, unknown)[-1]
    while (excess := dividend.degrees()[unknown] - degree) >= 0 and not dividend.is_zero():
        top = coefficients(dividend, unknown)[-1]
        common, shift = top.gcd(lead), divisor.context().gen(unknown) ** excess
        dividend = times(dividend, lead / common) - times(divisor, top / common * shift)
    return dividend


def _product(polynomials: list[Polynomial]) -> Polynomial:
    product, *rest = polynomials
    for polynomial in rest:
        product = times(product, polynomial)
    return product


def _distinct(polynomials: list[Polynomial]) -> list[Polynomial]:
    return [p for i, p in enumerate(polynomials) if p not in polynomials[:i]]
