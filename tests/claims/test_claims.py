"""Claims as an author would type them. Formulas are from the studies, or worked by hand."""

import json
import math
import tomllib
from fractions import Fraction
from functools import cache

import pytest
import sympy as sp

import symmosq

SPACE = {"x": [0, 10], "diffusion": "D"}


def plain(equations, parameters, **tables):
    start = dict.fromkeys(equations, 0.5)
    return symmosq.load(
        {"parameters": parameters, "equations": equations, "initial": start, **tables}
    )


def diffusing(name):
    tables = tomllib.loads(symmosq.models()[name])
    return symmosq.load(tables | {"parameters": tables["parameters"] | {"D": 1}, "space": SPACE})


OWN = {
    "selection in space": lambda: diffusing("selection").set(theta=0.9, eta=0.5),
    "mcr in space": lambda: diffusing("mcr"),
    "quadratic": lambda: plain({"u": "a - b*u + (c - 1)*u^2"}, {"a": 1, "b": 2, "c": 0.5}),
    "predator": lambda: plain({"u": "u*(1 - u - v)", "v": "v*(c*u - 1)"}, {"c": 2}),
    "ricker": lambda: plain({"u": "p*u*exp(-a*u) - d*u"}, {"p": 5, "a": 2, "d": 1}),
    "kink": lambda: plain({"u": "a - u", "v": "where(u <= 1, 1 - v, 2 - 2*v)"}, {"a": 0.5}),
    "pole": lambda: plain({"u": "(a - u)/(u - 1)^2"}, {"a": 2}),
    "pushed": lambda: plain({"u": "u*(1 - u)*(1 + 9*u^2)"}, {"D": 1}, space=SPACE),
}


@cache
def analysis(name):
    return symmosq.analyze(OWN[name]() if name in OWN else symmosq.load(name))


def judged(claim, name="selection"):
    (verdict,) = symmosq.check(analysis(name), claim, timeout=200).claims
    return verdict


def cases(table):
    return [(name, claim) for name, claims in table.items() for claim in claims]


FROM_PAPERS = {
    "selection": [
        "E2.stable == (theta > eta)",
        "E3.X + E3.Y + E3.Z == 1",
        "E3.jacobian[0, 0]*E3.jacobian[1, 1] - E3.jacobian[0, 1]*E3.jacobian[1, 0]"
        " == E3.eigenvalues[0]*E3.eigenvalues[1]",
        "implies(E3.exists, 0 < E3.X < 1)",
        "implies(η > 1, threshold.Y == 0)",
        "implies(eta < 1 < theta, threshold.Z == 2*threshold.Y)",
        "rate.X + rate.Y + rate.Z == 0",
        "implies(X == 0, rate.X >= 0)",
        "implies(Z == 0, rate.Z >= 0)",
    ],
    "selection in space": [
        "implies(eta < 1 and eta < theta,"
        " front.speed == sqrt(D*lambda*(theta + 1 - 2*eta)/2)*(1 - 2*threshold.Y))",
        "implies(eta < 1 and eta < theta, (front.speed > 0) == (theta > 1))",
    ],
    "mcr in space": [
        "front.speed == 2*sqrt(D*delta*f)",
        "habitat.length == pi*sqrt(D/(epsilon - delta))",
        "implies(epsilon - delta == r,"
        " total.N == N_0*K/(N_0^theta + (K^theta - N_0^theta)*exp(-theta*r*t))^(1/theta))",
        "implies(t == 0 and epsilon != delta, total.N == N_0)",
        "implies(theta == 1, E1.u1 == K*(epsilon - delta)/r)",
        "E1.N == K*(r/(epsilon - delta))^(-1/theta)",
        "E1.u1 == (K^theta*(epsilon - delta)/r)^(1/theta)",
        "implies(E1.exists, (E1.u1 < K) == (epsilon - delta < r))",
        "total.N == K*N_0*exp((epsilon - delta)*t)/(K^theta"
        " + r*N_0^theta*(exp(theta*(epsilon - delta)*t) - 1)/(epsilon - delta))^(1/theta)",
    ],
    "ross-macdonald": [
        "E0.r0_cycle == a^2*b*c*m/(gamma*mu)",
        "E0.r0^2 == a^2*b*c*m/(gamma*mu)",
        "E0.r0 == a*sqrt(b*c*m/gamma)/sqrt(mu)",
        "(E0.r0 > 1) == E0_endemic.stable",
    ],
    "seasonal": ["rate.W + rate.T1 + rate.T2 == r*N*(1 - N/k) - delta_2*N"],
    "hardy-weinberg": ["E3.t1^2 == 4*E3.w*E3.t2"],
    "ricker": ["E1.u == (log(p) - log(d))/a", "E1.stable == (p > d)"],
    "predator": ["E2.eigenvalues[0] + E2.eigenvalues[1] == -1/c"],
}


