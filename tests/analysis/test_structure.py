"""Names, next-generation numbers and bifurcations, on small models worked by hand."""

import sympy as sp
from examples import PATIENT, analysed, formula, same

import symmosq
from symmosq.expressions.text import text


def analysis_of(parameters, infected="", table="equations", **rates):
    tables = {"parameters": parameters, table: rates, "initial": dict.fromkeys(rates, 0.5)}
    model = symmosq.load(tables, infected=infected.split())
    return symmosq.analyze(model, timeout=PATIENT)


def holding(analysis, *states):
    (found,) = (
        each
        for each in analysis.equilibria.values()
        if {s.name for s, value in each.point.items() if value != 0} == set(states)
    )
    return found


def test_a_strain_branches_off_alone_although_it_could_be_superinfected():
    analysis = analysis_of(
        {"b1": 3, "b2": 2, "s": 1},
        "I1 I2",
        S="1 - S - b1*S*I1 - b2*S*I2",
        I1="b1*S*I1 - I1 + s*I1*I2",
        I2="b2*S*I2 - I2 - s*I1*I2",
    )
    (second,) = (each for each in analysis.bifurcations if each.condition.lhs == formula("b2"))
    assert second.equilibria == (holding(analysis, "S").name, holding(analysis, "S", "I2").name)


def test_r0_is_named_where_the_hosts_would_rest_and_not_at_their_allee_threshold():
    analysis = analysis_of(
        {"r": 1, "K": 10, "A": 2, "beta": 0.05, "d": 1},
        "I",
        S="r*S*(S/A - 1)*(1 - S/K) - beta*S*I",
        I="beta*S*I - d*I",
    )
    assert same(analysis.names.meanings[sp.Symbol("R0")].long, "beta*K/d")


def test_there_is_no_offspring_number_where_lifetimes_do_not_end():
    def with_survival(s):
        return analysis_of({"b": 3, "s": s}, table="next", X="b*X/(1 + X) + s*X")

    assert same(with_survival(0.5).offspring.measure, "b/(1 - s)")
    assert any("offspring number" in each for each in with_survival(0.5).missing)
    assert with_survival(1.5).offspring is None
    assert not with_survival(1.5).equilibria["E0"].invasions


def test_relapse_hides_the_sign_of_r0_but_not_from_its_conditions():
    analysis = analysis_of(
        {"L": 1, "mu": 0.1, "beta": 0.8, "g": 0.3, "r": 0.1},
        "I R",
        S="L - mu*S - beta*S*I/(S + I + R)",
        I="beta*S*I/(S + I + R) - (mu + g)*I + r*R",
        R="g*I - (mu + r)*R",
    )
    assert text(analysis.names.short(holding(analysis, "S").stable)) == "R0 < 1"


def test_a_disease_free_state_is_not_written_with_the_rate_of_transmission():
    analysis = analysis_of(
        {"L": 1, "mu": 0.1, "beta": 0.02, "g": 0.3, "w": 0.2, "p": 0.5},
        "E I",
        S="L - mu*S - beta*S*I + w*R - p*S",
        E="beta*S*I - (mu + g)*E",
        I="g*E - (mu + w)*I",
        R="w*I + p*S - (mu + w)*R",
    )
    for value in holding(analysis, "S", "R").point.values():
        assert not analysis.names.short(value).has(sp.Symbol("beta"))


def test_a_hopf_point_is_listed_even_if_its_equation_cannot_be_solved():
    analysis = analysis_of(
        {"A": 1, "d": 0.1, "beta": 0.1, "g": 0.2, "a": 1},
        "I",
        S="A - d*S - beta*S*I*(1 + a*I)",
        I="beta*S*I*(1 + a*I) - (d + g)*I",
    )
    assert "hopf" in {each.kind for each in analysis.bifurcations}


def test_a_start_comes_to_rest_when_its_only_flows_die_out():
    analysis = analysis_of({"beta": 0.3, "g": 0.5}, "I", S="g*I - beta*S*I", I="beta*S*I - g*I")
    assert analysis.limit.equilibrium == holding(analysis, "S").name


def test_an_allele_map_that_only_rises_has_no_flip():
    assert {each.kind for each in analysed("homing").bifurcations} == {"transcritical"}
