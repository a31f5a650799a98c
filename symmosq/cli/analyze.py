from pathlib import Path
from typing import Annotated

from typer import Option

import symmosq
from symmosq.cli import options
from symmosq.errors import ModelError
from symmosq.processes import budget


def analyze(
    source: options.Source,
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    as_json: options.Json = False,
    timeout: options.Timeout = budget.TIMEOUT,
    output: Annotated[Path | None, options.output("a plot, as .png, .svg or .pdf")] = None,
    plot: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="flows, phase, triangle, regimes, isoclines, elasticities, seasons.",
        ),
    ] = None,
    over: Annotated[
        list[str] | None, Option(metavar="NAME=LOW:HIGH", help="An axis of regimes or of phase.")
    ] = None,
) -> None:
    """Equations, equilibria, stability, thresholds, R0 and front speed."""
    budget.prepare()
    from symmosq.documents import records, saving, summaries

    if (plot or over) and not output:
        raise ModelError("--plot: a plot needs a file. Add -o plot.png.")
    options.writable(output, saving.PICTURES)
    spans = options.spans("--over", over or ())
    model, timeout = options.loaded_within(timeout, source, changed, fixed, infected)
    analysis = symmosq.analyze(model, timeout=timeout)
    if output:
        symmosq.save(analysis, output, plot, over=spans)
    if as_json:
        options.warn_of(analysis.missing)
        print(records.dumped(records.of_analysis(analysis)))
    else:
        print(summaries.of_analysis(analysis))
