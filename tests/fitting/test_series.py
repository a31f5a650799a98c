"""Time series, against likelihoods and optima that are found by other means."""

import numpy as np
import pytest
from command_line import run
from scipy import stats
from scipy.optimize import brentq
from statistics_of_runs import written

import symmosq

DECAY = """
[parameters]
k = 0.5
[equations]
X = "-k*X"
[initial]
X = 100
[observe]
columns = { y = %s }
noise = "%s"
"""
T = np.arange(1.0, 9)
Y = np.array([81, 52, 47, 28, 26, 13, 15, 6])
SIR = """
[parameters]
beta = 0.0005
gamma = 0.2
[equations]
S = "-beta*S*I"
I = "beta*S*I - gamma*I"
[infection]
infected = ["I"]
[initial]
S = 1000
I = 1
[observe]
columns = { cases = { sum = "beta*S*I" } }
noise = "poisson"
"""


def estimates(fit):
    return {name: each.value for name, each in fit.estimates.items()}


@pytest.mark.parametrize(
    ("noise", "density"),
    [
        ("poisson", lambda mean: stats.poisson.logpmf(Y, mean)),
        ("normal", lambda mean, sd: stats.norm.logpdf(Y, mean, sd)),
        ("lognormal", lambda mean, sd: stats.lognorm.logpdf(Y, sd, scale=mean)),
        ("negative-binomial", lambda mean, k: stats.nbinom.logpmf(Y, k, k / (k + mean))),
    ],
)
def test_each_noise_has_its_density_and_the_estimates_are_its_top(noise, density):
    fit = symmosq.fit(written(DECAY % ('"X"', noise)), {"t": T, "y": Y}, estimate=["k", "X"])

    def height(k, start, *own):
        return density(start * np.exp(-k * T), *own).sum()

    best = np.array(list(estimates(fit).values()))
    assert fit.log_likelihood == pytest.approx(height(*best), abs=1e-4)
    for nudge in np.vstack([np.eye(len(best)), -np.eye(len(best))]):
        assert height(*best * (1 + 0.01 * nudge)) < fit.log_likelihood + 1e-3


def test_a_lognormal_decay_is_a_regression_and_has_its_profile():
    fit = symmosq.fit(written(DECAY % ('"X"', "lognormal")), {"t": T, "y": Y}, estimate=["k", "X"])
    line, k = stats.linregress(T, np.log(Y)), fit.estimates["k"]
    half = line.stderr * np.sqrt(6 * np.expm1(3.841459 / 8))
    assert (k.low, k.value, k.high) == pytest.approx(-line.slope + np.array([-half, 0, half]), 1e-4)
    assert fit.model.start[0] == pytest.approx(np.exp(line.intercept))


def test_a_sum_is_since_the_last_row_of_its_own_replicate():
    data = {"t": [1, 3, 2, 5], "y": [40, 37, 66, 25], "replicate": list("aabb")}
    fit = symmosq.fit(written(DECAY % ('{ sum = "k*X" }', "poisson")), data, estimate=["k"])
    left = 100 * np.exp(-fit.estimates["k"].value * np.array([[0, 1, 0, 2], [1, 3, 2, 5]]))
    assert fit.log_likelihood == pytest.approx(
        stats.poisson.logpmf(data["y"], left[0] - left[1]).sum()
    )


def test_a_multinomial_of_two_classes_is_a_binomial():
    text = (DECAY % ('"X", z = "100 - X"', "multinomial")).replace("= 100", "= 100.0")
    fit = symmosq.fit(written(text), {"t": [2], "y": [30], "z": [70]}, estimate=["k"])
    assert fit.estimates["k"].value == pytest.approx(-np.log(0.3) / 2, rel=1e-5)
    assert fit.log_likelihood == pytest.approx(stats.binom.logpmf(30, 100, 0.3))

    def fall(k):
        return fit.log_likelihood - stats.binom.logpmf(30, 100, np.exp(-2 * k)) - 1.920729

    assert fit.estimates["k"].high == pytest.approx(brentq(fall, 0.6, 2), rel=1e-4)


@pytest.mark.parametrize(
    "tables",
    [
        '[next]\nX = "X*exp(a*(1 - X/b))"\n[[release]]\ntime = 3\nadd = { X = "b/2" }',
        '[equations]\nX = "a*(1 + sin(t)) - X^1.5/b"\n[[release]]\ntime = 3\nset = { X = "a*X" }',
        '[equations]\nX = "where(t < b, a, 0) - X/4"',
        '[equations]\nX = "a - Y/b"\nY = "1e5*(X - Y)"',
        '[equations]\nX = "-X/b"\n[[patch]]\nname = "p"\nto = { q = "a" }\n'
        '[[patch]]\nname = "q"\nset = { b = 9 }',
    ],
    ids=["a map", "a release", "a switch", "stiff", "patches"],
)
def test_exact_data_give_back_their_parameters(tables):
    head = '[parameters]\na = 0.7\nb = 5.5\n[initial]\nX = 2\n[observe]\nnoise = "normal"\n'
    model = written(f'{head}columns = {{ y = "X" }}\n{tables}')
    course = symmosq.simulate(model, until=10, frames=11)
    data = {"t": course.t, "y": course["X"].reshape(len(course.t), -1).sum(axis=1)}
    fit = symmosq.fit(model.set(a=1, b=4), data, estimate=["a", "b"], starts=1)
    assert fit.model.values == pytest.approx(model.values, rel=1e-4)


