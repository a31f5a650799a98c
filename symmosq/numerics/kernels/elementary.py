"""exp, log, powers, tanh and waves in plain arithmetic, which runs in vectors as libm cannot.

The first four are within 3 units in the last place, and treat 0, infinities and NaN as C does.
Every polynomial is Taylor's, cut where the rest is below rounding.
"""

import math
import struct
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import wraps

from symmosq.numerics.kernels.values import (
    ZERO,
    Operand,
    Value,
    applied,
    at_least,
    at_most,
    constant,
    equal,
    floor,
    where,
)

LN2_HEAD = math.floor(math.log(2) * 2**32) / 2**32  # few digits, so that its multiples are exact
LN2_TAIL = float(Decimal("0.693147180559945309417232121458176568") - Decimal(LN2_HEAD))
PI_TAIL = math.sin(math.pi)  # what math.pi lacks of π
TWO_THIRDS_TAIL = float(Fraction(2, 3) - Fraction(2 / 3))
# Adding this rounds a number to a whole n, and leaves the exponent of 2^n in the lowest bits.
ROUNDER = 1.5 * 2**52 + 1023
FRACTION_BITS = 52


def _named(function: Callable[..., Value]) -> Callable[..., Value]:
    """So that `calculus` knows the result for what it is."""
    return wraps(function)(lambda *given: applied(function.__name__, function(*given), *given))


@_named
def exp(x: Value) -> Value:
    return _long_exp(x, ZERO)


@_named
def tanh(x: Value) -> Value:
    """(e^2x − 1)/(e^2x + 1), with no subtraction of near equals."""
    rounded, excess = _exp_parts(at_most(2 * abs(x), 40), ZERO)
    less_one = _two_to(rounded) * excess + (_two_to(rounded) - 1)
    return applied("copysign", less_one / (less_one + 2), x)


@_named
def log(x: Value) -> Value:
    """With x = 2^k·(1 + f) and s = f/(2 + f), log(1 + f) = 2·atanh(s) = f − s·f + 2s³/3 + …"""
    k, mantissa = _log_parts(x)
    f = mantissa - 1
    s = f / (mantissa + 1)
    series = s * s * _polynomial(s * s, [2 / (2 * n + 3) for n in range(10)])
    return _log_at_the_edges(x, k * LN2_HEAD + (f - (s * (f - series) - k * LN2_TAIL)))


@_named
def power(x: Value, y: Value) -> Value:
    """exp(y·log|x|). The product can reach 700, so it needs more digits than one number holds."""
    head, tail = _long_log(abs(x))
    head = _log_at_the_edges(abs(x), head)
    product, lost = _long_product(y, head)
    rest = where(abs(product) < 746, lost + y * tail, 0)
    size = where(equal(y, 0) | equal(head, 0), 1, _long_exp(product, rest))
    is_whole, is_even = equal(floor(y), y), equal(floor(0.5 * y), 0.5 * y)
    signed = where(is_whole & ~is_even, applied("copysign", size, x), size)
    return where((x < 0) & (x > -math.inf) & ~is_whole, math.nan, signed)


@_named
def sin(x: Value) -> Value:
    return _wave(x, 0.0)


@_named
def cos(x: Value) -> Value:
    return _wave(x, 0.5)


def tan(x: Value) -> Value:
    return sin(x) / cos(x)


def _wave(x: Value, shift: float) -> Value:
    """sin(x + shift·π). With n whole, sin(nπ + r) is ±sin(r), and |r| ≤ π/2."""
    n = floor(x * (1 / math.pi) + (shift + 0.5))
    r = _fused(shift - n, PI_TAIL, _fused(shift - n, math.pi, x))
    sign = 4 * floor(0.5 * n) - 2 * n + 1
    terms = [(-1) ** k / math.factorial(2 * k + 1) for k in range(1, 12)]
    return sign * (r + r * (r * r) * _polynomial(r * r, terms))


