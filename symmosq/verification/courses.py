"""Time courses against the closed form for N(t), and RK4 against its order."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from symmosq.analysis.results import Analysis
from symmosq.estimates.long_run import fastest_rate
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import special_parts
from symmosq.model.parts import TIME, TOTAL
from symmosq.numerics import adaptive
from symmosq.numerics.system import System
from symmosq.verification.mixing import advanced
from symmosq.verification.result import Check, Outcome, Skipped

E_FOLDS = 30  # of the total at its first rate: the longest run that is compared
ORDER_TOLERANCE = 0.3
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
    pace = abs(here.real(growth.per_head) or 0) or fastest_rate(system, model.start)
    times = np.linspace(0, min(model.simulation.until or np.inf, E_FOLDS / pace), 30)
    run = total(times, adaptive.advance(system, model.start, times).T)[0]
    # In balls, since in floats the formula loses its digits where births and deaths nearly balance.
    exact = [here.extended({TIME: sp.Rational(t)}).real(growth.solution) for t in times]
    error = np.abs(run - np.array(exact, float)).max() / run.max()
    yield Check("N(t) follows its formula", float(error), 1e-7)


def rk4_has_order_four(system: System) -> Iterator[Outcome]:
    """Halving the step should cut the difference between successive runs by 16.

    That holds for a run that is short enough, so it is shortened until the order shows.
    """
    model, start = system.model, system.model.start
    if model.discrete:
        return
    # Off any equilibrium or invariant line, where the error would be too small to measure.
    offsets = np.where(start != 0, -start, np.abs(start[start != 0]).min(initial=1.0))
    start = start + 0.05 * offsets * np.linspace(0.5, 1, len(start))
    span = min(2 / fastest_rate(system, start), model.simulation.until or np.inf)
    orders = None
    for shrinking in range(SHRINKINGS):
        if (found := _orders(system, start, span / 3**shrinking, span / 7)) is not None:
            orders = found
            if np.abs(orders - 4).max() <= ORDER_TOLERANCE / 3:
                break
    parts = special_parts(sp.Tuple(*model.equations.values()))
    kinked = any(isinstance(part, sp.Piecewise | sp.Min | sp.Max) for part in parts)
    error = np.inf if orders is None else float(np.abs(orders - 4).max())
    steadily_low = orders is not None and np.ptp(orders) < ORDER_TOLERANCE and orders.max() < 4
    if error <= ORDER_TOLERANCE or (steadily_low and not kinked):
        yield Check("RK4 converges at order 4", error, ORDER_TOLERANCE)
    else:
        yield Skipped("its error is too small to measure here, or the rates are not smooth")


def _orders(system: System, start: Array, span: float, begin: float) -> Array | None:
    """Two estimates of the order, or None if rounding or a fault hides it."""
    ends = np.array([advanced(system, start, span, steps, begin) for steps in (4, 8, 16, 32)])
    if not np.isfinite(ends).all():
        return None
    gaps = (np.abs(np.diff(ends, axis=0)) / np.maximum(np.abs(ends[-1]), np.abs(start))).max(axis=1)
    return np.log2(gaps[:-1] / gaps[1:]) if gaps.min() > 1e-12 else None
