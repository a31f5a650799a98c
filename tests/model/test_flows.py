"""The list of flows. Each expected list is worked by hand from the equations."""

import pytest
import sympy as sp
from examples import FOLDERS, example, formula

import symmosq
from symmosq.expressions.polynomials import is_zero
from symmosq.model.compartments import Compartment
from symmosq.model.flows import net_change

PARAMETERS = {**dict.fromkeys(["b", "g", "k", "m", "s", "e"], 0.5), "p": {"value": 0.5, "max": 1}}
EVERY_MODEL = [*symmosq.models(), *(p.stem for f in FOLDERS[:2] for p in sorted(f.glob("*.toml")))]


def assert_flows(table, rates, *expected):
    """Each is written "S>I: rate", with several states as in "A A>B"."""
    model = symmosq.load({"parameters": PARAMETERS, table: rates})
    found = {}
    for each in model.flows:
        sides = (
            " ".join(sorted(s.name for s in states for _ in range(abs(each.change[s]))))
            for states in (each.sources, each.targets)
        )
        found[ends] = found.get(ends := ">".join(sides), 0) + each.rate
    wanted = dict(line.split(": ") for line in expected)
    assert found.keys() == wanted.keys()
    assert all(sp.simplify(found[ends] - formula(rate)) == 0 for ends, rate in wanted.items())


def test_what_one_state_loses_and_another_gains_is_one_flow():
    rates = {"S": "m - b*S*I - m*S", "I": "b*S*I - (g + m)*I", "R": "g*I - m*R"}
    flows = (">S: m", "S>I: b*S*I", "I>R: g*I", "S>: m*S", "I>: m*I", "R>: m*R")
    assert_flows("equations", rates, *flows)


def test_a_loss_may_be_shared_even_where_the_share_has_no_stated_range():
    rates = {"E": "-k*E", "I": "s*k*E", "A": "(1 - s)*k*E"}
    assert_flows("equations", rates, "E>I: s*k*E", "E>A: (1 - s)*k*E")


def test_a_gain_may_come_from_two_states_and_be_counted_in_a_third():
    rates = {"S": "-(b*I + m)*S", "V": "-p*b*I*V", "I": "b*I*(S + p*V)", "C": "b*I*S"}
    assert_flows("equations", rates, "S>C I: b*I*S", "V>I: p*b*I*V", "S>: m*S")


def test_births_in_proportion_to_the_total_do_not_come_from_its_parts():
    rates = {"S": "m*(S + I) - b*S*I", "I": "b*S*I - m*I"}
    assert_flows("equations", rates, ">S: m*(S + I)", "S>I: b*S*I", "I>: m*I")


def test_a_gain_that_may_exceed_the_loss_is_not_taken_from_it():
    rates = {"u": "-k*u*v", "v": "e*k*u*v", "A": "-m*A", "L": "b*A"}
    assert_flows("equations", rates, "u>: k*u*v", ">v: e*k*u*v", "A>: m*A", ">L: b*A")


def test_a_bracket_with_a_minus_stays_as_it_was_typed():
    assert_flows("equations", {"N": "b*N*(1 - N/k)"}, ">N: b*N*(1 - N/k)")


def test_mass_action_keeps_its_stoichiometry_and_a_branching_is_two_flows():
    assert_flows("equations", {"A": "-2*k*A^2", "B": "k*A^2"}, "A A>B: k*A^2")
    assert_flows("equations", {"A": "-2*k*A", "B": "k*A", "C": "k*A"}, "A>B: k*A", "A>C: k*A")


def test_the_states_may_set_the_share_that_moves_on():
    rates = {"V": "-s*V", "F": "s*V*M/(M + T)", "M": 0, "T": 0}
    assert_flows("equations", rates, "V>F: s*V*M/(M + T)", "V>: s*V*T/(M + T)")


def test_in_a_map_those_who_stay_do_not_flow():
    rates = {"I": "(1 - g - m)*I", "R": "R + g*I"}
    assert_flows("next", rates, "I>R: g*I", "I>: m*I")


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_the_matched_flows_add_up_to_the_equations(name):
    model = example(name)
    net = net_change(model.flows, model.states)
    assert all(is_zero(net[state] - change) for state, change in model.change.items())


def test_a_state_knows_whom_it_counts_whatever_it_is_called():
    model = symmosq.load(
        {
            "genetics": {"alleles": ["W", "T"]},
            "population": {},
            "equations": {"h_i": "WW_i - h_i"},
            "infection": {"force": {"W/W": "h_i"}, "incubation": 1, "infected": ["h_i"]},
        }
    )
    wild, exposed, carrier, host = sp.symbols("WW WW_e TT h_i")
    assert model.compartments[exposed] == Compartment(wild, infection="e")
    assert model.compartments[carrier] == Compartment(carrier)
    assert model.compartments[host] == Compartment()
    assert model.compartments.of(wild, carrier) == sp.symbols("WW_s WW_e WW_i TT")


def test_a_rate_that_turns_negative_in_a_run_is_reported():
    flows = [{"to": "u", "rate": "1 - t"}]
    with pytest.warns(symmosq.ModelWarning, match=r"\[\[flow\]\] 1, rate: it is negative at t = 1"):
        run = symmosq.simulate(symmosq.load({"flow": flows}), until=2)
    assert run["u"].max() == pytest.approx(0.5)


def test_a_new_value_that_makes_a_rate_negative_is_refused():
    flows = [{"from": "I", "rate": "(g - m)*I"}]
    model = symmosq.load({"parameters": {"g": 2, "m": 1}, "flow": flows})
    with pytest.raises(symmosq.ModelError, match="negative at the current values"):
        model.set(m=3)


def test_those_who_do_not_escape_infection_flow_to_the_infected():
    rates = {"S": "p*S*exp(-b*I)", "I": "p*S*(1 - exp(-b*I))"}
    assert_flows("next", rates, "S>I: p*S*(1 - exp(-b*I))", "S>: (1 - p)*S", "I>: I")
    rates = {"S": "S*exp(-b*I)", "I": "I + S - S*exp(-b*I)"}
    assert_flows("next", rates, "S>I: S*(1 - exp(-b*I))")
