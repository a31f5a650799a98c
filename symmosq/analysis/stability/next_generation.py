"""The spectral radius of the next-generation matrix K = F·V⁻¹, for any group of absent states.

F holds what is new and V all other changes, each linearised where the group is absent. If F ≥ 0
and V is a non-singular M-matrix, the group's block F − V is stable exactly when the radius is
below 1. For a map, V is I − T, and the same holds if the transitions T are ≥ 0 too.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from graphlib import CycleError, TopologicalSorter

import numpy as np
import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.algebra.ranges import Ranges
from symmosq.algebra.roots import polynomial_factors, square_root
from symmosq.algebra.signs import always, not_negative, positive
from symmosq.algebra.tidying import tidy
from symmosq.analysis.arguments import NextGeneration, Step
from symmosq.errors import Intractable
from symmosq.expressions.matrices import characteristic_coefficients, determinant, inverse, rows_of
from symmosq.expressions.polynomials import Field, factored, is_zero
from symmosq.expressions.trees import mentions, size, special_parts, substitute
from symmosq.expressions.values import Point
from symmosq.model.parts import PerState

WORTH_A_NAME = 25  # nodes, in a trace or a determinant


@dataclass(frozen=True)
class Linearised:
    """F and V for some `states`, on `ranges` where `given` holds. They may use `aliases`."""

    states: tuple[sp.Symbol, ...]
    gains: sp.Matrix
    losses: sp.Matrix
    ranges: Ranges
    given: sp.Basic
    aliases: PerState
    discrete: bool

    def part(self, indices: list[int]) -> "Linearised":
        gains, losses = (each.extract(indices, indices) for each in (self.gains, self.losses))
        return replace(
            self, states=tuple(self.states[i] for i in indices), gains=gains, losses=losses
        )

    def is_threshold(self) -> bool:
        gains, losses, n = self.gains, self.losses, len(self.states)
        field = Field(losses)
        rows = rows_of(losses, field)
        minors = (determinant([row[:k] for row in rows[:k]], field) for k in range(1, n + 1))
        moves = [-losses[i, j] for i in range(n) for j in range(n) if i != j]
        moves += [1 - losses[i, i] for i in range(n) if self.discrete]
        claims = {not_negative(factored(entry)) for entry in (*gains, *moves)}
        claims |= {positive(field.product(minor)) for minor in minors}
        return all(
            always(claim, self.ranges)
            or always(substitute(claim, self.aliases), self.ranges, self.given)
            for claim in claims
        )

    def radius_at(self, at: Point) -> sp.Expr | None:
        new, other = at.reals(self.gains), at.reals(self.losses)
        if not np.isfinite([new, other]).all() or np.linalg.matrix_rank(other) < len(other):
            return None
        return sp.Float(np.abs(np.linalg.eigvals(new @ np.linalg.inv(other))).max())


def next_generation(
    exact: Linearised,
    gains: sp.Matrix,
    losses: sp.Matrix,
    naming: Naming,
    label: Callable[[sp.Expr], sp.Expr],
) -> NextGeneration:
    """`gains` and `losses` are those of `exact`, short. `label` may give the number a name.

    It raises ZeroDivisionError if somebody never leaves.
    """
    at = naming.ranges.here.extended(exact.ranges.here.values)
    measure, alternates = _radius(gains, losses, naming, at)
    number = cycle = None
    steps: tuple[Step, ...] = ()
    if measure is not None:
        steps = _steps(exact.states, gains, losses, measure, naming)
        is_nested = bool(special_parts(naming.written_out(sp.Tuple(*gains, *losses))))
        long = naming.written_out(measure)
        if not (is_nested or (special_parts(long) and mentions(measure, naming.meanings))):
            long = tidy(long, exact.ranges.here)
        number, cycle = (sp.sqrt(long), long) if alternates else (long, None)
        measure = naming.short(measure)
        short = label(sp.sqrt(measure) if alternates else measure)
        naming.remember(number, short)
        naming.remember(long, short**2 if alternates else short)
    found = NextGeneration(exact.states, gains, losses, number, cycle, exact.is_threshold(), steps)
    if measure is not None and not measure.is_number:
        simplest = short if short.is_Symbol else measure
        naming.remember(found.below_one, sp.Lt(simplest, 1, evaluate=False))
        naming.remember(found.above_one, sp.Gt(simplest, 1, evaluate=False))
    return found


def is_meaningful(generation: NextGeneration, at: Point) -> bool:
    """Whether the number counts anything: if it is not proved to, then at least `at` one point."""
    if generation.is_threshold:
        return True
    new, other = at.reals(generation.new), at.reals(generation.transitions)
    if not np.isfinite([new, other]).all():
        return False
    moves = np.diag(np.diag(other)) - other
    return bool(min(new.min(), moves.min()) >= 0 and np.linalg.eigvals(other).real.min() > 0)


def with_exits_named(losses: sp.Matrix, states: Sequence[sp.Symbol], naming: Naming) -> sp.Matrix:
    """The rates that leave a state are lumped: k₁ = γ + μ."""
    lumped = losses.as_mutable()
    for i, state in enumerate(states):
        if losses[i, i].atoms(sp.Add) and _is_constant(losses[i, i], naming):
            lumped[i, i] = naming.name(
                losses[i, i],
                "k_#",
                ("the rate of leaving ", state),
                rewrites=not mentions(losses[i, i], naming.local),
            )
    return lumped.as_immutable()


def sides(generation: NextGeneration) -> list[list[int]] | None:
    """The two groups of infected states that infect only each other, if there are two."""
    gains, losses, indices = generation.new, generation.transitions, range(len(generation.states))
    side = {0: 0}
    for _ in indices:
        for i, j in [(i, j) for i in indices for j in indices if j in side]:
            for linked, wanted in ((losses, side[j]), (gains, 1 - side[j])):
                is_linked = linked[i, j] != 0 or linked[j, i] != 0
                if is_linked and side.setdefault(i, wanted) != wanted:
                    return None
    groups = [[i for i in indices if side.get(i) == wanted] for wanted in (0, 1)]
    return groups if all(groups) and len(side) == len(indices) else None


def _is_constant(value: sp.Expr, naming: Naming) -> bool:
    """A name cannot depend on the place along a curve of equilibria."""
    return bool(value.free_symbols <= naming.ranges.here.values.keys())


def _radius(
    gains: sp.Matrix, losses: sp.Matrix, naming: Naming, at: Point
) -> tuple[sp.Expr | None, bool]:
    """The radius, or its square if generations alternate; and whether they do."""
    entry = [i for i in range(gains.rows) if any(gains[i, :])]
    if not entry:
        return sp.S.Zero, False
    try:
        matrix, z = (gains * inverse(losses)).extract(entry, entry), sp.Dummy("z")
        field = Field([*matrix, z])
        powers = characteristic_coefficients(rows_of(matrix, field), field)
        alternates = not any(powers[1::2])  # then it is a polynomial in z²
        kept = reversed(powers[::2] if alternates else powers)
        polynomial = sp.Add(*(field.product(c) * z**n for n, c in enumerate(kept)))
        found = polynomial_factors(polynomial, z)
        candidates = [_leading_root(factor, naming, at) for factor, _ in found if factor[0] != 0]
    except Intractable:
        return None, False
    if len(leading := [root for root in candidates if root is not None]) < len(candidates):
        return None, False
    for root in list(leading):
        others = (other for other in leading if other != root)
        if any(naming.ranges.evident_sign(naming.opened(other - root)) == 1 for other in others):
            leading.remove(root)
    radius = sp.Max(*leading, evaluate=False) if len(leading) > 1 else (leading or [sp.S.Zero])[0]
    return radius, alternates


def _leading_root(polynomial: list[sp.Expr], naming: Naming, at: Point) -> sp.Expr | None:
    """The largest root, for a factor of the characteristic polynomial of a matrix that is ≥ 0."""
    constant, *middle = (tidy(-c / polynomial[-1], at) for c in polynomial[:-1])
    if not any(middle):
        return constant ** sp.Rational(1, len(middle) + 1)
    if len(middle) > 1:
        return None

    def named(value: sp.Expr, hint: str, about: str) -> sp.Expr:
        if size(value) < WORTH_A_NAME or not _is_constant(value, naming):
            return naming.known(value) or value
        return naming.name(naming.short(value), hint, (f"the {about} of a next-generation matrix",))

    trace, product = named(middle[0], "T", "trace"), named(-constant, "D", "determinant")
    if trace.is_Symbol or product.is_Symbol:
        return (trace + sp.sqrt(trace**2 - 4 * product)) / 2
    spread = square_root(trace**2 - 4 * product, at)
    if sp.Mul.make_args(spread.as_coeff_Mul()[1])[1:]:  # a factor drawn out might be negative
        spread = sp.sqrt(trace**2 - 4 * product)
    return (trace + spread) / 2


def _steps(
    states: Sequence[sp.Symbol],
    gains: sp.Matrix,
    losses: sp.Matrix,
    measure: sp.Expr,
    naming: Naming,
) -> tuple[Step, ...]:
    """The cycle, cut at each state that every way round passes through.

    One in state j sends gain/exit to state i, and a step sums that over the ways between two cuts.
    """
    indices = range(len(states))
    sent = {
        (j, i): (gains[i, j] - int(i != j) * losses[i, j]) / losses[j, j]
        for i in indices
        for j in indices
    }
    onward = {j: [i for i in indices if sent[j, i] != 0] for j in indices}
    cuts = [k for k in indices if not _has_cycle({j: onward[j] for j in indices if j != k})]
    if not cuts or not _has_cycle(onward):
        return ()

    @cache
    def reaching(j: int) -> dict[int, tuple[sp.Expr, bool]]:
        """How many get to each next cut, and whether any of them are new."""
        found: dict[int, tuple[sp.Expr, bool]] = {}
        for i in onward[j]:
            for cut, (share, is_new) in (
                {i: (sp.S.One, False)} if i in cuts else reaching(i)
            ).items():
                before, was_new = found.get(cut, (sp.S.Zero, False))
                found[cut] = before + sent[j, i] * share, was_new or is_new or gains[i, j] != 0
        return found

    steps, source = list[Step](), next((k for k in cuts if any(gains[k, :])), cuts[0])
    for _ in cuts:
        ((target, (value, is_birth)),) = reaching(source).items()
        steps.append(Step(states[source], states[target], naming.short(factored(value)), is_birth))
        source = target
    whole = sp.Mul(*(step.value for step in steps))
    return tuple(steps) if is_zero(naming.opened(whole - measure)) else ()


def _has_cycle(onward: dict[int, list[int]]) -> bool:
    try:
        TopologicalSorter(onward).prepare()
    except CycleError:
        return True
    return False
