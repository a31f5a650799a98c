import warnings
from pathlib import Path
from typing import Annotated

from typer import Exit

import symmosq
from symmosq.cli import options
from symmosq.processes import workers


def optimize(
    source: options.Source,
    until: options.Until = None,
    output: Annotated[Path | None, options.output(".csv, .npz, .png, .svg or .pdf")] = None,
    as_json: options.Json = False,
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    state: options.State = None,
) -> None:
    """Find the cheapest schedule that meets the goals of [control]. It needs symmosq[control]."""
    workers.start("symmosq.control.optimizing", "scipy.integrate")
    from symmosq.documents import saving, schedules
    from symmosq.documents.records import dumped

    options.writable(output, (*saving.DATA, *saving.PICTURES))
    model = options.loaded(source, changed, fixed, infected)
    with warnings.catch_warnings(action=None if as_json else "ignore"):  # the summary has the notes
        schedule = symmosq.optimize(model, until=until)
    with options.for_any_reader():
        print(dumped(schedules.record_of(schedule)) if as_json else schedules.of_schedule(schedule))
    if output:
        symmosq.save(schedule, output, state=state)
    raise Exit(0 if schedule.converged else 1)
