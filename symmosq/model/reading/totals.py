"""[totals]: linear totals that hold for all time, declared and proved, or found."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symmosq.errors import Intractable, ModelError, located, shortened
from symmosq.expressions.matrices import vanishing_combinations
from symmosq.expressions.polynomials import factored
from symmosq.expressions.text import text
from symmosq.expressions.trees import derivative, mentions, substitute, symbols_of
from symmosq.model.model import elimination, writing_out
from symmosq.model.parts import PerState, Total, combination
from symmosq.model.reading import tables
from symmosq.model.reading.dynamics import Dynamics
from symmosq.model.reading.scope import Scope


def read_totals(table: tables.Table, dynamics: Dynamics, scope: Scope) -> tuple[Total, ...]:
    """The total of any frequencies, and the declared totals once each is proved invariant."""
    equations, in_states = dynamics.equations, writing_out(dynamics.mosquitoes, dynamics.stages)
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
        if (drift := factored(substitute(change, elimination(tuple(totals))))) != 0:
            raise ModelError(
                f"{place}: this total is not invariant. Where it holds, it changes at the rate "
                f"{shortened(text(drift), 200)}. Correct the equations, or remove the total."
            )
    return tuple(totals)


def conserved_totals(equations: PerState, known: Sequence[Total], initial: PerState) -> list[Total]:
    """The sums of these states that never change, each with its value at the start."""
    taken = {state for total in known for state in total.weights}
    states = [state for state in equations if state not in taken]
    try:
        found = vanishing_combinations([equations[state] for state in states]) if states else []
    except Intractable:
        return []
    totals = []
    for vector in found:
        weights = {state: c for state, c in zip(states, vector, strict=True) if c != 0}
        totals.append(Total(weights, substitute(combination(weights), initial), declared=False))
    return totals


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
