"""Formulas are typed from the dissertation. Values are from a separate SciPy run."""

from functools import cache

import pytest

import symmosq
from symmosq.studies.built_ins import analysed, built_in
from symmosq.studies.meneses.malaria import mendelian
from symmosq.studies.meneses.scenarios import settling_time

R = "(epsilon - delta)"
LOSS = "(mu^2 + (mu + eta)*phi + mu*eta)"
R0 = f"a^2*b*c*alpha*eta*m/((epsilon + alpha)*{LOSS}*epsilon)"


@cache
def shares(f=0):
    """System (3.8), in (u1, u3), with time in units of 1/δ."""
    genetics = {"alleles": ["a", "A"], "states": {"u1": "a/a", "u3": "A/A", "u2": "a/A"}}
    tables = {
        "parameters": {"f": {"value": 0.5, "max": 1}} if f else {},
        "genetics": genetics | ({"conversion": {"a/A": {"A/A": "f"}}} if f else {}),
        "population": {"scale": "frequency", "birth": 1},
    }
    return symmosq.analyze(symmosq.load(tables))


def verdict(analysis, claim):
    return symmosq.check(analysis, claim).verdict


def test_eq_2_12_solves_theta_logistic_growth():
    solution = "N_0*K/(N_0^theta + (K^theta - N_0^theta)*exp(-theta*r*t))^(1/theta)"
    uncaptured = built_in("mcr", population={"birth": "delta + r*(1 - (N/K)^theta)"})
    assert verdict(uncaptured, f"total.N == {solution}") == "proved"


def test_eq_2_14_solves_theta_logistic_growth_with_capture():
    below = f"(K^theta - r*N_0^theta/{R})*exp(-theta*{R}*t) + r*N_0^theta/{R}"
    assert verdict(analysed("mcr"), f"total.N == N_0*K/({below})^(1/theta)") == "proved"


def test_eq_2_16_is_the_total_at_rest():
    assert verdict(analysed("mcr"), f"implies(E1.exists, E1.N == ({R}/r)^(1/theta)*K)") == "proved"


def test_with_capture_the_total_rests_below_the_capacity_and_not_above():
    assert verdict(analysed("mcr"), f"implies(0 < {R} < r, E1.N > K)") == "refuted"
    assert verdict(analysed("mcr"), f"implies(0 < {R} < r, E1.N < K)") == "proved"


@pytest.mark.parametrize("u", ["u1", "u2", "u3"])
def test_theorem_3_3_1_1_up_to_n_star_no_genotype_can_become_negative(u):
    claim = f"implies(r*(N/K)^theta <= {R}, rate.{u} >= -delta*{u})"
    assert verdict(analysed("mcr"), claim) == "proved"


def test_theorem_3_3_1_1_the_total_cannot_pass_n_star():
    claim = f"implies(r*(N/K)^theta >= {R}, rate.u1 + rate.u2 + rate.u3 <= 0)"
    assert verdict(analysed("mcr"), claim) == "proved"


def test_theorem_3_3_1_1_needs_its_bound_on_the_total():
    assert verdict(analysed("mcr"), "rate.u1 >= -delta*u1") == "refuted"


def test_eq_3_9_lacks_a_factor_of_two_in_its_second_equation():
    assert verdict(shares(), "rate.u2 == (u1 + u2/2 + u3/2 - 1)*u2 + 2*u1*u3") == "refuted"
    assert verdict(shares(), "rate.u2 == (u1 + u2/2 + u3 - 1)*u2 + 2*u1*u3") == "proved"


def test_eq_3_9_lacks_a_square_in_its_third():
    assert verdict(shares(), "rate.u3 == u2/4 + (u2 + u3 - 1)*u3") == "refuted"
    assert verdict(shares(), "rate.u3 == u2^2/4 + (u2 + u3 - 1)*u3") == "proved"


def test_eq_3_10_is_the_curve_of_equilibria():
    curve = "E3.u1 == 1 + E3.u3 - 2*sqrt(E3.u3) and E3.u2 == -2*E3.u3 + 2*sqrt(E3.u3)"
    assert verdict(shares(), curve) == "proved"


def test_theorem_3_3_1_2_that_curve_is_hardy_weinberg_equilibrium():
    p, q = "(u1 + u2/2)", "(u3 + u2/2)"
    point = f"E3.u1 == {p}^2 and E3.u2 == 2*{p}*{q} and E3.u3 == {q}^2"
    assert verdict(shares(), "rate.u3 + rate.u2/2 == 0") == "proved"
    assert verdict(shares(), f"implies(p_A == {q}, {point})") == "proved"


def test_eq_3_14_has_a_wrong_sign():
    claim = "rate.u1 == rate.u3 and rate.u1 == -u3*u1 {} ((1 - u1 - u3)/2)^2"
    assert verdict(shares(), claim.format("-")) == "refuted"
    assert verdict(shares(), claim.format("+")) == "proved"


def test_the_last_entry_of_its_jacobian_is_misprinted():
    assert verdict(shares(), "E3.jacobian[1, 1] == -E3.u1 - sqrt(E3.u3) + E3.u1") == "refuted"
    for row in (0, 1):
        entries = f"E3.jacobian[{row}, 0] == -p_A and E3.jacobian[{row}, 1] == p_A - 1"
        assert verdict(shares(), entries) == "proved"


def test_theorem_3_3_1_3_the_equilibrium_is_degenerate_and_stable():
    first, second = "E3.eigenvalues[0]", "E3.eigenvalues[1]"
    printed = "E3.u3 - E3.u1 - 2*sqrt(E3.u3)"
    claim = f"{first}*{second} == 0 and {first} + {second} == {printed} and {printed} == -1"
    assert verdict(shares(), claim) == "proved"


