import math

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

from symmosq.expressions.meaning import parse
from symmosq.expressions.programs import array_function, program
from symmosq.numerics.kernels.sharing import shared
from symmosq.numerics.kernels.source import straight_line

u, v, k, m = INPUTS = sp.symbols("u v k m")
SCOPE = {symbol.name: symbol for symbol in INPUTS}
SHAPES = (
    *("({} + {})", "({} - {})", "({}*{})", "{}*{}*k*u", "{}/(2 + ({})^2)", "min({}, {})"),
    *("max({}, {}, m)", "where(u > v and not k > m, {}, {})", "where({} < 1 or v > 1, {}, 2)"),
    *("sin({})*cos({})", "tanh({}) + abs({})", "(u + v)^k*{} + {}/(u + v)", "sqrt(u)*{} + pi*{}"),
    *("exp(-({})^2) + log(1 + ({})^2)", "where((u > 1) == (v > 1), {}, {})", "k^(-3/2)*{} + {}"),
)


def random_formula(random, depth):
    if depth == 0:
        return random.choice([*SCOPE, "0.3"])
    return random.choice(SHAPES).format(*(f"({random_formula(random, depth - 1)})" for _ in "ab"))


def executed(code, point):
    names = {"math": math, "np": np, **{f"a{i}": np.float64(x) for i, x in enumerate(point)}}
    with np.errstate(all="ignore"):  # as in a kernel, 1/0 is infinite
        exec("\n".join(code.hoisted + code.body), names)
        return [eval(result, names) for result in code.results]


@pytest.mark.parametrize("seed", range(12))
def test_generated_lines_agree_with_lambdify(seed):
    random = np.random.default_rng(seed)
    formulas = [parse(random_formula(random, 3), SCOPE) for _ in range(3)]
    code = straight_line(shared(program(INPUTS, formulas, [u, v])), constants=[2, 3])
    reference = array_function(INPUTS, formulas, [u, v])
    for point in [*random.uniform(0.1, 2, (5, 4)).tolist(), [0.0, 0.0, 0.5, 1.5]]:
        with np.errstate(all="ignore"):
            wanted = reference(*point)
        assert np.isfinite(wanted).all() or not any(point[:2])
        assert_allclose(executed(code, point), wanted, rtol=1e-11, atol=1e-13)


def test_what_depends_only_on_parameters_leaves_the_loop():
    code = straight_line(program(INPUTS, [sp.exp(k) * m * u]), constants=[2, 3])
    assert len(code.body) == len(code.carried) == 1
    assert "exp" in " ".join(code.hoisted)


def test_a_product_common_to_two_rates_is_computed_once():
    code = straight_line(shared(program(INPUTS, [k * m * u, -k * m * v])))
    assert " ".join(code.body).count("*") == 3


def test_a_name_that_a_user_chose_does_not_reach_the_source():
    named = sp.Symbol("my_own_name")
    code = straight_line(program([named], [named**2 + named]))
    assert "my_own_name" not in repr(code)
