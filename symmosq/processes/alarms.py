"""Time limits inside a worker, which may nest.

At its deadline a step is interrupted, and the work goes on without it. One that does not yield,
being deep in a library, takes the worker down with it a little later.
"""

import _thread
import faulthandler
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from types import FrameType
from typing import IO, TypeVar

from symmosq.processes.interrupts import RETRY, callers, cannot_be_left
from symmosq.processes.serving import tell

Result = TypeVar("Result")

GRACE = 0.7  # seconds


class Expired(BaseException):
    """Raised inside a step that has run out of time. No `except Exception` can swallow it."""


@dataclass
class Alarm:
    what: str
    deadline: float
    hurried: bool = False  # a library gave up at its own time limit, so the result may be poorer


_alarms: list[Alarm] = []


def seconds_left() -> float:
    """How long the current step may still take, for a library that takes a limit of its own."""
    return max(_alarms[-1].deadline - time.monotonic(), 0.001) if _alarms else math.inf


def note_hurry() -> None:
    """Record that such a limit was met."""
    if _alarms:
        _alarms[-1].hurried = True


@contextmanager
def fatal(alarm: Alarm) -> Iterator[None]:
    """End the worker if the block overruns. The caller is told beforehand which one it is in."""
    _alarms.append(alarm)
    _arm()
    try:
        yield
    finally:
        _alarms.pop()
        _arm()


def limited(step: Callable[[], Result], alarm: Alarm) -> Result:
    """The result of `step`, or Expired."""
    done = threading.Event()

    def ring() -> None:
        wait = alarm.deadline - time.monotonic()
        while not done.wait(wait):
            _thread.interrupt_main()
            wait = RETRY

    signal.signal(signal.SIGINT, _on_ring)
    with fatal(alarm):
        threading.Thread(target=ring, daemon=True).start()
        try:
            return _inside(step)
        finally:
            done.set()


def _inside(step: Callable[[], Result]) -> Result:
    return step()


def _on_ring(_: int, innermost: FrameType | None) -> None:
    """Raise only inside a step, and never in the bookkeeping around one."""
    if not _alarms or time.monotonic() < _alarms[-1].deadline:
        return
    for frame in callers(innermost):
        if frame.f_code is _inside.__code__:
            raise Expired
        if frame.f_code.co_filename == __file__ or cannot_be_left(frame):
            return


def _arm() -> None:
    """The fault handler's timer runs in C, so it needs no turn at the interpreter."""
    faulthandler.cancel_dump_traceback_later()
    tell(_alarms[-1] if _alarms else None)
    if _alarms:
        faulthandler.dump_traceback_later(seconds_left() + GRACE, exit=True, file=_nowhere())


@cache
def _nowhere() -> IO[str]:
    return open(os.devnull, "w")  # noqa: PTH123
