"""Worker processes. FLINT, z3 and LLVM cannot be interrupted, but a process can be ended.

`multiprocessing` would run the caller's script again in each worker, so these are plain
interpreters that talk through pipes. One that has finished its task waits for the next.
"""

import atexit
import os
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from symmosq.errors import SimulationError
from symmosq.processes import serving
from symmosq.processes.packing import packed, unpacked

Result = TypeVar("Result")
Message = tuple[bytes, bytes] | None

PULSE = 0.1  # seconds between looks for Ctrl-C, which on Windows ends no wait
SETTINGS = {
    # So that no digit depends on the number of cores, and no order on the hash seed.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONHASHSEED": "0",
    # Each z3 context takes 17 MB, which glibc would otherwise hand back and fault in again.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}

_idle: dict[int, list["Worker"]] = {}  # by owner: a forked process must not use its parent's


class WorkerEnded(SimulationError):
    """A worker has gone without a reply."""


class Worker:
    def __init__(self, *modules: str) -> None:
        paths = os.pathsep.join(str(Path(path).resolve()) for path in sys.path)
        program = f"from {serving.__name__} import serve; serve(*{modules!r})"
        self._last_words = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._last_words,
            env={**os.environ, **SETTINGS, "PYTHONPATH": paths},
        )

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def call(self, task: Callable[[], Result], hear: Callable[[Any], None] = print) -> Result:
        """What `task` returns or raises there. If the wait is cut short, the worker is ended."""
        messages = SimpleQueue[Message]()
        courier = threading.Thread(target=self._carry, args=(packed(task), messages), daemon=True)
        courier.start()
        try:
            kind, reply = self._reply(messages, hear)
        except BaseException:
            self.end()
            raise
        finally:
            courier.join()
        if kind == serving.ERROR:
            raise reply
        result: Result = reply
        return result

    def end(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """End it, and free its pipes. No call may still be using them."""
        self.end()
        with suppress(OSError), self._last_words, self._process:
            pass

    def _carry(self, task: bytes, messages: SimpleQueue[Message]) -> None:
        assert self._process.stdin and self._process.stdout
        with suppress(OSError, ValueError):
            serving.send(self._process.stdin, serving.TOLD, task)
            while message := serving.received(self._process.stdout):
                messages.put(message)
                if message[0] in (serving.RESULT, serving.ERROR):
                    return
        messages.put(None)

    def _reply(
        self, messages: SimpleQueue[Message], hear: Callable[[Any], None]
    ) -> tuple[bytes, Any]:
        listeners: dict[bytes, Callable[[Any], object]] = {
            serving.TOLD: hear,
            serving.PRINTED: sys.stderr.write,
            serving.WARNING: lambda warning: warnings.warn(warning, stacklevel=2),
        }
        while True:
            try:
                message = messages.get(timeout=PULSE)
            except Empty:
                continue
            if message is None:
                raise self._ended()
            kind, content = message
            if kind not in listeners:
                return kind, unpacked(content)
            listeners[kind](unpacked(content))

    def _ended(self) -> WorkerEnded:
        self._last_words.seek(0)
        lines = self._last_words.read().decode(errors="replace").strip().splitlines()
        cause = lines[-1] if lines else "perhaps for lack of memory"
        return WorkerEnded(f"a worker ended before its work was done ({cause}). Run it again.")


def start(*modules: str) -> None:
    """Have a worker waiting, so that it imports `modules` beside the caller's own imports."""
    if not (idle := _own()) and not serving.in_worker():
        idle.append(Worker(*modules))


def apart(task: Callable[[], Result], hear: Callable[[Any], None] = print) -> Result:
    """`task()`, in a worker. If this process is one, that is here."""
    if serving.in_worker():
        return task()
    worker = _taken()
    try:
        return worker.call(partial(_as_called, Path.cwd(), dict(os.environ), task), hear)
    finally:
        if worker.is_alive:
            _own().append(worker)
        else:
            worker.close()


def _as_called(folder: Path, environment: dict[str, str], task: Callable[[], Result]) -> Result:
    """A worker outlives its task, and its owner may have moved since."""
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    return task()


@atexit.register
def dismiss() -> None:
    """End the workers that are waiting."""
    with suppress(IndexError):
        while True:
            _own().pop().close()


def _own() -> list[Worker]:
    return _idle.setdefault(os.getpid(), [])


def _taken() -> Worker:
    with suppress(IndexError):
        while not (worker := _own().pop()).is_alive:
            worker.close()
        return worker
    return Worker()
