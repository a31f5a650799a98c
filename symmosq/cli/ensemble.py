from pathlib import Path
from typing import Annotated

from typer import Option

import symmosq
from symmosq.cli import options
from symmosq.errors import located


def ensemble(
    source: options.Source,
    runs: Annotated[int, Option(metavar="N", help="How many runs to make.")] = 1_000,
    seed: Annotated[int | None, Option(metavar="N", help="Without one, one is drawn.")] = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="exact or leap. By default it is chosen.")
    ] = None,
    chance: Annotated[
        options.Repeated, Option(metavar="CONDITION", help='Its chance at the end, as of "I == 0".')
    ] = None,
    time_until: Annotated[
        options.Repeated, Option(metavar="CONDITION", help="The time until it first holds.")
    ] = None,
    until: options.Until = None,
    size: Annotated[
        int | None, Option(metavar="N", help="The number of mosquitoes, for frequencies.")
    ] = None,
    output: Annotated[Path | None, options.output(".csv, .npz, .png, .svg or .pdf")] = None,
    as_json: options.Json = False,
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    frames: options.Frames = None,
    step: Annotated[float | None, Option(metavar="H", help="Take leaps of this length.")] = None,
    tolerance: Annotated[
        float | None, Option(metavar="E", help="The share of a state that may change in a leap.")
    ] = None,
    state: options.State = None,
    threads: options.Threads = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run the model many times, with chance in every event. It prints a summary."""
    from symmosq.documents import ensembles, saving
    from symmosq.documents.records import dumped
    from symmosq.numerics.chance.conditions import read_condition
    from symmosq.numerics.chance.summary import summarised

    options.writable(output, (*saving.DATA, *saving.PICTURES))
    model = options.loaded(source, changed, fixed, infected)
    with located(model.source.name, ", "):
        for condition in (*(chance or ()), *(time_until or ())):
            read_condition(model, condition)  # a slip is refused before the work
    result = symmosq.ensemble(
        model,
        runs=runs,
        seed=seed,
        method=method,
        until=until,
        frames=frames,
        step=step,
        tolerance=tolerance,
        size=size,
        threads=threads,
        scheduler=scheduler,
    )
    summary = summarised(result, chance or (), time_until or ())
    print(dumped(ensembles.record_of(summary)) if as_json else ensembles.of_summary(summary))
    if output:
        symmosq.save(result, output, state=state)