@pytest.mark.parametrize(("name", "claim"), cases(FROM_PAPERS))
def test_a_correct_formula_is_proved_however_it_is_written(name, claim):
    assert judged(claim, name).verdict == "proved"


@pytest.mark.parametrize(
    "claim",
    [
        "(eta + theta)/2 >= sqrt(eta*theta)",
        "sqrt((eta - 1)^2) == abs(eta - 1)",
        "abs(max(eta, 2)) >= 2",
        "max(eta, theta) + min(eta, theta) == eta + theta",
        "where(eta == 1, 2, (eta^2 - 1)/(eta - 1)) == eta + 1",
        "implies(eta != 1, (eta^2 - 1)/(eta - 1) == eta + 1)",
        "1/(eta - 1) == 2/(2*eta - 2)",
        "(6*eta)^theta == 2^theta*(3*eta)^theta",
        "(eta^theta)^(1/theta) == eta",
        "implies(eta < lambda, eta^theta < lambda^theta)",
        "log(eta/theta) <= eta/theta - 1",
        "exp(eta) > 2*eta",
        "sin(eta)^2 + cos(eta)^2 == 1",
        "eta*log(2) < 0.7*eta",
    ],
)
def test_a_true_statement_in_the_parameters_is_proved(claim):
    assert judged(claim).verdict == "proved"


@pytest.mark.parametrize(
    ("claim", "is_counterexample"),
    [
        ("E1.stable == (eta < 1 + 1e-9)", lambda eta: 1 <= eta < 1 + 1e-9),
        ("E1.stable == (eta < 1 - 1e-12)", lambda eta: 1 - 1e-12 <= eta < 1),
        ("E1.stable == (eta <= 1)", lambda eta: eta == 1),
        ("E2.stable == (theta >= eta)", lambda theta, eta: theta == eta),
        ("eta^2 != 3*theta", lambda theta, eta: Fraction(eta) ** 2 == 3 * Fraction(theta)),
        ("abs(eta^2 - 2) > 1e-9", lambda eta: abs(eta**2 - 2) <= 1e-9),
        ("abs(exp(eta) - 3) > 1e-9", lambda eta: abs(math.exp(eta) - 3) <= 1e-9),
        ("exp(-1e18*(eta - 1.234)^2) < 1/2", lambda eta: abs(eta - 1.234) < 8.4e-10),
        (
            "not (1.3 < eta < 1.3 + 1e-9 and 2.7 < theta < 2.7 + 1e-9)",
            lambda theta, eta: 1.3 < eta < 1.3 + 1e-9 and 2.7 < theta < 2.7 + 1e-9,
        ),
        (
            "implies(eta < 1 and eta <= theta, threshold.Y == (1 - eta)/(theta + 1 - 2*eta))",
            lambda theta, eta: theta == eta < 1,
        ),
    ],
)
def test_a_claim_false_only_on_a_sliver_is_refuted_by_the_printed_floats(claim, is_counterexample):
    verdict = judged(claim)
    assert verdict.verdict == "refuted"
    assert is_counterexample(**json.loads(json.dumps(verdict.counterexample)))


@pytest.mark.parametrize(
    ("claim", "value"),
    [("eta^2 != 2", "sqrt(2)"), ("3*eta != 1", "1/3"), ("(eta - log(2))^2 > 0", "log(2)")],
)
def test_a_counterexample_that_no_float_can_hold_is_given_exactly(claim, value):
    verdict = judged(claim)
    assert verdict.verdict == "refuted"
    assert f"eta = {value}" in verdict.note


UNDECIDED = {
    "selection": [
        "(eta^2 - 1)/(eta - 1) == eta + 1",
        "(eta - 1)/(eta - 1) == 1",
        "1/(eta - 1)^2 > 0",
        "sqrt(eta - 1)^2 == eta - 1",
        "sqrt(eta - 1) >= 0",
        "sqrt(-eta) == sqrt(-eta)",
        "exp(log(eta - 1)) == eta - 1",
        "((eta - 1)^theta)^(1/theta) == eta - 1",
        "implies(eta^2 == theta, E3.X == 5)",
        "eta^2 != theta or E3.X == 5",
        "eta^5 != eta + 1",
        "implies(eta == 1, (eta - 1)/(eta - 1) == 1)",
    ],
    "mcr in space": ["front.speed > 0"],
    "quadratic": ["implies(c == 1, not E1.exists and not E2.exists)"],
    "kink": ["implies(a == 1, E1.stable)"],
    "pole": ["E1.exists"],
    "pushed": ["front.speed == 2*sqrt(D)"],
}


@pytest.mark.parametrize(("name", "claim"), cases(UNDECIDED))
def test_a_claim_is_not_proved_if_somewhere_it_has_no_value_or_the_formulas_fail(name, claim):
    verdict = judged(claim, name)
    assert verdict.verdict == "unknown"
    assert verdict.note


