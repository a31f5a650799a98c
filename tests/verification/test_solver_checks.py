"""The checks pass for a right analysis, and each fails for a wrong formula planted in it."""

from dataclasses import replace
from functools import cache, partial

import pytest
import sympy as sp
from space_models import built_in

import symmosq
from symmosq.analysis.results import Case, Regimes
from symmosq.expressions.named import ByName
from symmosq.model.flows import flow
from symmosq.numerics import rk4
from symmosq.numerics.system import System
from symmosq.verification import births, courses, spatial

LINE = {"x": [0, 10], "diffusion": 0.005}
SLIGHTLY = sp.Rational(1001, 1000)


@cache
def analysis(name, **values):
    return symmosq.analyze(symmosq.load(name).set(**values))


def plain(equations, **tables):
    return symmosq.load(
        {"equations": equations, "initial": dict.fromkeys(equations, 0.5), **tables}
    )


def failures(subject):
    return [each.name for each in symmosq.check(subject, timeout=300).checks if not each.passed]


def with_equilibrium(found, name, **changes):
    wrong = replace(found.equilibria[name], **changes)
    return replace(found, equilibria={**found.equilibria, name: wrong})


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("selection", ["E3 stays", "disturbances of E3", "threshold of Y", "RK4"]),
        ("mcr", ["N(t)", "threshold of u3"]),
        ("ross-macdonald", ["R0 at E0"]),
        ("seasonal", ["disturbances of E3", "RK4"]),
        ("wolbachia", ["threshold of I"]),
        ("homing-resistance", ["threshold of DD"]),
        ("keller-segel", ["first mode", "order 2 in space", "conservation"]),
    ],
)
def test_a_built_in_passes_the_checks_that_apply_to_it(name, expected):
    report = symmosq.check(analysis(name), timeout=300)
    assert report.passed
    assert report.missing == ()
    assert all(any(part in each.name for each in report.checks) for part in expected)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("selection", {"eta": "1 - 1e-9", "theta": "1 + 1e-9"}),
        ("selection", {"eta": 0.9, "theta": "0.9 + 1e-7"}),
        ("selection", {"eta": 1}),
        ("selection", {"eta": 2, "theta": 0.1}),
        ("mcr", {"delta": "5.1 - 1e-9"}),
        ("mcr", {"theta": 0.3, "K": 1e9, "f": 1e-8}),
        ("ross-macdonald", {"gamma": 1e-7, "mu": 1e3, "m": 1e4}),
        ("wolbachia", {"s_f": 0, "s_h": 1}),
    ],
)
def test_no_check_fails_near_a_bifurcation_or_with_very_unequal_rates(name, values):
    assert failures(analysis(name, **values)) == []


@pytest.mark.parametrize(
    "equations",
    [
        {"u": "u^2"},
        {"u": "u^1.5 - u"},
        {"u": "u*(1 + cos(1000*t)) - u^2", "v": "sqrt(t) - v"},
        {"a": "1 - a", "b": "a - b", "c": "b - c", "d": "c - d"},
        {"u": "1e-4*u*(1 - u/1e9)", "v": "1e3*(u/1e12 - v)", "w": "w/(1e-7 + w) - 1e6*w"},
    ],
)
def test_no_check_fails_for_a_blow_up_a_cusp_a_forcing_a_repeated_root_or_mixed_scales(equations):
    report = symmosq.check(plain(equations), timeout=300)
    assert report.checks
    assert report.passed


def test_a_wrong_equilibrium_fails_even_in_a_small_slow_state():
    found = symmosq.analyze(plain({"u": "1e3*(1e6 - u)", "v": "1e-6*(1e-3 - v)"}))
    point = found.equilibria["E1"].point
    wrong = ByName({s: value * (SLIGHTLY if s.name == "v" else 1) for s, value in point.items()})
    assert failures(with_equilibrium(found, "E1", point=wrong)) == ["E1 stays fixed"]


@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize(
    "subject",
    [
        partial(analysis, "selection"),
        partial(analysis, "ross-macdonald", gamma=1e-7, mu=1e3, m=1e4),
    ],
)
def test_a_wrong_eigenvalue_fails_whether_it_is_fast_or_slow(subject, which):
    values = list(subject().equilibria["E1"].eigenvalues)
    values[which] *= SLIGHTLY
    wrong = with_equilibrium(subject(), "E1", eigenvalues=tuple(values))
    assert failures(wrong) == ["disturbances of E1 follow its eigenvalues"]


