"""Rows of numbers as text, digit for digit as `repr` writes them, but compiled."""

from fractions import Fraction
from functools import cache

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.numerics.kernels.cache import kernel

_WIDEST = len("-1.2345678901234567e-308,")
LEAST_POWER = -292


def lines(rows: Array) -> str:
    """A line for each row, with commas between its numbers."""
    bits = np.array(rows, dtype=np.float64, order="C").view(np.int64)
    out = np.empty(bits.size * _WIDEST + 1, np.uint8)
    return str(out[: kernel(__package__, "schubfach").write(bits, _powers(), out)].data, "ascii")


@cache
def _powers() -> Array:
    """The first 128 bits of each power of ten, rounded up, in two halves."""
    halves = []
    for exponent in range(LEAST_POWER, 325):
        scaled = Fraction(10) ** exponent * Fraction(2) ** (127 - (exponent * 1741647 >> 19))
        halves.append(divmod(-(-scaled // 1), 2**64))
    return np.array(halves, np.uint64)
