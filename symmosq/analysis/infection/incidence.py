"""Which terms of a model's equations are new infections, or new to any other group."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import sympy as sp

from symmosq.algebra.tidying import tidy
from symmosq.errors import ModelError
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.text import is_negative, text
from symmosq.expressions.trees import (
    derivative,
    is_undefined,
    jacobian,
    mentions,
    substitution,
    symbols_of,
)
from symmosq.expressions.values import Point
from symmosq.model.flows import MOVEMENT, Flow, net_change
from symmosq.model.model import Model
from symmosq.model.parts import TIME, PerState


def check_disease_free(model: Model) -> None:
    """Refuse a model in which infection arises from nothing."""
    assert model.infection
    healthy = substitution(dict.fromkeys(model.infection.infected, sp.S.Zero), empty=True)
    for state in model.infection.infected:
        if is_undefined(rate := healthy(model.change[state])) or not is_zero(rate):
            raise ModelError(
                f"[infection]: the model has no disease-free state, since {state} changes at the "
                f"rate {text(rate)} when nobody is infected. Remove that inflow, or add what it "
                "comes from to infected."
            )


@dataclass(frozen=True)
class _Group:
    """Absent states, which are called infected below, and the flows that bear on them."""

    model: Model
    states: tuple[sp.Symbol, ...]
    flows: Sequence[Flow]

    @cached_property
    def absent(self) -> Callable[[sp.Basic], sp.Basic]:
        return substitution(dict.fromkeys(self.states, sp.S.Zero), empty=True)


def new_infections(model: Model) -> PerState:
    """The inflow to each infected state from outside the infected states."""
    assert model.infection
    return newcomers(model, model.infection.infected, given=model.infection.new)


def newcomers(
    model: Model,
    states: tuple[sp.Symbol, ...],
    restricted: Callable[[sp.Expr], sp.Expr] = lambda rate: rate,
    *,
    given: PerState | None = None,
) -> PerState:
    """The gains of any group that are new to it: births, or infections. Some may be `given`."""
    own = (each for each in model.flows if each.change.keys() & states and each.kind != MOVEMENT)
    flows = [replace(each, rate=restricted(each.rate)) for each in own]
    group, given = _Group(model, states, flows), {**_births(model, flows), **(given or {})}
    moves = net_change(
        (each for each in model.dynamics.flows if each.kind == MOVEMENT), model.states
    )
    local = {state: restricted(model.change[state] - moves[state]) for state in states}
    terms = {s: _terms(local[s], s, group) for s in states if s not in given}
    found = {state: _without_survivors(_new(state, terms, group), state, group) for state in terms}
    at = Point({**model.here.values, **dict.fromkeys(model.states, sp.Rational(1, 1000))})
    return {state: given[state] if state in given else tidy(found[state], at) for state in states}


def _births(model: Model, flows: Sequence[Flow]) -> PerState:
    """Genotypes in patches are plain states, but their flows still say which gains are births."""
    born = net_change((each for each in flows if each.kind == "birth"), model.states)
    return {state: rate for state, rate in born.items() if rate != 0}


def _without_survivors(new: sp.Expr, state: sp.Symbol, group: _Group) -> sp.Expr:
    """A map may have those who stay inside a gain, as in 1 − (1 − (1 − γ)·I)·(1 − β·I).

    Its slope then holds the 1 − γ: a 1, what is taken from it, and any products of those.
    """
    healthy = group.absent
    slopes = opened(healthy(derivative(new, state))) if group.model.discrete else []
    if sp.S.One not in slopes:
        return new
    taken = symbols_of(sp.Tuple(*filter(is_negative, slopes)))
    return new - state * sp.Add(*(slope for slope in slopes if symbols_of(slope) <= taken))


def _terms(rate: sp.Expr, state: sp.Symbol, group: _Group) -> list[sp.Expr]:
    """The terms of a rate, with a bracket such as 1 − N/K kept whole, as it was typed.

    Multiplied out, crowding would pass for a way of leaving the state. But a state must have some
    way to leave, and if it has no other, that is where it lies.
    """
    terms = opened(rate, partial(_stays_whole, group=group))
    has_exit = any(is_negative(term) and state in symbols_of(term) for term in terms)
    return _vanishing(
        terms if has_exit else opened(rate, partial(_is_seasonal, group=group)), group
    )


def _vanishing(terms: list[sp.Expr], group: _Group) -> list[sp.Expr]:
    """Terms that are 0 without infection only as a sum, such as S − S·exp(−β·I), stay one."""
    healthy = group.absent
    lasting = [term for term in terms if healthy(term) != 0]
    return [term for term in terms if term not in lasting] + [sp.Add(*lasting)] * bool(lasting)


def opened(rate: sp.Expr, is_kept: Callable[[sp.Expr], bool] = lambda _: False) -> list[sp.Expr]:
    """Multiplied out, except for divisors, functions and the brackets that are kept."""

    def terms(node: sp.Expr) -> list[sp.Expr]:
        if node.is_Add:
            return [term for part in node.args for term in terms(part)]
        if node.is_Pow and node.exp.is_Integer and node.exp > 0 and not is_kept(node.base):
            factors = [node.base] * int(node.exp)
        elif node.is_Mul:
            factors = list(node.args)
        else:
            return [node]
        choices = ([factor] if is_kept(factor) else terms(factor) for factor in factors)
        return list(sp.Add.make_args(sp.Add(*(sp.Mul(*each) for each in product(*choices)))))

    return terms(rate)


def _stays_whole(bracket: sp.Expr, group: _Group) -> bool:
    return _is_room(bracket, group) or _is_seasonal(bracket, group)


def _is_seasonal(bracket: sp.Expr, group: _Group) -> bool:
    """A swing has no sign of its own: it goes with its mean, as in 1 + ε·cos(t)."""
    return mentions(bracket, [TIME]) and not mentions(bracket, group.model.states)


def _is_room(bracket: sp.Expr, group: _Group) -> bool:
    """Whether it is what is left of a whole: 1 − N/K or N − I, but not β·S − γ or E − I."""
    whole, taken = _whole(bracket), _whole(bracket) - bracket
    if not bracket.is_Add or whole == 0 or not mentions(taken, group.model.states):
        return False
    if mentions(whole, group.model.states):  # then it is a plain count of what is not infected
        counts = all(term.as_coeff_Mul()[1] in group.model.states for term in bracket.args)
        return counts and not mentions(whole, group.states)
    return True


def _whole(bracket: sp.Expr) -> sp.Expr:
    return sp.Add(*(term for term in sp.Add.make_args(bracket) if not is_negative(term)))


def _origins(state: sp.Symbol, group: _Group) -> dict[sp.Expr, bool]:
    """For each gain whose flow shows it, whether it comes from an infected state."""
    found: dict[sp.Expr, bool] = {}
    for each in (f for f in group.flows if state in f.targets and f.sources and not f.reversible):
        is_infected = not set(each.sources).isdisjoint(group.states)
        if not is_infected or each.origin_of(state):
            terms = opened(each.change[state] * each.rate, partial(_stays_whole, group=group))
            found |= dict.fromkeys(terms, is_infected)
    return found


def _new(state: sp.Symbol, terms: dict[sp.Symbol, list[sp.Expr]], group: _Group) -> sp.Expr:
    """A gain is new unless it comes from another infected state.

    A flow says where it comes from. A gain with no source may still be a share of a loss.
    """
    infected, own, origins = group.states, terms[state], _origins(state, group)

    def is_multiple(term: sp.Expr, of: sp.Expr) -> bool:
        return not mentions(term / of, group.model.states)

    def saturation(gain: sp.Expr) -> list[sp.Expr]:
        """The terms that make a gain g into g·(1 − x − …): its susceptibles, written as a rest."""
        return [
            term
            for term in own
            if is_negative(term)
            and any(
                (term / gain / other).is_number or _is_rest(term / gain, other, group)
                for other in infected
            )
            and any(is_multiple(t, gain * state) for t in own if is_negative(t))
        ]

    def is_share(gain: sp.Expr, *, by_name: bool) -> bool:
        for source in (s for s in terms if s != state and s in symbols_of(gain)):
            lost = [-t for t in terms[source] if is_negative(t) and is_multiple(t, gain)]
            shared = [
                t for t in lost if not symbols_of(sp.denom(gain / t)) - symbols_of(sp.denom(gain))
            ]
            if by_name:
                shared = [t for t in shared if mentions(t, group.model.parameters)]
            if shared and _covers(sp.Add(*lost), gain, group) and not saturation(gain):
                return True
        return False

    def is_transfer(gain: sp.Expr) -> bool:
        """Those who leave at the rate σ and arrive at σ·(1 − N/K) are not new either."""
        if gain in origins:
            return origins[gain]
        factors = sp.Mul.make_args(gain)
        unspared = sp.Mul(*(f for f in factors if not isinstance(f, sp.exp)))
        if group.model.discrete and is_multiple(unspared, state) and not saturation(gain):
            return True  # those who stay
        uncrowded = sp.Mul(*(_whole(f) if _is_room(f, group) else f for f in factors))
        return is_share(gain, by_name=False) or is_share(uncrowded, by_name=True)

    gains = [t for t in own if not is_negative(t) and mentions(t, infected)]
    fresh = [
        gain for gain in gains if not is_transfer(gain) and not _is_of_second_order(gain, infected)
    ]
    fresh += [
        g
        for g in gains
        if g not in fresh and any(_extends(g, f, group) for f in fresh) and not is_transfer(g)
    ]
    # A loss such as −p·β·S·I is part of the gain (1 − p)·β·S·I.
    parts = [
        t for t in own if is_negative(t) and any(_is_part(t, gain, state, group) for gain in fresh)
    ]
    rests = [term for gain in fresh for term in saturation(gain)]
    return sp.Add(*dict.fromkeys([*fresh, *parts, *rests]))


def _covers(loss: sp.Expr, gain: sp.Expr, group: _Group) -> bool:
    """A gain that varies with the seasons is a share of a loss only if it has its parameters."""
    if mentions(loss / gain, [TIME]):
        return not symbols_of(loss).isdisjoint(symbols_of(gain) & group.model.parameters.keys())
    return group.model.here.sign(loss / gain - 1) != -1


def _extends(gain: sp.Expr, first_order: sp.Expr, group: _Group) -> bool:
    """As k·β·S·I² extends β·S·I."""
    return not mentions(sp.denom(gain / first_order), group.model.states)


def _is_rest(quotient: sp.Expr, state: sp.Symbol, group: _Group) -> bool:
    """Whether the quotient is −state/size, as in 1 − I/N."""
    rest = quotient / state
    return not mentions(rest, group.model.states) and bool(sp.numer(rest).is_number)


def _is_part(loss: sp.Expr, gain: sp.Expr, state: sp.Symbol, group: _Group) -> bool:
    share = loss / gain
    if mentions(share, group.model.states):
        return False
    own_rate = not mentions(gain / state, group.model.states)
    return not own_rate or (bool(symbols_of(gain / state)) and not symbols_of(sp.denom(share)))


def _is_of_second_order(term: sp.Expr, infected: tuple[sp.Symbol, ...]) -> bool:
    healthy = substitution(dict.fromkeys(infected, sp.S.Zero), empty=True)
    return all(healthy(slope) == 0 for slope in jacobian([term], infected))
