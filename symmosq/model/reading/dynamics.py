"""The states of a model and their equations, from [genetics], [equations] and [infection]."""

import re
from dataclasses import dataclass, replace

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.empty import cancelled
from symmosq.expressions.trees import is_undefined
from symmosq.model.model import writing_out
from symmosq.model.parts import Infection, Mosquitoes, PerState, Stages
from symmosq.model.reading import infection, population, tables
from symmosq.model.reading.genome import read_genome, read_states, with_recombination
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope

_DERIVATIVE = re.compile(r"d\s*(\w+)\s*/\s*dt|(\w+)['’′]")


@dataclass(frozen=True)
class Dynamics:
    equations: PerState
    mosquitoes: Mosquitoes | None
    stages: Stages
    infection: Infection | None
    keys: Keys

    @property
    def discrete(self) -> bool:
        return self.mosquitoes is not None and self.mosquitoes.discrete

    @property
    def shares(self) -> PerState:
        """The states that are frequencies, each with the weight 1."""
        mosquitoes = self.mosquitoes
        genotypes = mosquitoes.genotypes if mosquitoes and not mosquitoes.counted else {}
        return {state: sp.S.One for g in genotypes for state in self.stages.get(g, (g,))}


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
            for stage in infection.stages_of(whole) if _is_split(file) else ():
                scope.declare(stage.name, f"a stage of {name}")
    if len(file.get("equations", {})) > limits.STATES:
        raise ModelError(
            f"[equations]: there are more than the limit of {limits.STATES:,}. Use fewer states."
        )
    for written in file.get("equations", {}):
        with located(f"[equations] {shortened(written)}"):
            if rate := _DERIVATIVE.fullmatch(written):
                raise ModelError(f'name the state alone, as in {rate[1] or rate[2]} = "...".')
            state = scope.declare(tables.name(written), "a state")
        others[state.name] = state
    return Keys(genome, genotypes, others)


def read_dynamics(file: tables.Table, keys: Keys, scope: Scope) -> Dynamics:
    transmission, disease = None, None
    if "infection" in file:
        with located("[infection]", " "):
            if _is_split(file):
                scope.replace(infection.immune_stages(file["infection"], keys, scope))
            transmission = infection.read_transmission(file["infection"], keys, scope)
    stages = transmission.stages if transmission else {}
    mosquitoes = _mosquitoes(file, keys, scope)
    rates = dict(infection.mosquito_equations(mosquitoes, transmission)) if mosquitoes else {}
    for state, value in zip(keys.others.values(), file.get("equations", {}).values(), strict=True):
        with located(f"[equations] {state}"):
            rates[state] = cancelled(
                scope.expression(value), keys.others.values(), scope.may_be_negative
            )
    in_states = writing_out(mosquitoes, stages)
    equations = {state: in_states(rate) for state, rate in rates.items()}
    if any(map(is_undefined, equations.values())):
        raise ZeroDivisionError
    parts = {stage.name: stage for each in stages.values() for stage in each}
    keys = replace(keys, others=parts | dict(keys.others), split=_is_split(file))
    if transmission:
        with located("[infection]", " "):
            disease = infection.read_infection(file["infection"], transmission, keys, scope)
        disease = replace(disease, new={s: in_states(v) for s, v in disease.new.items()})
    return Dynamics(equations, mosquitoes, stages, disease, keys)


def _is_split(file: tables.Table) -> bool:
    return "force" in file.get("infection", {})


def _mosquitoes(file: tables.Table, keys: Keys, scope: Scope) -> Mosquitoes | None:
    if keys.genome is None:
        return None
    with located("[genetics]", " "):
        genome = with_recombination(keys.genome, file["genetics"], scope)
    found = population.read_mosquitoes(file["genetics"], file["population"], genome, keys, scope)
    for table in ("equations", "infection", "space") if found.discrete else ():
        if table in file:
            raise ModelError(
                f'[{table}]: this needs continuous time. Set generations = "overlapping".'
            )
    return found
