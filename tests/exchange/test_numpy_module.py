import ast
import runpy
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import symmosq
from symmosq.exchange.numpy_module import numpy_module


@pytest.fixture
def imported(tmp_path):
    def module(model, closed_forms=None):
        source = numpy_module(model, closed_forms or {})
        imports = [
            n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.Import | ast.ImportFrom)
        ]
        assert [ast.unparse(each) for each in imports] == ["import numpy as np"]
        (path := tmp_path / "exported.py").write_text(source, encoding="utf-8")
        return SimpleNamespace(**runpy.run_path(str(path)))

    return module


@pytest.mark.parametrize("name", ["selection-malaria", "mcr", "seasonal", "ridl", "split-drive"])
def test_the_rates_are_the_models_and_the_jacobian_is_their_slope(imported, name):
    model = symmosq.load(name)
    module, n = imported(model), len(model.states)
    assert tuple(map(str, model.states)) == module.STATES
    assert_allclose(module.start(), model.start)
    state = np.random.default_rng(0).uniform(0.1, 1, n)
    assert_allclose(module.rhs(2, state), model.lambdify()(2, state), rtol=1e-12)
    ahead, behind = (module.rhs(2, state[:, None] + h * np.eye(n)) for h in (1e-5, -1e-5))
    assert_allclose(module.jacobian(2, state), (ahead - behind) / 2e-5, atol=1e-6)
    assert module.jacobian(2, np.ones((n, 3))).shape == (n, n, 3)


def test_an_empty_population_gives_no_nan(imported):
    module = imported(symmosq.load("mcr"))
    assert list(module.rhs(0, [0, 0, 0], theta=0.5)) == [0, 0, 0]
    assert np.isfinite(module.jacobian(0, [0, 0, 0], theta=0.5)).all()


def test_closed_forms_take_arrays_and_are_nan_where_they_have_no_value(imported):
    eta, theta, q = sp.symbols("eta theta q")
    threshold = sp.Piecewise(
        (0, eta > 1),
        ((1 - eta) / (theta + 1 - 2 * eta), (eta < theta) & (theta > 0)),
        (sp.nan, True),
    )
    forms = {
        "threshold.Y": threshold,
        "E3.stable": (eta > 1) & (eta > theta),
        "E1.exists": sp.true,
        "E1.X": sp.S.One,
        "E4.X": sp.Max(q**2, eta / 100),
    }
    module = imported(symmosq.load("selection"), forms)
    assert module.threshold_Y() == pytest.approx(1 / 52)
    assert_allclose(module.threshold_Y(eta=[1.2, 0.25, 0.75], theta=0.5), [0, 0.75, np.nan])
    assert list(module.CLOSED_FORMS["E3.stable"](eta=[1.2, 2])) == [False, True]
    assert (module.E1_exists(), module.E1_X(), module.E4_X(q=0.5)) == (True, 1, 0.25)
    with pytest.raises(TypeError, match="etta"):
        module.E1_X(etta=1)


def test_any_name_and_any_text_are_safe(imported):
    title = 'a """ + 1/0 + """ \\N \\'
    values = {
        "lambda": 2,
        "lambda_": 3,
        "np": 5,
        "θ": 7,
        "theta": 11,
        "parameters": 13,
        "matrix": 17,
    }
    model = symmosq.load(
        {
            "title": title,
            "parameters": {k: {"value": v, "about": "one\n1/0"} for k, v in values.items()},
            "equations": {"y": "*".join(values) + "*exp(y)", "None": "-None*t"},
            "initial": {"None": "np"},
        }
    )
    module = imported(model, {"rhs": sp.Symbol("θ"), "sorted": sp.Symbol("np")})
    assert module.__doc__.splitlines()[0] == title
    assert values == module.PARAMETERS
    assert list(module.rhs(2, module.start())) == [510510, -10]
    assert module.rhs(0, [0, 0], **{"lambda": 1, "θ": 1})[0] == 510510 / 14
    assert module.rhs(0, [0, 0], lambda__=1)[0] == 510510 / 2
    assert module.jacobian(2, [0, 0]).tolist() == [[510510, 0], [0, -2]]
    assert (module.rhs_(), module.sorted_()) == (7, 5)


def test_a_release_is_a_function_of_the_state_before_it(imported):
    model = symmosq.load(
        {
            "genetics": {"alleles": ["W", "T"]},
            "population": {"scale": "frequency", "birth": 1},
            "release": {"time": 3, "every": 7, "add": {"T/T": 0.2}},
        }
    )
    release = imported(model).release_1
    assert_allclose(release([0.5, 0.5, 0]), [0.4, 0.4, 0.2])
    assert "t = 3, and again every 7" in release.__doc__


def test_a_long_product_survives_the_breaking_of_lines(imported):
    values = {f"a_long_name_for_the_factor_{i}": 2 for i in range(8)}
    model = symmosq.load({"parameters": values, "equations": {"u": "*".join([*values, "u"])}})
    module = imported(model, {"E1.r0": sp.Mul(*model.parameters)})
    assert module.E1_r0() == module.jacobian(0, [1])[0, 0] == 256


def test_a_form_that_numpy_lacks_is_named():
    with pytest.raises(symmosq.ModelError, match=r"selection, E1\.r0: NumPy has no form"):
        numpy_module(symmosq.load("selection"), {"E1.r0": sp.LambertW(sp.Symbol("eta"))})
