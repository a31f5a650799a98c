"""The result of a simulation."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmosq.display import Displayed
from symmosq.errors import unknown
from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import TOTAL
from symmosq.numerics.patches.network import Network
from symmosq.numerics.system import System


@dataclass(frozen=True, eq=False, repr=False)
class Run(Displayed):
    """`run["Y"]` is a state over `run.t`, and then over `run.x` and `run.y` in space.

    In patches it is over `run.t` and then `run.patches`. A definition is given likewise, and a
    genotype or a stage that has several states is their sum.
    At the time of a release, the state is the one just after it.
    """

    model: Model
    t: Array
    frames: Array  # time, state; and then x and y, or patch
    x: Array | None = None
    y: Array | None = None

    @property
    def patches(self) -> list[str] | None:
        return list(self.model.landscape.names) if self.model.landscape else None

    def __getitem__(self, name: str | sp.Symbol) -> Array:
        model, symbol = self.model, sp.Symbol(str(name))
        if symbol in model.stages:
            return np.asarray(sum(self[stage] for stage in model.stages[symbol]))
        if symbol in model.states:
            return self.frames[:, model.states.index(symbol)]
        formula = TOTAL if model.mosquitoes and symbol == TOTAL else model.definitions.get(symbol)
        if not isinstance(formula, sp.Expr):
            known = (*model.stages, *model.definitions, *model.states)
            raise unknown("state", str(name), map(str, known))
        axes = (axis for axis in (self.t, self.x, self.y) if axis is not None)
        t, *position = np.meshgrid(*axes, indexing="ij")
        system, t = (Network(model).local, t[:, None]) if model.landscape else (System(model), t)
        return np.asarray(system.function([formula])(t, self.frames.swapaxes(0, 1), *position)[0])

    def __repr__(self) -> str:
        return f"<Run of {self.model.title!r}: {len(self.t)} frames to t = {self.t[-1]:g}>"
