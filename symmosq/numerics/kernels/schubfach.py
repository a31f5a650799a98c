"""The kernel that writes numbers as text.

The shortest decimal that reads back as the same number comes from Giulietti's Schubfach method:
scale the number and its two neighbouring midpoints by a power of ten held to 128 bits, and take
the roundest whole number between them.
"""

from typing import Any

from numba import int64, uint8
from numba import uint64 as u

from symmosq.numerics.kernels.compiling import entry_point, internal
from symmosq.numerics.kernels.decimals import LEAST_POWER


@internal
def high(a: Any, b: Any) -> Any:
    a1, a0, b1, b0 = a >> u(32), a & u(0xFFFFFFFF), b >> u(32), b & u(0xFFFFFFFF)
    middle = a1 * b0 + (a0 * b0 >> u(32))
    return a1 * b1 + (middle >> u(32)) + (a0 * b1 + (middle & u(0xFFFFFFFF)) >> u(32))


@internal
def scaled(upper: Any, lower: Any, factor: int) -> Any:
    low = upper * u(factor)
    rest = low + high(lower, u(factor))
    return int64(high(upper, u(factor)) + u(rest < low) | u(rest > u(1)))


@internal
def shortest(biased: int, fraction: int, powers: Any) -> tuple[Any, int]:
    c, q = (fraction | 1 << 52, biased - 1075) if biased else (fraction, -1074)
    closer, odd = int64(fraction == 0 and biased > 1), c & 1
    k = q * 1262611 - closer * 524031 >> 22
    shift = q + (-k * 1741647 >> 19) + 1
    upper, lower = powers[-k - LEAST_POWER, 0], powers[-k - LEAST_POWER, 1]
    least = scaled(upper, lower, 4 * c - 2 + closer << shift) + odd
    value = scaled(upper, lower, 4 * c << shift)
    most = scaled(upper, lower, 4 * c + 2 << shift) - odd
    s = value >> 2
    tens = int64(u(s) // u(10))
    if s >= 10 and (least <= 40 * tens) != (40 * tens + 40 <= most):
        return u(tens + (40 * tens + 40 <= most)), k + 1
    if (least <= 4 * s) != (4 * s + 4 <= most):
        return u(s + (4 * s + 4 <= most)), k
    return u(s + (value + (s & 1) > 4 * s + 2)), k


@internal
def put(out: Any, at: int, digits: Any, count: int) -> Any:
    for i in range(count - 1, -1, -1):
        out[u(at + i)], digits = u(48) + digits % u(10), digits // u(10)
    return digits


@internal
def number(out: Any, at: int, bits: int, powers: Any) -> int:
    biased, fraction = bits >> 52 & 0x7FF, bits & (1 << 52) - 1
    if bits < 0 and (biased < 0x7FF or fraction == 0):
        out[at], at = 45, at + 1
    if biased == 0x7FF:
        out[at], out[at + 1], out[at + 2] = (110, 97, 110) if fraction else (105, 110, 102)
        return at + 3
    digits, power = shortest(biased, fraction, powers) if biased | fraction else (u(0), 0)
    while digits and digits % u(10) == u(0):
        digits, power = digits // u(10), power + 1
    count, bound = 17, u(10**16)
    while count > 1 and digits < bound:
        count, bound = count - 1, bound // u(10)
    exponent = count + power - 1
    plain = -4 <= exponent < 16
    before, after = (max(exponent + 1, 1), max(-power, 1)) if plain else (1, count - 1)
    for _ in range(power + 1 if plain else 0):
        digits *= u(10)
    out[at + before] = 46
    put(out, at, put(out, at + before + 1, digits, after), before)
    at += before + after + (after > 0)
    if not plain:
        out[at], out[at + 1], count = 101, 45 if exponent < 0 else 43, 2 + (abs(exponent) > 99)
        put(out, at + 2, u(abs(exponent)), count)
        at += 2 + count
    return at


@entry_point(int64[:, ::1], u[:, ::1], uint8[::1])
def write(bits: Any, powers: Any, out: Any) -> int:
    at = 0
    for row in range(bits.shape[0]):
        for column in range(bits.shape[1]):
            at = number(out, at, bits[row, column], powers) + 1
            out[at - 1] = 44
        out[at - 1] = 10
    return at
