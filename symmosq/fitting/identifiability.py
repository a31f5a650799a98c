"""The unknowns that the data cannot tell apart, and the combinations of them that they do fix.

Along a null vector of Fisher's information no prediction changes. What is square to all of those is
a product of powers, in the logarithms of the unknowns; or a sum, in the unknowns themselves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from symmosq.expressions.programs import Array
from symmosq.fitting.likelihood import Height

NULL = 1e-11  # an eigenvalue of the correlations
SLIGHT = 1e-4  # a component of a unit vector


@dataclass(frozen=True)
class Confounded:
    """The data fix `rank` combinations of them. Those are in `fixed`, if they are plain ones."""

    names: tuple[str, ...]
    rank: int = 0
    fixed: tuple[sp.Expr, ...] = ()


def confounded(best: Height, names: Sequence[str], sizes: Array) -> list[Confounded]:
    """Among the first unknowns, which have these `names` and about these `sizes`."""
    information = best.information[: len(names), : len(names)]
    errors = np.sqrt(np.diag(information))
    acts = np.flatnonzero(errors * sizes[: len(names)] > 1e-7)
    found = [Confounded((name,)) for k, name in enumerate(names) if k not in acts]
    values, vectors = np.linalg.eigh(
        information[acts][:, acts] / np.outer(errors[acts], errors[acts])
    )
    null = vectors[:, values < NULL]
    is_linked = np.abs(null @ null.T) > SLIGHT**2
    count, groups = connected_components(is_linked) if null.size else (0, np.empty(0))
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        if len(members) > 1:
            shares, directions = np.linalg.eigh((null @ null.T)[members][:, members])
            rows = directions[:, shares < 0.5].T * errors[acts[members]]
            found.append(
                _combined(rows, best.point[acts[members]], [names[k] for k in acts[members]])
            )
    return found


def _combined(rows: Array, point: Array, names: list[str]) -> Confounded:
    """`rows` span the changes that the data can see. The first names enter every combination."""
    symbols, rows, point = [sp.Symbol(name) for name in names[::-1]], rows[:, ::-1], point[::-1]
    fixed = []
    for powers, weights in zip(_reduced(rows * point), _reduced(rows), strict=False):
        if simple := _simple(powers):
            fixed.append(sp.Mul(*(s**n for s, n in zip(symbols, simple, strict=True))))
        elif simple := _simple(weights):
            fixed.append(sp.Add(*(n * s for s, n in zip(symbols, simple, strict=True))))
    is_plain = len(fixed) == len(rows) and not any(each.is_Symbol for each in fixed)
    return Confounded(tuple(names), len(rows), tuple(fixed[::-1]) if is_plain else ())


def _reduced(rows: Array) -> list[Array]:
    """In reduced row echelon form."""
    sizes = np.abs(rows).max(axis=1, keepdims=True)
    matrix = sp.Matrix(rows / np.where(sizes > 0, sizes, 1))
    reduced, pivots = matrix.rref(iszerofunc=lambda entry: abs(entry) < 1e-9)
    return [np.where(np.abs(row) > 1e-9, row, 0) for row in np.array(reduced, float)[: len(pivots)]]


def _simple(numbers: Array) -> list[sp.Rational] | None:
    """As small fractions, if they are."""
    near = [Fraction(each).limit_denominator(4) for each in numbers]
    is_near = all(
        abs(a - b) <= 1e-5 * abs(b) and abs(a) <= 4 for a, b in zip(near, numbers, strict=True)
    )
    return [sp.Rational(each.numerator, each.denominator) for each in near] if is_near else None
