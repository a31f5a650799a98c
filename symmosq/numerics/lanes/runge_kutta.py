"""Explicit Runge–Kutta methods whose last stage is the first of the next step."""

from dataclasses import dataclass

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.kernels.values import ZERO, at_least, at_most, where
from symmosq.numerics.lanes.interpolants import bezier, padded
from symmosq.numerics.lanes.layout import EXPLICIT, FIXED, MAP
from symmosq.numerics.lanes.steps import END, Method, Step
from symmosq.numerics.rk4 import REACH, SUSPECT


@dataclass(frozen=True)
class Tableau:
    """With slopes k, each row of `stages` gives a state y + h·Σ a·k. The last is the new state.

    h·Σ error·k estimates the error of a step. A share s of the way through one, the solution is
    the cubic that fits both ends, plus s²(1 − s)²·h·Σ bulge·k.
    """

    stages: tuple[tuple[float, ...], ...]
    error: tuple[float, ...]
    bulge: tuple[float, ...] = ()

    @property
    def matrix(self) -> Array:
        return padded([(), *self.stages], len(self.stages) + 1)

    @property
    def points(self) -> Array:
        rise, (out, *_, back) = self.matrix[-1], np.eye(len(self.matrix))
        cubic = [(1, 0, rise), (1, 2, out - rise), (2, 1, rise - back)]
        return bezier([*cubic, (2, 2, np.array(self.bulge))] if self.bulge else cubic)


RK4 = Tableau(
    stages=((1 / 2,), (0, 1 / 2), (0, 0, 1), (1 / 6, 1 / 3, 1 / 3, 1 / 6)),
    error=(0, 0, 0, 1 / 6, -1 / 6),
)

# Tsitouras's pair of orders 5 and 4. The tests hold these numbers to the order conditions.
TSITOURAS = Tableau(
    stages=(
        (0.161,),
        (-0.008480655492356989, 0.335480655492357),
        (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
        (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
        (
            5.86145544294642,
            -12.92096931784711,
            8.159367898576159,
            -0.071584973281401,
            -0.028269050394068383,
        ),
        (
            0.09646076681806523,
            0.01,
            0.4798896504144996,
            1.379008574103742,
            -3.290069515436081,
            2.324710524099774,
        ),
    ),
    error=(
        -0.00178001105222577714,
        -0.0008164344596567469,
        0.007880878010261995,
        -0.1447110071732629,
        0.5823571654525552,
        -0.45808210592918697,
        1 / 66,
    ),
    bulge=(
        -1.0530884977290216,
        0.1017,
        2.490627285651252793,
        -16.54810288924490272,
        47.37952196281928122,
        -34.87065786149660974,
        2.5,
    ),
)


def tsitouras(model: Model) -> Method:
    """Its last two slopes are for one time and two near states, so they show the fastest rate."""
    step = Step(model, TSITOURAS.points)
    *early, penultimate, last = TSITOURAS.stages
    for row in early:
        step.keep(step.rates_at(sum(row), step.along(row)))
    near = step.along(penultimate)
    step.keep(step.rates_at(1, near), others=near)
    step.arrive(step.along(last))
    error = step.h * step.h * step.relative(step.summed(TSITOURAS.error))
    return step.finished(EXPLICIT, error, step.stiffness(near), order=5, border=3.5)


def classical(model: Model) -> Method:
    """RK4, whose error is a doubt. For y′ = −k·y, the ratio of the first two differences between
    its slopes is k·h/2. A step whose error is much of its movement may be caught in a false
    equilibrium or cycle: that is in doubt if it goes on, or if the run ends so.
    """
    step = Step(model, RK4.points)
    for row in RK4.stages[:-1]:
        step.keep(step.rates_at(sum(row), step.along(row)))
    step.arrive(step.along(RK4.stages[-1]))
    earlier, later, error = (
        step.relative(step.summed(w)) for w in ((-1, 1), (0, -1, 1), RK4.error)
    )
    movement, square = (
        step.relative(step.slopes[0]) + step.relative(step.slopes[-1]),
        step.h * step.h,
    )
    is_large = (later > REACH**2 / 4 * earlier) & (later * square > 1e-18)
    is_suspect = (error > SUSPECT**2 / 2 * movement) & (error * square > 1e-15)
    doubt = where(is_large, 1, 0) + where(is_suspect, where(step.t + step.h >= END, 3, 0.02), 0)
    least = most = ZERO
    for state, value in zip(model.states, step.new, strict=True):
        if state in model.mosquito_states:
            least, most = at_most(least, value), at_least(most, value)
    return step.finished(FIXED, where(least < -1e-4 * most, 3, doubt))


def generations(model: Model) -> Method:
    """Here a slope is the next state."""
    step = Step(model, np.zeros((2, 2)))
    step.arrive([where(step.h > 0, new, y) for y, new in zip(step.y, step.slopes[0], strict=True)])
    return step.finished(MAP, ZERO)
