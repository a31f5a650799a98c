import numpy as np
import pytest
import sympy as sp
from examples import PATIENT, analysed, same

import symmosq

LINE = {"x": [0, 10], "cells": 100, "diffusion": "D", "boundary": "no-flux"}


def in_space(name, **values):
    tables = dict(symmosq.load(name).source.tables)
    tables["parameters"] = {**tables["parameters"], "D": 0.005}
    return symmosq.analyze(symmosq.load(tables | {"space": LINE}).set(**values), timeout=PATIENT)


def front_now(analysis):
    return analysis.front.speed.now(analysis.model.here)


def test_a_chain_reaction_is_pulled_at_fishers_speed():
    case = front_now(in_space("mcr"))
    assert case.kind == "pulled"
    assert same(case.value**2, "4*D*delta*f")


def test_selection_has_nagumos_speed_unless_its_edge_is_faster():
    analysis = in_space("selection", eta=1.01)
    speed = symmosq.lambdify(analysis.front.speed.expression)
    theta, eta = np.array([1.5, 0.9, 1.5, 1.5]), np.array([0.99, 0.5, 1.01, 1.3])
    k = theta + 1 - 2 * eta
    nagumo = np.sqrt(0.005 * 0.13 * k[:3] / 2) * (1 - 2 * (1 - eta[:3]) / k[:3])
    expected = [*nagumo, 2 * np.sqrt(0.005 * 0.13 * 0.3)]
    assert speed(theta=theta, eta=eta, D=0.005, lambda_=0.13) == pytest.approx(expected)
    assert front_now(analysis).kind == "pushed"
    stalls = symmosq.lambdify(analysis.front.stalls)
    assert stalls(theta=[1, 1.1, 1], eta=[0.9, 0.9, 1.1]).tolist() == [True, False, False]


def test_a_speed_that_is_only_linear_is_called_so():
    equations = {"u": "u*(1 - u)*(1 + a*u^2)"}
    tables = {"parameters": {"a": 9, "D": 1}, "equations": equations, "space": LINE}
    assert front_now(symmosq.analyze(symmosq.load(tables))).kind == "linear"


def test_chemotaxis_makes_patterns_once_attraction_outweighs_diffusion():
    analysis = analysed("keller-segel")
    (relation,) = analysis.dispersion
    assert same(relation.patterns.gts - relation.patterns.lts, "chi*rho*u - D*phi")
    here = analysis.equilibria[relation.equilibrium].here
    assert here.real(relation.first_mode) == pytest.approx(0.371092, abs=5e-7)


def test_the_brusselator_turns_unstable_at_turings_value():
    """b = (1 + a·√(D_u/D_v))², which is 4 for a = 3 and D_v = 9·D_u."""
    equations = {"u": "a - (b + 1)*u + u^2*v", "v": "b*u - u^2*v"}
    space = LINE | {"diffusion": {"u": 1, "v": 9}}
    model = symmosq.load({"parameters": {"a": 3, "b": 5}, "equations": equations, "space": space})
    patterns = symmosq.lambdify(symmosq.analyze(model).dispersion[0].patterns)
    assert patterns(a=3, b=[3.999, 4.001]).tolist() == [False, True]


def test_the_smallest_habitat_is_half_a_wave():
    assert sp.simplify(analysed("fisher-kpp").habitat.value ** 2) == sp.pi**2 * sp.Symbol(
        "D"
    ) / sp.Symbol("r")
