"""Every release must read the files in format1/ as these tests do.

Never edit one of those files. A new key gets a new file.
"""

import re
from pathlib import Path

import pytest
import sympy as sp
from model.formulas import agree, assert_formulas

import symmosq
from symmosq.expressions.trees import substitution
from symmosq.genetics.genome import INHERITANCES
from symmosq.model.flattening import flat
from symmosq.model.parts import Simulation
from symmosq.model.reading import flows, inheritance, layout, parameters, releases, space

FOLDER = Path(__file__).parent / "format1"


def load(name):
    return symmosq.load(FOLDER / f"{name}.toml")


def test_the_frozen_files_use_every_key():
    written = "\n".join(path.read_text(encoding="utf-8") for path in FOLDER.glob("*.toml"))
    used = set(re.findall(r"(\w+)(?: =|\]+$)", written, re.MULTILINE))
    keys = {*layout.KEYS, *parameters.KEYS, *releases.KEYS, *flows.KEYS, *inheritance.CROSS_KEYS}
    assert keys.union(space.TAXIS_KEYS, *layout.KEYED_TABLES.values()) <= used
    assert set(re.findall(r'inheritance = "(\w+)"', written)) == set(INHERITANCES[1:])


def test_plain_equations():
    model = load("epidemic")
    force = "beta*(1 + cos(2*pi*t)/2)*I"
    assert_formulas(
        model.equations,
        S=f"lambda - {force}*S - lambda*S",
        I=f"{force}*S - (gamma + lambda)*I",
        R="gamma*I - lambda*R",
        A="64*B - A*A",
        B="A*A - 64*B",
        z="exp(-z) + log(z) + sqrt(z) + sin(z) + tan(z) + tanh(z) + Abs(1 - z) + Min(z, S, I)"
        " + Max(z, drift) + Piecewise((1, ((z < 1) & (S < 1)) | (I > 1.5)), (2, True))",
    )
    assert (model.title, model.time_unit) == ("An epidemic", "day")
    assert model.about == "Plain equations, with births that balance deaths."
    assert [(p.value, p.min, p.max) for p in model.parameters.values()] == [
        (sp.Rational(1, 2), sp.Rational(1, 10), 2),
        (sp.Rational(1, 7), 0, sp.oo),
        (sp.Rational(1, 1000), 0, sp.oo),
        (-1, -sp.oo, sp.oo),
    ]
    beta = model.parameters["beta"]
    assert (beta.about, beta.unit, beta.latex) == ("contact", "1/day", r"\hat{\beta}")
    assert_formulas(model.initial, S="1 - lambda", I="lambda", R=0, A=3, B=0, z=1)
    assert_formulas(model.eliminated, R="1 - S - I", B="3 - A")
    assert_formulas(model.infection.new, I=f"{force}*S")
    assert model.simulation == Simulation(10, "rk4", 0.001, frames=11, allow_unstable=True)
    assert model.claims == {"a claim": "implies(beta > 1, beta > gamma)"}


def test_frequencies_with_infection_and_releases():
    model = load("malaria")
    x = "(X_s + X_e + X_i)"
    p, q = f"({x} + (1 - c)/2*Z)", "(Y + (1 + c)/2*Z)"
    wild, homozygous, mixed = f"{p}**2", f"w*({q}**2 + 2*f*{p}*{q})", f"w*2*(1 - f)*{p}*{q}"
    turnover = f"b*({wild} + {homozygous} + {mixed})"
    loss = f"({turnover} + (g - b)*{wild}/{x})"
    assert_formulas(
        model.equations,
        X_s=f"g*{wild} - a*h*X_s - {loss}*X_s",
        X_e=f"a*h*X_s - alpha*X_e - {loss}*X_e",
        X_i=f"alpha*X_e - {loss}*X_i",
        Y=f"b*{homozygous} - {turnover}*Y",
        Z=f"b*{mixed} - {turnover}*Z",
        h="X_i*(1 - h) - h",
    )
    assert model.start.tolist() == [0.9, 0, 0.1, 0, 0, 0]
    assert [state.name for state in model.infection.infected] == ["X_e", "X_i", "h"]
    (release,) = model.releases
    assert (release.time, release.every, release.times) == (5, 7, 3)
    assert_formulas(
        release.after, X_s="0.8*X_s", X_e="0.8*X_e", X_i="0.8*X_i", Y="0.8*Y + 0.2", Z="0.8*Z"
    )
    assert model.simulation == Simulation(until=100, tolerance=1e-8)


def test_two_sexes_with_a_rule_on_the_cross():
    model = load("sexes")
    # A mother has twice the births per head, and picks a father by his fertility.
    brood = "2*R/(1 + (ww_f + wD_f + DD_f + w_m + D_m)/k)/(w_m + v*D_m)"
    assert_formulas(
        model.equations,
        ww_f=f"{brood}*(ww_f + wD_f/2)*w_m/2",
        wD_f=f"{brood}*((ww_f + wD_f/2)*v*D_m*(1 - m) + wD_f*w_m/4*(1 - d))",
        DD_f=f"{brood}*(wD_f/2*v*D_m*(1 - m) + wD_f*w_m/4*d)",
        w_m=f"{brood}*((ww_f + wD_f/2)*v*D_m*m + ww_f*w_m/2 + wD_f*w_m/4*s)",
        D_m=f"{brood}*wD_f/2*(v*D_m*m + w_m/2) + rho",
    )
    assert model.start.tolist() == [50, 0, 0, 50, 0]
    assert (model.discrete, model.time_unit) == (True, "generation")


