import pytest
import sympy as sp

from symmosq.algebra.ranges import POSITIVE, UNIT, Ranges
from symmosq.algebra.signs import always, constant_sign, is_real, settled
from symmosq.expressions.values import Point

a, b, f = sp.symbols("a b f")
RANGES = Ranges({a: POSITIVE, b: POSITIVE, f: UNIT}, Point({}))


@pytest.mark.parametrize(
    ("claim", "given", "proved"),
    [
        (a**2 - a * b + b**2 > 0, sp.true, True),
        (a * f < b, a < b, True),
        (a * f < b, sp.true, False),
        ((a - b) ** 2 > 0, sp.true, False),
        ((a - 1) ** 2 > sp.Rational(1, 10**30), sp.true, False),
        (1 / (a - 1) ** 2 > 0, sp.true, False),
        (sp.sin(a) < 2, sp.true, True),
        (sp.sin(a) < 1, sp.true, False),
    ],
)
def test_only_what_holds_at_every_point_is_always_true(claim, given, proved):
    assert always(claim, RANGES, given) == proved


def test_a_sign_may_be_constant_only_under_a_condition():
    assert constant_sign(a * f - b, RANGES) is None
    assert always(a * f < b, RANGES, given=a < b)


def test_roots_and_positive_powers_may_be_of_zero_but_logarithms_may_not():
    assert is_real([sp.sqrt(a - 1) + sp.log(b - 1)]) == (a - 1 >= 0) & (b - 1 > 0)
    assert is_real([(a - 1) ** b]) == (a - 1 >= 0)
    assert is_real([sp.I * a]) == sp.false


def test_a_case_is_settled_only_if_the_ranges_decide_it():
    assert settled(sp.Max(a, a * f), RANGES) == a
    assert settled(sp.Max(a, b), RANGES) == sp.Max(a, b)
    assert settled(sp.Max(a, b), RANGES, a < b) == b


def test_a_power_of_a_power_is_settled_but_not_a_root_of_a_square():
    assert settled((a ** (1 / b)) ** b, RANGES) == a
    assert settled(((a - 1) ** 2) ** (b / 2), RANGES).subs({a: sp.S.Half, b: 1}) == sp.S.Half


def test_a_function_of_a_division_by_zero_is_undefined():
    assert settled(sp.log(sp.zoo * a), RANGES) == sp.nan
