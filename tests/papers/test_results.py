"""Models typed as papers give them get what those papers derive by hand."""

import numpy as np
import pytest
import sympy as sp
from examples import PATIENT, analysed, example, formula, same
from scipy.optimize import brentq

import symmosq
from symmosq.expressions.meaning import is_condition
from symmosq.expressions.text import text

SOLVED = [
    *("life-stages", "mating-once", "wolbachia-stages", "reinfection", "leaky-vaccine"),
    *("malaria-crowded", "two-patch-malaria", "rosenzweig-macarthur"),
]


def verdict(name, claim):
    return symmosq.check(analysed(name), claim, timeout=PATIENT).verdict


def short(name, result):
    analysis = analysed(name)
    return text(analysis.names.short(analysis.formulas[result]))


def written_out(value, names):
    for symbol, each in reversed(names.meanings.items()):
        value = value.xreplace({symbol: each.value})
    return value


def now(name, result):
    return analysed(name).model.here.real(analysed(name).formulas[result])


@pytest.mark.parametrize(
    ("name", "claims"),
    [
        ("life-stages", ["extinction", "larvae", "persist"]),
        ("mating-once", ["trivial", "critical", "upper"]),
        ("wolbachia-stages", ["dfe", "R0", "stab"]),
        ("reinfection", ["R0", "dfe", "no backward for small p"]),
        ("malaria-crowded", ["Nh", "R0"]),
        ("two-patch-malaria", ["R0", "dfe"]),
        ("rosenzweig-macarthur", ["eq", "hopf"]),
        ("two-demes-by-hand", ["inv"]),
        ("cleave-rescue", ["inv"]),
        ("daisy-chain", ["selflimiting", "wt"]),
    ],
)
def test_what_the_author_states_is_proved(name, claims):
    stated = {each: example(name).claims[each] for each in claims}
    report = symmosq.check(analysed(name), stated, timeout=PATIENT / 5)
    assert {each.name: each.verdict for each in report.claims} == dict.fromkeys(claims, "proved")


@pytest.mark.parametrize(
    ("name", "claim"),
    [
        ("life-stages", "E1.stable == (N0 > 2)"),
        ("life-stages", "offspring_number == N0*mu_A"),
        ("mating-once", "E2.exists == (R > 1 and S <= (R-1)^2/(2*R))"),
        ("reinfection", "implies(R0 < 1, not E2.exists and not E3.exists)"),
        ("reinfection", "E1.backward == (p > 2*p0)"),
        ("rosenzweig-macarthur", "hopf.K == 1/(a*h) + Ns"),
        ("cleave-rescue", "E1.stable"),  # alone, a cleaved copy is neutral: its multiplier is 1
    ],
)
def test_a_slip_is_refuted(name, claim):
    assert verdict(name, claim) == "refuted"


def test_the_offspring_number_takes_the_files_name_and_decides_everything():
    assert short("life-stages", "offspring_number") == "N0"
    assert short("life-stages", "E1.exists") == short("life-stages", "E1.stable") == "N0 > 1"
    assert short("life-stages", "E0.stable") == "N0 < 1"


def test_the_offspring_number_is_a_product_along_the_life_cycle():
    analysis = analysed("life-stages")
    steps = {
        (each.source.name, each.target.name): written_out(each.value, analysis.names)
        for each in analysis.offspring.steps
    }
    assert set(steps) == {("E", "L"), ("L", "P"), ("P", "A"), ("A", "E")}
    assert same(steps["L", "P"], "sigma_L/(sigma_L + mu_L)")
    assert same(steps["A", "E"], "b/mu_A")


def test_sterile_males_have_a_critical_release_and_the_smaller_population_is_a_saddle():
    analysis = analysed("mating-once")
    assert now("mating-once", "fold.alpha") == pytest.approx(209.5256, abs=5e-5)
    smaller, larger = sorted(
        (each for each in analysis.equilibria.values() if each.values["A"]),
        key=lambda each: each.values["A"],
    )
    assert smaller.stable == sp.false
    assert larger.stable_now
    paper = "C*(R - 1)/(2*R)*(1 + sqrt(1 - 4*R*S/(R - 1)^2))"
    assert verdict("mating-once", f"implies(R > 1, {larger.name}.A == {paper})") != "refuted"


def test_wolbachia_invades_by_the_ratio_of_two_offspring_numbers():
    assert analysed("wolbachia-stages").names.meanings[formula("R0")].value == formula("G0w/G0u")
    assert now("wolbachia-stages", "E1.r0") == pytest.approx(0.72156, abs=5e-6)


def test_reinfection_is_backward_above_p0_and_folds_where_its_quadratic_does():
    assert verdict("reinfection", "E1.backward == (p > p0)") == "proved"
    assert now("reinfection", "fold.beta") == pytest.approx(7.33699, abs=5e-6)


def test_the_constant_term_has_the_sign_of_one_minus_r0():
    for name in ("reinfection", "leaky-vaccine"):
        (polynomial,) = analysed(name).polynomials
        assert len(polynomial.coefficients) == 3
        healthy = analysed(name).equilibria[analysed(name).transmission.reference]
        assert sp.simplify(polynomial.threshold - healthy.r0) == 0


@pytest.mark.parametrize("sigma", [0.002, 0.02, 0.1, 0.5, 0.9])
def test_a_leaky_vaccine_is_backward_where_less_transmission_sustains_a_little_infection(sigma):
    model = example("leaky-vaccine").set(sigma=sigma)
    mu, c, phi, theta = (model.values[name] for name in ("mu", "c", "phi", "theta"))

    def beta_for(infected):
        def growth(beta):
            vaccinated = phi * (1 - infected) / (phi + sigma * beta * infected + mu + theta)
            return beta * (1 - infected - (1 - sigma) * vaccinated) - mu - c

        return brentq(growth, 1e-3, 1e3, xtol=1e-14)

    analysis = analysed("leaky-vaccine")
    condition = analysis.equilibria[analysis.transmission.reference].backward
    assert model.here.holds(condition) == (beta_for(1e-6) < beta_for(0))


