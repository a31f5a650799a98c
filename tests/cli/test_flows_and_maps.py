"""Every command, on a model of flows and on maps. The expected values are textbook results."""

import math
import runpy

import pytest
from command_line import run
from examples import analysed, example, path_of, same
from pytest import approx

import symmosq


@pytest.mark.parametrize("name", ["seir-flows", "ricker", "nicholson-bailey", "sir-map"])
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


@pytest.mark.parametrize("name", ["seir-flows", "ricker"])
def test_an_exported_file_is_the_same_model(name, tmp_path):
    symmosq.export(example(name), tmp_path / "a.toml")
    again = symmosq.load(tmp_path / "a.toml")
    assert (again.flows, again.discrete) == (example(name).flows, example(name).discrete)


def test_r0_of_seir_from_its_flows():
    r0 = analysed("seir-flows").equilibria["E1"].r0
    assert same(r0, "beta*sigma/((sigma + a)*(gamma + a))")


def test_ricker_is_stable_below_2_and_flips_there():
    model = example("ricker")
    assert symmosq.check(model, "E1.x == 1/a and E1.stable == (r < 2)").verdict == "proved"
    (flip,) = symmosq.branch(model, r=(1, 3)).bifurcations
    assert (flip.kind, flip.at) == ("flip", approx(2))


def test_a_map_takes_one_step_in_each_unit_of_time(tmp_path):
    model, second = example("ricker"), 10 * math.exp(1.5 * 0.5)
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
