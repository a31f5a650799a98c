"""Why a run cannot go on, in words that name the cause and the time."""

import warnings
from typing import Any

import numpy as np

from symmosq.errors import ModelWarning, SimulationError, shortened
from symmosq.expressions.gross import gross
from symmosq.expressions.programs import EMPTY, Array
from symmosq.expressions.text import text
from symmosq.model.flows import STATED
from symmosq.model.reading.flows import IF_NEGATIVE, place_of
from symmosq.numerics.system import System

HUGE = 1e100  # a state past this has blown up
NEGATIVE = 1e-9  # a birth rate is, once below 0 by this share of its terms


def check_birth(system: System, t: float, state: Array, *position: Any) -> None:
    """Below zero, births would take mosquitoes of one genotype away for the matings of others."""
    (birth,) = system.birth(t, state, *position)
    if not np.any(birth < 0):
        return
    size, total = system.birth_scales(t, state, *position)
    if np.any(negative := (birth < -NEGATIVE * size) & (total > EMPTY)):
        worst = np.argmin(np.where(negative, birth, 0))
        raise SimulationError(
            f"[population] birth: the birth rate is negative at t = {t:.6g} "
            f"({birth.flat[worst]:.4g}, with N = {total.flat[worst]:.6g}), and the model then "
            "means nothing. Start with or release fewer mosquitoes, or write the rate as "
            "max(0, ...)."
        )


def check_release(system: System, t: float, state: Array) -> None:
    if not (finite := np.isfinite(state)).all():
        raise SimulationError(
            f"[[release]] set: {system.model.states[int(np.argmin(finite))]} is left with no "
            f"finite value at t = {t:.6g}. Look in its formula for a division by zero."
        )


def check_signs(system: System, times: Array, frames: Array, tolerance: float) -> None:
    """Mosquitoes go negative only if a rule that varies has left its range."""
    heads = frames * system.is_mosquito
    if len(found := np.argwhere(heads < -max(1e-6, 100 * tolerance) * heads.max())):
        frame, state = found[0]
        raise SimulationError(
            f"{system.model.states[state]} is negative at t = {times[frame]:.6g}. A fitness, a "
            "share or a rate that varies has left its range: bound it with max(0, ...)."
        )


def warn_of_reversals(system: System, times: Array, frames: Array) -> None:
    """The equations still mean something, but not what the flow says."""
    stated = [each for each in system.model.dynamics.flows if each.kind == STATED]
    numbers = [number for number, each in enumerate(stated, 1) if not each.reversible]
    if not numbers:
        return
    rates = [stated[number - 1].rate for number in numbers]
    both = system.function([*rates, *map(gross, rates)])(times, frames.T)
    values, sizes = both.reshape(2, len(rates), -1)
    if len(found := np.argwhere((values < -1e-6 * sizes.max(axis=1, keepdims=True)).T)):
        frame, which = found[0]
        warnings.warn(
            f"{place_of(numbers[which])}, rate: it is negative at t = {times[frame]:.6g}, so the "
            f"flow runs backwards. {IF_NEGATIVE}",
            ModelWarning,
            stacklevel=2,
        )


def negative_bases(system: System, t: Array | float, frames: Array, tolerance: float) -> Array:
    """By power and by frame: whether it has no real value, by more than the solver's error.

    The solvers take it as 0 there, which is right only for a base that rounding took below 0.
    """
    powers, function = system.fractional_powers
    bases, exponents = function(t, frames).reshape(2, len(powers), *frames.shape[1:])
    largest = np.abs(bases).max(axis=1, keepdims=True, initial=0)
    return np.asarray((bases < -max(1e-6, 100 * tolerance) * largest) & (exponents % 1 != 0))


def check_powers(system: System, times: Array, frames: Array, tolerance: float) -> None:
    if len(found := np.argwhere(negative_bases(system, times, frames.T, tolerance).T)):
        frame, power = found[0]
        raise SimulationError(
            f"{shortened(text(system.fractional_powers[0][power]))} has no real value at "
            f"t = {times[frame]:.6g}, where its base is negative. Bound that with max(0, ...)."
        )


def rounded_to_zero(system: System, frames: Array) -> Array:
    """Without the negative numbers of mosquitoes that are only rounding. States come last."""
    if not (frames < 0).any():
        return frames
    heads = frames * system.is_mosquito
    largest = np.maximum(heads.max(axis=-1, keepdims=True), 1.0)
    return np.where((heads < 0) & (heads > -1e-12 * largest), 0.0, frames)


def is_sound(state: Array) -> bool:
    return bool(state.min() > -HUGE and state.max() < HUGE)


def breakdown(system: System, t: float, last: Array, *position: Any) -> SimulationError:
    """The error for a run that could not get past `last`, its last sound state."""
    rates = system.equations(t, last, *position).reshape(len(last), -1)
    names = system.model.states
    if not (finite := np.isfinite(rates).all(axis=1)).all() and np.abs(last).max() < 1e30:
        return SimulationError(
            f"the equation for {names[int(np.argmin(finite))]} has no finite value at t = {t:.6g}. "
            "Look there for a division by zero, or a root or logarithm of a negative number."
        )
    fastest = int(np.argmax(np.nan_to_num(np.abs(rates), nan=np.inf).max(axis=1)))
    if (size := np.abs(last[fastest]).max()) < 1e3 * max(np.abs(system.model.start).max(), 1):
        return SimulationError(
            f"the run cannot get past t = {t:.6g}, where {names[fastest]} is {size:.3g} in size. "
            "Its rate is unbounded, undefined or switching back and forth there: smooth it, or "
            "end the run sooner."
        )
    return SimulationError(
        f"the solution blows up at t = {t:.6g}: {names[fastest]} has reached {size:.3g}. "
        "Check the signs in its equation, or end the run sooner."
    )


def step_too_large(step: float, t: float, largest: float | None = None) -> SimulationError:
    remedy = f"Take a step of at most {largest:.3g}" if largest else "Take a smaller step"
    return SimulationError(
        f"[simulation] step: {step:g} is too large, and the method is unstable at t = {t:.6g}. "
        f'{remedy}, or use method = "auto".'
    )
