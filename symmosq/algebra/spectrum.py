"""The eigenvalues of a Jacobian, and the condition for all of them to be stable.

Stable means a negative real part or, with discrete generations, a modulus below 1.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from math import comb
from operator import add
from typing import Any

import flint
import sympy as sp
from flint import acb, acb_mat, fmpq, fmpq_mat

from symmosq.algebra.roots import closed_roots, polynomial_factors
from symmosq.algebra.signs import positive
from symmosq.algebra.tidying import tidy
from symmosq.errors import Intractable
from symmosq.expressions.eigenvalues import of_balls
from symmosq.expressions.matrices import (
    characteristic_coefficients,
    diagonal_blocks,
    null_space,
    rows_of,
)
from symmosq.expressions.polynomials import Field, Ratio, factors
from symmosq.expressions.trees import is_approximate
from symmosq.expressions.values import PRECISION, Point, Undefined, sign_of

LARGEST_BLOCK = 6
MOST_TERMS = 600  # in a characteristic polynomial, or in one of Routh's conditions


@dataclass(frozen=True)
class Spectrum:
    """`factors` are those of the characteristic polynomial, lowest power first, where known."""

    eigenvalues: tuple[sp.Expr, ...] = ()
    stable: sp.Basic | None = sp.true
    stable_now: bool | None = True
    factors: tuple[tuple[sp.Expr, ...], ...] = ()

    def __and__(self, other: "Spectrum") -> "Spectrum":
        conditions, truths = (self.stable, other.stable), {self.stable_now, other.stable_now}
        unknown = None in conditions and sp.false not in conditions
        return Spectrum(
            self.eigenvalues + other.eigenvalues,
            None if unknown else sp.And(*(each for each in conditions if each is not None)),
            False if False in truths else None if None in truths else True,
            self.factors + other.factors,
        )


UNKNOWN = Spectrum(stable=None, stable_now=None)


def spectrum(
    matrix: sp.Matrix, at: Point, *, discrete: bool = False, exact: bool = True
) -> Spectrum:
    """Block by block. One that is too large for algebra is decided `at` the point, in balls."""
    whole = Spectrum()
    for indices in sorted(diagonal_blocks(matrix)):
        block = matrix.extract(indices, indices)
        try:
            if not exact or len(indices) > LARGEST_BLOCK:
                raise Intractable
            whole &= _exact(block, at, discrete)
        except Intractable:
            whole &= _certified(block, at, discrete)
    return whole


def eigenvectors(
    matrix: sp.Matrix, eigenvalues: Sequence[sp.Expr], at: Point
) -> Iterator[tuple[sp.Expr, sp.Matrix]]:
    """A basis of each eigenspace, scaled to have no denominators."""
    for eigenvalue in dict.fromkeys(eigenvalues):
        shifted = matrix - eigenvalue * sp.eye(matrix.rows)
        field = Field(shifted)
        for vector in null_space(rows_of(shifted, field), matrix.rows, field):
            for i in range(len(vector)):
                vector = [field.lowered(entry * Ratio.of(vector[i].bottom)) for entry in vector]
            yield (
                eigenvalue,
                sp.ImmutableMatrix([tidy(field.product(entry), at) for entry in vector]),
            )


def routh_column(polynomial: Sequence[Any]) -> Iterator[Any]:
    """Every root has a negative real part exactly when all of these are positive.

    The coefficients come highest power first, in any field. It ends early at a zero.
    """
    upper, lower = list(polynomial[0::2]), list(polynomial[1::2])
    yield upper[0]
    while lower:
        yield lower[0]
        if lower[0] == lower[0] - lower[0]:
            return
        quotient = upper[0] / lower[0]
        paired = [a - quotient * b for a, b in zip(upper[1:], lower[1:], strict=False)]
        upper, lower = lower, paired + upper[len(lower) :]


def _unit_disc_to_half_plane(polynomial: Sequence[Any], whole: Any) -> list[Any]:
    """(1 − w)ⁿ·p((1 + w)/(1 − w)), signed to lead with a positive coefficient if p is stable."""
    n = len(polynomial) - 1

    def weight(k: int, power: int) -> int:  # of w^power in (1 + w)^(n − k)·(1 − w)^k
        return int(sum((-1) ** j * comb(k, j) * comb(n - k, power - j) for j in range(power + 1)))

    return [
        reduce(add, (whole(weight(k, power)) * c for k, c in enumerate(polynomial)))
        for power in range(n, -1, -1)
    ]


def _exact(block: sp.Matrix, at: Point, discrete: bool) -> Spectrum:
    z = sp.Dummy("z")
    field = Field([*block, z])
    rows = rows_of(block, field)
    if block.rows > 1 and sum(len(e.top) + len(e.bottom) for row in rows for e in row) > MOST_TERMS:
        raise Intractable
    powers = characteristic_coefficients(rows, field)
    top = reduce(lambda total, c: total * field.ratio(z) + c, powers).top
    if sum(len(factor) for factor, _ in factors(top)[1]) > MOST_TERMS / (1 + 3 * len(field.roots)):
        raise Intractable
    whole = Spectrum()
    for polynomial, power in polynomial_factors(field.product(Ratio.of(top)), z):
        monic = [c / polynomial[-1] for c in polynomial]
        roots = closed_roots(polynomial, at) or _numerical_roots(monic, at, discrete)
        stable = sp.And(*map(positive, routh_entries(monic[::-1], discrete=discrete)))
        whole &= Spectrum(tuple(roots) * power, stable, at.holds(stable), (tuple(monic),))
    return whole


def routh_entries(monic: Sequence[sp.Expr], *, discrete: bool) -> list[sp.Expr]:
    """Routh's column for a polynomial, highest power first."""
    field = Field(monic)
    ratios = [field.ratio(c) for c in monic]
    if discrete:
        ratios = _unit_disc_to_half_plane(ratios, lambda n: field.ratio(sp.Integer(n)))
    column = [field.lowered(entry) for entry in routh_column(ratios)]
    if any(len(entry.top) > MOST_TERMS for entry in column):
        raise Intractable
    return [field.product(entry) for entry in column]


