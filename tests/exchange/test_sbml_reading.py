import libsbml
import numpy as np
import pytest
import roadrunner
from numpy.testing import assert_allclose

import symmosq
from symmosq.exchange.sbml_reading import sbml_tables


class Draft:
    """An SBML model as another tool would write it: A turns into B, in a pond of size 2."""

    def __init__(self, level=3, version=2):
        self.document = libsbml.SBMLDocument(level, version)
        self.model = self.document.createModel()
        self.pond = self.add("Compartment", Id="pond", Size=2, Constant=True)
        self.species("A", InitialConcentration=3)
        self.species("B", InitialAmount=1)
        self.parameter("k", 0.4)
        self.reaction("decay", {"A": -1, "B": 2}, "k*A*pond")

    def add(self, kind, math=None, to=None, **attributes):
        element = getattr(to or self.model, f"create{kind}")()
        for name, value in attributes.items():
            getattr(element, f"set{name}")(value)
        if math:
            element.setMath(libsbml.parseL3FormulaWithModel(math, self.model))
        return element

    def species(self, name, **attributes):
        usual = {"HasOnlySubstanceUnits": False, "BoundaryCondition": False, "Constant": False}
        return self.add("Species", Id=name, Compartment="pond", **usual | attributes)

    def parameter(self, name, value, *, constant=True):
        return self.add("Parameter", Id=name, Value=value, Constant=constant)

    def reaction(self, name, changes, rate, **local):
        reaction = self.add("Reaction", Id=name, Reversible=False, Fast=False)
        for species, count in changes.items():
            side = "Product" if count > 0 else "Reactant" if count else "Modifier"
            numbers = {"Stoichiometry": abs(count), "Constant": True} if count else {}
            self.add(side, to=reaction, Species=species, **numbers)
        law = self.add("KineticLaw", rate, reaction)
        kind = "LocalParameter" if self.model.getLevel() > 2 else "Parameter"
        for key, value in local.items():
            self.add(kind, to=law, Id=key, Value=value)
        return reaction

    def driven(self, name, rate, start=0):
        self.parameter(name, start, constant=False)
        self.add("RateRule", rate, Variable=name)

    def event(self, trigger, name="dose", **assignments):
        event = self.add("Event", Id=name, UseValuesFromTriggerTime=True)
        self.add("Trigger", trigger, event, InitialValue=True, Persistent=True)
        for variable, value in assignments.items():
            self.add("EventAssignment", value, event, Variable=variable)
        return event

    @property
    def text(self):
        return libsbml.writeSBMLToString(self.document)

    def load(self):
        return symmosq.load(sbml_tables(self.text.encode()))

    def assert_runs_as_in_roadrunner(self, **selections):
        run = symmosq.simulate(self.load(), until=4, frames=8)
        runner = roadrunner.RoadRunner(self.text)
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-13
        runner.selections = list(selections.values())
        between = np.isclose(run.t[:, None], np.linspace(0, 4, 8)).any(axis=1)  # not at events
        theirs = np.array(runner.simulate(times=list(run.t[between])))
        ours = np.transpose([run[name] for name in selections])[between]
        assert len(ours) == 8
        assert_allclose(ours, theirs, 1e-6, 1e-9)


@pytest.mark.parametrize("edition", [(2, 1), (2, 4), (3, 1), (3, 2)])
def test_a_reaction_changes_concentrations_by_its_stoichiometry(edition):
    run = symmosq.simulate(Draft(*edition).load(), until=5)
    assert_allclose(run["A"], 3 * np.exp(-0.4 * run.t), rtol=1e-8)
    assert_allclose(run["B"], 0.5 + 6 * (1 - np.exp(-0.4 * run.t)), rtol=1e-8)


@pytest.mark.parametrize("edition", [(2, 4), (3, 2)])
def test_species_of_every_kind_rules_and_functions_run_as_in_roadrunner(edition):
    draft = Draft(*edition)
    draft.add("FunctionDefinition", "lambda(k, A, k*A/(1 + A))", Id="saturating")
    draft.species("C", InitialConcentration=1.5, HasOnlySubstanceUnits=True)
    draft.species("food", InitialAmount=5, BoundaryCondition=True)
    draft.species("salt", InitialConcentration=0.7, Constant=True)
    draft.parameter("shift", -0.25)
    draft.parameter("season", 0, constant=False)
    draft.parameter("first", 0)
    draft.add("AssignmentRule", "1 + shift*cos(time) + B/9", Variable="season")
    draft.add("InitialAssignment", "season + A", Symbol="first")
    draft.add("InitialAssignment", "first/2", Symbol="C")
    changes = {"food": -1, "C": 1.5, "salt": 0, "B": 0}
    draft.reaction("feed", changes, "saturating(k*season, food + B)*salt", k=2.5e-1)
    draft.driven("z", "first*feed + piecewise(log10(2 + C), 1 < A < 2, root(3, 1 + B)) - sinh(z)")
    draft.assert_runs_as_in_roadrunner(A="[A]", B="[B]", C="C", z="z")
    values = draft.load().values
    assert (values["k"], values["feed_k"], values["shift"]) == (0.4, 0.25, -0.25)


def test_a_growing_compartment_dilutes_what_is_in_it():
    draft = Draft()
    draft.pond.setConstant(False)
    draft.add("RateRule", "0.3*pond", Variable="pond")
    draft.driven("seen", "A + B")
    draft.assert_runs_as_in_roadrunner(A_amount="A", B_amount="B", pond="pond", seen="seen")