def test_crowded_malaria_has_r0_in_the_files_own_two_factors():
    assert now("malaria-crowded", "E2.r0_cycle") == pytest.approx(1.26937, abs=5e-6)
    names = analysed("malaria-crowded").names
    found = names.short(analysed("malaria-crowded").formulas["E2.r0_cycle"])
    if found != formula("K_hv*K_vh"):
        found = found.replace(lambda s: s.is_Symbol, lambda s: names.meanings[s].value)
    assert found == formula("K_hv*K_vh")


def test_a_hopf_point_is_solved_for_the_carrying_capacity():
    assert verdict("rosenzweig-macarthur", "hopf.K == 1/(a*h) + 2*Ns") == "proved"


def test_both_corners_of_two_demes_are_exact():
    exact = [e for e in analysed("two-demes-by-hand").equilibria.values() if not e.numerical]
    assert {(0, 0), (1, 1)} <= {tuple(each.point.values()) for each in exact}


@pytest.mark.parametrize("name", ["daisy-chain", "cleave-rescue"])
def test_the_wild_type_is_exact_with_its_multipliers_where_the_interior_is_not(name):
    wild = analysed(name).equilibria["E1"]
    assert not wild.numerical
    assert wild.eigenvalues
    assert all(wild.is_closed(value) for value in wild.eigenvalues)
    assert analysed(name).model.here.holds(analysed(name).invades) is False


def test_cleave_and_rescue_has_its_threshold():
    estimates = [each.estimate for each in analysed("cleave-rescue").releases.values()]
    assert pytest.approx(0.04105, abs=5e-6) in estimates


@pytest.mark.parametrize("name", [*SOLVED, "selection-malaria", "ross-macdonald", "seir"])
def test_every_short_form_has_the_value_of_the_long_one(name):
    analysis, compared = analysed(name), 0
    for at in (analysis.model.here, *analysis.model.ranges.samples[:5]):
        for result, long in analysis.formulas.items():
            brief = analysis.names.short(long)
            if brief == long or not long.free_symbols <= at.values.keys():
                continue
            again = written_out(brief, analysis.names)
            if is_condition(long):
                assert None in (truths := {at.holds(long), at.holds(again)}) or len(truths) == 1
            elif (number := at.real(long)) is not None:
                assert at.real(again) == pytest.approx(number, rel=1e-9), result
            compared += 1
    assert compared > 10


@pytest.mark.parametrize(
    ("name", "kind", "parameter", "span"),
    [
        ("mating-once", "fold", "alpha", (50, 400)),
        ("reinfection", "fold", "beta", (6, 10)),
        ("reinfection", "transcritical", "beta", (6, 10)),
        ("rosenzweig-macarthur", "hopf", "K", (1, 4)),
    ],
)
def test_continuation_finds_each_critical_value(name, kind, parameter, span):
    diagram = symmosq.branch(example(name), timeout=PATIENT, **{parameter: span})
    found = [each.at for each in diagram.bifurcations if each.kind == kind]
    assert pytest.approx(now(name, f"{kind}.{parameter}"), rel=1e-6) in found


@pytest.mark.parametrize("name", ["reinfection", "leaky-vaccine", "mating-once"])
def test_no_state_is_called_globally_stable_where_another_is_stable_beside_it(name):
    assert all(each.globally_stable is None for each in analysed(name).equilibria.values())


@pytest.mark.parametrize("name", ["life-stages", "ross-macdonald", "seir"])
def test_runs_from_far_apart_end_at_the_state_that_is_proved_to_attract(name):
    analysis, random, compared = analysed(name), np.random.default_rng(0), 0
    rate = next(iter(analysis.model.values))
    for factor in (1, 0.01):
        model = analysis.model.set(**{rate: analysis.model.values[rate] * factor})
        for each in analysis.equilibria.values():
            if each.globally_stable is None or not model.here.holds(each.globally_stable):
                continue
            start = {state.name: random.uniform(0.01, 0.99) for state in model.states}
            for total in (each for each in model.totals if each.declared):
                whole = sum(start[state.name] for state in total.weights)
                start |= {state.name: start[state.name] / whole for state in total.weights}
            run = symmosq.simulate(model.set(**start), until=1e6)
            for state, value in each.point.items():
                wanted = model.here.real(value)
                assert run[state.name][-1] == pytest.approx(wanted, rel=1e-5, abs=1e-7)
            compared += 1
    assert compared


def test_malaria_over_selection_is_stated_through_r0():
    wild = analysed("selection-malaria").equilibria["E1"]
    assert len(text(wild.names.short(wild.stable))) < 40
    assert verdict("selection-malaria", "implies(E1.r0 > 1, E1_endemic.exists)") == "proved"


def test_a_daisy_chain_that_only_fades_slowly_gets_no_threshold():
    """Its cargo comes close to fixation. It costs, so it is lost in the end from any release."""
    model = example("daisy-chain").set(ccbbaa=0.9897, CCBBAA=0.0103)
    wild_type = symmosq.simulate(model, until=10_000)["ccbbaa"]
    assert wild_type.min() < 1e-3 < 0.99 < wild_type[-1]
    estimates = [each.estimate for each in analysed("daisy-chain").releases.values()]
    assert not any(estimate and estimate > 0 for estimate in estimates)
    assert any("threshold of" in each for each in analysed("daisy-chain").missing)
