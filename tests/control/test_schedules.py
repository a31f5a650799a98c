"""Schedules against problems that can be solved by hand."""

import numpy as np
import pytest
from control.problems import LINEAR_QUADRATIC
from examples import ROOT
from scipy.optimize import brentq
from statistics_of_runs import written

import symmosq


def solved(text, **options):
    schedule = symmosq.optimize(written(text), **options)
    assert schedule.converged
    assert schedule.residual < 1e-3
    assert schedule.direct_cost == pytest.approx(schedule.cost, rel=1e-4)
    return schedule


def test_a_quadratic_cost_is_tanh_t():
    schedule = solved(LINEAR_QUADRATIC, until=1.5)
    middles = (schedule.t[:-1] + schedule.t[1:]) / 2
    assert schedule.cost == pytest.approx(np.tanh(1.5), rel=1e-4)
    assert schedule["u"][:-1] == pytest.approx(-np.sinh(1.5 - middles) / np.cosh(1.5), abs=1e-3)
    # A constant u costs T + u·T² + u²·(T³/3 + T).
    assert schedule.constant_cost == pytest.approx(1.5 - 1.5**4 / (4 * (1.5**3 / 3 + 1.5)))


def test_the_fewest_sterile_males_that_leave_a_quarter_of_the_fertile_females():
    """133,578 was computed apart from symmosq, from the four equations of this model."""
    text = symmosq.models()["sterile-males"].replace("u = { value", "u = { max = 5000, value")
    goal = '[control]\nvary = ["u"]\ncost = "u"\nrequire = ["WW_f_by_WW <= WW_f_by_WW_0/4"]'
    schedule = solved(text + goal, until=150)
    t, u = schedule.t, schedule["u"]
    assert schedule.cost == pytest.approx(133_578, rel=1e-4)
    assert u[t < 40].max() < 1
    assert (np.diff(u[(t > 50) & (t < 135)]) > 0).all() and u[t < 135].max() < 4000
    steady = symmosq.simulate(schedule.model.set(**schedule.constant), until=150)["WW_f_by_WW"]
    assert steady[-1] == pytest.approx(steady[0] / 4, rel=1e-4)


def test_a_linear_cost_switches_once():
    """Reinvest all until T − 1, and then consume all: e^(T − 1)."""
    schedule = solved(
        '[parameters]\nu = { value = 0.5, max = 1 }\n[equations]\nX = "u*X"\n[initial]\nX = 1\n'
        '[control]\nvary = "u"\ncost = "-(1 - u)*X"',
        until=3,
    )
    assert schedule.cost == pytest.approx(-np.exp(2), rel=1e-4)
    assert schedule["u"][schedule.t < 1.95].min() > 0.999
    assert schedule["u"][schedule.t > 2.05].max() < 0.001


