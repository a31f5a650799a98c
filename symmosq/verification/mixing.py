"""A model without its space, for the checks that run in time alone."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
import sympy as sp

from symmosq.expressions.named import ByName
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import substitution
from symmosq.model.model import Model
from symmosq.numerics import rk4
from symmosq.numerics.system import System

PLACE = sp.Rational(37, 100)  # of the way along each axis: off any line of symmetry


def well_mixed(model: Model) -> System:
    """Rates that vary with place are taken at one place."""
    if model.space is None:
        return System(model)
    here = substitution({axis: a + PLACE * (b - a) for axis, (a, b) in model.space.extent.items()})
    equations = ByName({state: here(rate) for state, rate in model.equations.items()})
    mosquitoes = model.mosquitoes and replace(
        model.mosquitoes,
        birth=here(model.mosquitoes.birth),
        death={genotype: here(rate) for genotype, rate in model.mosquitoes.death.items()},
    )
    initial = ByName(dict(model.mean_initial))
    return System(
        replace(model, space=None, equations=equations, mosquitoes=mosquitoes, initial=initial)
    )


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


def gross_flows(system: System) -> Callable[[Array], Array]:
    """Each state's gains and losses added up without their signs: the scale of its rounding."""

    @cache
    def gross(node: sp.Expr) -> sp.Expr:
        if node.is_Add or node.is_Mul:
            return node.func(*map(gross, node.args))
        if node.is_Pow and node.exp.is_Integer and node.exp > 0:
            return gross(node.base) ** node.exp
        if isinstance(node, sp.Piecewise):
            return sp.Piecewise(*((gross(value), test) for value, test in node.args))
        if node.is_Number:
            return abs(node)
        size = node if node in system.model.states else sp.Max(node, -node, evaluate=False)
        if isinstance(node, sp.log | sp.sin | sp.cos):  # rounding shows even where these are 0
            return 1 + size
        return sp.Add(*map(gross, node.args)) if isinstance(node, sp.Min | sp.Max) else size

    function = system.function(map(gross, system.model.change.values()))
    return lambda state: np.abs(function(0, state))
