import numpy as np
import pytest
import sympy as sp
from examples import analysed, example, same

import symmosq


def test_the_threshold_is_the_interior_zero_of_the_allele_equation():
    """Ramírez Duque (2011), Theorem 1."""
    threshold = symmosq.lambdify(analysed("selection").thresholds["Y"])
    found = threshold(theta=np.array([1.5, 0.99, 1.05, 0.8]), eta=np.array([0.99, 0.5, 1.01, 0.9]))
    assert found[:3] == pytest.approx([0.01 / 0.52, 0.5 / 0.99, 0])
    assert np.isnan(found[3])


def test_heterozygotes_carry_half_as_much_so_twice_as_many_are_needed():
    analysis = analysed("selection")
    homozygous, heterozygous = (
        analysis.releases[sp.Symbol(g)].now(analysis.model.here) for g in "YZ"
    )
    assert sp.simplify(heterozygous.value - 2 * homozygous.value) == 0


def test_the_allele_frequency_obeys_a_cubic():
    assert same(
        analysed("selection").line.drift, "p_T*(1 - p_T)*((theta + 1 - 2*eta)*p_T - (1 - eta))"
    )


@pytest.mark.parametrize(("share", "end"), [(0.0192, "E1"), (0.0193, "E2")])
def test_the_limit_of_a_start_is_exact_on_either_side_of_the_threshold(share, end):
    limit = analysed("selection", Y=share).limit
    assert (limit.equilibrium, limit.numerical) == (end, False)


def test_a_numerical_threshold_parts_the_runs_that_spread_from_those_that_fail():
    analysis = analysed("unequal-deaths")
    share, size = float(analysis.thresholds["TT"]), analysis.equilibria["E1"].values["WW"]
    for factor, spreads in ((0.999, False), (1.001, True)):
        start = {"TT": size * share * factor, "WW": size * (1 - share * factor)}
        run = symmosq.simulate(example("unequal-deaths").set(**start), until=400)
        assert (run["TT"][-1] > run["WW"][-1]) == spreads


def test_a_drive_that_fades_has_no_threshold_however_near_to_fixation_it_comes():
    assert analysed("split-drive").thresholds["CCGG"] == sp.nan


def test_the_release_that_eliminates_is_where_two_equilibria_meet():
    """F = R·F²/((F + ρ)(1 + F/K)) has a double root at ρ = K(√R − 1)²."""
    assert same(analysed("ridl").elimination[sp.Symbol("rho")], "K*(sqrt(R) - 1)^2")


def test_the_total_follows_the_theta_logistic_curve():
    """Meneses (2018), (2.14), which is the logistic curve where θ = 1."""
    total = symmosq.lambdify(analysed("mcr").growth.solution)
    t, size = np.linspace(0, 10, 5), 500 * 0.7 / 1.2
    logistic = size / (1 + (size / 100 - 1) * np.exp(-0.7 * t))
    assert total(t=t, N_0=100, **example("mcr").values) == pytest.approx(logistic)


def test_no_state_is_said_to_stay_non_negative_where_one_can_cross_zero():
    drained = symmosq.load({"parameters": {"h": 0.1}, "equations": {"u": "u*(1 - u) - h"}})
    assert symmosq.analyze(drained).theorems.faces is None
    assert analysed("seir").theorems.faces


def counted(birth):
    genetics = {"alleles": ["W", "T"], "fitness": {"T/T": 0.9, "W/T": 0.5}}
    population = {"scale": "count", "birth": birth, "death": 1}
    return symmosq.analyze(symmosq.load({"genetics": genetics, "population": population}))


def test_a_population_that_grows_without_bound_still_has_a_threshold():
    assert counted(3).thresholds["TT"] == sp.Rational(5, 9)


def test_a_threshold_that_would_overcrowd_says_so():
    assert "birth rate negative" in counted("3*(1 - N/100)").notes[0]
    assert not counted("3/(1 + N)").notes
