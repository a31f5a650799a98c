"""Where chunks run: on this machine's cores, or on a Dask cluster. Few are in flight at a time."""

import pickle
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import islice
from typing import Any, TypeAlias, TypeVar

import numpy as np

from symmosq import __version__
from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.programs import Array
from symmosq.model.reading.scope import count
from symmosq.processes.cores import cores
from symmosq.processes.workers import PULSE

Task = TypeVar("Task")
Result = TypeVar("Result")
Finished: TypeAlias = Generator[tuple[int, Result], None, None]  # by the number of each task

MOST_THREADS = 1_024
PATIENCE = 5  # seconds for a scheduler to answer
WORKER_PATIENCE = 30  # and for a worker to arrive, whenever it has none

_thread = threading.local()


def thread_count(wanted: Any) -> int:
    with located("threads"):
        return cores() if wanted is None else count(wanted, MOST_THREADS)


def stop_flag() -> Array:
    """One number, which becomes 1 when this thread's work is no longer wanted."""
    return getattr(_thread, "stop", np.zeros(1, np.int64))


def on_threads(
    work: Callable[[Task], Result],
    tasks: Iterable[tuple[int, Task]],
    threads: int,
    pulse: Callable[[], None] = lambda: None,
) -> Finished[Result]:
    """Kernels release the GIL, so threads run side by side. `pulse` is called while they do."""
    stop = stop_flag().copy()
    pool = ThreadPoolExecutor(threads, initializer=partial(setattr, _thread, "stop", stop))
    waiting, running = iter(tasks), dict[Future[Result], int]()
    try:
        while True:
            for number, task in islice(waiting, 2 * threads - len(running)):
                running[pool.submit(work, task)] = number
            if not running:
                return
            for future in wait(running, PULSE, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
            pulse()
    finally:
        stop[0] = 1
        pool.shutdown(cancel_futures=True)


def on_cluster(
    work: Callable[[Task], Result], tasks: Iterable[tuple[int, Task]], scheduler: Any
) -> Finished[Result]:
    """The scheduler gives the tasks of a worker that dies to the others."""
    with _client(scheduler) as client:
        from distributed import as_completed

        waiting, running, packed = iter(tasks), as_completed(loop=client.loop), pickle.dumps(work)
        try:
            while True:
                _await_a_worker(client)
                room = 4 * max(1, sum(client.nthreads().values())) - running.count()
                for number, task in islice(waiting, max(0, room)):
                    running.add(
                        client.submit(_remote, __version__, packed, number, task, pure=False)
                    )
                if running.is_empty():
                    return
                if not running.has_ready():
                    time.sleep(PULSE / 10)
                yield from (future.result() for future in running.next_batch(block=False))
        finally:
            running.clear()  # the scheduler drops the tasks that nobody waits for


def _await_a_worker(client: Any) -> None:
    deadline = time.monotonic() + WORKER_PATIENCE
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(PULSE)


def _remote(version: str, packed: bytes, number: int, task: Any) -> tuple[int, Any]:
    if version != __version__:
        raise ModelError(
            f"scheduler: a worker has symmosq {__version__}, not {version}. Install the same one."
        )
    return number, _unpacked(packed)(task)


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Any:
    """A worker builds the model once, not for each task."""
    return pickle.loads(packed)


@contextmanager
def _client(scheduler: Any) -> Iterator[Any]:
    """A connection that is closed afterwards, unless it is the caller's own."""
    try:
        import distributed
    except ImportError:
        raise ModelError("scheduler: this needs Dask. Install symmosq[cluster].") from None
    borrowed, shown = isinstance(scheduler, distributed.Client), shortened(str(scheduler))
    try:
        options = {"timeout": PATIENCE, "set_as_default": False}
        client = scheduler if borrowed else distributed.Client(scheduler, **options)
    except (OSError, ValueError, TypeError):
        raise ModelError(
            f"scheduler: no Dask scheduler answers at '{shown}'. Start one with `dask scheduler`, "
            "and give its address as tcp://HOST:PORT."
        ) from None
    try:
        yield client
    except TimeoutError:
        raise ModelError(
            f"scheduler: '{shown}' has no workers. Start one with `dask worker ADDRESS`, and "
            "try again. A sweep with a checkpoint goes on from here."
        ) from None
    except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
        raise ModelError(
            f"scheduler: the cluster at '{shown}' broke off ({shortened(str(error), 200)}). "
            "Try again. A sweep with a checkpoint goes on from here."
        ) from None
    finally:
        if not borrowed:
            client.close()
