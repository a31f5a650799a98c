import pytest

import symmosq


@pytest.mark.parametrize("name", symmosq.models())
def test_a_copy_of_a_built_in_is_the_same_model_and_describes_itself(name, tmp_path):
    (path := tmp_path / "copy.toml").write_text(symmosq.models()[name], encoding="utf-8")
    model = symmosq.load(path)
    assert dict(model.equations) == dict(symmosq.load(name).equations)
    assert model.about
    assert model.simulation.until
    assert all(parameter.about for parameter in model.parameters.values())


def test_a_misspelled_name_gets_the_nearest_built_in():
    with pytest.raises(symmosq.ModelError, match="Did you mean 'wolbachia'"):
        symmosq.load("wolbacia")


@pytest.mark.parametrize(
    ("name", "changes", "end"),
    [
        ("hardy-weinberg", {}, [0.5625, 0.375, 0.0625]),
        ("seasonal", {}, [17.9642, 11.9762, 1.9960]),
        ("seasonal", {"W": 60, "T1": 0, "T2": 40}, [11.4971, 15.3295, 5.1098]),
        ("mcr", {"f": 0}, [164.0538, 109.3692, 18.2282]),
        ("mcr", {"f": 0, "theta": 0.5}, [95.3981, 63.5988, 10.5998]),
    ],
)
def test_a_run_ends_where_a_separate_calculation_of_the_study_does(name, changes, end):
    run = symmosq.simulate(symmosq.load(name).set(**changes))
    assert run.frames[-1] == pytest.approx(end, abs=5e-5)
