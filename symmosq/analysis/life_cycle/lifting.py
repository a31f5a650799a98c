"""From the results of the collapsed model to those of the whole life cycle."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.elasticities import scaled_jacobian
from symmosq.algebra.signs import positive
from symmosq.algebra.spectrum import LARGEST_BLOCK, UNKNOWN, Spectrum, kind_of, spectrum
from symmosq.analysis.life_cycle.collapse import lifted_point
from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.analysis.stability.hurwitz import follows_from_determinant
from symmosq.analysis.stability.jacobian import REASONS, free_equations
from symmosq.errors import Intractable
from symmosq.expressions.linearisation import jacobian_at
from symmosq.expressions.matrices import diagonal_blocks
from symmosq.expressions.named import ByName
from symmosq.expressions.polynomials import factored, factored_if_short
from symmosq.expressions.switches import switches_in
from symmosq.expressions.trees import is_approximate, size, special_parts, substitution
from symmosq.model.model import Model
from symmosq.model.parts import PerState
from symmosq.processes.budget import Budget

MOST_NODES = 3_000  # in a condition for stability
GROWS = "The Jacobian is not defined where nobody is left, but a few wild mosquitoes multiply."


def lifted(analysis: Analysis, budget: Budget) -> Analysis:
    """The points in all the states, and stability from the whole Jacobian."""
    small = analysis.model
    model, equilibria = small.rebuild(small.source), {}
    for name, each in analysis.equilibria.items():
        whole = replace(
            each,
            point=ByName(lifted_point(model, each.point)),
            wholes=each.point,
            stable=None,
            stable_now=None if each.exists_now else each.exists_now,
            kind=None,
            argument="",
            reasons=(),
            jacobian=None,
            eigenvalues=(),
        )
        step = partial(_with_stability, whole, model, analysis)
        equilibria[name] = budget.attempt(f"stability at {name}", step, share=0.2) or whole
    return replace(analysis, model=model, collapsed=small, equilibria=equilibria)


def _with_stability(equilibrium: Equilibrium, model: Model, analysis: Analysis) -> Equilibrium:
    offspring, here = analysis.offspring, equilibrium.here
    is_empty = not any(equilibrium.point[state] for state in model.mosquito_states)
    grows = offspring and offspring.is_threshold and here.holds(offspring.above_one)
    if is_empty and grows and equilibrium.exists_now:
        return replace(equilibrium, kind="unstable", stable_now=False, argument=GROWS)
    whole = UNKNOWN
    # At a switch there may be a kink, which is looked for in floating point.
    if not (equilibrium.numerical or switches_in(model.change.values())):
        with suppress(ZeroDivisionError):
            whole = _spectrum(equilibrium, model)
    equilibrium = replace(equilibrium, stable=_condition(equilibrium, whole.stable, model))
    if not equilibrium.exists_now:
        return equilibrium
    if not whole.eigenvalues or sp.nan in whole.eigenvalues:
        return replace(equilibrium, kind="unknown", argument=REASONS["unknown"])
    kind = kind_of(whole.eigenvalues, here, discrete=False, dimension=len(equilibrium.free))
    kind = "non-hyperbolic" if kind.startswith("stable") and not whole.stable_now else kind
    return replace(
        equilibrium,
        kind=kind,
        stable_now=whole.stable_now,
        argument=REASONS.get(kind, ""),
        eigenvalues=whole.eigenvalues,
    )


def _condition(equilibrium: Equilibrium, stable: sp.Basic | None, model: Model) -> sp.Basic | None:
    if stable == sp.false:
        return stable
    if stable is None or equilibrium.exists is None or size(stable) > MOST_NODES:
        return None
    both = equilibrium.exists & stable
    return both if equilibrium.free else shorten(both, model.ranges)


def _spectrum(equilibrium: Equilibrium, model: Model) -> Spectrum:
    """Block by block, in the states that are present. Only then are their values put in."""
    rates, put = _on_one_side(free_equations(model), equilibrium), substitution(equilibrium.point)
    absent = {state: value for state, value in equilibrium.point.items() if value == 0}
    matrix = jacobian_at(rates.values(), list(rates), absent).applyfunc(factored_if_short)
    at, whole = equilibrium.here.extended(equilibrium.point), Spectrum()
    for indices in diagonal_blocks(matrix):
        states = [list(rates)[i] for i in indices]
        own = Spectrum(stable=None)
        if equilibrium.exists_now or len(states) <= LARGEST_BLOCK:
            own = spectrum(matrix.extract(indices, indices), at)
        if absent.keys() >= set(states):
            stable = _resists(states, equilibrium, model)
        else:
            stable = _persists(states, own, rates, absent, model)
        stable = own.stable if stable is None else stable
        values = (value if is_approximate(value) else put(value) for value in own.eigenvalues)
        closed = None if stable is None or equilibrium.roots else put(_doubtful(stable, model))
        now = own.stable_now if own.stable_now is not None or closed is None else at.holds(closed)
        whole &= Spectrum(tuple(values), closed, now)
    return whole


def _on_one_side(rates: PerState, equilibrium: Equilibrium) -> PerState:
    """0ⁿ is 0 all around a point with n > 0. At n = 0 the rates have no slope."""
    put = substitution({state: value for state, value in equilibrium.point.items() if value == 0})
    powers = [p for p in special_parts(sp.Tuple(*rates.values())) if p.is_Pow and p.base == 0]
    if any(put(power.exp) == 0 for power in powers):
        raise ZeroDivisionError
    return {state: rate.xreplace(dict.fromkeys(powers, 0)) for state, rate in rates.items()}


def _resists(
    states: Sequence[sp.Symbol], equilibrium: Equilibrium, model: Model
) -> sp.Basic | None:
    """A cycle of absent states dies out exactly when its next-generation number is below 1.

    That number is the same with the steps as without them.
    """
    kinds = {(model.compartments.whole(s), model.compartments[s].infection) for s in states}
    names = {
        sp.Symbol(f"{whole}_{infection}") if infection else whole for whole, infection in kinds
    }
    entered = {whole for whole, infection in kinds if infection in ("", "s")}
    for group in equilibrium.invasions if len(states) > 1 else ():
        if group.is_threshold and not (names | entered).isdisjoint(group.states):
            return group.below_one
    return None


def _persists(
    states: Sequence[sp.Symbol], own: Spectrum, rates: PerState, absent: PerState, model: Model
) -> sp.Basic | None:
    """det(−J) > 0, where the rest of Routh–Hurwitz follows from that."""
    if not own.factors:
        return None
    on_face = substitution(absent, empty=True)
    others = model.ranges.with_positive(set(rates) - set(states))
    with suppress(Intractable, ZeroDivisionError):
        matrix, ranges = scaled_jacobian({state: on_face(rates[state]) for state in states}, others)
        if follows_from_determinant(matrix.applyfunc(factored), ranges):
            return positive(sp.Mul(*(factor[0] for factor in own.factors)))
    return None


def _doubtful(condition: sp.Basic, model: Model) -> sp.Basic:
    """Without the parts that hold wherever the states are positive."""
    inside = model.ranges.with_positive(model.states)
    parts = sp.And.make_args(condition)
    return sp.And(
        *(p for p in parts if not (p.func is sp.Gt and inside.evident_sign(p.lhs - p.rhs) == 1))
    )
