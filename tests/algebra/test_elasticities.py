"""The Jacobian with each term as a free rate, and what Routh–Hurwitz makes of it."""

import pytest
import sympy as sp

from symmosq.algebra.elasticities import scaled_jacobian
from symmosq.algebra.ranges import POSITIVE, Ranges
from symmosq.analysis.stability.hurwitz import follows_from_determinant
from symmosq.errors import Intractable
from symmosq.expressions.values import Point

x, y, z, a, b = sp.symbols("x y z a b")
RANGES = Ranges({a: POSITIVE, b: POSITIVE}, Point({a: sp.S.One, b: sp.S.One}))


def is_stable_given_determinant(rates):
    return follows_from_determinant(*scaled_jacobian(rates, RANGES))


def test_logistic_growth_has_a_negative_slope_wherever_it_rests():
    matrix, ranges = scaled_jacobian({x: a * x * (1 - x) - b * x}, RANGES)
    assert ranges.evident_sign(matrix[0, 0]) == -1


def test_a_loop_of_positive_feedback_is_stable_unless_it_is_a_saddle():
    assert is_stable_given_determinant({x: a * z**2 / (1 + z**2) - x, y: x - y, z: y - b * z})


@pytest.mark.parametrize(("steepness", "is_proved"), [(1, True), (9, False)])
def test_a_loop_of_three_can_oscillate_only_if_its_repression_is_steeper_than_8(
    steepness, is_proved
):
    rates = {x: a / (1 + z**steepness) - x, y: x - y, z: y - b * z}
    assert is_stable_given_determinant(rates) == is_proved


def test_a_prey_that_saturates_its_predator_is_not_called_stable():
    eaten = a * x * y / (1 + x)
    assert not is_stable_given_determinant({x: x * (1 - x / b) - eaten, y: eaten - y})


def test_a_term_of_unknown_sign_is_refused():
    with pytest.raises(Intractable):
        scaled_jacobian({x: a + x * (y - 1) - x, y: 1 - y}, RANGES)
