import itertools
import random

import pytest
import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.ranges import POSITIVE, Ranges
from symmosq.expressions.values import Point

a, b = sp.symbols("a b")
RANGES = Ranges({a: POSITIVE, b: POSITIVE}, Point({a: sp.S(2), b: sp.S(3)}))


@pytest.mark.parametrize(
    ("long", "short"),
    [
        (a * b * (a - 1) / (a + b) > 0, a > 1),
        (((a - 1) * (a - b) > 0) & (2 * a - b - 1 > 0), (a > 1) & (a > b)),
        ((a > 1) & (a**2 < 1), sp.false),
        (sp.sqrt(a**2 + b) - a > 0, sp.true),
        ((a - 1) ** 2 > 0, sp.Ne(a, 1)),
    ],
)
def test_a_long_condition_becomes_the_one_an_author_would_print(long, short):
    assert shorten(long, RANGES) == short


@pytest.mark.parametrize("seed", range(12))
def test_the_short_form_agrees_with_the_long_one_on_the_boundaries_too(seed):
    chance = random.Random(seed)
    factors = [a - 1, b - 1, a - b, a * b - 1, a + b - 2, a**2 - b]

    def comparison():
        return sp.Rel(sp.Mul(*chance.choices(factors, k=2)), 0, chance.choice([">", "<=", ">="]))

    long = (comparison() & comparison()) | comparison()
    short = shorten(long, RANGES)
    grid = [sp.Rational(n, 4) for n in (1, 2, 4, 6, 8, 16)]
    for values in itertools.product(grid, grid):
        at = dict(zip((a, b), values, strict=True))
        assert short.xreplace(at) == long.xreplace(at)
