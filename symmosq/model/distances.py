"""The pairs of patches that are near enough to be linked, without a look at every pair."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.switches import CHOICES, branches, gaps_of, switches_in
from symmosq.expressions.trees import derivative, mentions, substitute
from symmosq.model.landscape import DISTANCE, Landscape

EARTH = 6371.0088  # its mean radius, in km


def near_pairs(
    landscape: Landscape, parameters: Sequence[sp.Symbol], values: Array
) -> tuple[Array, Array, Array]:
    """Each patch, each other one within reach of it, and the distance between them."""
    from scipy.spatial import KDTree

    count, reach = len(landscape.patches), _reach(landscape.movement, parameters, values)
    points = np.zeros((count, 1)) if landscape.places is None else landscape.places
    if landscape.is_geographic:  # a chord is shorter than its arc, so none is missed
        east, north = np.radians(points).T
        ring = np.cos(north)
        points = EARTH * np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])
    tree, reach = KDTree(points), reach * (1 + 1e-9)
    links = count**2 if reach == np.inf else tree.count_neighbors(tree, reach)
    if links - count > limits.LINKS:
        raise ModelError(
            f"[patches] movement: it makes {links - count:,} links, and the limit is "
            f"{limits.LINKS:,}. Cut it off, as in where(distance < 5, ..., 0)."
        )
    first, second = tree.query_pairs(reach, output_type="ndarray").T
    apart = np.linalg.norm(points[first] - points[second], axis=1)
    if landscape.is_geographic:
        apart = 2 * EARTH * np.arcsin(np.minimum(apart / (2 * EARTH), 1))
    return np.append(first, second), np.append(second, first), np.tile(apart, 2)


def _reach(movement: sp.Expr, parameters: Sequence[sp.Symbol], values: Array) -> float:
    """The last distance at which the formula switches, if it is 0 from there on in every patch."""
    gaps = [g for each in switches_in([movement]) for g in gaps_of(each) if mentions(g, [DISTANCE])]
    slopes = [derivative(gap, DISTANCE) for gap in gaps]
    if not gaps or not all(slopes) or mentions(sp.Tuple(*slopes), [DISTANCE]):
        return np.inf
    ends = [-substitute(gap, {DISTANCE: 0}) / s for gap, s in zip(gaps, slopes, strict=True)]
    last = max(float(np.max(array_function(parameters, ends)(*values))), 0.0)

    def holds(test: sp.Basic) -> Array:
        flag = sp.Piecewise((1, test), (0, True))
        return array_function((DISTANCE, *parameters), [flag])(2 * last + 1, *values) > 0

    @cache
    def beyond(node: sp.Basic) -> sp.Basic:
        for value, test in branches(node) if isinstance(node, CHOICES) else ():
            if (truths := holds(test)).any():
                return beyond(value) if truths.all() else node
        return (
            node.func(*map(beyond, node.args))
            if node.is_Add or node.is_Mul or node.is_Pow
            else node
        )

    return last if np.isfinite(last) and beyond(movement) == 0 else np.inf
