import pickle
import tomllib

import numpy as np
import pytest
import sympy as sp
from model.formulas import assert_formulas
from scipy.integrate import solve_ivp

import symmosq
from symmosq import ModelError
from symmosq.model.reading import build

TWO_ALLELES = {"alleles": ["W", "T"]}


def start(model):
    return {state.name: x for state, x in zip(model.states, model.start, strict=True) if x}


def test_names_that_mean_something_to_sympy_or_python_are_ordinary():
    names = ["lambda", "beta", "gamma", "E", "I", "S", "Q", "N", "O", "θ", "x"]
    values = dict(zip(names, range(1, 12), strict=True))
    model = symmosq.load({"parameters": values, "equations": {"u": "I^2 + " + "*".join(names)}})
    assert model.lambdify()(0, [0]).tolist() == [25 + 39916800]


def test_a_parameter_defined_through_others_follows_them():
    parameters = {"c": "2*b", "b": {"value": "a + 1", "about": "derived"}, "a": 1}
    model = symmosq.load({"parameters": parameters, "equations": {"u": "c"}}).set(a=4)
    assert symmosq.simulate(model, until=1)["u"][-1] == pytest.approx(10)
    with pytest.raises(ModelError, match="'b' is a formula, not a parameter"):
        model.set(b=1)


def test_python_builds_from_sympy_and_numpy_what_a_file_can_say():
    u, r = sp.symbols("u r", positive=True)
    model = symmosq.load(
        {
            "parameters": {r: {"value": np.float64(0.1), "max": sp.oo}, "K": sp.Rational(1, 3)},
            "equations": {u: r * u * sp.Piecewise((1 - u, u < 1), (-sp.Abs(u - 2), True))},
            "space": {"x": np.array([0, 2]), "cells": np.int64(10), "diffusion": r},
        }
    )
    assert_formulas(model.equations, u="r*u*Piecewise((1 - u, u < 1), (-Abs(u - 2), True))")
    assert [p.value for p in model.parameters.values()] == [sp.Rational(1, 10), sp.Rational(1, 3)]


def test_lambdify_drops_into_solve_ivp():
    model = symmosq.load("mcr")
    solution = solve_ivp(model.lambdify(), (0, 3), model.start, rtol=1e-10, vectorized=True)
    capacity = 500 * 0.7 / 1.2  # the total is logistic, from 100
    total = capacity / (1 + (capacity / 100 - 1) * np.exp(-0.7 * solution.t))
    assert solution.y.sum(axis=0) == pytest.approx(total, rel=1e-7)


def test_set_keeps_the_symbol_and_fix_puts_the_number_in():
    model, theta = symmosq.load("selection"), sp.Symbol("theta")
    changed, fixed = model.set(θ=2, lambda_="1/4"), model.fix(theta=2, lambda_=0.25)
    assert changed.values == {"lambda": 0.25, "theta": 2, "eta": 0.99}
    assert changed.equations["Y"].has(theta)
    assert not fixed.equations["Y"].has(theta)
    assert fixed.lambdify()(0, [0.2, 0.3, 0.5]) == pytest.approx(
        changed.lambdify()(0, [0.2, 0.3, 0.5])
    )
    assert model.values["theta"] == 1.5


def test_the_latest_value_wins_however_it_is_spelled():
    model = symmosq.load("selection").set(theta=2, Y=0.2).set(θ=3, **{"T/T": 0.3})
    assert (model.values["theta"], start(model)["Y"]) == (3, 0.3)
    model = model.set(theta=4, Y=0.4)
    assert (model.values["theta"], start(model)["Y"]) == (4, 0.4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"thetta": 1}, "unknown parameter or state 'thetta'. Did you mean 'theta'?"),
        ({"theta": -1}, "below min = 0"),
        ({"theta": None}, "expected a number"),
        ({"theta": float("nan")}, "expected a finite number"),
        ({"theta": "0,975"}, "decimal comma"),
        ({"Y": 1.5}, "X: it is negative"),
        ({"X": 0.5}, "add up to 0.53, not 1"),
    ],
)
def test_a_bad_change_is_refused(change, message):
    with pytest.raises(ModelError, match=message):
        symmosq.load("selection").set(**change)


def test_a_state_cannot_be_fixed():
    with pytest.raises(ModelError, match="cannot be fixed"):
        symmosq.load("selection").fix(Y=0.1)


