import math

import pytest
import sympy as sp
from space_models import built_in, one_state

import symmosq
from symmosq.numerics.space import splitting
from symmosq.numerics.space.volumes import Volumes
from symmosq.verification.space.fronts import front_speed_check
from symmosq.verification.space.modes import habitat_check, mode_growth_check
from symmosq.verification.space.schemes import scheme_checks

LINE = {"x": [0, 10], "diffusion": 0.005}
WILD = 500 * 0.7 / 1.2


def fisher(speed, kind):
    model, u = symmosq.load("fisher-kpp"), sp.Symbol("u")
    return front_speed_check(model, behind=[1], ahead=[0], tracked=u, speed=speed, kind=kind)


def with_method(name, *, plane=False, **simulation):
    space = dict(symmosq.load(name).source.tables["space"]) | ({"y": [0, 1]} if plane else {})
    return built_in(name, space=space, simulation=simulation)


@pytest.mark.parametrize(("speed", "passes"), [(2, True), (1.97, False), (2.03, False)])
def test_a_fisher_front_moves_at_two_and_at_no_other_speed(speed, passes):
    assert fisher(speed, "pulled").passed == passes


@pytest.mark.parametrize(("speed", "passes"), [(1.5, True), (2.1, False)])
def test_a_linear_speed_is_only_a_lower_bound(speed, passes):
    assert fisher(speed, "linear").passed == passes


def test_the_chain_reaction_is_pulled_at_twice_the_root_of_d_delta_f():
    assert front_speed_check(
        built_in("mcr", space=LINE),
        behind=[0, 0, WILD],
        ahead=[WILD, 0, 0],
        tracked=sp.Symbol("u3"),
        speed=2 * math.sqrt(0.005 * 4.4 * 0.5),
        kind="pulled",
    ).passed


@pytest.mark.parametrize(
    ("theta", "eta", "kind"),
    [(1.5, 1.1, "pushed"), (1.5, 0.6, "bistable"), (1, 0.5, "bistable"), (0.8, 0.5, "bistable")],
)
def test_selection_moves_at_nagumos_speed_forward_backward_or_not_at_all(theta, eta, kind):
    k = theta + 1 - 2 * eta
    unit = math.sqrt(0.005 * 0.13 * k / 2)
    model = built_in("selection", space=LINE).set(theta=theta, eta=eta)
    front = {
        "behind": [0, 1, 0],
        "ahead": [1, 0, 0],
        "tracked": sp.sympify("Y + Z/2"),
        "kind": kind,
    }
    speed = unit * (1 - 2 * (1 - eta) / k)
    assert front_speed_check(model, speed=speed, **front).passed
    if theta <= 1:
        assert not front_speed_check(model, speed=speed + 0.01 * unit, **front).passed


@pytest.mark.parametrize(("rate", "passes"), [(0.371092, True), (0.375, False)])
def test_the_first_keller_segel_mode_grows_at_its_rate(rate, passes):
    check = mode_growth_check(symmosq.load("keller-segel"), uniform=[80, 160], rate=rate)
    assert check.passed == passes


def test_a_mode_of_frequencies_keeps_their_total():
    rate = 0.13 * (0.99 - 1) - 0.005 * (math.pi / 10) ** 2
    assert mode_growth_check(built_in("selection", space=LINE), uniform=[1, 0, 0], rate=rate).passed


@pytest.mark.parametrize(
    ("factor", "passes"), [(1, True), (0.99, False), (1.01, False), (0.1, False)]
)
def test_the_smallest_habitat_is_pi_times_the_root_of_d_over_r(factor, passes):
    length = factor * math.pi * math.sqrt(0.005 / 0.7)
    check = habitat_check(built_in("mcr", space=LINE), resident=[WILD, 0, 0], length=length)
    assert check.passed == passes


def test_a_habitat_that_varies_has_no_one_length():
    with pytest.raises(symmosq.ModelError, match="neither place nor time"):
        habitat_check(one_state("x*u"), resident=[1], length=1)


@pytest.mark.parametrize(("name", "plane"), [("fisher-kpp", False), ("keller-segel", True)])
@pytest.mark.parametrize(
    ("simulation", "order", "order_with_taxis"),
    [
        ({}, 2, 2),
        ({"method": "rk4", "step": 1}, 4, 4),
        ({"method": "explicit", "step": 1}, 1, 1),
        ({"method": "laasonen", "step": 1, "splitting": "strang"}, 1, 1),
        ({"method": "crank-nicolson", "step": 1}, 1, 1),
        ({"method": "crank-nicolson", "step": 1, "splitting": "strang"}, 2, 1),
        ({"method": "finite-element", "step": 1, "splitting": "strang"}, 2, 1),
        ({"method": "finite-element", "step": 1, "weight": 0}, 1, 1),
    ],
)
def test_every_scheme_has_its_orders_and_conserves(
    name, plane, simulation, order, order_with_taxis
):
    checks = scheme_checks(with_method(name, plane=plane, **simulation))
    assert [check for check in checks if not check.passed] == []
    assert f"order {order_with_taxis if plane else order} in time" in [c.name for c in checks]


def test_wrong_fluxes_fail_the_exact_solutions_the_order_in_space_and_conservation(monkeypatch):
    flux = Volumes._flux
    monkeypatch.setattr(Volumes, "_flux", lambda *given: 1.05 * flux(*given))
    checks = scheme_checks(symmosq.load("fisher-kpp"))
    assert [check.passed for check in checks] == [False, False, False, True, True]
    monkeypatch.setattr(
        Volumes,
        "_flux",
        lambda self, t, state, *rest: flux(self, t, state, *rest) + 1e-9 * state[..., 1:],
    )
    assert not scheme_checks(symmosq.load("fisher-kpp"))[-1].passed


def test_an_off_centre_weight_fails_the_order_in_time(monkeypatch):
    monkeypatch.setattr(splitting, "weight_of", lambda settings: 0.6)
    model = with_method("fisher-kpp", method="crank-nicolson", step=1, splitting="strang")
    assert [c.name for c in scheme_checks(model) if not c.passed] == ["order 2 in time"]
