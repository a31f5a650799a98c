"""From the tables of a model file to a Model, one table at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.meaning import resolve
from symmosq.expressions.named import ByName
from symmosq.expressions.polynomials import Intractable
from symmosq.expressions.syntax import read
from symmosq.expressions.trees import substitution
from symmosq.model import infection, inheritance, population, space, tables
from symmosq.model.genome import read_genome, read_states, with_recombination
from symmosq.model.model import Model, Source, writing_out
from symmosq.model.parameters import is_derived, read_parameter
from symmosq.model.parts import (
    SIDES,
    TIME,
    TOTAL,
    Infection,
    Mosquitoes,
    Parameter,
    PerState,
    Total,
)
from symmosq.model.per_state import Keys
from symmosq.model.scope import Scope, constant
from symmosq.model.simulation import read_simulation
from symmosq.model.start import check_start, read_release, with_changes
from symmosq.model.totals import conserved_totals, read_totals

FORMAT = 1
FREE_TABLES = ("parameters", "definitions", "equations", "totals", "initial", "claims")
KEYED_TABLES = {
    "genetics": (inheritance.KEYS, ()),
    "population": (population.KEYS, ()),
    "infection": (infection.KEYS, ()),
    "space": (space.KEYS, ("x", "diffusion")),
}
KEYS = (
    "format",
    "title",
    "about",
    "time_unit",
    *FREE_TABLES,
    *KEYED_TABLES,
    "release",
    "simulation",
)


@dataclass(frozen=True)
class _Dynamics:
    equations: PerState
    mosquitoes: Mosquitoes | None
    stages: Mapping[sp.Symbol, tuple[sp.Symbol, ...]]
    infection: Infection | None
    keys: Keys


def build(source: Source) -> Model:
    with located(source.name, ", "):
        try:
            return _build(source)
        except (Intractable, RecursionError):
            raise ModelError(
                "a formula or a table is too large to work with. Simplify it."
            ) from None
        except ZeroDivisionError:
            raise ModelError(
                "a formula divides by something that is always 0. Correct it."
            ) from None


def _build(source: Source) -> Model:
    file, scope = _outline(source.tables), Scope()
    axes = tuple(axis for axis in SIDES if axis.name in file.get("space", {}))
    for symbol, role in ((TIME, "time"), *((axis, "a position in [space]") for axis in axes)):
        scope.declare(symbol.name, role)
    if "genetics" in file:
        scope.declare(TOTAL.name, "the mosquito total")
    free, fixed, derived, new_start = _parameters(file.get("parameters", {}), source)
    scope.declare_parameters(free.values(), fixed.values())
    keys = _declare_states(file, scope)
    definitions = scope.define({**derived, **file.get("definitions", {})})
    dynamics = _dynamics(file, keys, scope)
    mosquitoes, stages, keys = dynamics.mosquitoes, dynamics.stages, dynamics.keys
    discrete = mosquitoes is not None and mosquitoes.discrete
    genotypes = mosquitoes.genotypes if mosquitoes and not mosquitoes.counted else {}
    shares = {state: sp.S.One for g in genotypes for state in stages.get(g, (g,))}
    totals = read_totals(
        file.get("totals", {}), dynamics.equations, [Total(shares, sp.S.One)] * bool(shares), scope
    )

    def amounts(read: Callable[..., sp.Expr]) -> Callable[[tables.Table], PerState]:
        return lambda table: keys.amounts(table, lambda value: read(value, only=axes), stages)

    with located("[initial]", " "):
        given = amounts(scope.expression)(file.get("initial", {}))
    if mosquitoes and shares and not shares.keys() & given.keys():
        given = {**given, **{stages.get(g, (g,))[0]: w for g, w in mosquitoes.wild_type.items()}}
    _check_settable(new_start, source, keys, scope)
    with located("the new value of", " "):
        changed = amounts(scope.expression)(new_start)
    initial = with_changes(
        {**dict.fromkeys(dynamics.equations, sp.S.Zero), **given}, changed, totals
    )
    releases = []
    for number, entry in enumerate(tables.several(file.get("release", [])), 1):
        with located(f"[[release]] {number}", ", "):
            releases.append(read_release(entry, amounts(scope.rate), shares, totals, scope))
    domain = None
    if axes:
        with located("[space]", " "):
            domain = space.read_space(file["space"], tuple(initial), stages, keys, scope)
        for total in totals:
            space.check_total_survives_movement(domain, total)
    else:
        topped_up = {state for release in releases for state in release.add}
        written = {sp.Symbol(tables.name(name)) for name in file.get("equations", {})} - topped_up
        closed = {state: rate for state, rate in dynamics.equations.items() if state in written}
        totals += tuple(conserved_totals(closed, totals, initial))
    with located("[simulation]", " "):
        simulation = read_simulation(
            file.get("simulation", {}), spatial=bool(axes), discrete=discrete
        )
    model = Model(
        source=source,
        title=tables.prose(file, "title", source.name),
        about=tables.prose(file, "about"),
        time_unit=tables.prose(file, "time_unit", "generation" if discrete else ""),
        parameters=ByName(free),
        fixed=ByName(fixed),
        definitions=definitions,
        equations=ByName(dynamics.equations),
        stages=stages,
        totals=totals,
        mosquitoes=mosquitoes,
        infection=dynamics.infection,
        space=domain,
        initial=ByName(initial),
        releases=tuple(releases),
        simulation=simulation,
        claims=_claims(file.get("claims", {})),
    )
    check_start(model)
    return model


def _outline(given: tables.Table) -> tables.Table:
    """The file's tables, with the keys of each checked."""
    written = next((value for key, value in given.items() if key.lower() == "format"), FORMAT)
    with located("format"):
        if constant(written) != FORMAT:
            raise ModelError(f"this symmosq reads format {FORMAT}, not {written}. Upgrade it.")
    with located("top level"):
        file = dict(tables.keyed(given, KEYS))
    for name in [name for name in file if name in (*FREE_TABLES, *KEYED_TABLES)]:
        with located(f"[{name}]"):
            table = tables.mapping(file[name])
            file[name] = tables.keyed(table, *KEYED_TABLES[name]) if name in KEYED_TABLES else table
    if ("genetics" in file) != ("population" in file) or not (
        "genetics" in file or file.get("equations")
    ):
        raise ModelError(
            "top level: a model needs [genetics] with [population], or [equations], or both. "
            "Add what is missing."
        )
    return file


