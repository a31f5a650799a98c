"""How nearly a schedule meets the conditions that SymPy derived.

The adjoint equations are solved backwards along our own run of it. They give the slope of the cost
in each decision, which must be 0, or else point out of its range. The residual is what a move of
every decision down its slope, by its control's size, would gain to first order. It is a share of
the cost.
"""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import sympy as sp
from scipy.integrate import odeint

from symmosq.analysis.pontryagin import Law, conditions_of
from symmosq.control.collocation import Solution
from symmosq.control.problem import Problem
from symmosq.control.replay import INSIDE, POINTS, Replay
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import derivative
from symmosq.model.parts import PerState

# From the values at the POINTS to the coefficients of the polynomial through them.
_FITTING = np.linalg.inv(np.vander(POINTS, increasing=True))


def residual(problem: Problem, replay: Replay, solution: Solution, sizes: Array) -> float:
    grid = replay.grid
    slopes = grid.by_decision(_slopes(problem, replay, solution))
    decided = grid.means(replay.schedule)
    room = np.where(
        slopes > 0,
        decided - grid.each_decision(problem.lows),
        grid.each_decision(problem.highs) - decided,
    )
    reach = grid.each_decision(sizes)
    return float(np.abs(slopes) @ np.minimum(room, reach) / (replay.gross_cost or 1.0))


def _slopes(problem: Problem, replay: Replay, solution: Solution) -> Array:
    """∫ ∂H/∂u over each interval. A constraint throughout acts in impulses, at the nodes."""
    model, control, grid, derived = (
        problem.model,
        problem.control,
        replay.grid,
        conditions_of(problem.model),
    )
    count, vary = len(model.states), control.vary
    prices = np.concatenate([solution.at_end, np.zeros(len(control.throughout)), solution.budgets])

    def compiled(formulas: list[sp.Expr]) -> Callable[[float, Array, Array, Array], Array]:
        put = (formula.xreplace(problem.starts) for formula in formulas)
        function = problem.function(put, (*derived.costates.values(), *derived.multipliers))
        return lambda t, state, controls, adjoints: function(t, state, controls, *adjoints, *prices)

    def with_laws(
        adjoints: PerState, laws: Mapping[sp.Symbol, Law], sign: int = 1
    ) -> list[sp.Expr]:
        return [
            *adjoints.values(),
            *(sign * laws[u].slope if u in laws else sp.S.Zero for u in vary),
        ]

    rates = compiled(with_laws(derived.adjoints, derived.laws, 1 if model.discrete else -1))
    jumps = [compiled(with_laws(each.adjoints, each.laws)) for each in derived.jumps]
    pushes = [
        problem.function(derivative(c.excess, s) for s in (*model.states, *vary))
        for c in control.throughout
    ]
    at_end = (problem.until, replay.path[-1, -1], replay.schedule[:, -1], np.zeros(count))
    adjoints, slopes = (
        compiled(list(derived.ends.values()))(*at_end),
        np.zeros(replay.schedule.shape),
    )

    def pushed(both: Array, k: int, side: int, state: Array) -> Array:
        t, weights = grid.times[k] + side * grid.lengths[k], solution.on_the_way[:, k, side]
        return both + sum(
            w * push(t, state, replay.schedule[:, k])
            for w, push in zip(weights, pushes, strict=True)
        )

    for k in reversed(range(len(grid.times))):
        t, length, controls, path = (
            grid.times[k],
            grid.lengths[k],
            replay.schedule[:, k],
            replay.path[k],
        )
        both = np.append(adjoints, np.zeros(len(vary)))
        if length and model.discrete:
            both = rates(t, path[0], controls, adjoints)
        elif length:
            both = _backwards(
                partial(_along, rates, t, length, _FITTING @ path, controls),
                pushed(both, k, 1, path[-1]),
            )
        both = pushed(both, k, 0, path[0])
        adjoints, slopes[:, k] = both[:count], both[count:]
        for number in np.flatnonzero(grid.due[:, k])[::-1]:
            both = jumps[number](t, replay.before[k, number], controls, adjoints)
            adjoints, slopes[:, k] = both[:count], slopes[:, k] + both[count:]
    return slopes


def _along(
    rates: Callable[..., Array],
    t: float,
    length: float,
    curve: Array,
    controls: Array,
    both: Array,
    share: float,
) -> Array:
    state = share ** np.arange(len(curve)) @ curve
    found = length * rates(t + length * min(share, 1 - INSIDE), state, controls, both[: len(state)])
    return np.nan_to_num(found, posinf=0, neginf=0)


def _backwards(rates: Callable[[Array, float], Array], end: Array) -> Array:
    """Over one interval, as a share of it."""
    floor = 1e-9 * max(np.abs(end).max(), np.abs(rates(end, 1.0)).max(), 1e-100)
    return np.asarray(
        odeint(rates, end, [1.0, 0.0], rtol=1e-7, atol=floor, tcrit=[0.0], mxstep=20_000)[-1]
    )