def test_a_life_cycle_is_fitted_with_its_juveniles_at_rest():
    text = (
        symmosq.models()["sterile-males"] + '[observe]\ncolumns = { y = "egg" }\nnoise = "normal"'
    )
    model = written(text)
    course, name = symmosq.simulate(model, until=30, frames=7), "K"
    data = {"t": course.t, "y": course["egg"]}
    fit = symmosq.fit(model.set(K=12000), data, estimate=[name], starts=1)
    assert fit.model.values[name] == pytest.approx(model.values[name], rel=1e-5)


def test_r0_is_of_the_start_and_has_its_interval():
    model = written(SIR)
    course = symmosq.simulate(model, until=40, frames=21)
    cases = np.random.default_rng(1).poisson(-np.diff(course["S"]))
    fit = symmosq.fit(model, {"day": course.t[1:], "cases": cases}, estimate=["beta"])
    (r0,), beta = (
        (e for name, e in fit.derived.items() if name.endswith("r0")),
        fit.estimates["beta"],
    )
    assert (r0.low, r0.value, r0.high) == pytest.approx(
        5000 * np.array([beta.low, beta.value, beta.high]), rel=1e-4
    )


def test_what_the_data_cannot_tell_apart_is_named_with_what_they_fix():
    model = written("""
        [parameters]
        beta = 0.001
        S_0 = 100
        gamma = 0.1
        mu = 0.2
        idle = 1
        [equations]
        I = "beta*S_0*I - (gamma + mu)*I"
        J = "(gamma + mu)*I"
        [initial]
        I = 100
        [observe]
        columns = { y = "I", j = "J" }
        noise = "poisson"
    """)
    data = {"t": T, "y": Y, "j": np.cumsum(Y) // 2}
    fit = symmosq.fit(model, data, estimate=["beta", "S_0", "gamma", "mu", "idle"])
    assert sorted(fit.unidentified) == [("beta", "S_0"), ("gamma", "mu"), ("idle",)]
    assert (fit.estimates["beta"].low, fit.estimates["beta"].high) == (0, np.inf)
    assert fit.estimates["beta"].edges == ("low", "high")
    alone = symmosq.fit(model.set(S_0=1, mu=0), data, estimate=["beta", "gamma"]).estimates
    for name, same in (("beta*S_0", "beta"), ("gamma + mu", "gamma")):
        found, wanted = fit.derived[name], alone[same]
        assert (found.low, found.high) == pytest.approx((wanted.low, wanted.high), rel=1e-3)


def test_an_interval_that_reaches_the_edge_of_a_range_says_so(tmp_path):
    (model := tmp_path / "decay.toml").write_text(DECAY % ('"X"', "poisson"))
    (data := tmp_path / "flat.csv").write_text("t,y\n1,104\n2,99\n3,103\n")
    found = run("fit --estimate k --json", model, data).json["estimates"]["k"]
    assert (found["value"], found["low"], found["edges"]) == (
        pytest.approx(0, abs=1e-9),
        0,
        ["low"],
    )
    assert "0 (the edge of a range) to" in run("fit --estimate k", model, data).out


def test_a_fit_that_does_not_converge_says_so_and_exits_with_1(tmp_path):
    """The likelihood of a chaotic map is rough at every scale."""
    text = '[parameters]\nr = { value = 3.9, min = 3.85, max = 4 }\n[next]\nX = "r*X*(1 - X)"\n'
    text += '[initial]\nX = 0.2\n[observe]\ncolumns = { y = "X" }\nnoise = "normal"'
    (model := tmp_path / "chaos.toml").write_text(text)
    noise = np.random.default_rng(1).random(200)
    (data := tmp_path / "y.csv").write_text("y\n" + "\n".join(f"{y:.4f}" for y in noise))
    outcome = run("fit --estimate r", model, data)
    assert outcome.status == 1
    assert "did not converge" in outcome.out


def test_the_outputs_hold_the_estimates(tmp_path):
    fit = symmosq.fit(written(DECAY % ('"X"', "poisson")), {"t": T, "y": Y}, estimate=["k", "X"])
    for suffix in ("toml", "html", "tex", "png"):
        symmosq.save(fit, tmp_path / f"fit.{suffix}")
    again = symmosq.load(tmp_path / "fit.toml")
    assert [again.values["k"], again.start[0]] == pytest.approx(list(estimates(fit).values()))
    assert again.observation.noise == "poisson"
    for suffix in ("html", "tex"):
        assert f"{fit.estimates['k'].value:.6g}" in (tmp_path / f"fit.{suffix}").read_text("utf-8")
    assert sum(ax.get_visible() for ax in symmosq.plot(fit).axes) == 3
