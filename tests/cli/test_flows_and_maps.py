"""Every command, on a model of flows and on maps. The expected values are textbook results."""

import math
import runpy

import pytest
from command_line import run
from examples import analysed, example, path_of, same
from pytest import approx

import symmosq


@pytest.mark.parametrize("name", ["seir-flows", "ricker-map", "nicholson-bailey", "sir-map"])
@pytest.mark.parametrize(
    "line",
    [
        *("analyze --json", "analyze --plot flows -o a.png", "derive -o a.html", "check"),
        *("simulate -o a.png", "sweep a=0.04:0.05:3", "branch a=0.04:0.05"),
        *("export -o a.xml", "export -o a.py", "export -o a.toml"),
    ],
)
def test_every_command_works(name, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, _, flags = line.partition(" ")
    outcome = run(f"{command} '{path_of(name)}' {flags}")
    assert outcome.status == 0, outcome.err
    assert outcome.out or any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["seir-flows", "ricker-map"])
def test_an_exported_file_is_the_same_model(name, tmp_path):
    symmosq.export(example(name), tmp_path / "a.toml")
    again = symmosq.load(tmp_path / "a.toml")
    assert (again.flows, again.discrete) == (example(name).flows, example(name).discrete)


def test_r0_of_seir_from_its_flows():
    r0 = analysed("seir-flows").equilibria["E1"].r0
    assert same(r0, "beta*sigma/((sigma + a)*(gamma + a))")


def test_ricker_is_stable_below_2_and_flips_there():
    model = example("ricker-map")
    assert symmosq.check(model, "E1.x == 1/a and E1.stable == (r < 2)").verdict == "proved"
    (flip,) = symmosq.branch(model, r=(1, 3)).bifurcations
    assert (flip.kind, flip.at) == ("flip", approx(2))


def test_a_map_takes_one_step_in_each_unit_of_time(tmp_path):
    model, second = example("ricker-map"), 10 * math.exp(1.5 * 0.5)
    third = second * math.exp(1.5 * (1 - second / 20))
    assert symmosq.simulate(model, until=2)["x"] == approx([10, second, third])
    assert symmosq.sweep(model, r=[1.5], until=2)["x"] == approx([third])
    symmosq.export(model, tmp_path / "a.py")
    assert runpy.run_path(tmp_path / "a.py")["rhs"](0, [10]) == approx([second])


def test_nicholson_and_bailey_spiral_outwards():
    both = analysed("nicholson-bailey").equilibria["E1"]
    assert same(both.point["P"], "log(lambda)/a")
    assert same(both.point["H"], "lambda*log(lambda)/(a*c*(lambda - 1))")
    assert both.kind == "unstable focus"


def test_r0_of_a_map_counts_those_who_stay_as_no_new_cases():
    free = analysed("sir-map").equilibria["E1"]
    assert same(free.r0, "beta/(gamma + a)")
    assert free.next_generation.is_threshold


def analysis_of(**rules):
    return symmosq.analyze(symmosq.load({"parameters": {"r": 3}, "next": rules}))


def test_a_map_may_jump_across_zero_though_it_rests_there():
    assert analysis_of(x="r*x*(1 - x)").theorems.faces is None
    assert analysis_of(x="r*x/(1 + x)").theorems.faces


def test_volterras_integral_is_not_conserved_by_eulers_map():
    assert analysis_of(u="u + u*(r - v)", v="v + v*(u - 1)").conserved == ()


def test_the_list_of_commands_is_not_cut_short():
    assert "..." not in run("--help").out.partition("Commands:")[2]


SHARES = {"b": 0.5, "g": {"value": 0.2, "max": 1}, "p": {"value": 0.6, "max": 1}}


@pytest.mark.parametrize(
    "tables",
    [
        {
            "next": {"S": "S*exp(-b*I) + g*I", "I": "S - S*exp(-b*I) + (1 - g)*I"},
            "initial": {"S": 1},
        },
        {
            "equations": {"S": "S*exp(-b*I) - S + g*I", "I": "S - S*exp(-b*I) - g*I"},
            "initial": {"S": 1},
        },
        {"next": {"I": "1 - (1 - I)*exp(-b*I) - g*I"}},
        {"next": {"I": "1 - (1 - (1 - g)*I)*(1 - b*I)"}},
        {"next": {"I": "1 - (1 - (1 - g)*I)*exp(-b*I)"}},
        {"next": {"I": "I + b*I - b*I^2 - g*I"}},
    ],
)
def test_r0_of_sis_is_the_same_however_it_is_typed(tables):
    analysis = symmosq.analyze(symmosq.load({"parameters": SHARES, **tables}, infected="I"))
    assert same(analysis.equilibria[analysis.transmission.reference].r0, "b/g")


@pytest.mark.parametrize("rate", ["b*S*(I + A)", "b*S*(I + A)/(S + I + A)"])
def test_one_flow_may_bring_new_cases_to_two_states(rate):
    flows = [{"change": {"S": -1, "I": "p", "A": "1 - p"}, "rate": rate}]
    flows += [{"from": state, "to": "S", "rate": f"g*{state}"} for state in "IA"]
    model = symmosq.load({"parameters": SHARES, "flow": flows, "initial": {"S": 1}}, infected="I,A")
    assert same(symmosq.analyze(model).equilibria["E1"].r0, "b/g")
