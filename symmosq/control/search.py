"""From several first guesses to one schedule, on ever finer grids."""

from contextlib import suppress

import numpy as np

from symmosq.control.collocation import Programme, Solution
from symmosq.control.grids import Grid, grid_of
from symmosq.control.guesses import Scales, first_guesses
from symmosq.control.problem import Problem
from symmosq.control.replay import Replay, replayed
from symmosq.control.residual import residual
from symmosq.control.result import Goal, Schedule
from symmosq.errors import ModelError, SimulationError
from symmosq.model.model import Model
from symmosq.numerics.run import Run

SETTLED = 1e-4  # as a share of the cost, and of each goal
FIRST_SIZE = 600  # intervals × states, on the first grid
FEWEST, MOST = 25, 100  # intervals on it
MOST_SIZE = 200_000  # intervals × states, on any
MOST_HALVINGS = 6

Found = tuple[Solution, Replay]


def best_schedule(model: Model, until: float) -> Schedule:
    problem = Problem(model, until)
    guesses, scales = first_guesses(problem, FEWEST)
    live = np.count_nonzero(scales.states)
    first = int(np.clip(FIRST_SIZE // live, FEWEST, MOST))
    programme = _programme(problem, grid_of(model, until, first), scales)
    found, is_reached = _best_of(programme, guesses)
    if not is_reached:
        return _result(problem, found, None, None, None, [_why_not(found)])
    change, notes = 0.0, []
    for halvings in range(1, 0 if model.discrete else MOST_HALVINGS + 1):
        grid = grid_of(model, until, first, halvings)
        finer = (
            _solved(Programme(problem, grid, scales.by(found[1])), found[1])
            if len(grid.times) * live <= MOST_SIZE
            else None
        )
        if finer is None or not finer[0].is_solved:
            change = np.inf if halvings == 1 else change
            break
        change, found = abs(finer[0].cost - found[0].cost) / (finer[1].gross_cost or 1), finer
        if max(change, _disagreement(found)) <= SETTLED:
            break
    if max(change, _disagreement(found)) > SETTLED:
        notes.append(
            "The schedule did not settle as the grid was refined, or our own solver does not agree "
            "with it. Smooth any switch in the rates, or hold each value longer, with every."
        )
    steady = _programme(
        problem, grid_of(model, until, first, int(not model.discrete), constant=True), scales
    )
    constant, has_constant = _best_of(steady, [found[1], *guesses[:3]])
    left = residual(problem, found[1], found[0], scales.by(found[1]).controls)
    return _result(problem, found, change, left, constant[1] if has_constant else None, notes)


def _programme(problem: Problem, grid: Grid, scales: Scales) -> Programme:
    if (size := len(grid.times) * np.count_nonzero(scales.states)) > MOST_SIZE:
        raise ModelError(
            f"[control]: its intervals times its states come to {size:,}, and the limit is "
            f"{MOST_SIZE:,}. End the run sooner, or use fewer states."
        )
    return Programme(problem, grid, scales)


def _solved(programme: Programme, guess: Replay) -> Found | None:
    return _with_replay(programme, programme.solved(guess))


def _with_replay(programme: Programme, solution: Solution) -> Found | None:
    with suppress(SimulationError):
        return solution, replayed(programme.problem, programme.grid, solution.schedule)
    return None


def _best_of(programme: Programme, guesses: list[Replay]) -> tuple[Found, bool]:
    """The cheapest that meets the goals, or else the nearest to them; and whether it does."""
    nearest: list[Solution] = []
    if all(each.miss > 0 for each in guesses):
        for guess in sorted(guesses, key=lambda each: each.miss):
            nearest.append(last := programme.solved(guess, nearest=True))
            if last.is_solved and last.slack < SETTLED and (near := _with_replay(programme, last)):
                guesses = [near[1], *guesses]
                break
        else:
            guesses = []
    solutions = [programme.solved(guess) for guess in guesses]
    ranked = [(each, True) for each in sorted(solutions, key=lambda s: s.cost) if each.is_solved]
    ranked += [(each, False) for each in sorted(nearest, key=lambda s: (not s.is_solved, s.slack))]
    for solution, is_reached in (*ranked, *((each, False) for each in solutions)):
        if found := _with_replay(programme, solution):
            return found, is_reached
    raise SimulationError(
        "no schedule was found that can be run. Narrow the ranges of the controls."
    )


def _disagreement(found: Found) -> float:
    solution, replay = found
    return max(abs(solution.cost - replay.cost) / (replay.gross_cost or 1), replay.miss)


def _why_not(found: Found) -> str:
    if found[1].miss > SETTLED:
        return (
            "No schedule was found that meets the goals. This is the nearest that it came. Raise a "
            "max or a budget, allow more time, or ease a goal."
        )
    return (
        "The optimiser did not come to rest, so this schedule may not be a local optimum. Give "
        "each control a min and a max, and smooth any switch in the rates."
    )


def _result(
    problem: Problem,
    found: Found,
    change: float | None,
    left: float | None,
    constant: Replay | None,
    notes: list[str],
) -> Schedule:
    (solution, replay), control = found, problem.control
    grid, names = replay.grid, [name.name for name in control.vary]
    is_shown = grid.is_used | np.array([[name not in control.released] for name in control.vary])
    constraints = (*control.require, *control.throughout, *control.budgets)
    goals = zip(constraints, replay.sides.tolist(), replay.misses <= SETTLED, strict=True)
    return Schedule(
        run=Run(problem.model, grid.times, replay.path[:, 0]),
        controls=dict(zip(names, replay.schedule * is_shown, strict=True)),
        cost=replay.cost,
        direct_cost=solution.cost,
        converged=not notes,
        goals=tuple(Goal(each.text, a, b, bool(is_met)) for each, (a, b), is_met in goals),
        change=change,
        residual=left,
        constant=dict(zip(names, constant.schedule[:, 0].tolist(), strict=True))
        if constant
        else None,
        constant_cost=constant.cost if constant else None,
        notes=tuple(notes),
    )
