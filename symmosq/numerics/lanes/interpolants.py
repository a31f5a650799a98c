"""A step's interpolant as a Bézier curve, which stays within the hull of its points."""

import math
from collections.abc import Sequence

import numpy as np

from symmosq.expressions.programs import Array


def bezier(terms: Sequence[tuple[int, int, Array]]) -> Array:
    """The points of Σ s^i·(1 − s)^j·weights, over the terms (i, j, weights)."""
    degree = max(i + j for i, j, _ in terms)
    points = np.zeros((degree + 1, len(terms[0][2])))
    for i, j, weights in terms:
        for extra in range((spare := degree - i - j) + 1):
            points[i + extra] += math.comb(spare, extra) / math.comb(degree, i + extra) * weights
    return points


def at_share(points: Array, s: float) -> tuple[Array, Array]:
    """The curve and its derivative, by de Casteljau's rule."""
    degree = len(points) - 1
    while len(points) > 2:
        points = (1 - s) * points[:-1] + s * points[1:]
    return (1 - s) * points[0] + s * points[1], degree * (points[1] - points[0])


def padded(rows: Sequence[Sequence[float]], length: int) -> Array:
    return np.array([[*row, *[0.0] * (length - len(row))] for row in rows], float)
