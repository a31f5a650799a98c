"""A model at its current values, as the tables that the kernels read."""

from collections.abc import Iterable, Sized
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symmosq.errors import ModelError, shortened
from symmosq.expressions.programs import Array
from symmosq.expressions.text import text
from symmosq.model.individuals import is_whole
from symmosq.model.model import Model
from symmosq.numerics.chance.counting import whole_start
from symmosq.numerics.chance.generated import Generated
from symmosq.numerics.chance.layout import FAN, MOST_HEADS, Room, Tables
from symmosq.numerics.chance.process import process_of
from symmosq.numerics.patches.network import Network


@dataclass(frozen=True)
class _Structure:
    """Models that differ only in their values are equal as this, and so share their code."""

    model: Model

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        model, landscape = self.model, self.model.landscape
        moves = landscape and (landscape.mixes, *landscape.mobility.values())
        return model.dynamics, *model.parameters, moves

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Structure) and self._key == other._key


@lru_cache(maxsize=8)
def _generated(structure: _Structure) -> Generated:
    return Generated(process_of(structure.model))


class Population:
    """`heads` and `start` go by state, and then by patch."""

    def __init__(self, model: Model) -> None:
        self.model, self.network = model, Network(model)
        self.code = _generated(_Structure(model))
        terrain, shares = self.network.terrain, len(model.dynamics.shares)
        self.heads = terrain.evaluated(self.code.process.heads.values())
        if shares and not (self.heads[0].min() >= 1 and self.heads[0].max() <= MOST_HEADS):
            raise ModelError("[population] size: it is no count of mosquitoes. Give 1 to 1e15.")
        self.start, self.notes = whole_start(terrain, self.heads)

    def heads_in(self, state: int, patch: int | None) -> float:
        """With no patch, for the sum of the counts in all."""
        is_pooled = patch is None and state < len(self.model.dynamics.shares)
        return float(self.heads[state].sum() if is_pooled else self.heads[state, patch or 0])

    def tables(self, *, exact: bool) -> Tables:
        model, code, events = self.model, self.code, self.code.process.events
        number = {state: k for k, state in enumerate(model.states)} | {None: -1}
        owners, blocks = _wholes(number[each.owner] for each in events), code.blocks * exact
        block_of = {event: k for k, block in enumerate(blocks) for event in block.events}
        users = [[k for k, b in enumerate(blocks) if state in b.states] for state in model.states]
        width, nothing = (
            max((len(e.change) for e in events), default=0),
            (model.states[0], sp.S.Zero),
        )
        changes = [c for e in events for c in [*e.change.items(), *[nothing] * width][:width]]
        rates, outlook = code.for_exact_runs if exact else code.for_leaps
        link_firsts, link_ends, link_shares, sending = self._links()
        return Tables(
            states=len(model.states),
            shares=len(model.dynamics.shares),
            patches=self.network.size,
            sizes=self.heads[0].copy(),
            link_firsts=link_firsts,
            link_ends=link_ends,
            link_shares=link_shares,
            events=len(events),
            width=width,
            changed=_wholes(number[state] for state, _ in changes),
            amounts=self._amounts(changes),
            owners=owners,
            owned_firsts=_wholes(np.searchsorted(owners, np.arange(len(model.states) + 1))),
            is_parent=_wholes(code.process.is_parent),
            arrivals=_wholes(number[each.arrival] for each in events),
            travels=_wholes(each.travels for each in events),
            rates=rates.address,
            outlook=outlook.address,
            constant_count=len(code.traced.constants),
            constants=self._constants(sending),
            varies=int(model.varies),
            blocks=len(blocks),
            block_of=_wholes(block for _, block in sorted(block_of.items())),
            member_firsts=_firsts(block.events for block in blocks),
            members=_wholes(event for block in blocks for event in block.events),
            user_firsts=_firsts(users),
            users=_wholes(block for own in users for block in own),
        )

    def _links(self) -> tuple[Array, Array, Array, Array]:
        """By the patch that they start from. A sample for a larger patch is larger."""
        terrain, count = self.network.terrain, self.network.size
        if self.model.landscape is None:
            return _wholes([0, 0]), _wholes([]), np.empty(0), np.zeros(1)
        links = (terrain.links.T if terrain.landscape.mixes else terrain.links).tocsr()
        origins = np.repeat(np.arange(count), np.diff(links.indptr))
        sizes = self.heads[0] if self.model.dynamics.shares else np.ones(count)
        if np.ptp(self.heads[len(self.model.dynamics.shares) :], axis=1).any():
            raise ModelError("[[flow]] change: it differs by patch. Make it the same in all.")
        rates = links.data * sizes[links.indices] / sizes[origins]
        sending = np.bincount(origins, rates, count)
        return _wholes(links.indptr), _wholes(links.indices), rates / sending[origins], sending

    def _constants(self, sending: Array) -> Array:
        terrain, traced = self.network.terrain, self.code.traced
        leaving = terrain.leaving if self.model.landscape else sending
        mobility = dict(zip(terrain.landscape.mobility.values(), terrain.mobility, strict=True))
        own = (np.full(len(sending), mobility[each]) for each in self.code.process.mobilities)
        values = np.vstack([terrain.values, leaving, sending, *own]).T.copy()
        traced.prepare(
            len(values), values, constants := np.empty(len(values) * len(traced.constants))
        )
        return constants

    def _amounts(self, changes: list[tuple[sp.Symbol, sp.Expr]]) -> Array:
        distinct = list(dict.fromkeys([sp.S.One, *(amount for _, amount in changes)]))
        found = dict(zip(distinct, self.network.terrain.evaluated(distinct), strict=True))
        for state, amount in changes:
            if not amount.is_Integer and (np.ptp(found[amount]) or not is_whole(found[amount][0])):
                raise ModelError(
                    f"[[flow]] change: {state} changes by {shortened(text(amount))}, which is not "
                    "one whole number. Write a flow for each outcome, at its share of the rate."
                )
        return np.rint([found[amount][0] for _, amount in changes])


def room_for(tables: Tables, *, exact: bool) -> Room:
    states, events = tables.patches * tables.states, tables.patches * tables.events
    bits = max(tables.events - 1, 0).bit_length()
    leaves = FAN ** max(1, -(-(bits + (tables.patches - 1).bit_length()) // 3) * exact)
    by_state = ("counts", "low", "high", "middle", "fresh", "seen")
    sizes = dict.fromkeys(by_state, states) | dict.fromkeys(("rates", "other_rates"), events)
    sizes |= {"scratch": tables.events, "totals": tables.states, "span": 3}
    sizes |= {"sure": leaves, "weights": 2 * leaves, "before": 2 * leaves}
    # With a margin, so that two threads never write to one line of the cache.
    arrays: dict[str, Any] = {name: np.zeros(size + 16)[8:] for name, size in sizes.items()}
    arrays |= {"stream": np.zeros(20, np.uint64)[8:], "stale": np.zeros(17, np.int64)[8:]}
    return Room(bits=bits, leaves=leaves, **arrays)


def _wholes(numbers: Iterable[Any]) -> Array:
    return np.array(numbers if isinstance(numbers, np.ndarray) else list(numbers), np.int64)


def _firsts(lists: Iterable[Sized]) -> Array:
    return _wholes(np.cumsum([0, *map(len, lists)]))
