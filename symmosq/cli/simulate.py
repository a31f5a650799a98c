import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import symmosq
from symmosq.cli import options


def simulate(
    source: options.Source,
    until: options.Until = None,
    output: Annotated[Path | None, options.output(".csv, .npz, .png, .svg, .pdf or .gif")] = None,
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    method: options.Method = None,
    step: options.Step = None,
    tolerance: options.Tolerance = None,
    frames: options.Frames = None,
    allow_unstable: Annotated[
        bool, Option("--allow-unstable", help="Take a step past its limit of stability.")
    ] = False,
    plot: Annotated[
        str | None,
        Option(
            metavar="KIND",
            help="course, alleles, phase, triangle; profiles, space-time, plane; patches, map.",
        ),
    ] = None,
    state: options.State = None,
) -> None:
    """Run the model. Without a file, the run is printed as CSV."""
    from symmosq.documents import data, saving

    model = options.loaded(source, changed, fixed, infected)
    options.writable(
        output, (*saving.DATA, *saving.PICTURES, *[".gif"] * bool(model.space or model.landscape))
    )
    run = symmosq.simulate(
        model,
        until=until,
        method=method,
        step=step,
        tolerance=tolerance,
        frames=frames,
        allow_unstable=allow_unstable or None,
    )
    if output:
        symmosq.save(run, output, plot, state=state)
    else:
        data.write_csv(run, sys.stdout)
