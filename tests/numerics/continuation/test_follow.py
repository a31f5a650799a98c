import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose

import symmosq
from symmosq.numerics.continuation import follow


def plain(initial=None, **equations):
    parameters = {"p": {"value": 1, "min": "-inf"}}
    return symmosq.load(
        {"parameters": parameters, "equations": equations, "initial": initial or {}}
    )


def assert_found(diagram, *expected, tolerance=1e-8):
    assert [each.kind for each in diagram.bifurcations] == [kind for kind, _ in expected]
    assert_allclose(
        [each.at for each in diagram.bifurcations], [at for _, at in expected], 0, tolerance
    )


@pytest.mark.parametrize(
    ("rate", "kind", "branches"),
    [
        ("p - u^2", "fold", 1),
        ("p*u - u^2", "transcritical", 2),
        ("p*u - u^3", "pitchfork", 2),
        ("p*u + u^3", "pitchfork", 2),
        ("p*u", "transcritical", 2),
    ],
)
def test_normal_forms_bifurcate_at_the_origin(rate, kind, branches):
    diagram = follow(plain(u=rate), "p", -1, 1)
    assert_found(diagram, (kind, 0))
    assert diagram.bifurcations[0].point == {"u": 0}
    assert len(diagram.branches) == branches
    assert all(branch.states.min() >= 0 for branch in diagram.branches)


@pytest.mark.parametrize(
    ("rate", "kind"),
    [
        ("(u - exp(p))*(u - 2 + sin(p - log(2)))", "transcritical"),
        ("w*(p - log(2) - w^2)", "pitchfork"),
    ],
)
def test_curved_branches_that_meet_inside_the_orthant_are_located(rate, kind):
    diagram = follow(plain(u=rate.replace("w", "(u - exp(p))"), v="u^2 - v"), "p", 0, 1)
    assert_found(diagram, (kind, np.log(2)))
    assert diagram.bifurcations[0].point == pytest.approx({"u": 2, "v": 4}, abs=1e-8)
    assert len(diagram.branches) == 2


def test_a_slaved_state_can_supply_the_cubic_term():
    assert_found(follow(plain(u="p*u - u*v", v="u^2 - v"), "p", -1, 1), ("pitchfork", 0))


def test_a_loop_is_traced_once():
    diagram = follow(plain(u="1 - (u - 2)^2 - p^2"), "p", -2, 2)
    assert_found(diagram, ("fold", -1), ("fold", 1))
    (loop,) = diagram.branches
    u = loop.states[:, 0]
    assert_allclose((u - 2) ** 2 + loop.at**2, 1)
    assert np.hypot(np.diff(u), np.diff(loop.at)).sum() == pytest.approx(2 * np.pi, rel=1e-2)
    assert (loop.stable == (u > 2 + 1e-6)).all()


def test_a_loop_that_leaves_the_orthant_is_cut_at_the_boundary():
    (arc,) = follow(plain(u="1 - (u - 0.6)^2 - p^2"), "p", -2, 2).branches
    assert_allclose(arc.at[[0, -1]], [-0.8, 0.8])
    assert_allclose(arc.states[[0, -1]], 0)


def test_rosenzweig_macarthur_cycles_when_the_prey_is_left_of_the_hump():
    # The prey settles at 1/2, and its isocline peaks at (p − 1)/2.
    model = plain(u="u*(1 - u/p) - u*v/(1 + u)", v="3*u*v/(1 + u) - v")
    assert_found(follow(model, "p", 0.1, 4), ("transcritical", 0.5), ("hopf", 2))


def test_states_of_very_different_magnitudes_bifurcate_at_the_same_values():
    model = plain(u="u*(1 - u/(1e9*p)) - 1e6*u*v/(1 + u/1e9)", v="3*u*v/(1e9 + u) - v")
    diagram = follow(model, "p", 0.1, 4)
    assert_found(diagram, ("transcritical", 0.5), ("hopf", 2))
    assert diagram.bifurcations[1].point == pytest.approx({"u": 5e8, "v": 1.125e-6}, rel=1e-8)


def test_a_fast_mode_does_not_hide_a_slow_oscillation():
    model = plain(u="p*(u - 1) - (v - 1)", v="u - 1 + p*(v - 1)", w="1e9*(u - w)")
    assert_found(follow(model, "p", -1, 1), ("hopf", 0))


def test_a_neutral_saddle_is_no_hopf_point():
    assert_found(follow(plain(u="v - 1", v="u - 1 + p*(v - 1)"), "p", -1, 1))


def test_two_crossings_close_together_do_not_cancel():
    diagram = follow(plain(u="(p - 0.3)*u - u^2", v="(0.305 - p)*v - v^2"), "p", -1, 1)
    at_origin = [each.at for each in diagram.bifurcations if not any(each.point.values())]
    assert_allclose(at_origin, [0.3, 0.305])


def test_saturating_treatment_gives_a_backward_bifurcation_and_its_fold():
    # Endemic states have p = (1 + 4/(1 + 10·I))/(1 − I), least where 25·I² + 25·I = 35/4.
    flow = "p*S*I - I - 4*I/(1 + 10*I)"
    diagram = follow(plain({"S": 1}, S=f"-({flow})", I=flow), "p", 1, 8)
    least = (np.sqrt(2.4) - 1) / 2
    assert_found(diagram, ("fold", (1 + 4 / (1 + 10 * least)) / (1 - least)), ("transcritical", 5))
    endemic = diagram.branches[1]
    assert (endemic.stable == (endemic.states[:, 1] > least + 1e-6)).all()


