"""One chunk of a sweep, from release to release. Each run keeps to its own timetable."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from functools import partial
from typing import TypeVar

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.numerics.chance.trials import COLUMNS
from symmosq.numerics.faults import rounded_to_zero
from symmosq.numerics.lanes.batch import Batch, Watch, compiled, watcher
from symmosq.numerics.lanes.layout import BLOWN_UP, DONE, NEGATIVE_BIRTH, NO_VALUE, STALLED
from symmosq.numerics.sweeps.inputs import inputs_of
from symmosq.numerics.sweeps.plain import PlainBatch
from symmosq.numerics.sweeps.plan import Chunk, Plan
from symmosq.numerics.system import System
from symmosq.numerics.workers import Finished, on_threads

Solver = TypeVar("Solver", Batch, PlainBatch)

SOON = 1 + 1e-12  # times that differ by rounding alone are the same
_CAUSES = {
    BLOWN_UP: "the solution blows up",
    NO_VALUE: "an equation has no finite value",
    NEGATIVE_BIRTH: "the birth rate is negative",
}


def on_this_machine(
    plan: Plan, tasks: Iterable[tuple[int, Array]], threads: int
) -> Finished[Chunk]:
    """Compiling and the plain solver stay in this thread, where Ctrl-C is heard."""
    if (threads == 1 or not plan.compiled) and not plan.trial:
        yield from ((first, solve(plan, points)) for first, points in tasks)
        return
    if plan.compiled:
        compiled(plan.model, plan.settings)
    if plan.compiled and plan.watched:
        watcher()
    with closing(on_threads(partial(_by_kernel, plan), tasks, threads)) as begun:
        yield from ((first, _finished(plan, *parts)) for first, parts in begun)


def solve(plan: Plan, points: Array) -> Chunk:
    return _finished(plan, *_by_kernel(plan, points))


def _by_kernel(plan: Plan, points: Array) -> tuple[Array, Chunk, Array]:
    """The points; the valid runs by the kernel, if the plan has one; and the runs that are left."""
    values, count = plan.values(points), len(plan.model.states)
    failures = inputs_of(plan).invalid(values)
    table = np.full((len(points), count + len(plan.watched)), np.nan)
    left = np.delete(np.arange(len(points)), list(failures))
    chances = np.full((len(points), len(COLUMNS) * bool(plan.trial)), np.nan)
    for run in left.tolist() if plan.trial else ():
        assert plan.trial
        chances[run], cause = plan.trial.at(plan.swept, points[run])
        failures |= {run: cause} if cause else {}
    if plan.compiled and len(left):
        values = values[left] if len(left) < len(values) else values
        batch, table[left] = _completed(Batch, plan, values)
        for outcome, cause in _CAUSES.items():
            for run in np.flatnonzero(batch.outcomes == outcome).tolist():
                failures[int(left[run])] = f"{cause} at t = {batch.now[run]:.6g}"
        unreal = (batch.outcomes == DONE) & inputs_of(plan).lack_values(values, batch.states)
        left = left[(batch.outcomes >= STALLED) | unreal]
    return points, Chunk(np.hstack([table, chances]), failures), left


def _finished(plan: Plan, points: Array, begun: Chunk, left: Array) -> Chunk:
    """The plain solver takes the runs that are left."""
    table, failures, count = begun.table, dict(begun.failures), len(plan.model.states)
    solved = table[:, : count + len(plan.watched)]
    for run in left.tolist():
        plain, (solved[run],) = _completed(PlainBatch, plan, plan.values(points[[run]]))
        if plain.cause:
            failures[run] = plain.cause
    solved[:, :count] = rounded_to_zero(System(plan.model), solved[:, :count])
    solved[list(failures)] = np.nan
    return Chunk(table, dict(sorted(failures.items())))


def _completed(solver: type[Solver], plan: Plan, values: Array) -> tuple[Solver, Array]:
    """The batch at the end of its runs, and its rows of the table."""
    start = inputs_of(plan).start(values).T
    floors = inputs_of(plan).floors(values, start)
    batch = solver(plan.model, plan.settings, values, start, floors, _watch(plan, start))
    for ends in _stops(plan, values, batch.states):
        batch.advance(ends)
    return batch, np.hstack([batch.states, np.where(batch.seen == -np.inf, np.nan, batch.seen)])


def _stops(plan: Plan, values: Array, states: Array) -> Iterator[Array]:
    """Each run's next stop. Between one and the next, the releases due are added to `states`."""
    inputs, until = inputs_of(plan), plan.until
    first, every = inputs.first(values), inputs.every(values)
    allowed = np.array([release.times or np.inf for release in plan.model.releases])[:, None]
    made, now = np.zeros_like(first), np.zeros(len(values))

    def upcoming() -> Array:
        times = np.where(made < allowed, first + made * every, np.inf)
        return np.ceil(times / SOON) if plan.model.discrete else times

    while True:
        released = False
        for number, jump in enumerate(inputs.jumps):
            while (due := upcoming()[number] <= now * SOON).any():
                states[due] = jump(*states[due].T, *values[due].T).T
                made[number] += due
                released = True
        if now.min() == until and not released:
            return
        now = upcoming().min(axis=0, initial=until)
        now[now * SOON >= until] = until
        yield now


def _watch(plan: Plan, start: Array) -> Watch:
    members = np.zeros((len(plan.watched), start.shape[1]), bool)
    for row, each in zip(members, plan.watched, strict=True):
        row[list(each.members)] = True
    levels = np.array([each.level or 0.0 for each in plan.watched])
    is_timed = np.array([each.level is not None for each in plan.watched])
    sums = np.array([start[:, row].sum(axis=1) for row in members]).T.reshape(len(start), -1)
    return Watch(members, levels, np.where(sums > levels, -1.0, 1.0) * is_timed)
