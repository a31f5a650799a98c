"""The routines that are generated for a `Process`. They hold no parameter's value."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import sympy as sp

from symmosq.expressions.trees import symbols_of
from symmosq.numerics.chance.process import Process
from symmosq.numerics.kernels.intervals import bounded
from symmosq.numerics.kernels.machine_code import Compiled
from symmosq.numerics.kernels.rates import Rates
from symmosq.numerics.kernels.routines import Place, Routine, placed, stored
from symmosq.numerics.kernels.values import (
    ONE,
    Pace,
    Value,
    at_least,
    dot,
    given,
    inputs,
    where,
)


@dataclass(frozen=True)
class Block:
    """Events whose rates use much the same states, so that they share their terms."""

    events: list[int]
    states: set[sp.Symbol]


class Generated:
    def __init__(self, process: Process) -> None:
        self.process, events = process, process.events
        amounts = [amount for each in events for amount in each.change.values()]
        parts = ([each.rate for each in events], process.exact_rates, amounts, process.feedback)
        self.traced = Rates(chain(*parts), process.states, process.parameters)
        results = iter(self.traced.results)
        traced = [list(islice(results, len(part))) for part in parts]
        self._rates, self._exact_rates, self._amounts, self._feedback = traced

    @cached_property
    def blocks(self) -> list[Block]:
        """An event joins a block if that at most doubles the states that either uses."""
        blocks, states = list[Block](), frozenset(self.process.states)
        for number, rate in enumerate(self.process.exact_rates):
            own = set(symbols_of(rate) & states)
            near = (b for b in blocks if len(b.states | own) <= 2 * min(len(b.states), len(own)))
            if (block := next((b for b in near if b.states & own or not own), None)) is None:
                blocks.append(block := Block([], set()))
            block.events.append(number)
            block.states.update(own)
        return blocks

    @cached_property
    def for_exact_runs(self) -> tuple[Compiled, Compiled]:
        """One block's rates; and their least, and the most of their size, over a box."""
        traced, count = self.traced, len(self.process.states)
        low, high = inputs("low", count, Pace.STATE), inputs("high", count, Pace.STATE)
        end = given("end", Pace.STATE)
        box = {traced.time: (traced.time, end)} | dict(
            zip(traced.state, zip(low, high, strict=True), strict=True)
        )
        bounds = bounded(self._exact_rates, box)
        sizes = [where(a <= b, at_least(b, -a), math.inf) for a, b in bounds]
        common = placed([traced.time, end], Place(0, 0)) | placed(traced.constants, Place(1, 0))
        in_box = common | placed(low, Place(2, 0)) | placed(high, Place(3, 0))
        at_point = common | placed(traced.state, Place(2, 0))

        def written(block: Block, array: int, values: Sequence[Value]) -> dict[Place, Value]:
            return {Place(array, event): values[event] for event in block.events}

        least = [a for a, _ in bounds]
        rates = (Routine(4, at_point, written(b, 3, self._exact_rates)) for b in self.blocks)
        boxed = (
            Routine(6, in_box, written(b, 4, least) | written(b, 5, sizes)) for b in self.blocks
        )
        return Compiled(*rates, one_of=True), Compiled(*boxed, one_of=True)

    @cached_property
    def for_leaps(self) -> tuple[Compiled, Compiled]:
        """In every patch: the rates; and those with each state's gains, losses and feedback."""
        traced, states, events = self.traced, len(self.process.states), len(self._rates)
        reads = {traced.time: Place(0, 0, 0)} | placed(traced.state, Place(1, 0, states))
        reads |= placed(traced.constants, Place(2, 0, len(traced.constants)))
        rates = stored(self._rates, Place(3, 0, events))
        gains, losses = self._gross()
        gross = stored(gains, Place(4, 0, states)) | stored(losses, Place(5, 0, states))
        gross |= stored(self._feedback, Place(6, 0, states))
        return Compiled(Routine(4, reads, rates)), Compiled(Routine(7, reads, rates | gross))

    def _gross(self) -> tuple[list[Value], list[Value]]:
        """Without those who come from other patches."""
        counts: Mapping[sp.Symbol | None, Value] = dict(
            zip((*self.process.states, None), (*self.traced.state, ONE), strict=True)
        )
        changes: dict[sp.Symbol, list[tuple[Value, Value]]] = {s: [] for s in self.process.states}
        amounts = iter(self._amounts)
        for event, rate in zip(self.process.events, self._rates, strict=True):
            whole = rate * counts[event.owner]
            for state in event.change:
                changes[state].append((next(amounts), whole))
            if event.arrival and not event.travels:
                changes[event.arrival].append((ONE, whole))
        net = [dot(own) for own in changes.values()]
        gross = [dot((abs(amount), abs(rate)) for amount, rate in own) for own in changes.values()]
        pairs = list(zip(gross, net, strict=True))
        return [0.5 * (a + b) for a, b in pairs], [0.5 * (a - b) for a, b in pairs]
