"""From several first guesses to one schedule, on ever finer grids."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from symmosq.control.collocation import Programme, Solution
from symmosq.control.grids import Grid, grid_of
from symmosq.control.guesses import Scales, first_guesses, shifted, steady_guesses
from symmosq.control.problem import Problem
from symmosq.control.replay import Replay, replayed
from symmosq.control.residual import residual
from symmosq.control.result import Goal, Schedule
from symmosq.errors import ModelError, SimulationError
from symmosq.model.model import Model
from symmosq.numerics.run import Run

Grids = Callable[[int], Grid]  # by the number of halvings

SETTLED = 1e-4  # as a share of the cost, and of each goal
FIRST_SIZE = 600  # intervals × states, on the first grid
FEWEST, MOST = 25, 100  # intervals on it
MOST_SIZE = 200_000  # intervals × states, on any
MOST_HALVINGS = 6
FRAGILE = 0.02  # a residual that is worth a warning
DISTINCT = 1e-3  # the share of the cost by which two local optima differ


@dataclass(frozen=True)
class Found:
    """`change` is that in the cost at the last halving. It is None if there is no optimum."""

    solution: Solution
    replay: Replay
    change: float | None = None
    unconfirmed: float = np.inf  # the least cost among other optima, which did not settle

    @property
    def is_settled(self) -> bool:
        gap = abs(self.solution.cost - self.replay.cost) / (self.replay.gross_cost or 1)
        return self.change is not None and max(self.change, gap, self.replay.miss) <= SETTLED


def best_schedule(model: Model, until: float) -> Schedule:
    problem = Problem(model, until)
    guesses, scales = first_guesses(problem, FEWEST)
    first = int(np.clip(FIRST_SIZE // np.count_nonzero(scales.states), FEWEST, MOST))
    grids = partial(grid_of, model, until, first)
    found = _best(problem, grids, scales, guesses)
    if found.change is None:
        return _result(problem, found, None, None)
    left = residual(problem, found.replay, found.solution, scales.by(found.replay).controls)
    guesses = steady_guesses(problem, found.replay, guesses)
    constant = _best(problem, lambda n: grids(n).steady(), scales, guesses)
    return _result(
        problem, found, left, _spared(problem, constant) if constant.is_settled else None
    )


def _spared(problem: Problem, constant: Found) -> Replay:
    """Without its release at the very end, if that comes too late to be of use."""
    whole, grid = constant.replay, constant.replay.grid
    if not grid.is_used[:, -1].any() or not grid.is_used[:, :-1].any(axis=1).all():
        return whole
    schedule = whole.schedule.copy()
    schedule[:, -1] = np.where(grid.is_used[:, -1], problem.bases, schedule[:, -1])
    spared = replayed(problem, grid, schedule)
    return spared if spared.miss <= SETTLED and spared.cost < whole.cost else whole


def _best(problem: Problem, grids: Grids, scales: Scales, guesses: list[Replay]) -> Found:
    """The cheapest that lasts as the grid is refined, or else the nearest to the goals.

    On a coarse grid, collocation can have solutions that the equations have not.
    """
    if (size := _size(grid := grids(0), scales)) > MOST_SIZE:
        raise ModelError(
            f"[control]: its intervals times its states come to {size:,}, and the limit is "
            f"{MOST_SIZE:,}. End the run sooner, or use fewer states."
        )
    programme = Programme(problem, grid, scales)
    optima, others = _local_optima(programme, guesses)
    tried: list[Found] = []
    for solution in optima:
        margin = DISTINCT * abs(solution.cost)
        if any(each.is_settled and each.replay.cost < solution.cost + margin for each in tried):
            break
        if found := _with_replay(programme, solution):
            tried.append(_refined(problem, grids, scales, found))
    if tried:
        best = min(tried, key=lambda f: (not f.is_settled, f.replay.miss > SETTLED, f.replay.cost))
        unsettled = (each.solution.cost for each in tried if not each.is_settled)
        return replace(best, unconfirmed=min(unsettled, default=np.inf))
    for solution in others:
        if found := _with_replay(programme, solution):
            return found
    raise SimulationError(
        "no schedule was found that can be run. Narrow the ranges of the controls."
    )


def _local_optima(
    programme: Programme, guesses: list[Replay]
) -> tuple[list[Solution], list[Solution]]:
    """The distinct ones, cheapest first; and the other attempts, nearest to the goals first."""
    nearest: list[Solution] = []
    if all(each.miss > 0 for each in guesses):
        for guess in sorted(guesses, key=lambda each: each.miss):
            nearest.append(last := programme.solved(guess, nearest=True))
            if last.is_solved and last.slack < SETTLED and (near := _with_replay(programme, last)):
                guesses = [near.replay, *guesses]
                break
        else:
            guesses = []
    solutions = [programme.solved(guess) for guess in guesses]
    if solved := [each for each in solutions if each.is_solved]:
        solutions += _after_shifts(programme, min(solved, key=lambda each: each.cost))
    optima: list[Solution] = []
    for each in sorted((each for each in solutions if each.is_solved), key=lambda s: s.cost):
        if not optima or each.cost - optima[-1].cost > DISTINCT * abs(each.cost):
            optima.append(each)
    return optima, [*sorted(nearest, key=lambda s: (not s.is_solved, s.slack)), *solutions]


def _after_shifts(programme: Programme, solution: Solution) -> list[Solution]:
    problem, found = programme.problem, _with_replay(programme, solution)
    if not (found and (guesses := list(shifted(problem, found.replay)))):
        return []
    near = Programme(problem, programme.grid, programme.scales.by(found.replay), is_near=True)
    return [near.solved(guess) for guess in guesses]


def _refined(problem: Problem, grids: Grids, scales: Scales, found: Found) -> Found:
    if problem.model.discrete:
        return replace(found, change=0.0)
    found = replace(found, change=np.inf)
    for halvings in range(1, MOST_HALVINGS + 1):
        if found.is_settled or _size(grid := grids(halvings), scales) > MOST_SIZE:
            break
        programme = Programme(problem, grid, scales.by(found.replay), is_near=True)
        solution = programme.solved(found.replay)
        if not (solution.is_solved and (finer := _with_replay(programme, solution))):
            break
        change = abs(solution.cost - found.solution.cost) / (finer.replay.gross_cost or 1)
        found = replace(finer, change=change)
    return found


def _size(grid: Grid, scales: Scales) -> int:
    return len(grid.times) * int(np.count_nonzero(scales.states))


def _with_replay(programme: Programme, solution: Solution) -> Found | None:
    with suppress(SimulationError):
        return Found(solution, replayed(programme.problem, programme.grid, solution.schedule))
    return None


def _doubts(found: Found, left: float | None) -> Iterator[str]:
    if found.change is None and found.replay.miss > SETTLED:
        yield (
            "No schedule was found that meets the goals. This is the nearest that it came. Raise a "
            "max or a budget, allow more time, or ease a goal."
        )
    elif found.change is None:
        yield (
            "The optimiser did not come to rest, so this schedule may not be a local optimum. Give "
            "each control a min and a max, and smooth any switch or kink, such as abs."
        )
    elif not found.is_settled:
        yield (
            "The schedule did not settle as the grid was refined, or our own solver does not agree "
            "with it. Smooth any switch in the rates, or hold each value longer, with every."
        )
    elif found.unconfirmed < found.replay.cost - DISTINCT * found.replay.gross_cost:
        yield (
            f"The optimiser also found a schedule that costs {found.unconfirmed:.6g}, which our "
            "own solver did not confirm. It may rest on a population far below one individual."
        )
    elif left is not None and left > FRAGILE:
        yield (
            "The residual is large. The outcome may turn on tiny changes in this schedule, as it "
            "does just past a threshold, so plan with a margin."
        )


def _result(
    problem: Problem, found: Found, left: float | None, constant: Replay | None
) -> Schedule:
    replay, control = found.replay, problem.control
    grid, names = replay.grid, [name.name for name in control.vary]
    is_shown = grid.is_used | np.array([[name not in control.released] for name in control.vary])
    constraints = (*control.require, *control.throughout, *control.budgets)
    sides = (
        row[:: -1 if c.is_turned else 1]
        for c, row in zip(constraints, replay.sides.tolist(), strict=True)
    )
    goals = zip(constraints, sides, (replay.misses <= SETTLED).tolist(), strict=True)
    return Schedule(
        run=Run(problem.model, grid.times, replay.path[:, 0]),
        controls=dict(zip(names, replay.schedule * is_shown, strict=True)),
        cost=replay.cost,
        direct_cost=found.solution.cost,
        converged=found.is_settled,
        goals=tuple(Goal(each.text, a, b, is_met) for each, (a, b), is_met in goals),
        change=found.change,
        residual=left,
        constant=dict(zip(names, constant.schedule[:, 0].tolist(), strict=True))
        if constant
        else None,
        constant_cost=constant.cost if constant else None,
        notes=tuple(_doubts(found, left)),
    )
