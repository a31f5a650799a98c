"""The schedule as a nonlinear programme, by Radau's collocation, for IPOPT.

The unknowns are the decisions, and the states at each interval's collocation points, each over its
size. A state that stays 0 whatever is decided is left out.
"""

from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
import sympy as sp

from symmosq.control.grids import Grid
from symmosq.control.guesses import Scales
from symmosq.control.problem import Problem
from symmosq.control.replay import INSIDE, POINTS, Replay
from symmosq.control.translation import translated
from symmosq.expressions.programs import Array
from symmosq.expressions.switches import switches_in
from symmosq.expressions.trees import mentions
from symmosq.model.control import Constraint
from symmosq.model.parts import TIME

# Radau IIA, of order 3. It is stable however stiff the model, and its last point is the end.
NODES, MATRIX = np.array([1 / 3, 1]), np.array([[5 / 12, -1 / 12], [3 / 4, 1 / 4]])
UNDERSHOOT = 0.05  # of its size, by which a count may dip below 0 on the way to the answer
OPTIONS = {"print_level": 0, "sb": "yes", "tol": 1e-9, "max_iter": 400, "mu_strategy": "adaptive"}


@dataclass(frozen=True, eq=False)
class Solution:
    """`multipliers` are in the model's units. One for throughout has two in each interval."""

    schedule: Array
    cost: float
    slack: float
    is_solved: bool
    at_end: Array
    on_the_way: Array  # by constraint and interval, and then at its start and at its end
    budgets: Array


