"""Life stages and mating once, against published values, hand calculations and a plain solver."""

import tomllib

import numpy as np
import pytest
from examples import PATIENT, analysed, same
from scipy.integrate import solve_ivp

import symmosq
from symmosq.model.flattening import flat


def built_in(name, **changes):
    return symmosq.load(tomllib.loads(symmosq.models()[name]) | changes)


def small(population=(), stage=(), genetics=(), **tables):
    """One stage, of two steps that are each left at the rate 1/2, and a Mendelian allele."""
    larva = {"name": "larva", "duration": 4, "steps": 2, "death": "(1 + larva/100)/10"}
    life = {"scale": "count", "eggs": 4, "mating": "once", "death": 0.25}
    return symmosq.load(
        {
            "genetics": {"alleles": ["W", "D"], "sexes": True, **dict(genetics)},
            "population": life | {"stage": [larva | dict(stage)]} | dict(population),
            "simulation": {"until": 30},
            **tables,
        }
    )


def now(analysis, name):
    return analysis.model.here.real(analysis.formulas[name])


def test_juveniles_start_at_rest_as_in_mgdrive():
    run = symmosq.simulate(symmosq.load("life-cycle"), until=10)
    larvae = [run[f"WW_larva_{step}"] for step in (1, 2, 3)]
    assert np.allclose(np.transpose(larvae), [1732.8028, 454.1441, 119.025], atol=5e-5, rtol=0)
    assert np.allclose(run["WW_f"], 500)


def test_the_offspring_number_and_the_capacity_for_500_females():
    analysis = analysed("life-cycle")
    assert now(analysis, "offspring_number") == pytest.approx(36.523543, abs=5e-7)
    assert 500 * now(analysis, "capacity.K") == pytest.approx(129.765974, abs=5e-7)
    assert now(analysis, "E1.larva") == pytest.approx(1732.8028 + 454.1441 + 119.025, abs=2e-4)


def test_a_drive_invades_by_its_transmission_times_the_mean_fertility_of_the_sexes():
    analysis = analysed("life-cycle")
    assert same(analysis.formulas["E1.invasion.WH_f"], "(1 + c*h)*(1 + (1 - s_1))/2")
    assert same(analysis.formulas["E2.load"], "s_2")


def test_sterile_males_have_a_critical_release():
    analysis = analysed("sterile-males")
    assert now(analysis, "offspring_number") == pytest.approx(76.5625)
    assert now(analysis, "elimination.u") == pytest.approx(10_416.24, abs=5e-3)
    run = symmosq.simulate(symmosq.load("sterile-males").set(u=0), until=2_000)
    assert run["WW_f"][-1] == pytest.approx(11_036.961, abs=5e-4)


@pytest.mark.parametrize(("release", "survives"), [(10_300, True), (10_550, False)])
def test_runs_on_either_side_of_the_critical_release(release, survives):
    run = symmosq.simulate(symmosq.load("sterile-males").set(u=release), until=30_000)
    assert (run["WW_f"][-1] > 1) == survives


@pytest.mark.parametrize(
    ("changes", "eliminates"), [({}, True), ({"e": 0.5, "w_m": 1, "w_p": 0.9}, False)]
)
def test_whether_doublesex_eliminates_agrees_with_a_long_run(changes, eliminates):
    analysis, model = analysed("doublesex", **changes), symmosq.load("doublesex").set(**changes)
    assert model.here.holds(analysis.suppression.eliminates) == eliminates
    assert (symmosq.simulate(model, until=5_000)["N"][-1] < 1e-3) == eliminates


def test_a_mark_records_that_the_father_gave_the_drive():
    def daughters(initial):
        model = built_in("doublesex", initial=initial | {"larva": 0}, release=[])
        run = symmosq.simulate(model, until=0.01)
        return [run[name][-1] for name in ("WDo_f", "WDp_f")]

    from_mother, from_father = daughters({"W/W female": 10, "D/D male": 10})
    assert from_mother < 1e-6 * from_father
    from_mother, from_father = daughters({"W/D female": 10, "W/W male": 10})
    assert from_father < 1e-6 * (from_mother - 10 * np.exp(-0.0012))


