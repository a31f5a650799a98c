"""The states and their flows, from [genetics], [infection], [equations], [[flow]] and [next]."""

import re
from dataclasses import replace
from typing import Any

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.empty import cancelled
from symmosq.expressions.meaning import quantity
from symmosq.expressions.syntax import read
from symmosq.expressions.trees import is_undefined
from symmosq.model.compartments import Compartment, Compartments, compartments_of, infection_classes
from symmosq.model.dynamics import Dynamics
from symmosq.model.flows import terms_as_flows
from symmosq.model.life_cycle import mosquito_flows
from symmosq.model.parts import Mosquitoes
from symmosq.model.reading import infection, life, population, tables
from symmosq.model.reading.flows import declare_new_states, read_flows
from symmosq.model.reading.genome import read_genome, read_states, with_recombination
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope

_DECORATED = re.compile(r"d\s*(\w+)\s*/\s*dt|(\w+)['’′]|(\w+?)_?\s*[({\[]\s*[tn]\s*\+\s*1\s*[)}\]]")


def declare_states(file: tables.Table, scope: Scope) -> Keys:
    """Name the states first, since definitions may use them."""
    genome, genotypes, others = None, {}, {}
    if "genetics" in file:
        with located("[genetics]", " "):
            genome = read_genome(file["genetics"])
            genotypes = read_states(file["genetics"], genome)
    with located("[genetics] states"):
        for name in genotypes:
            whole = scope.declare(name, "a genotype")
            for stage in infection_classes(whole) if _is_split(file) else ():
                scope.declare(stage.name, f"a stage of {name}")
    stages = life.declare_stages(file.get("population", {}), Keys(genome, genotypes, {}), scope)
    heading, formulas = _formulas(file)
    for written in formulas:
        with located(f"{heading} {shortened(written)}"):
            if found := _DECORATED.fullmatch(written):
                name = next(filter(None, found.groups()))
                raise ModelError(f'name the state alone, as in {name} = "...".')
            state = scope.declare(tables.name(written), "a state")
        others[state.name] = state
    others = declare_new_states(file, Keys(genome, genotypes, others), scope)
    if len(others) > limits.STATES:
        place = heading if len(formulas) > limits.STATES else "[[flow]]"
        raise ModelError(
            f"{place}: there are more than the limit of {limits.STATES:,}. Use fewer states."
        )
    return Keys(genome, genotypes, others, stages=stages)


def read_dynamics(file: tables.Table, keys: Keys, scope: Scope) -> tuple[Dynamics, Keys]:
    """With the keys that name its states, now that it is known which genotypes are split."""
    mosquitoes = _mosquitoes(file, keys, scope)
    own = compartments_of(mosquitoes) if mosquitoes else Compartments({})
    plain = dict.fromkeys(keys.others.values(), Compartment())
    compartments = replace(own, by_state={**own.by_state, **plain})
    with located("[population]"):
        for name in (*own.by_state, *own.sums) if mosquitoes and mosquitoes.life else ():
            if not scope.roles.get(name.name, "").startswith(("a genotype", "a stage", "a life")):
                scope.declare(name.name, "a part of a genotype")
    flows = mosquito_flows(mosquitoes, compartments) if mosquitoes else []

    def read_rate(value: Any) -> sp.Expr:
        return cancelled(scope.expression(value), keys.others.values(), scope.may_be_negative)

    heading, formulas = _formulas(file)
    for state, value in zip(keys.others.values(), formulas.values(), strict=False):
        with located(f"{heading} {state}"):
            change = read_rate(value) - state if "next" in file else read_rate(value)
            apart = [] if "next" in file else _like_terms(value, change, scope)
        for part in (change - sp.Add(*apart), *apart):
            flows += terms_as_flows(state, part)
    flows += read_flows(file, keys, read_rate, scope)
    discrete = mosquitoes.discrete if mosquitoes else "next" in file
    dynamics = Dynamics(compartments, tuple(flows), mosquitoes, discrete)
    if any(map(is_undefined, dynamics.equations.values())):
        raise ZeroDivisionError
    others = {state.name: state for state in (*own.young, *own.parts)} | dict(keys.others)
    return dynamics, replace(keys, others=others, split=_is_split(file), compartments=compartments)


def _formulas(file: tables.Table) -> tuple[str, tables.Table]:
    name = "next" if "next" in file else "equations"
    return f"[{name}]", file.get(name, {})


def _is_split(file: tables.Table) -> bool:
    return "force" in file.get("infection", {})


def _mosquitoes(file: tables.Table, keys: Keys, scope: Scope) -> Mosquitoes | None:
    with located("[infection]", " "):
        if _is_split(file):
            scope.replace(infection.immune_stages(file["infection"], keys, scope))
        transmission = infection.read_transmission(file.get("infection", {}), keys, scope)
    if keys.genome is None:
        return None
    with located("[genetics]", " "):
        genome = with_recombination(keys.genome, file["genetics"], scope)
    found = population.read_mosquitoes(file["genetics"], file["population"], genome, keys, scope)
    for name in ("equations", "flow", "infection", "space") if found.discrete else ():
        if name in file:
            raise ModelError(
                f"{tables.heading(name)}: this needs continuous time. "
                'Set generations = "overlapping".'
            )
    found = replace(found, transmission=transmission)
    found = replace(found, life=life.read_life(file, found, keys, scope))
    life.check_size(found)
    return found


def _like_terms(value: Any, change: sp.Expr, scope: Scope) -> list[sp.Expr]:
    """The gains and losses that SymPy has merged, as in 0.3*X - 0.1*X. They are separate flows."""
    node, alike = read(tables.formula(value)), dict[sp.Expr, list[sp.Expr]]()
    for part in node.parts if node.kind == "sum" else ():
        number, core = quantity(part, scope.meanings).as_coeff_Mul()
        alike.setdefault(core, []).append(number)
    terms = []
    for core, numbers in alike.items():
        gains, losses = (sum(n for n in numbers if n * sign > 0) for sign in (1, -1))
        is_there = gains + losses == 0 or (gains + losses) * core in sp.Add.make_args(change)
        if gains and losses and is_there and not core.is_Add:
            terms += [gains * core, losses * core]
    return terms
