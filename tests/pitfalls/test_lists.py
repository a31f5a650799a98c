"""Equilibria that are easily lost, doubled or misjudged, and gaps that are easily left unsaid."""

from itertools import combinations

import numpy as np
import pytest
import sympy as sp
from brute_force import Dynamics
from examples import analysed, example, same
from pytest import approx

import symmosq
from symmosq.numerics.roots import steady_states


def points(analysis):
    present = (each for each in analysis.equilibria.values() if each.exists_now)
    return {tuple(each.values.values()): each for each in present}


def test_the_base_of_a_power_may_be_zero():
    analysis = analysed("complete-power")
    assert analysis.complete
    assert sorted(points(analysis)) == [(0,), (10,)]


def test_zero_to_the_power_of_a_state_hides_no_equilibrium():
    analysis = symmosq.analyze(symmosq.load({"next": {"X": "1 - 0^X"}, "initial": {"X": 2}}))
    assert not analysis.complete
    assert points(analysis)[1,].stable_now
    assert not points(analysis)[0,].stable_now  # any X above 0 jumps to 1


def test_the_base_of_an_even_power_may_be_negative():
    found = points(analysed("complete-even-power"))
    assert {point: each.stable_now for point, each in found.items()} == {(2,): True, (4,): False}


def test_a_proportion_beside_ten_million_mosquitoes_decides_the_limit():
    analysis = analysed("wrong-limit")
    assert analysis.equilibria[analysis.limit.equilibrium].values == {"M": 1e7, "i": 0.5}


def test_two_points_that_differ_only_in_a_proportion_are_both_kept():
    ((mosquitoes, i),) = (
        p for p, e in points(analysed("dropped-equilibrium")).items() if e.stable_now
    )
    assert mosquitoes == approx(1e6)
    assert 2 * (1 - i) == approx(np.exp(i))


def test_no_equilibrium_of_a_daisy_chain_is_listed_twice():
    listed = steady_states(example("daisy-chain"))
    assert len(listed) > 1
    assert not any(np.allclose(one, other, atol=1e-4) for one, other in combinations(listed, 2))


def test_the_idle_argument_of_a_min_does_not_make_a_root_far_away():
    model = symmosq.load({"equations": {"v": "0.39*v*exp(-1e6*v) - 0.34*v*min(1 + 1e6*v, 2)"}})
    (empty,), (root,) = steady_states(model)
    assert (empty, 0.39 * np.exp(-1e6 * root)) == (0, approx(0.34 * (1 + 1e6 * root)))


def test_a_double_root_is_not_called_stable():
    """4·I·(1 − I) − 1 = −(2·I − 1)²."""
    (double,) = (e for e in analysed("stable-double-root").equilibria.values() if e.values["I"])
    assert double.values["I"] == approx(0.5)
    assert (double.kind, double.stable_now) == ("semi-stable", False)
    assert [float(value) for value in double.eigenvalues] == [0]


def test_bisection_suits_its_step_to_the_whole_run():
    """The saddle has 1/20 of D among gametes, where a W/D gives half as many as a W/W."""
    thresholds = analysed("threshold-bisection").thresholds
    assert float(thresholds["DD"]) == approx(1 / 20, rel=1e-4)
    assert float(thresholds["WD"]) == approx(2 / 11, rel=1e-4)


def test_a_threshold_that_is_not_known_is_not_nan():
    analysis = analysed("threshold-nan")
    assert analysis.thresholds["DD"].subs(sp.Symbol("h"), 0.5) is not sp.nan
    assert any("threshold of WD and DD" in each for each in analysis.missing)
    assert float(analysed("threshold-nan", h=0.5).thresholds["DD"]) == approx(1 / 6, rel=1e-4)


def test_folds_close_together_are_no_curve_of_equilibria():
    """A warning would fail this test. At a fold, u·(1 − u)·B = 1 + β."""
    diagram = symmosq.branch(example("reactor"), Da=(0.01, 0.3))
    assert sorted(each.kind for each in diagram.bifurcations) == ["fold", "fold", "hopf", "hopf"]
    folds = np.array([each.point["u"] for each in diagram.bifurcations if each.kind == "fold"])
    assert folds * (1 - folds) * 7.06 == approx([1.74, 1.74])


