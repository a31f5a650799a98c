"""Which states look infected, in a model that marks none. It is advice, and never assumed."""

import sympy as sp

from symmosq.analysis.infection.incidence import opened
from symmosq.expressions.trees import derivative, mentions, size, substitution, symbols_of
from symmosq.model.model import Model
from symmosq.model.reading.file import is_sbml

MOST_NODES = 2_000  # in equations that are multiplied out


def advice_on_infected(model: Model) -> list[str]:
    if model.infection or model.mosquitoes:
        return []
    names = ",".join(map(str, likely_infected(model)))
    if not names and not is_sbml(model.source.name):
        return []
    opening = "If this is a model of infection," if names else "For a model of infection,"
    return [
        f"No state is marked as infected, so there is no R0. {opening} name those that are: "
        f"--infected {names or 'NAME,NAME'}, or infected in load() or under [infection]."
    ]


def likely_infected(model: Model) -> list[sp.Symbol]:
    """Those entered by contact or leading to it, among the states that can all stay empty."""
    if size(sp.Tuple(*model.change.values())) > MOST_NODES:
        return []
    susceptible, entered = _contacts(model)
    absent = largest_siphon(set(model.states) - susceptible, model)
    healthy = substitution(dict.fromkeys(absent, sp.S.Zero), empty=True)
    found = entered & absent
    while sources := {
        source
        for state in found
        for source in absent - found
        if healthy(derivative(model.change[state], source)) != 0
    }:
        found |= sources
    return [state for state in model.states if state in found]


def _contacts(model: Model) -> tuple[set[sp.Symbol], set[sp.Symbol]]:
    """The states that are left, and entered, by one flow that needs two states to meet."""
    meetings = [
        each
        for each in model.flows
        if each.targets
        and mentions(each.rate, each.sources)
        and any(_counts_pairs(term, model) for term in opened(each.rate))
    ]
    return {s for each in meetings for s in each.sources}, {
        s for each in meetings for s in each.targets
    }


def _counts_pairs(term: sp.Expr, model: Model) -> bool:
    return len(symbols_of(sp.numer(term)).intersection(model.states)) > 1


def largest_siphon(states: set[sp.Symbol], model: Model) -> set[sp.Symbol]:
    """The most of these states that stay empty once they all are."""
    empty = substitution(dict.fromkeys(states, sp.S.Zero), empty=True)
    kept = {state for state in states if empty(model.change[state]) == 0}
    return kept if kept == states else largest_siphon(kept, model)
