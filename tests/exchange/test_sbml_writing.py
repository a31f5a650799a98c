import re
import sys
import tomllib

import libsbml
import numpy as np
import pytest
import roadrunner
from numpy.testing import assert_allclose

import symmosq
from symmosq.exchange.sbml_reading import sbml_tables
from symmosq.exchange.sbml_writing import sbml_text

WITHOUT_SPACE = [name for name, text in symmosq.models().items() if "[space]" not in text]


def built_in(name, **changes):
    return symmosq.load(tomllib.loads(symmosq.models()[name]) | changes)


def read_back(text):
    return symmosq.load(sbml_tables(text.encode()))


def without_annotation(text):
    return re.sub(r"<annotation>.*</annotation>", "", text, flags=re.DOTALL)


def assert_valid(text):
    """No error, and no warning but that units are not declared."""
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    for error in map(document.getError, range(document.getNumErrors())):
        assert error.isWarning(), error.getMessage()
        assert "unit" in error.getMessage().lower(), error.getMessage()


def assert_roadrunner_agrees(model, until):
    """It is compared between events, where neither side has to say which comes first."""
    text = sbml_text(model)
    assert_valid(text)
    run = symmosq.simulate(model, until=until, frames=until + 1 if model.discrete else 8)
    times = run.t + 0.5 if model.discrete else run.t[1:]
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-13
    document = libsbml.readSBMLFromString(text)
    runner.selections = [species.getId() for species in document.getModel().getListOfSpecies()]
    theirs = np.array(runner.simulate(times=[0, *times]))[1:]
    by_patch = run.frames.swapaxes(1, -1).reshape(len(run.t), -1)
    assert_allclose(theirs, by_patch[-len(times) :], rtol=1e-6, atol=1e-9)


def assert_same_run(model, other, until):
    ours, theirs = (symmosq.simulate(each, until=until).frames for each in (model, other))
    assert_allclose(theirs, ours, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("name", WITHOUT_SPACE)
def test_a_built_in_is_valid_runs_in_roadrunner_and_reads_back(name):
    model = symmosq.load(name)
    assert_roadrunner_agrees(model, 20)
    assert_same_run(model, read_back(sbml_text(model)), 20)


@pytest.mark.parametrize("name", ["selection-malaria", "mcr", "seasonal", "mcr-malaria"])
def test_the_sbml_alone_reads_back_to_the_same_run(name):
    model = symmosq.load(name)
    assert_same_run(model, read_back(without_annotation(sbml_text(model))), 20)


@pytest.mark.parametrize("name", ["selection", "mcr", "homing", "ridl"])
def test_releases_are_events_in_their_order(name):
    drive, wild = {"homing": ("D/D", "W/W"), "ridl": ("L/L male", "W/W")}.get(name, ("T/T", "W/W"))
    releases = [
        {"add": {drive: 0.1}},
        {"time": 1.5, "every": 2.5, "times": 3, "add": {drive: 0.3}},
        {"time": 4, "every": 7, "add": {wild: 0.4}},
    ]
    model = built_in(name, release=releases)
    assert_roadrunner_agrees(model, 20)
    assert_same_run(model, read_back(sbml_text(model)), 20)


def test_repeated_releases_read_back_from_the_events_alone():
    releases = [
        {"time": "r", "every": 2, "times": 3, "add": {"T/T": "K/50"}},
        {"every": 3, "add": {"W/W": 5}},
    ]
    model = built_in("mcr", release=releases)
    assert_same_run(model, read_back(without_annotation(sbml_text(model))), 20)


def test_an_empty_population_gives_no_nan():
    empty = built_in("mcr", initial={}, release=[{"time": 5, "add": {"W/T": 10}}]).set(theta=0.5)
    assert_roadrunner_agrees(empty, 20)


def test_changed_values_and_the_genetics_survive_the_round_trip():
    model = symmosq.load("mcr").set(f=0.25, u1=7).fix(theta=2)
    again = read_back(sbml_text(model).replace("\n", "\r\n"))
    assert again.values == model.values
    assert dict(again.equations) == dict(model.equations)
    assert list(again.start) == [7, 37.5, 12.5]
    assert again.mosquitoes is not None


def test_an_edit_to_the_sbml_overrules_the_annotation():
    edited = sbml_text(symmosq.load("selection")).replace('value="1.5"', 'value="1.25"')
    assert read_back(edited).values["theta"] == 1.25


def test_awkward_names_and_text_stay_what_they_are():
    model = symmosq.load(
        {
            "title": '<b>Ação</b> & "co\'s" ]]>',
            "about": "a < b & </p>",
            "parameters": {"θ": 2, "theta": 3, "time": 0.5, "habitat": 1e-20, "蚊": 1},
            "equations": {
                "per_head": "where(t < 3 and not θ > theta, time, -abs(per_head))*蚊 + habitat",
                "é": "min(per_head, 1)/3 - é^2 + sqrt(2)*exp(-t)*log(1 + t)",
            },
        }
    )
    assert_roadrunner_agrees(model, 5)
    assert read_back(sbml_text(model)).values == model.values
    alone = read_back(without_annotation(sbml_text(model)))
    assert alone.title == model.title
    assert_same_run(model, alone, 5)


def test_what_sbml_cannot_say_is_refused():
    with pytest.raises(symmosq.ModelError, match=r"spread, \[space\]: .*no space"):
        sbml_text(symmosq.load("spread"))
    with pytest.raises(symmosq.ModelError, match="twice in a generation"):
        sbml_text(built_in("homing", release={"every": 0.5, "add": {"D/D": 0.1}}))


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    for use in (lambda: sbml_text(symmosq.load("mcr")), lambda: sbml_tables(b"<sbml/>")):
        with pytest.raises(symmosq.ModelError, match=r"symmosq\[sbml\]"):
            use()


def test_a_release_that_sets_and_a_weekly_pulse_run_in_roadrunner():
    equations = {"u": "where(mod(t + 0.3, 7) < 2, 1, 0) - u/9", "v": "floor(t/3 + 0.01) - v"}
    release = {"time": 1.1, "every": 4, "set": {"u": "v/2", "v": "u"}, "add": {"v": 1}}
    model = symmosq.load({"equations": equations, "release": release})
    assert_roadrunner_agrees(model, 20)
    assert_same_run(model, read_back(without_annotation(sbml_text(model))), 20)


def test_each_flow_is_one_reaction(tmp_path):
    equations = {"S": "-b*S*V", "I": "b*S*V - (g + 1)*I", "V": "g*I"}
    symmosq.export(
        symmosq.load({"parameters": {"b": 2, "g": 3}, "equations": equations}), tmp_path / "a.xml"
    )
    document = libsbml.readSBMLFromFile(str(tmp_path / "a.xml"))
    sbml = document.getModel()
    found = [
        [
            "".join(each.getSpecies() for each in side)
            for side in (r.reactants, r.products, r.modifiers)
        ]
        for r in sbml.getListOfReactions()
    ]
    assert found == [["S", "I", "V"], ["I", "V", ""], ["I", "", ""]]
    assert sbml.getNumRules() == 0
