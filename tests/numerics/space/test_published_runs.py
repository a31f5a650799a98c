"""Converged values are from a separate SciPy calculation; exact solutions are Oliveira's."""

import warnings

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from space_models import built_in, one_state

import symmosq

SWARM = {"u1": "swarm"}
MIXED = {"u1": "swarm", "u5": "swarm", "u6": "swarm"}


def heat_error(**options):
    run = symmosq.simulate(one_state(boundary=0), until=0.12, **options)
    return np.abs(run["u"][-1] - np.sin(np.pi * run.x) * np.exp(-(np.pi**2) * 0.12)).max()


def test_experiment_5_1_the_explicit_scheme_is_right_at_its_limit():
    assert heat_error(method="explicit", step=0.0002) < 3e-4


def test_experiment_5_2_just_past_the_limit_is_refused_with_the_largest_step():
    with pytest.raises(symmosq.SimulationError, match=r"at most 0\.0002,"):
        heat_error(method="explicit", step=0.0002064)


def test_experiment_5_2_shows_its_instability_if_the_user_insists():
    run = symmosq.simulate(
        one_state(boundary=0), until=0.15, method="explicit", step=0.0002064, allow_unstable=True
    )
    assert run["u"][-1].min() < -0.1


def test_experiment_5_3_laasonen_is_stable_at_that_step():
    assert heat_error(method="laasonen", step=0.0002064) < 6e-4


def test_experiment_5_4_crank_nicolson_follows_a_source_and_moving_ends():
    ends = {"left": "exp(-t)", "right": "-exp(-t) + 4*t + 1"}
    source = "(pi^2 - 1)*exp(-t)*cos(pi*x) + 4*x - 2"
    model = one_state(source, "cos(pi*x) + x^2", cells=10, boundary=ends)
    run = symmosq.simulate(model, until=0.5, method="crank-nicolson", step=0.1)
    x = run.x
    assert run["u"][-1] == pytest.approx(x**2 + 2 * x + np.cos(np.pi * x) * np.exp(-0.5), abs=2e-3)


def test_experiment_5_5_gathers_at_one_end_and_keeps_its_mean():
    u = symmosq.simulate(symmosq.load("keller-segel"), tolerance=1e-5)["u"]
    assert u[-1, [0, -1]] == pytest.approx([57.38, 108.50], rel=1e-3)
    assert u.mean(axis=1) == pytest.approx(80, rel=1e-12)


def test_experiment_5_5_by_the_studys_scheme_is_its_equations_5_43_and_5_46():
    n, h, d, chi = 100, 1 / 14, 0.36, 0.1
    x, eye = np.linspace(0, 1, n + 1), np.eye(n + 1)
    second = (np.eye(n + 1, k=1) - 2 * eye + np.eye(n + 1, k=-1)) * n**2
    second[0, 1] = second[-1, -2] = 2 * n**2
    first = (np.eye(n + 1, k=1) - np.eye(n + 1, k=-1)) * n / 2
    first[[0, -1]] = 0
    u, v = 80 * (1 - 0.1 * np.cos(np.pi * x)), np.full(n + 1, 160.0)
    for_u, for_v = h / 2 * d * second, h / 2 * (d * second - 0.1 * eye)
    for _ in range(70):
        v = np.linalg.solve(eye - for_v, v + for_v @ v + h * 0.2 * u)
        taxis = chi * ((first @ u) * (first @ v) + u * (second @ v))
        u = np.linalg.solve(eye - for_u, u + for_u @ u - h * taxis)
    space = dict(symmosq.load("keller-segel").source.tables["space"]) | {"cells": n}
    run = symmosq.simulate(built_in("keller-segel", space=space), method="crank-nicolson", step=h)
    assert run["u"][-1] == pytest.approx(u, rel=1e-7)


@pytest.mark.parametrize(
    ("initial", "values", "integrals", "peak"),
    [
        (SWARM, {}, {"u1": 20853}, 6427),
        (SWARM | {"v": "plume"}, {}, {"u1": 13864}, 8711),
        (SWARM | {"v": "plume"}, {"x_u": 9.5, "x_v": 11.5}, {"u1": 21444}, 6421),
        (MIXED, {}, {"u1": 3097, "u2": 6195}, 810.5),
        (MIXED | {"v": "plume"}, {}, {"u1": 1586, "u2": 4228, "u4": 6124, "u5": 3062}, 1131),
    ],
    ids=["6.3", "6.4", "6.5", "6.6", "6.7"],
)
def test_the_co2_experiments_are_within_a_thousandth(initial, values, integrals, peak):
    run = symmosq.simulate(built_in("gr3-co2", initial=initial).set(**values), frames=2)
    found = {state: 20 * run[state][-1].mean() for state in integrals}
    assert found == pytest.approx(integrals, rel=1e-3)
    assert run["u1"][-1].max() == pytest.approx(peak, rel=1e-3)
    assert run.frames.min() >= 0


@pytest.mark.parametrize(
    "options", [{}, {"method": "finite-element", "step": 0.005, "splitting": "strang"}]
)
def test_limas_release_spreads_in_hardy_weinberg_shares(options):
    run = symmosq.simulate(symmosq.load("spread"), **options)
    total = run.frames[-1].sum(axis=0)
    assert total.max() == pytest.approx(92.836, rel=1e-3)
    assert np.trapezoid(total, run.x) == pytest.approx(77.98, rel=1e-3)
    assert run.frames[-1].sum(axis=1) / total.sum() == pytest.approx([9 / 16, 6 / 16, 1 / 16])


def test_the_fisher_front_is_where_scipy_puts_it():
    def rate(t, u):
        return 100 * np.diff(np.pad(u, 1, "edge"), 2) + u * (1 - u)

    start = 1.0 * (np.arange(1000) < 100)
    end = solve_ivp(rate, (0, 40), start, "LSODA", lband=1, uband=1, rtol=1e-9, atol=1e-30).y[:, -1]
    run = symmosq.simulate(symmosq.load("fisher-kpp"), frames=2)
    assert run["u"][-1].sum() == pytest.approx(end.sum(), rel=3e-4)


def test_limas_own_step_is_accepted_on_a_coarse_mesh():
    space = symmosq.load("spread").source.tables["space"] | {"cells": 200}
    with warnings.catch_warnings(action="ignore", category=symmosq.ModelWarning):
        run = symmosq.simulate(built_in("spread", space=space), method="finite-element", step=0.05)
    assert run.frames[-1].sum(axis=0).max() == pytest.approx(92.836, rel=0.02)
