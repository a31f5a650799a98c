"""The states as numbers of individuals, which is what chance acts on."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.model.flows import Flow, flow
from symmosq.model.model import Model
from symmosq.model.parts import PerState


def heads_of(model: Model) -> PerState:
    """The individuals in one unit of each state. One that moves in steps of 1/V has V."""
    divisors: dict[sp.Symbol, set[sp.Expr]] = {state: set() for state in model.states}
    for each in () if model.discrete else model.dynamics.flows:
        for state, amount in each.change.items():
            divisors[state].add(sp.denom(amount))
    size = model.mosquitoes.size if model.mosquitoes else None
    shares = dict.fromkeys(model.dynamics.shares, size and sp.floor(size + sp.S.Half))
    return {state: shares.get(state) or sp.Mul(*own) for state, own in divisors.items()}


def individual_flows(model: Model) -> Iterator[Flow]:
    """Each rate is of events, and each change in individuals, but states keep their units.

    One who emerges in excess displaces one of its own genotype, which is a single event.
    """
    kinds, heads = model.compartments, heads_of(model)
    for each in (f for f in model.flows if f.kind != "emergence" and f.change):
        first = next(iter(each.change))
        scale = heads[first] if first in model.dynamics.shares else sp.S.One
        if each.kind != "crowding":
            change = {state: n * heads[state] / scale for state, n in each.change.items()}
            yield replace(each, rate=scale * each.rate, change=change)
        elif first != (entry := kinds.entry(kinds.whole(first))):
            yield flow(first, entry, scale * each.rate, each.kind)


def proportions(model: Model, start: Array) -> list[sp.Symbol]:
    """The states, besides mosquitoes, that seem to be shares. `start` goes by state and patch.

    Either a total of at most 1 is divided among them, or none of them starts above 1 and some start
    in between. One host, who is all of a declared total, is taken for a proportion too, and so
    is an infected state that can grow only up to 1.
    """
    rows = {s: start[k] for k, s in enumerate(model.states) if s not in model.mosquito_states}
    added = (model.here.real(a) for r in model.releases for s, a in r.add.items() if s in rows)
    has_part = any(0 < (amount or 0) < 1 for amount in added)
    for total in (each for each in model.totals if each.weights.keys() <= rows.keys()):
        own = np.array([rows[state] for state in total.weights])
        is_hosts = total.declared and model.infection and len(own) > 1
        if 0 < own.sum(axis=0).max() <= 1 + 1e-9 and (is_hosts or not is_whole(own).all()):
            return list(total.weights)
    every = np.array([*rows.values()])
    largest = every.max(initial=0)
    is_fraction = largest <= 1 and ((has_part and largest == 1) or not is_whole(every).all())
    infected = model.infection.infected if model.infection else ()
    return (
        list(rows) if is_fraction else [s for s in infected if s in rows and _fills_one(s, model)]
    )


def _fills_one(state: sp.Symbol, model: Model) -> bool:
    """Whether some flow has a factor such as 1 − x − y, where x is this state."""
    factors = (factor for each in model.dynamics.flows for factor in sp.Mul.make_args(each.rate))
    pairs = ({sp.S.One, -state}, {sp.S.NegativeOne, state})
    return any(f.is_Add and pair <= set(f.args) for f in factors for pair in pairs)


def is_whole(amounts: Array) -> Array:
    return np.asarray(np.abs(amounts - np.rint(amounts)) <= 1e-9 * np.maximum(np.abs(amounts), 1))