def test_conversion_factors_and_named_stoichiometries_scale_the_change():
    draft = Draft()
    draft.parameter("yield_", 3)
    draft.model.getSpecies("B").setConversionFactor("yield_")
    draft.model.getReaction(0).getProduct(0).setId("copies")
    draft.add("InitialAssignment", "10*k", Symbol="copies")
    run = symmosq.simulate(draft.load(), until=5)
    assert_allclose(run["B"], 0.5 + 3 * 4 * 3 * (1 - np.exp(-0.4 * run.t)), rtol=1e-8)


def test_ids_that_are_words_of_the_language_are_renamed():
    draft = Draft()
    for name, value in {"t": 2, "t_": 3, "exp": 5, "where": 7}.items():
        draft.parameter(name, value)
    draft.driven("z", "t*t_*exp*where*time")
    model = draft.load()
    assert {"t__": 2, "t_": 3, "exp_": 5, "where_": 7}.items() <= model.values.items()
    assert symmosq.simulate(model, until=2)["z"][-1] == pytest.approx(420)


def test_an_event_that_adds_at_a_set_time_is_a_release():
    draft = Draft()
    draft.event("time >= 5*k", A="A + 2/pond")
    draft.assert_runs_as_in_roadrunner(A="[A]", B="[B]")


def test_events_that_set_states_and_parameters_run_as_in_roadrunner():
    draft = Draft()
    draft.model.getParameter("k").setConstant(False)
    draft.event("time >= 0.7", A="B", B="2*A")
    draft.add("Delay", "0.5", draft.event("time >= 1.2 && time < 3", "lockdown", k="0.1"))
    draft.add("Priority", "1", draft.event("time >= 2.2", "second", A="5"))
    draft.add("Priority", "2", draft.event("time >= 2.2", "first", A="7", k="3*k"))
    draft.driven("z", "floor(3*A) + rem(time, 0.9)")
    draft.assert_runs_as_in_roadrunner(A="[A]", B="[B]", k="k", z="z")


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        *((encoding, "População") for encoding in ("utf-8-sig", "utf-16", "iso-8859-1")),
        *((encoding, "蚊") for encoding in ("GBK", "Shift_JIS")),
    ],
)
def test_the_declared_encoding_is_read(encoding, title):
    draft = Draft()
    draft.model.setName(title)
    text = draft.text.replace("UTF-8", encoding.removesuffix("-sig"))
    assert sbml_tables(text.encode(encoding))["title"] == title


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.driven("z", "delay(A, 1)"), "parameter z: the function delay"),
        (lambda d: d.driven("z", "rateOf(A)"), "function rateOf"),
        (lambda d: d.driven("z", "piecewise(1, A > 2)"), "otherwise"),
        (lambda d: d.driven("z", "9^9^9^9"), "limit"),
        (lambda d: d.driven("z", "nobody"), "not valid SBML.*nobody"),
        (lambda d: d.add("Constraint", "A > 0"), "constraint on line"),
        (
            lambda d: (d.parameter("z", 0, constant=False), d.add("AlgebraicRule", "z - A")),
            "algebraic rule",
        ),
        (lambda d: d.event("A < 1", A="A + 1"), "event dose: a trigger"),
        (lambda d: d.event("time >= 0", A="A + 1"), "never fires"),
        (
            lambda d: d.add("Delay", "1", d.event("time > 1", A="A + 1")),
            "dose: a delay with values",
        ),
        (lambda d: d.add("Delay", "A", d.event("time > 1", A="1")), "dose: .*delay that is not"),
        (
            lambda d: (d.event("time > 1", A="1"), d.event("time > 1", "other", A="2")),
            "depends on their order",
        ),
        (lambda d: d.model.getReaction(0).unsetKineticLaw(), "decay, which has no kinetic law"),
        (lambda d: d.model.getParameter("k").unsetValue(), "parameter k: .*no value"),
        (lambda d: d.model.getSpecies("B").unsetInitialAmount(), "species B: .*no initial value"),
        (
            lambda d: d.document.enablePackage(
                libsbml.CompExtension.getXmlnsL3V1V1(), "comp", True
            ),
            "package comp",
        ),
    ],
)
def test_what_is_not_supported_is_named(change, message):
    change(draft := Draft())
    with pytest.raises(symmosq.ModelError, match=message):
        draft.load()


def test_a_fast_reaction_is_named():
    draft = Draft(2, 4)
    draft.model.getReaction(0).setFast(True)
    with pytest.raises(symmosq.ModelError, match="fast reaction decay"):
        draft.load()


def test_an_external_entity_is_refused_unread(tmp_path):
    (other := tmp_path / "other.txt").write_text("private")
    doctype = f'<!DOCTYPE sbml [<!ENTITY other SYSTEM "{other.as_uri()}">]><sbml'
    with pytest.raises(symmosq.ModelError, match="DOCTYPE"):
        sbml_tables(Draft().text.replace("<sbml", doctype).encode())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "XML cannot be read"),
        (b"title = 1", "XML cannot be read"),
        (b"<html/>", "not valid SBML"),
        (b"<a>" * 10_000, "nested past the limit"),
    ],
    ids=["empty", "toml", "html", "deep"],
)
def test_a_file_that_is_not_sbml_is_refused(content, message):
    with pytest.raises(symmosq.ModelError, match=message):
        sbml_tables(content)
