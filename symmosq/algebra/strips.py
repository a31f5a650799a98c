"""Signs of ratios of polynomials in a variable z, for z between 0 and a bound."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from symmosq.algebra.ranges import Ranges, factorisation
from symmosq.algebra.roots import polynomial_factors
from symmosq.algebra.signs import positive
from symmosq.expressions.polynomials import factored
from symmosq.expressions.trees import mentions, substitute


@dataclass(frozen=True)
class Strip:
    """z lies below all the `bounds`, and each factor in `signs`, free of z, has that sign."""

    z: sp.Symbol
    ranges: Ranges  # on which z is positive
    bounds: tuple[sp.Expr, ...] = ()
    signs: Mapping[sp.Expr, int] = field(default_factory=dict)

    @property
    def given(self) -> sp.Basic:
        return sp.And(*(positive(sign * factor) for factor, sign in self.signs.items()))

    def sign(self, value: sp.Expr) -> int | None:
        sign, doubtful = self._split(value)
        return None if doubtful else sign

    def is_positive(self, value: sp.Expr) -> sp.Basic:
        """The condition for that, without the factors whose sign is known."""
        sign, doubtful = self._split(value)
        return positive(sign * sp.Mul(*(factor**power for factor, power in doubtful)))

    def has_sign_beyond(self, value: sp.Expr, bound: sp.Expr) -> bool:
        """Whether `value` is nowhere 0 from the bound on."""
        everywhere = replace(self, bounds=())
        places = (bound, bound * (1 + self.z))
        return all(everywhere.sign(substitute(value, {self.z: place})) for place in places)

    def stretched(self, value: sp.Expr, bound: sp.Expr) -> sp.Expr:
        """With z standing for a point that runs from 0 to the bound as z runs to ∞."""
        return substitute(value, {self.z: bound * self.z / (1 + self.z)})

    def where_positive(self, values: Sequence[sp.Expr]) -> "Strip | None":
        """The strip on which all of `values` are positive, if it is one.

        A value, or a ratio of two, with a single factor in doubt settles that factor's sign.
        """
        strip, tests = self, [*values, *(a / b for i, a in enumerate(values) for b in values[:i])]
        while any(strip.sign(value) != 1 for value in values):
            if (narrower := next(filter(None, map(strip._narrowed, tests)), None)) is None:
                return None
            strip = narrower
        return strip

    def _narrowed(self, value: sp.Expr) -> "Strip | None":
        sign, doubtful = self._split(value)
        if len(doubtful) != 1 or doubtful[0][1] % 2 == 0:
            return None
        factor = doubtful[0][0]
        if not mentions(factor, [self.z]):
            return replace(self, signs={**self.signs, factor: sign})
        ((parts, _),) = polynomial_factors(factor, self.z)
        at_zero = self.sign(substitute(factor, {self.z: sp.S.Zero}))
        if (
            len(parts) != 2
            or at_zero != sign
            or self.sign(bound := factored(-parts[0] / parts[1])) != 1
        ):
            return None
        return None if bound in self.bounds else replace(self, bounds=(*self.bounds, bound))

    def _split(self, value: sp.Expr) -> tuple[int, list[tuple[sp.Expr, int]]]:
        """The sign of the factors that are known, and the others."""
        sign, powers = factorisation(value)
        doubtful = []
        for factor, power in powers:
            if known := self._sign_of(factor):
                sign *= known ** abs(power)
            else:
                doubtful.append((factor, power))
        return sign, doubtful

    def _sign_of(self, factor: sp.Expr) -> int | None:
        known = self.signs.get(factor) or self.ranges.evident_sign(factor)
        if known or not mentions(factor, [self.z]):
            return known
        unbounded = replace(self, bounds=())
        return _first(unbounded.sign(self.stretched(factor, bound)) for bound in self.bounds)


def _first(signs: Iterable[int | None]) -> int | None:
    return next(filter(None, signs), None)