def _long_exp(x: Value, tail: Value) -> Value:
    """Of x + tail. The power of 2 goes on in halves, each of which is a normal number."""
    rounded, excess = _exp_parts(at_most(at_least(x, -746), 710), tail)
    half = (rounded - ROUNDER) * 0.5 + ROUNDER
    return (1 + excess) * _two_to(half) * _two_to(rounded - half + ROUNDER)


def _exp_parts(x: Value, tail: Value) -> tuple[Value, Value]:
    """n + ROUNDER and e^r − 1, where x + tail = n·log 2 + r."""
    rounded = x * (1 / math.log(2)) + ROUNDER
    n = rounded - ROUNDER
    r = (x - n * LN2_HEAD) + (tail - n * LN2_TAIL)
    return rounded, r + r * r * _polynomial(r, [1 / math.factorial(k) for k in range(2, 14)])


def _two_to(rounded: Value) -> Value:
    return applied("shl", rounded, bits=FRACTION_BITS)


def _log_parts(x: Value) -> tuple[Value, Value]:
    """k and m, where x = 2^k·m and √½ ≤ m < √2."""
    is_tiny, least = x < 2.0**-1022, _bits(math.sqrt(0.5))
    moved = applied("add", where(is_tiny, x * 2.0**54, x), bits=_bits(1.0) - least)
    exponent = applied("add", applied("lshr", moved, bits=FRACTION_BITS), bits=_bits(2.0**52))
    fraction = applied("and_", moved, bits=2**FRACTION_BITS - 1)
    k = exponent - where(is_tiny, 2.0**52 + 1023 + 54, 2.0**52 + 1023)
    return k, applied("add", fraction, bits=least)


def _log_at_the_edges(x: Value, inside: Value) -> Value:
    edge = where(equal(x, 0), -math.inf, where(x < 0, math.nan, x))
    return where((x > 0) & (x < math.inf), inside, edge)


def _long_log(x: Value) -> tuple[Value, Value]:
    """k·log 2 + 2s + 2s³/3 + …, as a head and a tail. Each `_lost` is an error of rounding."""
    k, mantissa = _log_parts(x)
    f, (below, below_lost) = mantissa - 1, _long_sum(constant(1), mantissa)
    s = applied("rounded *", f, 1 / below)
    s_lost = (_fused(-s, below, f) - s * below_lost) * (1 / below)
    square, square_lost = _long_product(s, s)
    cube, cube_lost = _long_product(square, s)
    term, term_lost = _long_product(cube, 2 / 3)
    term_lost += cube * TWO_THIRDS_TAIL + (cube_lost + square_lost * s) * (2 / 3)
    series = cube * square * _polynomial(square, [2 / (2 * n + 5) for n in range(11)])
    first, first_lost = _long_sum(k * LN2_HEAD, 2 * s)
    second, second_lost = _long_sum(first, term)
    small = first_lost + second_lost + term_lost + s_lost * (2 + 2 * square) + k * LN2_TAIL
    return _long_sum(second, small + series)


def _long_sum(large: Value, small: Value) -> tuple[Value, Value]:
    """The rounded sum, and exactly what it lacks (Dekker)."""
    total = large + small
    return total, small - (total - large)


def _long_product(a: Value, b: Operand) -> tuple[Value, Value]:
    """The rounded product, and exactly what it lacks."""
    product = applied("rounded *", a, b)
    return product, _fused(a, b, -product)


def _fused(a: Value, b: Operand, c: Value) -> Value:
    """a·b + c, rounded once."""
    return applied("fma", a, b, c)


def _polynomial(x: Value, coefficients: Sequence[Operand]) -> Value:
    """From the constant term up, by Estrin's pairs, which do not wait for each other."""
    if len(coefficients) == 1:
        return constant(coefficients[0])
    pairs = [a + x * b for a, b in zip(coefficients[::2], coefficients[1::2], strict=False)]
    return _polynomial(x * x, [*pairs, *coefficients[2 * len(pairs) :]])


def _bits(number: float) -> int:
    return int.from_bytes(struct.pack(">d", number))
