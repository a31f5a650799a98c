"""A capacity that falls to 0 in the dry season makes a rate infinite. A step may miss that."""

from dataclasses import replace

import numpy as np
import sympy as sp

from symmosq.errors import SimulationError, shortened
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.text import text
from symmosq.expressions.trees import divisors_in, mentions
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.numerics.patches.network import Network

SAMPLES = 512
ZOOMS = 6
ZERO = 1e-12  # as a share of its largest value


def check_divisors(model: Model, until: float = np.inf) -> None:
    """Refuse a divisor that is periodic in time, and reaches 0 before `until`."""
    found = divisors_in(model.equations.values(), [TIME, *model.parameters]) if model.varies else []
    for divisor in (each for each in found if mentions(each, [TIME])):
        network = Network(replace(model, space=None) if model.space else model)
        if (period := network.period([divisor])) is None:
            continue
        times, shares = _lowest(divisor, network, min(period, until))
        for patch in np.flatnonzero(shares <= ZERO):
            name = shortened(network.terrain.landscape.names[patch])
            raise SimulationError(
                f'patch "{name}": '
                * bool(model.landscape)
                + f"{_name(divisor, model)} is 0 or less at t = {times[patch]:.6g}, and a rate "
                "divides by it. Keep it above 0 all year, as with max(..., 1) or a smaller swing."
            )


def _lowest(divisor: sp.Expr, network: Network, end: float) -> tuple[Array, Array]:
    """In each patch, when it is nearest to the wrong sign, and its share of its largest then."""
    model, values, patches = network.model, network.terrain.values, np.arange(network.size)
    function = array_function((TIME, *model.parameters), [divisor])
    moments = np.arange(end) if model.discrete else np.linspace(0, end, SAMPLES)
    times = np.outer(moments, np.ones(network.size))
    (found,) = function(times, *values)
    scale = np.where(found.sum(axis=0) < 0, -1, 1) * np.maximum(np.abs(found).max(axis=0), 1e-300)
    for _ in range(0 if model.discrete else ZOOMS):
        least, step = times[(found / scale).argmin(axis=0), patches], times[1] - times[0]
        times = np.linspace(np.maximum(least - step, 0), np.minimum(least + step, end), 33)
        (found,) = function(times, *values)
    return times[(found / scale).argmin(axis=0), patches], (found / scale).min(axis=0)


def _name(divisor: sp.Expr, model: Model) -> str:
    """The definition of which it is a factor, if there is one."""
    own = (name for name, value in model.definitions.items() if divisor in sp.Mul.make_args(value))
    return shortened(text(next(own, divisor)))