class Programme:
    """One that `is_near` expects guesses close to an optimum, and stays by them."""

    def __init__(
        self, problem: Problem, grid: Grid, scales: Scales, *, is_near: bool = False
    ) -> None:
        self.problem, self.grid, self.scales = problem, grid, scales
        control, count = problem.control, len(grid.times)
        self._live = np.flatnonzero(scales.states)
        self._stages = 1 if problem.model.discrete else len(NODES)
        self._counts = [
            len(each) for each in (control.require, control.throughout, control.budgets)
        ]
        self._sizes = grid.each_decision(scales.controls)
        points = casadi.MX.sym("points", self._stages * len(self._live), count)
        decided, is_nearest = casadi.MX.sym("decided", grid.count), casadi.MX.sym("is_nearest")
        slacks = casadi.MX.sym("slacks", sum(self._counts[:2]))
        ends = points[-len(self._live) :, :]
        first = problem.model.start[self._live] / scales.states[self._live]
        schedule = casadi.reshape(
            (decided * self._sizes)[grid.decisions.T.ravel().tolist()], -1, count
        )
        timetable = np.vstack([grid.times, grid.lengths, grid.due])
        begins = casadi.horzcat(first, ends[:, :-1])
        defects, spent, excess = self._interval().map(count)(begins, points, schedule, timetable)
        final, required = self._ending()(ends[:, -1])
        spent = casadi.sum2(spent)
        limits = problem.function(each.right for each in control.budgets)(
            0, problem.model.start, problem.values
        )
        at_end, on_the_way, budgets = np.split(scales.constraints, np.cumsum(self._counts[:2]))
        goals = [required[k] / size for k, size in enumerate(at_end)]
        goals += [
            casadi.vec(excess[2 * k : 2 * k + 2, :]) / size for k, size in enumerate(on_the_way)
        ]
        rows = [casadi.vec(defects), *(goal - slacks[k] for k, goal in enumerate(goals))]
        rows += [(spent[1 + k] - limits[k]) / size for k, size in enumerate(budgets)]
        cost = (spent[0] + final) / scales.cost
        # A slack of an equation has either sign, so it is squared.
        is_signed = [each.is_equation for each in (*control.require, *control.throughout)]
        missed = sum(slacks[k] ** (1 + signed) for k, signed in enumerate(is_signed))
        objective = cost + is_nearest * (missed - (1 - 1e-6) * cost)
        unknowns = casadi.vertcat(casadi.vec(points), decided, slacks)
        whole = {"x": unknowns, "p": is_nearest, "f": objective, "g": casadi.vertcat(*rows)}
        options = {
            "ipopt": OPTIONS | (_low_barrier(grid.count) if is_near else {}),
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
        }
        self._solver = casadi.nlpsol("schedule", "ipopt", whole, options)
        self._cost = casadi.Function("cost", [unknowns], [cost * scales.cost])

    def solved(self, guess: Replay, *, nearest: bool = False) -> Solution:
        """From a schedule on any grid. With `nearest`, the goals are missed as little as can be."""
        grid, problem, control = self.grid, self.problem, self.problem.control
        states, goals = self._guessed_states(guess), (*control.require, *control.throughout)
        decisions = grid.means(grid.resampled(guess.schedule, guess.grid)) / self._sizes
        least = np.where(self.scales.is_count, -UNDERSHOOT, -np.inf)[self._live]
        low, high = (
            grid.each_decision(each) / self._sizes for each in (problem.lows, problem.highs)
        )
        slack = np.full(len(goals), np.inf if nearest else 0.0)
        least_slack = np.where([each.is_equation for each in goals], -slack, 0)
        lows, highs = self._limits(len(states))
        found = self._solver(
            x0=np.concatenate(
                [states, decisions, np.maximum(guess.misses[: len(goals)], 0) * nearest]
            ),
            lbx=np.concatenate([np.resize(least, len(states)), low, least_slack]),
            ubx=np.concatenate([np.full(len(states), np.inf), high, slack]),
            lbg=lows,
            ubg=highs,
            p=float(nearest),
        )
        _, decided, slacks = np.split(
            found["x"].full().ravel(), np.cumsum([len(states), grid.count])
        )
        schedule = (np.clip(decided, low, high) * self._sizes)[grid.decisions]
        cost, is_solved = float(self._cost(found["x"])), self._solver.stats()["success"]
        prices = self._multipliers(found["lam_g"].full().ravel()[len(states) :])
        return Solution(schedule, cost, float(np.abs(slacks).max(initial=0)), is_solved, *prices)

    def _limits(self, defects: int) -> tuple[Array, Array]:
        control, once = self.problem.control, np.array([True])
        checks = [
            *((each, once) for each in control.require),
            *((each, self._checked(each)) for each in control.throughout),
            *((each, once) for each in control.budgets),
        ]
        lows = (np.where(is_checked & each.is_equation, 0, -np.inf) for each, is_checked in checks)
        highs = (np.where(is_checked, 0, np.inf) for _, is_checked in checks)
        return np.hstack([np.zeros(defects), *lows]), np.hstack([np.zeros(defects), *highs])

    def _checked(self, constraint: Constraint) -> Array:
        """By interval, whether it is imposed at the start and at the end. None is imposed twice."""
        control, grid = self.problem.control, self.grid
        has_length, is_released = grid.lengths > 0, grid.due.any(axis=0)
        if self.problem.model.discrete:
            is_free = is_released | (grid.times > 0)
            at_starts = has_length if control.limits_a_rate(constraint) else is_free
            return np.column_stack([at_starts, np.zeros_like(at_starts)]).ravel()
        can_jump = mentions(constraint.excess, control.vary) or switches_in([constraint.excess])
        return np.column_stack([is_released | (has_length & bool(can_jump)), has_length]).ravel()

    def _multipliers(self, scaled: Array) -> tuple[Array, Array, Array]:
        (ending, along, _), count = self._counts, len(self.grid.times)
        sizes = np.split(self.scales.cost / self.scales.constraints, [ending, ending + along])
        at_end, on_the_way, budgets = np.split(scaled, [ending, ending + 2 * along * count])
        on_the_way = on_the_way.reshape(along, count, 2) * sizes[1][:, None, None]
        return at_end * sizes[0], on_the_way, budgets * sizes[2]

    def _guessed_states(self, guess: Replay) -> Array:
        grid, old = self.grid, guess.grid
        if self.problem.model.discrete:
            found = np.vstack([guess.path[1:, 0], guess.path[-1:, 0]])[:, self._live]
        else:
            known = (old.times[:, None] + old.lengths[:, None] * POINTS).ravel()
            wanted = (grid.times[:, None] + grid.lengths[:, None] * NODES * (1 - INSIDE)).ravel()
            columns = guess.path.reshape(len(known), -1).T[self._live]
            found = np.transpose([np.interp(wanted, known, column) for column in columns])
        return np.ravel(found / self.scales.states[self._live])

    def _formulas(self, formulas: Any, t: Any, scaled: Any, controls: Any) -> Any:
        model, vary = self.problem.model, self.problem.control.vary
        values: dict[sp.Symbol, Any] = {s: model.values[s.name] for s in model.parameters}
        values |= dict.fromkeys(model.states, 0.0) | {TIME: t}
        values |= {
            model.states[row]: scaled[k] * self.scales.states[row]
            for k, row in enumerate(self._live)
        }
        values |= {name: controls[k] for k, name in enumerate(vary)}
        return translated(formulas, values, model.states)

    def _interval(self) -> Any:
        """From its start, points, controls and timetable, to defects, spending and excesses."""
        model, control, live = self.problem.model, self.problem.control, self._live
        sizes, states = self.scales.states[live], [model.states[row] for row in live]
        begin, points = (
            casadi.SX.sym("begin", len(live)),
            casadi.SX.sym("points", len(live), self._stages),
        )
        controls = casadi.SX.sym("controls", len(control.vary))
        timetable = casadi.SX.sym("timetable", 2 + len(model.releases))
        t, length, state, spent = timetable[0], timetable[1], begin, 0
        for k, release in enumerate(model.releases, 2):
            prices = (control.part_at(each, release.after) for each in self.problem.spending)
            spent += casadi.if_else(timetable[k], self._formulas(prices, t, state, controls), 0)
            after = self._formulas((release.after.get(s, s) for s in states), t, state, controls)
            state = casadi.if_else(timetable[k], after / sizes, state)
        rates = [
            *(model.equations[s] for s in states),
            *map(control.steady_part, self.problem.spending),
        ]
        if model.discrete:
            found = self._formulas(rates, t, state, controls)
            defects = points - casadi.if_else(length, found[: len(live)] / sizes, state)
            spent += length * found[len(live) :]
        else:
            moments = t + length * casadi.DM(NODES * (1 - INSIDE))  # before any switch at the end
            found = casadi.horzcat(
                *(self._formulas(rates, moments[j], points[:, j], controls) for j in range(2))
            )
            gained = length * found @ MATRIX.T
            defects = (
                points
                - casadi.repmat(state, 1, 2)
                - gained[: len(live), :] / np.tile(sizes[:, None], 2)
            )
            spent += gained[len(live) :, -1]
        excesses = [each.excess for each in control.throughout]
        margin = length * INSIDE * (not model.discrete)
        sides = (
            self._formulas(excesses, t + margin, state, controls),
            self._formulas(excesses, t + length - margin, points[:, -1], controls),
        )
        results = [casadi.vec(defects), spent, casadi.vec(casadi.horzcat(*sides).T)]
        return casadi.Function(
            "interval", [begin, casadi.vec(points), controls, timetable], results, {"cse": True}
        )

    def _ending(self) -> Any:
        control, end = self.problem.control, casadi.SX.sym("end", len(self._live))
        formulas = ([control.final_cost], [each.excess for each in control.require])
        found = [
            self._formulas(each, self.problem.until, end, self.problem.values) for each in formulas
        ]
        return casadi.Function("ending", [end], found)
        return casadi.Function("ending", [end], found)


def _low_barrier(decisions: int) -> dict[str, Any]:
    """IPOPT's usual barrier would drag a guess to the middle of its ranges, and so far away."""
    pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
    return dict.fromkeys(pushes, 1e-3) | {
        "mu_strategy": "monotone",
        "mu_init": 1e-3 / decisions,
        "bound_mult_init_method": "mu-based",
    }
