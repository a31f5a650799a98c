"""The arguments that commands share, and how they are read."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import symmosq
from symmosq.errors import ModelError, located, shortened
from symmosq.processes.budget import Budget, allowing

if TYPE_CHECKING:
    from symmosq.model.model import Model

Repeated = list[str] | None
Source = Annotated[
    str, Argument(metavar="MODEL", help="A model file, an SBML file, or a built-in's name.")
]
Set = Annotated[
    Repeated,
    Option("--set", metavar="NAME=VALUE", help="Change a parameter or an initial value."),
]
Fix = Annotated[
    Repeated,
    Option("--fix", metavar="NAME=VALUE", help="Put a number in place of a parameter's symbol."),
]
Infected = Annotated[
    Repeated,
    Option(metavar="STATES", help="The states that carry infection, as in E,I. They give R0."),
]
Timeout = Annotated[
    float, Option(metavar="SECONDS", help="Past this, answer with what is known so far.")
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Until = Annotated[float | None, Option(metavar="T", help="When the run ends.")]
Method = Annotated[str | None, Option(metavar="NAME", help="The solver; auto controls its error.")]
Step = Annotated[float | None, Option(metavar="H", help="The step of a fixed-step solver.")]
Tolerance = Annotated[float | None, Option(metavar="E", help="The error allowed in a step.")]
Frames = Annotated[int | None, Option(metavar="N", help="How many times to keep.")]
Threads = Annotated[int | None, Option(metavar="N", help="Use at most N cores.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on Dask.")]
State = Annotated[list[str] | None, Option(metavar="NAME", help="What a plot shows.")]

LEAST_TO_LOAD = 1.0  # seconds, however short the timeout


def output(formats: str) -> object:
    return Option("--output", "-o", metavar="FILE", help=f"Write to a file: {formats}.")


def loaded(source: str, changed: Repeated, fixed: Repeated, infected: Repeated) -> "Model":
    model = symmosq.load(source, infected=infected or ())
    if changed:
        model = model.set(**assignments("--set", changed))
    return model.fix(**assignments("--fix", fixed)) if fixed else model


def loaded_within(
    timeout: float, source: str, changed: Repeated, fixed: Repeated, infected: Repeated
) -> tuple["Model", float]:
    """The model, and the seconds that loading it has left."""
    with allowing(timeout) as budget:
        loading = Budget(budget.deadline + max(LEAST_TO_LOAD - timeout, 0))
        model = loading.attempt("loading", partial(loaded, source, changed, fixed, infected))
    if model is None:
        raise ModelError(
            f"{source}: loading it takes longer than --timeout {timeout:g}. Allow more time, or "
            "simplify its formulas."
        )
    return model, budget.seconds


def assignments(flag: str, given: Iterable[str] | None, form: str = "NAME=VALUE") -> dict[str, str]:
    found: dict[str, str] = {}
    for each in given or ():
        name, _, value = (part.strip() for part in each.partition("="))
        if not (name and value):
            raise ModelError(f"{flag} '{shortened(each)}': it is not of the form {form}.")
        if name in found and flag not in ("--set", "--fix"):
            raise ModelError(f"{flag} {name}: it is given twice. Remove one.")
        found[name] = value
    return found


def ranges(flag: str, given: Iterable[str], form: str) -> dict[str, list[float]]:
    """Each NAME=LOW:HIGH, with as many numbers as `form` has."""
    from symmosq.model.reading.scope import constant

    found = {}
    for name, value in assignments(flag, given, form).items():
        with located(f"{flag} {shortened(name)}={shortened(value)}"):
            if value.count(":") != form.count(":"):
                raise ModelError(f"it is not of the form {form}.")
            found[name] = [float(constant(part)) for part in value.split(":")]
    return found


def spans(flag: str, given: Iterable[str]) -> dict[str, tuple[float, float]]:
    found = {
        name: (low, high) for name, (low, high) in ranges(flag, given, "NAME=LOW:HIGH").items()
    }
    for name, (low, high) in found.items():
        if not low < high:
            raise ModelError(f"{flag} {name}: {low:g} is not below {high:g}. Give LOW:HIGH.")
    return found


def writable(path: Path | None, suffixes: Iterable[str]) -> None:
    """Refuse an output before the work, not after."""
    from symmosq.files import suffix_of

    if path:
        suffix_of(path, tuple(suffixes))


@contextmanager
def for_any_reader() -> Iterator[None]:
    """A reader such as `head` may leave early. That is no failure, and no refuted claim."""
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def warn_of(missing: Iterable[str]) -> None:
    for each in missing:
        print(f"warning: missing: {each}", file=sys.stderr)
