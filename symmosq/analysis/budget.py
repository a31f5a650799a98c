"""A time limit that holds on every system, and a record of what it cut short."""

import ctypes
import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from symmosq.errors import ModelError
from symmosq.expressions.polynomials import Intractable

Result = TypeVar("Result")

TIMEOUT = 60.0
_worker = threading.local()


class _Expired(BaseException):
    """Raised inside a step that has run out of time. No `except Exception` can swallow it."""


def seconds_left() -> float:
    """How long the current step may still take, for calls into C that need a limit of their own."""
    return max(float(getattr(_worker, "deadline", math.inf)) - time.monotonic(), 0.001)


class Budget:
    def __init__(self, seconds: float) -> None:
        if not seconds > 0:
            raise ModelError(f"timeout: {seconds:g} is not positive. Give it in seconds.")
        self.deadline = time.monotonic() + min(seconds, 1e6)
        self.missing: list[str] = []

    def attempt(
        self, what: str, step: Callable[[], Result], *, share: float = 1.0
    ) -> Result | None:
        """The result of `step`, or None if it outgrows the algebra or its `share` of the time left.

        The step runs in a thread, so that the caller can stop waiting and Ctrl-C is heard.
        """
        results: list[Result] = []
        errors: list[BaseException] = []
        seconds = (self.deadline - time.monotonic()) * share

        def work() -> None:
            try:
                _worker.deadline = time.monotonic() + seconds
                results.append(step())
            except BaseException as error:
                errors.append(error)

        if seconds > 0:
            thread = threading.Thread(target=work, daemon=True)
            thread.start()
            try:
                thread.join(seconds)
            finally:
                _stop(thread)
        if results:
            return results[0]
        if errors and isinstance(errors[0], Intractable | RecursionError):
            self.lacks(f"{what}: too large for exact algebra")
        elif errors and not isinstance(errors[0], _Expired):
            raise errors[0]
        else:
            self.lacks(f"{what}: out of time")
        return None

    def part(self, share: float) -> "Budget":
        """A share of the time left, with a record of its own."""
        return Budget(max((self.deadline - time.monotonic()) * share, 1e-9))

    def lacks(self, what: str) -> None:
        if what not in self.missing:
            self.missing.append(what)


def _stop(thread: threading.Thread) -> None:
    """Raise in the thread until it ends. One raised inside a finaliser is lost, hence the loop."""
    for _ in range(20):
        if not thread.is_alive():
            return
        ident = ctypes.c_ulong(thread.ident or 0)
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ident, ctypes.py_object(_Expired))
        thread.join(0.02)
