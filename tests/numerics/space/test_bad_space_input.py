import re
import tracemalloc

import pytest
from space_models import built_in, climbing, one_state

import symmosq
from symmosq import ModelError, ModelWarning, SimulationError

LINE = {"x": [0, 1], "cells": 20, "diffusion": 1}


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ({"method": "rk4"}, 2.785 / 1600),
        ({"method": "explicit"}, 2 / 1600),
        ({"method": "finite-element", "weight": 0}, 2 / 4800),
        ({"method": "finite-element", "weight": 0.25}, 4 / 4800),
    ],
)
def test_a_step_past_the_limit_is_refused_with_one_that_works(options, limit):
    model = one_state(start="x", cells=20)
    with pytest.raises(SimulationError, match="too large") as refusal:
        symmosq.simulate(model, until=0.3, step=1.02 * limit, **options)
    largest = float(re.search(r"at most ([\d.e-]+),", str(refusal.value))[1])
    assert 0.99 * limit < largest <= limit * (1 + 1e-9)
    end = symmosq.simulate(model, until=0.3, step=largest, frames=2, **options)["u"][-1]
    assert 0.3 < end.min() < end.max() < 0.7


@pytest.mark.parametrize("method", ["rk4", "crank-nicolson"])
def test_a_step_too_large_for_the_reaction_is_refused(method):
    with pytest.raises(SimulationError, match=r"at most 0\.027"):
        symmosq.simulate(one_state("-100*u", 1, diffusion=0), until=1, method=method, step=0.1)


@pytest.mark.parametrize("options", [{}, {"method": "rk4", "step": 1e-3}])
def test_a_rate_with_no_value_is_named(options):
    with pytest.raises(SimulationError, match="equation for u has no finite value"):
        symmosq.simulate(one_state("log(u - 2)", 1, cells=4), until=1, **options)


def test_a_solution_that_blows_up_says_when():
    with pytest.raises(SimulationError, match=r"blows up at t = (1\.0|0\.99)"):
        symmosq.simulate(one_state("u^2", 1, cells=2), until=2, tolerance=1e-4)


def test_a_release_that_turns_births_negative_somewhere_is_refused():
    release = [{"time": 0.1, "add": {"T/T": "where(x < 0.5, 5000, 0)"}}]
    with pytest.raises(SimulationError, match=r"birth rate is negative at t = 0\.1"):
        symmosq.simulate(built_in("mcr", space=LINE, release=release), until=1)


def test_a_shaped_share_above_one_is_refused():
    release = [{"time": 0, "add": {"T/T": "2*x"}}]
    with pytest.raises(ModelError, match="keep their sum at 1 or less"):
        symmosq.simulate(built_in("selection", space=LINE, release=release), until=1)


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"diffusion": "x - 0.5"}, r"diffusion u1: it is negative"),
        ({"diffusion": "0.1 - t"}, r"diffusion u1: it is negative at t = 0\.[1-5]"),
        ({"boundary": -1}, r"boundary u1: it is negative"),
        ({"boundary": "1/x"}, r"boundary u1: it has no value"),
    ],
)
def test_a_coefficient_that_means_nothing_is_refused(space, message):
    with pytest.raises(ModelError, match=message):
        symmosq.simulate(built_in("mcr", space=LINE | space), until=1)


def test_a_grid_too_large_for_memory_is_refused_before_it_is_allocated():
    model = built_in("gr3", space=LINE | {"y": [0, 1], "cells": 4000})
    tracemalloc.start()
    with pytest.raises(ModelError, match=r"16,000,000 cells .* GB"):
        symmosq.simulate(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_too_many_frames_are_refused():
    with pytest.raises(ModelError, match="frames"):
        symmosq.simulate(one_state(cells=10_000), until=1, frames=100_000)


@pytest.mark.parametrize("centre", [0.5, 0.51])
def test_a_start_that_the_grid_misses_or_holds_in_one_cell_gets_a_warning(centre):
    with pytest.warns(ModelWarning, match=r"too coarse for the shape of \[initial\] u"):
        symmosq.simulate(one_state(start=f"where(abs(x - {centre}) < 0.004, 1, 0)"), until=0.1)


def test_a_front_narrower_than_a_cell_gets_a_warning_with_enough_cells():
    def run(cells):
        model = one_state("u*(1 - u)", "where(x < 20, 1, 0)", x=[0, 100], cells=cells)
        return symmosq.simulate(model, until=10, tolerance=1e-4)

    with pytest.warns(ModelWarning, match="too coarse for fronts") as caught:
        run(50)
    enough = int(re.search(r"Use (\d+) cells", str(caught[0].message))[1])
    assert 190 <= enough <= 210
    run(enough)


def test_a_peak_that_taxis_packs_into_one_cell_gets_a_warning():
    model = climbing(1, "-abs(x - 0.525)", 1, 0.001, cells=20)
    with pytest.warns(ModelWarning, match="jump within one cell"):
        symmosq.simulate(model, until=2, tolerance=1e-4)


def test_a_fixed_step_that_gives_negative_mosquitoes_gets_a_warning():
    model = built_in("mcr", space=LINE, initial={"u1": "where(0.4 < x < 0.62, 50, 0)"})
    with pytest.warns(ModelWarning) as caught:
        symmosq.simulate(model, until=0.2, method="crank-nicolson", step=0.1)
    assert any("u1 falls to" in str(each.message) for each in caught)
