"""Values are printed in the dissertation, or from a separate SciPy run."""

import numpy as np
import pytest

import symmosq
from symmosq.studies.built_ins import built_in
from symmosq.studies.findings import MISPRINT, Finding
from symmosq.studies.oliveira import genetics, schemes, taxis

EQUAL = {"u1": 200, "u5": 200, "u6": 200}


def at_one_month(r, initial=None):
    return symmosq.simulate(built_in("gr3", initial=initial).set(r=r)).frames[-1]


def verdict(claim):
    return symmosq.check(symmosq.load("gr3"), claim).verdict


def test_experiment_6_1_is_printed_for_r_equal_to_epsilon_minus_delta():
    counts = at_one_month(14.9 - 3.161)
    assert counts.round().tolist() == [3833, 2104, 1721, 473, 292, 196]
    assert counts == pytest.approx([3833.09, 2103.54, 1721.08, 473.30, 291.57, 195.53], abs=5e-3)


def test_experiment_6_2_is_printed_for_that_r_too():
    counts = at_one_month(14.9 - 3.161, EQUAL)
    assert counts.round().tolist() == [963, 1910, 1910, 1910, 963, 963]
    assert counts[:2] == pytest.approx([963.33, 1909.70], abs=5e-3)


def test_the_r_that_the_text_defines_gives_other_counts():
    counts = [3488.44, 1913.98, 1565.98, 430.65, 265.50, 178.08]
    assert at_one_month(12.9) == pytest.approx(counts, abs=5e-3)
    assert at_one_month(12.9, EQUAL)[:2] == pytest.approx([877.14, 1737.34], abs=5e-3)


def test_the_wild_type_is_born_of_two_wild_gametes():
    assert verdict("rate.u1 == (epsilon/N - r/k)*(u1 + u2/2 + u3/2)^2 - delta*u1") == "proved"


def test_eq_4_6_holds_only_with_the_indices_of_table_4_2():
    assert verdict(genetics.system(mended=False)) == "refuted"
    assert verdict(genetics.system(mended=True)) == "proved"


def test_every_misprinted_difference_formula_is_refuted_and_its_mending_proved():
    findings = [part for part in schemes.differences() if isinstance(part, Finding)]
    assert {"Eq. (5.30)", "After (5.30)", "Eqs. (5.47), (5.49)"} <= {f.where for f in findings}
    assert all(f.verdict == MISPRINT and f.computed.endswith("is proved") for f in findings)


def test_mu_is_misprinted_twice_and_the_four_schemes_behave_as_described():
    findings = [part for part in schemes.diffusion() if isinstance(part, Finding)]
    wrong = [(f.where, f.computed) for f in findings if not f.agrees]
    assert wrong == [("Experiment 5.2, μ", "0.51600"), ("Experiment 5.4, μ", "10.0")]


def test_the_first_ripple_of_experiment_5_5_grows():
    relation = symmosq.analyze(symmosq.load("keller-segel")).dispersion[-1]
    values = symmosq.load("keller-segel").values | {
        "u": 80,
        relation.wavenumber.name: 3.14159265359,
    }
    assert max(symmosq.lambdify(relation.rates)(**values)) == pytest.approx(0.371092, abs=5e-7)


def test_scheme_5_43_nearly_doubles_the_mosquitoes_of_experiment_6_4_with_no_births():
    x, dx, dt, eye = np.linspace(0, 20, 101), 0.2, 0.05, np.eye(101)
    second = (np.eye(101, k=1) - 2 * eye + np.eye(101, k=-1)) / dx**2  # nothing reaches the ends
    first = (np.eye(101, k=1) - np.eye(101, k=-1)) / (2 * dx)
    start = u = v = np.where(abs(x - 10) < 0.5, np.sin(np.pi * (x - 9.5)), 0)
    for _ in range(20):
        v = np.linalg.solve(eye - dt * 0.018 * second, v + dt * 0.018 * second @ v)
        drift = (first @ u) * (first @ v) + u * (second @ v)
        u = np.linalg.solve(eye - dt * 0.18 * second, u + dt * (0.18 * second @ u - drift))
    run = taxis.EXPERIMENTS["6.4"].by_own_scheme(epsilon=0, r=0, delta=0)
    assert run["u1"][-1] == pytest.approx(u, abs=1e-9)
    assert u.sum() / start.sum() == pytest.approx(1.97, abs=0.005)