def test_linked_loci():
    model = load("linkage")
    parental, crossed = 0.45, 0.05  # ab and AB, then aB and Ab, from ab/AB at r = 0.1
    born = {
        "aabb": parental**2 * 0.8,
        "aabB": 2 * parental * crossed,
        "aaBB": crossed**2 * 0.8,
        "aAbb": 2 * parental * crossed * 0.5,
        "aAbB": 2 * parental**2 * 0.5,
        "aABb": 2 * crossed**2 * 0.5,
        "aABB": 2 * parental * crossed * 0.5 * 0.8,
        "AAbb": crossed**2 * 0.5,
        "AAbB": 2 * parental * crossed * 0.5,
        "AABB": parental**2 * 0.5 * 0.8,
    }
    assert [state.name for state in model.states] == list(born)
    shares = [share / sum(born.values()) for share in born.values()]
    assert symmosq.simulate(model, until=1).frames[1] == pytest.approx(shares)


def test_loci_that_come_from_one_parent():
    assert_formulas(
        load("one-parent").equations,
        U_f="3*U_f - U_f",
        I_f="3*I_f - I_f",
        UY_m="3*U_f - 2*UY_m",
        IY_m="3*I_f - 2*IY_m",
    )


def test_space():
    model = load("space")
    u, v, x, y, t = sp.symbols("u v x y t")
    assert_formulas(model.equations, u="u - u*u", v="x*y - v")
    assert (model.space.extent, model.space.cells) == ({x: (0, 2), y: (-1, 1)}, (20, 10))
    assert_formulas(model.space.diffusion, u="D + D*x", v=1)
    assert model.space.boundary == {
        u: {"left": sp.sin(t), "right": None, "bottom": 2, "top": 1},
        v: {"left": 0, "right": 0, "bottom": 0, "top": 0},
    }
    assert (model.space.toward, model.space.sensitivity) == (v, {u: -2, v: 0})
    assert agree(model.initial["u"], "exp(-x*x - y*y)")
    assert model.simulation == Simulation(1, "finite-element", 0.01, splitting="strang", weight=1)


def test_a_release_that_sets_and_rates_that_step():
    """At t = 3, u has grown to 2. Both formulas read it from before the release."""
    assert symmosq.simulate(load("setting")).frames[-1] == pytest.approx([0.5, 2 + 10 - 1])


def test_flows():
    assert_formulas(
        load("flows").equations,
        I="beta*S*I - gamma*I - I/10",
        S="3 - beta*S*I",
        A="-2*(A*A - B)",
        B="(A*A - B)/k",
    )


def test_a_map():
    model = load("map")
    assert_formulas(model.equations, H="lambda*H*exp(-a*P)", P="H - H*exp(-a*P)")
    assert (model.discrete, model.time_unit) == (True, "step")


def test_a_life_cycle_in_patches():
    rates = flat(load("life-cycle")).equations
    alone = {s: 0 for s in rates if s.name not in ("WWo_f_by_DDo_north", "WWo_larva_1_south")}
    mothers, larvae = "WWo_f_by_DDo_north", "WWo_larva_1_south"
    expected = {
        "WDp_larva_1_north": f"4*{mothers}",
        "WWo_f_by_DDo_south": f"m/10*{mothers}",
        larvae: f"-(1/2 + {larvae}/(2*K))*{larvae}",
    }
    put = substitution(alone, empty=True)
    assert all(agree(put(rates[name]), formula) for name, formula in expected.items())
    run = symmosq.simulate(load("life-cycle"), until=1, method="rk4", step=0.1)
    assert run["WWo_m"][0].tolist() == [5, 3]
    assert run["DDo_larva_1"][0].tolist() == [3, 0]


def test_what_is_observed():
    cage, cases = load("observe"), flat(load("observe-cases")).observation
    formulas = {name: each.formula for name, each in cage.observation.columns.items()}
    assert_formulas(formulas, gg="ww_f + ww_m", rg="wC_f + wC_m", rr="CC_f + CC_m")
    assert (cage.mosquitoes.size, cases.noise) == (200, "negative-binomial")
    formulas = {name: each.formula for name, each in cases.columns.items()}
    assert_formulas(formulas, cases="beta*S_south*I_south", sick="I_north + I_south")
    assert [each.is_sum for each in cases.columns.values()] == [True, False]


def test_a_control():
    control = load("control").control
    constraints = (*control.require, *control.throughout, *control.budgets)
    excesses = ["X_0/2 - X", "1 - X", "X - 20", "u + n - 8"]
    assert all(agree(each.excess, e) for each, e in zip(constraints, excesses, strict=True))
    assert agree(control.cost, "u*u + 3*n") and agree(control.final_cost, "X/10")
    assert ([each.name for each in control.released], control.every) == (["n"], 1)