@pytest.mark.parametrize(
    ("name", "genotype", "value"),
    [
        ("selection", "Y", sp.Rational(1, 52) * SLIGHTLY),
        ("selection", "Y", sp.Rational(1, 52) / SLIGHTLY),
        ("selection", "Y", sp.S.Zero),
        ("selection", "Y", None),
        ("wolbachia", "I", sp.Rational(1, 8) * SLIGHTLY),
        ("mcr", "u3", sp.Rational(1, 1000)),
        ("seasonal", "T2", sp.S.Zero),
    ],
)
def test_a_wrong_threshold_fails(name, genotype, value):
    regimes = Regimes(() if value is None else (Case(value, sp.true),))
    wrong = replace(analysis(name), releases={sp.Symbol(genotype): regimes})
    assert failures(wrong) == [f"bisection finds the threshold of {genotype}"]


def test_a_wrong_total_fails():
    growth, t = analysis("mcr").growth, sp.Symbol("t")
    wrong = replace(growth, solution=growth.solution.subs(t, t * SLIGHTLY))
    assert failures(replace(analysis("mcr"), growth=wrong)) == ["N(t) follows its formula"]


@pytest.mark.parametrize("part", ["r0", "r0_cycle"])
def test_a_wrong_r0_fails(part):
    found = analysis("ross-macdonald")
    wrong = with_equilibrium(
        found, "E0", **{part: getattr(found.equilibria["E0"], part) * SLIGHTLY}
    )
    assert failures(wrong) == ["R0 at E0 is the growth in a generation"]


@pytest.mark.parametrize("name", ["selection", "mcr", "medea", "x-shredder", "mcr-malaria"])
def test_a_slip_in_the_equations_fails_against_the_matings(name):
    """Every other check would derive its closed form from the same slip, and pass."""
    model = symmosq.load(name)
    state = model.states[0]
    flows = model.dynamics.flows
    slipped = (*flows, flow(None, state, state / 10_000, "birth"))
    for used, passes in ((flows, True), (slipped, False)):
        system = System(replace(model, dynamics=replace(model.dynamics, flows=used)))
        assert [check.passed for check in births.births_match_the_matings(system, model)] == [
            passes
        ]


def test_a_method_of_lower_order_fails(monkeypatch):
    def kutta(rates, t, y, h):
        k1 = rates(t, y)
        k2 = rates(t + h / 2, y + h / 2 * k1)
        return y + h / 6 * (k1 + 4 * k2 + rates(t + h, y - h * k1 + 2 * h * k2))

    system = System(symmosq.load("mcr"))
    assert [check.passed for check in courses.rk4_has_order_four(system)] == [True]
    monkeypatch.setattr(rk4, "step", kutta)
    assert [check.passed for check in courses.rk4_has_order_four(system)] == [False]


def test_a_wrong_front_speed_growth_rate_and_habitat_each_fail():
    found, more = analysis("fisher-kpp"), sp.Rational(103, 100)
    speed = Regimes(tuple(replace(c, value=c.value * more) for c in found.front.speed.cases))
    wrong = replace(
        found,
        front=replace(found.front, speed=speed),
        habitat=replace(found.habitat, value=found.habitat.value * more),
        dispersion=tuple(replace(d, first_mode=d.first_mode * more) for d in found.dispersion),
    )
    assert failures(wrong) == [
        "growth rate of the first mode on E1",
        "smallest habitat",
        "speed of the pulled front",
    ]


def test_a_pulled_front_in_retreat_passes():
    report = symmosq.check(plain({"u": "-u*(1 - u)"}, space=LINE), timeout=300)
    assert report.passed
    assert "speed of the pulled front" in [each.name for each in report.checks]


def test_the_habitat_of_mosquitoes_is_that_of_the_wild_type():
    found = symmosq.analyze(built_in("mcr", space=LINE | {"diffusion": {"u1": 1, "default": 2}}))
    assert [each.passed for each in spatial.smallest_habitat_breaks_even(found)] == [True]


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (partial(plain, {"u": "u*(1 - u)*(1 + x)"}, space=LINE), "vary with time or place"),
        (partial(built_in, "seasonal", space=LINE), "vary with time or place"),
        (partial(plain, {"u": "1 - u"}, space=LINE | {"diffusion": "t"}), "vary with time"),
        (partial(plain, {"u": "1 - u"}, space=LINE | {"diffusion": 0}), "nothing diffuses"),
        (partial(plain, {"u": "u*(1 - v)", "v": "1e5*(u - v)"}, space=LINE), "too slow"),
        (partial(built_in, "mcr", initial={}), "starts empty"),
        (partial(built_in, "mcr", initial={"u1": 1e6}), "birth rate is negative"),
        (partial(plain, {"u": 1}), "too small to measure"),
        (partial(analysis, "selection", theta=1000), "too unequal"),
    ],
)
def test_a_check_that_does_not_apply_is_skipped_with_its_reason(model, reason):
    report = symmosq.check(model(), timeout=300)
    assert report.passed
    assert any("skipped" in each and reason in each for each in report.missing)


def test_an_empty_uniform_state_has_a_first_mode_too():
    report = symmosq.check(plain({"u": "-u"}, space=LINE), timeout=300)
    assert report.passed
    assert any("first mode" in each.name for each in report.checks)
