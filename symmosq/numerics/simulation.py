"""`simulate`: settle what kind of run is wanted, and hand it to its solver."""

from functools import lru_cache
from typing import Any

from symmosq import limits
from symmosq.errors import ModelError, located
from symmosq.model.model import Model
from symmosq.model.parts import Simulation
from symmosq.model.reading.simulation import overridden
from symmosq.model.required import require_model
from symmosq.numerics.course import time_course
from symmosq.numerics.dry_seasons import check_divisors
from symmosq.numerics.patches.course import patch_course
from symmosq.numerics.run import Run
from symmosq.numerics.space.course import space_course
from symmosq.numerics.system import System
from symmosq.processes.interrupts import interruptible

# A model never changes, so another run of it need not make its functions again.
_system = lru_cache(maxsize=4)(System)


@interruptible
def simulate(
    model: Model,
    *,
    until: float | None = None,
    method: str | None = None,
    step: float | None = None,
    tolerance: float | None = None,
    frames: int | None = None,
    splitting: str | None = None,
    weight: float | None = None,
    allow_unstable: bool | None = None,
) -> Run:
    """Solve the model from its start. Each option overrides the same key of [simulation]."""
    require_model(model)
    with located(model.source.name, ", "):
        settings, end = settings_for(
            model,
            until=until,
            method=method,
            step=step,
            tolerance=tolerance,
            frames=frames,
            splitting=splitting,
            weight=weight,
            allow_unstable=allow_unstable,
        )
        check_divisors(model, end)
        if model.landscape:
            return patch_course(model, settings, end)
        course = space_course if model.space else time_course
        return course(_system(model), settings, end)


def settings_for(model: Model, **changes: Any) -> tuple[Simulation, float]:
    """The model's [simulation] with `changes`, and the time at which the run ends."""
    with located("[simulation]", " "):
        settings = overridden(
            model.simulation, changes, spatial=bool(model.space), discrete=model.discrete
        )
        if settings.until is None:
            raise ModelError("until: the run has no end. Give one here, or with --until.")
        if model.discrete and (settings.until % 1 or settings.until > limits.STEPS):
            steps = "generations" if model.mosquitoes else "steps"
            raise ModelError(f"until: give a whole number of {steps}, up to {limits.STEPS:,}.")
    return settings, settings.until
