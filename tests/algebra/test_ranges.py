import pytest
import sympy as sp

from symmosq.algebra.ranges import POSITIVE, REAL, UNIT, Ranges
from symmosq.expressions.values import Point

a, f, R, s, n = sp.symbols("a f R s n")
BOUNDS = {a: POSITIVE, f: UNIT, R: (sp.S.One, sp.oo), s: REAL, n: (-sp.oo, sp.S.Zero)}
RANGES = Ranges(BOUNDS, Point({a: sp.S(2), f: sp.S.Zero}))


@pytest.mark.parametrize(
    ("value", "sign"),
    [
        (a + f, 1),
        ((f - 1) / a, -1),
        (R - f, 1),
        (1 - f + f**2, 1),
        (sp.exp(s) + sp.sqrt(a), 1),
        ((a + 1) ** 2 - a**2 - 2 * a - 1, 0),
        (a - f, None),
        (2 * f - 1, None),
        (s**2, None),
        (s + 1, None),
        (n + 1, None),
        (sp.sqrt(a - 1), None),
        (sp.log(a), None),
        (sp.Symbol("stranger"), None),
    ],
)
def test_a_sign_is_evident_only_if_it_holds_throughout_the_box(value, sign):
    assert RANGES.evident_sign(value) == sign


def test_samples_lie_strictly_inside_the_box_and_are_the_same_every_time():
    for symbol, (low, high) in BOUNDS.items():
        assert all(low < at.values[symbol] < high for at in RANGES.samples)
    again = Ranges(BOUNDS, RANGES.here)
    assert [at.values for at in again.samples] == [at.values for at in RANGES.samples]


def test_a_witness_is_the_current_point_if_that_will_do():
    assert RANGES.witness(a > 1) is RANGES.here
    assert RANGES.witness(a < 1).values[a] < 1
