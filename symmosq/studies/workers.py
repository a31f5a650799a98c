"""Jobs side by side, in fresh workers, which also ignore the caller's plot settings."""

import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, SimpleQueue
from typing import Generic, Protocol, TypeVar

from symmosq.processes.cores import cores
from symmosq.processes.serving import tell
from symmosq.processes.workers import PULSE, Worker

MOST_WORKERS = 4  # the longest job takes a quarter of the whole, so more would not help

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)


class Task(Protocol[Result_co]):
    """Something that can be pickled, and whose work yields `steps` results."""

    @property
    def steps(self) -> int: ...

    def work(self) -> Iterator[Result_co]: ...


@dataclass(frozen=True)
class _Step(Generic[Result]):
    result: Result


def results(tasks: Sequence[Task[Result]]) -> Generator[Result | None, None, None]:
    """The result of each step as it comes, and None while waiting. Closing it ends the workers."""
    waiting, heard = SimpleQueue[Task[Result]](), SimpleQueue[object]()
    for task in tasks:
        waiting.put(task)
    with ExitStack() as stack:
        for _ in range(min(cores(), len(tasks), MOST_WORKERS)):
            worker = Worker()
            driver = threading.Thread(target=_drive, args=(worker, waiting, heard), daemon=True)
            driver.start()
            for ending in (worker.close, driver.join, worker.end):  # they run in reverse
                stack.callback(ending)
        left = sum(task.steps for task in tasks)
        while left:
            news = None
            with suppress(Empty):
                news = heard.get(timeout=PULSE)
            if isinstance(news, Exception):
                raise news
            left -= isinstance(news, _Step)
            yield news.result if isinstance(news, _Step) else None


def _drive(worker: Worker, waiting: SimpleQueue[Task[Result]], heard: SimpleQueue[object]) -> None:
    try:
        while True:
            worker.call(partial(_work, waiting.get_nowait()), heard.put)
    except Empty:
        return
    except Exception as error:
        heard.put(error)


def _work(task: Task[Result]) -> None:
    for result in task.work():
        tell(_Step(result))
