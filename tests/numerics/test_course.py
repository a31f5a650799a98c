import numpy as np
import pytest

import symmosq
from symmosq import ModelError, SimulationError

SOLVERS = pytest.mark.parametrize("solver", [{}, {"method": "rk4", "step": 0.01}], ids=str)


def mosquitoes(birth, initial, *releases, genetics=(), **population):
    tables = {"genetics": {"alleles": ["W", "T"], **dict(genetics)}, "initial": initial}
    population = {"scale": "count", "birth": birth} | population
    return symmosq.load(tables | {"population": population, "release": releases})


def one_state(rate, start=0, *releases):
    return symmosq.load({"equations": {"u": rate}, "initial": {"u": start}, "release": releases})


@SOLVERS
@pytest.mark.parametrize("sexes", [False, True])
@pytest.mark.parametrize("birth", ["5 - (N/500)^0.5", "log(500/N)", "5*N/(10 + N)"])
def test_an_empty_population_stays_empty(solver, sexes, birth):
    model = mosquitoes(birth, {}, genetics={"sexes": sexes}, death=1)
    assert not symmosq.simulate(model, until=0.5, **solver).frames.any()


def test_a_population_that_dies_out_never_goes_negative():
    run = symmosq.simulate(mosquitoes("1 - sqrt(N)/100", {"WT": 100}, death=3), until=500)
    assert run.frames.min() >= 0
    assert run.frames[-1].max() < 1e-15


def test_females_without_males_have_no_young():
    model = mosquitoes(5, {"WW_f": 10}, genetics={"sexes": True}, death=1)
    assert symmosq.simulate(model, until=1).frames[-1] == pytest.approx([10 / np.e, 0, 0, 0, 0, 0])


@SOLVERS
def test_a_release_that_turns_the_birth_rate_negative_is_named_with_its_time(solver):
    model = mosquitoes("1 - N/100", {"WW": 50}, {"time": 0.5, "add": {"T/T": 150}}, death=0.5)
    with pytest.raises(SimulationError, match=r"negative at t = 0\.5 \(-1, with N = 200\)"):
        symmosq.simulate(model, until=1, **solver)


def test_a_generation_that_overshoots_turns_the_birth_rate_negative():
    model = mosquitoes("5*(1 - N/100)", {"WW": 50}, generations="discrete")
    with pytest.raises(SimulationError, match=r"negative at t = 1 \(-1\.25, with N = 125\)"):
        symmosq.simulate(model, until=5)


def test_a_fitness_that_turns_negative_on_the_way_is_reported():
    rule = {"fitness": {"TT": "2.5 - t"}}
    model = mosquitoes(1, {"WT": 1}, genetics=rule, scale="frequency", generations="discrete")
    with pytest.raises(SimulationError, match="TT is negative at t = 4"):
        symmosq.simulate(model, until=9)


@pytest.mark.parametrize(
    ("rate", "message"),
    [
        ("u^2/4", "blows up at t = 4: u has reached"),
        ("1/(2 - u)", r"cannot get past t = 0\.5, where u is 2"),
        ("log(u - 2)", "the equation for u has no finite value at t = 0"),
    ],
)
def test_a_run_that_cannot_go_on_names_the_cause_and_the_time(rate, message):
    with pytest.raises(SimulationError, match=message):
        symmosq.simulate(one_state(rate, 1), until=5)


@SOLVERS
def test_repeated_releases_add_up_and_each_decays_from_its_own_time(solver):
    release = {"time": 0.105, "every": 0.2, "times": 3, "add": {"u": 5}}
    run = symmosq.simulate(one_state("-u", 0, release), until=1, **solver)
    times = np.array([[0.105], [0.305], [0.505]])
    assert set(times.flat) <= set(run.t)
    assert run["u"] == pytest.approx((5 * np.exp(times - run.t) * (run.t >= times)).sum(axis=0))


def test_releases_go_on_to_the_very_end_and_no_further():
    releases = {"every": "1/3", "add": {"u": 1}}, {"time": 1e6, "add": {"u": 100}}
    run = symmosq.simulate(one_state(0, 0, *releases), until=2 / 3)
    assert (run.t[-1], run["u"][0], run["u"][-1]) == (2 / 3, 1, 3)


def test_a_release_may_fall_on_a_switch():
    model = one_state("where(t > 1/3, -u, 0)", 0, {"time": "1/3", "add": {"u": 1}})
    assert symmosq.simulate(model, until=1)["u"][-1] == pytest.approx(np.exp(-2 / 3))


def test_on_the_frequency_scale_a_release_is_its_share_just_after():
    model = mosquitoes(
        0, {"WW": 0.5, "WT": 0.5}, {"time": 1, "add": {"TT": 0.2}}, scale="frequency"
    )
    assert symmosq.simulate(model, until=2).frames[-1] == pytest.approx([0.4, 0.4, 0.2])


def test_a_release_between_generations_joins_the_next_one():
    model = mosquitoes(1, {"WW": 30}, {"time": 1.5, "add": {"TT": 10}}, generations="discrete")
    frames = symmosq.simulate(model, until=3).frames
    assert frames[1:] == pytest.approx(np.array([[30, 0, 0], [30, 0, 10], [22.5, 15, 2.5]]))


def test_counts_have_the_frequencies_of_the_frequency_scale():
    rules = {"fitness": {"TT": 1.5, "WT": 0.9}, "conversion": {"WT": {"TT": 0.1}}}
    shares = mosquitoes(2, {"WW": 0.7, "TT": 0.3}, genetics=rules, scale="frequency")
    counts = mosquitoes(2, {"WW": 70, "TT": 30}, genetics=rules, death="N/100")
    expected, found = (symmosq.simulate(model, until=5).frames for model in (shares, counts))
    assert found / found.sum(axis=1, keepdims=True) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("selection", {"until": -1}, "until: -1 is not positive"),
        ("selection", {"method": "euler"}, "unknown value 'euler'"),
        ("selection", {"method": "explicit", "step": 1}, "is for models with"),
        ("selection", {"tolerance": 1e-20}, "from 1e-13 to 0.1"),
        ("selection", {"frames": 1}, "2 or more"),
        ("medea", {"until": 2.5}, "whole number of generations"),
        ("medea", {"method": "rk4", "step": 1}, "one step each"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(ModelError, match=message):
        symmosq.simulate(symmosq.load(name), **options)


def test_a_run_needs_an_end_and_knows_its_states():
    with pytest.raises(ModelError, match="the run has no end"):
        symmosq.simulate(one_state(0))
    with pytest.raises(ModelError, match="Did you mean 'u'"):
        symmosq.simulate(one_state(0), until=1)["U"]