def test_mating_once_is_the_system_written_by_hand():
    def rates(_, y):
        first, second, mated, males = y[:3], y[3:6], y[6:15].reshape(3, 3), y[15:]
        gametes = np.array([[1, 0], [0.1, 0.9], [0, 1]])
        pairs = (gametes.T * [1, 0.8, 1]) @ mated @ gametes
        eggs = 4 * np.array([pairs[0, 0], pairs[0, 1] + pairs[1, 0], 0.5 * pairs[1, 1]])
        leaving, suitors = 0.5 + (1 + y[:6].sum() / 100) / 10, males * [1, 1, 0.6]
        young = [eggs - leaving * first, 0.5 * first - leaving * second]
        mating = np.outer(second / 4, suitors / suitors.sum()) - 0.25 * mated
        return np.concatenate([*young, mating.ravel(), second / 4 - 0.25 * males])

    genetics = {"gametes": {"W/D": {"W": 0.1, "D": 0.9}}, "fitness": {"D/D": 0.5}}
    genetics["fertility"] = {"W/D female": 0.8, "D/D male": 0.6}
    run = symmosq.simulate(
        small(genetics=genetics, initial={"W/W": 80, "D/D male": 20, "W/D larva": 7})
    )
    start = np.zeros(18)
    start[[1, 6, 8, 15, 17]] = 7, 40 * 40 / 52, 40 * 12 / 52, 40, 20
    end = solve_ivp(rates, (0, 30), start, rtol=1e-11, atol=1e-12).y[:, -1]
    females = [run[name][-1] for name in ("WW_f", "WD_f", "DD_f")]
    assert np.allclose(females, end[6:15].reshape(3, 3).sum(axis=1), rtol=1e-7)
    assert run["larva"][-1] == pytest.approx(end[:6].sum(), rel=1e-7)


def test_females_wait_for_the_first_males_and_then_all_mate():
    release = [{"time": 4, "add": {"D/D male": 1}}]
    run = symmosq.simulate(small(initial={"W/W female": 100}, release=release))
    assert np.isfinite(run.frames).all()
    assert not run["larva"][run.t <= 4].any()
    assert run["WW_f_by_DD"][run.t == 4] == pytest.approx(100 / np.e)


def test_a_release_can_name_a_stage_and_a_sex():
    one = {"time": 1, "add": {"D/D male larva": 10}}
    other = {"time": 1, "stage": "larva", "add": {"D/D male": 10}}
    for release in (one, other):
        run = symmosq.simulate(small(stage={"death": 0}, release=[release]), until=3)
        assert run["larva"][-1] == pytest.approx(10 * 2 / np.e)  # fewer than two steps in 2 days
        assert run["DD_m"][-1] > 0 == run["DD_f"][-1]


def test_a_larvicide_scales_the_whole_stage():
    initial, release = {"W/W": 50, "W/D": 30}, [{"set": {"larva": "larva/10"}}]
    before, after = (
        symmosq.simulate(small(initial=initial, release=r), until=1) for r in ([], release)
    )
    assert after["WD_larva_2"][0] == pytest.approx(before["WD_larva_2"][0] / 10)
    assert after["larva"][0] == pytest.approx(before["larva"][0] / 10)


def test_r0_counts_the_females_that_crowding_leaves():
    model = small(
        parameters={"a": 0.2, "g": 0.1},
        equations={"I": "a*WW_f_i*(1 - I) - g*I"},
        infection={"infected": ["I"], "force": {"W/W": "a*I"}, "incubation": 0.5},
    )
    analysis = symmosq.analyze(model, timeout=PATIENT)
    leaving = 0.5 * np.sqrt(8)  # so that 2 daughters a day for 4 days replace their mother
    second = (10 * (leaving - 0.5) - 1) * 100 / (1 + leaving / 0.5)
    females = second * 0.5 / 2 / 0.25
    assert now(analysis, "E1.WW_f") == pytest.approx(females)
    assert now(analysis, "E1.r0_cycle") == pytest.approx(0.2 * females / 0.1 * (2 / 3) * 0.2 / 0.25)
    assert symmosq.check(analysis, timeout=PATIENT).passed


def test_delayed_crowding_makes_the_wild_type_unstable_though_its_collapsed_form_is_not():
    population = {"eggs": "60/(1 + (N/10)^4)", "death": 1}
    model = small(population, {"steps": 8, "death": 0}, {"alleles": ["W"]}, initial={"W/W": 20})
    wild = symmosq.analyze(model, timeout=PATIENT).equilibria["E1"]
    run = symmosq.simulate(model, until=300)
    assert wild.stable_now is False
    assert np.ptp(run["N"][run.t > 250]) > 1


