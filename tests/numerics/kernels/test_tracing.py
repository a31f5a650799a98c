import numpy as np
import pytest
import sympy as sp
from machine import computed
from numpy.testing import assert_allclose

from symmosq.expressions.meaning import parse
from symmosq.expressions.programs import array_function, program
from symmosq.numerics.kernels import machine_code
from symmosq.numerics.kernels.sharing import shared
from symmosq.numerics.kernels.tracing import results_of
from symmosq.numerics.kernels.values import Pace, hoisted, in_order, inputs

u, v, k, m = INPUTS = sp.symbols("u v k m")
SCOPE = {symbol.name: symbol for symbol in INPUTS}
GIVEN = [*inputs("state", 2, Pace.STATE), *inputs("parameter", 2, Pace.PARAMETER)]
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


def traced(formulas, populations=()):
    return results_of(shared(program(INPUTS, formulas, populations)), GIVEN)


@pytest.mark.parametrize("seed", range(12))
def test_machine_code_agrees_with_lambdify(seed):
    random = np.random.default_rng(seed)
    formulas = [parse(random_formula(random, 3), SCOPE) for _ in range(3)]
    points = np.transpose([*random.uniform(0.1, 2, (5, 4)), [0.0, 0.0, 0.5, 1.5]])
    with np.errstate(all="ignore"):
        wanted = array_function(INPUTS, formulas, [u, v])(*points)
    assert np.isfinite(wanted[:, :-1]).all()
    found = computed(traced(formulas, [u, v]), GIVEN, *points)
    assert_allclose(found, wanted, rtol=1e-11, atol=1e-13)


def test_what_depends_only_on_parameters_leaves_the_loop():
    results = traced([sp.exp(k) * m * u])
    (factor,) = hoisted(results, Pace.PARAMETER)
    assert results == [factor * GIVEN[0]]


def test_a_product_common_to_two_rates_is_computed_once():
    needed = in_order(traced([k * m * u, -k * m * v]))
    assert [value.operation for value in needed].count("*") == 3


def test_a_processor_with_no_fused_multiply_add_gives_the_same_power(monkeypatch):
    monkeypatch.setattr(machine_code, "_features", lambda: "-fma,-avx")
    monkeypatch.setattr(machine_code, "remembered", lambda _, build: build())
    found = computed(traced([u**v]), GIVEN, [1.3], [2000.5], [0], [0])
    assert found[0, 0] == pytest.approx(1.3**2000.5, rel=1e-15)
