import pytest
import sympy as sp

from symmosq.errors import Intractable
from symmosq.expressions import matrices
from symmosq.expressions.polynomials import Field, factored, is_zero

a, b, c, z = sp.symbols("a b c z")
MATRIX = sp.Matrix([[a, 1, 0], [b / c, -a, 2], [1, 0, c]])


def test_a_ratio_is_cancelled_and_factored():
    assert factored((a**3 - a * b**2) / (2 * a + 2 * b)) == a * (a - b) / 2


def test_identities_of_roots_and_powers_are_found_and_near_misses_are_not():
    assert is_zero((sp.sqrt(a + b) - 1) * (sp.sqrt(a + b) + 1) - a - b + 1)
    assert is_zero(a ** (2 * b + 1) - a * (a**b + 1) * (a**b - 1) - a)
    assert not is_zero(sp.sqrt(a**2) - a)


def test_algebra_that_would_take_too_long_is_declined():
    with pytest.raises(Intractable):
        factored((a + b + c + z + 1) ** 300)


def test_the_characteristic_polynomial_is_the_determinant_of_z_minus_the_matrix():
    field = Field(MATRIX)
    found = matrices.characteristic_coefficients(matrices.rows_of(MATRIX, field), field)
    polynomial = sum(field.product(each) * z ** (3 - n) for n, each in enumerate(found))
    assert sp.cancel(polynomial - (z * sp.eye(3) - MATRIX).det()) == 0


def test_a_matrix_times_its_inverse_is_the_identity():
    assert (MATRIX * matrices.inverse(MATRIX)).applyfunc(sp.cancel) == sp.eye(3)
    with pytest.raises(ZeroDivisionError):
        matrices.inverse(sp.Matrix([[a, a * b], [1, b]]))


def test_vanishing_combinations_may_use_only_what_is_not_a_variable():
    rates = [-a * z / (1 + z), z / (1 + z)]
    assert matrices.vanishing_combinations(rates) == []
    assert matrices.vanishing_combinations(rates, [z]) == [[1 / a, 1]]
