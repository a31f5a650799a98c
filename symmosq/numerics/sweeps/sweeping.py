"""`sweep`: read what is asked, share out the chunks, and gather them into a `Sweep`."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from symmosq.errors import ModelError, ModelWarning, located
from symmosq.expressions.programs import Array
from symmosq.model.flattening import flat
from symmosq.model.model import Model
from symmosq.model.required import require_model
from symmosq.numerics import workers
from symmosq.numerics.chance.trials import COLUMNS, trial_of
from symmosq.numerics.lanes.choice import is_worth_compiling
from symmosq.numerics.simulation import settings_for
from symmosq.numerics.sweeps import chunks
from symmosq.numerics.sweeps.checkpoint import journal
from symmosq.numerics.sweeps.design import Design, read_axes, sobol
from symmosq.numerics.sweeps.names import parametrised
from symmosq.numerics.sweeps.plan import Chunk, Plan
from symmosq.numerics.sweeps.requests import evaluated, read_formula, read_watched
from symmosq.numerics.sweeps.result import Sweep
from symmosq.numerics.system import System
from symmosq.processes.interrupts import interruptible
from symmosq.progress import progress

CHUNK = 40_000  # runs × states at most. Lanes idle at the end of each, so it should not be small.
LEAST_CHUNK = 256  # runs
TRIAL_CHUNKS = 64  # for each core, where each point is an ensemble
MOST_BYTES = 4e9


@interruptible
def sweep(
    model: Model,
    grid: Mapping[Any, ArrayLike] | None = None,
    /,
    *,
    until: float | None = None,
    method: str | None = None,
    step: float | None = None,
    tolerance: float | None = None,
    samples: int | None = None,
    seed: int = 0,
    peak: Iterable[str] = (),
    reach: Mapping[str, float] | None = None,
    formulas: Mapping[str, str | sp.Basic] | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    scheduler: Any = None,
    threads: int | None = None,
    **axes: ArrayLike,
) -> Sweep:
    """Run the model at every combination of the values given for its parameters or its start.

    Give each axis as a keyword, or in `grid` if its name is no keyword or is one of these options.
    With `samples`, each axis is (low, high), and that many Sobol points fill the box. `peak` and
    `reach` name states to follow, and `formulas` adds columns in the parameters. A sweep resumes
    from `checkpoint`, a file or a folder. `scheduler` is a Dask scheduler's address, or a client.

    `chance="I == 0"` adds that condition's chance, from an ensemble of `runs=1000` at each point.
    `seed`, `method`, `step` and `tolerance` are then the ensemble's.
    """
    require_model(model)
    written, model = model, flat(model)
    # These two are told from axes by their values, so a parameter may have either name.
    condition = axes.pop("chance") if isinstance(axes.get("chance"), str | sp.Basic) else None
    runs = axes.pop("runs") if np.isscalar(axes.get("runs")) else None
    solver = {"method": method, "step": step, "tolerance": tolerance}
    with located(model.source.name, ", "):
        if model.space:
            raise ModelError("[space]: a sweep takes models without space. Loop over simulate.")
        given = read_axes(_merged({} if grid is None else grid, axes))
        settings, end = settings_for(model, until=until, **(solver if condition is None else {}))
        watched = read_watched(model, peak, reach or {})
        threads = workers.thread_count(threads)
    widened, swept = parametrised(written, given)
    heads = [f"initial_{each.name}" if each.initial else each.name for each in swept]
    computed = [*map(str, model.states), *watched, *(() if condition is None else COLUMNS)]
    with located(model.source.name, ", "):
        with located("formulas"):
            forms = {str(k): read_formula(model, f, heads) for k, f in (formulas or {}).items()}
        design = Design((*given.values(),)) if samples is None else sobol(given, samples, seed)
        _check_columns([*heads, *computed, *forms], design, model)
        compiled = is_worth_compiling(System(model), settings, design.size)
        trial = None
        if condition is not None or runs is not None:
            trial = trial_of(widened, condition, runs, end, seed, method, step, tolerance)
    symbols = tuple(each.symbol for each in swept)
    plan = Plan(flat(widened), symbols, settings, end, (*watched.values(),), compiled, trial)
    table, failures = _gathered(plan, design, checkpoint, scheduler, threads)
    spread = design.axes if design.sampled else np.meshgrid(*design.axes, indexing="ij", copy=False)
    inputs = dict(zip(heads, spread, strict=True))
    result = Sweep(
        model=model,
        until=end,
        axes={each.name: axis for each, axis in zip(swept, design.axes, strict=True)},
        sampled=design.sampled,
        columns=inputs
        | dict(zip(computed, table.reshape(-1, *design.shape), strict=True))
        | {name: evaluated(model, form, inputs) for name, form in forms.items()},
        levels={name: each.level for name, each in watched.items() if each.level is not None},
        failures={tuple(map(int, np.unravel_index(r, design.shape))): c for r, c in failures},
    )
    for array in (*result.columns.values(), *design.axes):
        array.flags.writeable = False
    _warn_of_failures(result, heads)
    if trial:
        for note in trial.notes(symbols, design.points(0, design.size)[~result.failed.ravel()]):
            warnings.warn(f"{model.source.name}: {note}", ModelWarning, stacklevel=3)
    return result


def _merged(grid: Mapping[Any, ArrayLike], axes: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
    if not isinstance(grid, Mapping):
        raise ModelError('the grid must map names to values. Write {"theta": [1.0, 1.1, 1.2]}.')
    named = {str(name): values for name, values in grid.items()}
    if twice := named.keys() & axes.keys():
        raise ModelError(f"{min(twice)} is swept twice. Remove one.")
    return named | {**axes}


def _check_columns(names: list[str], design: Design, model: Model) -> None:
    taken = [*names, *map(str, model.stages)]
    if twice := [name for name in names if taken.count(name) > 1]:
        raise ModelError(f"two columns would be called '{twice[0]}'. Rename one.")
    if (size := 8.0 * design.size * len(names)) > MOST_BYTES:
        raise ModelError(
            f"the results of {design.size:,} runs would take {size / 1e9:.3g} GB of memory, and "
            f"the limit is {MOST_BYTES / 1e9:g} GB. Use fewer values, or sweep in parts."
        )


def _gathered(
    plan: Plan,
    design: Design,
    checkpoint: str | os.PathLike[str] | None,
    scheduler: Any,
    threads: int,
) -> tuple[Array, list[tuple[int, str]]]:
    """A row for each computed column, and the runs that failed, in order."""
    columns = len(plan.model.states) + len(plan.watched) + len(COLUMNS) * bool(plan.trial)
    table = np.empty((columns, design.size))
    failures: dict[int, str] = {}
    done = np.zeros(design.size, bool)
    # Cores idle at the end of the sweep, so each should get several.
    fewest = 1 if threads == 1 and scheduler is None else 4 * max(threads, 2)
    parts = max(fewest, -(-design.size * len(plan.model.states) // CHUNK))
    size = max(-(-design.size // parts), LEAST_CHUNK) if plan.compiled else 1
    size = design.size // (TRIAL_CHUNKS * max(threads, 2)) + 1 if plan.trial else size

    def keep(first: int, chunk: Chunk) -> None:
        table[:, first : first + len(chunk.table)] = chunk.table.T
        failures.update((first + run, cause) for run, cause in chunk.failures.items())
        done[first : first + len(chunk.table)] = True

    with journal(checkpoint, plan, design, keep) as save, progress("sweep", design.size) as report:
        firsts = [first for first in range(0, design.size, size) if not done[first:][:size].all()]
        tasks = ((first, design.points(first, first + size)) for first in firsts)
        if scheduler is None:
            finished = chunks.on_this_machine(plan, tasks, threads)
        else:
            finished = workers.on_cluster(partial(chunks.solve, plan), tasks, scheduler)
        with closing(finished):
            for first, chunk in finished:
                save(first, chunk)
                keep(first, chunk)
                report(int(np.count_nonzero(done)))
    return table, sorted(failures.items())


def _warn_of_failures(result: Sweep, heads: list[str]) -> None:
    if not result.failures:
        return
    index, cause = next(iter(result.failures.items()))
    point = ", ".join(f"{head} = {result[head][index]:.6g}" for head in heads)
    warnings.warn(
        f"{result.model.source.name}: {len(result.failures):,} of {result.failed.size:,} runs "
        f"failed, and their results are NaN. The first is at {point}: {cause.rstrip('.')}.",
        ModelWarning,
        stacklevel=4,
    )
