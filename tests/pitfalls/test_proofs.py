"""Claims at the edges of the algebra: complex values, switches, powers and empty premises."""

import pytest
from command_line import run
from examples import PATIENT, analysed, example, path_of

import symmosq


def verdicts(name, claims=None):
    model = example(name)
    return symmosq.check(model, claims or model.claims, timeout=PATIENT).claims


def test_two_complex_sides_are_compared_and_not_passed_over():
    first, second = verdicts("proved-complex")
    assert (first.verdict, second.verdict) == ("refuted", "refuted")
    assert first.counterexample["c"] < 2 and second.counterexample["c"] < 2


def test_an_equilibrium_that_both_cases_of_a_switch_share_is_one():
    assert list(analysed("split-equilibrium").equilibria) == ["E0", "E1"]
    assert [v.verdict for v in verdicts("split-equilibrium")] == ["refuted", "refuted", "proved"]


def test_zero_is_no_equilibrium_where_a_negative_power_cancels_its_factor():
    (verdict,) = verdicts("exists-negative-power")
    assert verdict.verdict == "refuted"
    assert verdict.counterexample["n"] <= -1


def test_a_premise_that_never_holds_proves_nothing():
    for verdict in verdicts("vacuous"):
        assert verdict.verdict == "unknown"
        assert "never hold" in verdict.note


def test_a_claim_with_numbers_of_thousands_of_digits_is_judged():
    (verdict,) = verdicts("hard-claim", "(1e300*a + 1)^15 + b^2 >= 2*b")
    assert verdict.verdict == "proved"  # the power exceeds 1, and (b − 1)² is never negative


def test_a_claim_that_runs_out_of_time_says_so():
    """It is true, by Muirhead's inequality, so no sample can settle it."""
    model = symmosq.load({"parameters": dict.fromkeys("abcde", 1), "equations": {"u": "a - u"}})
    claim = "a^9 + b^9 + c^9 + d^9 + e^9 >= a*b*c*d*e*(a^4 + b^4 + c^4 + d^4 + e^4)"
    report = symmosq.check(model, claim, timeout=0.3)
    assert report.verdict in ("agrees", "unknown")
    assert any("out of time" in each for each in report.missing)


def test_a_claim_that_cannot_be_read_leaves_the_others_judged():
    claims = "--claim 'E1.u == a' --claim 'E7.stable' --claim 'E1.u == b'"
    outcome = run(f"check {claims} --json", path_of("hard-claim"))
    assert [c["verdict"] for c in outcome.json["claims"]] == ["proved", "unknown", "refuted"]
    assert "E7" in outcome.err
    assert outcome.status == 2


@pytest.mark.parametrize("name", ["crowded-r0", "wolbachia-stages"])
def test_a_refuted_r0_names_the_terms_that_count_as_new(name):
    (verdict,) = verdicts(name, "E1.r0 == 2")
    assert verdict.verdict == "refuted"
    assert "new infections" in verdict.note


@pytest.mark.parametrize(
    "claim",
    ["exp(p + 710) > 1", "(p + 1)^(10^-20) > 1", "p^0.999999999 < 1 + p", "p^0.3333 < 1 + p"],
)
def test_a_true_claim_with_extreme_numbers_is_not_called_false(claim):
    model = symmosq.load({"parameters": {"p": 1}, "equations": {"u": "p - u"}})
    (verdict,) = symmosq.check(model, claim, timeout=10).claims
    assert verdict.verdict != "refuted"
    assert "false" not in verdict.note
