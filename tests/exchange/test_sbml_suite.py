"""The semantic cases of the SBML Test Suite, which are read from the folder SYMMOSQ_TEST_DATA."""

import libsbml
import numpy as np
import sympy as sp
from sbml_suite import cases, expected

import symmosq
from symmosq.exchange.names import Names
from symmosq.expressions.meaning import RESERVED


def course(run, name):
    """Of whatever an id has become: a state, a definition or a parameter."""
    name = Names([name], [*RESERVED, "t"])[name]
    is_constant = sp.Symbol(name) in run.model.parameters
    return np.full(len(run.t), run.model.values[name]) if is_constant else run[name]


def as_asked(run, sbml, name, settings):
    species = sbml.getSpecies(name)
    if (
        species is None
        or sbml.getCompartment(species.getCompartment()).getSpatialDimensionsAsDouble() == 0
    ):
        return course(run, name)
    power = (name in settings["amount"]) - species.getHasOnlySubstanceUnits()
    return course(run, name) * (course(run, species.getCompartment()) ** power if power else 1)


def outcome(case, path):
    (times, columns), settings = expected(case), case.settings
    path.write_bytes(case.sbml)
    try:
        run = symmosq.simulate(symmosq.load(path), until=times[-1], frames=len(times))
    except symmosq.ModelError:
        return "refused"
    document = libsbml.readSBMLFromFile(str(path))
    rows = np.abs(run.t[:, None] - times).argmin(axis=0)
    for name, wanted in columns.items():
        found = as_asked(run, document.getModel(), name, settings)[rows]
        if not np.allclose(
            found, wanted, float(*settings["relative"]), float(*settings["absolute"])
        ):
            return "wrong"
    return "right"


def test_no_case_is_wrong_and_over_55_percent_run(tmp_path):
    outcomes = {case.name: outcome(case, tmp_path / "case.xml") for case in cases("semantic")}
    assert [name for name, each in outcomes.items() if each == "wrong"] == []
    assert list(outcomes.values()).count("right") > 0.55 * len(outcomes)
