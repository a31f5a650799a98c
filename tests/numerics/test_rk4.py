import re

import numpy as np
import pytest

import symmosq
from symmosq import SimulationError


def one_state(rate, start=1):
    return symmosq.load({"equations": {"u": rate}, "initial": {"u": start}})


def end(model, step, until, **options):
    return symmosq.simulate(model, method="rk4", step=step, until=until, **options)["u"][-1]


def test_one_step_of_exponential_growth_is_the_taylor_polynomial_of_degree_four():
    assert end(one_state("u"), 1, 1) == pytest.approx(1 + 1 + 1 / 2 + 1 / 6 + 1 / 24, rel=1e-15)


def test_halving_the_step_divides_the_error_by_sixteen():
    model, exact = one_state("cos(t)*u*(1 - u)", 0.1), 1 / (1 + 9 * np.exp(-np.sin(2)))
    errors = np.array([end(model, step, 2) - exact for step in (0.04, 0.02, 0.01)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(4, abs=0.1)


def test_a_last_step_is_shortened_to_end_on_time_whatever_frames_are_kept():
    found = {end(one_state("t^3", 0), 0.3, 1, frames=frames) for frames in (2, 3, 50)}
    assert [*found] == pytest.approx([0.25] * len(found), rel=1e-14)  # Simpson's rule is exact


def test_a_step_too_large_is_refused_with_one_that_works():
    model = one_state("-100*u")
    with pytest.raises(SimulationError, match=r"0\.1 is too large.* at t = 0\.") as caught:
        end(model, 0.1, 1)
    largest = float(re.search(r"at most ([\d.]+\d)", str(caught.value))[1])
    assert 0.02 < largest < 0.02785
    assert 0 < end(model, largest, 1) < 1e-6


def test_a_step_that_becomes_too_large_is_refused_at_that_time():
    with pytest.raises(SimulationError, match=r"too large.* at t = 2\.8\b"):
        end(one_state("-10*t*(u - 1)"), 0.1, 10)


def test_the_user_may_insist_on_an_unstable_step():
    assert end(one_state("-u"), 4, 8, allow_unstable=True) == pytest.approx(25)


def test_a_blow_up_of_the_model_is_not_blamed_on_the_step():
    with pytest.raises(SimulationError, match="blows up at t = 1:"):
        end(one_state("u^2"), 0.01, 2)
