import pytest
import sympy as sp
from examples import PATIENT, analysed, formula, same

import symmosq


def compartments(equations, parameters, **infection):
    tables = {"parameters": parameters, "equations": equations, "infection": infection}
    return symmosq.analyze(symmosq.load(tables), timeout=PATIENT)


def test_r0_of_seir_is_the_chance_to_turn_infectious_times_the_contacts():
    assert same(analysed("seir").equilibria["E1"].r0, "sigma/(sigma + mu)*beta/(gamma + mu)")


def test_r0_of_a_closed_population_is_not_zero():
    assert same(analysed("sir").equilibria["E1"].r0, "beta/gamma")


def test_r0_of_a_cycle_is_the_square_of_the_spectral_radius():
    healthy = analysed("ross-macdonald").equilibria["E0"]
    assert same(healthy.r0_cycle, "m*a^2*b*c/(gamma*mu)")
    assert sp.expand(healthy.r0**2 - healthy.r0_cycle) == 0


@pytest.mark.parametrize("name", ["ross-macdonald", "mcr-malaria", "drive-malaria"])
def test_isoclines_and_the_next_generation_matrix_agree(name):
    analysis = analysed(name)
    curves = analysis.transmission.isoclines[0]
    assert curves.agrees
    assert sp.simplify(curves.ratio - analysis.equilibria[curves.equilibrium].r0_cycle) == 0


def test_the_isoclines_of_ross_macdonald():
    (curves,) = analysed("ross-macdonald").transmission.isoclines
    assert same(curves.host, "gamma*x/(a*b*m*(1 - x))")
    assert same(curves.vector, "a*c*x/(a*c*x + mu)")


def test_elasticities_are_the_powers_in_r0():
    found = analysed("ross-macdonald").transmission.elasticities
    halves = {"a": 2, "b": 1, "c": 1, "m": 1, "gamma": -1, "mu": -1}
    assert {p.name: 2 * value for p, value in found.items()} == halves


def test_the_least_release_leaves_a_wild_share_of_one_over_r0():
    """Meneses's R0 is 1.67132, and is multiplied by the wild share (1 − p)²."""
    analysis = analysed("mcr-malaria")
    (target,) = (t for t in analysis.transmission.targets if t.is_release and t.symbol.name == "u3")
    share = analysis.equilibria[target.equilibrium].here.real(target.value)
    assert share == pytest.approx(1 - 1.67132**-0.5, abs=2e-6)


def test_fixation_of_a_refractory_drive_is_stable_though_no_wild_stage_has_a_rate_there():
    fixed = analysed("mcr-malaria", f=0.5).equilibria["E2"]
    assert (fixed.stable_now, fixed.r0) == (True, 0)


def test_two_strains_give_the_greater_of_their_numbers():
    equations = {"S": "1 - S*(a*I + b*J) - S", "I": "a*S*I - 2*I", "J": "b*S*J - 3*J"}
    r0 = compartments(equations, {"a": 4, "b": 9}, infected=["I", "J"]).equilibria["E1"].r0
    assert symmosq.lambdify(r0)(a=[4, 8], b=9).tolist() == [3, 4]


def test_a_file_may_say_which_inflow_is_new():
    equations = {"S": "1 - beta*S*I - S", "I": "beta*S*I + p*I - 2*I"}
    parameters = {"beta": 3, "p": {"value": 0.5, "max": 1}}
    found = compartments(equations, parameters, infected=["I"])
    told = compartments(equations, parameters, infected=["I"], new={"I": "beta*S*I"})
    assert same(found.equilibria["E1"].r0, "(beta + p)/2")
    assert same(told.equilibria["E1"].r0, "beta/(2 - p)")


def test_progression_between_infected_states_is_not_new_infection():
    new = analysed("seir").transmission.new
    assert new == {sp.Symbol("E"): formula("beta*S*I"), sp.Symbol("I"): 0}


def test_imperfect_vaccination_has_two_endemic_states_below_r0_of_one():
    analysis = analysed("vaccination", beta=3.05)
    healthy, *endemic = analysis.equilibria.values()
    assert healthy.here.real(healthy.r0) < 1
    assert sorted((each.exists_now, each.stable_now) for each in endemic) == [
        (True, False),
        (True, True),
    ]


def test_infection_from_nothing_has_no_disease_free_state():
    with pytest.raises(symmosq.ModelError, match="no disease-free state, since I changes"):
        compartments({"I": "m + I*(1 - I)"}, {"m": 0.1}, infected=["I"])


def test_r0_has_a_formula_even_where_the_endemic_state_has_none():
    equilibria = analysed("host-vector").equilibria
    assert equilibria["E2"].is_closed(equilibria["E2"].r0_cycle)
    assert equilibria["E3"].roots
