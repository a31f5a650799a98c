import pytest
import sympy as sp
from expressions.random_formulas import AT, a, b, formulas, value

from symmosq.expressions.values import Point

HERE = Point(AT)


def test_a_value_is_the_one_that_sympy_finds():
    for formula in formulas(40):
        assert HERE.real(formula) == pytest.approx(value(formula))


def test_a_sign_is_right_where_floats_would_round_it_away():
    assert HERE.sign(sp.sqrt(a**2 + sp.Rational(1, 10**40)) - a) == 1
    assert HERE.sign((sp.sqrt(a) + 1) * (sp.sqrt(a) - 1) + 1 - a) == 0


def test_no_sign_is_given_where_none_is_certain():
    assert HERE.sign(sp.sin(a) ** 2 + sp.cos(a) ** 2 - 1) is None
    assert HERE.sign(sp.sqrt(a - b)) is None
    assert HERE.sign(1 / (10 * a - 7)) is None


def test_an_undecided_part_leaves_a_condition_undecided_unless_another_decides_it():
    unknown = sp.Symbol("z") > 0
    found = [HERE.holds(each) for each in (unknown | (a < b), unknown & (a > b), unknown & (a < b))]
    assert found == [True, False, None]
