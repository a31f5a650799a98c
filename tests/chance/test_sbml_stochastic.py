"""The stochastic cases of the SBML Test Suite, which have exact means and standard deviations."""

import numpy as np
import pytest
from sbml_suite import cases, expected
from statistics_of_runs import has_moments

import symmosq

TRIGGERED_BY_A_STATE = "00033"
LARGE = ("00005", "00023")  # with a hundred thousand events in a run


def passes(case, path, method, planted=None):
    (times, columns), names = expected(case), case.settings["variables"]
    path.write_bytes(case.sbml)
    model = symmosq.load(path)
    if planted:
        model = model.set(**{planted: 1.05 * model.values[planted]})
    runs = 150 if case.name in LARGE else 1_500
    result = symmosq.ensemble(model, runs=runs, seed=1, method=method, until=50, frames=len(times))
    for name in (each for each in names if each not in model.values):
        is_concentration = case.name in ("00010", "00011")
        values = result[name] * (model.values["Cell"] if is_concentration else 1)
        mean, deviation = columns[f"{name}-mean"], columns[f"{name}-sd"]
        is_common = np.count_nonzero(values, axis=0) > 100  # else a mean is far from normal
        if not has_moments(values[:, is_common], mean[is_common], deviation[is_common] ** 2):
            return False
    return True


@pytest.mark.parametrize("method", ["exact", "leap"])
def test_every_case_has_its_mean_and_deviation_at_every_time(method, tmp_path):
    usable = [case for case in cases("stochastic") if case.name != TRIGGERED_BY_A_STATE]
    assert len(usable) == 38
    assert [c.name for c in usable if not passes(c, tmp_path / "case.xml", method)] == []


@pytest.mark.parametrize("method", ["exact", "leap"])
@pytest.mark.parametrize(
    ("name", "rate"), [("00001", "Lambda"), ("00020", "Alpha"), ("00030", "k1"), ("00037", "Mu")]
)
def test_an_error_of_five_percent_in_a_rate_fails(name, rate, method, tmp_path):
    (case,) = (each for each in cases("stochastic") if each.name == name)
    assert not passes(case, tmp_path / "case.xml", method, planted=rate)
