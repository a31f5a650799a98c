"""Runs that change method on the way, none of which may need the plain solver."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import symmosq
from symmosq.numerics.lanes import choice
from symmosq.numerics.sweeps import chunks, sweeping


@pytest.fixture(autouse=True)
def in_lanes(monkeypatch):
    monkeypatch.setattr(choice, "BREAK_EVEN", 0)
    monkeypatch.setattr(chunks, "PlainBatch", None)


def model_of(equations, initial, **parameters):
    return symmosq.load({"equations": equations, "initial": initial, "parameters": parameters})


def with_a_fast_follower(rate, start, **parameters):
    return model_of({"u": rate, "v": "1e6*(u - v)"}, {"u": start, "v": start}, **parameters)


def by_radau(rates, start, until):
    return solve_ivp(rates, (0, until), start, "Radau", rtol=1e-10, atol=1e-20).y[:, -1]


VECTORS = model_of(
    {"S": "5e-5*(1 - S) - b*S*V", "I": "b*S*V - 0.1*I", "V": "k*(I*(1 - V) - V)"},
    {"S": 0.999, "I": 0.001},
    b=0.3,
    k=2000,
)


@pytest.mark.parametrize("k", [1, 50, 2000, 1e8])
def test_fast_vectors_give_radaus_epidemic(k):
    def rates(_, state):
        s, i, v = state
        return [5e-5 * (1 - s) - 0.3 * s * v, 0.3 * s * v - 0.1 * i, k * (i * (1 - v) - v)]

    result = symmosq.sweep(VECTORS, k=[k], until=200)
    wanted = by_radau(rates, [0.999, 0.001, 0], 200)
    assert [result[name][0] for name in "SIV"] == pytest.approx(wanted, rel=2e-5, abs=0)


def test_robertsons_reactions_give_radaus_values():
    equations = {"A": "1e4*B*C - k*A", "B": "k*A - 1e4*B*C - 3e7*B^2", "C": "3e7*B^2"}

    def rates(_, state):
        a, b, c = state
        return [1e4 * b * c - 0.04 * a, 0.04 * a - 1e4 * b * c - 3e7 * b**2, 3e7 * b**2]

    result = symmosq.sweep(model_of(equations, {"A": 1}, k=0.04), k=[0.04], until=1e7)
    found = [result[name][0] for name in "ABC"]
    assert found == pytest.approx(by_radau(rates, [1, 0, 0], 1e7), rel=1e-5, abs=0)
    assert sum(found) == pytest.approx(1, abs=1e-13)


def test_a_rare_state_keeps_its_relative_accuracy_and_an_absent_one_stays_absent():
    model = with_a_fast_follower("r*u*(1 - u)", 0.01, r=1)
    result = symmosq.sweep(model, u=[0, 1e-30, 1e-9], until=40, reach={"u": 0.5})
    assert result["u"][0] == 0
    wanted = 1 / (1 + np.exp(-40) / np.array([1e-30, 1e-9]))
    assert result["u"][1:] == pytest.approx(wanted, rel=2e-5, abs=0)
    assert result["reach_u"][2] == pytest.approx(np.log(1e9), rel=1e-6)


def test_a_start_just_off_a_saddle_is_not_damped_onto_it():
    model = with_a_fast_follower("u*(1 - u)*(u - 1/2)", 0.5, r=1)
    result = symmosq.sweep(model, u=[0.5 - 1e-11, 0.5 + 1e-11], until=1e5)
    assert result["u"] == pytest.approx([0, 1], abs=1e-9)


def test_a_stiff_state_follows_a_season():
    """u′ = k(cos t − u) tends to k(k·cos t + sin t)/(k² + 1)."""
    k = np.array([3, 300, 3e6])
    result = symmosq.sweep(model_of({"u": "k*(cos(t) - u)"}, {}, k=1), k=k, until=50, peak=["u"])
    assert result["u"] == pytest.approx(k * (k * np.cos(50) + np.sin(50)) / (k**2 + 1), abs=2e-6)
    assert result["peak_u"] == pytest.approx(k / np.hypot(k, 1), abs=2e-6)


def test_a_stiff_run_meets_its_switches_and_releases():
    tables = {
        "parameters": {"a": 1},
        "equations": {"u": "where(u > 1/2, -a, -2*a*u)", "v": "1e6*(u - v)"},
        "initial": {"u": 1},
        "release": [{"time": 1, "every": 1, "times": 2, "add": {"v": 5}}],
    }
    a = np.array([0.3, 1])
    result = symmosq.sweep(symmosq.load(tables), a=a, until=3)
    assert result["v"] == pytest.approx(np.exp(1 - 6 * a) / 2, rel=1e-5)


def test_a_stiff_run_that_blows_up_is_reported():
    with pytest.warns(symmosq.ModelWarning, match="1 of 2 runs failed.*blows up at t = 2"):
        result = symmosq.sweep(with_a_fast_follower("r*u^2", 1, r=1), r=[0.1, 0.5], until=5)
    assert result["u"][0] == pytest.approx(2, rel=1e-5)


def test_neighbours_chunks_and_threads_change_no_digit(monkeypatch):
    grid = {"k": np.geomspace(0.1, 1e5, 40), "b": np.linspace(0.05, 0.6, 15)}
    options = {"until": 3650, "peak": ["V"], "reach": {"S": 0.5}}
    whole = symmosq.sweep(VECTORS, grid, threads=1, **options)
    monkeypatch.setattr(sweeping, "LEAST_CHUNK", 7)
    monkeypatch.setattr(sweeping, "CHUNK", 1)
    for name, column in symmosq.sweep(VECTORS, grid, threads=2, **options).columns.items():
        np.testing.assert_array_equal(column, whole[name])


def test_a_rate_that_divides_by_a_function_stays_in_the_lanes():
    """u′ = 1/tanh(u) gives cosh(u) = cosh(u₀)·e^t."""
    result = symmosq.sweep(with_a_fast_follower("r/tanh(u)", 1, r=1), r=[1], until=3)
    assert result["u"] == pytest.approx(np.arccosh(np.cosh(1) * np.exp(3)), rel=1e-6)


def test_a_start_with_no_series_stays_in_the_lanes():
    """With u = at, the integral of u/(u + 1) is t − log(1 + at)/a."""
    model = model_of({"u": "a", "v": "1/(1 + 1/u)", "w": "1e6*(v - w)"}, {}, a=1)
    result = symmosq.sweep(model, a=[0, 2], until=5, tolerance=1e-8)
    assert result["v"] == pytest.approx([0, 5 - np.log(11) / 2], rel=1e-6)


def test_the_jump_of_a_slow_relaxation_is_no_blow_up():
    """On van der Pol's slow branch, log|x| − x²/2 grows at 1/μ. It jumps from x = 1 to −2."""
    model = model_of({"x": "y", "y": "mu*(1 - x^2)*y - x"}, {"x": 2}, mu=1)
    (x,) = symmosq.sweep(model, mu=[2e6], until=3e6)["x"]
    assert x < 0
    assert np.log(-x) - x**2 / 2 - (np.log(2) - 2) == pytest.approx(
        1.5 - (1.5 - np.log(2)), abs=1e-3
    )


def test_a_release_late_in_a_run_may_start_the_shortest_steps():
    tables = {
        "parameters": {"k": 1},
        "equations": {"x": "-k*x", "y": "k*x - y", "z": "y", "root": "sqrt(z)"},
        "release": [{"time": 1e4, "add": {"x": 1e6}}],
    }
    result = symmosq.sweep(symmosq.load(tables), k=np.geomspace(1e8, 1e9, 7), until=1e4 + 2)
    assert result["y"] == pytest.approx(1e6 * np.exp(-2), rel=1e-5)


def test_the_peak_of_a_very_fast_state_is_found_inside_a_long_step():
    """x⁶(1 − x) is greatest at x = 6/7."""
    model = model_of({"x": "r", "v": "1e9*(1 + x^6*(1 - x) - v)"}, {"v": 1}, r=1)
    result = symmosq.sweep(model, r=np.linspace(0.9, 1.2, 7), until=1, peak=["v"])
    assert result["peak_v"] == pytest.approx(1 + (6 / 7) ** 6 / 7, abs=2e-6)
