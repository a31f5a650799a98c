"""The chance that each kind of individual founds a lasting line, in floating point.

With q the chances of dying out, q = G(q), where G is the generating function of what one individual
leaves. G is convex, so Newton's method rises from 0 to the least root, which is the true one.
"""

import numpy as np
import sympy as sp

from symmosq.analysis.chance.fates import Fates
from symmosq.expressions.programs import Array
from symmosq.expressions.values import Point

CRITICAL = 1e-11  # a mean this near to 1 is taken for 1
MOST_STEPS = 200


def survival_numbers(fates: Fates, at: Point, *, discrete: bool) -> dict[sp.Symbol, float]:
    states = list(fates)
    rates, left = _arrays(fates, at, discrete=discrete)
    means, survival = rates @ left, np.zeros(len(states))
    lasts = _can_last(means)
    survival[lasts] = 1.0
    for _ in range(MOST_STEPS if lasts.any() else 0):
        # Each outcome's chance of dying out, without the rounding of 1 − p where p is small.
        logarithms = left @ np.log1p(-np.minimum(survival, 1 - 1e-16))
        value = rates @ -np.expm1(logarithms)
        slopes = (rates * np.exp(logarithms)) @ left / np.maximum(1 - survival, 2**-53)
        if discrete:
            value, slopes = -np.expm1(-means @ survival), np.exp(-means @ survival)[:, None] * means
        own = np.eye(len(states)) - slopes
        step = np.linalg.lstsq(own[lasts][:, lasts], (survival - value)[lasts])[0]
        survival[lasts] -= step
        if (np.abs(step) <= 1e-15 * survival[lasts]).all():
            break
    return dict(zip(states, np.clip(survival, 0, 1).tolist(), strict=True))


def generation_number(fates: Fates, at: Point) -> float:
    """The spectral radius of F·V⁻¹, where V has only deaths, and moves of one for one."""
    place, size = {state: k for k, state in enumerate(fates)}, len(fates)
    gains, losses = np.zeros((size, size)), np.zeros((size, size))
    for state, each in ((state, each) for state, own in fates.items() for each in own):
        rate, row = at.real(each.rate) or 0.0, place[state]
        losses[row, row] += 0 if each.stays else rate
        for child in each.new:
            moves = not each.stays and len(each.new) == 1
            gains[row, place[child]] += rate * (not moves)
            losses[row, place[child]] -= rate * moves
    if size == 0 or np.linalg.matrix_rank(losses) < size:
        return np.inf if size else 0.0
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(losses, gains))).max())


def _arrays(fates: Fates, at: Point, *, discrete: bool) -> tuple[Array, Array]:
    """The chance of each outcome, by state; and those whom each outcome leaves, by state."""
    listed = [(state, each) for state, own in fates.items() for each in own]
    place = {state: k for k, state in enumerate(fates)}
    rates, left = np.zeros((len(place), len(listed))), np.zeros((len(listed), len(place)))
    for k, (state, each) in enumerate(listed):
        rates[place[state], k] = at.real(each.rate) or 0.0
        for other in (*each.new, *[state] * (each.stays and not discrete)):
            left[k, place[other]] += 1
    return rates if discrete else rates / np.maximum(rates.sum(axis=1)[:, None], 1e-300), left


def _can_last(means: Array) -> Array:
    """Those who can lead to a group that, on average, more than replaces itself."""
    reaches = (means > 0) | np.eye(len(means), dtype=bool)
    for _ in range(len(means).bit_length()):
        reaches = reaches @ reaches
    grows = np.zeros(len(means), bool)
    for group in np.unique(reaches & reaches.T, axis=0) if len(means) else ():
        grows[group] = np.abs(np.linalg.eigvals(means[group][:, group])).max() > 1 + CRITICAL
    return np.asarray(reaches @ grows)
