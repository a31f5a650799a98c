"""Equilibria in floating point: Newton's method from many starts, and the eigenvalues at a root."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from symmosq.expressions.eigenvalues import margins, with_errors, without_noise
from symmosq.expressions.gross import gross
from symmosq.expressions.programs import Array
from symmosq.expressions.switches import gaps_of, switches_in
from symmosq.expressions.trees import mentions, numbers_in
from symmosq.model.model import Model
from symmosq.numerics.balance import Balance, restricted
from symmosq.numerics.system import System

STARTS = 600
WIDE = 16  # states; with more, each start costs more, and there are fewer
ITERATIONS = 60
RESIDUAL = 1e-13  # of an equation, as a share of the size of its terms
SAME = 1e-5  # roots that agree to this share in every state are one
TRACE = 1e-6  # a state below this share of the largest may be on its way to 0


def steady_states(model: Model) -> list[Array]:
    """The distinct non-negative equilibria at the current values, fewest non-zero states first.

    A curve or surface of equilibria gives one point for each set of non-zero states. So its ends
    are listed, and one point between them. The search is seeded, and is no proof that none is
    missing.
    """
    balance, values = _balance(model), list(model.values.values())
    count = int(STARTS * np.clip((WIDE / balance.count) ** 2, 0.25, 1))
    return roots(balance, values, scattered(balance, values, count))


def spectrum(model: Model, state: ArrayLike) -> Array:
    """The eigenvalues within the totals, leading one first: multipliers, in discrete time.

    One that is within its error of the border of stability is put on it. That error comes from
    rounding, and from the error of the root, which is large where the root is multiple.
    """
    balance, values = _balance(model), np.array([*model.values.values()])
    root, random = np.asarray(state, float), np.random.default_rng(0)

    def matrix(at: Array, parameters: Array) -> Array:
        slopes = restricted(balance.linearised(at, list(parameters))[0])[0]
        return np.asarray(slopes + model.discrete * np.eye(len(slopes)))

    variants = [
        matrix(root + side * miss, values * (1 + 1e-15 * random.normal(size=len(values))))
        for miss in _misses(balance, list(values), root)
        for side in (1, -1)
    ]
    found, errors = with_errors(matrix(root, values), variants)
    found = np.array(without_noise(found, errors, discrete=model.discrete))
    return found[np.argsort(-margins(found, discrete=model.discrete), kind="stable")]


def is_smooth(model: Model, state: Array) -> bool:
    """Whether a root is clear of every switch of the rates."""
    switches = switches_in(model.equations.values())
    gaps = [gap for each in switches for gap in gaps_of(each) if mentions(gap, model.states)]
    if not gaps:
        return True
    steps = [gap - 1 for each in switches if each.func == sp.floor for gap in gaps_of(each)]
    gap, size = (
        System(model).function([*gaps, *steps, *map(gross, gaps + steps)])(0, state).reshape(2, -1)
    )
    return bool((abs(gap) > 1e-9 * size).all())


def _misses(balance: Balance, values: Sequence[float], root: Array) -> list[Array]:
    """How far off a root may be: in the direction that the equations fix least, and at random."""
    random, present = np.random.default_rng(0), root > 0
    misses = [1e-14 * random.normal(size=len(root)) * root]
    if present.any():
        residuals, slopes = (each[0] for each in balance.relative(root[None], values))
        _, strengths, directions = np.linalg.svd((slopes * root)[:, present])
        reach = (abs(residuals).max() + 1e-15) / max(strengths[-1], 1e-300)
        misses.append(min(reach, 1e-4) * directions[-1] @ np.eye(len(root))[present] * root)
    return misses


def scattered(balance: Balance, values: Sequence[float], count: int, seed: int = 0) -> Array:
    """Starts inside the orthant and on its faces, at every magnitude that the model suggests."""
    model, n, random = balance.model, balance.count, np.random.default_rng(seed)
    start = abs(model.start)
    numbers = [abs(float(c)) for row in model.equations.values() for c in sorted(numbers_in(row))]
    decades = np.log10([m for m in (1, *start, *np.abs(values), *numbers) if 0 < m < np.inf])
    decades = np.append(decades, -decades)
    wide = random.uniform(decades.min() - 2, decades.max() + 2, (count, n))
    like_start = np.log10(np.where(start > 0, start, start.max() or 1))
    guides = [like_start, like_start, wide[:, :1], random.choice(decades, (count, n)), wide]
    powers = np.choose(random.integers(len(guides), size=(count, 1)), guides)
    spread = random.exponential(size=(count, n)) ** random.uniform(0.5, 3, (count, 1))
    present = random.random((count, n)) < random.choice([1.5 / n, 0.3, 0.6, 1, 1], (count, 1))
    corners = np.eye(n) * 10**like_start
    return np.vstack([start, np.zeros(n), corners, 10**powers * spread * present])


def roots(balance: Balance, values: Sequence[float], starts: Array) -> list[Array]:
    """The distinct non-negative roots that Newton's method reaches from `starts`."""
    with np.errstate(all="ignore"):  # a start that overflows is dropped
        found = _without_traces(balance, values, _newton(balance, values, np.maximum(starts, 0)))
        distinct: dict[object, Array] = {}
        while len(found):
            state, face = found[0], (found[0] > 0).tobytes()
            flat = _flat_direction(balance, values, state)
            if flat is None:
                distinct[len(found)] = state
            elif not balance.drowns_a_term(state, values):
                is_curve = face in distinct or _on_curve(balance, values, state, flat)
                distinct.setdefault(face if is_curve else len(found), state)
            found = found[(abs(found - state) > SAME * state).any(axis=1)]
    return sorted(distinct.values(), key=lambda state: (np.count_nonzero(state), *-state))


