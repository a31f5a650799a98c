"""From the tables of a model file to a Model, one table at a time."""

from collections.abc import Sequence

import sympy as sp

from symmosq.errors import Intractable, ModelError, located, shortened
from symmosq.expressions.named import ByName
from symmosq.expressions.syntax import read
from symmosq.model.model import Model, Source
from symmosq.model.parts import SIDES, TIME, TOTAL, PerState, Release, Space, Total
from symmosq.model.reading import space, tables
from symmosq.model.reading.dynamics import Dynamics, declare_states, read_dynamics
from symmosq.model.reading.layout import outline
from symmosq.model.reading.parameters import read_parameters
from symmosq.model.reading.releases import keeps, read_releases
from symmosq.model.reading.scope import Scope
from symmosq.model.reading.simulation import read_simulation
from symmosq.model.reading.start import check_settable, check_start, read_start, with_changes
from symmosq.model.reading.totals import conserved_totals, read_totals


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
    file = outline(source.tables)
    axes = tuple(axis for axis in SIDES if axis.name in file.get("space", {}))
    scope = _first_names(file, axes)
    parameters = read_parameters(file.get("parameters", {}), source.changed, source.fixed)
    scope.declare_parameters(parameters.free.values(), parameters.fixed.values())
    keys = declare_states(file, scope)
    defined = scope.define(
        {"[parameters]": parameters.derived, "[definitions]": file.get("definitions", {})}
    )
    dynamics = read_dynamics(file, keys, scope)
    totals = read_totals(file.get("totals", {}), dynamics, scope)
    initial = read_start(file.get("initial", {}), dynamics, axes, scope)
    check_settable(parameters.other_changes, source.fixed, dynamics.keys, scope)
    initial = with_changes(initial, parameters.other_changes, totals, dynamics, axes, scope)
    releases = read_releases(file.get("release", []), totals, dynamics, axes, scope)
    if not axes:
        totals += _conserved(dynamics, totals, initial, releases)
    with located("[simulation]", " "):
        simulation = read_simulation(
            file.get("simulation", {}), spatial=bool(axes), discrete=dynamics.discrete
        )
    model = Model(
        source=source,
        title=tables.prose(file, "title", source.name),
        about=tables.prose(file, "about"),
        time_unit=tables.prose(file, "time_unit", "generation" if dynamics.discrete else ""),
        parameters=ByName(parameters.free),
        fixed=ByName(parameters.fixed),
        definitions={symbol: scope.meanings[symbol.name] for symbol in defined},
        equations=ByName(dynamics.equations),
        stages=dynamics.stages,
        totals=totals,
        mosquitoes=dynamics.mosquitoes,
        infection=dynamics.infection,
        space=_space(file["space"], dynamics, totals, scope) if axes else None,
        initial=ByName(initial),
        releases=releases,
        simulation=simulation,
        claims=_claims(file.get("claims", {})),
    )
    check_start(model)
    return model


def _first_names(file: tables.Table, axes: Sequence[sp.Symbol]) -> Scope:
    scope = Scope()
    scope.declare(TIME.name, "time")
    for axis in axes:
        scope.declare(axis.name, "a position in [space]")
    if "genetics" in file:
        scope.declare(TOTAL.name, "the mosquito total")
    return scope


def _conserved(
    dynamics: Dynamics, totals: Sequence[Total], initial: PerState, releases: Sequence[Release]
) -> tuple[Total, ...]:
    """The totals found among the states of [equations] that releases keep.

    A state that only releases set, such as a rate that changes on some day, is a total too: an
    analysis leaves releases out, and so holds it at its start.
    """
    stages = (stage for each in dynamics.stages.values() for stage in each)
    topped_up = (state for release in releases for state in release.add)
    written = set(dynamics.keys.others.values()).difference(stages, topped_up)
    closed = {state: rate for state, rate in dynamics.equations.items() if state in written}
    return tuple(
        total
        for total in conserved_totals(closed, totals, initial)
        if len(total.weights) == 1 or all(keeps(release.after, total) for release in releases)
    )


def _space(table: tables.Table, dynamics: Dynamics, totals: Sequence[Total], scope: Scope) -> Space:
    with located("[space]", " "):
        states = tuple(dynamics.equations)
        domain = space.read_space(table, states, dynamics.stages, dynamics.keys, scope)
    for total in totals:
        space.check_total_survives_movement(domain, total)
    return domain


def _claims(table: tables.Table) -> dict[str, str]:
    for name, statement in table.items():
        with located(f'[claims] "{shortened(name)}"'):
            read(tables.string(statement))
    return {tables.prose({"name": name}, "name"): statement for name, statement in table.items()}
