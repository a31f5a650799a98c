"""All that a worker needs to make any of an ensemble's runs, from release to release."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import Release
from symmosq.numerics.chance.conditions import Condition
from symmosq.numerics.chance.layout import GOING, NEGATIVE, Runs, Tables
from symmosq.numerics.chance.tabulating import Population, room_for
from symmosq.numerics.kernels import cache
from symmosq.numerics.kernels.machine_code import Compiled
from symmosq.numerics.patches.solvers import longest_step
from symmosq.numerics.schedule import release_times
from symmosq.numerics.workers import stop_flag

population_of = lru_cache(maxsize=8)(Population)
_LOCK = threading.Lock()


@dataclass(frozen=True, eq=False)
class Batch:
    """`counts` go by run, frame, patch and state. A run that has ended stays as it was then."""

    counts: Array
    outcomes: Array
    clocks: Array


@dataclass(frozen=True, eq=False)
class Experiment:
    """With a `condition`, a run ends when that holds. It `keeps` all frames, or the last."""

    model: Model
    method: str
    seed: int
    times: Array
    step: float
    tolerance: float
    keeps: bool = True
    condition: Condition | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Experiment, tuple(getattr(self, each.name) for each in fields(self))

    def prepare(self) -> None:
        """Compile all that is needed, which other threads could not be stopped in."""
        self(range(0))

    def __call__(self, numbers: range) -> Batch:
        """Each run has its own stream, so it is the same whichever others are made with it."""
        with _LOCK:  # exact arithmetic, and the making of code, are for one thread at a time
            tables, condition, stops = self._tables, self._condition, self._stops
        count = len(numbers)
        counts = np.tile(self.population.start.T.copy(), (count, 1, 1))
        frames = np.empty((count, len(self.times) * self.keeps, *counts.shape[1:]))
        runs = Runs(
            runs=count,
            counts=counts.reshape(-1),
            streams=np.random.Philox(self.seed).advance(numbers.start).random_raw(4 * count),
            outcomes=np.full(count, GOING, np.int64),
            clocks=np.zeros(count),
            effort=np.zeros(count),
            end=0.0,
            step=self.step,
            tolerance=self.tolerance,
            longest=self._longest,
            times=np.append(self.times, np.inf),
            first_frame=0,
            frame_count=frames.shape[1],
            frames=frames.reshape(-1),
            condition=condition.address if condition else 0,
            stop=stop_flag(),
        )
        room, now = room_for(tables, exact=self._is_gillespie), 0.0
        for end, releases in stops.items():
            first = int(np.searchsorted(self.times, now, side="right"))
            if end > now:
                self._kernel.advance(tables, runs._replace(end=end, first_frame=first), room)
            for release in releases:
                self._release(release, end, counts, runs)
            frames[:, np.flatnonzero(self.times == end) if self.keeps else []] = counts[:, None]
            now = end
        self._kernel.advance(tables, runs._replace(end=now, first_frame=len(self.times)), room)
        for run in np.flatnonzero(runs.outcomes) if self.keeps else ():
            frames[run, np.searchsorted(self.times, runs.clocks[run]) :] = counts[run]
        return Batch(
            _compact(frames if self.keeps else counts[:, None]), runs.outcomes, runs.clocks
        )

    @cached_property
    def population(self) -> Population:
        return population_of(self.model)

    @property
    def _is_gillespie(self) -> bool:
        return self.method == "exact" and not self.model.discrete

    @cached_property
    def _tables(self) -> Tables:
        return self.population.tables(exact=self._is_gillespie)

    @cached_property
    def _kernel(self) -> Any:
        name = "generations" if self.model.discrete else "exact" if self._is_gillespie else "leaps"
        return cache.kernel(__package__, name)

    @cached_property
    def _condition(self) -> Compiled | None:
        return self.condition.compiled(self.population) if self.condition else None

    @cached_property
    def _longest(self) -> float:
        return longest_step(self.model, float(self.times[-1]))

    @cached_property
    def _stops(self) -> dict[float, list[Release]]:
        """Each with its releases. Leaps also stop where a rate switches."""
        until = float(self.times[-1])
        switches = [*self.population.network.switch_times(until)] if self.method == "leap" else []
        stops: dict[float, list[Release]] = {float(t): [] for t in (0, until, *switches)}
        due = {float(t): releases for t, releases in release_times(self.model, until).items()}
        return dict(sorted((stops | due).items()))

    def _release(self, release: Release, t: float, counts: Array, runs: Runs) -> None:
        heads, shares = self.population.heads.T, self._tables.shares
        chosen = np.arange(len(heads)) if release.patches is None else np.array(release.patches)
        state = np.moveaxis(counts / heads, 2, 0)

        def in_counts(formulas: Iterable[sp.Expr]) -> Array:
            found = self.population.network.local.function(formulas)(t, state)
            return np.ascontiguousarray((np.moveaxis(found, 0, 2) * heads)[:, chosen])

        before, states = np.ascontiguousarray(counts[:, chosen]), self.model.states
        mean, added = in_counts(release.after.get(s, s) for s in states), np.zeros_like(before)
        if shares:  # the residents as they are before any is displaced
            added = in_counts(release.add.get(s, sp.S.Zero) for s in states)
            left = 1 - added[..., :shares].sum(axis=2, keepdims=True) / heads[chosen, :1]
            residents = (mean - added)[..., :shares] / np.maximum(left, 1e-9)
            mean[..., :shares] = np.where(left > 1e-9, residents, before[..., :shares])
        is_amiss = np.asarray(~((mean > -1e-6) & (mean < np.inf)).all(axis=(1, 2)))
        runs.outcomes[is_amiss & (runs.outcomes == GOING)] = NEGATIVE
        after = np.where(is_amiss[:, None, None], before, np.maximum(mean, 0))
        arrays = (*(a.reshape(-1) for a in (before, after.copy(), after, added)), runs.streams)
        cache.kernel(__package__, "releasing").release(
            (*arrays, self._kinds), *before.shape, shares
        )
        counts[:, chosen] = np.where((runs.outcomes == GOING)[:, None, None], after, before)

    @cached_property
    def _kinds(self) -> Array:
        """For each state, the first that differs from it only in her mate; or else −1."""
        kinds, firsts = self.model.compartments.by_state.values(), dict[Any, int]()
        has_mates = {each.genotype for each in kinds if each.mate}
        return np.array(
            [
                firsts.setdefault((each.genotype, each.infection), k)
                if each.genotype in has_mates
                else -1
                for k, each in enumerate(kinds)
            ],
            np.int64,
        )


def _compact(counts: Array) -> Array:
    """In the narrowest type that holds them."""
    return counts.astype(np.min_scalar_type(int(min(counts.max(initial=0), 2.0**63))))