def test_any_conversion_makes_the_transgene_grow_logistically():
    claim = "rate.u3 + rate.u2/2 == f*(u3 + u2/2)*(1 - u3 - u2/2)"
    assert verdict(shares(f=True), claim) == "proved"


def test_eq_5_2_gives_heterozygotes_the_coefficients_of_the_wild_type():
    claim = "rate.u2 == (epsilon/N - r/K^theta*N^(theta - 1))*({}) - delta*u2"
    a, b = "u1^2 + u1*u2 + u2^2/4", "(1 - f)*(u1*u2 + 2*u1*u3 + u2^2/2 + u2*u3)"
    assert verdict(analysed("mcr"), claim.format(a)) == "refuted"
    assert verdict(analysed("mcr"), claim.format(b)) == "proved"


def test_eq_5_4_drops_the_mosquitoes_to_a_person():
    claim = "rate.h_e == a*b*{}*u1_i*h_s - mu*h_e - eta*h_e"
    assert verdict(mendelian(), claim.format(1)) == "refuted"
    assert verdict(mendelian(), claim.format("m")) == "proved"


def test_eq_5_7_is_the_isocline_of_people():
    isocline = f"{LOSS}*h_i/((eta - (mu + eta + phi)*h_i)*a*b*m)"
    assert verdict(mendelian(), f"E1.isocline.host == {isocline}") == "proved"


def test_eq_5_9_is_its_slope_at_the_origin():
    assert verdict(mendelian(), f"E1.isocline.host_slope == {LOSS}/(a*b*eta*m)") == "proved"


def test_eq_5_12_is_the_isocline_of_mosquitoes():
    isocline = "a*c*h_i*alpha/(a*c*h_i*alpha + a*c*h_i*epsilon + epsilon*alpha + epsilon^2)"
    assert verdict(mendelian(), f"E1.isocline.vector == {isocline}") == "proved"


def test_eq_5_14_is_its_slope_at_the_origin():
    slope = "a*c*alpha/(epsilon*(epsilon + alpha))"
    assert verdict(mendelian(), f"E1.isocline.vector_slope == {slope}") == "proved"


def test_eq_5_16_r0_is_the_ratio_of_the_slopes_and_of_the_next_generation():
    ratio = "E1.isocline.vector_slope/E1.isocline.host_slope"
    assert verdict(mendelian(), f"{ratio} == {R0} and E1.r0_cycle == {R0}") == "proved"


def test_the_isoclines_meet_at_an_endemic_state_exactly_when_r0_exceeds_one():
    assert verdict(mendelian(), f"E1_endemic.exists == ({R0} > 1)") == "proved"


def test_eq_5_21_transgenics_multiply_r0_by_the_wild_share_and_do_not_leave_it_equal():
    assert verdict(mendelian(), f"E3.r0_cycle == E3.u1_s*{R0}") == "proved"
    assert verdict(mendelian(), "E3.r0_cycle == E1.r0_cycle") == "refuted"


@pytest.mark.parametrize(
    ("theta", "total", "mendel", "converted", "weeks"),
    [
        (1, 291.6667, (164.0538, 109.3692, 18.2282), (291.6492, 291.6513), (6.66, 8.04, 7.49)),
        (2, 381.8813, (214.8082, 143.2055, 23.8676), (381.8788, 381.8813), (4.22, 6.73, 4.65)),
        (0.5, 170.1389, (95.3981, 63.5988, 10.5998), (169.5954, 169.5967), (10.05, 11.75, 11.71)),
    ],
)
def test_the_nine_scenarios(theta, total, mendel, converted, weeks):
    model = symmosq.load("mcr").set(theta=theta)
    runs = [symmosq.simulate(model.set(f=f), until=60, frames=6001) for f in (0, 0.2, 0.5)]
    assert [run.frames[-1].sum() for run in runs] == pytest.approx([total] * 3, abs=5e-5)
    assert runs[0].frames[1500] == pytest.approx(mendel, abs=5e-5)
    assert [run["u3"][1500] for run in runs[1:]] == pytest.approx(converted, abs=5e-5)
    assert [settling_time(run) for run in runs] == pytest.approx(weeks, abs=0.01)


@pytest.mark.parametrize(
    ("values", "r0", "people", "mosquitoes"),
    [({}, 1.67132, 0.274957, 0.020878), ({"p_1": 1, "p_2": 0}, 1.11006, 0.058532, 0.004648)],
)
def test_treatment_alone_leaves_malaria_endemic(values, r0, people, mosquitoes):
    model = symmosq.load("mcr-malaria").set(**values)
    formula = symmosq.lambdify(mendelian().equilibria["E1"].r0_cycle)
    assert formula(**model.values) == pytest.approx(r0, abs=5e-6)
    run = symmosq.simulate(model, until=400, frames=2)
    assert [run["h_i"][-1], run["u1_i"][-1]] == pytest.approx([people, mosquitoes], abs=5e-7)


def test_half_heterozygotes_end_malaria_with_less_to_spare_than_is_printed():
    model = symmosq.load("mcr-malaria").set(u1_s=0.5, u2=0.5)
    formula = symmosq.lambdify(mendelian().equilibria["E3"].r0_cycle)
    assert formula(**model.values, p_T=1 - 0.5**0.5) == pytest.approx(0.83566, abs=5e-6)
    assert formula(**model.values, p_T=0.25) == pytest.approx(0.94012, abs=5e-6)
    assert formula(**model.values, p_T=0.226482) == pytest.approx(1, abs=2e-6)
    run = symmosq.simulate(model, until=400, frames=2)
    assert [run["u1"][-1], run["h_i"][-1]] == pytest.approx([0.5625, 0], abs=1e-7)
