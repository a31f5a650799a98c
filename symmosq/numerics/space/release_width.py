"""The narrowest release of a threshold drive that still spreads, by bisection on its width."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.space.line import Line, mixture, stepper

PRECISION = 4e-3
WIDEST = 64  # in widths of a front: a patch that fails even so has edges that retreat
MOST_CELLS = 1_000


def narrowest_release(
    model: Model, *, behind: Array, ahead: Array, tracked: sp.Expr
) -> float | None:
    """The least width of a patch of `behind`, on an endless line of `ahead`, that spreads.

    It is 0 if any patch does, and None if none does. It is good to about 1%.
    """
    behind, ahead, line = np.asarray(behind, float), np.asarray(ahead, float), Line(model)
    spreads = _trial(line, behind, ahead, tracked)
    unit = line.scales(behind, ahead).wide
    low = high = 2 * unit
    if spreads(high):
        while spreads(low := high / 4):
            if (high := low) < 1e-3 * unit:
                return 0.0
    else:
        while not spreads(high := 4 * low):
            if (low := high) > WIDEST * unit:
                return None
    while high > low * (1 + 2 * PRECISION):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if spreads(middle) else (middle, high)
    return math.sqrt(low * high)


def _trial(line: Line, behind: Array, ahead: Array, tracked: sp.Expr) -> Callable[[float], bool]:
    """Whether a patch of a given width spreads. By symmetry, half of the line is enough."""
    scales, gauge = line.scales(behind, ahead), line.gauge(tracked, behind, ahead)
    # Where the threshold is low, the patch that hangs in the balance is low, wide and slow.
    at_rest = np.abs(line.eigenvalues(ahead[:, None]).real)
    slow = max(at_rest[at_rest > 1e-4 * scales.rate].min(initial=scales.rate), scales.rate / 400)
    margin = 8 * math.sqrt(scales.most_diffusion / slow)
    times = np.append(0, np.geomspace(1 / scales.rate, 100 / slow, 30))

    def spreads(width: float) -> bool:
        length = width / 2 + margin
        medium = line.medium(length, min(math.ceil(8 * length / scales.narrow), MOST_CELLS))
        grid, advance = medium.grid, stepper(medium, 1e-4, times[-1])
        covered = np.clip((width / 2 - grid.nodes[0][:-1]) / grid.spacing[0], 0, 1)
        state, amounts = mixture(behind, ahead, covered), [width / 2]
        for begin, end in pairwise(times):
            state = advance(state, begin, end)
            share = gauge(state)
            amounts.append(float(grid.integral(share)))
            if amounts[-1] > width / 2 + 3 * scales.wide:
                return True
            if amounts[-1] < 0.02 * width and share.max() < 1e-3:
                return False
        return amounts[-1] > amounts[-2]

    return spreads
