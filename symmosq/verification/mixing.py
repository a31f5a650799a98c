"""A model without its space, for the checks that run in time alone."""

from dataclasses import replace

import numpy as np
import sympy as sp

from symmosq.expressions.named import ByName
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import substitution
from symmosq.model.model import Model
from symmosq.model.parts import PerState
from symmosq.numerics import rk4
from symmosq.numerics.system import System

PLACE = sp.Rational(37, 100)  # of the way along each axis: off any line of symmetry


def place_in(model: Model) -> PerState:
    extent = model.space.extent if model.space else {}
    return {axis: a + PLACE * (b - a) for axis, (a, b) in extent.items()}


def well_mixed(model: Model) -> System:
    """Rates that vary with place are taken at one place."""
    if model.space is None:
        return System(model)
    here = substitution(place_in(model))
    mosquitoes = model.mosquitoes and replace(
        model.mosquitoes,
        birth=here(model.mosquitoes.birth),
        death={genotype: here(rate) for genotype, rate in model.mosquitoes.death.items()},
    )
    initial = ByName(dict(model.mean_initial))
    dynamics = replace(model.dynamics.with_rates(here), mosquitoes=mosquitoes)
    return System(replace(model, space=None, dynamics=dynamics, initial=initial))


def advanced(system: System, state: Array, span: float, steps: int, start: float = 0) -> Array:
    """After so many generations, or steps of RK4. A fault shows as NaN."""
    h = span / steps
    with np.errstate(all="ignore"):
        for t in start + h * np.arange(steps):
            if system.model.discrete:
                state = system.equations(t, state)
            else:
                state = rk4.step(system.equations, t, state, h)
    return state
