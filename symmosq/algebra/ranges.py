"""The open box on which closed forms hold, and the signs that are evident on it."""

import random
from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache

import sympy as sp

from symmosq.errors import Intractable
from symmosq.expressions.polynomials import Field, Polynomial, Ratio, evaluated, factors
from symmosq.expressions.values import Point

Interval = tuple[sp.Expr, sp.Expr]
POSITIVE: Interval = (sp.S.Zero, sp.oo)
UNIT: Interval = (sp.S.Zero, sp.S.One)
REAL: Interval = (-sp.oo, sp.oo)
SAMPLES = 40
MOST_TERMS = 1_000  # in a formula whose sign is asked for


@lru_cache(maxsize=20_000)
def factorisation(expression: sp.Expr) -> tuple[int, tuple[tuple[sp.Expr, int], ...]]:
    """The sign of the constant, and the irreducible factors with their powers."""
    field = Field([expression])
    ratio = field.ratio(expression)
    (top, above), (bottom, below) = factors(ratio.top), factors(ratio.bottom)
    powers = [*above, *((factor, -power) for factor, power in below)]
    if sum(len(factor) for factor, _ in powers) > MOST_TERMS:
        raise Intractable
    return int(sp.sign(top * bottom)), tuple((field.expression(f), n) for f, n in powers)


class Ranges:
    """Each symbol lies strictly between two bounds. `here` holds the current values."""

    def __init__(self, bounds: Mapping[sp.Symbol, Interval], here: Point) -> None:
        self.bounds = dict(bounds)
        self.here = here
        self._evident: dict[sp.Expr, int | None] = {}

    def extended(
        self,
        bounds: Mapping[sp.Symbol, Interval],
        values: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> "Ranges":
        if not bounds and not values:
            return self
        return Ranges({**self.bounds, **bounds}, self.here.extended(values or {}))

    def with_positive(self, symbols: Iterable[sp.Symbol]) -> "Ranges":
        return self.extended(dict.fromkeys(symbols, POSITIVE))

    @cached_property
    def samples(self) -> list[Point]:
        """Seeded points inside the box: near the current values, near 1, and far from both."""
        columns = {symbol: self._sampled(symbol) for symbol in self.bounds}
        return [Point({s: column[i] for s, column in columns.items()}) for i in range(SAMPLES)]

    def witness(self, condition: sp.Basic | None) -> Point:
        """The current values if `condition` holds there, and else a sample at which it does."""
        if condition is None or self.here.holds(condition):
            return self.here
        return next((at for at in self.samples if at.holds(condition)), self.here)

    def evident_sign(self, expression: sp.Expr) -> int | None:
        """The sign throughout the box, if the coefficients of each factor show it."""
        try:
            sign, powers = factorisation(expression)
        except (Intractable, ZeroDivisionError):
            return None
        for factor, power in powers:
            if factor not in self._evident:
                field = Field([factor])
                self._evident[factor] = self.coefficient_sign(field.ratio(factor).top, field)
            if (known := self._evident[factor]) is None:
                return None
            sign *= known ** abs(power)
        return sign

    def coefficient_sign(self, polynomial: Polynomial, field: Field) -> int | None:
        """The sign of all the coefficients, once each variable is mapped onto (0, ∞)."""
        intervals = {i: self._interval(field.variables[i]) for i in field.variables_of(polynomial)}
        if all(low >= 0 for low, _ in intervals.values()) and (sign := _common_sign(polynomial)):
            return sign
        if len(polynomial) > 200 or any(low == -sp.oo for low, _ in intervals.values()):
            return None
        try:
            for i, (low, high) in intervals.items():
                if (low, high) != POSITIVE:
                    u, a = Ratio.of(field.ring.gen(i)), field.ratio(low)
                    inside = (
                        a + u if high == sp.oo else (a + field.ratio(high) * u) / (field.one + u)
                    )
                    polynomial = evaluated(polynomial, i, inside).top
        except Intractable:
            return None
        return _common_sign(polynomial)

    def _interval(self, variable: sp.Expr) -> Interval:
        if variable.is_Symbol:
            return self.bounds.get(variable) or REAL
        if variable.is_Pow:
            return POSITIVE if self.evident_sign(variable.base) == 1 else REAL
        return POSITIVE if isinstance(variable, sp.exp) or variable in (sp.pi, sp.E) else REAL

    def _sampled(self, symbol: sp.Symbol) -> list[sp.Rational]:
        low, high = self.bounds[symbol]
        return _sampled(symbol.name, low, high, self.here.real(symbol) or 1.0)


@lru_cache(maxsize=1_000)
def _sampled(name: str, low: sp.Expr, high: sp.Expr, typical: float) -> list[sp.Rational]:
    chance = random.Random(name)
    values = []
    for i in range(SAMPLES):
        centre, spread = ((abs(typical), 0.3), (1, 0.4), (abs(typical), 2), (1, 2))[i % 4]
        distance = sp.Rational(f"{centre * 10 ** chance.uniform(-spread, spread):.3g}")
        if low.is_finite and high.is_finite:
            values.append(low + (high - low) * sp.Rational(chance.randint(1, 999), 1000))
        elif low.is_finite or high.is_finite:
            values.append(low + distance if low.is_finite else high - distance)
        else:
            values.append(chance.choice((-1, 1)) * distance)
    return values


def _common_sign(polynomial: Polynomial) -> int | None:
    signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()}
    return signs.pop() if len(signs) == 1 else None
