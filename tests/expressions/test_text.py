import pytest
import sympy as sp
from expressions.random_formulas import a, b, formulas, value

from symmosq import ModelError
from symmosq.expressions.meaning import parse
from symmosq.expressions.text import text

eta, theta = sp.symbols("eta theta")


@pytest.mark.parametrize(
    ("formula", "written"),
    [
        ((1 - eta) / (theta + 1 - 2 * eta), "(1 - eta)/(theta + 1 - 2*eta)"),
        ((eta > theta) & (eta > 1), "eta > 1 and eta > theta"),
        (sp.Rational(39, 40) * a, "0.975*a"),
        (-a / (2 * b**2), "-a/(2*b^2)"),
        (1 / sp.sqrt(a + b), "1/sqrt(a + b)"),
        ((a**b) ** eta, "(a^b)^eta"),
        ((-2) ** a, "(-2)^a"),
        (sp.Piecewise((a, a > 1), (0, True)), "where(a > 1, a, 0)"),
    ],
)
def test_a_formula_is_written_as_an_author_would(formula, written):
    assert text(formula) == written


def test_what_is_written_reads_back_with_the_same_value():
    for formula in formulas(40):
        assert value(parse(text(formula), {"a": a, "b": b})) == pytest.approx(value(formula))


def test_a_function_outside_the_language_is_named():
    with pytest.raises(ModelError, match="gamma is not in the expression language"):
        text(sp.gamma(a))
