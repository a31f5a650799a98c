"""Which solver a run gets, and whether it is large enough to repay compiling."""

import math
from collections.abc import Callable
from functools import partial

from symmosq.expressions.programs import Array
from symmosq.model.parts import Simulation
from symmosq.model.reading.simulation import SPLIT_METHODS
from symmosq.numerics.space import chebyshev, fixed_step
from symmosq.numerics.space.compiled import CompiledVolumes
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.stencil import can_compile
from symmosq.numerics.space.volumes import Volumes

Advance = Callable[[Array, float, float, Callable[[float], None]], Array]

# Costs are counted in updates of one value by NumPy, and never timed, so that a run always takes
# the same path.
CALL_COST = 6_000
COMPILE_COST = 1.2e8
USUAL_STEPS = 700  # at the default tolerance


def solver(medium: Medium, settings: Simulation, span: float) -> Advance:
    """advance(state, begin, end, report), for a run that lasts `span` in all."""
    if settings.step is None:
        tolerance = settings.tolerance or chebyshev.TOLERANCE
        steps = USUAL_STEPS * (chebyshev.TOLERANCE / tolerance) ** (1 / 3)
        stages = 1 + chebyshev.stages_for(span / steps * _fastest_diffusion(medium, span))
        return chebyshev.Chebyshev(_volumes(medium, steps * stages), tolerance, span).advance
    scheme: fixed_step.Scheme
    if settings.method in SPLIT_METHODS:
        from symmosq.numerics.space.splitting import Split

        scheme = Split(medium, settings)
    else:
        scheme = fixed_step.ClassicalRK4(_volumes(medium, 4 * span / settings.step))
    return partial(fixed_step.advance, scheme, h=settings.step, insist=settings.allow_unstable)


def _volumes(medium: Medium, stages: float) -> Volumes:
    values = len(medium.model.states) * math.prod(medium.grid.cells)
    cost = stages * (CALL_COST + values) * (2 if medium.climbing else 1)
    worthwhile = cost > COMPILE_COST and can_compile(medium)
    return CompiledVolumes(medium) if worthwhile else Volumes(medium)


def _fastest_diffusion(medium: Medium, span: float) -> float:
    grid = medium.grid
    most = (medium.diffusion_at(group[0], grid.mesh)(span / 2).max() for group in medium.groups)
    return float(max(most, default=0) * sum(4 / dx**2 for dx in grid.spacing))
