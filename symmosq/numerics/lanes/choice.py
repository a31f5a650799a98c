"""Whether to compile, which explicit method a run gets, and when the implicit one pays."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache

import sympy as sp

from symmosq.errors import Intractable
from symmosq.expressions.trees import mentions
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Simulation
from symmosq.numerics import rk4
from symmosq.numerics.lanes.layout import IMPLICIT
from symmosq.numerics.lanes.rosenbrock import rosenbrock
from symmosq.numerics.lanes.runge_kutta import classical, generations, tsitouras
from symmosq.numerics.lanes.steps import Method
from symmosq.numerics.lanes.taylor import taylor
from symmosq.numerics.schedule import release_times
from symmosq.numerics.system import System

TOLERANCE = 1e-6
BREAK_EVEN = 50_000
FIRST_STEP = 1e-3  # as a share of the run
FEWEST_STEPS = 500  # if the rates vary in time, so that no step leaps over a short pulse
MOST_STATES_FOR_SERIES = 200  # past this, they take too long to compile
NEAR_BORDER = 0.8  # a step this close to the limit of stability is taken to be set by it
BACK = 0.8  # the share of break-even below which it hands a run back

_LOCK = threading.Lock()


def is_worth_compiling(system: System, settings: Simulation, runs: int) -> bool:
    """Whether the plain solvers would take about as long as the compiler, or longer.

    It counts their evaluations of the rates. What is in the cache plays no part, so that the same
    job always gives the same digits.
    """
    assert settings.until
    model = system.model
    if model.discrete or settings.step:
        return runs * settings.until * (4 / settings.step if settings.step else 1) > BREAK_EVEN
    restarts = len(release_times(model, settings.until)) + len(
        system.switches.times(0, settings.until)
    )
    return runs * (2_500 + 100 * restarts) > BREAK_EVEN


def explicit_method(model: Model, settings: Simulation) -> Method:
    """For a smooth model, Taylor's series if its longer steps repay their cost."""
    if model.discrete or settings.step:
        return _written(generations if model.discrete else classical, model)
    pair, tolerance = plain_pair(model), settings.tolerance or TOLERANCE
    if pair.is_guarded or _has_pulses(model) or len(model.states) > MOST_STATES_FOR_SERIES:
        return pair
    series = _written(taylor, model, round(4 - 0.65 * math.log10(tolerance)))
    fewer_steps = 0.75 * tolerance ** (-1 / 16)  # as measured on the built-ins
    return series if series.cost < fewer_steps * pair.cost else pair


def plain_pair(model: Model) -> Method:
    return _written(tsitouras, model)


def implicit_method(model: Model, *, is_watched: bool) -> Method | None:
    """None if the model is too large for it."""
    with _LOCK:  # so that threads wait for the first, and do not repeat its work
        return _implicit(model, is_watched)


@lru_cache(maxsize=16)
def _implicit(model: Model, is_watched: bool) -> Method | None:
    with suppress(Intractable):
        return rosenbrock(model, is_watched=is_watched)
    return None


@lru_cache(maxsize=32)
def _written(write: Callable[..., Method], model: Model, *more: int) -> Method:
    return write(model, *more)


def patience(explicit: Method) -> float:
    """Steps set by stability, before the implicit method is tried, if seven times as many are left.

    It is slow to compile for a large model, and there seldom pays unless the run is very stiff.
    """
    return 3 + (explicit.cost // 4_000) ** 2 * 10


def border(explicit: Method, running: Method) -> float:
    """The step times the fastest rate, past which the implicit method is tried, or is kept."""
    if running.kind != IMPLICIT:
        return NEAR_BORDER * running.border
    return BACK * explicit.border * running.cost / explicit.cost


def noise(model: Model, settings: Simulation) -> float:
    """The share of a state that is too small to tell from error."""
    return rk4.NOISE if model.discrete or settings.step else settings.tolerance or TOLERANCE


def limits(model: Model, settings: Simulation) -> tuple[float, float]:
    """The sharpness and the longest step. A fixed step is tested unless the first is 0."""
    assert settings.until
    if model.discrete or settings.step:
        return float(not settings.allow_unstable), settings.step or 1.0
    tolerance = settings.tolerance or TOLERANCE
    longest = settings.until / (FEWEST_STEPS if _has_pulses(model) else 1)
    return (2 / tolerance) ** 2, longest


@lru_cache(maxsize=16)
def _has_pulses(model: Model) -> bool:
    """Whether t comes in by any way but a sine or a cosine."""

    @cache
    def has_time(node: sp.Basic) -> bool:
        if not mentions(node, [TIME]) or isinstance(node, sp.sin | sp.cos):
            return False
        return node == TIME or any(map(has_time, node.args))

    return any(map(has_time, model.equations.values()))
