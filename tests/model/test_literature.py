"""Classical models, typed as a newcomer would, against their textbook results."""

import tomllib

import numpy as np
import pytest

import symmosq


def run(text, until):
    return symmosq.simulate(symmosq.load(tomllib.loads(text)), until=until)


def test_a_closed_epidemic_ends_at_the_final_size_of_kermack_and_mckendrick():
    epidemic = run(
        """
        [parameters]
        beta = 0.5
        gamma = "1/4"
        [definitions]
        N = "S + E + I + R"
        [equations]
        S = "-beta*S*I/N"
        E = "beta*S*I/N - E/3"
        I = "E/3 - gamma*I"
        R = "gamma*I"
        [infection]
        infected = ["E", "I"]
        [initial]
        S = 999
        I = 1
        """,
        1000,
    )
    left = epidemic["S"][-1]
    assert np.log(999 / left) == pytest.approx(2 * (1 - left / 1000))


def test_a_closed_population_has_its_r0_and_not_zero():
    equations = {"S": "-b*S*I/(S + I + R)", "I": "b*S*I/(S + I + R) - I/4", "R": "I/4"}
    tables = {"parameters": {"b": 0.5}, "equations": equations, "initial": {"S": 1000}}
    analysis = symmosq.analyze(symmosq.load(tables | {"infection": {"infected": ["I"]}}))
    healthy = analysis.equilibria["E1"]
    assert (healthy.values["S"], str(healthy.r0)) == (1000, "4*b")


def test_predator_and_prey_keep_the_invariant_of_lotka_and_volterra():
    cycle = run('equations = { x = "x - x*y", y = "x*y - 2*y" }\ninitial = { x = 1, y = 3 }', 30)
    x, y = cycle["x"], cycle["y"]
    assert x - 2 * np.log(x) + y - np.log(y) == pytest.approx(4 - np.log(3), rel=1e-7)


def test_mutation_balances_selection_against_a_recessive_at_the_root_of_their_ratio():
    balance = run(
        """
        [parameters]
        mu = 0.002
        s = 0.8
        [genetics]
        alleles = ["A", "a"]
        fitness = { "a/a" = "1 - s" }
        [genetics.gametes]
        "A/A" = { A = "1 - mu", a = "mu" }
        "A/a" = { A = "(1 - mu)/2", a = "(1 + mu)/2" }
        [population]
        generations = "discrete"
        """,
        500,
    )
    among_gametes = balance["aa"][-1] + balance["Aa"][-1] * 1.002 / 2 + balance["AA"][-1] * 0.002
    assert among_gametes == pytest.approx(np.sqrt(0.002 / 0.8))


def test_an_x_linked_allele_swings_between_the_sexes_by_halves():
    swing = run(
        """
        [genetics]
        loci = [{ alleles = ["w", "d"], inheritance = "X" }]
        sexes = true
        [population]
        generations = "discrete"
        [initial]
        "d/d" = 0.5
        "w male" = 0.5
        """,
        6,
    )
    assert 2 * swing["d_m"] == pytest.approx(2 / 3 * (1 - (-0.5) ** swing.t))


def test_linkage_disequilibrium_decays_by_the_rate_of_recombination():
    mixing = run(
        """
        [genetics]
        loci = [["a", "A"], ["b", "B"]]
        recombination = { "A B" = 0.2 }
        [population]
        generations = "discrete"
        [initial]
        aabb = 0.5
        AABB = 0.5
        """,
        6,
    )
    assert np.sqrt(mixing["AABB"][1:]) == pytest.approx(0.25 + 0.25 * 0.8 ** mixing.t[:-1])


def test_sterile_males_eliminate_a_population_as_knipling_reckoned():
    campaign = run(
        """
        [genetics]
        alleles = ["W", "S"]
        sexes = true
        fitness = { "S/*" = 0 }
        [population]
        scale = "count"
        generations = "discrete"
        birth = 5
        [initial]
        "W/W" = 200
        [[release]]
        every = 1
        add = { "S/S male" = 900 }
        """,
        3,
    )
    females = [100]
    for _ in range(3):
        females.append(5 * females[-1] * females[-1] / (females[-1] + 900))
    assert campaign["WW_f"] == pytest.approx(females)


def test_insecticide_that_starts_on_a_given_day_selects_resistance_from_then_on():
    spraying = run(
        """
        [genetics]
        alleles = ["S", "R"]
        fitness = { "S/S" = "w^2", "S/R" = "w" }
        [definitions]
        w = "where(t < 20, 1, 0.5)"
        [population]
        generations = "discrete"
        [initial]
        SS = 0.99
        RR = 0.01
        """,
        30,
    )
    resistant = spraying["RR"] + spraying["SR"] / 2
    assert resistant / (1 - resistant) == pytest.approx(2 ** np.maximum(spraying.t - 20, 0) / 99)
