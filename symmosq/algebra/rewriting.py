"""A formula rewritten in named quantities, as an author would: β·σ − k₁·k₂ as k₁·k₂·(R0 − 1).

Each move is an identity in exact arithmetic, so the result equals the formula wherever both are
defined. There are three:

- trade a symbol for a name whose definition is linear in it, if a long factor then gets shorter;
- multiply by a name and divide by its definition, if factors then cancel;
- gather terms that are a multiple of a named sum.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.algebra.tidying import comparison, tidy
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import (
    Field,
    Polynomial,
    Ratio,
    coefficients,
    evaluated,
    factors,
    is_zero,
)
from symmosq.expressions.trees import derivative, mentions, size, special_parts, symbols_of

MOST_TERMS = 80  # in a factor that is worth trading in
MOST_GROWTH = 12  # in terms, of a trade that may still factor into something shorter
MOST_GATHERED = 300  # terms; the work grows as their square
MOST_TRADES = 3  # in one factor


@dataclass(frozen=True)
class Product:
    """A number times powers of irreducible polynomials."""

    constant: sp.Rational
    powers: Mapping[sp.Expr, int]

    def times(self, other: "Product", power: int = 1) -> "Product":
        powers = Counter(self.powers)
        powers.update({factor: power * n for factor, n in other.powers.items()})
        return Product(
            self.constant * other.constant**power, {f: n for f, n in powers.items() if n}
        )

    @property
    def expression(self) -> sp.Expr:
        return sp.Mul(self.constant, *(factor**n for factor, n in self.powers.items()))


@lru_cache(maxsize=10_000)
def product_of(value: sp.Expr) -> Product:
    field = Field([value])
    return _product(field.ratio(value), field)


class Rewriter:
    """`names` maps each name, or its square, to its definition. `ranges` knows their signs."""

    def __init__(self, names: Mapping[sp.Expr, sp.Expr], ranges: Ranges) -> None:
        self.names, self.ranges = dict(names), ranges
        self._products = {name: product_of(value) for name, value in names.items()}
        self._sums = {value for value in names.values() if value.is_Add}
        self._familiar = {f for each in self._products.values() for f in each.powers}
        self._traded, self._gathered = cache(self._trade), cache(self._gather)

    def formula(self, value: sp.Expr) -> sp.Expr:
        hidden, parts = self._with_functions_hidden(value)
        at = self.ranges.here.extended(parts)
        return tidy(self._shortest(hidden).expression, at).xreplace(parts)

    def relation(self, gap: sp.Expr, relation: str) -> sp.Basic:
        """`gap` against 0, without the factors whose sign is evident."""
        hidden, parts = self._with_functions_hidden(gap)
        at = self.ranges.here.extended(parts)
        sign, doubtful = self._signed(hidden, parts)
        if sign < 0:
            relation = relation.translate(str.maketrans("<>", "><"))
        if list(doubtful.values()) == [1]:
            return comparison(*doubtful, relation, at).xreplace(parts)
        left = tidy(sp.Mul(*(factor**n for factor, n in doubtful.items())), at).xreplace(parts)
        return sp.Rel(left, 0, relation, evaluate=bool(left.is_Rational))

    def _signed(
        self, gap: sp.Expr, parts: Mapping[sp.Symbol, sp.Expr]
    ) -> tuple[int, dict[sp.Expr, int]]:
        """The sign of what is evident, before and after rewriting, and the other factors."""

        def split(product: Product) -> tuple[int, Product]:
            sign, doubtful = int(sp.sign(product.constant)), {}
            for factor, power in product.powers.items():
                if known := self.ranges.evident_sign(factor.xreplace(parts)):
                    sign *= known ** abs(power)
                else:
                    doubtful[factor] = power
            return sign, Product(sp.S.One, doubtful)

        first, rest = split(product_of(gap))
        options = [split(each) for each in self._candidates(rest)]
        second, rest = min(options, key=lambda option: self._length(option[1]) + _poles(option[1]))
        return first * second, dict(rest.powers)

    def _with_functions_hidden(self, value: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
        """Each root or function stands behind a symbol, with its own arguments rewritten."""
        standing_in, parts = {}, dict[sp.Symbol, sp.Expr]()
        inner = frozenset().union(*(special_parts(a) for p in special_parts(value) for a in p.args))
        for part in sorted(special_parts(value) - inner, key=sp.default_sort_key):
            name = sp.Symbol(f"~{len(parts)}")
            if part.is_Pow and part.exp == sp.S.Half:
                outside, parts[name] = self._square_root(part.base)
                standing_in[part] = outside * name
            else:
                is_plain = part.args and not isinstance(part, sp.Piecewise)
                parts[name] = part.func(*map(self.formula, part.args)) if is_plain else part
                standing_in[part] = name
        return value.xreplace(standing_in), parts

    def _square_root(self, radicand: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The squares of positive factors are drawn out."""
        hidden, parts = self._with_functions_hidden(radicand)
        options = []
        for product in (product_of(hidden), self._with_trades(product_of(hidden))):
            signs = {f: self.ranges.evident_sign(f.xreplace(parts)) for f in product.powers}
            halves = {f: int(n / 2) for f, n in product.powers.items() if signs[f]}
            outside = sp.Mul(*((signs[f] * f) ** n for f, n in halves.items()))
            inside = self._named(product.times(Product(sp.S.One, halves), -2)).expression
            inside = tidy(inside, self.ranges.here.extended(parts))
            options.append((outside.xreplace(parts), sp.sqrt(inside.xreplace(parts))))
        return min(options, key=lambda option: size(option[1]))

    def _shortest(self, value: sp.Expr) -> Product:
        return min(self._candidates(product_of(value)), key=self._length)

    def _candidates(self, product: Product) -> Iterator[Product]:
        yield self._named(product)
        if (traded := self._with_trades(product)) != product:
            yield self._named(traded)
        for factor, power in product.powers.items():
            for solved in self._solved(factor):
                yield self._named(
                    product.times(Product(sp.S.One, {factor: power}), -1).times(solved, power)
                )

    def _solved(self, factor: sp.Expr) -> Iterator[Product]:
        """c·(p − name), where the factor is 0 just when a symbol p equals a name."""
        used = (
            symbols_of(factor) if factor.is_Add and len(factor.args) <= MOST_TERMS else frozenset()
        )
        for name, value in self.names.items():
            for symbol in used - symbols_of(value) if len(used - symbols_of(value)) == 1 else ():
                slope = derivative(factor, symbol)
                if not mentions(slope, [symbol]) and is_zero(factor - slope * (symbol - value)):
                    yield product_of(slope).times(product_of(symbol - name))

    def _with_trades(self, product: Product, depth: int = MOST_TRADES) -> Product:
        whole = Product(product.constant, {})
        for factor, power in product.powers.items():
            traded = self._traded(factor) if depth and factor.is_Add else None
            same = Product(sp.S.One, {factor: 1})
            whole = whole.times(
                same if traded is None else self._with_trades(traded, depth - 1), power
            )
        return whole

    def _trade(self, factor: sp.Expr) -> Product | None:
        """The best trade in one factor, if any makes it shorter."""
        used = symbols_of(factor)
        names = {
            name: value
            for name, value in self.names.items()
            if used & symbols_of(value) and not used & symbols_of(name) and not _is_linear(value)
        }
        if factor in self._familiar or len(factor.args) > MOST_TERMS or not names:
            return None
        field = Field([factor, *names, *names.values()])
        polynomial, own = field.ratio(factor).top, symbols_of(sp.Tuple(*names))
        known = (f for f in self._familiar if symbols_of(f) <= set(field.variables))
        familiar = [field.ratio(f).top for f in known if not special_parts(f)]

        def length(part: Polynomial) -> float:
            sums = (f for f, _ in factors(part)[1] if len(f) > 1)
            return sum(
                0.5 if f in familiar else sum(1 + sum(map(bool, p)) for p in f.monoms())
                for f in sums
            )

        best, least = None, length(polynomial)
        for name, value in names.items():
            relation = field.ratio(name - value).top
            for i in field.variables_of(polynomial):
                if relation.degrees()[i] == 1 and field.variables[i] not in own:
                    constant, slope = coefficients(relation, i)
                    with suppress(Intractable):
                        trial = evaluated(polynomial, i, Ratio.of(-constant, slope))
                        if (
                            len(trial.top) < min(20 * MOST_TERMS, MOST_GROWTH * len(polynomial))
                            and (cost := length(trial.top) + length(trial.bottom)) < least
                        ):
                            best, least = trial, cost
        return None if best is None else _product(best, field)

    def _length(self, product: Product) -> int:
        """A sum that has a name is as short as that name."""
        return sum(
            (1 if f in self._sums else size(f)) + (abs(n) > 1) for f, n in product.powers.items()
        )

    def _cancelled(self, product: Product) -> Iterator[Product]:
        """Times a power of a name, and over that power of its definition."""
        for name, definition in self._products.items():
            if self.names[name] not in self._sums:
                for power in _helpful_powers(product, definition):
                    yield product.times(definition, -power).times(product_of(name), power)

    def _named(self, product: Product) -> Product:
        """With names for the products and the sums that they stand for. A ratio of two names may
        be short although neither is by itself, so it looks two moves ahead.
        """
        while True:
            first = list(self._cancelled(product))
            trials = (*first, *(second for each in first for second in self._cancelled(each)))
            best = min(trials, key=self._length, default=product)
            if self._length(best) > self._length(product) - 2:
                break
            product = best
        whole = Product(product.constant, {})
        for factor, power in product.powers.items():
            whole = whole.times(product_of(self._gathered(factor)), power)
        return whole

    def _gather(self, factor: sp.Expr) -> sp.Expr:
        """γ·σ + μ·σ as k·σ, longest sums first."""
        terms = Counter(factor.as_coefficients_dict())
        if len(terms) > MOST_GATHERED:
            return factor
        sums = [
            (n, v)
            for n, v in self.names.items()
            if v.is_Add and symbols_of(v) <= symbols_of(factor)
        ]
        for name, value in sorted(sums, key=lambda pair: -len(pair[1].args)):
            (first, unit), *_ = parts = sorted(value.as_coefficients_dict().items(), key=str)
            while share := next(_multiples(terms, first, unit, parts), None):
                monomial, times = share
                terms.subtract({monomial * part: times * weight for part, weight in parts})
                terms[monomial * name] += times
        return sp.Add(*(weight * term for term, weight in terms.items()))