def test_a_total_may_depend_on_the_parameter():
    model = plain({"S": "p"}, S="I - S*I/250", I="S*I/250 - I")
    diagram = follow(model, "p", 0, 1000)
    assert_found(diagram, ("transcritical", 250))
    for branch in diagram.branches:
        assert_allclose(branch.states.sum(axis=1), branch.at, atol=1e-9)


@pytest.mark.parametrize(
    ("fixed", "parameter", "ends", "disappears", "meets"),
    [
        ({"theta": 0.975}, "eta", (0.98, 1.6), 1.383664, 1),
        ({"eta": 1.01}, "theta", (0.9, 1.1), 1.003274, 1.01),
    ],
)
def test_malaria_disappears_where_ramirez_duque_found(fixed, parameter, ends, disappears, meets):
    diagram = follow(symmosq.load("selection-malaria").set(**fixed), parameter, *ends)
    assert {each.kind for each in diagram.bifurcations} == {"transcritical"}
    values = np.array([each.at for each in diagram.bifurcations])
    assert np.count_nonzero(abs(values - disappears) < 5e-7) == 1
    assert_allclose(values[abs(values - disappears) >= 5e-7], meets, 0, 1e-8)


def test_sterile_males_eliminate_the_population_at_a_fold():
    # Females F obey R·F = (F + rho)(1 + F/K), which has a double root at rho = K(√R − 1)².
    diagram = follow(symmosq.load("ridl"), "rho", 0, 5000)
    assert_found(diagram, ("fold", 1000 * (np.sqrt(6) - 1) ** 2))


def test_the_ricker_map_doubles_its_period_at_two():
    model = symmosq.load(
        {
            "parameters": {"r": {"value": 1, "min": -1}},
            "genetics": {"alleles": ["W", "T"], "fitness": {"T/T": 0.25, "W/T": 0.5}},
            "population": {"scale": "count", "generations": "discrete", "birth": "exp(r - N)"},
        }
    )
    flips = [each for each in follow(model, "r", -1, 2.5).bifurcations if each.kind == "flip"]
    assert [(each.at, each.point["WW"]) for each in flips] == [pytest.approx((2, 2), abs=1e-8)]


def test_a_drive_invades_where_its_multiplier_passes_one():
    # From rare it grows by (1 + e)(1 − hs), and the wild type by (1 − e)(1 − hs)/(1 − s).
    diagram = follow(symmosq.load("homing").set(s=0.3, h=0.2), "e", 0, 1)
    assert_found(diagram, ("transcritical", 1 / 0.94 - 1), ("transcritical", 1 - 0.7 / 0.94))


@pytest.mark.parametrize("theta", [0.5, 1, 2])
def test_an_empty_population_is_stable_while_deaths_exceed_births(theta):
    diagram = follow(symmosq.load("mcr").set(theta=theta), "epsilon", 3, 6)
    assert_found(diagram, ("transcritical", 4.4))
    empty, *others = diagram.branches
    assert (empty.stable == (empty.at < 4.4 - 1e-6)).all()
    assert [branch.at.min() for branch in others] == pytest.approx([4.4, 4.4], abs=1e-3)


def test_the_range_may_end_where_the_model_degenerates():
    diagram = follow(symmosq.load("mcr-malaria"), "f", 0, 1)
    assert_found(diagram)
    assert [tuple(branch.at[[0, -1]]) for branch in diagram.branches] == [(0, 1)] * 3
    (stable,) = (branch for branch in diagram.branches if branch.stable.any())
    assert stable.stable[1:].all()
    assert_allclose(stable.states[:, diagram.model.states.index(sp.Symbol("u3"))], 1)


def test_an_invariant_picks_one_point_of_the_hardy_weinberg_curve():
    # Meneses: R0 = a²bcαηm/(ε(ε + α)(μ + η)(μ + Σφp)), times the wild share.
    model = symmosq.load("mcr-malaria").set(u2=0.5)
    frequency = model.mosquitoes.allele_frequency("T")
    r0_over_m = 5.974**2 * 0.09 * 15 / (8.3484 * 13.3484 * 3.0014 * (0.0014 + 0.975 + 0.0208))
    diagram = follow(model, "m", 0, 20, invariants=[frequency])
    assert_found(diagram, ("transcritical", 1 / (0.5625 * r0_over_m)))
    assert [branch.stable.any() for branch in diagram.branches] == [True, True]
    assert len(follow(model, "f", 0, 1, invariants=[frequency]).branches) == 3


def test_equilibria_that_are_not_isolated_are_left_out_with_a_warning():
    with pytest.warns(symmosq.ModelWarning, match="not isolated"):
        diagram = follow(symmosq.load("hardy-weinberg"), "delta_2", 1, 3)
    assert len(diagram.branches) == 2


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("selection", ("etta", 0, 1), "selection, the range of etta: unknown.*Did you mean 'eta'"),
        ("selection", ("eta", -1, 1), "range of eta: -1 to 1 goes past min = 0. Narrow"),
        ("mcr", ("f", 0, 2), "goes past max = 1"),
        ("mcr", ("f", 1, 0), "lower first"),
        ("mcr", ("K", 1, np.inf), "finite"),
        ("mcr", ("K", "a", 2), "not numbers"),
        ("seasonal", ("delta_1", 1, 2), "depends on time.*simulate"),
    ],
)
def test_what_cannot_be_followed_is_refused(name, arguments, message):
    with pytest.raises(symmosq.ModelError, match=message):
        follow(symmosq.load(name), *arguments)
