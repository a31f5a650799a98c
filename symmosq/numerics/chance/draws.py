"""Random numbers for kernels. A stream is four words, and each run has its own.

NumPy's generators take longer to set up than a short run takes, and their draws cannot be inlined.
So the stream is xoshiro256++, and the distributions are drawn by the textbook methods.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from symmosq.numerics.kernels.compiling import Pointer, hot, inlined, internal, primitive

word = np.uint64

LAYERS, TAIL = 256, 7.69711747013105  # of the ziggurat, whose lowest layer holds all past TAIL
SMALL_MEAN = 16.0  # below which inversion is quicker than rejection
MANY = 1e5  # times the rounding of log(1 + x), at which the slower log1p is needed
LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def _ziggurat() -> list[float]:
    """The widths of layers of equal area under exp(−x), from the lowest up."""
    area, widths = (TAIL + 1) * math.exp(-TAIL), [TAIL + 1, TAIL]
    while len(widths) < LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return [*widths, 0.0]


WIDTHS = np.array(_ziggurat())
HEIGHTS = np.exp(-WIDTHS)
RECIPROCALS = 1 / np.arange(1.0, 257.0)
STIRLING = np.array(
    [math.lgamma(n) - (n - 0.5) * math.log(n) + n - LOG_ROOT_TWO_PI for n in range(1, 17)]
)


@primitive
def _four_words(_: Any) -> Any:
    def emit(_context: Any, builder: Any, _: Any, _arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(64), size=4)

    return types.CPointer(types.uint64)(), emit


@inlined
def in_registers(stream: Pointer) -> Pointer:
    """A copy for a tight loop. Nothing else can point to it, so it need not be in memory."""
    own = _four_words()
    put_back(stream, own)
    return own


@hot
def put_back(own: Pointer, stream: Pointer) -> None:
    stream[0], stream[1], stream[2], stream[3] = own[0], own[1], own[2], own[3]


@hot
def _turned(bits: np.uint64, by: int) -> np.uint64:
    return (bits << word(by)) | (bits >> word(64 - by))


@hot
def _next_word(stream: Pointer) -> np.uint64:
    a, b, c, d = stream[0], stream[1], stream[2] ^ stream[0], stream[3] ^ stream[1]
    drawn = _turned(a + stream[3], 23) + a
    stream[0], stream[1], stream[2], stream[3] = a ^ d, b ^ c, c ^ (b << word(17)), _turned(d, 45)
    return word(drawn)


@hot
def _fraction(bits: np.uint64) -> float:
    return float(np.int64(bits >> word(11))) * 2.0**-53


@hot
def uniform(stream: Pointer) -> float:
    """From 0, and below 1."""
    return _fraction(_next_word(stream))


@hot
def exponential(stream: Pointer) -> float:
    """With mean 1."""
    past = 0.0
    while True:
        bits = _next_word(stream)
        layer = bits & word(LAYERS - 1)
        x, above = _fraction(bits) * WIDTHS[layer], layer + word(1)
        if x < WIDTHS[above]:
            return float(past + x)
        if layer == 0:
            past += TAIL
        elif HEIGHTS[layer] + uniform(stream) * (HEIGHTS[above] - HEIGHTS[layer]) < math.exp(-x):
            return float(past + x)


@hot
def _log_ratio(a: float, b: float) -> float:
    return math.log(a / b) if b < MANY else math.log1p((a - b) / b)


@internal
def _stirling(k: float) -> float:
    """ln k! less Stirling's formula for it, in k + 1."""
    if k < len(STIRLING):
        return float(STIRLING[int(k)])
    r = 1 / (k + 1)
    return r * (1 / 12 - r * r * (1 / 360 - r * r / 1260))


@hot
def poisson(stream: Pointer, mean: float) -> float:
    if mean >= SMALL_MEAN:
        return _large_poisson(stream, mean)
    u = uniform(stream)
    return 0.0 if u < 1 - mean else _inverted(u, math.exp(-mean), mean, 0.0)


