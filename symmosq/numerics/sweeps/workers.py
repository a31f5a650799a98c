"""Where chunks run: on this machine's cores, or on a Dask cluster. Few are in flight at a time."""

import pickle
import threading
import time
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import lru_cache, partial
from itertools import islice
from typing import Any

from symmosq import __version__
from symmosq.errors import ModelError, shortened
from symmosq.expressions.programs import Array
from symmosq.numerics.lanes.batch import compiled, stopping, watcher
from symmosq.numerics.sweeps.chunks import by_kernel, finished, solve
from symmosq.numerics.sweeps.plan import Chunk, Plan
from symmosq.processes.workers import PULSE

Tasks = Iterable[tuple[int, Array]]  # the number of a chunk's first run, and its points
Finished = Generator[tuple[int, Chunk], None, None]

PATIENCE = 5  # seconds for a scheduler to answer
WORKER_PATIENCE = 30  # and for a worker to arrive, whenever it has none


def on_threads(plan: Plan, tasks: Tasks, threads: int) -> Finished:
    """The kernel releases the GIL, so threads run side by side."""
    if threads == 1:
        yield from ((first, solve(plan, points)) for first, points in tasks)
        return
    compiled(plan.model, plan.settings)  # here, where Ctrl-C is heard
    if plan.watched:
        watcher()
    stop = threading.Event()
    pool = ThreadPoolExecutor(threads, initializer=partial(setattr, stopping, "event", stop))
    waiting, running = iter(tasks), dict[Future[tuple[Chunk, Array]], tuple[int, Array]]()
    try:
        while True:
            for first, points in islice(waiting, 2 * threads - len(running)):
                running[pool.submit(by_kernel, plan, points)] = first, points
            if not running:
                return
            for future in wait(running, PULSE, return_when=FIRST_COMPLETED).done:
                first, points = running.pop(future)
                yield first, finished(plan, points, *future.result())
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def on_cluster(plan: Plan, tasks: Tasks, scheduler: Any) -> Finished:
    """The scheduler gives the chunks of a worker that dies to the others."""
    with _client(scheduler) as client:
        from distributed import as_completed

        waiting, running, packed = iter(tasks), as_completed(loop=client.loop), pickle.dumps(plan)
        try:
            while True:
                _await_a_worker(client)
                room = 4 * max(1, sum(client.nthreads().values())) - running.count()
                for first, points in islice(waiting, max(0, room)):
                    running.add(
                        client.submit(_remote, __version__, packed, first, points, pure=False)
                    )
                if running.is_empty():
                    return
                if not running.has_ready():
                    time.sleep(PULSE / 10)
                yield from (future.result() for future in running.next_batch(block=False))
        finally:
            running.clear()  # the scheduler drops the chunks that nobody waits for


def _await_a_worker(client: Any) -> None:
    deadline = time.monotonic() + WORKER_PATIENCE
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(PULSE)


def _remote(version: str, packed: bytes, first: int, points: Array) -> tuple[int, Chunk]:
    if version != __version__:
        raise ModelError(
            f"scheduler: a worker has symmosq {__version__}, not {version}. Install the same one."
        )
    return first, solve(_unpacked(packed), points)


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Plan:
    """A worker builds the model once, not for each chunk."""
    plan: Plan = pickle.loads(packed)
    return plan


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
            "run the sweep again; with a checkpoint, it goes on from here."
        ) from None
    except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
        raise ModelError(
            f"scheduler: the cluster at '{shown}' broke off ({shortened(str(error), 200)}). "
            "Run the sweep again; with a checkpoint, it goes on from here."
        ) from None
    finally:
        if not borrowed:
            client.close()
