"""A time limit that holds on every system, and a record of what is missing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import TypeVar

from symmosq.errors import Intractable, ModelError
from symmosq.processes import workers
from symmosq.processes.alarms import Alarm, Expired, fatal, limited
from symmosq.processes.serving import in_worker

Result = TypeVar("Result")

TIMEOUT = 60.0
OUT_OF_TIME = "out of time"
ALGEBRA = "symmosq.symbolic_numeric.analyzing"  # what a worker imports before the clock starts


@dataclass(frozen=True)
class Budget:
    """`stuck` are the steps that could not be interrupted, and are not tried again."""

    deadline: float
    stuck: frozenset[str] = frozenset()
    missing: list[str] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        """Those that are left."""
        return max(self.deadline - time.monotonic(), 1e-9)

    def part(self, share: float) -> "Budget":
        """A share of the time left, with a record of its own."""
        return replace(self, deadline=time.monotonic() + self.seconds * share, missing=[])

    def lacks(self, *gaps: str) -> None:
        self.missing.extend(gap for gap in dict.fromkeys(gaps) if gap not in self.missing)

    def attempt(
        self, what: str, step: Callable[[], Result], *, share: float = 1.0
    ) -> Result | None:
        """The result of `step`, or None if it outgrows the algebra or its `share` of the time."""
        part = self.part(share)
        result = part.spend(what, partial(_attempted, what, step))
        self.lacks(*part.missing)
        return result

    def spend(self, what: str, job: Callable[["Budget"], Result]) -> Result | None:
        """`job(self)` in a worker, or None if it overruns. It makes its own attempts.

        If one of those takes the worker down, the job starts again without it.
        """
        if in_worker():
            return job(self)
        budget = self
        while True:
            heard: list[Alarm | None] = [None]
            try:
                result, missing = workers.apart(partial(_spent, what, job, budget), heard.append)
            except workers.WorkerEnded:
                if (alarm := heard[-1]) is None or time.monotonic() < alarm.deadline:
                    raise
                if alarm.what == what or time.monotonic() > self.deadline:
                    self.lacks(f"{what}: {OUT_OF_TIME}")
                    return None
                budget = replace(budget, stuck=budget.stuck | {alarm.what})
            else:
                self.lacks(*missing)
                return result


@contextmanager
def allowing(seconds: float) -> Iterator[Budget]:
    """The budget for one public call. A worker that had to be interrupted is not used again."""
    if not seconds > 0:
        raise ModelError(f"timeout: {seconds:g} is not positive. Give it in seconds.")
    workers.apart(_import_algebra)
    yield (budget := Budget(time.monotonic() + min(seconds, 1e6)))
    if any(gap.endswith(OUT_OF_TIME) for gap in budget.missing):
        workers.dismiss()


def prepare() -> None:
    """Start the worker early, for a caller that still has its own imports to make."""
    workers.start(ALGEBRA)


def _import_algebra() -> None:
    import_module(ALGEBRA)


def _spent(what: str, job: Callable[[Budget], Result], budget: Budget) -> tuple[Result, list[str]]:
    with fatal(Alarm(what, budget.deadline)):
        return job(budget), budget.missing


def _attempted(what: str, step: Callable[[], Result], budget: Budget) -> Result | None:
    alarm = Alarm(what, budget.deadline)
    try:
        if what in budget.stuck or time.monotonic() >= budget.deadline:
            raise Expired
        result = limited(step, alarm)
    except (Intractable, RecursionError):
        budget.lacks(f"{what}: too large for exact algebra")
    except Expired:
        budget.lacks(f"{what}: {OUT_OF_TIME}")
    else:
        if alarm.hurried:
            budget.lacks(f"{what}, in full: z3 ran {OUT_OF_TIME}")
        return result
    return None
