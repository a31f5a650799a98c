"""First guesses at a schedule, and the sizes that they give to each part of the problem."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from symmosq.control.grids import Grid, grid_of
from symmosq.control.problem import Problem
from symmosq.control.replay import Replay, replayed
from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array

ROUGHLY = 1e-6  # the solver's tolerance
DECADES = 12  # by which a control may be off from what the file suggests
CLEARLY = 0.3  # a change that counts, as a share


@dataclass(frozen=True)
class Scales:
    states: Array
    controls: Array
    cost: float
    constraints: Array
    is_count: Array  # by state: whether it cannot turn negative

    def by(self, replay: Replay) -> "Scales":
        """By a schedule that is nearly the best."""
        peaks = np.maximum(np.abs(replay.path).max(axis=(0, 1)), 1e-3 * self.states)
        controls = np.maximum(np.abs(replay.schedule).max(axis=1), 1e-2 * self.controls)
        cost = max(replay.gross_cost, 1e-6 * self.cost)
        states = np.where(self.states > 0, peaks, 0)
        return replace(self, states=states, controls=controls, cost=cost)


def first_guesses(problem: Problem, intervals: int) -> tuple[list[Replay], Scales]:
    """The file's own values are tried too, if others fail."""
    levels = _levels(problem, grid_of(problem.model, problem.until, 4).steady())
    grid = grid_of(problem.model, problem.until, intervals)
    own = np.tile(problem.values[:, None], len(grid.times))
    found: list[Replay] = []
    faults: list[SimulationError] = []
    for guess in (*_shapes(problem, grid, levels), own):
        try:
            if guess is not own or faults:
                found.append(replayed(problem, grid, grid.means(guess)[grid.decisions], ROUGHLY))
        except SimulationError as error:
            faults.append(error)
    if not found:
        raise faults[-1]
    return found, _scales(problem, found, np.abs(levels))


def shifted(problem: Problem, replay: Replay) -> Iterator[Replay]:
    """The same campaign at once, and as late as can be: a grid can pin it anywhere between."""
    grid, effort = replay.grid, np.abs(replay.schedule - problem.bases[:, None])
    is_busy = (effort > 1e-3 * effort.max(axis=1, keepdims=True)).any(axis=0)
    begins, ends = grid.times[is_busy], (grid.times + grid.lengths)[is_busy]
    for delay in (-begins[0], problem.until - ends[-1]) if is_busy.any() else ():
        if abs(delay) > 1e-9 * problem.until:
            then = grid.times + grid.lengths / 2 - delay
            moved = replay.schedule[:, np.searchsorted(grid.times, then, side="right") - 1]
            moved = np.where((then >= 0) & (then <= problem.until), moved, problem.bases[:, None])
            with suppress(SimulationError):
                yield replayed(problem, grid, grid.means(moved)[grid.decisions], ROUGHLY)


def steady_guesses(problem: Problem, best: Replay, others: list[Replay]) -> list[Replay]:
    """The most promising constant schedules, among multiples of the mean effort of the `best`."""
    grid, found = (
        others[0].grid,
        [each for each in others if np.allclose(each.schedule, each.schedule[:, :1], atol=0)],
    )
    effort = best.grid.steady().means(best.schedule) - problem.bases
    for factor in (1, 1.5, 2, 4, 8):
        values = np.clip(problem.bases + factor * effort, problem.lows, problem.highs)
        found += filter(None, [_held(problem, grid, values)])
    return sorted(found, key=lambda each: (each.miss, each.cost))[:2]


def _held(problem: Problem, grid: Grid, values: Array) -> Replay | None:
    with suppress(SimulationError):
        return replayed(problem, grid, np.tile(values[:, None], len(grid.times)), ROUGHLY)
    return None


