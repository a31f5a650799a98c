"""The problem at the model's values, with the size that each part of it is expected to have."""

from collections.abc import Iterable

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array, array_function
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.numerics.system import Function, System


class Problem:
    """For a model that is flat. Functions take the time, the state, and then the controls."""

    def __init__(self, model: Model, until: float) -> None:
        assert model.control
        self.model, self.until, self.system = model, until, System(model)
        starts = model.control.starts
        found = self.system.function(starts.values())(0.0, model.start) if starts else ()
        self.starts = dict(zip(starts, map(sp.Float, found), strict=True))
        self.control = control = model.control.rewritten(lambda value: value.xreplace(self.starts))
        own = [model.parameters[name] for name in control.vary]
        self.lows, self.highs, self.values = (
            np.array([float(getattr(each, part)) for each in own])
            for part in ("min", "max", "value")
        )
        self.spending = [control.cost, *(each.left for each in control.budgets)]
        self._places = [list(model.parameters).index(name) for name in control.vary]

    @property
    def bases(self) -> Array:
        """The controls when nothing is done: each at its min, or else as near to 0 as it can be."""
        return np.where(np.isfinite(self.lows), self.lows, np.minimum(self.highs, 0))

    def hold(self, controls: Array) -> None:
        """Give `system` these values."""
        for place, value in zip(self._places, controls.tolist(), strict=True):
            self.system.values[place] = value

    def function(self, formulas: Iterable[sp.Expr], more: Iterable[sp.Symbol] = ()) -> Function:
        """Any `more` symbols are given last."""
        model, vary = self.model, self.control.vary
        others = {s: model.values[s.name] for s in model.parameters if s not in vary}
        inputs = (TIME, *model.states, *vary, *more, *others)
        stacked = array_function(inputs, [sp.S.Zero, *formulas], model.states)
        return lambda t, state, controls, *rest: stacked(
            t, *state, *controls, *rest, *others.values()
        )[1:]
