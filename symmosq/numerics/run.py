"""The result of a simulation."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmosq.display import Displayed
from symmosq.errors import unknown
from symmosq.expressions.programs import Array
from symmosq.model.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Run(Displayed):
    """`run["Y"]` is a state over `run.t`, and then over `run.x` and `run.y` in space.

    A genotype that infection splits into stages is their sum. At the time of a release, the state
    is the one just after it.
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
        if symbol not in model.states:
            raise unknown("state", str(name), map(str, (*model.states, *model.stages)))
        return self.frames[:, model.states.index(symbol)]

    def __repr__(self) -> str:
        return f"<Run of {self.model.title!r}: {len(self.t)} frames to t = {self.t[-1]:g}>"