def _parameters(
    table: tables.Table, source: Source
) -> tuple[dict[sp.Symbol, Parameter], dict[sp.Symbol, Parameter], dict[str, Any], dict[str, Any]]:
    """The free and the fixed parameters, those that are formulas, and changes meant for states."""
    entries: dict[str, Any] = {}
    derived: dict[str, Any] = {}
    for written, entry in table.items():
        with located(f"[parameters] {shortened(written)}"):
            if (name := tables.name(written)) in entries:
                raise ModelError("it is given twice. Remove one.")
            (derived if is_derived(entry) else entries)[name] = entry

    def key(name: str) -> str:  # lambda_ is how Python must spell lambda
        return resolve(name, entries) or resolve(name.removesuffix("_"), entries) or name

    changed = {key(name): tables.as_data(value) for name, value in source.changed.items()}
    numbers = {key(name) for name in source.fixed}
    every = {}
    for name, entry in entries.items():
        with located(f"[parameters] {name}"):
            every[sp.Symbol(name)] = read_parameter(name, entry, changed.pop(name, None))
    fixed = {symbol: each for symbol, each in every.items() if symbol.name in numbers}
    free = {symbol: each for symbol, each in every.items() if symbol not in fixed}
    return free, fixed, derived, changed


def _declare_states(file: tables.Table, scope: Scope) -> Keys:
    genome, genotypes, others = None, {}, {}
    if "genetics" in file:
        with located("[genetics]", " "):
            genome = read_genome(file["genetics"])
            genotypes = read_states(file["genetics"], genome)
        with located("[genetics] states"):
            for name in genotypes:
                whole = scope.declare(name, "a genotype")
                for stage in (
                    infection.stages_of(whole) if "force" in file.get("infection", {}) else ()
                ):
                    scope.declare(stage.name, f"a stage of {name}")
    if len(file.get("equations", {})) > limits.STATES:
        raise ModelError(f"[equations]: there are more than the limit of {limits.STATES:,}.")
    for written in file.get("equations", {}):
        with located(f"[equations] {shortened(written)}"):
            state = scope.declare(tables.name(written), "a state")
        others[state.name] = state
    return Keys(genome, genotypes, others)


def _dynamics(file: tables.Table, keys: Keys, scope: Scope) -> _Dynamics:
    mosquitoes, transmission, disease = None, None, None
    if keys.genome:
        with located("[genetics]", " "):
            genome = with_recombination(keys.genome, file["genetics"], scope)
        mosquitoes = population.read_mosquitoes(
            file["genetics"], file["population"], genome, keys, scope
        )
        for table in ("equations", "infection", "space") if mosquitoes.discrete else ():
            if table in file:
                raise ModelError(
                    f'[{table}]: this needs continuous time. Set generations = "overlapping".'
                )
    written = {}
    for state, value in zip(keys.others.values(), file.get("equations", {}).values(), strict=True):
        with located(f"[equations] {state}"):
            written[state] = scope.expression(value)
    with located("[infection]", " "):
        if "infection" in file:
            transmission = infection.read_transmission(file["infection"], keys, scope)
            parts = {stage.name: stage for each in transmission.stages.values() for stage in each}
            keys = replace(keys, others={**parts, **keys.others})
            disease = infection.read_infection(file["infection"], transmission, keys, scope)
    stages = transmission.stages if transmission else {}
    # A genotype that cannot be infected is wholly susceptible.
    immune = {
        stage: whole if number == 0 else sp.S.Zero
        for whole in map(sp.Symbol, keys.genotypes)
        for number, stage in enumerate(infection.stages_of(whole))
        if whole not in stages and scope.roles.get(stage.name, "").startswith("a stage")
    }
    in_states, in_wholes = writing_out(mosquitoes, stages), substitution(immune)
    rates = infection.mosquito_equations(mosquitoes, transmission) if mosquitoes else {}
    equations = {s: in_states(in_wholes(rate)) for s, rate in {**rates, **written}.items()}
    if disease:
        disease = replace(disease, new={s: in_states(in_wholes(v)) for s, v in disease.new.items()})
    return _Dynamics(equations, mosquitoes, stages, disease, keys)


def _check_settable(names: tables.Table, source: Source, keys: Keys, scope: Scope) -> None:
    settable = [n for n, role in scope.roles.items() if role in ("a parameter", "a genotype")]
    for name in names:
        if scope.roles.get(name) == "a definition":
            raise ModelError(f"'{name}' is a formula, not a parameter. Set the parameters in it.")
        if "/" not in name and not resolve(name, {**keys.genotypes, **keys.others}):
            raise unknown("parameter or state", name, [*settable, *keys.others])
        if name in source.fixed:
            raise ModelError(f"'{name}' is a state, so it cannot be fixed. Set its start instead.")


def _claims(table: tables.Table) -> dict[str, str]:
    for name, statement in table.items():
        with located(f'[claims] "{shortened(name)}"'):
            read(tables.string(statement))
    return {tables.prose({"name": name}, "name"): statement for name, statement in table.items()}
