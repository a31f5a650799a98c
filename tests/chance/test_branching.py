"""The chances of the multitype branching process."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from command_line import run
from examples import analysed
from scipy.optimize import brentq
from statistics_of_runs import written

import symmosq
from symmosq.documents.records import of_analysis
from symmosq.verification.chances import chances_match_runs

DRIVE = """
[parameters]
w = { value = 0.9, max = 1 }
e = { value = 0.5, max = 1 }
n = 1
[genetics]
alleles = ["W", "D"]
gametes = { "W/D" = { W = "(1 - e)/2", D = "(1 + e)/2" } }
fertility = { "D/*" = "w" }
[population]
size = 500
[initial]
"W/W" = "1 - n/500"
"D/D" = "n/500"
"""
VECTORS = """
[parameters]
A = 0.75
B = 0.15
gamma = 0.05
mu = 0.1
[equations]
H = "B*V*(1000 - H)/1000 - gamma*H"
V = "A*H*(5000 - V)/5000 - mu*V"
[infection]
infected = ["H", "V"]
[initial]
H = %s
"""


def verdict(model, claim):
    return symmosq.check(model, claim).verdict


def test_a_homing_drive_is_lost_as_by_hand():
    analysis, q = symmosq.analyze(written(DRIVE)), "min(1, 1/(w*(1 + e)))"
    assert verdict(analysis, f"establishment.WD == 1 - {q}") == "proved"
    assert verdict(analysis, f"establishment.DD == 1 - 1/(1 + 2*w*(1 - {q}))") == "proved"
    assert verdict(analysis, "establishment.WD == 1 - 1/(w*(1 + e))") == "refuted"
    assert symmosq.lambdify(analysis.formulas["release95.DD"])(w=0.9, e=0.5) == 8


def test_runs_establish_as_often_as_the_formula_says():
    result = symmosq.sweep(
        written(DRIVE), n=[1, 2, 5, 10], until=25, chance="WD + DD > 0", runs=1500, seed=1
    )
    derived = np.array([0.318, 0.535, 0.853, 0.978])
    assert (abs(result["chance"] - derived) < 4.5 * np.sqrt(derived * (1 - derived) / 1500)).all()
    assert (result["chance_low"] < result["chance"]).all()


def test_leaps_lose_one_mosquito_in_a_million_as_often():
    model = written(DRIVE.replace("500", "1000000"))
    result = symmosq.ensemble(model, runs=4_000, seed=1, until=15, frames=2)
    assert result.method == "leap"
    assert abs(result.chance("WD + DD > 0").value - 0.318) < 4.5 * np.sqrt(0.318 * 0.682 / 4_000)


def test_one_host_starts_no_outbreak_as_by_hand():
    none = "gamma*(B + mu)/(B*(A + gamma))"
    claim = f"outbreak.H == where(A*B > gamma*mu, 1 - {none}, 0)"
    assert verdict(written(VECTORS % 1), claim) == "proved"


def test_an_outbreak_is_not_derived_where_the_flows_do_not_settle_it():
    assert verdict(written(VECTORS % 0.01), "outbreak.H > 0") == "unknown"
    lumped = '[parameters]\nb = 2\n[equations]\nI = "%s"\n[infection]\ninfected = ["I"]'
    assert (
        verdict(written(lumped % "b*I*(1 - I/50) - I"), "outbreak.I == max(0, 1 - 1/b)") == "proved"
    )
    assert verdict(written(lumped % "(b*(1 - I) - 1)*I"), "outbreak.I >= 0") == "unknown"


def test_proportions_are_known_by_their_rates_too():
    shares = VECTORS.replace("1000", "1").replace("5000", "1") % 0
    assert verdict(written(shares), "outbreak.H > 0") == "unknown"


def test_in_a_closed_population_a_case_meets_the_start_and_not_the_end():
    model = written("""
        [equations]
        S = "-2*S*I/1000"
        I = "2*S*I/1000 - I"
        [infection]
        infected = ["I"]
        [initial]
        S = 999
        I = 1
    """)
    found = of_analysis(symmosq.analyze(model))["infection"]["outbreak"]["I"]
    assert found["value"] == pytest.approx(1 - 1000 / 1998)


def test_a_latent_stage_loses_those_who_die_in_it_and_a_burst_is_a_quadratic():
    model = written("""
        flow = [
            { from = "E", to = "I", rate = "E" },
            { from = "E", rate = "m*E" },
            { change = { I = -1, E = 3 }, rate = "I*(1 - I/1e6)" },
        ]
        [parameters]
        m = 1
        [infection]
        infected = ["E", "I"]
        new = { E = "3*I*(1 - I/1e6)" }
    """)
    q = brentq(lambda q: 0.5 + 0.5 * q**3 - q, 0, 0.9)
    formulas = symmosq.analyze(model).formulas
    assert symmosq.lambdify(formulas["outbreak.E"])(m=1) == pytest.approx(1 - q)
    assert symmosq.lambdify(formulas["outbreak.I"])(m=[1, 3]) == pytest.approx([1 - q**3, 0])


def test_discrete_generations_give_the_equation_and_its_root():
    found = run("analyze homing --json").json["establishment"]["WD"]
    mean = (1 + 0.9) * (1 - 0.2 * 0.3)
    assert found["value"] == pytest.approx(brentq(lambda p: 1 - np.exp(-mean * p) - p, 0.1, 1))
    assert (found["expr"], found["formula"], found["release95"]["value"]) == (None, "P_WD", 3)
    assert "exp(" in found["equations"]["P_WD"]["equals"]


def test_a_mated_female_of_the_life_cycle_lasts_as_by_hand():
    """Each egg becomes an adult with the chance 2μ/β, and a male sires as one female lays."""
    share, cost = (1 + 0.9 * 0.98) / 2, 0.9

    def parent(weight, adult):
        return 2 * weight * adult / (2 * weight * adult + 1)

    def newborn(adult):
        sired = parent(share, adult)
        return (parent(cost * share, adult) + sired / (sired + 1)) / 2

    adult = brentq(lambda p: newborn(p) - p, 0.01, 1)
    analysis = analysed("life-cycle")
    formula = symmosq.lambdify(analysis.formulas["establishment.WH_f"])
    assert formula(c=0.9, h=0.98, s_1=0.1) == pytest.approx(parent(cost * share, adult))


def test_check_holds_the_chances_against_runs_and_fails_a_wrong_one():
    analysis = symmosq.analyze(written(DRIVE))
    assert [each.passed for each in chances_match_runs(analysis)] == [True, True]
    tables = tomllib.loads(DRIVE)
    tables["parameters"]["w"]["value"] = 0.9 * 1.05
    planted = replace(analysis, model=symmosq.load(tables))
    assert [each.passed for each in chances_match_runs(planted)] == [False, False]
