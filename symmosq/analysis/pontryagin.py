"""Pontryagin's necessary conditions for the least cost.

With the Hamiltonian H = cost + Σ λ·rate, each adjoint obeys λ′ = −∂H/∂x, and the control makes H
least. In discrete time the rate is the next state, λ in H is that of the next step, and λ = ∂H/∂x.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symmosq.algebra.tidying import tidy
from symmosq.expressions.trees import derivative, fresh, mentions, size, substitution
from symmosq.model.control import Constraint
from symmosq.model.model import Model
from symmosq.model.parts import TIME, PerState, Release

MOST_NODES = 150  # in a formula that is worth tidying


@dataclass(frozen=True)
class Law:
    """`slope` is ∂H/∂u. Where that is free of u, it is the switching function.

    Where H is a parabola that opens upwards, `optimal` is its vertex, clipped to the range.
    """

    slope: sp.Expr
    is_linear: bool
    optimal: sp.Expr | None = None


@dataclass(frozen=True)
class Jump:
    """The adjoints just before a release, and the laws for its size, in the adjoints just after."""

    hamiltonian: sp.Expr
    adjoints: PerState
    laws: Mapping[sp.Symbol, Law]


@dataclass(frozen=True)
class Conditions:
    """Each mapping of formulas goes by state. A constraint's multiplier is 0 unless it binds."""

    costates: Mapping[sp.Symbol, sp.Symbol]
    multipliers: Mapping[sp.Symbol, Constraint]  # for require, throughout and budgets, in order
    hamiltonian: sp.Expr
    adjoints: PerState
    ends: PerState
    laws: Mapping[sp.Symbol, Law]
    jumps: tuple[Jump, ...]  # for each of the model's releases


@lru_cache(maxsize=4)
def conditions_of(model: Model) -> Conditions:
    """For a model that is flat."""
    control = model.control
    assert control
    taken = [*model.parameters, *model.states, *model.definitions, *model.stages, *control.starts]
    costates = {state: fresh(f"lambda_{state}", taken) for state in model.states}
    groups = {"nu": control.require, "mu": control.throughout, "kappa": control.budgets}
    at_end, on_the_way, budgets = (
        {fresh(f"{letter}_{k}", taken): each for k, each in enumerate(group, 1)}
        for letter, group in groups.items()
    )
    spent = control.cost + sp.Add(*(price * each.left for price, each in budgets.items()))

    def valued(changes: PerState) -> sp.Expr:
        return sp.Add(*(costates[state] * value for state, value in changes.items()))

    def slopes(value: sp.Expr, sign: int = 1) -> PerState:
        terms = _terms(value, costates.values())
        return {state: _slope(terms, state, sign, model) for state in costates}

    def jump(release: Release) -> Jump:
        after = {state: release.after.get(state, state) for state in model.states}
        value = control.part_at(spent, release.after) + valued(after)
        own = (u for u in control.vary if u in control.released and mentions(value, [u]))
        return Jump(value, slopes(value), {u: _law(value, u, model, budgets) for u in own})

    hamiltonian = control.steady_part(spent) + valued(model.equations) + _weighted(on_the_way)
    return Conditions(
        costates=costates,
        multipliers=at_end | on_the_way | budgets,
        hamiltonian=hamiltonian,
        adjoints=slopes(hamiltonian, 1 if model.discrete else -1),
        ends=slopes(control.final_cost + _weighted(at_end)),
        laws={
            u: _law(hamiltonian, u, model, budgets)
            for u in control.vary
            if u not in control.released
        },
        jumps=tuple(map(jump, model.releases)),
    )


