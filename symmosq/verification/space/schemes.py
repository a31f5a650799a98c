"""A model's method against exact solutions: its error, its orders, and what it conserves."""

import math
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from symmosq.expressions.named import ByName
from symmosq.expressions.programs import Array
from symmosq.expressions.text import text
from symmosq.model.dynamics import Dynamics
from symmosq.model.model import Model, Source
from symmosq.model.parts import TIME, Simulation, X
from symmosq.model.reading.build import build
from symmosq.model.reading.simulation import SPLIT_METHODS
from symmosq.numerics.space.chebyshev import Chebyshev
from symmosq.numerics.space.grid import grid_of, space_of
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.solver import solver
from symmosq.numerics.space.splitting import weight_of
from symmosq.numerics.space.volumes import Volumes
from symmosq.numerics.system import System
from symmosq.verification.result import Check

U, V = sp.symbols("u v")
ORDER_TOLERANCE = 0.15
SPAN = 0.25
DIFFUSION = sp.Rational(1, 10)


def scheme_checks(model: Model) -> list[Check]:
    """For the model's method, splitting and number of axes, and with taxis if it has any."""
    settings = replace(model.simulation, tolerance=1e-8, allow_unstable=False)
    taxis = space_of(model).toward is not None
    made, exact = manufactured(model.axes, taxis=taxis)
    coarse, fine = (solution_error(made, exact, settings, cells) for cells in (12, 24))
    expected = order_in_time(settings, taxis=taxis)
    return [
        Check(
            "exact solution of the heat equation",
            solution_error(*heat(model.axes), settings, 32),
            1e-3,
        ),
        Check("manufactured solution", fine, 2e-3),
        Check("order 2 in space", abs(math.log2(coarse / fine) - 2), ORDER_TOLERANCE),
        Check(
            f"order {expected} in time",
            abs(measured_order(made, settings) - expected),
            ORDER_TOLERANCE,
        ),
        conservation_check(model, settings),
    ]


def order_in_time(settings: Simulation, *, taxis: bool) -> int:
    """Splitting in sequence, an off-centre weight and lagged taxis each cost an order."""
    if settings.method not in SPLIT_METHODS:
        return 4 if settings.method == "rk4" else 2
    return 2 if settings.splitting == "strang" and weight_of(settings) == 0.5 and not taxis else 1


def heat(axes: tuple[sp.Symbol, ...]) -> tuple[System, sp.Expr]:
    """A sine that decays between ends held at zero."""
    shape = sp.Mul(*(sp.sin(sp.pi * axis) for axis in axes))
    exact = shape * sp.exp(-len(axes) * DIFFUSION * sp.pi**2 * TIME)
    return _posed(axes, {U: sp.S.Zero}, {U: exact}, diffusion=text(DIFFUSION), boundary=0), exact


def manufactured(axes: tuple[sp.Symbol, ...], *, taxis: bool) -> tuple[System, sp.Expr]:
    """Logistic growth and uneven diffusion, with the sources that make chosen waves exact."""
    wave = sp.Mul(*(sp.cos(sp.pi * axis) for axis in axes))
    exact = {U: 2 + wave * sp.exp(-TIME), V: 1 + wave * sp.cos(TIME) / 2}
    reaction = {U: U * (3 - U) - U * V / 2, V: U - V}
    diffusion, chi = DIFFUSION * (1 - sp.cos(sp.pi * X) / 3), {U: DIFFUSION * int(taxis), V: 0}
    rates = {}
    for state, value in exact.items():
        fluxes = {
            a: diffusion * value.diff(a) - chi[state] * value * exact[V].diff(a) for a in axes
        }
        movement = sum(flux.diff(axis) for axis, flux in fluxes.items())
        rates[state] = reaction[state] + value.diff(TIME) - movement - reaction[state].subs(exact)
    climbing = {"taxis": {"toward": "v", "sensitivity": {"u": text(DIFFUSION)}}} if taxis else {}
    return _posed(axes, rates, exact, diffusion=text(diffusion), **climbing), exact[U]


