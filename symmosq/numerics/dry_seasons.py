"""A capacity that falls to 0 in the dry season makes a rate infinite. A step may miss that."""

import numpy as np
import sympy as sp

from symmosq.errors import SimulationError, shortened
from symmosq.expressions.programs import array_function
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
        terrain = (network := Network(model)).terrain
        period = network.period([divisor])
        if period is None:
            continue
        function = array_function((TIME, *model.parameters), [divisor])
        count = terrain.values.shape[1]
        span, end = np.outer([0, min(period, until)], np.ones(count)), min(period, until)
        times = (
            np.arange(end)[:, None] * np.ones(count)
            if model.discrete
            else np.linspace(*span, SAMPLES)
        )
        (values,) = function(times, *terrain.values)
        sign, largest = np.sign(values.sum(axis=0)), np.abs(values).max(axis=0)
        for _ in range(0 if model.discrete else ZOOMS):
            least, step = (
                times[(sign * values).argmin(axis=0), np.arange(count)],
                times[1] - times[0],
            )
            times = np.linspace(np.maximum(least - step, 0), np.minimum(least + step, end), 33)
            (values,) = function(times, *terrain.values)
        for patch in np.flatnonzero((sign * values).min(axis=0) <= ZERO * largest):
            where = f'patch "{shortened(terrain.landscape.names[patch])}": ' * bool(model.landscape)
            t = times[(sign * values)[:, patch].argmin(), patch]
            raise SimulationError(
                f"{where}{_name(divisor, model)} is 0 or less at t = {t:.6g}, and a rate divides "
                "by it. Keep it above 0 all year, as with max(..., 1) or a smaller swing."
            )


def _name(divisor: sp.Expr, model: Model) -> str:
    """The definition of which it is a factor, if there is one."""
    own = (name for name, value in model.definitions.items() if divisor in sp.Mul.make_args(value))
    return shortened(text(next(own, divisor)))
