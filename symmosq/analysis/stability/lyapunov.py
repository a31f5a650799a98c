"""Global stability of an equilibrium on the boundary, by a linear Lyapunov function.

Let x be the states that are absent there. If x' ≤ (F − V)·x on a region that every orbit
approaches, then w·V⁻¹·x falls whenever the next-generation number is below 1, where w is the left
Perron vector of V⁻¹·F. So x dies out, and the other states follow their own linear equations.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.algebra.signs import always, not_negative, positive
from symmosq.analysis.results import Equilibrium
from symmosq.expressions.polynomials import factored
from symmosq.expressions.trees import (
    derivative,
    is_undefined,
    jacobian,
    mentions,
    substitute,
    substitution,
    symbols_of,
)
from symmosq.model.model import Model
from symmosq.model.parts import PerState

MOST_STATES = 14


@dataclass(frozen=True)
class _Setting:
    model: Model
    point: PerState
    absent: tuple[sp.Symbol, ...]
    ranges: Ranges
    given: sp.Basic

    def holds(self, claim: sp.Basic, *more: sp.Basic) -> bool:
        return always(claim, self.ranges, sp.And(self.given, *more))

    def without_absent(self, rate: sp.Expr) -> sp.Expr:
        return substitution(dict.fromkeys(self.absent, sp.S.Zero), empty=True)(rate)


def attracting_region(
    equilibrium: Equilibrium, model: Model, ranges: Ranges
) -> tuple[sp.Basic, ...] | None:
    """What holds in the long run, if the argument goes through. No state may turn negative."""
    point = equilibrium.point
    absent = tuple(state for state in model.states if point[state] == 0)
    if not absent or len(model.states) > MOST_STATES or equilibrium.exists is None:
        return None
    setting = _Setting(model, point, absent, ranges.with_positive(model.states), equilibrium.exists)
    exact, bounds = _populations(setting)
    put = substitution(exact)
    present = {s: put(model.change[s]) for s in model.states if s not in absent and s not in exact}
    alone = {state: factored(setting.without_absent(rate)) for state, rate in present.items()}
    if any(map(is_undefined, alone.values())) or mentions(
        sp.Tuple(*jacobian(alone.values(), alone)), model.states
    ):
        return None
    bounds += [
        sp.Le(state, point[state], evaluate=False)
        for state in _below_rest(present, alone, exact, setting)
    ]
    is_bounded = {state for bound in bounds for state in symbols_of(bound.lhs)}
    is_bounded |= {state for value in exact.values() for state in symbols_of(value)}
    if not present.keys() <= is_bounded:
        return None
    facts = [
        *(not_negative(put(b.rhs - b.lhs)) for b in bounds),
        *map(not_negative, exact.values()),
    ]
    if not _is_below_linear(setting, exact, facts):
        return None
    return (*(sp.Eq(state, value, evaluate=False) for state, value in exact.items()), *bounds)


def _populations(setting: _Setting) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Basic]]:
    """A total that tends to its value at rest fixes a state. One that may fall short bounds."""
    model, point = setting.model, setting.point
    exact: dict[sp.Symbol, sp.Expr] = {}
    for total in (
        t
        for t in model.totals
        if all(setting.ranges.evident_sign(w) == 1 for w in t.weights.values())
    ):
        first = next((state for state in total.weights if state not in setting.absent), None)
        if first is not None and not exact.keys() & total.weights.keys():
            others = sp.Add(*(w * s for s, w in total.weights.items() if s != first))
            exact[first] = (total.value - others) / total.weights[first]
    bounds: list[sp.Basic] = []
    for members in _connected(model):
        first = next((state for state in members if state not in setting.absent), None)
        if first is None or any(total.weights.keys() & members for total in model.totals):
            continue
        others, level = sp.Add(*members) - first, sp.Add(*(point[state] for state in members))
        # Here `first` stands for the total.
        rate = factored(
            substitute(sp.Add(*(model.change[s] for s in members)), {first: first - others})
        )
        most = factored(setting.without_absent(rate))
        if symbols_of(most) & set(model.states) != {first} or not _leads_to(
            most, first, level, setting
        ):
            continue
        if rate == most:
            exact[first] = level - others
        elif setting.holds(not_negative(most - rate), not_negative(first - others)):
            bounds.append(sp.Le(sp.Add(*members), level, evaluate=False))
    return exact, bounds


def _leads_to(rate: sp.Expr, total: sp.Symbol, level: sp.Expr, setting: _Setting) -> bool:
    return setting.holds(positive(factored(rate / (level - total))))


def _connected(model: Model) -> Iterator[list[sp.Symbol]]:
    """The sets of states between which individuals move."""
    group = {state: state for state in model.states}
    for each in (flow for flow in model.flows if flow.sources and flow.targets):
        joined = {group[state] for state in each.change}
        group = {s: group[each.sources[0]] if head in joined else head for s, head in group.items()}
    for head in dict.fromkeys(group.values()):
        yield [state for state in model.states if group[state] == head]


def _below_rest(
    present: PerState, alone: PerState, exact: PerState, setting: _Setting
) -> list[sp.Symbol]:
    """The states that a cooperative linear system keeps below their values at rest."""
    facts = [not_negative(value) for value in exact.values()]
    kept = [
        state
        for state, rate in present.items()
        if all(
            setting.ranges.evident_sign(derivative(alone[state], s)) in (0, 1)
            for s in alone
            if s != state
        )
        and setting.holds(not_negative(factored(alone[state] - rate)), *facts)
    ]
    while leaning := [s for s in kept if mentions(alone[s], alone.keys() - set(kept))]:
        kept = [state for state in kept if state not in leaning]
    return kept


def _is_below_linear(setting: _Setting, exact: PerState, facts: list[sp.Basic]) -> bool:
    absent, put = setting.absent, substitution(exact)
    rates = [put(setting.model.change[state]) for state in absent]
    slopes = jacobian(rates, absent).applyfunc(substitution(setting.point))
    if is_undefined(sp.Tuple(*slopes)):
        return False
    indices = range(len(absent))
    links = (factored(slopes[i, j]) for i in indices for j in indices if i != j)
    shortfalls = (factored((slopes[i, :] @ sp.Matrix(absent))[0] - rates[i]) for i in indices)
    return all(setting.holds(not_negative(link)) for link in links) and all(
        setting.holds(not_negative(shortfall), *facts) for shortfall in shortfalls
    )
