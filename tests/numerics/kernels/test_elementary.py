"""The vector functions against mpmath, and at their edges against the C library."""

import math
from itertools import product

import mpmath
import numpy as np
import pytest
from machine import computed

from symmosq.numerics.kernels import elementary
from symmosq.numerics.kernels.values import Pace, inputs

RANDOM, COUNT = np.random.default_rng(0), 2_000
LARGEST, SMALLEST = np.finfo(float).max, 5e-324
SIZES = (0.0, SMALLEST, 1e-310, 0.5, 1.0, 2.0, 2.5, 3.0, 709.9, 800.0, 2.0**53, LARGEST, math.inf)
EDGES = [math.nan, *SIZES, *(-size for size in SIZES)]


def ours(name, *columns):
    given = inputs("x", len(columns), Pace.STATE)
    return computed([getattr(elementary, name)(*given)], given, *columns)[0]


def worst_ulps(name, *columns):
    with mpmath.workdps(40):
        exact = [getattr(mpmath, name)(*point) for point in zip(*columns, strict=True)]
        pairs = zip(ours(name, *columns).tolist(), exact, strict=True)
        return max(float(abs(found - value) / math.ulp(float(value))) for found, value in pairs)


def evenly(low, high):
    return RANDOM.uniform(low, high, COUNT)


def by_exponent(low, high):
    return 2.0 ** evenly(low, high)


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("exp", evenly(-745, 709.78)),
        ("exp", evenly(-745, -708)),
        ("exp", evenly(-1, 1) * by_exponent(-60, 2)),
        ("log", by_exponent(-1074, 1024)),
        ("log", evenly(0.5, 2)),
        ("log", 1 + evenly(-1, 1) * by_exponent(-50, -1)),
        ("tanh", evenly(-25, 25)),
        ("tanh", evenly(-1, 1)),
        ("tanh", evenly(-1, 1) * by_exponent(-1070, 0)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_function_is_within_three_units_in_the_last_place(name, x):
    assert worst_ulps(name, x) <= 3


@pytest.mark.parametrize(
    "x",
    [by_exponent(-1074, 1024), evenly(0.5, 2), 1 + evenly(-1, 1) * by_exponent(-45, -1)],
    ids=["any base", "a moderate base", "a base near 1"],
)
def test_a_power_is_within_three_units_however_large_it_is(x):
    assert worst_ulps("power", x, evenly(-744, 709) / np.log(x)) <= 3


@pytest.mark.parametrize("name", ["exp", "log", "tanh", "power"])
def test_zeros_infinities_and_nan_are_treated_as_c_treats_them(name):
    columns = np.transpose([*product(EDGES, repeat=2 if name == "power" else 1)])
    with np.errstate(all="ignore"):
        wanted = getattr(np, name)(*columns.copy())
    found = ours(name, *columns)
    np.testing.assert_allclose(found, wanted, rtol=1e-15, atol=SMALLEST)
    assert np.array_equal(np.signbit(found[wanted == 0]), np.signbit(wanted[wanted == 0]))


@pytest.mark.parametrize("name", ["sin", "cos", "tan"])
@pytest.mark.parametrize("reach", [1e-9, 10, 1e12])
def test_a_wave_is_right_to_rounding(name, reach):
    x = np.append(evenly(-reach, reach), [np.pi, np.pi / 2])
    np.testing.assert_allclose(ours(name, x), getattr(np, name)(x), rtol=1.5e-15)