def of_control(model: Model) -> dict[str, sp.Expr]:
    """The conditions, by the names that claims use."""
    if model.control is None or model.landscape:
        return {}
    derived = conditions_of(model)
    taken = [*model.parameters, *model.states, *model.definitions]
    found = {str(fresh("hamiltonian", taken)): derived.hamiltonian}
    found |= {f"adjoint.{state}": value for state, value in derived.adjoints.items()}
    found |= {f"transversality.{state}": value for state, value in derived.ends.items()}
    for laws in (*(jump.laws for jump in reversed(derived.jumps)), derived.laws):
        found |= {f"switching.{name}": law.slope for name, law in laws.items()}
        found |= {f"optimal.{n}": law.optimal for n, law in laws.items() if law.optimal is not None}
    return found


def symbols_of_control(model: Model) -> list[sp.Symbol]:
    """Those that the conditions bring in."""
    if model.control is None or model.landscape:
        return []
    derived = conditions_of(model)
    return [*derived.costates.values(), *derived.multipliers, *model.control.starts]


def prices_of_control(model: Model) -> list[sp.Symbol]:
    """The multipliers of inequalities, which are not negative."""
    multipliers = conditions_of(model).multipliers if symbols_of_control(model) else {}
    return [price for price, each in multipliers.items() if not each.is_equation]


def starts_of_control(model: Model) -> PerState:
    """Names such as F_0, where the file gives the start as a formula."""
    if model.control is None or model.landscape or model.settling:
        return {}
    at_first = substitution({**model.initial, TIME: sp.S.Zero})
    return {name: at_first(value) for name, value in model.control.starts.items()}


def _weighted(constraints: Mapping[sp.Symbol, Constraint]) -> sp.Expr:
    return sp.Add(*(price * each.excess for price, each in constraints.items()))


def _law(
    hamiltonian: sp.Expr, control: sp.Symbol, model: Model, prices: Collection[sp.Symbol]
) -> Law:
    """The `prices` of budgets are not negative, so they can only add to a curvature."""
    slope = derivative(hamiltonian, control)
    curvature, parameter = derivative(slope, control), model.parameters[control]
    has_kink = any(mentions(part, [control]) for part in slope.atoms(sp.Piecewise, sp.floor))
    if curvature == 0 or has_kink:
        return Law(_short(slope, model), is_linear=not has_kink)
    inside = model.ranges.with_positive([*model.mosquito_states, *prices])
    if mentions(curvature, [control]) or inside.evident_sign(curvature) != 1:
        return Law(_short(slope, model), is_linear=False)
    best = _short(-slope.xreplace({control: 0}) / curvature, model)
    best = sp.Max(parameter.min, best, evaluate=False) if parameter.min.is_finite else best
    best = sp.Min(parameter.max, best, evaluate=False) if parameter.max.is_finite else best
    return Law(_short(slope, model), is_linear=False, optimal=best)


def _short(value: sp.Expr, model: Model) -> sp.Expr:
    return tidy(value, model.here) if size(value) <= MOST_NODES else value


def _terms(value: sp.Expr, costates: Collection[sp.Symbol]) -> list[tuple[sp.Expr, sp.Expr]]:
    """Each term of each rate with its adjoint, and then the rest with 1."""
    weights = ((each, derivative(value, each)) for each in costates if mentions(value, [each]))
    rest = value.xreplace(dict.fromkeys(costates, sp.S.Zero))
    return [
        *((c, term) for c, rate in weights for term in sp.Add.make_args(rate)),
        (sp.S.One, rest),
    ]


def _slope(
    terms: list[tuple[sp.Expr, sp.Expr]], state: sp.Symbol, sign: int, model: Model
) -> sp.Expr:
    """As a paper has it: the slope of each flow, times the difference of its two ends' adjoints."""
    adjoints: dict[sp.Expr, sp.Expr] = defaultdict(int)
    for costate, term in terms:
        if mentions(term, [state]):
            slope = _short(derivative(term, state), model)
            side = -1 if slope.could_extract_minus_sign() else 1
            adjoints[side * slope] += side * sign * costate
    return sp.Add(*(slope * difference for slope, difference in adjoints.items()))
