"""Formulas are typed from the thesis. Values are printed there, or from a separate SciPy run."""

import numpy as np
import pytest

import symmosq
from symmosq.studies.built_ins import analysed

D = "(2*eta - theta - 1)"
UNDERDOMINANT = "eta < 1 and eta < theta"


def verdict(claim):
    return symmosq.check(analysed("selection"), claim).verdict


def has_jacobian(name, scale, rows):
    return " and ".join(
        f"{name}.jacobian[{i}, {j}] == {scale}*({rows[i][j]})" for i in (0, 1) for j in (0, 1)
    )


def has_eigenvalue(value):
    return f"implies(E3.exists, E3.eigenvalues[0] == {value} or E3.eigenvalues[1] == {value})"


def malaria(**values):
    return symmosq.load("selection-malaria").set(**values)


def cycle(name, **values):
    formula = analysed("selection-malaria").equilibria[name].r0_cycle
    return symmosq.lambdify(formula)(**malaria(**values).values)


def test_eq_3_3_the_removed_must_gain_what_the_infected_lose():
    rates = {"S": "-beta*S*I", "I": "beta*S*I - I/tau", "R": "-I/tau"}
    sir = symmosq.load({"parameters": {"beta": 1, "tau": 2}, "equations": rates})
    assert symmosq.check(sir, "rate.S + rate.I + rate.R == 0").verdict == "refuted"
    assert symmosq.check(sir, "rate.S + rate.I - rate.R == 0").verdict == "proved"


def test_there_are_exactly_three_equilibria():
    analysis = analysed("selection")
    assert analysis.complete
    assert list(analysis.equilibria) == ["E1", "E2", "E3"]


def test_eq_5_3_the_wild_type_alone_is_an_equilibrium():
    assert verdict("E1.X == 1 and E1.Y == 0 and E1.Z == 0") == "proved"


def test_eq_5_4_the_homozygous_transgenic_alone_is_an_equilibrium():
    assert verdict("E2.X == 0 and E2.Y == 1 and E2.Z == 0") == "proved"


def test_eq_5_5_gives_the_wild_share_at_coexistence():
    assert verdict(f"E3.X == (eta - theta)^2/({D}*(eta^2 - theta))") == "proved"


def test_eq_5_6_gives_the_homozygous_share_at_coexistence():
    assert verdict(f"E3.Y == (eta - 1)^2*theta/({D}*(eta^2 - theta))") == "proved"


def test_eq_5_7_is_misprinted_and_the_right_share_is_given_beside_it():
    printed = f"E3.Z == (1 + 4*eta*theta - (theta + 1)*(eta^2 + theta))/({D}*(eta^2 - theta))"
    (claim,) = symmosq.check(analysed("selection"), printed).claims
    assert claim.verdict == "refuted"
    # At θ = 1 and η = 2, X3 = Y3 = 1/6 by (5.5) and (5.6).
    assert symmosq.lambdify(claim.correct["E3.Z"])(theta=1, eta=2) == pytest.approx(2 / 3)
    assert verdict(f"E3.Z == 2*eta*(eta - 1)*(eta - theta)/({D}*(eta^2 - theta))") == "proved"


def test_eq_5_8_coexistence_is_inside_the_simplex_exactly_when_heterozygotes_are_extreme():
    assert verdict("E3.exists == ((eta - 1)*(eta - theta) > 0)") == "proved"
    assert verdict("implies(E3.exists, E3.X > 0 and E3.Y > 0 and E3.X + E3.Y < 1)") == "proved"


def test_eq_5_9_is_the_jacobian_at_the_wild_type():
    assert verdict(has_jacobian("E1", "lambda", [["eta - 1", "-eta"], [0, -1]])) == "proved"


def test_the_wild_type_resists_invasion_exactly_when_heterozygotes_are_less_fit():
    assert verdict("E1.stable == (eta < 1)") == "proved"


def test_eq_5_10_is_the_jacobian_at_fixation():
    rows = [["-theta", 0], ["-eta", "eta - theta"]]
    assert verdict(has_jacobian("E2", "lambda", rows)) == "proved"


def test_fixation_is_stable_exactly_when_homozygotes_are_fitter_than_heterozygotes():
    assert verdict("E2.stable == (theta > eta)") == "proved"


def test_eq_5_11_is_the_jacobian_at_coexistence():
    rows = [["eta*(eta - 1)", "eta - theta"], ["theta*(eta - 1)", "eta*(eta - theta)"]]
    assert verdict(has_jacobian("E3", f"-lambda/{D}", rows)) == "proved"


def test_eq_5_12_is_an_eigenvalue_at_coexistence():
    assert verdict(has_eigenvalue(f"-lambda*(eta^2 - theta)/{D}")) == "proved"


def test_eq_5_13_is_the_other():
    assert verdict(has_eigenvalue(f"-lambda*(eta - 1)*(eta - theta)/{D}")) == "proved"


def test_coexistence_is_stable_exactly_when_heterozygotes_are_fittest():
    assert verdict("E3.stable == (eta > 1 and eta > theta)") == "proved"


def test_lemma_1_under_underdominance_coexistence_is_a_saddle():
    saddle = "E3.exists and E3.eigenvalues[0]*E3.eigenvalues[1] < 0"
    assert verdict(f"implies({UNDERDOMINANT}, {saddle})") == "proved"


def test_lemma_1_the_line_of_slope_one_through_the_saddle_is_invariant_and_flows_into_it():
    on_the_line = f"{UNDERDOMINANT} and X - E3.X == Y - E3.Y"
    decay = "lambda*(theta - eta^2)/(theta + 1 - 2*eta)"
    flows = f"rate.X == rate.Y and rate.X == -{decay}*(X - E3.X) and {decay} > 0"
    assert verdict(f"implies({on_the_line}, {flows})") == "proved"


