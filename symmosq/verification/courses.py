"""Time courses against the closed form for N(t), and RK4 against its order."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from symmosq.analysis.results import Analysis
from symmosq.expressions.programs import Array
from symmosq.model.parts import TIME, TOTAL
from symmosq.numerics import adaptive
from symmosq.numerics.system import System
from symmosq.verification.mixing import advanced
from symmosq.verification.result import Check, Outcome, Skipped

E_FOLDS = 30  # of the total at its first rate: the longest run that is compared
ORDER_TOLERANCE = 0.3
ROUNDING = 1e-12  # a smaller relative error is not the method's
SHRINKINGS = 8  # of the run that shows the order, each by a factor of 3


def total_follows_its_formula(analysis: Analysis, system: System) -> Iterator[Outcome]:
    model, growth = system.model, analysis.growth
    if growth is None or growth.solution is None or model.discrete:
        return
    total = system.function([TOTAL])
    if (start := total(0, model.start)[0]) <= 0:
        yield Skipped("the population starts empty")
        return
    here = model.here.extended(dict.fromkeys((growth.start, TOTAL), sp.Rational(start)))
    pace = abs(here.real(growth.per_head) or 0) or system.fastest_rate(model.start)
    times = np.linspace(0, min(model.simulation.until or np.inf, E_FOLDS / pace), 30)
    run = total(times, adaptive.advance(system, model.start, times).T)[0]
    # In balls, since in floats the formula loses its digits where births and deaths nearly balance.
    exact = [here.extended({TIME: sp.Rational(t)}).real(growth.solution) for t in times]
    error = np.abs(run - np.array(exact, float)).max() / run.max()
    yield Check("N(t) follows its formula", float(error), 1e-7)


def rk4_has_order_four(system: System) -> Iterator[Outcome]:
    """Halving the step should cut the error by 16, against a method that shares nothing with it.

    That holds for a run that is short enough, so it is shortened until the order shows. The check
    is skipped only if the error is too small to measure, or if every run meets a switch.
    """
    model, start = system.model, system.model.start
    if model.discrete:
        return
    # Off any equilibrium or invariant line, where the error would be too small to measure.
    offsets = np.where(start != 0, -start, np.abs(start[start != 0]).min(initial=1.0))
    start = start + 0.05 * offsets * np.linspace(0.5, 1, len(start))
    span = min(2 / system.fastest_rate(start), model.simulation.until or np.inf)
    gaps, reason = [], "no short run from the start is smooth"
    for shrinking in range(SHRINKINGS):
        errors = _errors(system, start, span / 7, span / 3**shrinking)
        if errors is not None and errors.min() < ROUNDING:
            reason = "its error is too small to measure here"
            break
        if errors is not None:
            # An order above 4 is no fault: a term of the error may vanish for these equations.
            gaps.append(np.max([*(4 - np.log2(errors[:-1] / errors[1:])), 0]))
            if gaps[-1] <= ORDER_TOLERANCE / 3:
                break
    if gaps:
        yield Check("RK4 converges at order 4", float(np.sort(gaps)[0]), ORDER_TOLERANCE)
    else:
        yield Skipped(reason)


def _errors(system: System, start: Array, begin: float, span: float) -> Array | None:
    """With 4, 8 and 16 steps; or None if the run meets a switch, or the model has no solution."""
    from scipy.integrate import solve_ivp

    end, switches = begin + span, system.switches
    if not np.isfinite(system.equations(begin, start)).all() or len(switches.times(begin, end)):
        return None
    control = {"rtol": 3e-14, "atol": 1e-15 * np.abs(start), "dense_output": True}
    exact = solve_ivp(system.equations, (begin, end), start, "DOP853", **control)
    if not exact.success or (
        switches.depend_on_states and switches.first(exact.sol, begin, end, 0, 0)
    ):
        return None
    ends = np.array([advanced(system, start, span, steps, begin) for steps in (4, 8, 16)])
    sizes = np.maximum(np.abs(exact.y[:, -1]), np.abs(start))
    return np.asarray((np.abs(ends - exact.y[:, -1]) / sizes).max(axis=1))
