"""A model on a grid: its reaction, its coefficients and its boundary values, as numbers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from symmosq.errors import ModelError
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import derivative, mentions, symbols_of
from symmosq.model.parts import SIDES, TIME
from symmosq.numerics.space.grid import Grid, along, space_of
from symmosq.numerics.switching import Switches
from symmosq.numerics.system import System

Field = Callable[[float], Array]  # values at fixed places, by time

BLOCK = 16_384  # cells at a time, so that the reaction's intermediate values stay in the cache


@dataclass(frozen=True)
class Held:
    """A state's fixed value on one side. `end` is 0 for the lower side and −1 for the upper."""

    state: int
    axis: int
    end: int
    expression: sp.Expr
    value: Field

    def side(self, dimensions: int) -> tuple[slice, ...]:
        """The index of the outermost layer on this side."""
        return along(self.axis, slice(self.end, self.end + 1 or None), of=dimensions)


class Medium:
    """States are numbered in the model's order, and arrays are indexed by state, x and y."""

    def __init__(self, system: System, grid: Grid) -> None:
        self.system, self.model, self.grid = system, system.model, grid
        self.space = space_of(self.model)
        self.diffusion = [self._or_zero(self.space.diffusion[s]) for s in self.model.states]
        self.sensitivity = [self._or_zero(self.space.sensitivity[s]) for s in self.model.states]
        self.climbing = [i for i, chi in enumerate(self.sensitivity) if chi != 0]
        self.moving = [i for i, d in enumerate(self.diffusion) if d != 0 or i in self.climbing]

    @cached_property
    def switches(self) -> Switches:
        """Coefficients and boundary values can switch, as the reaction can."""
        return Switches(self.model, self.expressions, lambda: self.system.values)

    @cached_property
    def groups(self) -> list[list[int]]:
        """The moving states, gathered by how they move."""
        alike: dict[object, list[int]] = {}
        for i in self.moving:
            alike.setdefault((self.diffusion[i], self.sensitivity[i]), []).append(i)
        return list(alike.values())

    @cached_property
    def attractant(self) -> Array:
        """The weight of each state in what the others climb toward."""
        toward = self.space.toward or sp.S.Zero
        return np.array([float(derivative(toward, state)) for state in self.model.states])

    @cached_property
    def held(self) -> list[Held]:
        """The fixed boundary values. They mean nothing to a state that does not move."""
        found = []
        for i in self.moving:
            state = self.model.states[i]
            for axis, name in enumerate(self.model.axes):
                for end, side in zip((0, -1), SIDES[name], strict=True):
                    if (value := self.space.boundary[state][side]) is not None:
                        edge = self.grid.mesh_with(axis, self.grid.nodes[axis][[end]])
                        place = f"[space] boundary {state}"
                        field = self.field(
                            value, edge, place, signed=not self.system.is_mosquito[i]
                        )
                        found.append(Held(i, axis, end, value, field))
        return found

    @cached_property
    def expressions(self) -> list[sp.Expr]:
        """Everything that the rates of change are made of."""
        held = (each.expression for each in self.held)
        return [*self.model.equations.values(), *self.diffusion, *self.sensitivity, *held]

    def start(self) -> Array:
        values = (
            self.field(value, self.grid.mesh, f"[initial] {state}")(0.0)
            for state, value in ((s, self.model.initial[s]) for s in self.model.states)
        )
        given = np.array([np.broadcast_to(value, self.grid.shape) for value in values])
        return self.model.settled(given, self.system.values, self.grid.mesh)

    def hold(self, state: Array, t: float) -> Array:
        """On a grid of nodes, set those that have a fixed value, in place."""
        for held in self.held:
            state[held.state][held.side(state.ndim - 1)] = held.value(t)
        return state

    def reaction(self, t: float, state: Array) -> Array:
        x, *rest = self.grid.mesh
        rows = max(1, BLOCK * len(x) // state[0].size)
        if rows >= len(x):
            return self.system.equations(t, state, x, *rest)
        rates = np.empty(state.shape)
        for block in (slice(first, first + rows) for first in range(0, len(x), rows)):
            rates[:, block] = self.system.equations(t, state[:, block], x[block], *rest)
        return rates

    def diffusion_at(self, state: int, mesh: Sequence[Array]) -> Field:
        place = f"[space] diffusion {self.model.states[state]}"
        return self.field(self.diffusion[state], mesh, place, signed=False)

    def sensitivity_at(self, state: int, mesh: Sequence[Array]) -> Field:
        place = f"[space] taxis sensitivity {self.model.states[state]}"
        return self.field(self.sensitivity[state], mesh, place)

    def field(
        self, expression: sp.Expr, mesh: Sequence[Array], place: str, *, signed: bool = True
    ) -> Field:
        """An expression of time and position on a mesh. One that is uniform stays one number."""
        model = self.model
        known = dict(zip(model.parameters, model.values.values(), strict=True))
        known |= dict(zip(model.axes, mesh, strict=True))
        used = tuple(symbol for symbol in known if symbol in symbols_of(expression))
        function = _function((TIME, *used), expression)

        def at(t: float) -> Array:
            values: Array = function(t, *(known[symbol] for symbol in used))[0]
            if not np.isfinite(values).all():
                raise ModelError(f"{place}: it has no value in places at t = {t:.6g}. Use where().")
            if not signed and values.min() < -1e-12 * np.abs(values).max():
                raise ModelError(
                    f"{place}: it is negative at t = {t:.6g}, {values.min():.6g}. Raise it, or "
                    "write it as max(0, ...)."
                )
            return values

        if mentions(expression, [TIME]):
            return lru_cache(maxsize=2)(at)
        steady = at(0.0)
        return lambda t: steady

    def _or_zero(self, coefficient: sp.Expr) -> sp.Expr:
        varies = mentions(coefficient, (TIME, *self.model.axes))
        return sp.S.Zero if not varies and self.model.here.real(coefficient) == 0 else coefficient


@lru_cache(maxsize=256)
def _function(inputs: tuple[sp.Symbol, ...], expression: sp.Expr) -> Callable[..., Array]:
    return array_function(inputs, [expression])
