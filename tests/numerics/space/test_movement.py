import numpy as np
import pytest
from space_models import built_in, climbing, one_state

import symmosq

EVERY_METHOD = pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "rk4", "step": 5e-4},
        {"method": "explicit", "step": 1e-4},
        {"method": "laasonen", "step": 1e-4},
        {"method": "crank-nicolson", "step": 1e-3, "splitting": "strang"},
        {"method": "finite-element", "step": 1e-3},
    ],
    ids=lambda options: options.get("method", "auto"),
)


@EVERY_METHOD
def test_each_side_of_a_rectangle_has_its_own_condition(options):
    sides = {"left": "y*t", "top": "y*t", "bottom": 0}
    start = "sin(pi*x/2)*sin(pi*y/2)"
    model = one_state("y", start, y=[0, 2], cells=[20, 30], boundary=sides)
    run = symmosq.simulate(model, until=0.05, frames=3, **options)
    x, y = np.ix_(run.x, run.y)
    mode = np.sin(np.pi * x / 2) * np.sin(np.pi * y / 2) * np.exp(-(np.pi**2) / 2 * 0.05)
    assert run["u"][-1] == pytest.approx(mode + 0.05 * y, abs=1e-3)


@EVERY_METHOD
def test_diffusion_may_vary_in_time(options):
    model = one_state(start="cos(pi*x)", cells=20, diffusion="10*t")
    run = symmosq.simulate(model, until=0.1, frames=2, **options)
    exact = np.cos(np.pi * run.x) * np.exp(-(np.pi**2) * 5 * 0.1**2)
    assert run["u"][-1] == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("options", [{}, {"method": "laasonen", "step": 0.1}])
def test_the_steady_flux_is_even_where_diffusion_is_not(options):
    sides = {"left": 0, "right": 1}
    model = one_state(start="x", cells=10, diffusion="1 + x", boundary=sides)
    run = symmosq.simulate(model, until=5, **options)
    assert run["u"][-1] == pytest.approx(np.log2(1 + run.x), abs=2e-3)


def test_strong_taxis_settles_on_the_boltzmann_profile_with_nobody_lost_or_negative():
    run = symmosq.simulate(climbing("where(x < 0.2, 1, 0)", "-(x - 0.7)^2", 10, 0.02), until=2)
    steady = np.exp(-500 * (run.x - 0.7) ** 2)
    assert run["u"][-1] == pytest.approx(20 * steady / steady.sum(), abs=1e-5)
    assert run["u"].mean(axis=1) == pytest.approx(0.2, rel=1e-12)
    assert run["u"].min() >= 0


def test_taxis_without_diffusion_carries_a_shape_along_at_second_order():
    errors = []
    for cells in (100, 200):
        model = climbing("exp(-200*(x - 0.3)^2)", "x", 1, 0, cells=cells)
        run = symmosq.simulate(model, until=0.3, frames=2, tolerance=1e-5)
        errors.append(np.abs(run["u"][-1] - np.exp(-200 * (run.x - 0.6) ** 2)).mean())
        assert run["u"].min() >= 0
    assert errors[0] / errors[1] > 3.3


def test_a_closed_side_stays_closed_where_the_attractant_is_held():
    model = climbing(1, "x", 1, 1, cells=20, spreading=1, boundary={"v": "x"})
    assert symmosq.simulate(model, until=0.2)["u"].mean(axis=1) == pytest.approx(1, rel=1e-12)


def test_a_state_that_its_equation_drives_below_zero_goes_there():
    run = symmosq.simulate(one_state(-1, "1 + cos(pi*x)", cells=10), until=3)
    assert run["u"][-1] == pytest.approx(-2, abs=1e-5)


def test_a_negative_boundary_draws_a_plain_state_below_zero():
    run = symmosq.simulate(one_state(start=0, cells=10, boundary="-t"), until=2)
    assert run["u"][-1] == pytest.approx(-2 + run.x * (1 - run.x) / 2, abs=2e-3)


def test_a_stiff_reaction_needs_no_care():
    run = symmosq.simulate(one_state("10^6*(cos(t) - u)", 1, cells=4), until=0.2, frames=2)
    assert run["u"][-1] == pytest.approx(np.cos(0.2), abs=1e-5)


def test_a_brief_pulse_at_a_boundary_is_not_stepped_over():
    pulse = {"left": "where(0.5 < t < 0.501, 1, 0)"}
    run = symmosq.simulate(one_state(start=0, boundary=pulse), until=1, frames=2)
    # The slowest mode, sin(πx/2), gains π·Δt from the pulse.
    assert run["u"][-1, -1] == pytest.approx(np.pi * 1e-3 * np.exp(-(np.pi**2) / 8), rel=5e-3)


def test_a_uniform_population_follows_the_model_without_space():
    space = {"x": [0, 1], "y": [0, 1], "cells": 3, "diffusion": 0.01}
    end = symmosq.simulate(built_in("mcr", space=space).set(f=0), frames=2).frames[-1]
    assert end[:, 1, 2] == pytest.approx([164.0538, 109.3692, 18.2282], rel=1e-4)


def test_an_empty_habitat_stays_empty():
    model = built_in("mcr", space={"x": [0, 1], "cells": 10, "diffusion": 1}, initial={"u1": 0})
    assert not symmosq.simulate(model).frames.any()


def test_shaped_releases_add_their_amount_each_time():
    release = {"time": 0.1, "every": 0.1, "times": 2, "add": {"u": "where(x < 0.5, 4, 0)"}}
    run = symmosq.simulate(one_state(start=0, cells=20, release=[release]), until=0.3, frames=4)
    assert run["u"].mean(axis=1) == pytest.approx([0, 2, 4, 4])
    assert run["u"][1, [0, -1]].tolist() == [4, 0]


def test_a_tighter_tolerance_gives_a_smaller_error():
    model = one_state("u*(1 - u)", 0.01, cells=2)
    exact = 1 / (1 + 99 * np.exp(-5))
    loose, tight = (
        abs(symmosq.simulate(model, until=5, frames=2, tolerance=each)["u"][-1, 0] - exact)
        for each in (1e-5, 1e-8)
    )
    assert tight < 1e-5
    assert tight < loose / 30
