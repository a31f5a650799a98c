"""The next-generation number under seasons, by Floquet's method.

It is the λ at which x′ = (F(t)/λ − V(t))·x neither grows nor falls over one period. With constant
rates that is the spectral radius of F·V⁻¹.
"""

from functools import cache

import numpy as np
from scipy.linalg import expm
from scipy.optimize import brentq

from symmosq.expressions.programs import Array
from symmosq.symbolic_numeric.residents.groups import Group, has_signs

GAUSS = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6  # the two nodes of a step
# Two exponentials of these mixtures of the nodes' matrices make a step of order 4.
MIXTURES = 0.25 + np.array([[1, -1], [-1, 1]]) * np.sqrt(3) / 6
WIDEST = 60  # of the logarithm of the number


def nodes_of(edges: Array, *, discrete: bool) -> Array:
    """The times at which the rates are taken."""
    return edges[:-1] if discrete else (edges[:-1, None] + np.diff(edges)[:, None] * GAUSS).ravel()


def floquet_number(
    group: Group, edges: Array, states: Array, guess: float, width: float
) -> float | None:
    """`states` are the resident's at the nodes of the steps between `edges`.

    The search begins within a share `width` of the `guess`.
    """
    discrete = group.network.model.discrete
    times, by_state = nodes_of(edges, discrete=discrete)[:, None], states.swapaxes(0, 1)
    gains, slopes = (each(times, by_state) for each in (group.gains, group.slopes))
    if not has_signs(gains, slopes):
        return None
    new, other = _dense(group, gains, slopes)
    if not new.any():
        return 0.0

    @cache
    def growth(logarithm: float) -> float:
        rates = new * np.exp(-logarithm) - other
        if discrete:
            return _log_radius(rates + np.eye(len(rates[0])))
        steps = np.einsum(
            "mn,snij,s->smij", MIXTURES, rates.reshape(-1, 2, *rates.shape[1:]), np.diff(edges)
        )
        shifts = np.einsum("smii->smi", steps).max(axis=2, keepdims=True)[..., None]
        factors = expm(steps - shifts * np.eye(len(rates[0])))
        return _log_radius(factors.reshape(-1, *rates.shape[1:])) + float(shifts.sum())

    near = np.log(guess)
    while not growth(near - width) > 0 > growth(near + width):
        if (width := 5 * width) > WIDEST:
            return None
    return float(np.exp(brentq(growth, near - width, near + width, xtol=1e-9)))


def _dense(group: Group, gains: Array, slopes: Array) -> tuple[Array, Array]:
    """`Group.matrices` at all times at once."""
    network = group.network
    moving, same = network.movement(group.rows).toarray(), np.eye(network.size)
    new, own = (
        np.einsum("ijtp,pq->tipjq", each, same).reshape(-1, *moving.shape)
        for each in (gains, slopes)
    )
    if network.model.discrete:
        new, own = new + moving @ new, own + moving @ own
    return new, new - own - moving


def _log_radius(factors: Array) -> float:
    """Of their product, the last on the left. Each is scaled as it is formed, against overflow."""
    logarithm = 0.0
    while len(factors) > 1:
        paired = factors[1::2] @ factors[: len(factors) - 1 : 2]
        factors = np.concatenate([paired, factors[2 * len(paired) :]])
        scales = np.maximum(np.abs(factors).max(axis=(1, 2), keepdims=True), 1e-300)
        factors, logarithm = factors / scales, logarithm + float(np.log(scales).sum())
    if not np.isfinite(factors).all():
        return np.inf
    return logarithm + float(np.log(max(np.abs(np.linalg.eigvals(factors[0])).max(), 1e-300)))