def _multiples(
    terms: Mapping[sp.Expr, sp.Expr],
    first: sp.Expr,
    unit: sp.Expr,
    parts: list[tuple[sp.Expr, sp.Expr]],
) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each monomial, with its coefficient, whose product with all `parts` is among the terms."""
    for term in sorted((t for t, weight in terms.items() if weight), key=sp.default_sort_key):
        if symbols_of(first) <= symbols_of(term) and sp.denom(monomial := term / first) == 1:
            ratios = [terms.get(monomial * part, 0) / weight for part, weight in parts]
            if all(ratio * terms[term] / unit > 0 for ratio in ratios):
                yield monomial, min(ratios, key=abs)


def _is_linear(value: sp.Expr) -> bool:
    return value.is_Add and all(term.as_coeff_Mul()[1].is_Atom for term in value.args)


def _poles(product: Product) -> int:
    """A divisor of doubtful sign makes a condition hard to read."""
    return 3 * sum(power < 0 for power in product.powers.values())


def _helpful_powers(product: Product, definition: Product) -> set[int]:
    shared = (product.powers[f] // n for f, n in definition.powers.items() if f in product.powers)
    return {power for power in shared if power}


def _product(ratio: Ratio, field: Field) -> Product:
    (top, above), (bottom, below) = factors(ratio.top), factors(ratio.bottom)
    powers = [*above, *((factor, -power) for factor, power in below)]
    return Product(sp.Rational(top, bottom), {field.expression(f): n for f, n in powers})
