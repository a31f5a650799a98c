"""The roots of a polynomial in one unknown: as formulas up to degree 2, and else in balls."""

from dataclasses import dataclass

import flint
import sympy as sp
from flint import acb, acb_poly, fmpq, fmpq_poly

from symmosq.algebra.tidying import tidy
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import Field, Ratio, coefficients, factors
from symmosq.expressions.trees import size, symbols_of
from symmosq.expressions.values import PRECISION, Point, Undefined

MOST_NODES = 400  # in the coefficients of a quadratic whose roots are worth writing out


@dataclass(frozen=True)
class Root:
    """A value with no closed form: `symbol` stands for a root of a polynomial."""

    symbol: sp.Symbol
    coefficients: tuple[sp.Expr, ...]  # the constant term first

    @property
    def polynomial(self) -> sp.Expr:
        return sp.Add(*(c * self.symbol**n for n, c in enumerate(self.coefficients)))

    def real_values(self, at: Point) -> list[acb]:
        """Every real root at the given parameters, in rising order, each in a certified ball."""
        try:
            balls = [at.ball(coefficient) for coefficient in self.coefficients]
            with flint.ctx.workprec(PRECISION):
                if all(isinstance(ball, fmpq) for ball in balls):
                    found = [root for root, _ in fmpq_poly(balls).complex_roots()]
                else:
                    found = acb_poly([acb(ball) for ball in balls]).roots(tol=2.0**-200)
                real = [acb(root.real) for root in found if root.imag.contains(0)]
        except Undefined:
            return []
        except ValueError:  # a repeated root cannot be isolated
            raise Intractable from None
        return sorted(real, key=lambda root: float(root.real))


def polynomial_factors(value: sp.Expr, unknown: sp.Symbol) -> list[tuple[list[sp.Expr], int]]:
    """The factors of the numerator that hold `unknown`: coefficients, lowest first, and power."""
    field = Field([value, unknown])
    index = field.variables.index(unknown)
    if any(unknown in symbols_of(v) for v in field.variables if v != unknown):
        raise Intractable
    return [
        ([field.product(Ratio.of(c)) for c in coefficients(factor, index)], power)
        for factor, power in factors(field.ratio(value).top)[1]
        if factor.degrees()[index] > 0
    ]


def roots_of(
    value: sp.Expr, unknown: sp.Symbol, at: Point, *, quadratics: bool = True
) -> list[sp.Expr | Root]:
    """The distinct zeros of `value` in `unknown`."""
    found: list[sp.Expr | Root] = []
    for polynomial, _ in polynomial_factors(value, unknown):
        short = len(polynomial) == 2 or (quadratics and sum(map(size, polynomial)) <= MOST_NODES)
        closed = closed_roots(polynomial, at) if short else []
        found += closed or [
            Root(unknown, tuple(tidy(c, at) if size(c) < MOST_NODES / 4 else c for c in polynomial))
        ]
    return found


def closed_roots(polynomial: list[sp.Expr], at: Point) -> list[sp.Expr]:
    """The roots of a linear or a quadratic polynomial, and none for any other."""
    if len(polynomial) == 2:
        return [tidy(-polynomial[0] / polynomial[1], at)]
    if len(polynomial) != 3:
        return []
    c, b, a = polynomial
    middle, spread = tidy(-b / (2 * a), at), square_root((b**2 - 4 * a * c) / (4 * a**2), at)
    return [tidy(middle - spread, at), tidy(middle + spread, at)]


def square_root(value: sp.Expr, at: Point) -> sp.Expr:
    """One of the two square roots, with the squares drawn out. Which one is not promised."""
    constant, rest = tidy(value, at).as_coeff_Mul()
    if rest.is_Add:
        content, rest = rest.primitive()
        constant *= content
    powers = [part.as_base_exp() for part in sp.Mul.make_args(rest)]
    halves = [(base, n // 2, n % 2) if n.is_Integer else (base, 0, n) for base, n in powers]
    multiple, surd = sp.sqrt(abs(constant)).as_coeff_Mul()
    inside = sp.Mul(sp.sign(constant) * surd**2, *(base**odd for base, _, odd in halves))
    return sp.Mul(multiple, *(base**half for base, half, _ in halves), sp.Pow(inside, sp.S.Half))
