"""Pontryagin's conditions, against those worked by hand."""

import numpy as np
import pytest
from control.problems import LINEAR_QUADRATIC
from statistics_of_runs import written

import symmosq
from symmosq.control.collocation import Solution
from symmosq.control.grids import grid_of
from symmosq.control.problem import Problem
from symmosq.control.replay import replayed
from symmosq.control.residual import residual

VACCINATION = """
[parameters]
beta = 0.3
gamma = 0.1
B = 2
u = { value = 0, max = 0.9 }
v = { value = 0, max = 1 }
[definitions]
M = "S + I + R"
[equations]
S = "-beta*S*I/M - u*S"
I = "beta*S*I/M - (gamma + v)*I"
R = "(gamma + v)*I + u*S"
[initial]
S = 99
I = 1
[control]
vary = ["u", "v"]
cost = "I + B*u^2 + v*I"
final_cost = "I^2"
require = "S >= S_0/2"
"""
MAP = """
[parameters]
r = 2
h = { value = 0.1, max = 1 }
[next]
X = "r*X*(1 - X) - h*X"
[control]
vary = ["h"]
cost = "h^2 - h*X"
budget = 3
"""


@pytest.mark.parametrize(
    ("text", "claims"),
    [
        (
            VACCINATION,
            [
                "adjoint.I == -1 - v + (lambda_S - lambda_I)*beta*S*(S + R)/M^2"
                " + (gamma + v)*(lambda_I - lambda_R)",
                "transversality.I == 2*I and transversality.S == -nu_1 and transversality.R == 0",
                "optimal.u == min(0.9, max(0, S*(lambda_S - lambda_R)/(2*B)))",
                "switching.v == I*(1 - lambda_I + lambda_R)",
            ],
        ),
        (
            MAP,
            [
                "hamiltonian == h^2 - h*X + kappa_1*h + lambda_X*rate.X",
                "adjoint.X == -h + lambda_X*(r - 2*r*X - h)",
                "optimal.h == min(1, max(0, (X + lambda_X*X - kappa_1)/2))",
            ],
        ),
    ],
    ids=["in continuous time", "in a map"],
)
def test_claims_can_name_the_conditions(text, claims):
    report = symmosq.check(written(text), claims)
    assert [each.verdict for each in report.claims] == ["proved"] * len(claims)


def test_a_slip_of_sign_is_refuted():
    assert symmosq.check(written(LINEAR_QUADRATIC), "adjoint.x == 2*x").verdict == "refuted"
    assert symmosq.check(written(LINEAR_QUADRATIC), "adjoint.x == -2*x").verdict == "proved"


def test_the_derivation_has_them_although_the_controls_are_at_0():
    page = str(symmosq.derive(written(VACCINATION))).partition("Optimal control")[2]
    assert all(word in page for word in ("Hamiltonian", "parabola", "switching function"))
    assert "too long" not in page


def test_a_life_cycle_is_shown_by_the_states_that_it_can_fill():
    text = symmosq.models()["sterile-males"] + '[control]\nvary = ["u"]\ncost = "u + WW_f"'
    page = str(symmosq.derive(written(text))).partition("Optimal control")[2]
    assert "13 states stay at 0" in page
    assert "too long" not in page


def test_the_residual_of_doing_nothing_is_the_gain_of_a_unit_step():
    """With u = 0 and T = 1, λ = 2(1 − t), whose integral is 1. So is the cost."""
    problem = Problem(written(LINEAR_QUADRATIC), 1.0)
    grid = grid_of(problem.model, 1.0, 10)
    idle = replayed(problem, grid, np.zeros((1, 11)))
    no_goals = (np.zeros(0), np.zeros((0, 11, 2)), np.zeros(0))
    solution = Solution(idle.schedule, 1.0, 0.0, True, *no_goals)
    assert residual(problem, idle, solution, np.ones(1)) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [("transversality.S <= 0", "proved"), ("nu_1 > 0", "refuted"), ("S_0 == 99", "proved")],
)
def test_a_multiplier_is_not_negative_and_a_start_is_the_files(claim, verdict):
    assert symmosq.check(written(VACCINATION), claim).verdict == verdict


def test_a_linear_control_has_no_clipped_formula_and_the_error_says_why():
    with pytest.raises(symmosq.ModelError, match=r"not known to be a parabola.*switching\.v"):
        symmosq.check(written(VACCINATION), "optimal.v == 1")
