from typing import Annotated

import typer

import symmosq
from symmosq.cli import options
from symmosq.processes import budget


def check(
    source: options.Source,
    claim: Annotated[
        list[str] | None,
        typer.Option(metavar="STATEMENT", help="Judge this claim, and nothing else."),
    ] = None,
    changed: options.Set = None,
    fixed: options.Fix = None,
    infected: options.Infected = None,
    as_json: options.Json = False,
    timeout: options.Timeout = budget.TIMEOUT,
) -> None:
    """A verdict on each claim, and the solvers checked against the closed forms."""
    budget.prepare()
    from symmosq.documents import findings, records

    model, timeout = options.loaded_within(timeout, source, changed, fixed, infected)
    report = symmosq.check(
        model, {each: each for each in claim} if claim else None, timeout=timeout
    )
    with options.for_any_reader():
        if as_json:
            options.warn_of(report.missing)
        print(records.dumped(records.of_report(report)) if as_json else findings.of_report(report))
    if report.faults:
        raise symmosq.ModelError(report.faults[0])
    raise typer.Exit(0 if report.passed else 1)
