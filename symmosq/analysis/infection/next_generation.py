"""R0 as the spectral radius of the next-generation matrix K = F·V⁻¹.

F holds the new infections and V all other changes, each linearised at a disease-free state. If
F ≥ 0 and V is a non-singular M-matrix, the infected block F − V is stable exactly when R0 < 1.
For a map, V is I − T, and the same holds if the transitions T are ≥ 0 too.
"""

import math

import numpy as np
import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.algebra.roots import polynomial_factors, square_root
from symmosq.algebra.signs import always, not_negative, positive
from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.results import NextGeneration
from symmosq.analysis.stability.jacobian import evaluated
from symmosq.errors import Intractable
from symmosq.expressions.matrices import characteristic_coefficients, determinant, inverse, rows_of
from symmosq.expressions.polynomials import Field, factored
from symmosq.expressions.trees import (
    jacobian,
    mentions,
    substitute,
    substitution,
)
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.model.parts import TIME, PerState


def with_r0(found: Found, new: PerState, model: Model) -> Found:
    below, at = found.below, found.equilibrium.here
    states = tuple(state for state in new if state not in below.absent)
    inflow = [below.abbreviated(new[state]) for state in states]
    general = jacobian(inflow, states), jacobian([below.equations[s] for s in states], states)
    gains, whole = (evaluated(matrix, found.rest, found) for matrix in general)
    if gains is None or whole is None or mentions(sp.Tuple(*whole), [TIME, *model.axes]):
        return found
    gains, losses = (m.applyfunc(lambda e: tidy(e, at)) for m in (gains, gains - whole))
    try:
        r0, cycle, measure = _spectral_radius(gains, losses, found.ranges, at)
    except ZeroDivisionError:  # somebody stays infectious for ever
        return found
    is_threshold = _is_threshold(gains, losses, found, discrete=model.discrete)
    if not is_threshold and not any(gains):  # the new infections have been taken for transitions
        return found
    if not is_threshold and r0 is not None and not _is_the_radius(r0, gains, losses, found):
        r0 = cycle = measure = None
    generation = NextGeneration(
        states,
        gains,
        losses,
        below.aliases,
        r0,
        cycle,
        None if measure is None else sp.Lt(measure, 1, evaluate=bool(measure.is_number)),
        is_threshold,
    )
    meant = substitution(below.aliases)
    r0, cycle = (None if v is None else _unabbreviated(meant(v), found) for v in (r0, cycle))
    if r0 is None:
        r0 = _numerical_radius(gains, losses, at)
    elif cycle is not None:
        r0 = sp.sqrt(cycle)
    return found.with_results(next_generation=generation, r0=r0, r0_cycle=cycle)


def sides(generation: NextGeneration) -> list[list[int]] | None:
    """The two groups of infected states that infect only each other, if there are two."""
    gains, losses, indices = generation.new, generation.transitions, range(len(generation.states))
    side = {0: 0}
    for _ in indices:
        for i in indices:
            for j in [j for j in indices if j in side]:
                for linked, wanted in ((losses, side[j]), (gains, 1 - side[j])):
                    if (linked[i, j] != 0 or linked[j, i] != 0) and side.setdefault(
                        i, wanted
                    ) != wanted:
                        return None
    groups = [[i for i in indices if side.get(i) == wanted] for wanted in (0, 1)]
    return groups if all(groups) and len(side) == len(indices) else None


def _unabbreviated(value: sp.Expr, found: Found) -> sp.Expr:
    return value if found.equilibrium.roots else tidy(value, found.equilibrium.here)


def _spectral_radius(
    gains: sp.Matrix, losses: sp.Matrix, ranges: Ranges, at: Point
) -> tuple[sp.Expr | None, sp.Expr | None, sp.Expr | None]:
    """R0, its square if infection alternates, and the simplest power of it. None if not closed."""
    entry = [i for i in range(gains.rows) if any(gains[i, :])]
    if not entry:
        return sp.S.Zero, None, sp.S.Zero
    try:
        matrix, z = (gains * inverse(losses)).extract(entry, entry), sp.Dummy("z")
        field = Field([*matrix, z])
        powers = characteristic_coefficients(rows_of(matrix, field), field)
        polynomial = sp.Add(*(field.product(c) * z**n for n, c in enumerate(reversed(powers))))
        alternates = not any(powers[1::2])
        if alternates:  # a polynomial in z², whose leading root is R0²
            polynomial = sp.Add(
                *(field.product(c) * z**n for n, c in enumerate(reversed(powers[::2])))
            )
        leading = [_leading_root(f, at) for f, _ in polynomial_factors(polynomial, z) if f[0] != 0]
    except Intractable:
        return None, None, None
    if None in leading:
        return None, None, None
    radius = sp.Max(*leading, evaluate=False) if len(leading) > 1 else (leading or [sp.S.Zero])[0]
    return (sp.sqrt(radius), radius, radius) if alternates else (radius, None, radius)


def _leading_root(polynomial: list[sp.Expr], at: Point) -> sp.Expr | None:
    """The largest root, for a factor of the characteristic polynomial of a matrix that is ≥ 0."""
    constant, *middle = (tidy(-c / polynomial[-1], at) for c in polynomial[:-1])
    if not any(middle):
        return constant ** sp.Rational(1, len(middle) + 1)
    if len(middle) > 1:
        return None
    spread = square_root(middle[0] ** 2 + 4 * constant, at)
    if sp.Mul.make_args(spread.as_coeff_Mul()[1])[1:]:  # a factor drawn out might be negative
        spread = sp.sqrt(middle[0] ** 2 + 4 * constant)
    return (middle[0] + spread) / 2


def _numerical_radius(gains: sp.Matrix, losses: sp.Matrix, at: Point) -> sp.Expr | None:
    new, other = (
        np.array([[at.real(e) for e in row] for row in m.tolist()], float) for m in (gains, losses)
    )
    if not np.isfinite([new, other]).all() or np.linalg.matrix_rank(other) < len(other):
        return None
    return sp.Float(np.abs(np.linalg.eigvals(new @ np.linalg.inv(other))).max())


def _is_the_radius(r0: sp.Expr, gains: sp.Matrix, losses: sp.Matrix, found: Found) -> bool:
    """If K may have negative entries, its largest root need not be the largest in modulus."""
    at = found.equilibrium.here
    radius = _numerical_radius(gains, losses, at) if found.equilibrium.exists_now else None
    return radius is None or math.isclose(at.real(r0) or 0, radius, rel_tol=1e-6)


def _is_threshold(gains: sp.Matrix, losses: sp.Matrix, found: Found, *, discrete: bool) -> bool:
    n, field = losses.rows, Field(losses)
    rows = rows_of(losses, field)
    minors = [field.product(determinant([r[:k] for r in rows[:k]], field)) for k in range(1, n + 1)]
    flows = [-losses[i, j] for i in range(n) for j in range(n) if i != j]
    flows += [1 - losses[i, i] for i in range(n) if discrete]
    claims = {*(not_negative(factored(e)) for e in (*gains, *flows)), *map(positive, minors)}
    meant = found.below.aliases
    return all(
        always(claim, found.ranges) or always(substitute(claim, meant), found.ranges, found.given)
        for claim in claims
    )
