"""A model's flows as events, in the counts of one patch."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations

import sympy as sp

from symmosq.expressions.gross import magnitude
from symmosq.expressions.trees import derivative, mentions, special_parts, substitution
from symmosq.model.flows import Flow
from symmosq.model.individuals import heads_of, individual_flows
from symmosq.model.model import Model
from symmosq.model.parts import PerState

# What a patch's links add up to: the rate at which its own leave, and at which they are sent for.
# The two differ where patches are mixed, since those who arrive are then a sample.
LEAVING, SENDING = sp.symbols("~leaving ~sending")


@dataclass(frozen=True, eq=False)
class Event:
    """With an `owner`, it takes one from that state and no other, and its rate is per head.

    One more individual may join the state `arrival`: in another patch if the event `travels`. Among
    frequencies, whoever arrives takes the place of somebody, which is Moran's process.
    In discrete generations, a rate is the number expected in the next one.
    """

    rate: sp.Expr
    change: PerState = field(default_factory=dict)
    owner: sp.Symbol | None = None
    arrival: sp.Symbol | None = None
    travels: bool = False


@dataclass(frozen=True, eq=False)
class Process:
    """A state's symbol stands for its count, which is its value times `heads`.

    Events with no owner come first, and the others by owner. `mobilities` name a landscape's.
    """

    states: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    heads: PerState
    events: tuple[Event, ...]
    mobilities: Mapping[sp.Expr, sp.Symbol]
    discrete: bool

    @cached_property
    def is_parent(self) -> list[bool]:
        """For each state, whether it is among those without whom some event never happens."""
        nobody = substitution(dict.fromkeys(self.states, sp.S.Zero), empty=True)
        driven = sp.Tuple(*(e.rate for e in self.events if not e.travels and nobody(e.rate) == 0))
        return [mentions(driven, [state]) for state in self.states]

    @cached_property
    def feedback(self) -> list[sp.Expr]:
        """For each state, the slope of its own change, with the owners of events held fixed."""
        slopes: dict[sp.Symbol, list[sp.Expr]] = {state: [] for state in self.states}
        for each in () if self.discrete else self.events:
            for state in (s for s in each.change if mentions(each.rate, [s])):
                slope = derivative(each.rate, state)
                slopes[state].append(each.change[state] * slope * (each.owner or 1))
        return [sp.Add(*own) for own in slopes.values()]

    @cached_property
    def exact_rates(self) -> list[sp.Expr]:
        """Without the births that displace one of their own kind, and so change nothing."""
        rates = []
        for each in self.events:
            size = self.heads[each.arrival] if each.arrival and not each.travels else None
            rates.append(sp.Mul(each.rate, 1 / size, size - each.arrival) if size else each.rate)
        return [_with_floors(rate) for rate in rates]


def _with_floors(rate: sp.Expr) -> sp.Expr:
    """|x| is max(x, −x), whose bounds would not show that it is never negative."""
    sizes = (each for each in rate.atoms(sp.Max) if sp.Add(*each.args) == 0)
    return rate.xreplace({each: magnitude(each.args[0]) for each in sizes})


def process_of(model: Model) -> Process:
    """It holds no parameter's value."""
    heads = heads_of(model)
    own = model.landscape.mobility if model.landscape else dict.fromkeys(model.states, sp.S.Zero)
    distinct = dict.fromkeys(each for each in own.values() if each != 0)
    mobilities = {each: sp.Symbol(f"~mobility_{k}") for k, each in enumerate(distinct)}
    moving = {state: mobilities.get(m, sp.S.Zero) for state, m in own.items()}
    if model.discrete:
        events = list(_generation(model, heads, moving))
    else:
        flows = (each for each in individual_flows(model) if each.kind != "dilution")
        events = [*(_event(each, model, heads) for each in flows), *_moves(model, moving, heads)]
    in_counts = substitution({state: state / n for state, n in heads.items() if n != 1})
    place = {state: k for k, state in enumerate(model.states)} | {None: -1}
    ordered = sorted((e for e in events if e.rate != 0), key=lambda each: place[each.owner])
    ordered = ordered or [Event(sp.S.Zero)]  # so that there is something to compile
    return Process(
        model.states,
        (*model.parameters, LEAVING, SENDING, *mobilities.values()),
        heads,
        tuple(replace(each, rate=in_counts(each.rate)) for each in ordered),
        mobilities,
        model.discrete,
    )


def _event(each: Flow, model: Model, heads: PerState) -> Event:
    """A flow runs backwards where its rate is negative, but a birth just stops."""
    first, rate, change = next(iter(each.change)), each.rate, each.change
    if each.kind in ("birth", "release") and not each.sources:
        rate = sp.Max(rate, 0, evaluate=False)
        return Event(rate, arrival=first) if first in model.dynamics.shares else Event(rate, change)
    owner = each.sources[0] if len(each.sources) == 1 else None
    if owner and change[owner] == -1 and _is_per_head(rate / owner, owner, model.states):
        return Event(rate / (owner * heads[owner]), change, owner)
    return Event(rate, change)


def _is_per_head(rate: sp.Expr, owner: sp.Symbol, states: tuple[sp.Symbol, ...]) -> bool:
    """It must make sense where its owner is empty. And x/(x + y) needs a state above the line."""
    divisors = [power for power in rate.atoms(sp.Pow) if power.exp.is_negative]
    above = [factor for factor in sp.Mul.make_args(rate) if factor not in divisors]
    if any(mentions(part, [owner]) for part in (*divisors, *special_parts(rate))):
        return False
    return mentions(sp.Tuple(*above), states) or not mentions(rate, states)


def _moves(model: Model, moving: PerState, heads: PerState) -> Iterator[Event]:
    """Among frequencies, the places of those who leave are taken by those who are less mobile."""
    shares, mixes = model.dynamics.shares, bool(model.landscape and model.landscape.mixes)
    for state, mobility in moving.items():
        leaves = {state: sp.S.NegativeOne}
        if not mixes:
            yield Event(mobility * SENDING, leaves, state, arrival=state, travels=True)
            continue
        yield Event(mobility * SENDING * state * heads[state], arrival=state, travels=True)
        if state not in shares:
            yield Event(mobility * LEAVING, leaves, state)
    for one, other in permutations(shares, 2):
        if excess := moving[one] - moving[other]:
            rate = sp.Max(excess, 0, evaluate=False) * LEAVING * other
            yield Event(rate, {one: sp.S.NegativeOne, other: sp.S.One}, one)


def _generation(model: Model, heads: PerState, moving: PerState) -> Iterator[Event]:
    for state, mobility in moving.items():
        expected = sp.Max(model.dynamics.runnable[state] * heads[state], 0, evaluate=False)
        yield Event((1 - mobility * LEAVING) * expected, {state: sp.S.One})
        yield Event(mobility * SENDING * expected, arrival=state, travels=True)
