"""A model as NumPy functions at its current values: the reference for every other solver."""

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symmosq.expressions.gross import gross
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import jacobian, mentions, special_parts
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Release
from symmosq.numerics.switching import Switches

Function = Callable[..., Array]


class System:
    """Each function takes (t, state), and then x and y in space.

    `state[i]` may be a number or an array, so one call can serve a grid or a batch of runs.
    `values` are the parameters, and may be changed without making the functions again.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.values = model, list(model.values.values())

    def function(self, expressions: Iterable[sp.Expr]) -> Function:
        """Expressions that may use anything a model file can, stacked."""
        model = self.model
        inputs = (TIME, *model.states, *model.axes, *model.parameters)
        stacked = array_function(inputs, map(model.written_out, expressions), model.states)
        return lambda t, state, *position: stacked(t, *state, *position, *self.values)

    @cached_property
    def equations(self) -> Function:
        """The rates of change or, with discrete generations, the next state."""
        return self.function(self.model.dynamics.runnable.values())

    @cached_property
    def jacobian(self) -> Function:
        """The exact derivative of `equations`: row, column, and then any axes of the state."""
        entries = self.function(jacobian(self.model.equations.values(), self.model.states))
        n = len(self.model.states)

        def matrix(t: float, state: Array, *position: Any) -> Array:
            flat = entries(t, state, *position)
            return flat.reshape(n, n, *flat.shape[1:])

        return matrix

    @cached_property
    def birth(self) -> Function:
        """The birth rate: 0 without genetics."""
        return self.function([self.model.mosquitoes.birth if self.model.mosquitoes else sp.S.Zero])

    @cached_property
    def birth_scales(self) -> Function:
        """The birth rate's gross size, and the number of mosquitoes."""
        mosquitoes = self.model.mosquitoes
        assert mosquitoes
        birth = self.model.written_out(mosquitoes.birth)
        return self.function([gross(birth), sp.Add(*mosquitoes.genotypes)])

    @cached_property
    def gross(self) -> Function:
        """Each state's gains and losses, added up without their signs."""
        return self.function(map(gross, self.model.change.values()))

    @cached_property
    def switches(self) -> Switches:
        return Switches(self.model, self.model.equations.values(), lambda: self.values)

    @cached_property
    def fractional_powers(self) -> tuple[list[sp.Expr], Function]:
        """Those of states that every case of a rate uses, and each one's base and exponent."""
        states = self.model.states
        found = {p for rate in self.model.equations.values() for p in _unconditional_powers(rate)}
        powers = sorted((p for p in found if mentions(p.base, states)), key=sp.default_sort_key)
        return powers, self.function([*(p.base for p in powers), *(p.exp for p in powers)])

    @cached_property
    def is_mosquito(self) -> Array:
        return np.array([state in self.model.mosquito_states for state in self.model.states])

    def fastest_rate(self, states: Array) -> float:
        """The largest modulus of an eigenvalue at any of these states: 1/it is the least time."""
        slopes = np.nan_to_num(self.jacobian(0, states), posinf=0, neginf=0)
        return float(np.abs(np.linalg.eigvals(np.moveaxis(slopes, (0, 1), (-2, -1)))).max()) or 1.0

    def jump(self, release: Release) -> Function:
        """The state just after a release, from the state just before."""
        return self.function(release.after.get(state, state) for state in self.model.states)


@lru_cache(maxsize=100_000)
def _unconditional_powers(node: sp.Basic) -> frozenset[sp.Expr]:
    if isinstance(node, sp.Piecewise) or not special_parts(node):
        return frozenset()
    inner = frozenset().union(*map(_unconditional_powers, node.args))
    return inner | {node} if node.is_Pow and not node.exp.is_Integer else inner
