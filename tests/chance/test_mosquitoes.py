"""Life stages, mating once, patches, infection and releases, all left to chance."""

import tomllib

import numpy as np
import pytest
from scipy import stats
from statistics_of_runs import follows, has_mean, written

import symmosq

MATING_ONCE = """
[genetics]
alleles = ["W", "D"]
sexes = true
fertility = { "D/D male" = 3 }
[population]
scale = "count"
mating = "once"
eggs = 0.3
death = { "*/* female" = 0.1, "*/* male" = %s }
[initial]
"W/W male" = 10
"D/D male" = 10
[[release]]
add = { "W/W female" = 12 }
"""


def test_two_patches_of_the_life_cycle_follow_their_equations():
    tables = tomllib.loads(symmosq.models()["life-cycle"])
    tables["patch"] = [{"name": "a", "to": {"b": 0.005}}, {"name": "b", "to": {"a": 0.005}}]
    tables["release"][0]["patch"] = "a"
    model = symmosq.load(tables)
    course = symmosq.simulate(model, until=100)
    for options in ({"step": 0.1, "runs": 100}, {"method": "exact", "runs": 16}):
        result = symmosq.ensemble(model, seed=1, until=100, frames=2, **options)
        assert result.patches == ["a", "b"]
        assert has_mean(result["WH_f"][:, -1, 0], 123.79383)  # as MGDrivE 2 has it
        for name in ("WW_f", "WH_m", "larva", "pupa"):
            assert has_mean(result[name][:, -1], course[name][-1])


def test_each_released_female_draws_her_own_mate():
    result = symmosq.ensemble(written(MATING_ONCE % 0.1), runs=5_000, seed=1, until=1e-3)
    assert (result["WW_f"][:, 0] == 12).all()
    assert follows(result["WW_f_by_DD"][:, 0], stats.binom.pmf(range(13), 12, 0.75))


@pytest.mark.parametrize("method", ["exact", "leap"])
def test_once_the_males_are_gone_nobody_mates_and_nothing_is_nan(method):
    tables = tomllib.loads(MATING_ONCE % 0.1)
    tables["release"] += [{"time": 1, "set": dict.fromkeys(["W/W", "W/D", "D/D"], 0)}]
    tables["release"] += [{"time": 2, "add": {"W/W female": 30}}]
    result = symmosq.ensemble(symmosq.load(tables), runs=300, seed=1, until=10, method=method)
    assert not result.failures
    assert np.array_equal(result["N"][:, -1], result["WW_f_unmated"][:, -1])
    assert has_mean(result["N"][:, -1], 30 * np.exp(-0.8))


@pytest.mark.parametrize("step", [None, 0.5, 50])
def test_leaps_of_any_length_keep_every_total_and_make_no_count_negative(step):
    model = written("""
        flow = [
            { change = { A = -2, B = 1 }, rate = "0.3*A*(A - 1)" },
            { change = { A = 2, B = -1 }, rate = "4*B" },
            { change = { A = -1, B = -1, C = 1 }, rate = "2*A*B" },
            { change = { A = 3, C = -1 }, rate = 5 },
        ]
        [initial]
        A = 13
    """)
    result = symmosq.ensemble(model, runs=50, seed=1, until=100, frames=3, method="leap", step=step)
    assert (result["A"] + 2 * result["B"] + 3 * result["C"] == 13).all()
    assert min(result[name].min() for name in "ABC") == 0
    assert "takes from C even when that is empty" in result.notes[0]


def test_infected_mosquitoes_and_counted_hosts_follow_their_equations():
    model = written("""
        [genetics]
        alleles = ["W", "T"]
        [population]
        size = 20000
        birth = 0.1
        [infection]
        force = { "W/*" = "0.2*I/5000" }
        incubation = 0.1
        emergence = 0.15
        infected = ["I"]
        [equations]
        I = "0.6*(WW_i + WT_i)*(5000 - I) - 0.05*I"
        [initial]
        "W/W" = 0.5
        "T/T" = 0.5
        I = 1000
    """)
    course = symmosq.simulate(model, until=20)
    for method in ("exact", "leap"):
        result = symmosq.ensemble(model, runs=40, seed=1, until=20, frames=2, method=method)
        assert all(has_mean(result[s][:, -1], course[s][-1]) for s in ("I", "WW_i", "WT_e", "TT"))