def _numerical_roots(monic: Sequence[sp.Expr], at: Point, discrete: bool) -> list[sp.Expr]:
    """The eigenvalues of the companion matrix."""
    n = len(monic) - 1
    try:
        first = [at.ball(-c) for c in reversed(monic[:-1])]
    except Undefined:
        return [sp.nan] * n
    shift = [[fmpq(int(i == j)) for j in range(n)] for i in range(n - 1)]
    return floats(of_balls([first, *shift], discrete=discrete))


def _certified(block: sp.Matrix, at: Point, discrete: bool) -> Spectrum:
    try:
        entries = [[at.ball(entry) for entry in row] for row in block.tolist()]
    except Undefined:
        return Spectrum((sp.nan,) * block.rows, None, None)
    rational = all(isinstance(entry, fmpq) for row in entries for entry in row)
    with flint.ctx.workprec(PRECISION):
        powers = (fmpq_mat if rational else acb_mat)(entries).charpoly().coeffs()[::-1]
        if discrete:
            powers = _unit_disc_to_half_plane(powers, fmpq if rational else acb)
        signs = [sign_of(entry) for entry in routh_column(powers)]
    decisive = next((sign for sign in signs if sign != 1), 1)
    stable_now = None if decisive is None else decisive == 1
    is_general = stable_now is not None and not (block.free_symbols or block.has(sp.Float))
    eigenvalues = tuple(floats(of_balls(entries, discrete=discrete)))
    return Spectrum(eigenvalues, sp.S(stable_now) if is_general else None, stable_now)


def floats(numbers: Any) -> list[sp.Expr]:
    """Eigenvalues that have no closed form, the least stable first."""
    ordered = sorted(map(complex, numbers), key=lambda z: (-z.real, -z.imag))
    return [
        sp.Float(z.real) + sp.I * sp.Float(z.imag) if z.imag else sp.Float(z.real) for z in ordered
    ]


def side_of(eigenvalue: sp.Expr, at: Point, *, discrete: bool) -> int | None:
    """1 past the border of stability, −1 within it, and 0 if it may be on it."""
    try:
        ball = at.ball(eigenvalue)
    except Undefined:
        return None
    with flint.ctx.workprec(PRECISION):
        margin = abs(acb(ball)) - 1 if discrete else acb(ball).real
    if discrete and is_approximate(eigenvalue) and abs(margin) < 1e-15:  # no float is nearer
        return 0
    return 1 if margin > 0 else -1 if margin < 0 else 0


def kind_of(
    eigenvalues: Sequence[sp.Expr], at: Point, *, discrete: bool, dimension: int = 0
) -> str:
    """What the eigenvalues make of a point that lies on a set of equilibria of this dimension."""
    sides = [side_of(value, at, discrete=discrete) for value in eigenvalues]
    growing, decaying = sides.count(1), sides.count(-1)
    shape = "focus" if any(isinstance(at.number(z), complex) for z in eigenvalues) else "node"
    if growing:
        return (
            "saddle" if decaying else f"unstable {shape}" if growing == len(sides) else "unstable"
        )
    if decaying == len(sides):
        return f"stable {shape}"
    return "neutral" if len(sides) - decaying == dimension else "non-hyperbolic"
