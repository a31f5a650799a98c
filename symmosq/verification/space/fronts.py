"""The speed of a simulated front, against its closed form."""

import math
from itertools import pairwise
from typing import Literal

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.space.line import Line, mixture, stepper
from symmosq.verification.result import Check

TOLERANCE = 0.01
DURATION = 80  # in units of the time to grow by e
BEHIND, AHEAD = 25, 50  # the window that follows the front, in its widths
ROUNDING = 1e-13
MOST_CELLS = 3_000
MOST_STIFFNESS = 3_000


def front_speed_check(
    model: Model,
    *,
    behind: Array,
    ahead: Array,
    tracked: sp.Expr,
    speed: float,
    kind: Literal["pulled", "pushed", "bistable", "linear"],
) -> Check:
    """`speed` is positive when `behind` advances. A "linear" speed is only a lower bound."""
    behind, ahead, line = np.asarray(behind, float), np.asarray(ahead, float), Line(model)
    if speed < 0:  # the window looks ahead, so a retreat is watched from the other side
        behind, ahead, speed = ahead, behind, -speed
    scales = line.scales(behind, ahead)
    level = 0.05 if kind == "linear" else 0.5  # the leading edge may outrun the rest
    measured = measured_speed(line, behind, ahead, tracked, level)
    # A front that stalls is judged against a small share of the natural speed, √(D·r).
    error = float((speed - measured) / max(abs(speed), 0.05 * scales.narrow * scales.rate))
    if kind == "linear":
        return Check("the front is no slower than its linear speed", max(error, 0.0), TOLERANCE)
    return Check(f"speed of the {kind} front", abs(error), TOLERANCE)


def stiffness(model: Model, behind: Array, ahead: Array) -> float:
    """The fastest decay inside the front, as a multiple of the growth that drives it."""
    line = Line(model)
    rates = line.eigenvalues(mixture(behind, ahead, np.linspace(0, 1, 21)))
    return float(np.abs(rates).max() / rates.real.max()) if rates.real.max() > 0 else 1.0


def measured_speed(
    line: Line, behind: Array, ahead: Array, tracked: sp.Expr, level: float
) -> float:
    """c in the fit x = c·t + a·ln t + b, or NaN if the front dissolves.

    A pulled front lags behind c·t by a multiple of ln t, so its slope alone converges as 1/t.
    """
    scales, gauge = line.scales(behind, ahead), line.gauge(tracked, behind, ahead)
    length, home = (BEHIND + AHEAD) * scales.wide, BEHIND * scales.wide
    medium = line.medium(length, min(math.ceil(8 * length / scales.narrow), MOST_CELLS))
    (x,), (dx,) = medium.grid.points, medium.grid.spacing
    times = np.linspace(0, DURATION / scales.rate, 41)
    advance = stepper(medium, 1e-4, times[-1])
    state, moved, positions = mixture(behind, ahead, 1.0 * (x < home)), 0, []
    for begin, end in pairwise(times):
        state = advance(state, begin, end)
        share = gauge(state)
        passed = np.flatnonzero(share >= level)
        if not len(passed) or (last := passed[-1]) == len(x) - 1:
            return math.nan
        place = x[last] + dx * (share[last] - level) / (share[last] - share[last + 1])
        positions.append(place + moved * dx)
        shift = round((place - home) / dx)
        state, moved = state[:, np.clip(np.arange(len(x)) + shift, 0, len(x) - 1)], moved + shift
        state[:, len(x) - max(shift, 0) :] = ahead[:, None]
        # The state ahead may be unstable, and rounding would then start a front of its own.
        untouched = (np.abs(state - ahead[:, None]) <= ROUNDING * np.abs(ahead[:, None])).all(
            axis=0
        )
        state[:, untouched] = ahead[:, None]
    late = times[1:] > times[-1] / 3
    t = times[1:][late] / times[-1]
    terms = np.column_stack([t, np.log(t), np.ones(len(t))])
    return float(np.linalg.lstsq(terms, np.array(positions)[late])[0][0] / times[-1])