def test_in_space_the_adults_move_and_the_larvae_stay():
    space = {"x": [0, 10], "cells": 50, "diffusion": 1}
    model = small(space=space, initial={"W/W": "50 + 40*cos(pi*x/10)"})
    assert all(
        model.space.diffusion[state] == ("larva" not in state.name) for state in model.states
    )
    run, alone = (
        symmosq.simulate(model, until=1),
        small(initial={"W/W": 50 + 40 * np.cos(np.pi / 100)}),
    )
    assert run["larva"][0, 0] == pytest.approx(symmosq.simulate(alone, until=1)["larva"][0])


def test_a_sweep_settles_each_run_at_its_own_values():
    model = small(stage={"death": "(1 + larva/K)/10"}, parameters={"K": 100}, initial={"W/W": 60})
    swept = symmosq.sweep(model, K=[20, 500], until=2)
    runs = [symmosq.simulate(model.set(K=capacity), until=2)["WW_m"][-1] for capacity in (20, 500)]
    assert np.allclose(swept["WW_m"], runs, rtol=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"population": {"birth": 1}}, "eggs: it takes the place of birth"),
        ({"population": {"scale": "frequency"}}, "this needs numbers"),
        ({"genetics": {"sexes": False}}, "it needs two sexes"),
        ({"stage": {"duration": 0}}, "1, duration: a stage must take some time"),
        ({"stage": {"steps": 1.5}}, "steps: 3/2 is not a whole number"),
        ({"stage": {"name": "WW"}}, "'WW' already stands for genotypes"),
        ({"release": [{"stage": "lava", "add": {"D/D": 1}}]}, "unknown stage 'lava'. Did you mean"),
        (
            {"stage": {"steps": 100}, "genetics": {"alleles": list("ABCDEFGH")}},
            "the limit is 3,000",
        ),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(symmosq.ModelError, match=message):
        small(**changes)


def test_a_population_outlives_its_last_fertile_male_without_a_fault():
    genetics = {"gametes": {"W/D": {"W": 0, "D": 1}}, "fertility": {"D/D male": 0}}
    model = small(genetics=genetics, initial={"W/W": 200, "W/D": 20})
    run = symmosq.simulate(model, until=3_000)
    assert np.isfinite(run.frames).all()
    assert run["N"][-1] < 1e-6
    assert symmosq.analyze(model, timeout=PATIENT).suppression is None


def test_under_an_allee_effect_a_small_offspring_number_is_no_elimination():
    genetics = {"gametes": {"W/D": {"W": 0.1, "D": 0.9}}, "fitness": {"D/D": 0.4}}
    model = small(
        {"eggs": "10*(0.1 + N/(N + 5))"}, genetics=genetics, initial={"W/W": 99, "D/D": 9}
    )
    assert symmosq.simulate(model, until=1_000)["DD_f"][-1] > 10
    assert symmosq.analyze(model, timeout=PATIENT).suppression is None


def test_males_reach_waiting_females_in_another_patch():
    patches = [{"name": "a", "to": {"b": 0.1}}, {"name": "b"}]
    release = [{"time": 2, "patch": "a", "add": {"D/D male": 10}}]
    model = small(initial={"W/W female": 100}, patch=patches, release=release)
    run, whole = symmosq.simulate(model), symmosq.simulate(flat(model))
    assert run["WD_f"][-1, 1] == pytest.approx(whole["WD_f_b"][-1], rel=1e-6)
    assert run["WD_f"][-1, 1] > 1


@pytest.mark.parametrize("space", [{}, {"space": {"x": [0, 1], "diffusion": 1}}])
def test_wolbachia_that_some_offspring_lose_is_never_fixed(space):
    genetics = {"loci": [{"alleles": ["U", "I"], "inheritance": "maternal"}], "sexes": True}
    genetics["gametes"] = {"I": {"I": "v", "U": "1 - v"}}
    genetics["cross"] = [{"father": "I", "survival": {"U": "1 - s"}}]
    parameters = {"v": {"value": 0.97, "max": 1}, "s": {"value": 0.9, "max": 1}, "m": 0.08}
    population = small().source.tables["population"] | {"death": {"female": "m", "male": 0.12}}
    tables = {"population": population, "parameters": parameters}
    model = symmosq.load(tables | {"genetics": genetics} | space)
    found = [e for e in symmosq.analyze(model, timeout=PATIENT).equilibria.values() if e.exists_now]
    assert len(found) == 4
    for each in found:
        state = np.array([*each.values.values()])
        assert np.abs(model.lambdify()(0, state)).max() <= 1e-10 * state.max()
