"""The compiled equations against the closed forms for equilibria, eigenvalues and R0."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import matrix_balance

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.analysis.stability.jacobian import free_states
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import jacobian
from symmosq.model.model import Model
from symmosq.numerics.system import System
from symmosq.symbolic_numeric.equilibria import state_of
from symmosq.verification.mixing import advanced
from symmosq.verification.result import Check, Outcome

MOST_STATES = 20  # in a life cycle whose characteristic polynomial can be measured
TOLERANCE = 1e-5  # for eigenvalues
ROUNDING = 1e-13  # of a slope, as a share of the fastest gross rate
NUDGES = np.outer([1, -1], 10.0 ** -np.arange(4, 15, 2)).ravel()  # as shares of each state


def equilibria_are_fixed(analysis: Analysis, system: System) -> Iterator[Outcome]:
    """Each state's gains must balance its losses, however small the state or slow its change."""
    for equilibrium in _present(analysis):
        state = state_of(equilibrium)
        net = np.abs(system.equations(0, state) - state * system.model.discrete)
        error = (net / np.where(net == 0, 1, system.gross(0, state))).max()
        yield Check(f"{equilibrium.name} stays fixed", float(error), 1e-10)


def disturbances_follow_eigenvalues(analysis: Analysis, system: System) -> Iterator[Outcome]:
    """A short run shows the fast eigenvalues, and the solver's own Jacobian the slow ones too."""
    model = system.model
    rows, directions = free_directions(model)
    for equilibrium in _present(analysis):
        numbers = [equilibrium.here.number(value) for value in equilibrium.eigenvalues]
        has_slopes = equilibrium.jacobian is not None or bool(equilibrium.wholes)
        if not rows or not has_slopes or len(numbers) != len(rows) or None in numbers:
            continue
        state, rates = state_of(equilibrium), np.array(numbers, complex)
        sizes = np.where(state > 0, state, state[state > 0].min(initial=1.0))
        lifted = state[:, None] + np.diag(1e-9 * sizes)
        speed = (
            max(np.abs(rates).max(), (np.diag(system.gross(0, lifted)) / np.diag(lifted)).max())
            or 1.0
        )
        slopes = (system.jacobian(0, state) @ directions)[rows]
        errors = (
            _flow_error(system, state, directions * sizes[rows], rates, speed)
            if len(rows) <= MOST_STATES or not equilibrium.wholes
            else 0,
            _spectrum_error(slopes, rates, speed) if np.isfinite(slopes).all() else np.nan,
        )
        name = f"disturbances of {equilibrium.name} follow its eigenvalues"
        yield Check(name, float(np.max(errors)), TOLERANCE)


def r0_is_the_growth_per_generation(analysis: Analysis, system: System) -> Iterator[Outcome]:
    """Follow one generation of infections through the linearised equations, and count the next."""
    transmission, model = analysis.transmission, system.model
    for equilibrium in _present(analysis) if transmission else ():
        r0 = None if equilibrium.r0 is None else equilibrium.here.real(equilibrium.r0)
        if transmission is None or r0 is None or equilibrium.next_generation is None:
            continue
        states, state = equilibrium.next_generation.states, state_of(equilibrium)
        gains, whole = (
            system.function(jacobian([rates[s] for s in states], states))(0, state)
            for rates in (transmission.new, model.change)
        )
        name = f"R0 at {equilibrium.name} is the growth in a generation"
        if not np.isfinite([gains, whole]).all():
            yield Check(name, np.nan, 1e-6)
            continue
        shape = (len(states), len(states))
        generation = np.linalg.solve((gains - whole).reshape(shape), gains.reshape(shape))
        growth = np.abs(np.linalg.eigvals(generation)).max()
        cycle = equilibrium.r0_cycle
        stated = [r0, *([np.sqrt(abs(equilibrium.here.real(cycle) or 0))] if cycle else [])]
        error = np.abs(np.array(stated) - growth).max() / (growth or 1)
        yield Check(name, float(error), 1e-6)


def free_directions(model: Model) -> tuple[list[int], Array]:
    """The states that no total fixes, and a column for each: a change that keeps the totals."""
    free = free_states(model)
    lift = jacobian([model.eliminated.get(state, state) for state in model.states], free)
    columns = model.here.reals(lift)
    return [model.states.index(state) for state in free], columns


def _present(analysis: Analysis) -> list[Equilibrium]:
    """Those with a closed form or a certified root. Newton's results would check themselves."""
    return [each for each in analysis.equilibria.values() if each.exists_now and not each.numerical]


def _flow_error(system: System, state: Array, pushes: Array, rates: Array, speed: float) -> float:
    """Nudge each state and run briefly: that measures the matrix exp(J·span).

    Its characteristic polynomial is compared, since a repeated root is too sensitive to measure.
    Rounding spoils a small nudge and curvature a large one, so the best of several sizes counts.
    """
    rows, discrete = free_directions(system.model)[0], system.model.discrete
    steps = pushes[:, None, None, :] * NUDGES[:, None, None] * np.arange(3)[:, None]
    starts = (state[:, None, None, None] + steps).reshape(len(state), -1)
    ends = advanced(system, starts, 1 / speed, 1 if discrete else 16).reshape(steps.shape)[rows]
    changes = (4 * ends[:, :, 1] - ends[:, :, 2] - 3 * ends[:, :, 0]) / 2
    flows = np.moveaxis(changes / (NUDGES[:, None] * np.diag(pushes[rows])), 1, 0)
    expected = np.poly(rates if discrete else np.exp(rates / speed))
    errors = [np.abs(np.poly(flow) - expected).max() for flow in flows if np.isfinite(flow).all()]
    return float(min(errors, default=np.nan) / np.abs(expected).max())


def _spectrum_error(slopes: Array, rates: Array, speed: float) -> float:
    """The largest relative gap, less what rounding is seen to do to each eigenvalue."""
    balanced = matrix_balance(slopes, permute=False)[0]
    found = _paired(rates, np.linalg.eigvals(balanced))
    noise = ROUNDING * max(speed, np.abs(balanced).max())
    jolts = noise * np.random.default_rng(0).normal(size=(4, *slopes.shape))
    moved = [np.abs(_paired(found, np.linalg.eigvals(balanced + jolt)) - found) for jolt in jolts]
    blur = 10 * np.max(moved, axis=0) + noise
    return float((np.abs(found - rates) / (np.abs(rates) + blur / TOLERANCE)).max())


def _paired(wanted: Array, found: Array) -> Array:
    """`found`, in the order that brings it closest to `wanted`."""
    from scipy.optimize import linear_sum_assignment

    return np.asarray(found[linear_sum_assignment(np.abs(wanted[:, None] - found) ** 2)[1]])
