"""The drift likelihood, on published cages and on simulated ones."""

import os
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import gammaln
from statistics_of_runs import written

import symmosq

UNDERDOMINANCE = """
[parameters]
theta = 0.95
eta = 0.7
[genetics]
alleles = ["W", "T"]
fitness = { "T/T" = "theta", "W/T" = "eta" }
[population]
generations = "discrete"
size = 400
[initial]
"W/W" = 0.45
"T/T" = 0.55
[observe]
columns = { ww = "W/W", wt = "W/T", tt = "T/T" }
noise = "drift"
"""


def simulated(model, cages, seed=1, until=8):
    runs = symmosq.ensemble(model, runs=cages, seed=seed, until=until)
    counts = {name.lower(): np.rint(400 * runs[name]) for name in ("WW", "WT", "TT")}
    return [{name: each[k] for name, each in counts.items()} for k in range(cages)]


def by_hand(cages, theta, eta, n):
    """Liu et al.'s likelihood, where all three genotypes are told apart."""
    total = 0
    for cage in cages:
        seen = np.array([cage["ww"], cage["wt"], cage["tt"]]) / 400
        q, o = (seen[2] + seen[1] / 2)[:-1], seen[:, 1:]
        p = np.array([(1 - q) ** 2, 2 * q * (1 - q) * eta, q**2 * theta])
        logs = np.log(np.where(o > 0, p / p.sum(axis=0), 1))
        free = ((o > 0) | (seen[:, :-1] > 0)).sum() - len(q)
        total += free * np.log(n)
        total += len(q) * gammaln(n + 1) + (n * o * logs - gammaln(n * o + 1)).sum()
    return total


def test_the_cages_of_langmueller_and_others(tmp_path):
    if not (folder := os.environ.get("SYMMOSQ_TEST_DATA")):
        pytest.skip("SYMMOSQ_TEST_DATA is not set")
    for path in Path(folder, "cages").glob("*FACacN4*"):
        header, first, *rows = path.read_text().splitlines()
        kept = [first] * path.stem.endswith(("-25", "-75"))
        (tmp_path / path.name).write_text("\n".join([header, *kept, *rows]))
    model, cages = (
        symmosq.load(Path(__file__).parent / "off-target.toml"),
        sorted(tmp_path.iterdir()),
    )
    fit = symmosq.fit(model, cages, estimate=["a", "b"])
    found = {name: (each.value, each.low, each.high) for name, each in fit.estimates.items()}
    assert found["a"] == pytest.approx((0.978156, 0.95055, 1.00729), abs=1e-5)
    assert found["b"] == pytest.approx((0.835857, 0.76011, 0.92295), abs=1e-5)
    assert found["Ne"] == pytest.approx((176.719, 142.49, 216.10), abs=1e-2)
    assert fit.log_likelihood == pytest.approx(384.265, abs=1e-3)
    assert fit.aicc == pytest.approx(-2 * 384.265 + 6 + 24 / 83, abs=2e-3)
    assert round(symmosq.fit(model.set(b=1), cages, estimate="a").model.values["a"], 2) == 0.96
    assert round(symmosq.fit(model.set(a=1), cages, estimate="b").model.values["b"], 2) == 0.80


def test_the_threshold_has_the_interval_of_its_own_profile():
    """The threshold is q = (1 − η)/(θ + 1 − 2η), so θ = (1 − η)/q − 1 + 2η."""
    cages = simulated(model := written(UNDERDOMINANCE), 3)
    fit = symmosq.fit(model, cages, estimate=["theta", "eta"])
    best = [each.value for each in fit.estimates.values()]
    assert by_hand(cages, *best) == pytest.approx(fit.log_likelihood)

    def fall(q):
        def depth(x):
            return -by_hand(cages, (1 - x[0]) / q - 1 + 2 * x[0], x[0], np.exp(x[1]))

        found = minimize(depth, [best[1], np.log(best[2])], bounds=[(0.3, 0.99), (3, 9)], tol=1e-12)
        return fit.log_likelihood + found.fun - 1.920729

    threshold = fit.derived["threshold.TT"]
    assert threshold.value == pytest.approx((1 - best[1]) / (best[0] + 1 - 2 * best[1]))
    assert threshold.low == pytest.approx(brentq(fall, 0.35, threshold.value), abs=2e-4)
    assert threshold.high == pytest.approx(brentq(fall, threshold.value, 0.65), abs=2e-4)


def test_intervals_cover_the_truth_in_about_95_of_100_simulated_trials():
    """Of 200, from 181 to 198 do so in 99 of 100 such studies."""
    model, truth = written(UNDERDOMINANCE), {"theta": 0.95, "eta": 0.7, "Ne": 400}
    cages, covered = simulated(model, 800, until=6), dict.fromkeys(truth, 0)
    for first in range(0, 800, 4):
        fit = symmosq.fit(model, cages[first : first + 4], estimate=["theta", "eta"], starts=1)
        for name, each in fit.estimates.items():
            covered[name] += each.low <= truth[name] <= each.high
    assert all(181 <= count <= 198 for count in covered.values()), covered


def test_a_gap_has_the_drift_of_both_its_generations():
    model = written(UNDERDOMINANCE).set(theta=1, eta=1)
    data = {"ww": [100, None, 120], "wt": [200, 7, 190], "tt": [100, 7, 90]}
    whole = [{name: np.array(each[::2]) for name, each in data.items()}]
    size = minimize_scalar(lambda n: -by_hand(whole, 1, 1, n), bounds=(1, 1e4)).x
    fit = symmosq.fit(model, data)
    assert fit.estimates["Ne"].value == pytest.approx(2 * size, rel=1e-3)
    assert any("lacks a generation" in note for note in fit.notes)


def test_counts_after_fixation_say_nothing():
    data = {"ww": [100, 30, 4, 0], "wt": [200, 150, 30, 0], "tt": [100, 220, 366, 400]}
    longer = {name: [*each, *[each[-1]] * 20] for name, each in data.items()}
    model = written(UNDERDOMINANCE).set(theta=1.5)
    first, second = (symmosq.fit(model, each, estimate="eta").estimates for each in (data, longer))
    for name in first:
        assert second[name].high == pytest.approx(first[name].high, rel=1e-3)


def test_a_release_into_the_cage_is_not_taken_for_fitness():
    tables = tomllib.loads(UNDERDOMINANCE + '[[release]]\ntime = 3\nadd = { "T/T" = 0.3 }')
    run = symmosq.simulate(model := symmosq.load(tables), until=6)
    data = {name.lower(): run[name] for name in ("WW", "WT", "TT")}
    fit = symmosq.fit(model.set(theta=0.5, eta=0.5), data, estimate=["theta", "eta"])
    assert fit.model.values == pytest.approx({"theta": 0.95, "eta": 0.7}, abs=1e-5)
    assert fit.estimates["Ne"].edges == ("high",)


def test_a_class_that_the_model_cannot_produce_is_named_with_its_row():
    data = {"ww": [10, 10, 9], "wt": [0, 0, 0], "tt": [0, 0, 1]}
    with pytest.raises(
        symmosq.ModelError, match=r"table 1: line 4, tt: 1 are seen.*cannot produce"
    ):
        symmosq.fit(written(UNDERDOMINANCE), data, estimate=["eta"])
