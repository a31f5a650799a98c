from functools import cache
from itertools import product

import numpy as np
import pytest

from symmosq.numerics.kernels.tableaus import RK4, TSITOURAS


def matrix(tableau):
    a = np.zeros((len(tableau.stages) + 1,) * 2)
    for i, row in enumerate(tableau.stages, 1):
        a[i, : len(row)] = row
    return a


def conditions(a, order):
    """Butcher's: for each rooted tree of this order, weights·stage values = 1/density."""

    @cache
    def trees(n):
        if n == 1:
            return [(np.ones(len(a)), 1)]
        return [
            (stem * (a @ branch), n * stem_density * branch_density / m)
            for m in range(1, n)
            for (stem, stem_density), (branch, branch_density) in product(trees(m), trees(n - m))
        ]

    return trees(order)


def order_of(a, weights, share=1.0):
    for n in range(1, 8):
        if any(abs(weights @ v - share**n / density) > 1e-12 for v, density in conditions(a, n)):
            return n - 1
    raise AssertionError


def test_each_method_has_its_order():
    classical, a = matrix(RK4), matrix(TSITOURAS)
    assert order_of(classical, classical[-1]) == 4
    assert order_of(a, a[-1]) == 5
    assert order_of(a, a[-1] - TSITOURAS.error) == 4


@pytest.mark.parametrize("s", [0.2, 0.5, 0.9])
def test_the_interpolant_has_order_four(s):
    a, ends = matrix(TSITOURAS), np.eye(7)
    cubic = s * s * (3 - 2 * s) * a[-1] + s * (1 - s) * ((1 - s) * ends[0] - s * ends[-1])
    assert order_of(a, cubic + (s * (1 - s)) ** 2 * np.array(TSITOURAS.bulge), s) == 4