def test_theorem_1_a_release_succeeds_above_y_t():
    y_t = "(1 - eta)/(theta + 1 - 2*eta)"
    assert verdict(f"implies({UNDERDOMINANT}, threshold.Y == {y_t})") == "proved"


@pytest.mark.parametrize(("theta", "eta", "y_t"), [(1.5, 0.99, 0.019231), (0.99, 0.5, 0.505051)])
def test_theorem_1_divides_the_runs_at_the_least_thresholds_of_the_maps(theta, eta, y_t):
    threshold = symmosq.lambdify(analysed("selection").thresholds["Y"])
    assert threshold(theta=theta, eta=eta) == pytest.approx(y_t, abs=5e-7)
    model = symmosq.load("selection").set(theta=theta, eta=eta)
    for release, end in ((y_t - 1e-5, 0), (y_t + 1e-5, 1)):
        run = symmosq.simulate(model.set(X=1 - release, Y=release), until=20_000, frames=2)
        assert run["Y"][-1] == pytest.approx(end, abs=1e-4)


def test_with_diffusion_the_front_has_nagumos_speed():
    tables = dict(symmosq.load("selection").source.tables)
    tables["parameters"] = {"lambda": 0.13, "theta": 0.8, "eta": 0.6, "D": 0.01}
    model = symmosq.load(tables | {"space": {"x": [0, 10], "diffusion": "D"}})
    speed = "sqrt(D*lambda*(theta + 1 - 2*eta)/2)*(1 - 2*(1 - eta)/(theta + 1 - 2*eta))"
    claim = f"implies({UNDERDOMINANT}, front.speed == {speed})"
    assert symmosq.check(model, claim).verdict == "proved"


def test_table_5_1_is_the_endemic_state():
    values = analysed("selection-malaria").equilibria["E1_endemic"].values
    found = [values[state] for state in ("h_s", "h_e", "h_i", "h_r", "X_s", "X_e", "X_i")]
    printed = [0.4920, 0.0187, 0.3900, 0.0993, 0.3940, 0.3425, 0.2635]
    recomputed = [0.492025, 0.018679, 0.389967, 0.099329, 0.394092, 0.342470, 0.263438]
    assert found == pytest.approx(printed, abs=1e-4)
    assert found == pytest.approx(recomputed, abs=5e-7)


def test_malaria_invades_wild_mosquitoes():
    assert cycle("E1") == pytest.approx(4.97966, abs=5e-6)


@pytest.mark.parametrize(
    ("fixed", "followed", "span", "points"),
    [
        ({"theta": 0.975}, "eta", (0.98, 1.5), [1, 1.383664]),
        ({"eta": 1.01}, "theta", (0.98, 1.02), [1.003274, 1.01]),
    ],
)
def test_malaria_disappears_at_a_bifurcation_where_r0_is_one(fixed, followed, span, points):
    diagram = symmosq.branch(malaria(**fixed), {followed: span})
    assert sorted({round(each.at, 6) for each in diagram.bifurcations}) == points
    (vanishing,) = (point for point in points if point not in (1, 1.01))
    assert cycle("E3", **fixed, **{followed: vanishing}) == pytest.approx(1, abs=2e-4)


@pytest.mark.parametrize(
    ("values", "infectious"),
    [
        ({"theta": 1.05, "eta": 1.01}, [0.222654, 0.110478, 0.011570]),
        ({"theta": 1.03, "eta": 1.05}, [0.013014, 0.007130, 0.002182]),
        ({"theta": 1.03, "eta": 1.05, "Y_s": 0, "Z_s": 0.01}, [0.015594, 0.008519, 0.002599]),
        ({"theta": 0.975, "eta": 1.5}, [0.015828, 0.012462, 0.008049]),
    ],
    ids=["5.11", "5.13", "5.18", "5.16"],
)
def test_infection_falls_in_the_years_after_a_release(values, infectious):
    run = symmosq.simulate(malaria(**values), until=3650, frames=11)
    assert run["h_i"][[7, 8, 10]] == pytest.approx(infectious, abs=1e-6)


def test_a_release_below_the_threshold_leaves_malaria_as_it_was():
    run = symmosq.simulate(malaria(theta=1.05, eta=0.99), until=7300)
    assert np.abs(run["h_i"] - 0.39).max() < 0.005
    assert run["X"][-1] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("theta", "eta", "wild", "r0"), [(1.03, 1.05, 0.07882, 0.5885), (0.975, 1.5, 0.2109, 0.8808)]
)
def test_malaria_ends_while_wild_mosquitoes_remain(theta, eta, wild, r0):
    share = symmosq.lambdify(analysed("selection").equilibria["E3"].point["X"])
    assert share(theta=theta, eta=eta) == pytest.approx(wild, rel=2e-4)
    assert cycle("E3", theta=theta, eta=eta) == pytest.approx(r0, abs=5e-5)


def test_ross_macdonald_is_endemic_exactly_when_macdonalds_number_exceeds_one():
    claims = {
        "R0": "E0.r0_cycle == m*a^2*b*c/(gamma*mu)",
        "dies out": "E0.stable == (m*a^2*b*c < gamma*mu)",
        "persists": "E1.stable == (m*a^2*b*c > gamma*mu)",
        "level": "E1.x == (m*a^2*b*c - gamma*mu)/(m*a^2*b*c + a*c*gamma)",
    }
    assert symmosq.check(symmosq.load("ross-macdonald"), claims).verdict == "proved"
