"""Linear algebra over ratios of polynomials."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import sympy as sp

from symmosq.expressions.polynomials import Field, Polynomial, Ratio, times
from symmosq.expressions.trees import mentions

Rows = list[list[Ratio]]


def rows_of(matrix: sp.Matrix, field: Field) -> Rows:
    return [[field.ratio(entry) for entry in row] for row in matrix.tolist()]


def characteristic_coefficients(rows: Rows, field: Field) -> list[Ratio]:
    """det(z·I − A), highest power first, by Berkowitz's method, which never divides."""

    def dot(left: Sequence[Ratio], right: Sequence[Ratio]) -> Ratio:
        products = (a * b for a, b in zip(left, right, strict=False) if a and b)
        return field.lowered(reduce(add, products, field.zero))

    found = [field.one]
    for n, row in enumerate(rows):
        column, toeplitz = [above[n] for above in rows[:n]], [field.one, -row[n]]
        for step in range(n):
            toeplitz.append(-dot(row, column))
            column = [dot(above, column) for above in rows[:n]] if step < n - 1 else column
        found = [dot(toeplitz[: i + 1][::-1], found) for i in range(n + 2)]
    return found


def determinant(rows: Rows, field: Field) -> Ratio:
    constant = characteristic_coefficients(rows, field)[-1]
    return -constant if len(rows) % 2 else constant


def echelon(rows: Rows, field: Field) -> tuple[Rows, list[int]]:
    """The reduced row echelon form without its zero rows, and the column of each pivot."""
    done: Rows = []
    rest, pivots = list(rows), []
    for column in range(len(rows[0]) if rows else 0):
        candidates = [i for i, row in enumerate(rest) if row[column]]
        if not candidates:
            continue
        chosen = rest.pop(min(candidates, key=lambda i: len(rest[i][column].top)))
        unit = [field.lowered(entry / chosen[column]) if entry else entry for entry in chosen]
        rest = [_cleared(row, unit, column, field) for row in rest]
        done = [*(_cleared(row, unit, column, field) for row in done), unit]
        pivots.append(column)
    return done, pivots


def null_space(rows: Rows, width: int, field: Field) -> Rows:
    reduced, pivots = echelon(rows, field)
    basis = []
    for free in (column for column in range(width) if column not in pivots):
        vector = [field.one if column == free else field.zero for column in range(width)]
        for row, pivot in zip(reduced, pivots, strict=True):
            vector[pivot] = -row[free]
        basis.append(vector)
    return basis


def inverse(matrix: sp.Matrix) -> sp.Matrix:
    """The inverse, or ZeroDivisionError if there is none."""
    field, n = Field(matrix), matrix.rows
    reduced, pivots = echelon(rows_of(matrix.row_join(sp.eye(n)), field), field)
    if pivots != list(range(n)):
        raise ZeroDivisionError
    return sp.Matrix([[field.product(entry) for entry in row[n:]] for row in reduced])


def vanishing_combinations(
    expressions: Sequence[sp.Expr], variables: Sequence[sp.Symbol] | None = None
) -> list[list[sp.Expr]]:
    """A basis of the weights c with Σ c·expression = 0 identically.

    The weights are free of `variables`, and are plain numbers if none are given.
    """
    field = Field(expressions)
    ratios = [field.ratio(expression) for expression in expressions]
    common = reduce(_least_multiple, (ratio.bottom for ratio in ratios), field.one.top)
    varying = [variables is None or mentions(v, variables) for v in field.variables] or [True]
    grouped: dict[tuple[int, ...], list[Polynomial]] = {}
    for column, ratio in enumerate(ratios):
        for powers, coefficient in times(ratio.top, common / ratio.bottom).terms():
            key = tuple(n * varies for n, varies in zip(powers, varying, strict=True))
            rest = tuple(n - k for n, k in zip(powers, key, strict=True))
            row = grouped.setdefault(key, [field.zero.top] * len(ratios))
            row[column] = row[column] + field.ring.from_dict({rest: coefficient})
    rows = [[Ratio(entry, field.one.top) for entry in row] for row in grouped.values()]
    return [[field.product(c) for c in vector] for vector in null_space(rows, len(ratios), field)]


def diagonal_blocks(matrix: sp.Matrix) -> list[list[int]]:
    """The indices of the diagonal blocks in the matrix's block triangular form."""
    indices = range(matrix.rows)
    links = [(i, j) for i in indices for j in indices if i != j and matrix[i, j] != 0]
    return [
        sorted(block)
        for block in sp.utilities.iterables.strongly_connected_components((list(indices), links))
    ]


def _cleared(row: list[Ratio], unit: list[Ratio], column: int, field: Field) -> list[Ratio]:
    if not row[column]:
        return row
    return [field.lowered(a - row[column] * b) if b else a for a, b in zip(row, unit, strict=True)]


def _least_multiple(a: Polynomial, b: Polynomial) -> Polynomial:
    return times(a, b / a.gcd(b))