def _levels(problem: Problem, grid: Grid) -> Array:
    """How far each control must move from its base to matter, by powers of ten."""
    span = problem.highs - problem.lows
    sizes = np.where(np.isfinite(span), span, np.where(problem.values, np.abs(problem.values), 1))
    sizes = np.where(np.isfinite(problem.lows) | np.isinf(problem.highs), sizes, -sizes)

    def steady(levels: Array) -> Replay | None:
        return _held(problem, grid, np.clip(problem.bases + levels, problem.lows, problem.highs))

    is_free = np.isinf(problem.lows) & np.isinf(problem.highs)
    walks = [(sizes, np.full(len(sizes), 0.1))]
    walks += [(sizes, np.where(np.isinf(span), 10.0, 1))] * bool(np.isinf(span).any())
    walks += [(np.where(is_free, -sizes, sizes), walks[-1][1])] * bool(is_free.any())
    best, held = sizes, steady(sizes)
    for start, factors in walks:
        for levels in (start * factors**power for power in range(1, DECADES + 1)):
            trial = steady(levels)
            gain = _gain(trial, held)
            if gain > 0:
                best, held = levels, trial
            elif gain < 0 or factors[0] < 1:  # only on the way up may there be a plateau
                break
    return best


def _gain(trial: Replay | None, held: Replay | None) -> int:
    """1 if it is clearly better, and −1 if clearly worse. The goals come before the cost."""
    if trial is None or held is None:
        return -1 if held else int(trial is not None)
    new, old = (np.abs(np.diff(r.sides)).ravel() * (r.misses > 0) for r in (trial, held))
    if (new * (1 - CLEARLY) > old).any():
        return -1
    if old.any():
        return int((new < old * (1 - CLEARLY)).any())
    saved = (held.cost - trial.cost) / (held.gross_cost or 1)
    return int(saved > CLEARLY) - int(saved < -CLEARLY)


def _shapes(problem: Problem, grid: Grid, levels: Array) -> Iterator[Array]:
    """Steady at several levels, and then a push at the start and one at the end."""
    is_whole_range = levels == problem.highs - problem.lows

    def level(share: float) -> Array:
        value = problem.bases + levels * np.where(is_whole_range, share, 10 * share**2)
        return np.asarray(np.clip(value, problem.lows, problem.highs))[:, None]

    late = grid.times / problem.until
    yield from (np.tile(level(share), len(late)) for share in (0.3, 0.95, 0.03))
    yield np.where(late < 0.15, level(0.95), level(0.01))
    yield np.where(late > 0.6, level(0.95), level(0.01))


def _scales(problem: Problem, guesses: list[Replay], controls: Array) -> Scales:
    """A state's size is the middle of those that the guesses give it."""
    peaks = np.array([np.abs(each.path).max(axis=(0, 1)) for each in guesses])
    states = np.where(np.median(peaks, axis=0) > 0, np.median(peaks, axis=0), peaks.max(axis=0))
    states = np.maximum(states, np.abs(problem.model.start))
    states[0] = states[0] if states.any() else 1.0
    sides = np.array([np.abs(each.sides) for each in guesses]).reshape(len(guesses), -1, 2)
    smaller, larger = np.sort(np.median(sides, axis=0), axis=1).T
    constraints = np.where(larger > 0, np.clip(smaller, 1e-2 * larger, None), 1.0)
    cost = float(np.median([each.gross_cost for each in guesses])) or 1.0
    is_count = _counts(problem, guesses, states, controls)
    return Scales(states, controls, cost, constraints, is_count)


def _counts(problem: Problem, guesses: list[Replay], sizes: Array, levels: Array) -> Array:
    """The states that nothing takes across 0, by Nagumo's criterion along the guesses.

    Each control is tried at either end of its range, and any other state with either sign.
    """
    model, chance = problem.model, np.random.default_rng(0)
    paths = np.concatenate([each.path[:, 0] for each in guesses]).T
    times = np.concatenate([each.grid.times for each in guesses])
    pushes = chance.choice([-10, 10], (len(levels), len(times))) * levels[:, None]
    controls = np.clip(pushes, problem.lows[:, None], problem.highs[:, None])
    changes = [model.equations, *(each.after for each in model.releases)]
    functions = [problem.function(each.get(s, s) for s in model.states) for each in changes]
    is_count = paths.min(axis=1) >= -ROUGHLY * sizes

    def points_inward(row: int) -> bool:
        signs = np.where(is_count[:, None], 1, chance.choice([-1, 1], paths.shape))
        face = np.abs(paths) * signs
        face[row] = 0
        return not any((each(times, face, controls)[row] < 0).any() for each in functions)

    while leaving := [row for row in np.flatnonzero(is_count).tolist() if not points_inward(row)]:
        is_count[leaving] = False
    return np.asarray(is_count | [state in model.mosquito_states for state in model.states])
