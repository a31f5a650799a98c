"""Sweeps against closed forms and against `simulate`, by the kernel and by the plain solvers."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import symmosq
from symmosq.model.model import Source
from symmosq.model.reading.build import build
from symmosq.numerics.lanes import choice
from symmosq.numerics.sweeps.sweeping import sweep


def model_of(equations, initial, parameters, **tables):
    tables |= {"equations": equations, "initial": initial, "parameters": parameters}
    return build(Source("test", tables, {}, frozenset()))


LOGISTIC = model_of({"u": "r*u*(1 - u)"}, {"u": 0.01}, {"r": 1})
CHAIN = model_of({"u": "-k*u", "v": "k*u - v"}, {"u": 1}, {"k": 2})
SQUARE = model_of({"u": "sqrt(k - 1)*u^2"}, {"u": 1}, {"k": 2})


@pytest.fixture(params=["compiled", "plain"])
def either_path(request, monkeypatch):
    monkeypatch.setattr(choice, "BREAK_EVEN", 0 if request.param == "compiled" else np.inf)


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(choice, "BREAK_EVEN", 0)


def test_growth_from_a_tiny_start_is_right_in_relative_terms(either_path):
    result = sweep(LOGISTIC, r=[0.9, 1.0, 1.1], u=[1e-14, 1e-3], until=32, reach={"u": 0.5})
    r, start = result["r"], result["initial_u"]
    half = np.log(1 / start - 1) / r
    np.testing.assert_allclose(result["u"], 1 / (1 + np.exp(r * (half - 32))), rtol=1e-5)
    np.testing.assert_allclose(result["reach_u"], np.where(half < 32, half, np.nan), rtol=1e-6)


def test_a_peak_and_a_fall_are_found_between_steps(either_path):
    k = np.array([0.5, 2, 7])
    result = sweep(CHAIN, k=k, until=30, peak=["v", "u"], reach={"u": 0.25})
    np.testing.assert_allclose(result["peak_v"], k ** (1 / (1 - k)), rtol=1e-6)
    np.testing.assert_allclose(result["reach_u"], np.log(4) / k, rtol=1e-6)
    assert (result["peak_u"] == 1).all()


def test_a_level_just_under_the_peak_is_reached(either_path):
    # With k = 2, v = 2(x − x²) in x = exp(−t), and its peak is 1/2.
    result = sweep(CHAIN, k=[2], until=30, reach={"v": 0.5 - 2e-4})
    assert result["reach_v"][0] == pytest.approx(-np.log(0.51), rel=1e-4)


def test_releases_and_switches_follow_the_swept_values(either_path):
    model = model_of(
        {"u": "-u", "v": "where(t > gap and t < gap + 0.001, 1000, 0)"},
        {"u": "2*size"},
        {"gap": 1, "size": 1},
        release=[{"time": "gap", "every": "gap", "times": 3, "add": {"u": "size"}}],
    )
    result = sweep(model, gap=[0.7, 2, 2.5, 6], size=[1, 3], until=5)
    times = result["gap"][..., None] * [1, 2, 3]
    expected = result["size"] * (2 * np.exp(-5) + (np.exp(times - 5) * (times <= 5)).sum(axis=-1))
    np.testing.assert_allclose(result["u"], expected, rtol=2e-6)
    np.testing.assert_allclose(result["v"], result["gap"] < 5, rtol=1e-6)


def test_rk4_is_the_classical_scheme_and_marks_an_unstable_step(either_path):
    with pytest.warns(symmosq.ModelWarning, match="1 of 3 runs failed"):
        result = sweep(CHAIN, k=[2, 20, 29], until=2, method="rk4", step=0.1, peak="v")
    z = -0.1 * result["k"][:2]
    np.testing.assert_allclose(result["u"][:2], (1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24) ** 20)
    assert result["peak_v"][0] == pytest.approx(0.5, abs=2e-5)
    assert "too large" in result.failures[2,]


def test_a_short_pulse_in_a_quiet_run_is_not_missed(compiled):
    model = model_of({"u": "exp(-(t - middle)^2)"}, {"u": 1}, {"middle": 1})
    result = sweep(model, middle=np.linspace(100, 900, 50), until=1000)
    np.testing.assert_allclose(result["u"], 1 + np.sqrt(np.pi), rtol=1e-4)


def test_a_stiff_run_is_solved_all_the_same(compiled):
    model = model_of({"u": "k*(cos(t) - u)"}, {"u": 1}, {"k": 1})
    k = np.array([1, 1e9])
    expected = (k**2 * np.cos(10) + k * np.sin(10) + np.exp(-10 * k)) / (k**2 + 1)
    np.testing.assert_allclose(sweep(model, k=k, until=10)["u"], expected, rtol=1e-6)


def test_runs_that_fail_are_marked_and_the_others_go_on(either_path):
    with pytest.warns(symmosq.ModelWarning, match="2 of 3 runs failed.*k = 0.5"):
        result = sweep(SQUARE, k=[0.5, 1.0625, 2], until=2)
    np.testing.assert_allclose(result["u"], [np.nan, 2, np.nan], rtol=1e-6)
    assert result.failed.tolist() == [True, False, True]
    assert "no finite value at t = 0" in result.failures[0,]
    assert "blows up at t = 1" in result.failures[2,]


def test_a_negative_birth_rate_fails_the_run(either_path):
    with pytest.warns(symmosq.ModelWarning, match="birth rate is negative at t = 0"):
        result = sweep(symmosq.load("seasonal"), W=[50, 5000], until=1)
    assert result.failed.tolist() == [False, True]


def test_a_start_that_leaves_a_negative_remainder_fails_the_run():
    with pytest.warns(symmosq.ModelWarning, match="the start of X is negative"):
        result = sweep(symmosq.load("selection"), Y=[0.1, 0.7], Z=[0.2, 0.6], until=1)
    assert result.failed.tolist() == [[False, False], [False, True]]


def test_an_allele_that_is_absent_stays_absent(compiled):
    result = sweep(symmosq.load("selection"), eta=[1.2, 1.5], Y=[0], until=1e5)
    assert not result["Y"].any() and not result["Z"].any()


@pytest.mark.parametrize("name", ["selection", "seasonal", "ridl"])
def test_the_kernel_agrees_with_simulate_at_random_values(name, compiled):
    model, random = symmosq.load(name), np.random.default_rng(1)
    values = {k: v for k, v in model.values.items() if v > 0}
    ranges = {str(k): (0.9 * values[k], values[k]) for k in random.choice([*values], 2, False)}
    state = str(model.states[1])
    ranges[state] = (model.start[1], model.start[1] + 0.05)
    result = sweep(model, ranges, samples=3, seed=2)
    for run in range(3):
        alone = symmosq.simulate(model.set(**{k: axis[run] for k, axis in result.axes.items()}))
        found = [result[state][run] for state in model.states]
        np.testing.assert_allclose(found, alone.frames[-1], rtol=1e-5, atol=1e-9)


def test_generations_reach_a_level_at_a_whole_generation(either_path):
    model = symmosq.load("medea")
    result, run = sweep(model, s=[0.1], peak="WM", reach={"WW": 0.5}), symmosq.simulate(model)
    assert result["reach_WW"][0] == run.t[np.argmax(run["WW"] <= 0.5)] > 0
    assert result["peak_WM"][0] == pytest.approx(run["WM"].max(), rel=1e-12)


def test_the_default_tolerance_holds_beside_the_separatrix():
    model, axis = symmosq.load("selection-malaria"), np.linspace(0.9, 1.5, 100)
    default = sweep(model, theta=axis, eta=axis)
    tight = sweep(model, theta=axis, eta=axis, tolerance=1e-10)
    errors = np.max([abs(default[state] - tight[state]) for state in model.states], axis=0)
    assert errors.max() < 1e-6
    # The worst point, and the one nearest to the threshold (1 − η)/(θ + 1 − 2η) = 1%.
    gap = abs(1 - default["eta"] - 0.01 * (default["theta"] + 1 - 2 * default["eta"]))
    for run in (errors.argmax(), gap.argmin()):
        rates = model.set(theta=default["theta"].flat[run], eta=default["eta"].flat[run]).lambdify()
        exact = solve_ivp(rates, (0, 3650), model.start, "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
        np.testing.assert_allclose([tight[s].flat[run] for s in model.states], exact, atol=1e-8)


def test_formulas_are_evaluated_on_the_grid():
    formulas = {"twice": "2*k*initial_u", "fast": "k > 1", "root": "sqrt(k - 1)", "one": 1}
    result = sweep(CHAIN, k=[0.5, 5], u=[1, 2], until=1, formulas=formulas)
    assert result["twice"].tolist() == [[1, 2], [10, 20]]
    assert result["fast"].tolist() == [[0, 0], [1, 1]]
    assert result["one"].tolist() == [[1, 1], [1, 1]]
    np.testing.assert_array_equal(result["root"][:, 0], [np.nan, 2])


def test_a_sobol_sample_is_seeded_and_even():
    first, again, other = (
        sweep(LOGISTIC, r=(1, 3), samples=64, seed=s, until=1) for s in (0, 0, 1)
    )
    assert first["r"].tolist() == again["r"].tolist() != other["r"].tolist()
    assert sorted(np.floor((first["r"] - 1) * 32)) == list(range(64))