@hot
def binomial(stream: Pointer, n: float, part: float, whole: float) -> float:
    """With the chance part/whole. In a multinomial, `whole` is what is still to be shared out."""
    rare = min(part, whole - part)
    if rare <= 0:
        return n if part > 0 else 0.0
    if n * rare >= SMALL_MEAN * whole:
        k = _large_binomial(stream, n, rare / whole)
    else:
        u, k = uniform(stream), 0.0
        if u * whole >= whole - n * rare:
            p, odds = rare / whole, rare / (whole - rare)
            log_of_none = n * (math.log(1 - p) if n < MANY else math.log1p(-p))
            k = min(n, _inverted(u, math.exp(log_of_none), n * odds, odds))
    return k if part == rare else n - k


@hot
def _inverted(u: float, mass: float, top: float, fall: float) -> float:
    """The least k whose chances add up past u, where P(k + 1)/P(k) = (top − k·fall)/(k + 1)."""
    k = 0
    while u >= mass and k < len(RECIPROCALS) and mass > 0:
        u -= mass
        mass *= (top - k * fall) * RECIPROCALS[word(k)]
        k += 1
    return float(k)


@internal
def _large_poisson(stream: Pointer, mean: float) -> float:
    """Hörmann's transformed rejection, with its constants."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, sure = -0.059 + 0.02483 * b, 0.9277 - 3.6224 / (b - 2)
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = float(np.floor((2 * a / edge + b) * u + mean + 0.43))
        if edge >= 0.07 and v <= sure:
            return k
        if k >= 0:
            hat = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / edge**2 + b) * math.sqrt(k + 1)
            chance = k * _log_ratio(mean, k + 1) + (k + 1 - mean) - LOG_ROOT_TWO_PI - _stirling(k)
            if math.log(hat) <= chance:
                return k


@internal
def _large_binomial(stream: Pointer, n: float, p: float) -> float:
    """Likewise, for p ≤ ½. Each chance is taken relative to that of the mode."""
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a, sure = -0.0873 + 0.0248 * b + 0.01 * p, 0.92 - 4.2 / b
    while True:
        u, v = uniform(stream) - 0.5, uniform(stream)
        edge = 0.5 - abs(u)
        k = float(np.floor((2 * a / edge + b) * u + n * p + 0.5))
        if edge >= 0.07 and v <= sure:
            return k
        if 0 <= k <= n:
            mode, odds = np.floor((n + 1) * p), p / (1 - p)
            chance = (
                (mode + 0.5) * _log_ratio(mode + 1, k + 1)
                + (n - mode + 0.5) * _log_ratio(n - mode + 1, n - k + 1)
                + (k - mode) * math.log(odds * (n - k + 1) / (k + 1))
            )
            chance += _stirling(mode) + _stirling(n - mode) - _stirling(k) - _stirling(n - k)
            if math.log(v * (2.83 + 5.1 / b) * spread / (a / edge**2 + b)) <= chance:
                return k


@internal
def hypergeometric(stream: Pointer, marked: float, others: float, n: float) -> float:
    """The marked among n that are drawn without replacement.

    Those who win a toss each are a fair sample. If too many, draw from them; else from the rest.
    """
    drawn = 0.0
    while 0 < n < marked + others and marked > 0:
        a = binomial(stream, marked, n, marked + others)
        b = binomial(stream, others, n, marked + others)
        if a + b > n:
            marked, others = a, b
        else:
            drawn, marked, others, n = drawn + a, marked - a, others - b, n - a - b
    return drawn + (marked if n > 0 else 0.0)


@internal
def remove_at_random(stream: Pointer, counts: Pointer, classes: int, n: float) -> None:
    others = 0.0
    for k in range(classes):
        others += counts[k]
    for k in range(classes):
        others -= counts[k]
        drawn = hypergeometric(stream, counts[k], others, n)
        counts[k] -= drawn
        n -= drawn


@internal
def round_at_random(stream: Pointer, amounts: Pointer, count: int) -> None:
    """Each up or down, with no bias. Neighbours whose sum is whole keep it."""
    carried, paid = uniform(stream), 0.0
    for k in range(count):
        whole = np.floor(amounts[k])
        carried += amounts[k] - whole
        amounts[k], paid = whole + np.floor(carried) - paid, np.floor(carried)