def test_a_bound_throughout_gives_bryson_and_denhams_cost():
    """For x″ = u with x at most l ≤ 1/6, it is 4/(9·l)."""
    schedule = solved(
        '[parameters]\nu = { value = 0, min = "-inf" }\n[equations]\nx = "v"\nv = "u"\n'
        '[initial]\nv = 1\n[control]\nvary = ["u"]\ncost = "u^2/2"\n'
        'require = ["x == 0", "v == -1"]\nthroughout = ["x <= 1/9"]',
        until=1,
    )
    assert schedule.cost == pytest.approx(4, rel=2e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_two_controls_share_the_work_in_any_units(unit):
    schedule = solved(
        f'[parameters]\nu = 1\nv = 1\n[equations]\nX = "u + v"\n[control]\nvary = ["u", "v"]\n'
        f'cost = "u^2 + 2*v^2"\nrequire = "X >= {unit}"',
        until=1,
    )
    assert schedule.cost == pytest.approx(2 / 3 * unit**2, rel=1e-4)
    assert schedule["u"] == pytest.approx(2 * schedule["v"], rel=1e-3)


def test_a_budget_is_spent_where_it_does_most():
    """A unit at the time t takes t/4 from ln X, so 2 at a rate of 1 go from 3 to 5."""
    schedule = solved(
        '[parameters]\nu = { value = 0, max = 1 }\n[equations]\nX = "-u*t*X/4"\n[initial]\nX = 1\n'
        '[control]\nvary = ["u"]\nfinal_cost = "X"\nbudget = 2',
        until=5,
    )
    assert schedule.cost == pytest.approx(np.exp(-2), rel=1e-4)


def test_held_values():
    """With a and then b held for 1, the slopes give 14a + 3b = −9 and 3a + 8b = −3."""
    schedule = solved(LINEAR_QUADRATIC + "every = 1", until=2)
    a, b = np.linalg.solve([[14, 3], [3, 8]], [-9, -3])
    assert schedule["u"] == pytest.approx(np.where(schedule.t < 1, a, b), rel=1e-5)


def test_weekly_releases_come_as_late_as_their_bound_allows():
    schedule = solved(
        '[parameters]\nn = { value = 10, max = 120 }\n[equations]\nX = "-X/20"\n'
        '[[release]]\nevery = 7\nadd = { X = "n" }\n'
        '[control]\nvary = ["n"]\ncost = "n"\nrequire = ["X >= 150"]',
        until=25,
    )
    second = (150 - 120 * np.exp(-4 / 20)) * np.exp(11 / 20)
    sizes = schedule["n"][np.isin(schedule.t, [0, 7, 14, 21])]
    assert sizes == pytest.approx([0, 0, second, 120], abs=1e-3)
    assert schedule.cost == pytest.approx(120 + second, rel=1e-6)


def test_a_map_follows_riccatis_recursion():
    schedule = solved(
        '[parameters]\nu = { value = 0, min = "-inf" }\n[next]\nx = "2*x + u"\n[initial]\nx = 1\n'
        '[control]\nvary = ["u"]\ncost = "x^2 + u^2"\nfinal_cost = "x^2"',
        until=4,
    )
    price = 1.0
    for _ in range(4):
        price = 1 + 4 * price / (1 + price)
    assert schedule.cost == pytest.approx(price, rel=1e-7)


def test_one_release_takes_an_underdominant_allele_just_over_its_threshold():
    """Later releases are dear, and the first must be such that 10 generations reach 95%."""

    def reached(p):
        for _ in range(10):
            p = (p * p + 0.5 * p * (1 - p)) / (1 - p * (1 - p))
        return p - 0.95

    schedule = solved(
        '[parameters]\nr = { value = 0.1, max = 0.9 }\n[genetics]\nalleles = ["W", "T"]\n'
        'fitness = { "W/T" = 0.5 }\n[population]\ngenerations = "discrete"\n'
        '[[release]]\nevery = 1\nadd = { TT = "r" }\n'
        '[control]\nvary = ["r"]\ncost = "r*(1 + 100*t)"\nrequire = ["TT + WT/2 >= 0.95"]',
        until=10,
    )
    assert schedule["r"][1:].max() < 1e-6
    assert schedule.cost == pytest.approx(brentq(reached, 0.5, 0.9), rel=1e-5)


def test_a_goal_in_one_patch_is_met_from_another():
    """A unit at the time t leaves 1 − e^(t − 1) in the second patch at the end."""
    schedule = solved(
        '[parameters]\nu = 1\nin_flow = 0\n[equations]\nX = "in_flow"\n'
        '[[patch]]\nname = "port"\nset = { in_flow = "u" }\nto = { island = 1 }\n'
        '[[patch]]\nname = "island"\n'
        '[control]\nvary = ["u"]\ncost = "u^2"\nrequire = ["X_island >= 1"]',
        until=1,
    )
    squares = 1 - 2 * (1 - np.exp(-1)) + (1 - np.exp(-2)) / 2
    assert schedule.cost == pytest.approx(1 / squares, rel=1e-4)


def test_a_limit_on_a_control_times_a_state_holds_from_the_start_of_each_hold():
    """With u·X ≤ 1 and u held for 1, X falls from 4 by the factor e^(−1/X) each time."""
    schedule = solved(
        '[parameters]\nu = { value = 0, max = 1 }\n[equations]\nX = "-u*X"\n[initial]\nX = 4\n'
        '[control]\nvary = ["u"]\nfinal_cost = "X"\nthroughout = "u*X <= 1"\nevery = 1',
        until=2,
    )
    half_way = 4 * np.exp(-1 / 4)
    assert schedule.cost == pytest.approx(half_way * np.exp(-1 / half_way), rel=1e-5)


def test_in_a_map_such_a_limit_takes_both_at_the_same_step():
    schedule = solved(
        '[parameters]\nu = { value = 0, max = 1 }\n[next]\nX = "2*X - u*X"\n[initial]\nX = 4\n'
        '[control]\nvary = ["u"]\nfinal_cost = "X"\nthroughout = "u*X <= 1"',
        until=3,
    )
    assert schedule["X"] == pytest.approx([4, 7, 13, 25], rel=1e-6)


def test_a_goal_and_a_price_may_switch_at_any_time():
    """X must reach 1 by 2/3. Spread in inverse proportion to the price, that costs 1/∫ dt/price."""
    schedule = solved(
        '[parameters]\nu = 1\n[equations]\nX = "u"\n[control]\nvary = ["u"]\n'
        'cost = "where(t < 1/7, 1, 2)*u^2"\nthroughout = "X >= where(t > 2/3, 1, 0)"',
        until=1,
    )
    assert schedule.cost == pytest.approx(1 / (1 / 7 + (2 / 3 - 1 / 7) / 2), rel=1e-5)


def test_the_best_constant_spends_a_budget_evenly():
    text = (
        '[parameters]\nu = { value = 0, max = 3000 }\n[equations]\nS = "u - S/8"\n'
        'F = "0.2*F*F/(F + S)*(1 - F/10000) - 0.05*F"\n[initial]\nF = 7500\n'
        '[control]\nvary = ["u"]\nfinal_cost = "F"\nbudget = 50000\nevery = 7'
    )
    assert solved(text, until=120).constant == pytest.approx({"u": 50_000 / 120}, rel=1e-6)


def test_the_best_constant_spares_a_last_release_that_comes_too_late():
    """Releases at 0 and 1 add 2·n + n to Y by the time 2, and that at 2 adds nothing."""
    schedule = solved(
        '[parameters]\nn = 1\n[equations]\nX = "0"\nY = "X"\n[[release]]\nevery = 1\n'
        'add = { X = "n" }\n[control]\nvary = ["n"]\ncost = "n"\nrequire = "Y >= 6"',
        until=2,
    )
    assert (schedule.cost, schedule.constant_cost) == pytest.approx((3, 4), rel=1e-5)


def test_a_release_over_a_threshold_begins_at_once():
    """From rest, waiting only shortens the time left. The push is held for whole weeks."""
    text = (
        "[parameters]\nu = { value = 0, max = 0.05 }\n[equations]\n"
        'p = "0.1*p*(1 - p)*(p - 0.3) + u*(1 - p)"\n'
        '[control]\nvary = ["u"]\ncost = "u"\nrequire = "p >= 0.95"\nevery = 7'
    )
    schedule = symmosq.optimize(written(text), until=365)
    assert schedule.converged
    assert schedule["u"][0] > 0.001 and schedule["u"][schedule.t >= 14].max() < 1e-6


def test_three_controls_of_malaria_keep_every_count_above_0():
    """223,822 is from L-BFGS-B around RK4, apart from symmosq."""
    schedule = solved((ROOT / "tests/control/malaria.toml").read_text(encoding="utf-8"))
    assert schedule.cost == pytest.approx(223_822, rel=1e-4)
