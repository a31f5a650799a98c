"""Whether the endemic branch leaves R0 = 1 backwards, by the centre manifold there.

With w and v the right and left null vectors of J, the branch is x ≈ −2·s·w/a, where s is the
eigenvalue that crosses 0 and a = v·f''(w, w). So it lies where R0 < 1 exactly when a > 0.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.algebra.ranges import factorisation
from symmosq.algebra.signs import positive
from symmosq.algebra.strips import Strip
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.stability.invasion import Shortening
from symmosq.analysis.stability.jacobian import evaluated
from symmosq.errors import Intractable
from symmosq.expressions.matrices import inverse, null_space, rows_of
from symmosq.expressions.polynomials import Field, Ratio
from symmosq.expressions.trees import (
    jacobian,
    mentions,
    size,
    substitute,
    substitution,
    symbols_of,
)
from symmosq.model.parts import PerState

MOST_STATES = 14
MOST_TERMS = 30


def backward(found: Found, naming: Naming) -> sp.Basic | None:
    """The condition, with R0 = 1 solved for a rate of transmission, so that it does not appear."""
    equilibrium, reduced = found.equilibrium, found.below.reduced
    generation = equilibrium.next_generation
    if (
        not generation
        or not generation.is_threshold
        or generation.measure in (None, 0)
        or equilibrium.free
    ):
        return None
    groups = [
        group for group in equilibrium.invasions if set(group.states) <= set(generation.states)
    ]
    if len(groups) != 1 or len(reduced) > MOST_STATES or not set(generation.states) <= set(reduced):
        return None
    entry = next(s for i, s in enumerate(generation.states) if any(generation.new[i, :]))
    if (expansion := _expansion(found, naming)) is None:
        return None
    strip = Strip(sp.Dummy(), naming.ranges)
    values = [naming.opened(value) for value in equilibrium.point.values() if value != 0]
    strip = strip.where_positive(values) or strip
    if expansion.never_rises(generation.states, strip):
        return sp.false
    if (bend := expansion.bend(generation.states, entry)) is None:
        return None
    held = symbols_of(
        naming.written_out(sp.Tuple(*equilibrium.point.values(), *generation.transitions))
    )
    for lever in sorted(symbols_of(generation.measure) - held, key=str):
        measure = naming.opened_for(lever, naming.short(generation.measure))
        if lever in sp.Mul.make_args(measure) and not mentions(measure / lever, [lever]):
            bend = substitute(naming.opened_for(lever, bend), {lever: lever / measure})
            break
    return _condition(bend, strip, naming)


def _condition(bend: sp.Expr, strip: Strip, naming: Naming) -> sp.Basic | None:
    """A short one is multiplied out, in case the lumped rates hide a cancellation."""
    test = positive(bend)
    with suppress(Intractable):
        if sum(len(factor.args) for factor, _ in factorisation(bend)[1]) <= MOST_TERMS:
            if factorisation(opened := naming.opened(bend))[0] == 0:
                return None
            return naming.written_out(strip.is_positive(opened))
        test = min(strip.is_positive(bend), test, key=size)
    naming.remember(long := naming.written_out(test), test)
    return long


@dataclass(frozen=True)
class _Expansion:
    """J, and the second derivatives of the infected rates along `directions`, in the names."""

    states: list[sp.Symbol]
    slopes: sp.Matrix
    directions: list[sp.Symbol]
    bends: PerState

    def bend(self, infected: tuple[sp.Symbol, ...], entry: sp.Symbol) -> sp.Expr | None:
        """a, with both vectors 1 at `entry`. R0 = 1 implies its row and its column."""
        rows = [self.states.index(state) for state in infected]
        right = _null_vector(self.slopes, self.states.index(entry))
        left = _null_vector(self.slopes.extract(rows, rows).T, infected.index(entry))
        if right is None or left is None:
            return None
        along = substitution(dict(zip(self.directions, right, strict=True)))
        return sp.Add(*(v * along(self.bends[s]) for v, s in zip(left, infected, strict=True)))

    def never_rises(self, infected: tuple[sp.Symbol, ...], strip: Strip) -> bool:
        """Both vectors are positive in the infected states, which may be all that it takes."""
        own = [self.states.index(state) for state in infected]
        others = [i for i in range(len(self.states)) if i not in own]
        free = sp.Matrix([self.directions[i] for i in own])
        try:
            follow = (
                -inverse(self.slopes.extract(others, others))
                * self.slopes.extract(others, own)
                * free
                if others
                else []
            )
            along = substitution(
                dict(zip((self.directions[i] for i in others), follow, strict=True))
            )
            inside = replace(strip, ranges=strip.ranges.with_positive(free))
            signs = [inside.sign(along(self.bends[state])) for state in infected]
        except (Intractable, ZeroDivisionError):
            return False
        return -1 in signs and set(signs) <= {0, -1}


def _expansion(found: Found, naming: Naming) -> _Expansion | None:
    reduced, generation = found.below.reduced, found.equilibrium.next_generation
    assert generation
    states, short = list(reduced), Shortening(found, naming)

    def at_rest(general: sp.Matrix) -> sp.Matrix | None:
        exact = evaluated(general, found.rest, found)
        return None if exact is None else short.matrix(exact, general)

    general = jacobian(reduced.values(), states)
    directions = sp.Matrix([sp.Dummy() for _ in states])
    slopes = at_rest(general)
    hessians = {
        s: at_rest(jacobian(general[states.index(s), :], states)) for s in generation.states
    }
    if slopes is None or None in hessians.values():
        return None
    bends = {state: (directions.T * hessian * directions)[0] for state, hessian in hessians.items()}
    return _Expansion(states, slopes, list(directions), bends)


def _null_vector(matrix: sp.Matrix, unit: int) -> list[sp.Expr] | None:
    field = Field(matrix)
    rows = [row for i, row in enumerate(rows_of(matrix, field)) if i != unit]
    basis: list[list[Ratio]] = null_space(rows, matrix.cols, field)
    if len(basis) != 1 or not basis[0][unit]:
        return None
    return [field.product(entry / basis[0][unit]) for entry in basis[0]]
