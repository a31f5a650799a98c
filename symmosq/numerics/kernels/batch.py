"""A batch of runs of one model, advanced by its compiled kernel."""

import threading
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import cache, lru_cache
from types import ModuleType

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.expressions.trees import derivative, mentions
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Simulation
from symmosq.numerics import rk4
from symmosq.numerics.kernels.cache import compiled
from symmosq.numerics.kernels.lanes import Outcome, kernel_source
from symmosq.numerics.schedule import release_times
from symmosq.numerics.system import System

TOLERANCE = 1e-6
BREAK_EVEN = 50_000
FEWEST_STEPS = 500  # if the rates vary in time, so that no step leaps over a short pulse
STEPS_A_SEASON = 24  # enough, if they vary only as smooth waves
WORK = 20_000  # states × steps of all lanes, after which the kernel lets Ctrl-C be heard

stopping = threading.local()  # a thread's `event`, if it has one, says that its work is not wanted


@dataclass(frozen=True)
class Watch:
    """Sums of states to follow. `kernels.watching` gives the meaning of the first three arrays.

    `seen[run, q]` is the peak so far, or the time at which the level was reached, or else −inf.
    """

    members: Array
    levels: Array
    sides: Array
    seen: Array

    @staticmethod
    def of_nothing(runs: int) -> "Watch":
        return Watch(np.empty((0, 1), np.int64), np.empty(0), *np.empty((2, runs, 0)))


class Batch:
    """Runs that start at t = 0, each with a row of `values`, of `states` and of `floors`.

    `states`, `now` and `outcomes` change in place as the runs advance.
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
        self._kernel = kernel_for(model, settings, watched=bool(len(watch.levels)))
        self._values, self._watch = np.ascontiguousarray(values), watch
        self._control = _control(model, settings, settings.until)
        self._clocks = np.zeros((len(states), 4))  # the time, the end, the next step, the floor
        self._clocks[:, 2] = 1e-5 * settings.until
        self._clocks[:, 3] = floors.min(axis=1)
        self.states, self.now = np.array(states, order="C"), self._clocks[:, 0]
        self.outcomes = np.full(len(states), Outcome.DONE, np.int64)

    def advance(self, ends: Array | float) -> None:
        """Take each run that is still sound to its end, with no release on the way."""
        self._clocks[:, 1] = ends
        runs = np.flatnonzero(self.outcomes == Outcome.DONE).astype(np.int64)
        arrays = (runs, self._values, self.states, self._clocks, self.outcomes)
        watch = self._watch
        watching = (watch.members, watch.levels, watch.sides, watch.seen)
        memory, rounds = _aligned(self._kernel.WORDS), WORK // len(self.states[0]) + 1
        while not self._kernel.advance(memory, rounds, *arrays, *self._control, *watching):
            if getattr(stopping, "event", None) and stopping.event.is_set():
                raise CancelledError


def is_worth_compiling(system: System, settings: Simulation, runs: int) -> bool:
    """Whether the plain solvers would take about as long as the compiler, or longer.

    It counts their evaluations of the rates. What is in the cache plays no part, so that the same
    job always gives the same digits.
    """
    assert settings.until
    model = system.model
    if model.discrete or settings.step:
        return runs * settings.until * (4 / settings.step if settings.step else 1) > BREAK_EVEN
    restarts = len(release_times(model, settings.until)) + len(
        system.switches.times(0, settings.until)
    )
    return runs * (2_500 + 100 * restarts) > BREAK_EVEN


def kernel_for(model: Model, settings: Simulation, *, watched: bool) -> ModuleType:
    return _kernel(model, "generations" if model.discrete else settings.method, watched)


@lru_cache(maxsize=16)
def _kernel(model: Model, method: str, watched: bool) -> ModuleType:
    return compiled(kernel_source(model, method, watched=watched))


def _control(model: Model, settings: Simulation, until: float) -> tuple[float, float, float]:
    """The sharpness, longest step and noise. A fixed step is tested unless the first is 0."""
    if model.discrete or settings.step:
        return float(not settings.allow_unstable), settings.step or 1.0, rk4.NOISE
    tolerance = settings.tolerance or TOLERANCE
    return (2 / tolerance) ** 2, longest_step(model, until), tolerance


def longest_step(model: Model, until: float) -> float:
    return float(np.clip(_quiet_time(model), until / FEWEST_STEPS, until))


@lru_cache(maxsize=16)
def _quiet_time(model: Model) -> float:
    """How long a step can be and miss nothing: any length without t, and a part of each season."""

    @cache
    def quiet(node: sp.Basic) -> float:
        if not mentions(node, [TIME]):
            return np.inf
        if isinstance(node, sp.sin | sp.cos):
            speed = derivative(node.args[0], TIME)
            return (
                2 * np.pi / abs(float(speed)) / STEPS_A_SEASON if speed and speed.is_number else 0.0
            )
        return min(map(quiet, node.args)) if node.is_Add or node.is_Mul or node.is_Pow else 0.0

    return min(map(quiet, model.equations.values()))


def _aligned(words: int) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    memory = np.zeros(words + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][:words]
