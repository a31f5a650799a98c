"""When a polynomial has a root on a strip, by the signs of its coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symmosq.algebra.signs import always, not_negative
from symmosq.algebra.strips import Strip
from symmosq.expressions.polynomials import Field, coefficients, factored
from symmosq.expressions.trees import size

MOST_NODES = 400  # in the coefficients that z3 is asked about


@dataclass(frozen=True)
class Signs:
    """The coefficients, lowest first, once the strip is stretched to (0, ∞) if it has to be."""

    coefficients: tuple[sp.Expr, ...]
    strip: Strip
    bound: sp.Expr | None  # the one that was stretched away

    def above(self, n: int, sign: int = 1) -> sp.Basic:
        return self.strip.is_positive(sign * self.coefficients[n])

    def rising_root(self, discriminant: sp.Expr, sign: int = 1) -> sp.Basic:
        """For a quadratic: the root at which sign·polynomial rises is on the strip."""
        lead, is_real = self.above(2, sign), not_negative(discriminant)
        crosses = self.above(0, -sign) & lead
        dips = is_real & self.above(1, -sign) & lead
        humps = is_real & self.above(0, -sign) & self.above(1, sign) & ~lead
        if crosses != sp.false and self._never(~crosses & self.above(1, -sign) & lead):
            dips = sp.false
        if lead == sp.false and self._never(self.above(0, -sign) & self.above(1, sign)):
            humps = sp.false
        return crosses | dips | humps

    def has_one_change(self) -> bool:
        """Whether, by Descartes' rule, there is one root if the constant is negative, else none."""
        return all(self.above(n) == sp.true for n in range(1, len(self.coefficients)))

    def _never(self, condition: sp.Basic) -> bool:
        if condition == sp.false or size(condition) > MOST_NODES:
            return bool(condition == sp.false)
        return always(sp.false, self.strip.ranges, given=condition & self.strip.given)


def signs_on(polynomial: Sequence[sp.Expr], strip: Strip) -> Signs | None:
    """None if roots may lie beyond more than one of the strip's bounds."""
    z = strip.z
    whole = sp.Add(*(c * z**n for n, c in enumerate(polynomial)))
    active = [bound for bound in strip.bounds if not strip.has_sign_beyond(whole, bound)]
    if not active:
        return Signs(tuple(polynomial), strip, None)
    if len(active) > 1:
        return None
    stretched = strip.stretched(whole, active[0]) * (1 + z) ** (len(polynomial) - 1)
    field = Field([stretched, z])
    ratio = field.ratio(stretched)
    parts = coefficients(ratio.top, field.variables.index(z))
    found = [factored(field.expression(part) / field.expression(ratio.bottom)) for part in parts]
    return Signs((*found, *[sp.S.Zero] * (len(polynomial) - len(found))), strip, active[0])
