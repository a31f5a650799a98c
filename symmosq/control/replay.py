"""A schedule run by our own solver, which knows nothing of the optimiser's grid."""

from dataclasses import dataclass

import numpy as np

from symmosq.control.grids import Grid
from symmosq.control.problem import Problem
from symmosq.expressions.gross import gross
from symmosq.expressions.programs import Array
from symmosq.model.control import Constraint
from symmosq.numerics import adaptive, generations

# Lobatto's five points in an interval, and their weights: exact up to the seventh degree.
POINTS = (1 + np.array([-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1])) / 2
WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
INSIDE = 1e-9  # of an interval, so that a switch at either end is seen from within
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Replay:
    """`path` goes by interval, point and state, and `before` by interval, release and state.

    `misses` are by how much each constraint fails, as a share of its two sides: those at the end,
    those throughout, and the budgets. `sides` are its left and right where it does worst.
    """

    grid: Grid
    schedule: Array
    path: Array
    before: Array
    cost: float
    gross_cost: float
    misses: Array
    sides: Array

    @property
    def miss(self) -> float:
        return float(self.misses.max(initial=0))


def replayed(problem: Problem, grid: Grid, schedule: Array, tolerance: float = TOLERANCE) -> Replay:
    """`schedule` goes by control and interval. It raises SimulationError if the run fails."""
    model, control, system = problem.model, problem.control, problem.system
    jumps = [problem.function(r.after.get(s, s) for s in model.states) for r in model.releases]
    prices = [
        problem.function(control.part_at(c, r.after) for c in problem.spending)
        for r in model.releases
    ]
    state, spent = model.start, np.zeros(len(problem.spending))
    path, before = (np.zeros((len(grid.times), n, len(state))) for n in (len(POINTS), len(jumps)))
    floors = np.maximum(
        adaptive.floors_for(system, state, problem.until), 1e-9 * np.abs(state).max()
    )
    for k, (t, length) in enumerate(zip(grid.times, grid.lengths, strict=True)):
        for number in np.flatnonzero(grid.due[:, k]):
            before[k, number] = state
            spent += prices[number](t, state, schedule[:, k])
            state = jumps[number](t, state, schedule[:, k])
        problem.hold(schedule[:, k])
        path[k] = state
        if length and model.discrete:
            state = generations.advance(system, state, np.array([t, t + 1]))[-1]
        elif length:
            path[k] = adaptive.advance(system, state, t + length * POINTS, tolerance, floors=floors)
            state = path[k, -1]
    inside = np.clip(POINTS, INSIDE, 1 - INSIDE) * (not model.discrete)
    moments = grid.times[:, None] + grid.lengths[:, None] * inside
    along = (moments, np.moveaxis(path, 2, 0), schedule[:, :, None])
    before_the_end = tuple(each[..., :-1, :] for each in along)
    rates = problem.function(map(control.steady_part, problem.spending))(*along)
    spent += rates @ WEIGHTS @ grid.lengths
    at_end = (problem.until, state, schedule[:, -1])
    (final,) = problem.function([control.final_cost])(*at_end)
    budgets = problem.function(each.right for each in control.budgets)(*at_end)
    found = [
        *(_worst(each, problem, at_end) for each in control.require),
        *(
            _worst(each, problem, before_the_end if control.limits_a_rate(each) else along)
            for each in control.throughout
        ),
        *((a / b - 1 if b else a, a, b) for a, b in zip(spent[1:], budgets, strict=True)),
    ]
    misses, *sides = np.array(found).reshape(-1, 3).T
    size = abs(final) + np.abs(rates[0]) @ WEIGHTS @ grid.lengths
    cost = float(spent[0] + final)
    return Replay(
        grid, schedule, path, before, cost, max(float(size), abs(cost)), misses, np.array(sides).T
    )


def _worst(
    constraint: Constraint, problem: Problem, at: tuple[Array | float, ...]
) -> tuple[float, ...]:
    """Where a side is 0, as in x == 0, the size is that at the start."""
    sides = problem.function([constraint.left, constraint.right, gross(constraint.excess)])
    left, right, size = (np.ravel(each) for each in sides(*at))
    if constraint.left == 0 or constraint.right == 0:
        size = np.maximum(size.max(), sides(0.0, problem.model.start, problem.values)[2] or 1.0)
    excess = np.abs(left - right) if constraint.is_equation else left - right
    misses = np.nan_to_num(2 * excess / np.maximum(size, 1e-300), nan=np.inf)
    return float(misses.max()), float(left[misses.argmax()]), float(right[misses.argmax()])
