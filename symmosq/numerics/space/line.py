"""A model set on a line of our own choosing, for experiments on its fronts and modes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from symmosq.errors import ModelError
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions
from symmosq.model.model import Model
from symmosq.model.parts import SIDES, TIME, X
from symmosq.numerics.space.chebyshev import Chebyshev
from symmosq.numerics.space.grid import Grid, space_of
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.stiffness import jacobians
from symmosq.numerics.space.volumes import Volumes
from symmosq.numerics.system import System


@dataclass(frozen=True)
class Scales:
    """Of a front: the fastest growth inside it, and the extremes of diffusion."""

    rate: float
    least_diffusion: float
    most_diffusion: float

    @property
    def narrow(self) -> float:
        return math.sqrt(self.least_diffusion / self.rate)

    @property
    def wide(self) -> float:
        return math.sqrt(self.most_diffusion / self.rate)


class Line:
    """The model's reaction and movement along x, between closed or lethal ends."""

    def __init__(self, model: Model, *, lethal: bool = False) -> None:
        space = space_of(model)
        rules = (*model.equations.values(), *space.diffusion.values(), *space.sensitivity.values())
        if any(mentions(rule, (TIME, *model.axes)) for rule in rules):
            raise ModelError("fronts and modes need rates that vary with neither place nor time.")
        self.diffusion = np.array(
            [model.here.real(space.diffusion[s]) for s in model.states], float
        )
        if not self.diffusion.any():
            raise ModelError("[space] diffusion: nothing spreads. Give a value above 0.")
        ends = dict.fromkeys(SIDES[X], sp.S.Zero if lethal else None)
        boundary = dict.fromkeys(model.states, ends)
        line = replace(space, extent={X: space.extent[X]}, cells=space.cells[:1], boundary=boundary)
        self.system = System(replace(model, space=line))

    def medium(self, length: float, cells: int) -> Medium:
        return Medium(self.system, Grid(((0.0, length),), (cells,)))

    def eigenvalues(self, states: Array) -> Array:
        """Of the reaction, at each column of `states`."""
        position = [np.zeros(states.shape[1])]
        return np.linalg.eigvals(jacobians(self.medium(1.0, 2), 0.0, states, position))

    def scales(self, behind: Array, ahead: Array) -> Scales:
        rates = self.eigenvalues(mixture(behind, ahead, np.linspace(0, 1, 21)))
        fastest = np.abs(rates).max() or 1.0
        rate = rates.real.max() if rates.real.max() > 1e-5 * fastest else fastest
        return Scales(rate, self.diffusion[self.diffusion > 0].min(), self.diffusion.max())

    def gauge(self, tracked: sp.Expr, behind: Array, ahead: Array) -> Callable[[Array], Array]:
        """`tracked`, rescaled to be 1 behind a front and 0 ahead of it."""
        function = self.system.function([tracked])
        one, zero = function(0.0, np.column_stack([behind, ahead]), 0.0)[0]
        return lambda state: (function(0.0, state, 0.0)[0] - zero) / (one - zero)


def mixture(behind: Array, ahead: Array, shares: Array) -> Array:
    """A column for each share of `behind`."""
    return np.asarray(np.outer(behind, shares) + np.outer(ahead, 1 - shares))


def stepper(
    medium: Medium, tolerance: float, span: float
) -> Callable[[Array, float, float], Array]:
    """advance(state, begin, end) by the default method, with nothing to compile."""
    method = Chebyshev(Volumes(medium), tolerance, span)

    def advance(state: Array, begin: float, end: float) -> Array:
        with np.errstate(all="ignore"):
            return method.advance(state, begin, end, lambda _: None)

    return advance
