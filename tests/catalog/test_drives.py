"""Each built-in drive against its matings, enumerated from the biology."""

import tomllib
from itertools import product

import command_line
import numpy as np
import pytest
import sympy as sp
from genetics.matings import (
    added,
    assert_follows,
    assert_next_generation,
    individual,
    mendel,
    unite,
)

import symmosq

SEXES = ("female", "male")
# Each drive, with a parameter and two values for it.
DRIVES = {
    "homing": ("e", 0.5, 0.9),
    "homing-resistance": ("c", 0.8, 0.95),
    "suppression": ("e", 0.7, 0.9),
    "split-drive": ("e", 0.8, 0.9),
    "medea": ("s", 0.05, 0.1),
    "toxin-antidote": ("d", 0.8, 0.9),
    "two-locus-underdominance": ("s", 0.02, 0.03),
    "killer-rescue": ("s_K", 0.04, 0.05),
    "wolbachia": ("s_f", 0.3, 0.1),
    "ridl": ("rho", 500, 1000),
    "x-shredder": ("m", 0.8, 0.95),
}


def costs(**by_allele):
    return lambda child: np.prod([1 - by_allele.get(allele, 0) for allele in child[0]])


def crossing(locus, sexes=("",), **driven):
    """Broods at one locus, where the parents named in `driven` have those gametes."""
    return lambda *parents: unite(*(driven.get(p) or mendel(p, locus) for p in parents), sexes)


def test_homing():
    model = symmosq.load("homing").set(e=0.6, s=0.4, h=0.25)
    brood = crossing("WD", DW={"W": 0.2, "D": 0.8})
    assert_next_generation(model, brood, lambda child: {"WW": 1, "DW": 0.9, "DD": 0.6}[child[0]])


def test_homing_with_resistance():
    model = symmosq.load("homing-resistance").set(c=0.8, rho=0.25, s=0.3, sigma=0.1)
    brood = crossing("WDR", DW={"W": 0.1, "D": 0.5 + 0.3, "R": 0.1})
    assert_next_generation(model, brood, costs(D=0.3, R=0.1))


def test_suppression():
    brood = crossing("WD", SEXES, DW={"W": 0.2, "D": 0.8})
    model = symmosq.load("suppression").set(e=0.6)
    assert_next_generation(model, brood, costs(), lambda parent: parent != ("DD", "female"))


def test_split_drive():
    def gametes(parent):
        homed = parent.replace("g", "G") if "C" in parent and "G" in parent else parent
        cells = ((parent, 0.4), (homed, 0.6))
        return added((g, p * q) for cell, p in cells for g, q in mendel(cell, "cC", "gG").items())

    model = symmosq.load("split-drive").set(e=0.6, s_C=0.3, s_G=0.1)
    assert_next_generation(model, lambda m, f: unite(gametes(m), gametes(f)), costs(C=0.3, G=0.1))


def test_medea():
    def brood(mother, father):
        young = crossing("WM")(mother, father)
        young["WW", ""] *= 0.3 if "M" in mother else 1
        return young

    assert_next_generation(symmosq.load("medea").set(k=0.7, s=0.2), brood, costs(M=0.2))


def test_toxin_antidote():
    def brood(mother, father):
        zygotes = crossing("WDB", DW={"W": 0.2, "D": 0.5, "B": 0.3})(mother, father)
        cut = {"W": {"W": 0.3, "B": 0.7}} if "D" in mother else {}
        return added(
            (individual(x + y), share * p * q)
            for (alleles, _), share in zygotes.items()
            for (x, p), (y, q) in product(*(cut.get(a, {a: 1}).items() for a in alleles))
        )

    model = symmosq.load("toxin-antidote").set(c=0.6, d=0.7, s=0.2)
    assert_next_generation(model, brood, lambda child: costs(D=0.2)(child) * (child[0] != "BB"))


def test_two_locus_underdominance():
    assert_next_generation(
        symmosq.load("two-locus-underdominance").set(s=0.2),
        lambda *parents: unite(*(mendel(parent, "aA", "bB") for parent in parents)),
        lambda child: costs(A=0.2, B=0.2)(child) * (("A" in child[0]) == ("B" in child[0])),
    )


def test_killer_rescue():
    assert_next_generation(
        symmosq.load("killer-rescue").set(s_K=0.3, s_R=0.1),
        lambda *parents: unite(*(mendel(parent, "kK", "rR") for parent in parents)),
        lambda child: costs(K=0.3, R=0.1)(child) * ("R" in child[0] or "K" not in child[0]),
    )


def test_wolbachia():
    hatched = {"UU": 1, "UI": 0.3, "IU": 0.8, "II": 0.8}
    model = symmosq.load("wolbachia").set(s_f=0.2, s_h=0.7)
    assert_next_generation(model, lambda mother, father: {(mother, ""): hatched[mother + father]})


def test_ridl():
    model = symmosq.load("ridl").set(R=5, K=300, rho=70)
    counts, recruits = assert_follows(model, crossing("WL", SEXES), costs(L=1))
    expected = 5 / (1 + counts[0] / 300) * recruits + [0, 0, 0, 0, 0, 70]
    assert model.lambdify()(0, counts) == pytest.approx(expected)


