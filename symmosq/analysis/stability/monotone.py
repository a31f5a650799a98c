"""Cooperative, sublinear systems have at most one positive equilibrium, and it attracts.

If no state lowers another's rate, orbits keep their order. If also f(λx) > λ·f(x) for λ < 1, the
multiples of an equilibrium squeeze every positive orbit onto it.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.expressions.matrices import diagonal_blocks
from symmosq.expressions.polynomials import factored
from symmosq.expressions.trees import (
    derivative,
    jacobian,
    mentions,
    special_parts,
    substitute,
    substitution,
)
from symmosq.model.model import Model
from symmosq.model.parts import PerState

MOST_STATES = 12


@dataclass(frozen=True)
class Monotone:
    """The system is cooperative, irreducible and sublinear below these `ceilings`."""

    states: tuple[sp.Symbol, ...]
    ceilings: PerState

    @property
    def is_bounded(self) -> bool:
        return len(self.ceilings) == len(self.states)


def monotone(model: Model, ranges: Ranges) -> Monotone | None:
    put = substitution(model.eliminated)
    rates = {s: put(rate) for s, rate in model.change.items() if s not in model.eliminated}
    states = tuple(rates)
    is_rational = not any(
        mentions(part, states) for part in special_parts(sp.Tuple(*rates.values()))
    )
    if model.discrete or model.varies or not is_rational or not 0 < len(states) <= MOST_STATES:
        return None
    inside = ranges.with_positive(states)
    ceilings = dict(_ceilings(rates, list(model.eliminated.values()), inside))
    boxed = substitution({state: top * state / (1 + state) for state, top in ceilings.items()})

    def sign(value: sp.Expr) -> int | None:
        return inside.evident_sign(boxed(value))

    slopes = jacobian(rates.values(), states)
    others = [slopes[i, j] for i in range(len(states)) for j in range(len(states)) if i != j]
    if any(sign(slope) not in (0, 1) for slope in others):
        return None
    excess = {
        sign(rate - (slopes[i, :] @ sp.Matrix(states))[0]) for i, rate in enumerate(rates.values())
    }
    is_connected = len(diagonal_blocks(slopes.applyfunc(factored))) == 1
    rests = all(sign(rest) == 1 for rest in model.eliminated.values())
    return (
        Monotone(states, ceilings)
        if 1 in excess and excess <= {0, 1} and is_connected and rests
        else None
    )


def _ceilings(
    rates: PerState, rests: list[sp.Expr], inside: Ranges
) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
    """A bracket such as 1 − x/K gives a ceiling, if x falls at K and above it."""
    for state, rate in rates.items():
        for bracket in sorted({*rate.atoms(sp.Add), *rests}, key=sp.default_sort_key):
            slope = derivative(bracket, state)
            if slope == 0 or mentions(top := factored(state - bracket / slope), rates):
                continue
            places = (top, top * (1 + state))
            falls = (inside.evident_sign(substitute(rate, {state: at})) == -1 for at in places)
            if inside.evident_sign(top) == 1 and all(falls):
                yield state, top
                break
