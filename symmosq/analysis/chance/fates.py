"""What can befall one rare individual among residents who are at rest.

While a group is rare its members never meet, so each flow that changes it has a rate in proportion
to their numbers, and each of them starts a line of its own.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.algebra.signs import settled
from symmosq.algebra.tidying import tidy
from symmosq.expressions.linearisation import jacobian_at
from symmosq.expressions.polynomials import factored_if_short
from symmosq.expressions.trees import is_undefined, special_parts, substitution
from symmosq.model.flows import Flow
from symmosq.model.individuals import heads_of, individual_flows
from symmosq.model.model import Model
from symmosq.model.parts import PerState

Group = tuple[sp.Symbol, ...]  # individuals, by their states


@dataclass(frozen=True)
class Fate:
    """At this rate it brings forth `new` ones, and either `stays` as it is or is gone.

    In discrete generations the rate is the mean of a Poisson number of such events.
    """

    rate: sp.Expr
    new: Group
    stays: bool


Fates = Mapping[sp.Symbol, Sequence[Fate]]


class NoBranching(ArithmeticError):
    """The flows are not those of independent individuals."""


def fates_of(model: Model, rare: Sequence[sp.Symbol], point: PerState, ranges: Ranges) -> Fates:
    """`point` has all the states, and 0 for the rare ones. Fates with one outcome are merged."""
    flows = [each for each in _flows(model) if not each.change.keys().isdisjoint(rare)]
    absent, heads = {s: value for s, value in point.items() if value == 0}, heads_of(model)
    rates = [_with_males(each.rate, absent) for each in flows]
    if any(map(substitution(absent, empty=True), rates)):
        raise NoBranching
    try:
        slopes = jacobian_at(rates, rare, absent)
    except ZeroDivisionError:
        raise NoBranching from None
    put, at = substitution(point, empty=True), ranges.here

    @cache
    def at_rest(rate: sp.Expr) -> sp.Expr:
        value = settled(put(factored_if_short(rate)), ranges)
        if is_undefined(value) or not (at.real(value) or 0) >= 0:
            raise NoBranching
        return tidy(value, at)

    terms: dict[sp.Symbol, dict[tuple[Group, bool], list[sp.Expr]]] = {s: {} for s in rare}
    for (row, column), slope in sorted(slopes.todok().items()):
        state = rare[column]
        outcome = _outcome(state, {s: n for s, n in flows[row].change.items() if s in terms})
        terms[state].setdefault(outcome, []).append(slope / heads[state])
    fates = {
        state: [Fate(at_rest(sp.Add(*rates)), *outcome) for outcome, rates in own.items()]
        for state, own in terms.items()
    }
    return {state: [each for each in own if each.rate != 0] for state, own in fates.items()}


def _flows(model: Model) -> Iterable[Flow]:
    if not model.discrete:
        return individual_flows(model)
    heads = heads_of(model)
    return (Flow(heads[s] * after, {s: sp.S.One}, "birth") for s, after in model.equations.items())


def _with_males(rate: sp.Expr, absent: PerState) -> sp.Expr:
    """0ⁿ, the chance of meeting no male, is 0 all around a point with n > 0."""
    powers = [p for p in special_parts(rate) if p.is_Pow and p.base == 0]
    return rate.xreplace({p: sp.S.Zero for p in powers if p.exp.xreplace(absent) != 0})


def _outcome(state: sp.Symbol, change: PerState) -> tuple[Group, bool]:
    numbers = Counter({state: 1})
    for other, amount in change.items():
        if not amount.is_Integer:
            raise NoBranching
        numbers[other] += int(amount)
    if min(numbers.values()) < 0:
        raise NoBranching
    stays = numbers[state] > 0
    numbers[state] -= stays
    return tuple(sorted(numbers.elements(), key=str)), stays


def _descendants(fates: Fates, founders: Iterable[sp.Symbol]) -> set[sp.Symbol]:
    """With the founders."""
    found, waiting = set[sp.Symbol](), list(founders)
    while waiting:
        if (state := waiting.pop()) not in found:
            found.add(state)
            waiting += [child for each in fates[state] for child in each.new]
    return found


def fertile_part(fates: Fates, founders: Iterable[sp.Symbol]) -> Fates:
    """The founders' descendants, without those whose lines must end since they lead to no cycle."""
    kept = _descendants(fates, founders)
    while barren := {s for s in kept if not any(kept.intersection(f.new) for f in fates[s])}:
        kept -= barren
    return {
        state: [Fate(f.rate, tuple(s for s in f.new if s in kept), f.stays) for f in own]
        for state, own in fates.items()
        if state in kept
    }
