"""Where chunks run: on this machine's cores, or on a Dask cluster. Few are in flight at a time."""

import pickle
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from typing import Any

from symmosq import __version__
from symmosq.errors import ModelError, shortened
from symmosq.expressions.programs import Array
from symmosq.numerics.sweeps.chunks import solve
from symmosq.numerics.sweeps.plan import Chunk, Plan

Tasks = Iterable[tuple[int, Array]]  # the number of a chunk's first run, and its points
Finished = Generator[tuple[int, Chunk], None, None]

PATIENCE = 5  # seconds for a scheduler to answer
WORKER_PATIENCE = 30  # and for its first worker to arrive


def on_threads(plan: Plan, tasks: Tasks, threads: int) -> Finished:
    """The kernel releases the GIL, so threads run side by side."""
    if threads == 1:
        yield from ((first, solve(plan, points)) for first, points in tasks)
        return
    pool: Executor = ThreadPoolExecutor(threads)
    waiting, running = iter(tasks), dict[Future[Chunk], int]()
    try:
        while True:
            for first, points in islice(waiting, 2 * threads - len(running)):
                running[pool.submit(solve, plan, points)] = first
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def on_cluster(plan: Plan, tasks: Tasks, scheduler: Any) -> Finished:
    """The scheduler gives the chunks of a worker that dies to the others."""
    with _client(scheduler) as client:
        from distributed import as_completed

        waiting, running, packed = iter(tasks), as_completed(loop=client.loop), pickle.dumps(plan)
        while True:
            room = 4 * max(1, sum(client.nthreads().values())) - running.count()
            for first, points in islice(waiting, max(0, room)):
                running.add(client.submit(_remote, __version__, packed, first, points, pure=False))
            if running.is_empty():
                return
            yield from (future.result() for future in running.next_batch())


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
        client.wait_for_workers(1, timeout=WORKER_PATIENCE)
        yield client
    except TimeoutError:
        raise ModelError(
            f"scheduler: '{shown}' has no workers. Start one with `dask worker ADDRESS`."
        ) from None
    except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
        raise ModelError(
            f"scheduler: the cluster at '{shown}' broke off ({shortened(str(error), 200)}). "
            "Run the sweep again; with a checkpoint, it goes on from here."
        ) from None
    finally:
        if not borrowed:
            client.close()
