"""`ensemble`: read what is asked, choose the method, and make the runs."""

import secrets
import warnings
from typing import Any

import numpy as np

from symmosq import limits
from symmosq.errors import ModelError, ModelWarning, located, unknown
from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.reading.scope import count, positive
from symmosq.model.required import require_model
from symmosq.numerics.chance.choice import best_method
from symmosq.numerics.chance.counting import check_countable, doubts_about_flows, with_size
from symmosq.numerics.chance.experiment import Experiment, population_of
from symmosq.numerics.chance.gathering import Workers, gathered
from symmosq.numerics.chance.layout import ENDLESS
from symmosq.numerics.chance.result import Ensemble
from symmosq.numerics.dry_seasons import check_divisors
from symmosq.numerics.schedule import frame_times
from symmosq.numerics.simulation import settings_for
from symmosq.numerics.sweeps.design import read_seed
from symmosq.numerics.workers import thread_count
from symmosq.processes.interrupts import interruptible

METHODS = ("auto", "exact", "leap")
RUNS = 1_000
TOLERANCE = 0.05
FRAMES = 100
USUAL_NUMBERS = 20_000_000  # in all frames; round times give up to 2.5 times as many
MOST_NUMBERS = 1_000_000_000


@interruptible
def ensemble(
    model: Model,
    *,
    runs: int = RUNS,
    seed: int | None = None,
    method: str | None = None,
    until: float | None = None,
    frames: int | None = None,
    step: float | None = None,
    tolerance: float | None = None,
    size: int | None = None,
    scheduler: Any = None,
    threads: int | None = None,
) -> Ensemble:
    """Run the model many times, with chance in every event.

    `method` is "exact" or "leap"; by default it is chosen. Leaps take a fixed `step`, or else let
    about the share `tolerance` of a state come or go. `size` overrides that of [population].
    A seed gives the same runs on any number of `threads`, and on the Dask `scheduler`.
    """
    require_model(model)
    model = model if size is None else with_size(model, size)
    with located(model.source.name, ", "):
        with located("runs"):
            runs = count(runs, limits.RUNS)
        hands = Workers(thread_count(threads), scheduler)
        check_countable(model)
        settings, end = settings_for(model, until=until, frames=frames)
        times = _times(model, end, settings.frames, runs)
        experiment = experiment_on(model, times, seed, method, step, tolerance)
        batch = gathered(experiment, runs, hands)
    notes = (*experiment.population.notes, *doubts_about_flows(model))
    result = Ensemble(experiment, batch, hands, notes)
    for run in np.flatnonzero(batch.outcomes)[:1].tolist():
        is_slow = batch.outcomes[run] == ENDLESS and experiment.method == "exact"
        warnings.warn(
            f"{model.source.name}: {np.count_nonzero(batch.outcomes):,} of {runs:,} runs stopped "
            f"early, and are NaN from then on. The first is run {run}: {result.failures[run]}."
            + ' If it is only large, use the method "leap".'
            * int(is_slow),
            ModelWarning,
            stacklevel=3,
        )
    return result


def experiment_on(
    model: Model,
    times: Array,
    seed: Any,
    method: str | None,
    step: float | None,
    tolerance: float | None,
) -> Experiment:
    seed = secrets.randbelow(10**9) if seed is None else read_seed(seed)
    with located("method"):
        method = _method(model, method, is_tuned=step is not None or tolerance is not None)
    with located("step"):
        h = 0.0 if step is None else float(positive(step))
        if h and (tolerance is not None or times[-1] / h > limits.STEPS):
            raise ModelError(f"give up to {limits.STEPS:,} fixed leaps, or else a tolerance alone.")
    with located("tolerance"):
        if (
            not 1e-5
            <= (share := float(positive(TOLERANCE if tolerance is None else tolerance)))
            <= 1
        ):
            raise ModelError(f"{share:g} is out of range. Give a share from 1e-5 to 1.")
    check_divisors(model, times[-1])
    population = population_of(model)
    method = best_method(population, times[-1], share) if method == "auto" else method
    return Experiment(model, method, seed, times, h, share)


def _method(model: Model, given: str | None, *, is_tuned: bool) -> str:
    if (method := given or "auto") not in METHODS:
        raise unknown("method", str(method), METHODS)
    if model.discrete and (method == "leap" or is_tuned):
        raise ModelError(
            "discrete generations are drawn exactly. Remove method, step and tolerance."
        )
    if method == "exact" and is_tuned:
        raise ModelError("exact runs have no step and no tolerance. Remove those, or use leap.")
    return "exact" if model.discrete else "leap" if is_tuned else method


def _times(model: Model, until: float, frames: int | None, runs: int) -> Array:
    """Many runs keep fewer frames."""
    each = runs * len(model.states) * model.patch_count
    about = min(USUAL_NUMBERS // each, FRAMES)
    frames = frames or (2 if about < 2 else None)
    if (numbers := each * (frames or about)) > MOST_NUMBERS:
        raise ModelError(
            f"frames: these runs would keep {numbers:,} counts, and the limit is {MOST_NUMBERS:,}. "
            "Keep fewer frames, or make fewer runs."
        )
    times = frame_times(until, frames=frames, step=1.0 if model.discrete else None, about=about)
    times.flags.writeable = False
    return times