def test_x_shredder():
    def brood(mother, father):
        sons = 0.8 if father == "S" else 0.5
        return {("", "female"): 1 - sons, (father, "male"): sons}

    assert_next_generation(symmosq.load("x-shredder").set(m=0.8, s=0.3), brood, costs(S=0.3))


e = sp.Symbol("e")


@pytest.mark.parametrize(
    ("name", "fixed", "load"),
    [("homing", {"s": 1, "h": 0}, e**2), ("suppression", {}, 4 * e**2 / (1 + 3 * e**2))],
)
def test_the_load_of_homing_into_a_recessive_lethal_or_a_female_fertility_gene(name, fixed, load):
    model = symmosq.load(name).fix(**fixed)
    (stable,) = [each for each in symmosq.analyze(model).equilibria.values() if each.stable_now]
    assert sp.cancel(stable.load - load) == 0
    run = symmosq.simulate(model, until=200)
    # The zygotes that die are those of two drive gametes; the sterile are a share of females.
    lost = (run["WD"][-1] * 0.95) ** 2 if fixed else 2 * run["DD_f"][-1]
    assert lost == pytest.approx(float(load.subs(e, 0.9)))


@pytest.mark.parametrize(
    ("name", "released", "threshold"),
    [
        ("two-locus-underdominance", "AABB", 0.268762),
        ("medea", "MM", 0.120748),
        ("wolbachia", "I", 0.1 / 0.8),
    ],
)
def test_a_release_spreads_exactly_when_it_is_above_the_threshold(name, released, threshold):
    model = symmosq.load(name)
    found = symmosq.analyze(model).thresholds[released]
    assert model.here.real(found) == pytest.approx(threshold, abs=5e-7)
    below, above = (
        symmosq.simulate(model.set(**{released: threshold + d}), until=600).frames[-1, 0]
        for d in (-1e-6, 1e-6)
    )
    assert (below, above) == pytest.approx((1, 0), abs=1e-4)  # the wild type's share


def test_the_threshold_of_wolbachia_is_its_cost_over_its_incompatibility():
    model = symmosq.load("wolbachia")
    case = symmosq.analyze(model).releases[sp.Symbol("I")].now(model.here)
    assert case.value == sp.Symbol("s_f") / sp.Symbol("s_h")


@pytest.mark.parametrize("name", DRIVES)
def test_a_sweep_ends_where_single_runs_do(name):
    model, (parameter, *values) = symmosq.load(name), DRIVES[name]
    result = symmosq.sweep(model, {parameter: values}, until=8)
    for k, value in enumerate(values):
        end = symmosq.simulate(model.set(**{parameter: value}), until=8).frames[-1]
        assert [result[state][k] for state in model.states] == pytest.approx(end)


@pytest.mark.parametrize("name", DRIVES)
def test_a_run_settles_on_a_branch(name):
    model, (parameter, other, value) = symmosq.load(name), DRIVES[name]
    model = model.set(**{parameter: value})
    diagram = symmosq.branch(model, {parameter: sorted([other, value])})
    end = symmosq.simulate(model, until=1_500, frames=2).frames[-1]
    ends = np.vstack([each.states[np.isclose(each.at, value)] for each in diagram.branches])
    assert np.abs(ends - end).max(axis=1).min() < 1e-3 * end.max()


def overlapping(name, **more):
    tables = tomllib.loads(symmosq.models()[name])
    tables["population"] |= {"generations": "overlapping", "death": 1}
    return symmosq.load(tables | more)


@pytest.mark.parametrize("name", DRIVES)
def test_infection_lives_in_females_and_leaves_the_genetics_as_they_are(name):
    plain = overlapping(name)
    infected = overlapping(name, infection={"force": 0.5, "incubation": 2})
    bitten = [state for state, g in plain.mosquitoes.genotypes.items() if g.sex != "male"]
    assert list(infected.stages) == bitten
    expected, run = (symmosq.simulate(model, until=3, frames=2) for model in (plain, infected))
    assert [run[state][-1] for state in plain.states] == pytest.approx(expected.frames[-1])
    assert run[f"{bitten[0]}_i"][-1] > 0.01 * run[bitten[0]][-1]


@pytest.mark.parametrize("name", DRIVES)
def test_a_uniform_population_in_space_follows_the_time_course(name):
    in_space = overlapping(name, space={"x": [0, 1], "cells": 10, "diffusion": 1})
    expected = symmosq.simulate(overlapping(name), until=1).frames[-1]
    found = symmosq.simulate(in_space, until=1, frames=2).frames[-1]
    assert found[:, 3] == pytest.approx(expected, abs=1e-4 * expected.max())


def test_a_drive_that_is_neutral_when_rare_is_not_said_simply_never_to_invade():
    assert "higher terms decide" in " ".join(
        command_line.run("analyze medea --set s=0").out.split()
    )
    assert "higher terms" not in command_line.run("analyze medea").out
