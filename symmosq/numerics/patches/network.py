"""A model in its patches, as NumPy functions. A state goes by state, and then by patch."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symmosq.expressions.periods import period_of
from symmosq.expressions.programs import Array
from symmosq.expressions.switches import switches_in
from symmosq.expressions.trees import jacobian, mentions
from symmosq.model.landscape import Landscape, Patch
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.model.terrain import Terrain, terrain_of
from symmosq.numerics.switching import Switches
from symmosq.numerics.system import Function, System

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Network:
    """`local` is the model with each patch's values. A model with no patches has just one."""

    def __init__(self, model: Model) -> None:
        alone = Landscape((Patch(""),), dict.fromkeys(model.states, sp.S.Zero), mixes=False)
        self.terrain = terrain_of(model) if model.landscape else Terrain(model, alone)
        self.model, self.local = model, System(model)
        self.local.values = list(self.terrain.values)
        self._slopes: dict[tuple[sp.Symbol, ...], Function] = {}
        self.size = len(self.terrain.landscape.patches)

    def equations(self, t: float, state: Array) -> Array:
        """The rates of change; or the next generation, which moves once it has been selected."""
        own, is_share = self.local.equations(t, state), self.terrain.is_share[:, None]
        moved = self.terrain.moved(own if self.model.discrete else state)
        gained = is_share * (is_share * moved).sum(axis=0)
        if self.model.discrete:
            return np.asarray((own + moved) / np.where(gained > -1, 1 + gained, 1))
        return np.asarray(own + moved - gained * state)

    def matrix(self, entries: sp.Matrix) -> Function:
        """A function of the time and the state, by row, column and then as the state's own axes."""
        places = [
            (i, j) for i in range(entries.rows) for j in range(entries.cols) if entries[i, j] != 0
        ]
        function, shape = (
            self.local.function([sp.S.Zero, *(entries[at] for at in places)]),
            entries.shape,
        )
        rows, columns = np.array(places, int).reshape(-1, 2).T

        def filled(t: float, state: Array) -> Array:
            matrix = np.zeros((*shape, *state.shape[1:]))
            matrix[rows, columns] = function(t, state)[1:]
            return matrix

        return filled

    def slopes_among(self, states: Sequence[sp.Symbol]) -> Function:
        """The Jacobian of the change in each patch, for some of the states."""
        if (key := tuple(states)) not in self._slopes:
            self._slopes[key] = self.matrix(jacobian((self.model.change[s] for s in key), key))
        return self._slopes[key]

    def with_movement(self, local: Array, rows: Iterable[int]) -> "csr_matrix":
        """The Jacobian of the change in all patches, from those of `slopes_among`."""
        own, moving = self.blocks(local), self.movement(rows)
        return own + moving + (moving @ own if self.model.discrete else 0)

    def blocks(self, local: Array) -> "csr_matrix":
        """One sparse matrix from one for each patch: `local` goes by row, column and patch."""
        from scipy.sparse import csr_matrix

        rows, columns, patches = np.nonzero(local)
        places = (rows * self.size + patches, columns * self.size + patches)
        return csr_matrix((local[rows, columns, patches], places), [len(local) * self.size] * 2)

    def movement(self, rows: Iterable[int]) -> "csr_matrix":
        """Its matrix, for some of the states."""
        from scipy.sparse import diags, kron

        return kron(diags(self.terrain.mobility[list(rows)]), self.terrain.net, format="csr")

    def period(self, rates: Iterable[sp.Expr]) -> float | None:
        """A wave's own period is halved where its sign makes no difference, as in |sin t|."""
        model, listed = self.model, list(rates)
        found = period_of(
            listed, TIME, model.parameters, self.terrain.evaluated, whole=model.discrete
        )
        is_waves = not any(switch.func is sp.floor for switch in switches_in(listed))
        if found and is_waves and not model.discrete and self.size * len(listed) <= 10_000:
            random, function = np.random.default_rng(0), self.local.function(listed)
            times = np.linspace(0, found / 2, 500)[:, None] + random.uniform(0, found / 1e3)
            state = random.uniform(0.1, 0.2, (len(model.states), 1, 1))
            early, late = (function(times + shift, state) for shift in (0, found / 2))
            return found / 2 if np.allclose(early, late, rtol=1e-10, atol=0) else found
        return found

    def switch_times(self, end: float) -> Array:
        """The moments just before and after each switch in time, in any patch."""
        switches = sp.Tuple(*switches_in(self.model.equations.values()))
        matter = [mentions(switches, [symbol]) for symbol in self.model.parameters]
        values = self.terrain.values
        columns = np.unique(values[matter], axis=1, return_index=True)[1] if any(matter) else [0]
        current: list[float] = []
        found = Switches(self.model, self.model.equations.values(), lambda: current)
        times = []
        for column in columns:
            current[:] = values[:, column]
            times.append(found.times(0, end).ravel())
        return np.unique(np.concatenate(times))

    @cached_property
    def floors(self) -> Array:
        """For each state, the size down to which it is right in relative terms."""
        start = np.abs(self.terrain.start)
        least = np.where(start > 0, start, np.inf).min(axis=1)
        return np.asarray(np.minimum(1e-3 * least, 1e-6 * min(start.max() or 1.0, 1.0)))

    def in_patch(self, patch: int) -> System:
        system = System(self.model)
        system.values = list(self.terrain.values[:, patch])
        return system
