"""Exact arithmetic on ratios of polynomials, done by FLINT.

Whatever is not a polynomial, such as `sqrt(a)` or `(N/K)^theta`, becomes a variable of its own.
An identity found that way is true; one that rests on a law of `exp` or `sin` may be missed.
"""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import add, mul
from typing import TypeAlias

import sympy as sp
from flint import fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx

from symmosq.errors import Intractable
from symmosq.expressions.text import digits

Polynomial: TypeAlias = fmpz_mpoly

# Work is limited by size rather than by time, so that every machine gives the same answer.
MOST_TERMS = 6_000
MOST_PRODUCTS = 1_000_000
MOST_DEGREE = 400
SHORT = 200  # terms


def times(a: Polynomial, b: Polynomial) -> Polynomial:
    """a·b, unless that is too large."""
    if len(a) * len(b) > MOST_PRODUCTS or a.total_degree() + b.total_degree() > MOST_DEGREE:
        raise Intractable
    if len(product := a * b) > MOST_TERMS:
        raise Intractable
    return product


def coefficients(polynomial: Polynomial, variable: int) -> list[Polynomial]:
    """The coefficients of the powers of one variable, the constant term first."""
    found, generator = [], polynomial.context().gen(variable)
    for _ in range(max(polynomial.degrees()[variable], 0) + 1):
        polynomial, rest = divmod(polynomial, generator)
        found.append(rest)
    return found


