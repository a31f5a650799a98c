"""Which terms of a model's equations are new infections."""

import sympy as sp

from symmosq.analysis.tidying import tidy
from symmosq.errors import ModelError
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.text import is_negative, text
from symmosq.expressions.trees import (
    is_undefined,
    jacobian,
    mentions,
    substitution,
    symbols_of,
)
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.model.parts import PerState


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


def new_infections(model: Model) -> PerState:
    """The inflow to each infected state from outside the infected states."""
    assert model.infection
    infected, given = model.infection.infected, model.infection.new
    terms = {s: _terms(model.change[s], model) for s in infected if s not in given}
    return {
        state: given[state] if state in given else _new(state, terms, model) for state in infected
    }


def _terms(rate: sp.Expr, model: Model) -> list[sp.Expr]:
    """A rate multiplied out, except for what it is divided by."""
    divisors = {
        p: sp.Dummy()
        for p in rate.atoms(sp.Pow, sp.Function)
        if not (p.is_Pow and p.exp.is_Integer and p.exp > 0)
    }
    restored = {dummy: part for part, dummy in divisors.items()}
    parts = (
        term
        for each in sp.Add.make_args(rate.xreplace(divisors))
        for term in sp.Add.make_args(sp.expand(each))
    )
    return [term.xreplace(restored) for term in parts]


def _new(state: sp.Symbol, terms: dict[sp.Symbol, list[sp.Expr]], model: Model) -> sp.Expr:
    """A gain is new unless it is a share of what another infected state loses."""
    assert model.infection
    infected, own = model.infection.infected, terms[state]

    def is_multiple(term: sp.Expr, of: sp.Expr) -> bool:
        return not mentions(term / of, model.states)

    def saturation(gain: sp.Expr) -> list[sp.Expr]:
        """The terms that make a gain g into g·(1 − x − …): its susceptibles, written as a rest."""
        return [
            term
            for term in own
            if is_negative(term)
            and any(
                (term / gain / other).is_number or _is_rest(term / gain, other, model)
                for other in infected
            )
            and any(is_multiple(t, gain * state) for t in own if is_negative(t))
        ]

    def is_transfer(gain: sp.Expr) -> bool:
        for source in (s for s in terms if s != state and s in symbols_of(gain)):
            lost = [
                -term for term in terms[source] if is_negative(term) and is_multiple(term, gain)
            ]
            shared = [
                t for t in lost if not symbols_of(sp.denom(gain / t)) - symbols_of(sp.denom(gain))
            ]
            if shared and model.here.sign(sp.Add(*lost) / gain - 1) != -1 and not saturation(gain):
                return True
        return False

    gains = [t for t in own if not is_negative(t) and mentions(t, infected)]
    fresh = [
        gain for gain in gains if not is_transfer(gain) and not _is_of_second_order(gain, infected)
    ]
    fresh += [
        g
        for g in gains
        if g not in fresh and any(_extends(g, f, model) for f in fresh) and not is_transfer(g)
    ]
    # A loss such as −p·β·S·I is part of the gain (1 − p)·β·S·I.
    parts = [
        t for t in own if is_negative(t) and any(_is_part(t, gain, state, model) for gain in fresh)
    ]
    rests = [term for gain in fresh for term in saturation(gain)]
    return tidy(
        sp.Add(*dict.fromkeys([*fresh, *parts, *rests])), Point({}).extended(_typical(model))
    )


def _typical(model: Model) -> PerState:
    return {**model.here.values, **dict.fromkeys(model.states, sp.Rational(1, 1000))}


def _extends(gain: sp.Expr, first_order: sp.Expr, model: Model) -> bool:
    """As k·β·S·I² extends β·S·I."""
    return not mentions(sp.denom(gain / first_order), model.states)


def _is_rest(quotient: sp.Expr, state: sp.Symbol, model: Model) -> bool:
    """Whether the quotient is −state/size, as in 1 − I/N."""
    rest = quotient / state
    return not mentions(rest, model.states) and bool(sp.numer(rest).is_number)


def _is_part(loss: sp.Expr, gain: sp.Expr, state: sp.Symbol, model: Model) -> bool:
    share = loss / gain
    if mentions(share, model.states):
        return False
    own_rate = not mentions(gain / state, model.states)
    return not own_rate or (bool(symbols_of(gain / state)) and not symbols_of(sp.denom(share)))


def _is_of_second_order(term: sp.Expr, infected: tuple[sp.Symbol, ...]) -> bool:
    healthy = substitution(dict.fromkeys(infected, sp.S.Zero), empty=True)
    return all(healthy(slope) == 0 for slope in jacobian([term], infected))
