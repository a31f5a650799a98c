"""Routh–Hurwitz at a root of one polynomial in z, where the point itself is too long.

Neither argument solves for z. One takes each term of the equations as a free rate. The other
solves the polynomial for a parameter, so that z and the rest range freely over all the equilibria.
The signs can then be read off the coefficients.
"""

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from symmosq.algebra.elasticities import scaled_jacobian
from symmosq.algebra.ranges import POSITIVE, Ranges
from symmosq.algebra.roots import polynomial_factors
from symmosq.algebra.spectrum import routh_column
from symmosq.algebra.strips import Strip
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.equilibria.one_variable import Curve
from symmosq.errors import Intractable
from symmosq.expressions.matrices import characteristic_coefficients, diagonal_blocks, rows_of
from symmosq.expressions.polynomials import Field, Ratio, coefficients, evaluated, factored
from symmosq.expressions.trees import jacobian, size, substitute, substitution, symbols_of
from symmosq.model.parts import solved_for_last

LARGEST_BLOCK = 5
MOST_NODES = 120  # in a condition that is left in z


IN_TERMS = (
    "Scale J by the states, and take each term of the equations, per head, as a free positive "
    "rate. The Routh–Hurwitz conditions then hold wherever det(−J) is positive, which it is at "
    "this root."
)
BY_TRADE = (
    "Solve the polynomial for a parameter, and put that into J. The Routh–Hurwitz conditions then "
    "hold wherever det(−J) is positive, which it is at this root."
)


def stable_given_determinant(curve: Curve, found: Found) -> tuple[sp.Basic, str] | None:
    """The condition in z for the rest of Routh's column to be positive, if det(−J) is; and why.

    It is for the whole Jacobian below the genotypes, with the blocks of any absent states.
    """
    with suppress(Intractable, ZeroDivisionError):
        matrix, is_present = _along(curve, found)
        blocks = {tuple(block): matrix.extract(block, block) for block in diagonal_blocks(matrix)}
        own = [block for at, block in blocks.items() if all(is_present[i] for i in at)]
        absent = [block for at, block in blocks.items() if not all(is_present[i] for i in at)]
        if max(block.rows for block in blocks.values()) > LARGEST_BLOCK:
            return None
        resists = sp.And(*(sp.And(*_column(block, curve.strip)) for block in absent))
        if sum(block.rows for block in own) == sum(is_present) and _holds_in_terms(curve, found):
            whole, reason = resists, IN_TERMS
        else:
            conditions = [_column(block, curve.strip) for block in own]
            # The determinant on the face is the product of its blocks', so one may be left out.
            doubts = [last for _, last in conditions if last != sp.true]
            rests = (rest for rest, _ in conditions)
            whole, reason = sp.And(resists, *rests, *doubts * (len(doubts) > 1)), BY_TRADE
        return (whole, reason) if size(whole) <= MOST_NODES else None
    return None


def _along(curve: Curve, found: Found) -> tuple[sp.Matrix, list[bool]]:
    """The Jacobian in z, and which of its states are present."""
    reduced = found.below.reduced
    values = {state: curve.states.get(state, sp.S.Zero) for state in reduced}
    polynomial = sp.Add(*(c * curve.z**n for n, c in enumerate(curve.polynomial)))
    trade = next(_trades(polynomial, curve.strip), {})
    put = substitution({s: substitute(v, trade) for s, v in values.items()} | trade)
    # A rate is 0 at rest, so it may be taken from its own slope, where it cancels terms.
    own = sp.diag(*(rate / state if state == curve.z else 0 for state, rate in reduced.items()))
    general = jacobian(reduced.values(), reduced) - own
    return general.applyfunc(lambda entry: factored(put(entry))), [v != 0 for v in values.values()]


def _holds_in_terms(curve: Curve, found: Found) -> bool:
    """Whether det(−J) > 0 implies stability on the face, whatever the size of each term."""
    reduced = found.below.reduced
    on_face = substitution({s: sp.S.Zero for s in reduced if s not in curve.states}, empty=True)
    rates = {state: on_face(rate) for state, rate in reduced.items() if state in curve.states}
    rests = [on_face(rest) for rest in solved_for_last(found.below.totals).values()]
    with suppress(Intractable, ZeroDivisionError):
        matrix, ranges = scaled_jacobian(rates, found.ranges, rests)
        return follows_from_determinant(matrix.applyfunc(factored), ranges)
    return False


def follows_from_determinant(matrix: sp.Matrix, ranges: Ranges) -> bool:
    """Solve det(−J) = s for one symbol. The rest of the column must then show its sign in s."""
    slack = sp.Dummy("s")
    field, ranges = Field([*matrix, slack]), ranges.with_positive([slack])

    def is_positive(value: Ratio) -> bool:
        top, bottom = (ranges.coefficient_sign(part, field) for part in (value.top, value.bottom))
        return top is not None and top == bottom

    blocks = [rows_of(matrix.extract(block, block), field) for block in diagonal_blocks(matrix)]
    columns = [list(routh_column(characteristic_coefficients(rows, field))) for rows in blocks]
    doubtful = [column for column in columns if not all(map(is_positive, column))]
    if len(doubtful) != 1 or not all(doubtful[0]):
        return not doubtful
    *rest, last = doubtful[0]
    for variable in field.variables_of(last.top):
        above, sign = coefficients(last.top, variable), ranges.coefficient_sign(last.bottom, field)
        if len(above) == 2 and sign and ranges.coefficient_sign(above[1], field):
            value = (field.ratio(sign * slack) - Ratio.of(above[0])) / Ratio.of(above[1])
            put = (
                evaluated(e.top, variable, value) / evaluated(e.bottom, variable, value)
                for e in rest
            )
            if all(map(is_positive, put)):
                return True
    return False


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
