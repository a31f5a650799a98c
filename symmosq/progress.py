"""A progress bar on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

PATIENCE = 1.0  # seconds before a bar is worth its import


@contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """A function to call with how much of `total` is done. Silent unless on a terminal."""
    start = time.monotonic()
    bars: list[Callable[[float], None]] = []
    with ExitStack() as stack:

        def report(done: float) -> None:
            if not bars and time.monotonic() - start > PATIENCE and sys.stderr.isatty():
                bars.append(stack.enter_context(_bar(label, total)))
            for bar in bars:
                bar(done)

        yield report


@contextmanager
def _bar(label: str, total: float) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.update(task, completed=done)
