"""Routh–Hurwitz along a curve of states in one variable z, where the point itself is too long.

The closing equation is solved for a parameter instead of for z. Then z and the other parameters
range freely over all the equilibria, and the signs can be read off the coefficients.
"""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from symmosq.algebra.ranges import POSITIVE
from symmosq.algebra.roots import polynomial_factors
from symmosq.algebra.spectrum import routh_column
from symmosq.algebra.strips import Strip
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.equilibria.one_variable import Curve
from symmosq.errors import Intractable
from symmosq.expressions.matrices import characteristic_coefficients, diagonal_blocks, rows_of
from symmosq.expressions.polynomials import Field, factored
from symmosq.expressions.trees import jacobian, size, substitute, substitution, symbols_of

LARGEST_BLOCK = 5
MOST_NODES = 120  # in a condition that is left in z


def stable_given_determinant(curve: Curve, found: Found) -> sp.Basic | None:
    """The condition in z for the rest of Routh's column to be positive, if det(−J) is.

    It is for the whole Jacobian below the genotypes, with the blocks of any absent states.
    """
    reduced = found.below.reduced
    values = {state: curve.states.get(state, sp.S.Zero) for state in reduced}
    polynomial = sp.Add(*(c * curve.z**n for n, c in enumerate(curve.polynomial)))
    trade = next(_trades(polynomial, curve.strip), {})
    with suppress(Intractable, ZeroDivisionError):
        put = substitution({s: substitute(v, trade) for s, v in values.items()} | trade)
        # A rate is 0 at rest, so it may be taken from its own slope, where it cancels terms.
        own = sp.diag(*(rate / state if state == curve.z else 0 for state, rate in reduced.items()))
        general = jacobian(reduced.values(), reduced) - own
        matrix = general.applyfunc(lambda entry: factored(put(entry)))
        blocks = [matrix.extract(block, block) for block in diagonal_blocks(matrix)]
        if max(block.rows for block in blocks) > LARGEST_BLOCK:
            return None
        conditions = [_column(block, curve.strip) for block in blocks]
        is_present = [
            all(values[list(reduced)[i]] != 0 for i in b) for b in diagonal_blocks(matrix)
        ]
        # The determinant on the face is the product of those of its blocks, so one may be left.
        doubts = [i for i, (_, last) in enumerate(conditions) if is_present[i] and last != sp.true]
        lasts = [last for i, (_, last) in enumerate(conditions) if [i] != doubts]
        whole = sp.And(*(rest for rest, _ in conditions), *lasts)
        return whole if size(whole) <= MOST_NODES else None
    return None


def _column(block: sp.Matrix, strip: Strip) -> tuple[sp.Basic, sp.Basic]:
    """The conditions of Routh's column but for the last; and the last, det(−J) > 0."""
    field = Field(block)
    powers = characteristic_coefficients(rows_of(block, field), field)
    last = field.product(powers[-1])
    rest = sp.And(*(strip.is_positive(field.product(e)) for e in list(routh_column(powers))[:-1]))
    return rest, strip.is_positive(last)


def _trades(equation: sp.Expr, strip: Strip) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Each parameter whose value, from the equation, is evidently positive, as its range is."""
    held = symbols_of(sp.Tuple(strip.z, *strip.bounds, *strip.signs))
    for symbol in sorted(symbols_of(equation) - held, key=str):
        if strip.ranges.bounds.get(symbol, POSITIVE)[0] == 0:
            found = [parts for parts, _ in polynomial_factors(equation, symbol)]
            if [len(parts) for parts in found] == [2] and strip.sign(found[0][1]):
                value = factored(-found[0][0] / found[0][1])
                yield from [{symbol: value}] * (strip.sign(value) == 1)