@lru_cache(maxsize=8)
def _balance(model: Model) -> Balance:
    return Balance(model)


def _newton(balance: Balance, values: Sequence[float], starts: Array) -> Array:
    states, active = starts.copy(), np.arange(len(starts))
    solved = np.zeros(len(starts), bool)
    totals = balance.slopes(*np.ones(balance.count), *values)[balance.count :]
    amounts = -balance.residual(*np.zeros(balance.count), *values)[balance.count :]
    for _ in range(ITERATIONS):
        now = states[active]
        for weights, amount in zip(totals[: len(balance.model.totals)], amounts, strict=False):
            if weights.min() >= 0:
                held = (now @ weights)[:, None]
                now = np.where((weights > 0) & (held > 0), now * (amount / held), now)
        residuals, slopes = balance.relative(now, values)
        error = abs(residuals).max(axis=1)
        states[active], solved[active] = now, error <= RESIDUAL
        going = (error > RESIDUAL) & (now.max(axis=1) < 1e60) & np.isfinite(slopes).all(axis=(1, 2))
        if not len(active := active[going]):
            break
        states[active] = _stepped(now[going], residuals[going], slopes[going])
    return states[solved]


def _without_traces(balance: Balance, values: Sequence[float], found: Array) -> Array:
    """A multiple root on a face is only crept up to, so states that do not matter are put at 0.

    A state that is small only by its units is pinned by its own equation, and stays.
    """
    for root in found:
        small = np.flatnonzero((root > 0) & (root < TRACE * root.max()))
        for count in range(len(small), 0, -1):
            traces = np.isin(np.arange(len(root)), small[np.argsort(root[small])[:count]])
            cleared, slopes = root * ~traces, balance.relative(root[None], values)[1]
            is_flat = np.linalg.svd((slopes[0] * root)[:, traces], compute_uv=False)[-1] < TRACE
            on_face = _newton(balance, values, cleared[None]) if is_flat else np.empty(0)
            if len(on_face) and (abs(on_face[0] - cleared) <= SAME * cleared).all():
                root[:] = on_face[0]
                break
    return found


def _stepped(states: Array, residuals: Array, slopes: Array) -> Array:
    """One step of Levenberg and Marquardt, which a curve of roots does not upset."""
    count, n = states.shape
    error = abs(residuals).max(axis=1, keepdims=True)
    # A state that is absent and has no inflow stays absent, which keeps the search on its face.
    slopes = slopes * ((states > 0) | (residuals[:, :n] != 0))[:, None, :]
    lengths = abs(slopes).max(axis=1)
    lengths[lengths == 0] = np.inf
    damping = np.eye(n, n + 1) * (1e-11 + 1e-3 * error[..., None])
    system = np.concatenate([slopes / lengths[:, None, :], -residuals[..., None]], axis=2)
    upper = np.asarray(np.linalg.qr(np.concatenate([system, damping], axis=1), mode="r"))
    moved = states + np.linalg.solve(upper[:, :n, :n], upper[:, :n, n:]).reshape(count, n) / lengths
    # At a multiple root on a face, a state only shrinks by a fixed share in each step.
    vanishing = (abs(moved) < 1e-5 * states) | ((error < 1e-8) & (moved < 0.9 * states))
    return np.where(vanishing, 0, np.where(moved > 0, moved, 0.1 * states))


def _flat_direction(balance: Balance, values: Sequence[float], state: Array) -> Array | None:
    """A change in the non-zero states, as shares of each, that leaves the equations unmoved."""
    if not (present := state > 0).any():
        return None
    slopes = (balance.relative(state[None], values)[1][0] * state)[:, present]
    _, strengths, directions = np.linalg.svd(slopes)
    return directions[-1] @ np.eye(len(state))[present] if strengths[-1] < 1e-6 else None


def is_on_a_curve(balance: Balance, values: Sequence[float], state: Array) -> bool:
    flat = _flat_direction(balance, values, state)
    return flat is not None and _on_curve(balance, values, state, flat)


def _on_curve(balance: Balance, values: Sequence[float], state: Array, flat: Array) -> bool:
    """Whether a nudge leads to another root nearby, and not back to this multiple one."""
    others = _newton(balance, values, state[None] * (1 + 0.02 * flat))
    return any(1e-3 < abs(other[state > 0] / state[state > 0] - 1).max() < 0.1 for other in others)