def solution_error(system: System, exact: sp.Expr, settings: Simulation, cells: int) -> float:
    """The largest relative error. The step shrinks as dx², so that every method's error does."""
    medium = _medium(system, settings, cells)
    end = _solved(medium, settings, medium.start(), SPAN, steps=cells**2 // 2)[0]
    truth = medium.field(exact, medium.grid.mesh, "the exact solution")(SPAN)
    return float(np.abs(end - truth).max() / np.abs(truth).max())


def measured_order(system: System, settings: Simulation) -> float:
    """From three steps, each half the last, on one grid, so that the error in space cancels."""
    medium = _medium(system, settings, 6)
    start, ends = medium.start(), []
    for steps in (24, 48, 96):
        if settings.method == "auto":
            method = Chebyshev(Volumes(medium), 1.0, SPAN)
            ends.append(method.march(start, np.linspace(0, SPAN, steps + 1), stages=5))
        else:
            ends.append(_solved(medium, settings, start, SPAN, steps=steps))
    coarse, fine = (np.abs(change).max() for change in np.diff(ends, axis=0))
    return math.log2(coarse / fine)


def conservation_check(model: Model, settings: Simulation) -> Check:
    """The model's own movement, with no reaction and closed sides, keeps each state's total."""
    space, nothing = space_of(model), ByName(dict.fromkeys(model.states, sp.S.Zero))
    closed = replace(
        space, boundary={s: dict.fromkeys(sides) for s, sides in space.boundary.items()}
    )
    name = "conservation with no flux"
    if space.toward is not None and settings.method not in ("auto", "rk4", "finite-element"):
        closed = replace(closed, toward=None, sensitivity=nothing)
        name += ", by diffusion alone: this method's taxis does not conserve"
    system = System(replace(model, dynamics=Dynamics(model.compartments, flows=()), space=closed))
    medium, volumes = _medium(system, settings, 20), Volumes(_medium(system, Simulation(), 20))
    volumes.inner[0] = _slopes(volumes.inner[0].shape)
    span = 20 / (volumes.fastest_decay(0.0, 0).max() or 1.0)
    start = _slopes((len(model.states), *medium.grid.shape))
    end = _solved(medium, replace(settings, tolerance=None), start, span, steps=50)
    change = medium.grid.integral(end) / medium.grid.integral(start) - 1
    return Check(name, float(np.abs(change).max()), 1e-12)


def _slopes(shape: tuple[int, ...]) -> Array:
    """A start that differs from state to state, and slopes at every side, where a leak would be."""
    ramp = reduce(np.add.outer, (np.linspace(0, 1, n) ** 2 for n in shape[1:]))
    return np.array([1 + ramp / (i + 1) for i in range(shape[0])])


def _posed(
    axes: tuple[sp.Symbol, ...],
    rates: dict[sp.Symbol, sp.Expr],
    exact: dict[sp.Symbol, sp.Expr],
    **space: Any,
) -> System:
    tables = {
        "equations": {state.name: text(rate) for state, rate in rates.items()},
        "initial": {state.name: text(value.subs(TIME, 0)) for state, value in exact.items()},
        "space": {axis.name: [0, 1] for axis in axes} | space,
    }
    return System(build(Source("an exact solution", tables, {}, frozenset())))


def _medium(system: System, settings: Simulation, cells: int) -> Medium:
    model, nodal = system.model, settings.method in SPLIT_METHODS
    return Medium(system, grid_of(model, nodal=nodal, cells=[cells] * len(model.axes)))


def _solved(
    medium: Medium, settings: Simulation, start: Array, span: float, *, steps: int
) -> Array:
    step = None if settings.method == "auto" else span / steps
    with np.errstate(all="ignore"):
        return solver(medium, replace(settings, step=step), span)(start, 0.0, span, lambda _: None)
