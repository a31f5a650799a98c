"""A model that came as SBML: naming its infected states, and writing it as a file to edit."""

import pytest
from command_line import run
from examples import example, path_of
from numpy.testing import assert_allclose

import symmosq

SEIR = {
    "parameters": {"beta": 0.6, "sigma": 0.2, "gamma": 0.25, "N": 1000},
    "equations": {
        "S": "-beta*S*I/N",
        "E": "beta*S*I/N - sigma*E",
        "I": "sigma*E - gamma*I",
        "R": "gamma*I",
        "cases": "sigma*E",
    },
    "initial": {"S": 999, "I": 1},
}


@pytest.fixture
def epidemic(tmp_path):
    symmosq.export(symmosq.load(SEIR), path := tmp_path / "seir.xml")
    return path


def test_the_infected_states_are_suggested_and_then_give_r0(epidemic):
    assert "--infected E,I" in " ".join(run("analyze", epidemic).out.split())
    record = run("analyze --infected E,I --json", epidemic).json
    (healthy,) = (e for e in record["equilibria"] if e["name"] == record["infection"]["reference"])
    assert healthy["r0"]["value"] == pytest.approx(0.6 / 0.25, rel=2e-3)


def test_an_r0_that_is_asked_for_without_them_says_what_to_do(epidemic):
    assert "--infected" in run("check --claim 'E1.r0 > 1'", epidemic).err
    assert "unknown state 'J'" in run("analyze --infected J", epidemic).err


def test_sbml_becomes_a_model_file_that_keeps_the_infected_states(tmp_path):
    path = tmp_path / "dengue.toml"
    assert run("export --infected I,V -o", path, path_of("surd-traceback")).status == 0
    model = symmosq.load(path)
    assert [state.name for state in model.infection.infected] == ["I", "V"]
    assert dict(model.equations) == dict(example("surd-traceback").equations)


@pytest.mark.parametrize("name", [*symmosq.models(), "two-events", "wolbachia-stages"])
def test_a_written_file_is_the_same_model(name, tmp_path):
    symmosq.export(model := example(name), path := tmp_path / "again.toml")
    again = symmosq.load(path)
    for part in ("title", "parameters", "equations", "initial", "releases", "claims", "simulation"):
        assert getattr(again, part) == getattr(model, part)


def test_a_written_file_has_the_values_that_were_set_and_fixed(tmp_path):
    model = symmosq.load("mcr").set(f="1/3", u1=7).fix(theta=2)
    symmosq.export(model, path := tmp_path / "again.toml")
    again = symmosq.load(path)
    assert again.values == model.values
    assert_allclose(symmosq.simulate(again).frames, symmosq.simulate(model).frames, rtol=1e-8)
