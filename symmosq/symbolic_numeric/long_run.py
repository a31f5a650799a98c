"""Where a start ends up, found by running the model until it rests.

Each state is judged by its own size: a million mosquitoes may stand beside a proportion.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import PerState
from symmosq.numerics.faults import is_sound
from symmosq.numerics.system import System

GENERATIONS = 10_000
AT_REST = 1e-10  # a state's change over a long span, as a share of it
GONE = 1e-10  # a falling state, as a share of the most that it has been


@dataclass(frozen=True)
class End:
    """The last sound state, with 0 for those that are gone."""

    state: Array
    rests: bool


def resting_state(model: Model) -> Array | None:
    """The state that the start tends to without releases, or None if it does not come to rest."""
    end = _furthest(model)
    return end.state if end.rests else None


def end_of_run(model: Model) -> PerState | None:
    """As far as the start was followed, to 10 digits. Near a curve, it may only creep."""
    if any(rate.has(*model.axes) for rate in model.equations.values() if model.axes):
        return None
    values = zip(model.states, _furthest(model).state, strict=True)
    return {state: sp.Rational(f"{value:.10g}") for state, value in values}


@lru_cache(maxsize=8)
def _furthest(model: Model) -> End:
    system = System(replace(model, space=None))
    last, peak = model.start, np.abs(model.start)
    end = End(last, rests=False)
    with np.errstate(all="ignore"):
        for path in _paths(system, last):
            if not is_sound(path):
                break
            state, peak = path[-1], np.maximum(peak, np.abs(path).max(axis=0))
            gone = np.abs(state) <= GONE * peak
            reviving = (np.abs(state) > 1.001 * np.abs(last)) & (np.abs(state) > 1e-80 * peak)
            still = np.ptp(path, axis=0) <= AT_REST * np.abs(state)
            # A state may be too slow to have moved yet. Its gains and losses then do not balance.
            left = np.where(gone, 0.0, state)
            still &= _is_balanced(system, state) | _is_balanced(system, left)
            end = End(left, bool((still | (gone & ~reviving)).all()))
            if end.rests:
                break
            last = state
    return end


def _is_balanced(system: System, state: Array) -> NDArray[np.bool_]:
    net = np.abs(system.equations(0, state) - state * system.model.discrete)
    return np.asarray(net <= 1e-6 * system.gross(0, state))


def _paths(system: System, state: Array) -> Iterator[Array]:
    if not system.model.discrete:
        from symmosq.numerics.doubling import by_doubling  # SciPy is slow to import

        yield from by_doubling(system, state)
        return
    for _ in range(GENERATIONS // 100):
        path = [state, *(state := system.equations(0, state) for _ in range(100))]
        yield np.array(path)
