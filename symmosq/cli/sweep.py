import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import symmosq
from symmosq.cli import options
from symmosq.errors import ModelError, located, unknown
from symmosq.processes import budget

if TYPE_CHECKING:
    from symmosq.model.model import Model

MOST_VALUES = 100_000_000  # on one axis


def sweep(
    source: options.Source,
    axes: Annotated[
        list[str], Argument(metavar="NAME=LOW:HIGH:COUNT...", help="Parameters or initial values.")
    ],
    until: options.Until = None,
    output: Annotated[Path | None, options.output(".csv, .npz, .png, .svg or .pdf")] = None,
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="Take N Sobol points; axes are NAME=LOW:HIGH.")
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Of the Sobol points, and of the runs.")] = 0,
    peak: Annotated[list[str] | None, Option(metavar="STATE", help="Add its peak.")] = None,
    reach: Annotated[
        list[str] | None, Option(metavar="STATE=LEVEL", help="Add the time to reach a level.")
    ] = None,
    formula: Annotated[
        list[str] | None,
        Option(metavar="RESULT", help="Add a closed form, such as E1.r0, or NAME=FORMULA."),
    ] = None,
    chance: Annotated[
        str | None, Option(metavar="CONDITION", help="Add its chance at the end, from an ensemble.")
    ] = None,
    runs: Annotated[int | None, Option(metavar="N", help="For the chance, at each point.")] = None,
    state: options.State = None,
    method: options.Method = None,
    step: options.Step = None,
    tolerance: options.Tolerance = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="For the closed forms. The runs have no limit.")
    ] = budget.TIMEOUT,
) -> None:
    """Run the model over a grid of values. If a sweep to a file is cut short, repeat it."""
    budget.prepare()
    from symmosq.documents import data, saving

    options.writable(output, (*saving.DATA, *saving.PICTURES))
    model, timeout = options.loaded_within(timeout, source, changed, fixed, infected)
    grid = _grid(axes) if samples is None else options.spans("axis", axes)
    levels: dict[str, Any] = options.assignments("--reach", reach, "STATE=LEVEL")
    formulas = dict(_formula(each, model, timeout) for each in formula or ())
    trial: dict[str, Any] = {"chance": chance, "runs": runs}
    with _checkpoint(output) as checkpoint:
        result = symmosq.sweep(
            model,
            grid,
            until=until,
            method=method,
            step=step,
            tolerance=tolerance,
            samples=samples,
            seed=seed,
            peak=peak or (),
            reach=levels,
            formulas=formulas,
            checkpoint=checkpoint,
            scheduler=scheduler,
            threads=threads,
            **{name: value for name, value in trial.items() if value is not None},
        )
        if output:
            symmosq.save(result, output, state=state)
        else:
            data.write_csv(result, sys.stdout)


def _grid(axes: list[str]) -> dict[str, Any]:
    import numpy as np

    grid = {}
    for name, (low, high, count) in options.ranges("axis", axes, "NAME=LOW:HIGH:COUNT").items():
        if count % 1 or not 1 <= count <= MOST_VALUES:
            raise ModelError(f"axis {name}: give a whole COUNT, from 1 to {MOST_VALUES:,}.")
        grid[name] = np.linspace(low, high, int(count))
    return grid


def _formula(given: str, model: "Model", timeout: float) -> tuple[str, Any]:
    """A column's name, and a formula or the result of the analysis that is named."""
    name, _, written = (part.strip() for part in given.partition("="))
    if written:
        return name, written
    analysis = symmosq.analyze(model, timeout=timeout)
    forms = (analysis.general or analysis).formulas | analysis.formulas
    with located("--formula"):
        if name not in forms:
            raise unknown("closed form", name, forms)
    return name, forms[name]


@contextmanager
def _checkpoint(output: Path | None) -> Iterator[Path | None]:
    """A folder beside the output, which lasts until the output is written."""
    if output is None:
        yield None
        return
    folder = output.with_name(f"{output.name}.resume")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise ModelError(
            f"{output}: cannot write there ({error.strerror}). Choose another path."
        ) from None
    try:
        yield folder
        for file in folder.glob("*.checkpoint"):
            file.unlink()
    finally:
        with suppress(OSError):  # it stays if it holds work
            folder.rmdir()
