"""[totals]: linear totals that hold for all time, declared and proved, or found."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import sympy as sp

from symmosq.errors import Intractable, ModelError, located, shortened
from symmosq.expressions.matrices import vanishing_combinations
from symmosq.expressions.polynomials import factored, is_zero
from symmosq.expressions.text import text
from symmosq.expressions.trees import derivative, mentions, substitute, symbols_of
from symmosq.model.dynamics import Dynamics
from symmosq.model.model import Model
from symmosq.model.parts import PerState, Release, Total, combination, solved_for_last
from symmosq.model.reading import tables
from symmosq.model.reading.scope import Scope


def read_totals(table: tables.Table, dynamics: Dynamics, scope: Scope) -> tuple[Total, ...]:
    """The total of any frequencies, and the declared totals once each is proved invariant."""
    equations, in_states = dynamics.change, dynamics.written_out
    totals, declared = [Total(dynamics.shares, sp.S.One)] if dynamics.shares else [], {}
    for written, value in table.items():
        with located(place := f'[totals] "{shortened(written)}"'):
            weights = _weights(in_states(scope.expression(written)), equations, scope)
            total = Total(weights, scope.expression(value, only=()))
            if total not in totals:
                totals = _joined(totals, total)
                declared[place] = total
    for place, total in declared.items():
        change = sp.Add(*(weight * equations[state] for state, weight in total.weights.items()))
        if (drift := factored(substitute(change, solved_for_last(totals)))) != 0:
            raise ModelError(
                f"{place}: this total is not invariant. Where it holds, it changes at the rate "
                f"{shortened(text(drift), 200)}. Correct the equations, or remove the total."
            )
    return tuple(totals)


def keeps(after: PerState, total: Total) -> bool:
    """Whether a total that holds just before a release holds just after it."""
    whole = combination(total.weights)
    return is_zero(substitute(substitute(whole, after) - whole, solved_for_last([total])))


def constant_sums_of(model: Model) -> list[PerState]:
    """The weights of each sum that never changes, among the states that are no mosquitoes, in no
    total, and topped up by no release.
    """
    apart = {state for release in model.releases for state in release.add}
    apart |= {state for total in model.totals for state in total.weights}
    apart |= model.mosquito_states | (model.settling.states if model.settling else set())
    change = {state: net for state, net in model.change.items() if state not in apart}
    if model.space or model.landscape or not change:
        return []
    try:
        found = vanishing_combinations(list(change.values()))
    except Intractable:
        return []
    return [{s: c for s, c in zip(change, vector, strict=True) if c != 0} for vector in found]


def conserved(
    sums: Iterable[PerState], initial: PerState, releases: Sequence[Release]
) -> tuple[Total, ...]:
    """The sums that releases keep too, each with its value at the start.

    A state that only releases set, such as a rate that changes on some day, is a total too: an
    analysis leaves releases out, and so holds it at its start.
    """
    totals = (Total(w, substitute(combination(w), initial), declared=False) for w in sums)
    return tuple(
        total
        for total in totals
        if len(total.weights) == 1 or all(keeps(release.after, total) for release in releases)
    )


def _weights(total: sp.Expr, equations: PerState, scope: Scope) -> PerState:
    weights = {s: derivative(total, s) for s in equations if s in symbols_of(total)}
    varying = symbols_of(total) - scope.here.values.keys()
    linear = factored(total - combination(weights)) == 0
    if not weights or not linear or any(mentions(w, varying) for w in weights.values()):
        raise ModelError("a total is a sum of states, such as S + I + R. Rewrite it as one.")
    return weights


def _joined(totals: list[Total], total: Total) -> list[Total]:
    """`totals` and one more, whose last state must be in none of them."""
    own = [state for state in total.weights if all(state not in t.weights for t in totals)]
    if not own:
        raise ModelError("all of its states are in earlier totals. List it first, or remove it.")
    others = {state: weight for state, weight in total.weights.items() if state != own[-1]}
    return [*totals, replace(total, weights=others | {own[-1]: total.weights[own[-1]]})]
