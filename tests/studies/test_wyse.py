"""Formulas are typed from the paper. Counts are from a separate SciPy run."""

import pytest

import symmosq
from symmosq.studies.built_ins import analysed, built_in

START = "p_T == t2 + t1/2"  # the point of the curve that has the start's allele frequency


def verdict(claim):
    return symmosq.check(analysed("hardy-weinberg"), claim).verdict


def test_eq_6_follows_from_the_punnett_table():
    assert verdict("rate.w == ((w + t1 - 1)*w + t1^2/4)*delta_2") == "proved"
    assert verdict("rate.t1 == ((w + t1/2 + t2 - 1)*t1 + 2*w*t2)*delta_2") == "proved"
    assert verdict("rate.t2 == (t1^2/4 + (t1 + t2 - 1)*t2)*delta_2") == "proved"


def test_its_equilibria_form_the_printed_curve():
    curve = "E3.w == 1 + E3.t2 - 2*sqrt(E3.t2) and E3.t1 == -2*E3.t2 + 2*sqrt(E3.t2)"
    assert verdict(curve) == "proved"


def test_the_allele_frequency_never_changes():
    assert verdict("rate.t2 + rate.t1/2 == 0") == "proved"


def test_eq_7_homozygotes_tend_to_q_squared():
    assert verdict(f"implies({START}, E3.t2 == (t2 + t1/2)^2)") == "proved"


def test_eq_8_the_wild_type_tends_to_p_squared():
    assert verdict(f"implies({START}, E3.w == (w + t1/2)^2)") == "proved"


def test_eq_9_heterozygotes_tend_to_2pq():
    assert verdict(f"implies({START}, E3.t1 == 2*(w + t1/2)*(t2 + t1/2))") == "proved"


def test_the_curve_is_not_unstable_but_neutral_along_itself_and_attracting_across():
    first, second = "E3.eigenvalues[0]", "E3.eigenvalues[1]"
    assert verdict(f"{first} > 0 or {second} > 0") == "refuted"
    assert verdict(f"{first}*{second} == 0 and {first} + {second} == -delta_2") == "proved"


@pytest.mark.parametrize(
    ("start", "limit", "counts"),
    [
        ((0, 100, 0), (0.25, 0.5, 0.25), (7.9841, 15.9682, 7.9841)),
        ((60, 0, 40), (0.36, 0.48, 0.16), (11.4971, 15.3295, 5.1098)),
        ((50, 50, 0), (0.5625, 0.375, 0.0625), (17.9642, 11.9762, 1.9960)),
    ],
)
def test_seasons_change_the_counts_but_not_the_shares(start, limit, counts):
    shares = {state: n / 100 for state, n in zip(("w", "t1", "t2"), start, strict=True)}
    steady = symmosq.simulate(built_in("hardy-weinberg", initial=shares)).frames[-1]
    numbers = dict(zip(("W", "T1", "T2"), start, strict=True))
    seasonal = symmosq.simulate(built_in("seasonal", initial=numbers)).frames[-1]
    assert steady == pytest.approx(limit, abs=1e-8)
    assert seasonal == pytest.approx(counts, abs=5e-5)
    assert seasonal / seasonal.sum() == pytest.approx(limit, abs=1e-8)
