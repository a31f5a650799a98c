"""What a solver can step over, or be led astray by. Every expected value is worked by hand."""

import math

import pytest
from examples import example
from pytest import approx

import symmosq

METHODS = [{}, {"method": "rk4", "step": 0.5}]


def integral(rate, until, **parameters):
    tables = {"equations": {"u": "1", "v": rate}, "simulation": {"until": until}}
    return symmosq.load({"parameters": {"a": 1, **parameters}, **tables})


def test_a_negative_state_keeps_its_odd_power():
    run = symmosq.simulate(example("negative-power"), until=2)
    assert run["z"][-1] == approx(-1 / math.sqrt(5))


def test_rk4_does_not_come_to_rest_where_the_equations_do_not():
    with pytest.raises(symmosq.SimulationError, match="too large"):
        symmosq.simulate(example("rk4-unstable"))
    with pytest.warns(symmosq.ModelWarning, match="runs failed"):
        ends = symmosq.sweep(example("rk4-unstable"), k=[1, *range(28, 38)])["u"]
    assert ends[0] == approx(1)
    assert all(math.isnan(end) or end == approx(1) for end in ends)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "state", "expected"),
    [
        ("state-window", "v", lambda a: 1),
        ("weekly-pulse", "u", lambda a: 1 + 700 * math.acos(a) / math.pi),
    ],
)
def test_a_brief_window_is_found_in_a_run_and_in_a_sweep(name, state, expected, method):
    model = example(name)
    values = [model.values["a"], model.values["a"] * 1.01]
    assert symmosq.simulate(model, **method)[state][-1] == approx(expected(values[0]))
    ends = symmosq.sweep(model, a=values, **method)[state]
    assert list(ends) == approx([expected(a) for a in values])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("clock", ["t", "u"])
@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("where(mod({0}, 7) < a/100, 1, 0)", 10 * 0.01),
        ("floor({0}/7)", 7 * 45),
        ("ceil({0}/7)", 7 * 55),
        ("mod({0}, 7)", 10 * 49 / 2),
        ("max(0, a/10 - abs({0} - 33.3))", 0.01),
        ("min(0, abs(mod({0}, 7) - 3.3) - a/10)", -10 * 0.01),
    ],
)
def test_switches_on_time_and_on_a_state_are_integrated_piece_by_piece(
    rate, expected, clock, method
):
    model = integral(rate.format(clock), 70)
    assert symmosq.simulate(model, **method)["v"][-1] == approx(expected)
    assert symmosq.sweep(model, a=[1], **method)["v"][0] == approx(expected)


@pytest.mark.parametrize("rate", ["where(u >= 3, 9, 8)", "floor(3*u)"])
@pytest.mark.parametrize(("method", "speed"), [(METHODS[0], 0.1), (METHODS[1], 0.1), ({}, 1e-5)])
def test_a_run_may_start_exactly_on_a_switch(method, speed, rate):
    tables = {"equations": {"u": "-a", "v": rate}, "initial": {"u": 3}}
    model = symmosq.load({"parameters": {"a": speed}, **tables})
    assert symmosq.simulate(model, until=2, **method)["v"][-1] == approx(16)
    assert symmosq.sweep(model, a=[speed], until=2, **method)["v"][0] == approx(16)


def test_a_state_that_slides_along_a_switch_is_reported():
    model = symmosq.load({"equations": {"u": "where(u < 1, 1, -1)"}})
    with pytest.raises(symmosq.SimulationError, match="switch"):
        symmosq.simulate(model, until=3)


@pytest.mark.parametrize(
    ("name", "state", "time", "expected"),
    [
        ("zero-power", "z", 2, 2),
        ("constant-species", "eaten", 1, math.log(2)),
        ("event-on-compartment", "z", 2, 3),
        ("two-events", "z", 2, 1),
        ("boolean-start", "u", 2, math.exp(-2)),
        ("boolean-event", "u", 2, math.exp(-1)),
        ("set-parameter", "u", 2, math.exp(-1.5)),
        ("zero-delay", "u", 2, math.exp(-2) + math.exp(-1)),
        ("layout-l2", "u", 2, math.exp(-2)),
        ("point-compartment", "u", 2, math.exp(-2)),
        ("id-title", "z", 2, 6),
    ],
)
def test_sbml_means_what_its_specification_says(name, state, time, expected):
    assert symmosq.simulate(example(name), until=time)[state][-1] == approx(expected)


@pytest.mark.parametrize(
    ("name", "message"),
    [("undefined-function", "function f is not defined"), ("delay", "Delays are not supported")],
)
def test_what_cannot_be_run_is_refused_for_its_true_cause(name, message):
    with pytest.raises(symmosq.ModelError, match=message):
        example(name)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("pulse", "area"),
    [("tan(t) > 1000", 32 * math.atan(1e-3)), ("1/(t - 50.3) > 1000", 1e-3)],
)
def test_a_pulse_beside_a_pole_is_found(pulse, area, method):
    model = integral(f"where({pulse}, a, 0)", 100)
    assert symmosq.simulate(model, **method)["v"][-1] == approx(area)
    assert symmosq.sweep(model, a=[1, 2], **method)["v"] == approx([area, 2 * area], rel=1e-5)


def test_no_wild_type_is_born_of_dominant_lethals_alone():
    tables = {
        "parameters": {"r": 0.25},
        "genetics": {"alleles": ["W", "L"], "fitness": {"W/L": 0, "L/L": 0}},
        "population": {"generations": "discrete", "release": {"L/L": "r"}},
        "initial": {"LL": 1},
        "simulation": {"until": 1},
    }
    model = symmosq.load(tables)
    assert symmosq.simulate(model)["WW"][-1] == 0
    assert list(model.lambdify()(0, model.start)) == [0, 0, 0.25]
    assert list(symmosq.sweep(model, r=[0.25, 0.5])["WW"]) == [0, 0]
    patches = [{"name": "lost"}, {"name": "wild", "initial": {"WW": 1, "LL": 0}}]
    in_patches = symmosq.load(tables | {"patch": patches})
    assert list(symmosq.simulate(in_patches)["WW"][-1]) == approx([0, 0.75])
    assert list(symmosq.sweep(in_patches, r=[0.25, 0.5])["WW_lost"]) == [0, 0]
