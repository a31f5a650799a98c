"""Seeds, output and bad input."""

import csv

import numpy as np
import pytest
from command_line import run
from scipy import stats
from statistics_of_runs import written

import symmosq

SIR = """
[equations]
S = "-2*S*I/(S + I + R)"
I = "2*S*I/(S + I + R) - I"
R = "I"
[initial]
S = %s
I = 2
[simulation]
until = 30
"""
TWO_DEMES = "ensemble two-demes --size 50 --runs 7 --seed 3 --frames 3"


def drawn(**options):
    return symmosq.ensemble(written(SIR % 300), **{"runs": 200, "seed": 5, **options})["R"]


@pytest.mark.parametrize("method", ["exact", "leap"])
def test_a_seed_gives_the_same_runs_on_any_threads_and_on_dask(method):
    from distributed import Client

    first = drawn(method=method, threads=1)
    assert np.array_equal(drawn(method=method, threads=3), first)
    assert np.array_equal(drawn(method=method, runs=30), first[:30])
    assert not np.array_equal(drawn(method=method, seed=6), first)
    with Client(processes=False, dashboard_address=None, threads_per_worker=2) as client:
        assert np.array_equal(drawn(method=method, scheduler=client), first)


def test_frames_do_not_change_exact_runs():
    assert np.array_equal(drawn(frames=2)[:, -1], drawn(frames=500)[:, -1])


def test_a_seed_that_is_drawn_is_printed_and_repeats_the_runs():
    line = "ensemble homing --size 100 --runs 20 --until 3"
    first = run(line).out
    seed = first.partition("The seed is ")[2].partition(".")[0]
    assert "Wright–Fisher" in first
    assert run(f"{line} --seed {seed}").out == first


def test_the_default_leaps_only_in_a_large_population():
    methods = [symmosq.ensemble(written(SIR % n), runs=1).method for n in (1e3, 1e8)]
    assert methods == ["exact", "leap"]


def test_a_chance_has_the_interval_of_clopper_and_pearson():
    result = symmosq.ensemble(written(SIR % 300), runs=400, seed=1)
    count = int((result["R"][:, -1] > 50).sum())
    chance, interval = result.chance("R > 50"), stats.binomtest(count, 400).proportion_ci()
    assert (chance.value, chance.low, chance.high) == pytest.approx((count / 400, *interval))


def test_a_condition_on_shares_is_as_exact_as_the_counts():
    result = symmosq.ensemble(symmosq.load("two-demes"), size=49, runs=300, seed=1, until=5)
    assert result.chance("WW_island + WD_island + DD_island == 1").value == 1
    drive = np.rint(49 * result["DD"][:, -1]).sum(axis=1)
    assert result.chance("DD >= 45/98").value == np.mean(drive >= 45)


def test_the_summary_the_csv_and_the_arrays_agree(tmp_path):
    summary = run(f"{TWO_DEMES} --json --chance 'DD > 0.4' -o", tmp_path / "a.csv").json
    assert run(f"{TWO_DEMES} -o", tmp_path / "a.npz").status == 0
    arrays = np.load(tmp_path / "a.npz")
    with (tmp_path / "a.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert list(rows[0]) == ["run", "t", "patch", "WW", "WD", "DD"]
    assert [rows[-1][key] for key in ("run", "patch")] == ["6", "mainland"]
    assert np.array_equal([float(row["DD"]) for row in rows], arrays["DD"].ravel())
    ends = arrays["DD"][:, -1].mean(axis=1)
    assert summary["states"]["DD"]["mean"] == pytest.approx(ends.mean())
    assert summary["states"]["DD"]["quantiles"]["0.5"] == pytest.approx(np.median(ends))
    assert summary["chances"]["DD > 0.4"]["value"] == np.mean(ends > 0.4 + 1e-9)


def test_the_fan_chart_has_the_deterministic_course_over_it():
    model = written(SIR % 300)
    ax = symmosq.plot(symmosq.ensemble(model, runs=50, seed=1), state="R").axes[0]
    assert len(ax.collections) == 2
    assert np.array_equal(ax.lines[-1].get_ydata(), symmosq.simulate(model)["R"])


def test_a_start_is_rounded_with_a_note_and_keeps_its_total():
    result = symmosq.ensemble(written(SIR.replace("I = 2\n", "I = 2.5\n") % 97.5), runs=1)
    assert result["S"][0, 0] + result["I"][0, 0] == 100
    assert "rounded to whole individuals" in result.notes[0]


@pytest.mark.parametrize(("rate", "method"), [("X^2", "exact"), ("X^2", "leap"), ("3*X", None)])
def test_a_run_that_explodes_stops_and_is_reported(rate, method):
    model = written(f'[equations]\nX = "{rate} - 2*X"\n[initial]\nX = 1')
    with pytest.warns(symmosq.ModelWarning, match="explodes"):
        result = symmosq.ensemble(model, runs=8, seed=1, until=100, method=method)
    assert list(result.failures) == np.flatnonzero(result["X"][:, -1] != 0).tolist()
    assert np.isnan(result["X"][list(result.failures), -1]).all()
    assert result.chance("X == 0").high == 1


def test_a_sweep_of_a_chance_names_the_first_start_that_it_rounds():
    with pytest.warns(symmosq.ModelWarning, match="whole individuals: I from 2.7 to 3"):
        symmosq.sweep(written(SIR % 300), I=[1, 2.7, 4.2], chance="I == 0", runs=10)


def test_a_parameter_called_runs_can_still_be_swept():
    model = written('[parameters]\nruns = 1\nchance = 1\n[equations]\nX = "runs - chance*X"')
    assert symmosq.sweep(model, runs=[1, 2], chance=[3], until=1).shape == (2, 1)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("homing", ["[population] size", "--size"]),
        ("ross-macdonald", ["proportions", "write each as a number"]),
        ("selection-malaria --size 100", ["proportions"]),
        ("fisher-kpp", ["[space]", "patches"]),
        ("life-cycle --size 100", ["size is for frequencies"]),
        ("homing --size 0", ["size", "below 1"]),
        ("homing --size 9 --method leap", ["drawn exactly"]),
        ("selection --size 9 --method exact --step 1", ["no step"]),
        ("selection --size 9 --method lep", ["Did you mean 'leap'"]),
        ("selection --size 9 --runs 0", ["runs", "not positive"]),
        ("selection --size 9 --seed -1", ["seed"]),
        ("selection --size 9 --runs 1000000 --frames 10000", ["Keep fewer frames"]),
        ("selection --size 9 --chance Y", ["the condition 'Y'", "Compare it"]),
        ("selection --size 9 --chance 'YY > 0'", ["unknown name 'YY'"]),
        ("selection --size 9 --runs 2 --time-until 't > Y'", ["cannot depend on t"]),
    ],
)
def test_bad_input_says_what_to_do(line, words):
    outcome = run(f"ensemble {line}")
    assert outcome.status == 2
    assert all(word in outcome.err for word in words), outcome.err
