import numpy as np
import pytest
import sympy as sp
from expressions.random_formulas import a, b, formulas, value

import symmosq
from symmosq.expressions.programs import array_function


def test_a_function_has_the_value_of_its_formula():
    cases = formulas(40)
    found = symmosq.lambdify(cases)(a=0.7, b=13 / 9)
    assert found == pytest.approx([value(formula) for formula in cases])


def test_a_matrix_with_a_constant_entry_takes_arrays():
    found = symmosq.lambdify(sp.Matrix([[a, 1], [0, a * b]]))(a=[1, 2], b=3)
    assert found.tolist() == [[[1, 2], [1, 1]], [[0, 0], [3, 6]]]


def test_a_condition_gives_booleans():
    found = symmosq.lambdify((a > 1) & (a > b))(a=[0, 2, 4], b=3)
    assert (found.dtype, found.tolist()) == (bool, [False, False, True])


def test_lambda_may_be_spelled_as_python_must_and_a_missing_value_is_named():
    function = symmosq.lambdify(sp.Symbol("lambda") * a)
    assert function(lambda_=2, a=3, unused=5) == 6
    with pytest.raises(symmosq.ModelError, match="needs lambda"):
        function(a=3)


def test_a_condition_may_join_a_number_and_an_array():
    cases = [sp.Piecewise((1, joint(a > 0, b > 0)), (0, True)) for joint in (sp.And, sp.Or)]
    assert array_function([a, b], cases)(1, np.array([-1, 1])).tolist() == [[0, 1], [1, 1]]


def test_whole_numbers_may_be_longer_than_a_machine_word():
    assert symmosq.lambdify(a * sp.log(10**30 + 1))(a=1) == pytest.approx(30 * np.log(10))
    assert symmosq.lambdify(a + sp.pi**999)(a=1) == np.inf


@pytest.mark.parametrize(
    "rate", [a / (a + b), a * b / (a + b) ** 2, a * (a + b) ** -sp.S.Half, a * sp.log(5 / (a + b))]
)
def test_a_rate_is_zero_where_the_population_is_empty_and_unchanged_elsewhere(rate):
    found = array_function([a, b], [rate], populations=[a, b])([0, 0.7], [0, 13 / 9])
    assert found[0].tolist() == [0, pytest.approx(value(rate), rel=1e-14)]


def test_a_division_by_a_parameter_that_is_zero_is_not_hidden():
    assert array_function([a, b], [a / b], populations=[a])(1, 0) == np.inf