def test_crowding_of_births_is_part_of_the_new_infections():
    assert same(analysed("crowded-r0").equilibria["E1"].r0, "b_w/b_u")


def test_elasticities_of_wolbachia_are_those_at_the_wild_population():
    analysis = analysed("wolbachia-stages")
    here, elasticities = analysis.model.here, analysis.transmission.elasticities
    assert here.real(analysis.equilibria["E1"].r0) == approx(0.72156, abs=5e-6)
    found = [elasticities.get(sp.Symbol(name), 0) for name in ("b_f", "psi", "phi_u")]
    assert found == [0, 0, -1]


@pytest.mark.parametrize("name", ["surd-traceback", "surd-unknown"])
def test_an_endemic_state_with_huge_surds_is_decided(name):
    analysis = analysed(name)
    endemic = analysis.equilibria["E2"]
    assert endemic.stable == sp.true
    slowest = max(complex(analysis.model.here.number(z)).real for z in endemic.eigenvalues)
    assert slowest == approx(-1 / 2190)  # the death rate of people


def test_a_state_that_always_grows_is_why_there_is_no_equilibrium():
    analysis = analysed("counter")
    assert analysis.complete and not analysis.equilibria
    assert any("because cost always grows" in note for note in analysis.notes)


@pytest.mark.parametrize(
    "name", ["life-stages", "malaria-crowded", "mating-once", "two-demes-by-hand"]
)
def test_each_result_without_a_formula_is_named_as_missing(name):
    analysis = analysed(name)
    missing = "; ".join(analysis.missing)
    for each in analysis.equilibria.values():
        assert each.stable is not None or each.name in missing
        assert each.r0 is None or f"{each.name}.r0" in analysis.formulas or "R0" in missing
    assert analysis.complete or "any equilibria" in missing


def test_one_state_has_one_eigenvalue():
    assert analysed("one-eigenvalue").equilibria["E0"].eigenvalues == (sp.Symbol("R"),)


def test_a_saddle_with_genotypes_eleven_decades_apart_is_kept():
    model = example("cleave-rescue")
    (saddle,) = (state for state in steady_states(model) if 0 < state[0] < 1)
    assert 0 < saddle[saddle > 0].min() < 1e-10
    assert Dynamics(model).change(saddle) == approx(0 * saddle, abs=1e-12)


def analysis_of(equations, **parameters):
    return symmosq.analyze(symmosq.load({"parameters": parameters, "equations": equations}))


@pytest.mark.parametrize(
    ("rate", "right"),
    [
        ("(1 - u)*abs(1 - u)", "attracting"),
        ("(1 - u)^3 + 2*max(0, u - 1)^3", "semi-stable"),
        ("abs(u - 1)^3", "semi-stable"),
    ],
)
def test_one_side_of_a_switch_does_not_speak_for_the_other(rate, right):
    assert points(analysis_of({"u": rate}))[(1,)].kind in (right, "non-hyperbolic")


@pytest.mark.parametrize(("a", "b"), [(1, 1), (2, 0)])
def test_a_curve_may_have_only_one_real_point(a, b):
    distance = f"((u - {a})^2 + (v - {b})^2)"
    analysis = analysis_of({"u": distance, "v": f"(1 + u)*{distance}"})
    assert analysis.complete
    assert list(points(analysis)) == [(a, b)]


def test_complex_roots_may_meet_on_the_real_line_at_the_current_values():
    assert list(points(analysis_of({"u": "(u - 2)^2 + (a - 1)^2"}, a=1))) == [(2,)]


def test_a_zero_that_a_pole_cancels_is_no_equilibrium():
    assert list(points(analysis_of({"u": "u*(a - u)/(b - u)"}, a=1, b=1))) == [(0,)]