def test_the_wild_type_makes_room_for_a_new_start_wherever_it_is_listed():
    genetics = TWO_ALLELES | {"states": {"Y": "T/T", "X": "W/W"}}
    model = symmosq.load({"genetics": genetics, "population": {}})
    assert start(model.set(WT=0.25)) == {"X": 0.75, "WT": 0.25}


def test_both_sexes_of_the_wild_type_make_room_alike():
    model = symmosq.load({"genetics": TWO_ALLELES | {"sexes": True}, "population": {}})
    assert start(model.set(TT=0.6)) == {"WW_f": 0.2, "TT_f": 0.3, "WW_m": 0.2, "TT_m": 0.3}
    assert start(model.set(**{"T/T male": 0.6}))["WW_f"] == 0.2


def test_the_stages_of_the_wild_type_make_room_in_proportion():
    found = start(symmosq.load("selection-malaria").set(Y=0.5))
    stages = [found[name] for name in ("X_s", "X_e", "X_i", "Y_s")]
    assert stages == pytest.approx([0.394092 / 2, 0.342470 / 2, 0.263438 / 2, 0.5])


def test_the_first_state_of_a_declared_total_makes_room():
    assert start(symmosq.load("mcr-malaria").set(h_i=0.25))["h_s"] == 0.75


def test_a_fixed_value_may_decide_a_case_whose_other_side_divides_by_zero():
    model = symmosq.load({"parameters": {"a": 1}, "equations": {"u": "where(a > 0, 1/a, 7)"}})
    assert model.fix(a=0).equations["u"] == 7


def test_a_genotype_that_can_no_longer_be_infected_is_wholly_susceptible():
    tables = tomllib.loads(symmosq.models()["selection-malaria"])
    tables["infection"]["force"] = {"X": "h_i", "default": "epsilon*h_i"}
    tables["population"]["birth"] = "lambda*(1 - Y_i)"
    model = symmosq.load(tables).fix(epsilon=0)
    assert [state.name for state in model.states[:5]] == ["X_s", "X_e", "X_i", "Y", "Z"]
    assert symmosq.simulate(model, until=1)["Y"][0] == 0.01


def test_a_total_that_only_holds_where_it_is_met_is_proved_and_a_wrong_value_refused():
    tables = {"equations": {"S": "2 - S*I - S", "I": "S*I - I"}, "initial": {"S": 2}}
    assert_formulas(symmosq.load(tables | {"totals": {"S + I": 2}}).eliminated, I="2 - S")
    with pytest.raises(ModelError, match=r"not invariant.* at the rate -1"):
        symmosq.load(tables | {"totals": {"S + I": 3}})


def test_a_total_may_be_the_number_of_mosquitoes():
    population = {"scale": "count", "birth": "5/N", "death": 1}
    tables = {"genetics": TWO_ALLELES, "population": population, "initial": {"WW": 5}}
    assert_formulas(symmosq.load(tables | {"totals": {"N": 5}}).eliminated, TT="5 - WW - WT")


def test_conserved_totals_are_found_with_their_weights_unless_a_release_breaks_them():
    tables = {"equations": {"A": "2*B - 2*A^2", "B": "A^2 - B"}, "initial": {"A": 4, "B": 1}}
    assert_formulas(symmosq.load(tables).eliminated, B="3 - A/2")
    assert not symmosq.load(tables | {"release": [{"time": 1, "add": {"A": 1}}]}).totals


def test_a_model_survives_pickling_with_its_changes():
    model = pickle.loads(pickle.dumps(symmosq.load("selection").set(Y=0.2).fix(eta=0.5)))
    assert (start(model), list(model.values)) == ({"X": 0.8, "Y": 0.2}, ["lambda", "theta"])


def test_prose_is_one_line_without_control_characters():
    model = symmosq.load({"title": "A\x1b[2J\n  title", "equations": {"u": 0}})
    assert model.title == "A [2J title"


def test_new_values_need_no_second_reading(monkeypatch):
    model = symmosq.load("homing")
    monkeypatch.setattr(build, "outline", lambda _: pytest.fail("the tables were read again"))
    changed = model.set(s=0.25).set(DD=0.5)
    assert (changed.values["s"], changed.start[-1], changed.start.sum()) == (0.25, 0.5, 1)


def test_a_new_value_is_held_to_the_rules_of_the_file():
    genetics = {"alleles": ["W", "T"], "fitness": {"T/T": "1 - s"}}
    model = symmosq.load({"parameters": {"s": 0.5}, "genetics": genetics, "population": {}})
    with pytest.raises(symmosq.ModelError, match='fitness "T/T": 1 - s = -1 is negative'):
        model.set(s=0.9).set(s=2)
