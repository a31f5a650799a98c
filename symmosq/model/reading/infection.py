"""[infection]: which states carry it, and the stages that it splits mosquitoes into."""

from collections.abc import Iterable

import sympy as sp

from symmosq.errors import ModelError, located, unknown
from symmosq.genetics.genome import MALE, Genotype
from symmosq.model.compartments import (
    EXPOSED,
    INFECTIOUS,
    infection_classes,
)
from symmosq.model.dynamics import Dynamics
from symmosq.model.parts import Infection, PerState, VectorRates
from symmosq.model.reading import tables
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope

KEYS = ("infected", "new", "force", "incubation", "emergence")
HOW_TO_MARK = "Name the infected states with --infected, in load() or under [infection]."


def with_infected(file: tables.Table, infected: str | Iterable[str]) -> tables.Table:
    """The tables of a file with other infected states, if any are named: ["E", "I"] or "E, I"."""
    given = [infected] if isinstance(infected, str) else infected
    if not (names := " ".join(map(str, given)).replace(",", " ").split()):
        return file
    key = next((key for key in file if key.strip().lower() == "infection"), "infection")
    with located("[infection]"):
        return {**file, key: {**tables.keyed(file.get(key, {}), KEYS), "infected": names}}


def immune_stages(table: tables.Table, keys: Keys, scope: Scope) -> PerState:
    """A genotype that cannot be infected is wholly susceptible."""
    forces = _forces(table, keys, scope)
    return {
        stage: sp.Symbol(name) if number == 0 else sp.S.Zero
        for name, genotype in keys.genotypes.items()
        if genotype not in forces
        for number, stage in enumerate(infection_classes(sp.Symbol(name)))
    }


def read_transmission(table: tables.Table, keys: Keys, scope: Scope) -> VectorRates:
    """Call it once the `immune_stages` have their meaning."""
    for key in ("force", "incubation", "emergence"):
        if key in table and not keys.genotypes:
            raise ModelError(f"{key}: this is a rate for genotypes. Add [genetics], or remove it.")
        if key in table and "force" not in table:
            raise ModelError(f"{key}: no mosquito can be infected. Add a force, or remove this.")
    forces = _forces(table, keys, scope)
    with tables.under("incubation"):
        incubations = keys.by_genotype(table.get("incubation", {}), scope.rate)
    bitten = {sp.Symbol(name): g for name, g in keys.genotypes.items() if g in forces}
    if missing := [name for name, genotype in bitten.items() if genotype not in incubations]:
        raise ModelError(f"incubation: {missing[0]} can be infected but has no rate. Give it one.")
    with located("emergence"):
        emergence = scope.rate(table["emergence"]) if "emergence" in table else None
    return VectorRates(
        {name: forces[genotype] for name, genotype in bitten.items()},
        {name: incubations[genotype] for name, genotype in bitten.items()},
        emergence,
    )


def _forces(table: tables.Table, keys: Keys, scope: Scope) -> dict[Genotype, sp.Expr]:
    """The forces of infection that are not 0. Males do not bite."""
    with tables.under("force"):
        given = (
            keys.by_genotype(table.get("force", {}), scope.rate, but=MALE) if keys.genome else {}
        )
    return {genotype: force for genotype, force in given.items() if force != 0}


def read_infection(table: tables.Table, dynamics: Dynamics, keys: Keys, scope: Scope) -> Infection:
    def state(name: str) -> sp.Symbol:
        if found := keys.state(name):
            return found
        raise unknown("state", name, keys.others)

    with located("infected"):
        names = tables.words(table["infected"]) if "infected" in table else []
        listed = [each for name in names for each in keys.members(name) or [state(name)]]
    kinds = dynamics.compartments.by_state.items()
    new = {state: sp.S.Zero for state, each in kinds if each.infection in (EXPOSED, INFECTIOUS)}
    new |= {each.targets[0]: each.rate for each in dynamics.flows if each.kind == "infection"}
    infected = tuple(dict.fromkeys([*new, *listed]))
    if not infected:
        raise ModelError('infected: no state carries infection. List them: infected = ["E", "I"].')
    if "new" in table:
        new |= {each: sp.S.Zero for each in listed if each not in new}
        with located("new"):
            inflows = tables.mapping(table["new"])
        for name, inflow in inflows.items():
            with located(f"new {name}"):
                if state(name) not in infected:
                    raise ModelError("this state is not infected. Add it to infected.")
                new[state(name)] = scope.expression(inflow)
    return Infection(infected, {s: dynamics.written_out(rate) for s, rate in new.items()})