def irreducibles(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """python-flint 0.9 overflows as it sorts factors with large coefficients, but not over Q."""
    try:
        content, found = polynomial.factor()
    except OverflowError:
        ring = polynomial.context()
        rational = fmpq_mpoly_ctx.get(ring.names(), ring.ordering())
        content, over_q = rational.from_dict(polynomial.to_dict()).factor()
        found = [(ring.from_dict({p: c.p for p, c in f.terms()}), n) for f, n in over_q]
    return int(content), found


def factors(polynomial: Polynomial) -> tuple[int, list[tuple[Polynomial, int]]]:
    """The whole-number content and the irreducible factors, each with its multiplicity."""
    if len(polynomial) > MOST_TERMS:
        raise Intractable
    content, found = irreducibles(polynomial)
    ordered = sorted(found, key=lambda pair: (len(pair[0]), str(pair[0])))
    return content, [(factor, int(power)) for factor, power in ordered]


@dataclass(frozen=True)
class Ratio:
    """A ratio of polynomials in lowest terms."""

    top: Polynomial
    bottom: Polynomial

    @staticmethod
    def of(top: Polynomial, bottom: Polynomial | None = None) -> "Ratio":
        if bottom is None or bottom.is_one():
            return Ratio(top, top.context().constant(1))
        if bottom.is_zero():
            raise ZeroDivisionError
        common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
        return Ratio(top / common, bottom / common)

    def __bool__(self) -> bool:
        return not self.top.is_zero()

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __add__(self, other: "Ratio") -> "Ratio":
        common = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / common, other.bottom / common
        top = times(self.top, theirs) + times(other.top, mine)
        return Ratio.of(top, times(self.bottom, theirs))

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        a, b = Ratio.of(self.top, other.bottom), Ratio.of(other.top, self.bottom)
        return Ratio(times(a.top, b.top), times(a.bottom, b.bottom))

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return self * Ratio.of(other.bottom, other.top)

    def __pow__(self, exponent: int) -> "Ratio":
        base = self if exponent >= 0 else Ratio.of(self.bottom, self.top)
        return reduce(mul, [base] * abs(exponent), Ratio.of(self.top.context().constant(1)))


def evaluated(polynomial: Polynomial, variable: int, value: Ratio) -> Ratio:
    """`polynomial` with `value` put for one variable."""
    highest, *lower = reversed(coefficients(polynomial, variable))
    top, bottom = highest, polynomial.context().constant(1)
    for coefficient in lower:
        bottom = times(bottom, value.bottom)
        top = times(top, value.top) + times(coefficient, bottom)
    return Ratio.of(top, bottom)


class Field:
    """The ratios of polynomials in the variables of some expressions."""

    def __init__(self, expressions: Iterable[sp.Expr]) -> None:
        found: set[sp.Expr] = set()
        seen: set[sp.Expr] = set()
        for expression in expressions:
            _collect(expression, found, seen)
        spellings = sorted(found, key=_variable_order)
        first = {identity(variable): variable for variable in reversed(spellings)}
        self.variables: list[sp.Expr] = [v for v in spellings if first[identity(v)] == v]
        self.ring = fmpz_mpoly_ctx.get(("v", max(len(first), 1)), "deglex")
        self.zero, self.one = Ratio.of(self.ring.constant(0)), Ratio.of(self.ring.constant(1))
        generators = dict(zip(map(identity, self.variables), self.ring.gens(), strict=False))
        self._known = {v: Ratio.of(generators[identity(v)]) for v in spellings}
        # Outer roots first, since lowering one may raise the powers of those inside it.
        self.roots = [i for i, v in reversed(list(enumerate(self.variables))) if is_root(v)]

    def ratio(self, expression: sp.Expr) -> Ratio:
        """`expression` in lowest terms."""
        return self.lowered(self._converted(expression))

    def lowered(self, ratio: Ratio) -> Ratio:
        """`ratio` with sqrt(a)² as a, and likewise for other roots."""
        for root in self.roots:
            ratio = self._lowered(ratio.top, root) / self._lowered(ratio.bottom, root)
        return ratio

    def expression(self, polynomial: Polynomial) -> sp.Expr:
        """`polynomial` as a SymPy sum."""
        terms = []
        for powers, coefficient in polynomial.terms():
            present = (_power(self.variables[i], int(n)) for i, n in enumerate(powers) if n)
            terms.append(_term(int(coefficient), *present))
        return sp.Add(*terms)

    def product(self, ratio: Ratio) -> sp.Expr:
        """`ratio` as a SymPy product of its irreducible factors."""
        (top, above), (bottom, below) = factors(ratio.top), factors(ratio.bottom)
        powers = [*above, *((factor, -power) for factor, power in below)]
        return sp.Mul(sp.Rational(top, bottom), *(self.expression(f) ** n for f, n in powers))

    def variables_of(self, polynomial: Polynomial) -> list[int]:
        return [i for i, degree in enumerate(polynomial.degrees()) if degree > 0]

    def _converted(self, node: sp.Expr) -> Ratio:
        if node not in self._known:
            self._known[node] = self._convert(node)
        return self._known[node]

    def _convert(self, node: sp.Expr) -> Ratio:
        if node.is_Rational:
            return Ratio(self.ring.constant(node.p), self.ring.constant(node.q))
        if node in (sp.zoo, sp.nan):
            raise ZeroDivisionError
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, map(self._converted, node.args))
        return reduce(mul, (self._converted(base) ** power for base, power in _powers(node)))

    def _lowered(self, polynomial: Polynomial, root: int) -> Ratio:
        radicand, index = self.variables[root].base, int(self.variables[root].exp.q)
        if polynomial.degrees()[root] < index:
            return Ratio.of(polynomial)
        variable, inside = Ratio.of(self.ring.gen(root)), self._converted(radicand)
        terms = (
            Ratio.of(coefficient) * variable ** (n % index) * inside ** (n // index)
            for n, coefficient in enumerate(coefficients(polynomial, root))
        )
        return reduce(add, terms)


@lru_cache(maxsize=10_000)
def identity(variable: sp.Expr) -> Hashable:
    """The same for sqrt(a·b + a) as for sqrt(a·(b + 1))."""
    if variable.is_Pow or isinstance(variable, sp.exp | sp.log):
        with suppress(Intractable, ZeroDivisionError):
            return variable.func, *map(factored, variable.args)
    return variable  # type: ignore[no-any-return]


def is_root(variable: sp.Expr) -> bool:
    """Whether it is a^(1/n). A power too high to multiply out is a variable too, but no root."""
    return bool(variable.is_Pow and variable.exp.is_Rational and variable.exp.p == 1)


def is_zero(expression: sp.Expr) -> bool:
    """Whether algebra shows `expression` to be zero wherever it is defined."""
    return bool(expression == 0) or not Field([expression]).ratio(expression)


@lru_cache(maxsize=10_000)
def factored(expression: sp.Expr) -> sp.Expr:
    """`expression` in lowest terms, as a product of irreducible factors."""
    if expression.is_Atom:
        return expression
    field = Field([expression])
    return field.product(field.ratio(expression))


@lru_cache(maxsize=10_000)
def factored_if_short(expression: sp.Expr) -> sp.Expr:
    """`expression` factored, or left nested where multiplying out would make it long."""
    with suppress(Intractable):
        field = Field([expression])
        ratio = field.ratio(expression)
        if sum(len(f) for part in (ratio.top, ratio.bottom) for f, _ in factors(part)[1]) <= SHORT:
            return field.product(ratio)
    return expression


@lru_cache(maxsize=10_000)
def _power(variable: sp.Expr, exponent: int) -> sp.Expr:
    return variable**exponent


@lru_cache(maxsize=100_000)
def _term(coefficient: int, *powers: sp.Expr) -> sp.Expr:
    """Building SymPy terms is most of the cost of an analysis, and the same ones recur."""
    return sp.Mul(coefficient, *powers)


def _powers(node: sp.Expr) -> Iterator[tuple[sp.Expr, int]]:
    """`node` as whole powers of simpler things: a^(2b - 1/2) is (a^b)² / sqrt(a)."""
    base, exponent = node.as_base_exp()
    if base == 0:
        yield node, 1
        return
    for term in sp.Add.make_args(exponent):
        multiple, rest = term.as_coeff_Mul(rational=True)
        unit = rest / multiple.q
        if abs(multiple.p) > MOST_DEGREE:
            yield base**term, 1
        else:
            yield base**unit, int(multiple.p)


def _collect(node: sp.Expr, found: set[sp.Expr], seen: set[sp.Expr]) -> None:
    if node in seen or node.is_Rational or node in (sp.zoo, sp.nan):
        return
    seen.add(node)
    if node.is_Add or node.is_Mul:
        parts = list(node.args)
    elif (parts := [base for base, _ in _powers(node)]) == [node]:
        found.add(node)
        parts = [node.base] if is_root(node) else []
    for part in parts:
        _collect(part, found, seen)


def _variable_order(variable: sp.Expr) -> tuple[int, str, int]:
    if variable.is_Symbol:
        return 0, variable.name, getattr(variable, "dummy_index", 0)
    return len(name := _Printer().doprint(variable)), name, 0


class _Printer(sp.StrPrinter):  # type: ignore[misc]
    def _print_Integer(self, number: sp.Integer) -> str:
        return digits(number.p)

    def _print_Rational(self, number: sp.Rational) -> str:
        return f"{digits(number.p)}/{digits(number.q)}"
