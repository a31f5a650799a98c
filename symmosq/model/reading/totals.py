"""[totals]: linear totals that hold for all time, declared and proved, or found."""

from dataclasses import replace

import sympy as sp

from symmosq.errors import Intractable, ModelError, located, shortened
from symmosq.expressions.matrices import vanishing_combinations
from symmosq.expressions.polynomials import factored
from symmosq.expressions.text import text
from symmosq.expressions.trees import derivative, mentions, substitute, symbols_of
from symmosq.model.dynamics import Dynamics
from symmosq.model.parts import PerState, Total, combination, solved_for_last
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


def constant_sums(change: PerState) -> list[PerState]:
    """The weights of each sum of these states that never changes."""
    try:
        found = vanishing_combinations(list(change.values())) if change else []
    except Intractable:
        return []
    return [{s: c for s, c in zip(change, vector, strict=True) if c != 0} for vector in found]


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