FALSE = {
    "selection": ["sqrt((eta - 1)^2) == eta - 1", "X > 0", "threshold.Y >= 0"],
    "mcr in space": [
        "E1.u1 == K*((delta - epsilon)/r)^(1/theta)",
        "E1.u1 == K*((epsilon - delta)/r)^theta",
        "habitat.length == pi*sqrt(D/(delta - epsilon))",
        "E1.u1 > K",
        "implies(theta == 2, E1.u1 == K*(epsilon - delta)/r)",
        "implies(epsilon == delta + r, E1.u1 == 2*K)",
    ],
    "ross-macdonald": ["E0.r0 == a^2*b*c*m/(gamma*mu)"],
    "predator": ["E2.eigenvalues[0] == (-1 - sqrt(abs(1 + 4*c - 4*c^2)))/(2*c)"],
}


@pytest.mark.parametrize(("name", "claim"), cases(FALSE))
def test_a_slip_in_a_root_or_a_power_is_refuted(name, claim):
    assert judged(claim, name).verdict == "refuted"


@pytest.mark.parametrize(
    "claim",
    [
        "implies(eta < 0, E3.X == 5)",
        "implies(eta == 0, E1.stable)",
        "implies(E3.stable and E1.stable, theta == 7)",
        "implies(eta > 2, implies(eta < 1, theta == 7))",
    ],
)
def test_a_premise_that_can_never_hold_is_reported(claim):
    verdict = judged(claim)
    assert verdict.verdict == "unknown"
    assert "never hold" in verdict.note


def test_what_holds_only_on_samples_agrees_and_is_not_proved():
    assert judged("sin(2*eta) == 2*sin(eta)*cos(eta)").verdict == "agrees"


def test_a_refuted_formula_comes_with_the_right_one_at_values_where_the_point_exists():
    verdict = judged("E3.Y == (eta - 1)^2/((2*eta - theta - 1)*(eta^2 - theta))")
    theta, eta = sp.symbols("theta eta")
    right = theta * (eta - 1) ** 2 / ((2 * eta - theta - 1) * (eta**2 - theta))
    assert sp.cancel(verdict.correct["E3.Y"] - right) == 0
    at = verdict.counterexample
    assert (at["eta"] - 1) * (at["eta"] - at["theta"]) > 0


def test_a_claim_that_fails_only_where_its_equilibrium_is_absent_says_so():
    assert "E3 does not exist" in judged("E3.Z > 0").note


def test_a_fixed_parameter_is_a_number_and_a_set_one_keeps_its_range():
    model = symmosq.load("selection")
    assert symmosq.check(model.fix(eta=0.5), "E1.stable and eta == 1/2").verdict == "proved"
    special = symmosq.analyze(model.set(theta=1, eta=1))
    assert symmosq.check(special, "E1.stable").verdict == "refuted"
    assert symmosq.check(special, "E3.stable == (eta > 1 and eta > theta)").verdict == "proved"


def test_the_ends_of_a_range_are_not_part_of_it():
    assert judged("0 < f < 1", "mcr in space").verdict == "proved"
    assert judged("f < 1 - 1e-9", "mcr in space").counterexample["f"] >= 1 - 1e-9


def test_results_for_a_seasonal_model_are_said_to_be_shares():
    assert "shares" in judged("E1.W == 1", "seasonal").note


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("E4.X == 1", "no equilibrium or result 'E4'. Choose from: E1, E2, E3"),
        ("E1.W == 1", "E1 has no 'W'. Choose from: X, Y, Z"),
        ("E1.jacobian[2, 2] == 1", r"jacobian\[0..1, 0..1\]"),
        ("thetta > 1", "no parameter 'thetta'. Choose from: lambda, theta, eta"),
        ("threshold.X == 1", "Choose from: Y, Z"),
        ("E1 == 1", "as in E1.X"),
        ("E1.X", "a claim is true or false"),
        ("E1.stable == eta", "like with like"),
        (3, "text in quotes"),
    ],
)
def test_a_bad_claim_gets_its_place_and_what_the_model_has(claim, message):
    with pytest.raises(symmosq.ModelError, match=rf'\[claims\] "mine".*{message}'):
        symmosq.check(analysis("selection"), {"mine": claim})


def test_claims_may_be_a_list_or_sympy_and_the_worst_verdict_is_the_reports():
    report = symmosq.check(analysis("selection"), ["eta > 0", sp.Symbol("eta") > 2])
    assert [each.verdict for each in report.claims] == ["proved", "refuted"]
    assert (report.verdict, report.passed, report.checks) == ("refuted", False, ())


@pytest.mark.parametrize("claim", ["E3.X == 1", "eta > 0"])
def test_out_of_time_a_claim_is_unknown_and_the_report_says_what_is_missing(claim):
    report = symmosq.check(symmosq.load("selection"), claim, timeout=1e-9)
    assert report.verdict == "unknown"
    assert any("out of time" in each for each in report.missing)


def test_a_name_is_not_a_model():
    with pytest.raises(symmosq.ModelError, match="load"):
        symmosq.check("selection", "eta > 0")
