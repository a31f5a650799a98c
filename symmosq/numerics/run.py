"""The result of a simulation."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmosq.display import Displayed
from symmosq.errors import unknown
from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.system import System


@dataclass(frozen=True, eq=False, repr=False)
class Run(Displayed):
    """`run["Y"]` is a state over `run.t`, and then over `run.x` and `run.y` in space.

    A definition is given likewise, and a genotype that infection splits into stages is their sum.
    At the time of a release, the state is the one just after it.
    """

    model: Model
    t: Array
    frames: Array  # time, state, x, y
    x: Array | None = None
    y: Array | None = None

    def __getitem__(self, name: str | sp.Symbol) -> Array:
        model, symbol = self.model, sp.Symbol(str(name))
        if symbol in model.stages:
            return np.asarray(sum(self[stage] for stage in model.stages[symbol]))
        if symbol in model.states:
            return self.frames[:, model.states.index(symbol)]
        if not isinstance(formula := model.definitions.get(symbol), sp.Expr):
            known = (*model.states, *model.stages, *model.definitions)
            raise unknown("state", str(name), map(str, known))
        axes = (axis for axis in (self.t, self.x, self.y) if axis is not None)
        t, *position = np.meshgrid(*axes, indexing="ij")
        values = System(model).function([formula])(t, self.frames.swapaxes(0, 1), *position)
        return np.asarray(values[0])

    def __repr__(self) -> str:
        return f"<Run of {self.model.title!r}: {len(self.t)} frames to t = {self.t[-1]:g}>"
