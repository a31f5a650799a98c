"""A batch of runs of one model, each advanced by the method that suits it at the time."""

from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import Simulation
from symmosq.numerics.kernels import cache
from symmosq.numerics.lanes import choice
from symmosq.numerics.lanes.layout import (
    CONSTANTS,
    DONE,
    END,
    FLOOR,
    HANDED_OVER,
    IN_DOUBT,
    JOB,
    LANES,
    NEXT,
    NOISE,
    NOW,
    OUTCOME,
    PACE,
    PATIENCE,
    RUNNING,
    STALLED,
    STRAIN,
)
from symmosq.numerics.lanes.steps import Method, rates_of
from symmosq.numerics.workers import stop_flag

WORK = 20_000  # states × steps of all lanes, after which the kernel lets Ctrl-C be heard


@dataclass(frozen=True)
class Watch:
    """Sums of states to follow: `members[q, i]` is 1 if state i is in sum q.

    `sides[run, q]` is 0 for a peak, and for a level it is +1 or −1: the way that the sum must go.
    """

    members: Array
    levels: Array
    sides: Array

    @staticmethod
    def of_nothing(runs: int) -> "Watch":
        return Watch(np.empty((0, 0)), np.empty(0), np.empty((runs, 0)))


class Batch:
    """Runs that start at t = 0, each with a row of `values`, of `states` and of `floors`.

    `states`, `now`, `outcomes` and `seen` change in place as the runs advance. `seen[run, q]` is
    the peak so far, or the time at which the level was reached, or else −inf.
    """

    def __init__(
        self,
        model: Model,
        settings: Simulation,
        values: Array,
        states: Array,
        floors: Array,
        watch: Watch,
    ) -> None:
        assert settings.until
        self._model, self._settings, self._members = model, settings, watch.members.astype(float)
        self._advance, self._explicit = compiled(model, settings)
        rates, (runs, count) = rates_of(model), states.shape
        self._seen_row = CONSTANTS + len(rates.constants)
        self._state_row = self._seen_row + 3 * len(watch.levels)
        self._table = table = np.zeros((runs, self._state_row + count - NOW))
        self.now, self.outcomes = self._column(NOW), self._column(OUTCOME)
        _, constants, watching, self.states = np.split(
            table, np.array([CONSTANTS, self._seen_row, self._state_row]) - NOW, axis=1
        )
        rates.prepare(runs, np.ascontiguousarray(values), prepared := np.empty(constants.shape))
        constants[:], self.states[:], self.seen = prepared, states, watching[:, ::3]
        self.seen[:], watching[:, 1::3], watching[:, 2::3] = -np.inf, watch.levels, watch.sides
        self._column(NEXT)[:] = choice.FIRST_STEP * settings.until
        self._column(FLOOR)[:] = floors.min(axis=1)
        self._column(NOISE)[:] = choice.noise(model, settings)
        self._column(PATIENCE)[:] = choice.patience(self._explicit)
        self.outcomes[:] = DONE
        self._implicit: Method | None = None
        self._is_stiff, self._is_singular = np.zeros((2, runs), bool)
        self._jobs: dict[Method, tuple[Any, Array]] = {}

    def advance(self, ends: Array | float) -> None:
        """Take each run that is still sound to its end, with no release on the way."""
        self._column(END)[:] = ends
        waiting = self.outcomes == DONE
        while waiting.any():
            self.outcomes[waiting] = RUNNING
            self._run(self._explicit, usual := waiting & ~self._is_stiff & ~self._is_singular)
            if self._explicit.is_series:
                self._without_series(usual, waiting & ~self._is_stiff)
            if self._implicit:
                self._run(self._implicit, waiting & self._is_stiff)
            if (waiting := self.outcomes == HANDED_OVER).any():
                self._hand_over(waiting)

    def _without_series(self, tried: Array, explicit: Array) -> None:
        """There is no series where a rate passes through ∞, as 1/(1 + K/u) does at u = 0."""
        assert self._settings.until
        stuck = tried & np.isin(self.outcomes, (STALLED, IN_DOUBT))
        self._is_singular |= stuck
        self.outcomes[stuck] = RUNNING
        self._column(NEXT)[stuck] = choice.FIRST_STEP * self._settings.until
        self._run(choice.plain_pair(self._model), explicit & self._is_singular)

    def _hand_over(self, runs: Array) -> None:
        """A run that the implicit method gives back waits twice as long for its next try."""
        self._column(STRAIN)[runs] = 0
        self._implicit = choice.implicit_method(self._model, is_watched=bool(len(self._members)))
        if self._implicit is None:
            self._column(PATIENCE)[runs] = np.inf
            return
        ratio, back = self._implicit.cost / self._explicit.cost, runs & self._is_stiff
        self._column(NEXT)[runs & ~back] *= ratio
        self._column(PACE)[runs] = choice.BACK * self._column(NEXT)[runs]
        self._column(NEXT)[back] /= ratio
        self._column(PATIENCE)[back] *= 2
        self._is_stiff ^= runs

    def _run(self, method: Method, chosen: Array) -> None:
        if not len(runs := np.flatnonzero(chosen).astype(float)):
            return
        if method not in self._jobs:
            self._jobs[method] = self._job(method)
        job, _ = self._jobs[method]
        job["runs"], job["run_count"] = runs.ctypes.data, len(runs)
        job["entered"] = job["left"] = 0
        while not self._advance(job, WORK // self.states.shape[1] + 1):
            if stop_flag()[0]:
                raise CancelledError

    def _job(self, method: Method) -> tuple[Any, Array]:
        """The record, and the memory that it points to."""
        job, count = np.zeros(1, JOB)[0], self.states.shape[1]
        points, slopes = method.points.shape
        job["states"], job["slopes"], job["carried"] = count, slopes, method.carried
        job["watched"], job["degree"] = len(self._members), points - 1
        job["seen"], job["state"] = self._seen_row, self._state_row
        job["trial"], job["curve"] = job["state"] + (1 + slopes) * count, job["state"] + method.rows
        job["kind"], job["is_guarded"], job["order"] = method.kind, method.is_guarded, method.order
        job["border"] = choice.border(self._explicit, method)
        job["fewest_left"] = 7 * choice.patience(self._explicit)
        job["sharpness"], job["longest"] = choice.limits(self._model, self._settings)
        job["points"][:points, :slopes] = method.points
        memory = _aligned(job["curve"] + points + slopes)
        job["attempt"], job["memory"] = method.address(), memory.ctypes.data
        job["watch"] = watcher() if len(self._members) else 0
        job["table"], job["members"] = self._table.ctypes.data, self._members.ctypes.data
        return job, memory

    def _column(self, row: int) -> Array:
        return self._table[:, row - NOW]


def compiled(model: Model, settings: Simulation) -> tuple[Any, Method]:
    """The kernel, and the method with which each run starts."""
    method = choice.explicit_method(model, settings)
    method.address()
    return cache.kernel(__package__, "advancing").advance, method


def watcher() -> int:
    return int(cache.kernel(__package__, "watching").watch.address)


def _aligned(rows: int) -> Array:
    """Zeros that start at a multiple of a row's size."""
    memory = np.zeros((rows + 1) * LANES)
    return memory[-memory.ctypes.data // 8 % LANES :][: rows * LANES]
