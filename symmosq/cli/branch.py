from pathlib import Path
from typing import Annotated

from typer import Argument

import symmosq
from symmosq.cli import options
from symmosq.files import write_text
from symmosq.processes import budget


def branch(
    source: options.Source,
    span: Annotated[str, Argument(metavar="NAME=LOW:HIGH", help="The parameter to follow.")],
    as_json: options.Json = False,
    output: Annotated[Path | None, options.output(".png, .svg, .pdf or .json")] = None,
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    state: options.State = None,
    timeout: options.Timeout = budget.TIMEOUT,
) -> None:
    """Branches of equilibria over a parameter, and their bifurcations."""
    budget.prepare()
    from symmosq.documents import findings, records, saving

    options.writable(output, (*saving.PICTURES, ".json"))
    model, timeout = options.loaded_within(timeout, source, changed, fixed, infected)
    diagram = symmosq.branch(model, options.spans("range", [span]), timeout=timeout)
    options.warn_of(diagram.missing if as_json else ())
    record = records.dumped(records.of_diagram(diagram))
    if output and output.suffix.lower() == ".json":
        write_text(output, record + "\n")
    elif output:
        symmosq.save(diagram, output, state=state)
    print(record if as_json else findings.of_diagram(diagram))
