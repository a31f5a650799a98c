from functools import cache
from itertools import product
from math import comb

import numpy as np
import pytest

import symmosq
from symmosq.model.parts import Simulation
from symmosq.numerics.lanes import choice
from symmosq.numerics.lanes.rosenbrock import rosenbrock
from symmosq.numerics.lanes.runge_kutta import RK4, TSITOURAS, tsitouras
from symmosq.numerics.lanes.taylor import taylor

# u = 1/(2 − sin t) and v = log(u), though neither equation says so alone.
KNOWN = symmosq.load(
    {
        "parameters": {"a": 1},
        "equations": {"u": "a*u*exp(v)*cos(t)", "v": "u*cos(t) + log(u) - v"},
        "initial": {"u": "1/2", "v": "-log(2)"},
    }
)


def conditions(a, order):
    """Butcher's: for each rooted tree of this order, weights·stage values = 1/density."""

    @cache
    def trees(n):
        if n == 1:
            return [(np.ones(len(a)), 1)]
        return [
            (stem * (a @ branch), n * stem_density * branch_density / m)
            for m in range(1, n)
            for (stem, stem_density), (branch, branch_density) in product(trees(m), trees(n - m))
        ]

    return trees(order)


def order_of(a, weights, share=1.0):
    for n in range(1, 8):
        if any(abs(weights @ v - share**n / density) > 1e-12 for v, density in conditions(a, n)):
            return n - 1
    raise AssertionError


def test_each_method_has_its_order():
    classical, a = RK4.matrix, TSITOURAS.matrix
    assert order_of(classical, classical[-1]) == 4
    assert order_of(a, a[-1]) == 5
    assert order_of(a, a[-1] - TSITOURAS.error) == 4


@pytest.mark.parametrize("s", [0.2, 0.5, 0.9])
def test_the_interpolant_has_order_four(s):
    weights = [comb(4, d) * s**d * (1 - s) ** (4 - d) for d in range(5)] @ TSITOURAS.points
    assert order_of(TSITOURAS.matrix, weights, s) == 4


@pytest.mark.parametrize(
    ("write", "h", "order"),
    [
        (tsitouras, 0.02, 5),
        (rosenbrock, 0.02, 5),
        (lambda model: taylor(model, 5), 0.02, 5),
        (lambda model: taylor(model, 9), 0.1, 9),
    ],
    ids=["Tsitouras", "Rosenbrock", "Taylor 5", "Taylor 9"],
)
def test_halving_the_step_shows_the_order_at_the_end_and_between_steps(
    monkeypatch, write, h, order
):
    method, times = write(KNOWN), np.linspace(0.3, 1.1, 12)
    monkeypatch.setattr(choice, "BREAK_EVEN", 0)
    monkeypatch.setattr(choice, "explicit_method", lambda *_: method)
    monkeypatch.setattr(choice, "border", lambda *_: 0 if write is rosenbrock else np.inf)

    def errors(step):
        monkeypatch.setattr(choice, "FIRST_STEP", step / 2)
        monkeypatch.setattr(choice, "limits", lambda *_: (0, step))
        runs = [
            symmosq.sweep(KNOWN, a=[1], until=2, reach={"u": 1 / (2 - np.sin(t))}) for t in times
        ]
        between = np.abs([run["reach_u"][0] for run in runs] - times).max()
        return np.array([abs(runs[0]["u"][0] - 1 / (2 - np.sin(2))), between])

    assert (np.log2(errors(2 * h) / errors(h)) > order - 0.7).all()


def test_smooth_models_at_tight_tolerances_get_a_high_order_and_switches_do_not():
    def order(model, tolerance):
        return choice.explicit_method(model, Simulation(tolerance=tolerance)).order

    kinked = symmosq.load({"equations": {"u": "max(0, 1 - u)"}})
    assert order(kinked, 1e-12) == 5 < order(KNOWN, 1e-6) < order(KNOWN, 1e-12)
