"""The source of a sine and a cosine that can be vectorised, as calls to the C library cannot.

Seasons would otherwise cost more than all the rest of a step. With n whole, sin(nπ + r) is
±sin(r), and for |r| ≤ π/2 twelve terms of Taylor's series reach the last digit.
"""

import math
from functools import reduce

_SERIES = reduce(
    lambda inner, k: f"{(-1) ** k / math.factorial(2 * k + 1)!r} + square * ({inner})",
    range(11, -1, -1),
    "0.0",
)
_HEAD = math.floor(math.pi * 2**22) / 2**22  # few digits, so that its multiples are exact
_TAIL = math.pi - _HEAD + math.sin(math.pi)  # sin(math.pi) is what math.pi lacks of π

WAVES = f"""
@step
def wave(shift, x):
    n = np.floor(x * {1 / math.pi!r} + shift + 0.5)
    r = x - (n - shift) * {_HEAD!r} - (n - shift) * {_TAIL!r}
    square, odd = r * r, n - 2.0 * np.floor(0.5 * n)
    return (1.0 - 2.0 * odd) * r * ({_SERIES})
"""


def with_waves(line: str) -> str:
    """A line from `straight_line`, with `wave` for its sines and cosines."""
    return line.replace("math.sin(", "wave(0.0, ").replace("math.cos(", "wave(0.5, ")
