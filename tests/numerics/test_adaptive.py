import numpy as np
import pytest

import symmosq
from symmosq.numerics import adaptive
from symmosq.numerics.system import System


def model_of(start, **equations):
    return symmosq.load(
        {"equations": equations, "initial": dict(zip(equations, start, strict=True))}
    )


def test_the_default_follows_the_theta_logistic_formula_to_eight_digits():
    run = symmosq.simulate(symmosq.load("mcr").set(theta=2))
    limit = 500**2 * 0.7 / 1.2  # N² is logistic, at twice the rate
    exact = np.sqrt(limit / (1 + (limit / 100**2 - 1) * np.exp(-1.4 * run.t)))
    assert run.frames.sum(axis=1) == pytest.approx(exact, rel=1e-8)


def test_the_error_falls_with_the_tolerance():
    model = model_of([1, 0], u="-v", v="u")
    for tolerance in (1e-4, 1e-7, 1e-10):
        run = symmosq.simulate(model, until=10, tolerance=tolerance)
        assert tolerance / 100 < np.abs(run["u"] - np.cos(run.t)).max() < 100 * tolerance


def test_what_starts_rare_takes_over_at_the_right_time():
    run = symmosq.simulate(model_of([1e-12, 1], p="p*q", q="-p*q"), until=40)
    assert run["p"] == pytest.approx(1 / (1 + 1e12 * np.exp(-run.t)), rel=1e-6)


def test_a_stiff_model_is_solved_in_few_steps_with_its_exact_jacobian():
    system, calls = System(model_of([2], u="-1e9*(u - cos(t)) - sin(t)")), []
    for name in ("equations", "jacobian"):
        function = getattr(system, name)
        setattr(system, name, lambda *at, f=function, name=name: calls.append(name) or f(*at))
    times = np.linspace(0, 10, 11)
    found = adaptive.advance(system, np.array([2.0]), times)
    assert found[1:, 0] == pytest.approx(np.cos(times[1:]), abs=1e-8)
    assert "jacobian" in calls
    assert len(calls) < 10_000  # an explicit method would need billions


@pytest.mark.parametrize("frames", [None, 2])
@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("where(500.3 < t <= 500.31, 1, 0)", 0.01),
        ("where(abs(t - 500.3) < 0.01, 1, 0)", 0.02),
        ("max(0, 1 - 100*abs(t - 500.3))", 0.01),
        ("exp(-(t - 500.3)^2)", np.sqrt(np.pi)),
    ],
)
def test_a_brief_pulse_in_a_long_run_is_not_stepped_over(pulse, area, frames):
    run = symmosq.simulate(model_of([0], u=pulse), until=1000, frames=frames)
    assert run["u"][-1] == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("switch", ["t > 500", "clock > 500", "t^2 >= 500^2"])
@pytest.mark.parametrize("rate", [1e-3, 1e6])
def test_a_rate_may_switch_on_for_a_state_that_was_zero(switch, rate):
    run = symmosq.simulate(model_of([0, 0], u=f"where({switch}, {rate}, 0)", clock=1), until=800)
    assert run["u"][-1] == pytest.approx(300 * rate, rel=1e-8)
