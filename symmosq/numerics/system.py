"""A model as NumPy functions at its current values: the reference for every other solver."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import jacobian
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Release

Function = Callable[..., Array]


class System:
    """Each function takes (t, state), and then x and y in space.

    `state[i]` may be a number or an array, so one call can serve a grid or a batch of runs.
    """

    def __init__(self, model: Model) -> None:
        self.model = model

    def function(self, expressions: Iterable[sp.Expr]) -> Function:
        """Expressions that may use anything a model file can, stacked."""
        model = self.model
        inputs = (TIME, *model.states, *model.axes, *model.parameters)
        stacked = array_function(inputs, map(model.written_out, expressions), model.states)
        values = list(model.values.values())
        return lambda t, state, *position: stacked(t, *state, *position, *values)

    @cached_property
    def equations(self) -> Function:
        """The rates of change or, with discrete generations, the next state."""
        return self.function(self.model.equations.values())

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
        """The birth rate and the number of mosquitoes, both 0 in a model without genetics."""
        mosquitoes = self.model.mosquitoes
        if mosquitoes is None:
            return self.function([sp.S.Zero, sp.S.Zero])
        return self.function([mosquitoes.birth, sp.Add(*mosquitoes.genotypes)])

    @cached_property
    def is_mosquito(self) -> Array:
        return np.array([state in self.model.mosquito_states for state in self.model.states])

    def jump(self, release: Release) -> Function:
        """The state just after a release, from the state just before."""
        return self.function(release.after.get(state, state) for state in self.model.states)
