import pytest
import sympy as sp
from expressions.random_formulas import AT, a, b, formulas, value

from symmosq.expressions.trees import derivative, fresh, substitute, substitution


def test_a_derivative_is_the_limit_of_difference_quotients():
    h = sp.Rational(1, 10**12)
    for formula in formulas(20):
        above, below = (formula.xreplace(AT | {a: AT[a] + d}).evalf(40) for d in (h, -h))
        assert value(derivative(formula, a)) == pytest.approx(float((above - below) / (2 * h)))


def test_symbols_are_replaced_all_at_once():
    assert substitute(a - 2 * b, {a: b, b: a}) == b - 2 * a


def test_nobody_is_born_to_a_population_that_is_not_there():
    assert substitution({a: sp.S.Zero, b: sp.S.Zero}, empty=True)(a**2 / (a + b) + 1) == 1


def test_a_fresh_symbol_is_none_of_those_taken():
    taken = sp.symbols("p p_0 p_00")
    assert fresh("p", taken) not in taken
