"""A landscape in numbers, at the model's current values: a column for each patch."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import substitute
from symmosq.model.distances import near_pairs
from symmosq.model.landscape import DISTANCE, Landscape, Patch
from symmosq.model.model import Model
from symmosq.model.parts import PerState
from symmosq.model.reading.start import left_out, with_changes

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


@dataclass(frozen=True, eq=False)
class Terrain:
    """For each state x, movement adds mobility·(net @ x)."""

    model: Model
    landscape: Landscape

    @cached_property
    def values(self) -> Array:
        """By parameter, and then by patch."""
        model, patches = self.model, self.landscape.patches
        rows = {symbol: row for row, symbol in enumerate(model.parameters)}
        values = np.repeat([[*model.values.values()]], len(patches), axis=0).T.astype(float)
        for column, patch in enumerate(patches):
            for symbol, value in patch.values.items():
                values[rows[symbol], column] = self._number(value, Patch(""))
        return values

    def evaluated(self, formulas: Iterable[sp.Expr]) -> Array:
        """Formulas of the parameters, in each patch."""
        found = array_function(list(self.model.parameters), formulas)(*self.values)
        return np.broadcast_to(found.T, (len(self.landscape.patches), len(found))).T.copy()

    @cached_property
    def given(self) -> Array:
        """The start as it is written, by state and then by patch."""
        model, given = self.model, self.evaluated(self.model.initial.values())
        rows = {state: row for row, state in enumerate(model.states)}
        for column, patch in enumerate(self.landscape.patches):
            for state, value in own_start(model, patch).items():
                given[rows[state], column] = self._number(value, patch)
        return given

    @cached_property
    def start(self) -> Array:
        model = self.model
        if model.settling is None:
            return self.given

        @lru_cache
        def is_resting(named: tuple[sp.Symbol, ...]) -> list[bool]:
            resting = left_out(model.resting, named, model.dynamics)
            return [state in resting for state in model.states]

        mask = np.array([is_resting(tuple(patch.initial)) for patch in self.landscape.patches]).T
        values = dict(zip(model.parameters, self.values, strict=True))
        return model.settling.settled(model.states, self.given, mask, values)

    @cached_property
    def mobility(self) -> Array:
        return np.array(
            [self._number(each, Patch("")) for each in self.landscape.mobility.values()]
        )

    @cached_property
    def pairs(self) -> tuple[Array, Array, Array]:
        """The two ends and the length of each link that `movement` may give."""
        if self.landscape.movement == 0:
            return np.empty(0, int), np.empty(0, int), np.empty(0)
        own, other, apart = near_pairs(self.landscape, list(self.model.parameters), self.values)
        count, patches = len(self.landscape.patches), enumerate(self.landscape.patches)
        listed = [i * count + j for i, patch in patches for j in patch.links]
        kept = ~np.isin(own * count + other, listed)
        return own[kept], other[kept], apart[kept]

    @cached_property
    def links(self) -> "csr_matrix":
        """Row i has patch i's own links, each at i's values."""
        from scipy.sparse import csr_matrix

        (own, other, apart), patches = self.pairs, self.landscape.patches
        used = [(s, row) for s, row in zip(self.model.parameters, self.values, strict=True)]
        used = [(s, row) for s, row in used if s in self.landscape.movement.free_symbols]
        moving = array_function((DISTANCE, *(s for s, _ in used)), [self.landscape.movement])
        (rates,) = moving(apart, *(row[own] for _, row in used))
        listed = np.array(
            [(i, j, self._number(r, p)) for i, p in enumerate(patches) for j, r in p.links.items()]
        ).reshape(-1, 3)
        ends = [np.append(found, listed[:, k]).astype(int) for k, found in enumerate((own, other))]
        links = csr_matrix((np.append(rates, listed[:, 2]), ends), shape=(len(patches),) * 2)
        links.eliminate_zeros()
        return links

    @cached_property
    def net(self) -> "csr_matrix":
        """Row i has the rates at which those of each patch arrive in i, less i's own departures."""
        from scipy.sparse import diags

        return (
            (self.links if self.landscape.mixes else self.links.T) - diags(self.leaving)
        ).tocsr()

    @cached_property
    def leaving(self) -> Array:
        return np.asarray(self.links.sum(axis=1)).ravel()

    @cached_property
    def is_share(self) -> Array:
        return np.array([state in self.model.dynamics.shares for state in self.model.states])

    def moved(self, state: Array) -> Array:
        """What movement adds, before frequencies are made to add up to 1 again."""
        return np.asarray(self.mobility[:, None] * (self.net @ state.T).T)

    def _number(self, value: sp.Expr, patch: Patch) -> float:
        if value.is_Rational:
            return value.p / value.q  # type: ignore[no-any-return]
        found = self.model.here.real(substitute(value, patch.values))
        return np.nan if found is None else found


@lru_cache(maxsize=4)
def terrain_of(model: Model) -> Terrain:
    assert model.landscape
    return Terrain(model, model.landscape)


def own_start(model: Model, patch: Patch) -> PerState:
    """Where a patch's start differs from the model's, with each declared total kept."""
    if not (patch.initial and model.totals):
        return patch.initial
    start = with_changes(model, patch.initial)
    return {state: value for state, value in start.items() if value is not model.initial[state]}
