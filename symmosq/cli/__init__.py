"""The command line. Each command imports what it needs only when it runs, so --help is quick."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated

import typer

import symmosq
from symmosq.cli import (
    analyze,
    branch,
    check,
    derive,
    ensemble,
    export,
    fit,
    models,
    optimize,
    options,
    reproduce,
    simulate,
    sweep,
)

BAD_INPUT, INTERRUPTED = 2, 130

app = typer.Typer(
    help="From a Punnett table to a proof: exact analysis and fast solvers for mosquito releases.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    models.models,
    analyze.analyze,
    derive.derive,
    check.check,
    simulate.simulate,
    sweep.sweep,
    ensemble.ensemble,
    fit.fit,
    optimize.optimize,
    branch.branch,
    export.export,
    reproduce.reproduce,
):
    # The list of commands would cut a long first sentence short, but wraps one given here.
    summary = (command.__doc__ or "").partition(". ")[0].removesuffix(".") + "."
    app.command(short_help=summary)(options.for_any_reader()(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"symmosq {symmosq.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    pass


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would pipe in a code page without Greek
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    gc.set_threshold(50_000)  # imports and algebra make many objects, and little garbage
    atexit.register(gc.freeze)  # so that the exit does not walk through them all
    try:
        app(prog_name="symmosq")
    except symmosq.ModelError as error:
        print("".join(c if c.isprintable() else " " for c in f"error: {error}"), file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
