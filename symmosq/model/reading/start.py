"""[initial]: where a run starts, as the file gives it and as `set` changes it."""

from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
import sympy as sp

from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.gross import gross
from symmosq.expressions.polynomials import factored
from symmosq.expressions.text import text
from symmosq.expressions.trees import substitute
from symmosq.model.dynamics import Dynamics
from symmosq.model.model import Model
from symmosq.model.parts import PerState, Total, combination
from symmosq.model.reading import tables
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope

ROUNDING = 1e-9  # how far a start may miss a total, as a share of its terms


def read_start(
    table: tables.Table, dynamics: Dynamics, keys: Keys, axes: Sequence[sp.Symbol], scope: Scope
) -> tuple[PerState, frozenset[sp.Symbol]]:
    """0 where left out, but frequencies that are all left out are those of the wild type.

    With it come the juveniles that are left out, and so start at rest.
    """
    with located("[initial]", " "):
        given = keys.amounts(table, partial(scope.expression, only=axes))
    if dynamics.mosquitoes and dynamics.shares and not dynamics.shares.keys() & given.keys():
        wild = dynamics.mosquitoes.wild_type
        given |= {dynamics.compartments.entry(g): share for g, share in wild.items()}
    resting = left_out(frozenset(dynamics.compartments.young), given, dynamics)
    return dict.fromkeys(dynamics.equations, sp.S.Zero) | given, resting


def left_out(
    young: frozenset[sp.Symbol], given: Collection[sp.Symbol], dynamics: Dynamics
) -> frozenset[sp.Symbol]:
    """A stage is given as a whole: naming any of it leaves the rest of it at 0."""
    named = {dynamics.compartments[state].stage for state in given}
    return frozenset(state for state in young if dynamics.compartments[state].stage not in named)


def check_settable(
    names: Collection[str], fixed: Collection[str], keys: Keys, scope: Scope
) -> None:
    """What is set, and is no parameter, must be a state."""
    settable = [n for n, role in scope.roles.items() if role in ("a parameter", "a genotype")]
    for name in names:
        if scope.roles.get(name) == "a definition":
            raise ModelError(f"'{name}' is a formula, not a parameter. Set the parameters in it.")
        if not keys.knows(name):
            raise unknown("parameter or state", name, [*settable, *keys.others])
        if name in fixed:
            raise ModelError(f"'{name}' is a state, so it cannot be fixed. Set its start instead.")


def read_changes(model: Model, changes: tables.Table, keys: Keys, scope: Scope) -> PerState:
    changed, read = dict[sp.Symbol, sp.Expr](), partial(scope.expression, only=model.axes)
    for key, value in changes.items():  # one at a time, so that the latest spelling wins
        with located("the new value of", " "):
            changed |= keys.amounts({key: value}, read)
    return changed


def with_changes(model: Model, changed: PerState) -> PerState:
    """The start with new values, and with each declared total kept."""
    initial = model.initial
    start = {**initial, **changed}
    for total in model.totals:
        yielding = [state for state in _giving_way(total, model.dynamics) if state not in changed]
        if yielding and changed.keys() & total.weights.keys():
            others = {s: weight for s, weight in total.weights.items() if s not in yielding}
            left = total.value - substitute(combination(others), start)
            for state, part in _proportions({s: initial[s] for s in yielding}).items():
                start[state] = part * left / total.weights[state]
    return start


def _giving_way(total: Total, dynamics: Dynamics) -> list[sp.Symbol]:
    """What takes up a change: the wild type among frequencies, and else a total's first state."""
    if dynamics.mosquitoes and total.weights == dynamics.shares:
        return list(dynamics.compartments.of(*dynamics.mosquitoes.wild_type))
    return list(total.weights)[:1]


def _proportions(amounts: PerState) -> PerState:
    """Each amount's share of their sum. The first has it all, if those are not plain numbers."""
    whole = sp.Add(*amounts.values())
    if len(amounts) > 1 and factored(whole) != 0:
        shares = {state: factored(amount / whole) for state, amount in amounts.items()}
        if all(share.is_Rational for share in shares.values()):
            return shares
    return dict.fromkeys(amounts, sp.S.Zero) | {next(iter(amounts)): sp.S.One}


def check_start(model: Model) -> None:
    """Refuse a start that is undefined, negative, or off a total, anywhere in space."""
    heads = {*model.mosquito_states, *(model.infection.infected if model.infection else ())}
    for state, value in model.initial.items():
        if value == 0:
            continue
        values, sizes = model.sampled(value, gross(value))
        if not np.isfinite(values).all():
            raise ModelError(
                f"[initial] {state}: {text(value)} has no value in places. Use where()."
            )
        if state in heads and values.min() < -ROUNDING * sizes.max():
            raise ModelError(f"[initial] {state}: it is negative, {values.min():.6g}. Raise it.")
    for total in model.totals:
        _check_total(model, total)
    for state, value in zip(model.states, model.start, strict=True) if model.settling else ():
        if not 0 <= value < np.inf:
            stage = model.compartments[state].stage or state
            raise ModelError(
                f"[initial]: {stage} cannot be at rest with these adults. Give its start, as in "
                f"{stage} = 0, or look for a rate that is negative or has no value."
            )


def _check_total(model: Model, total: Total) -> None:
    start = substitute(combination(total.weights), model.initial)
    terms = sp.Add(*(gross(weight * model.initial[s]) for s, weight in total.weights.items()))
    found, wanted, sizes = model.sampled(start, total.value, terms)
    worst = int(np.argmax(np.abs(found - wanted)))
    if not np.isclose(found[worst], wanted[worst], rtol=ROUNDING, atol=ROUNDING * sizes[worst]):
        mosquitoes = model.mosquitoes
        shares = mosquitoes and not mosquitoes.counted and total.last in model.mosquito_states
        counts = ', or set scale = "count"' if shares and found[worst] >= 2 else ""
        raise ModelError(
            f"[initial]: {shortened(', '.join(map(str, total.weights)), 200)} add up to "
            f"{found[worst]:.10g}, not {text(total.value)}. Correct one of them{counts}."
        )
