"""The pair of high order: Taylor's series of the solution, and the rate at its end.

A step takes exp, log and powers once, where a Runge–Kutta step takes them at every stage. The
series cannot see a sharp change that lies ahead, but the rate at the end can: it differs from the
polynomial's own slope by (order + 1)/h times the first term that is left out.
"""

import numpy as np

from symmosq.model.model import Model
from symmosq.numerics.kernels.calculus import Expansion, varying
from symmosq.numerics.kernels.values import ZERO, dot
from symmosq.numerics.lanes.interpolants import bezier
from symmosq.numerics.lanes.layout import EXPLICIT
from symmosq.numerics.lanes.steps import Method, Step

CAUTION = 4  # unlike a Runge–Kutta pair's, this estimate is of the very step that is taken


def taylor(model: Model, order: int) -> Method:
    """Slope k is the rate's term in s^k, a share s of the way through. Their sum comes next."""
    units = np.eye(order + 2)
    step = Step(model, bezier([(k + 1, 0, units[k] / (k + 1)) for k in range(order)]))
    path, needed = Expansion([step.t, *step.y]), list(varying(step.equations))
    slopes, near = [step.slopes[0]], step.y
    for k in range(1, order):
        terms = [dot([(step.h * (1 / k), slope)]) for slope in slopes[-1]]
        path.extend([step.h if k == 1 else ZERO, *terms], needed)
        slopes.append([path.term(rate, k) for rate in step.equations])
        near = [y + term for y, term in zip(near, terms, strict=True)]
    ending = [sum(own, ZERO) for own in zip(*slopes, strict=True)]
    step.carry(ending)
    step.keep(*slopes[1:], ending, others=near)
    step.arrive([y + step.h * (1 / order) * last for y, last in zip(near, slopes[-1], strict=True)])
    defect = step.relative(step.summed(units[-1] - units[-2]))
    error = step.h * step.h * defect * (CAUTION / (order + 1)) ** 2
    border = 1.33 + 0.374 * order  # where the series of exp(−x) leaves [−1, 1], within 2%
    return step.finished(
        EXPLICIT, error, step.stiffness(near), order=order + 1, border=border, is_series=True
    )
