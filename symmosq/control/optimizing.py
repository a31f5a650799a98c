"""`optimize`: check what is asked, and have a worker find the schedule."""

import warnings
from functools import partial
from importlib.util import find_spec

from symmosq.control.result import Schedule
from symmosq.errors import ModelError, ModelWarning, located
from symmosq.model.flattening import flat
from symmosq.model.model import Model
from symmosq.model.required import require_model
from symmosq.numerics.dry_seasons import check_divisors
from symmosq.numerics.simulation import settings_for
from symmosq.processes.interrupts import interruptible
from symmosq.processes.workers import apart


@interruptible
def optimize(model: Model, *, until: float | None = None) -> Schedule:
    """The cheapest schedule that was found for the model's [control]. It is a local optimum."""
    require_model(model)
    flat(model)  # refuses too many patches
    with located(model.source.name, ", "):
        if model.control is None:
            raise ModelError(
                '[control]: it is missing, or all that it varies is fixed. It needs vary = ["u"] '
                "and a cost."
            )
        for name in (each for each in model.control.fixed if model.fixed[each].value != 0):
            raise ModelError(f"[control] vary: {name} is fixed, and not at 0. Take it out of vary.")
        if find_spec("casadi") is None:
            raise ModelError("optimize: this needs CasADi. Install symmosq[control].")
        _, end = settings_for(model, until=until)
        check_divisors(model, end)
        schedule = apart(partial(_searched, model, end))  # IPOPT would swallow a Ctrl-C
    for note in schedule.notes:
        warnings.warn(f"{model.source.name}: {note}", ModelWarning, stacklevel=3)
    return schedule


def _searched(model: Model, until: float) -> Schedule:
    import numpy as np

    from symmosq.control.search import best_schedule

    with np.errstate(all="ignore"):
        return best_schedule(flat(model), until)
