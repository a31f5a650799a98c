"""Time courses against the closed forms for equilibria, eigenvalues, thresholds, N(t) and R0."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy as sp

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.analysis.stability import free_states
from symmosq.estimates.analyzing import wild_type
from symmosq.estimates.bisection import SHARES, bisected_thresholds
from symmosq.estimates.equilibria import state_of
from symmosq.estimates.long_run import fastest_rate
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import jacobian
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL
from symmosq.numerics import adaptive, rk4
from symmosq.numerics.system import System
from symmosq.verification.result import Check


def well_mixed(model: Model) -> System:
    return System(replace(model, space=None))


def equilibria_are_fixed(analysis: Analysis) -> Iterator[Check]:
    system = well_mixed(analysis.model)
    for equilibrium in _present(analysis):
        state = state_of(equilibrium)
        moved = np.abs(_advanced(system, state, 1 / fastest_rate(system, state)) - state).max()
        yield Check(f"{equilibrium.name} stays fixed", moved / (np.abs(state).max() or 1), 1e-8)


def disturbances_follow_eigenvalues(analysis: Analysis) -> Iterator[Check]:
    """Nudge each state both ways and run briefly: that measures the matrix exp(J·span).

    Its characteristic polynomial is compared, not its eigenvalues, which a repeated root would
    make too sensitive to measure.
    """
    model, system = analysis.model, well_mixed(analysis.model)
    free = free_states(model)
    lift = jacobian([model.eliminated.get(state, state) for state in model.states], free)
    directions = np.array([[model.here.real(e) for e in row] for row in lift.tolist()], float)
    for equilibrium in _present(analysis):
        numbers = [equilibrium.here.number(value) for value in equilibrium.eigenvalues]
        if not free or equilibrium.jacobian is None or len(numbers) != len(free) or None in numbers:
            continue
        state, rates = state_of(equilibrium), np.array(numbers, complex)
        span = 1.0 if model.discrete else 1 / (np.abs(rates).max() or 1)
        sizes = np.abs(state[[model.states.index(each) for each in free]])
        nudges = 1e-6 * np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=1.0))
        ends = [
            _advanced(system, state[:, None] + side * directions * nudges, span) for side in (1, -1)
        ]
        flow = ((ends[0] - ends[1]) / (2 * nudges))[[model.states.index(each) for each in free]]
        expected = np.poly(rates if model.discrete else np.exp(rates * span))
        error = np.abs(np.poly(flow) - expected).max() / np.abs(expected).max()
        yield Check(
            f"disturbances of {equilibrium.name} follow its eigenvalues", float(error), 1e-5
        )


def thresholds_match_bisection(analysis: Analysis) -> Iterator[Check]:
    model, wild = analysis.model, wild_type(analysis)
    closed = {g: each for g, each in analysis.releases.items() if each.estimate is None}
    if wild is None or not closed:
        return
    found = bisected_thresholds(replace(model, space=None), state_of(wild), list(closed))
    for (genotype, regimes), share in zip(closed.items(), found, strict=True):
        case = regimes.now(model.here)
        if case is None and not regimes.exhaustive:
            continue
        expected = model.here.real(case.value) if case else None
        # No release is larger than the whole population, so "none" is a threshold of 1.
        error = abs(np.nan_to_num(share, nan=1.0) - (1.0 if expected is None else expected))
        unresolved = share == 0 or np.isnan(share)
        tolerance = float(SHARES[0]) if unresolved else 1e-5
        yield Check(f"bisection finds the threshold of {genotype}", float(error), tolerance)


def total_follows_its_formula(analysis: Analysis) -> Iterator[Check]:
    model, growth = analysis.model, analysis.growth
    if growth is None or growth.solution is None:
        return
    system = well_mixed(model)
    total = system.function([TOTAL])
    if (start := total(0, model.start)[0]) <= 0:
        return
    times = np.linspace(0, model.simulation.until or 10 / fastest_rate(system, model.start), 50)
    formula = array_function((TIME, growth.start, *model.parameters), [growth.solution])
    expected = formula(times, start, *model.values.values())[0]
    run = total(times, adaptive.advance(system, model.start, times).T)[0]
    yield Check("N(t) follows its formula", float(np.abs(run - expected).max() / run.max()), 1e-7)


def rk4_has_order_four(model: Model) -> Iterator[Check]:
    """Halving the step should cut the difference between successive runs by 16."""
    system = well_mixed(model)
    if model.discrete or any(
        rate.has(*model.axes) for rate in model.equations.values() if model.axes
    ):
        return
    start = model.start
    # Off any equilibrium or invariant line, where the error would be too small to measure.
    start = start + 0.05 * (np.abs(start).max() or 1) * np.linspace(0.5, 1, len(start))
    speed = np.abs(system.equations(0, start)).max() / np.abs(start).max()
    span = min(2 / max(fastest_rate(system, start), speed), model.simulation.until or np.inf)
    if any(rate.has(sp.Piecewise, sp.Min, sp.Max) for rate in model.equations.values()):
        return  # the order holds only for smooth rates
    ends = [_rk4(system, start, span, steps) for steps in (8, 16, 32, 64, 128, 256)]
    gaps = [np.abs(a - b).max() / np.abs(b).max() for a, b in zip(ends, ends[1:], strict=False)]
    measurable = [gap for gap in gaps if not gap < 2e-13]
    if len(measurable) >= 2:
        order = np.log2(measurable[-2] / measurable[-1])
        yield Check("RK4 converges at order 4", float(abs(order - 4)), 0.3)


def r0_is_the_growth_per_generation(analysis: Analysis) -> Iterator[Check]:
    """With new infections divided by R0, infection must neither grow nor fade."""
    model, transmission = analysis.model, analysis.transmission
    if transmission is None:
        return
    system = well_mixed(model)
    new = system.function(transmission.new.values())
    rows = [model.states.index(state) for state in transmission.new]
    for equilibrium in _present(analysis):
        r0 = None if equilibrium.r0 is None else equilibrium.here.real(equilibrium.r0)
        if not r0 or equilibrium.next_generation is None:
            continue
        kept = [
            i
            for i, state in enumerate(transmission.new)
            if state in equilibrium.next_generation.states
        ]
        state = state_of(equilibrium)
        nudge = 1e-9 * np.abs(state[state != 0]).min(initial=1.0)
        seeded = state[:, None] + nudge * np.eye(len(state))[:, rows]
        gains, whole = new(0, seeded) / nudge, system.equations(0, seeded)[rows] / nudge
        rates = np.linalg.eigvals((whole - gains + gains / r0)[np.ix_(kept, kept)])
        error = abs(rates.real.max()) / np.abs(np.diag(whole - gains)).max()
        yield Check(f"R0 at {equilibrium.name} is the growth in a generation", float(error), 1e-6)


def _present(analysis: Analysis) -> list[Equilibrium]:
    """Those with a closed form or a certified root. Newton's results would check themselves."""
    return [each for each in analysis.equilibria.values() if each.exists_now and not each.numerical]


def _advanced(system: System, state: Array, span: float) -> Array:
    return system.equations(0, state) if system.model.discrete else _rk4(system, state, span, 64)


def _rk4(system: System, state: Array, span: float, steps: int) -> Array:
    with np.errstate(all="ignore"):  # a NaN fails the check
        for step in range(steps):
            state = rk4.step(system.equations, step * span / steps, state, span / steps)
    return state
