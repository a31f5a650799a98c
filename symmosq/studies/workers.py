"""Jobs in processes of their own.

`multiprocessing` would run the caller's script again in each worker, so these are plain
interpreters that talk through pipes. Being fresh, they also ignore the caller's plot settings.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Protocol, TypeVar

from symmosq.errors import SimulationError
from symmosq.processors import cores

MOST_WORKERS = 4  # the longest job takes a quarter of the whole, so more would not help
PULSE = 0.2  # seconds

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)


class Task(Protocol[Result_co]):
    """Something that can be pickled, and whose work yields `steps` results."""

    @property
    def steps(self) -> int: ...

    def work(self) -> Iterator[Result_co]: ...


def results(tasks: Sequence[Task[Result]]) -> Generator[Result | None, None, None]:
    """The result of each step as it comes, and None while waiting. Closing it ends the workers."""
    waiting, done = SimpleQueue[Task[Result]](), SimpleQueue[Result | Exception]()
    for task in tasks:
        waiting.put(task)
    with ExitStack() as stack:
        for _ in range(min(cores(), len(tasks), MOST_WORKERS)):
            worker = stack.enter_context(_worker())
            threading.Thread(target=_drive, args=(worker, waiting, done), daemon=True).start()
        left = sum(task.steps for task in tasks)
        while left:
            try:
                result = done.get(timeout=PULSE)
            except Empty:
                yield None
                continue
            if isinstance(result, Exception):
                raise result
            left -= 1
            yield result


def serve() -> None:
    """A worker's life: tasks come on standard input, until it closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller hears Ctrl-C, and ends the workers
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed can be taken for a reply
    with suppress(EOFError, BrokenPipeError), replies:
        while True:
            for reply in _replies(pickle.load(sys.stdin.buffer)):
                pickle.dump(reply, replies)
                replies.flush()


def _replies(task: Task[object]) -> Iterator[object]:
    try:
        yield from task.work()
    except Exception:
        yield RuntimeError(f"{task} failed in its worker.\n{traceback.format_exc()}")


@contextmanager
def _worker() -> Iterator["subprocess.Popen[bytes]"]:
    paths = os.pathsep.join(str(Path(path).resolve()) for path in sys.path)
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    worker = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={**os.environ, **threads, "PYTHONPATH": paths},
        start_new_session=True,
    )
    relay = threading.Thread(target=_relay, args=(worker,), daemon=True)
    with suppress(BrokenPipeError), worker:
        relay.start()
        try:
            yield worker
        finally:
            worker.kill()
            relay.join()


def _relay(worker: "subprocess.Popen[bytes]") -> None:
    """Pass warnings on. A worker that had the terminal would draw progress bars of its own."""
    for line in worker.stderr or ():
        sys.stderr.write(line.decode(errors="replace"))


def _drive(
    worker: "subprocess.Popen[bytes]",
    waiting: SimpleQueue[Task[Result]],
    done: SimpleQueue[Result | Exception],
) -> None:
    assert worker.stdin and worker.stdout
    try:
        while True:
            task = waiting.get_nowait()
            pickle.dump(task, worker.stdin)
            worker.stdin.flush()
            for _ in range(task.steps):
                done.put(pickle.load(worker.stdout))
    except Empty:
        return
    except Exception:
        cause = "a worker ended before its work was done, perhaps for lack of memory"
        done.put(SimulationError(f"{cause}. Run it again, or take one study at a time."))
