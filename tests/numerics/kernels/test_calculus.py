import mpmath
import pytest
import sympy as sp
from machine import computed

from symmosq.expressions.meaning import parse
from symmosq.expressions.programs import program
from symmosq.numerics.kernels.calculus import Expansion, varying
from symmosq.numerics.kernels.tracing import results_of
from symmosq.numerics.kernels.values import ZERO, Pace, constant, inputs

u, v = sp.symbols("u v")
PATHS = {u: (0.7, 0.3, -0.2), v: (1.9, -0.5, 0.1)}


@pytest.mark.parametrize(
    "formula",
    [
        *("u*v^3 - u^2", "u/(u + v) + 1/v^2", "exp(-u*v)", "log(u + v^2)", "tanh(u - v)"),
        *("sin(u)*cos(v) + tan(u)", "u^1.7 + sqrt(v)", "u^v + 2^u", "abs(u - v)*max(u, v)"),
        "where(u < v, u*v, 1/u) + floor(v)*u",
    ],
)
def test_a_series_is_that_of_numerical_differences_in_high_precision(formula):
    expression, given = parse(formula, {"u": u, "v": v}), inputs("x", 2, Pace.STATE)
    (value,) = results_of(program([u, v], [expression], [u, v]), given)
    path, needed = Expansion(given), list(varying([value]))
    for k in range(1, 8):
        path.extend([constant(own[k]) if k < 3 else ZERO for own in PATHS.values()], needed)
    found = computed([path.term(value, k) for k in range(8)], given, [0.7], [1.9])[:, 0]
    function = sp.lambdify([u, v], expression, "mpmath")
    with mpmath.workdps(40):
        wanted = mpmath.taylor(
            lambda s: function(*(mpmath.polyval(own[::-1], s) for own in PATHS.values())), 0, 7
        )
    assert found == pytest.approx([*map(float, wanted)], rel=1e-11, abs=1e-15)
