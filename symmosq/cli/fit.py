import warnings
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import symmosq
from symmosq.cli import options
from symmosq.processes import budget


def fit(
    source: options.Source,
    data: Annotated[
        list[str], Argument(metavar="DATA...", help="CSV, text or .xlsx. Each is a replicate.")
    ],
    estimate: Annotated[
        options.Repeated, Option(metavar="NAME", help="A parameter, or a state for its start.")
    ] = None,
    output: Annotated[
        Path | None,
        options.output("a plot; a report, as .html, .tex or .md; or the model, as .toml"),
    ] = None,
    as_json: options.Json = False,
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    starts: Annotated[int, Option(metavar="N", help="How many points to search from.")] = 5,
    seed: Annotated[int, Option(metavar="N", help="The seed of those points.")] = 0,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="For the derived results. The fit has no limit.")
    ] = budget.TIMEOUT,
) -> None:
    """Estimate parameters from data, with intervals for them and for what is derived."""
    budget.prepare()
    from symmosq.documents import fits, saving
    from symmosq.documents.records import dumped

    options.writable(output, saving.OF_A_FIT)
    model = options.loaded(source, changed, fixed, infected)
    names = [name.strip() for each in estimate or () for name in each.split(",")]
    with warnings.catch_warnings():
        if not as_json:  # the table says so
            warnings.filterwarnings("ignore", ".*did not converge")
        result = symmosq.fit(model, data, estimate=names, starts=starts, seed=seed, timeout=timeout)
    with options.for_any_reader():
        print(dumped(fits.record_of(result)) if as_json else fits.of_fit(result))
    if output:
        symmosq.save(result, output)
    raise Exit(0 if result.converged else 1)
