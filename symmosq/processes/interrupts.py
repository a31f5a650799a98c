"""Ctrl-C waits for an import to finish, since a module that is half imported stays broken."""

import _thread
import inspect
import signal
import threading
from collections.abc import Callable, Iterator
from functools import partial, wraps
from itertools import takewhile
from types import FrameType
from typing import ParamSpec, TypeVar

from symmosq.processes import workers

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

RETRY = 0.05  # seconds


def callers(frame: FrameType | None) -> Iterator[FrameType]:
    """The frames on the stack, innermost first."""
    while frame is not None:
        yield frame
        frame = frame.f_back


def cannot_be_left(frame: FrameType) -> bool:
    """An exception would break an import, and would be lost in a finaliser."""
    code = frame.f_code
    return code.co_filename.startswith("<frozen importlib") or code.co_name == "__del__"


def interruptible(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """For a public function. It leaves alone a handler that the caller has set."""

    @wraps(function)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            return function(*arguments, **options)
        retries: list[threading.Timer] = []
        signal.signal(signal.SIGINT, partial(_on_interrupt, inspect.currentframe(), retries))
        try:
            return function(*arguments, **options)
        except KeyboardInterrupt:
            workers.dismiss()
            raise
        finally:
            for retry in retries:
                retry.cancel()
            signal.signal(signal.SIGINT, signal.default_int_handler)
            if retries:
                raise KeyboardInterrupt

    return guarded


def _on_interrupt(
    entry: FrameType | None, retries: list[threading.Timer], _: int, innermost: FrameType | None
) -> None:
    """Only what lies inside `entry` counts: the caller may itself be a module being imported."""
    inside = takewhile(lambda frame: frame is not entry, callers(innermost))
    if not any(map(cannot_be_left, inside)):
        retries.clear()
        raise KeyboardInterrupt
    retries.append(threading.Timer(RETRY, _thread.interrupt_main))
    retries[-1].start()
