"""From the tables of a model file to a Model, one table at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import sympy as sp

from symmosq.errors import Intractable, ModelError, located, shortened
from symmosq.expressions.named import ByName
from symmosq.expressions.syntax import read
from symmosq.model.model import Model, Source
from symmosq.model.parts import (
    SIDES,
    TIME,
    TOTAL,
    Parameter,
    PerState,
    Space,
    Total,
)
from symmosq.model.reading import space, tables
from symmosq.model.reading.control import read_control
from symmosq.model.reading.dynamics import declare_states, read_dynamics
from symmosq.model.reading.flows import check_rates
from symmosq.model.reading.infection import read_infection
from symmosq.model.reading.layout import outline
from symmosq.model.reading.observe import read_observation
from symmosq.model.reading.parameters import Parameters, read_parameters, with_values
from symmosq.model.reading.patch_checks import check_patches
from symmosq.model.reading.patches import has_patches, read_landscape
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.releases import read_releases
from symmosq.model.reading.scope import Scope
from symmosq.model.reading.simulation import read_simulation
from symmosq.model.reading.start import (
    check_settable,
    check_start,
    left_out,
    read_changes,
    read_start,
    with_changes,
)
from symmosq.model.reading.totals import conserved, constant_sums_of, read_totals
from symmosq.model.settling import settling_of


def build(source: Source) -> Model:
    with _explained(source):
        reading = _read(source)
    return reading(source)


@dataclass(frozen=True, eq=False)
class Reading:
    """What is kept of a file once it is read, so that new values need no second reading."""

    draft: Model  # with the file's own start, and its declared totals alone
    parameters: Mapping[str, Parameter]
    keys: Keys
    scope: Scope

    def __call__(self, source: Source) -> Model:
        """A fixed value is part of the formulas, so for a new one the tables are read again.

        So they are for a value that a reader would refuse, which then says where and why.
        """
        with _explained(source):
            parameters = _parameters(self.parameters, source, bool(self.draft.landscape))
            if parameters.fixed == self.draft.fixed and (
                scope := self.scope.at(parameters.free.values())
            ):
                return self._model(source, parameters, scope)
        return build(source)

    def __reduce__(self) -> tuple[Any, ...]:
        """The tables are smaller than all of this, and suffice."""
        return partial, (build,)

    def _model(self, source: Source, parameters: Parameters, scope: Scope) -> Model:
        draft, changes = self.draft, parameters.other_changes
        check_settable(changes, source.fixed, self.keys, scope)
        changed = read_changes(draft, changes, self.keys, scope)
        initial = with_changes(draft, changed)
        model = replace(
            draft,
            source=source,
            rebuild=self,
            parameters=ByName(parameters.free),
            initial=ByName(initial),
            resting=left_out(draft.resting, changed, draft.dynamics),
            totals=draft.totals + conserved(self._constant_sums, initial, draft.releases),
        )
        check_start(model)
        check_rates(model)
        if model.landscape:
            check_patches(model)
        return model

    @cached_property
    def _constant_sums(self) -> list[PerState]:
        return constant_sums_of(self.draft)


@contextmanager
def _explained(source: Source) -> Iterator[None]:
    with located(source.name, ", "):
        try:
            yield
        except (Intractable, RecursionError):
            raise ModelError(
                "a formula or a table is too large to work with. Simplify it."
            ) from None
        except ZeroDivisionError:
            raise ModelError(
                "a formula divides by something that is always 0. Correct it."
            ) from None


def _read(source: Source) -> Reading:
    file = outline(source.tables)
    axes = tuple(axis for axis in SIDES if axis.name in file.get("space", {}))
    scope = _first_names(file, axes)
    given, derived = read_parameters(file.get("parameters", {}))
    parameters = _parameters(given, source, has_patches(file))
    scope.declare_parameters(parameters.free.values(), parameters.fixed.values())
    keys = declare_states(file, scope)
    defined = scope.define({"[parameters]": derived, "[definitions]": file.get("definitions", {})})
    dynamics, keys = read_dynamics(file, keys, scope)
    with located("[infection]", " "):
        infection = (
            read_infection(file["infection"], dynamics, keys, scope)
            if "infection" in file
            else None
        )
    totals = read_totals(file.get("totals", {}), dynamics, scope)
    initial, resting = read_start(file.get("initial", {}), dynamics, keys, axes, scope)
    landscape = read_landscape(file, dynamics, keys, scope) if has_patches(file) else None
    entries = file.get("release", [])
    releases = read_releases(entries, totals, dynamics, keys, axes, landscape, scope)
    with located("[simulation]", " "):
        simulation = read_simulation(
            file.get("simulation", {}), spatial=bool(axes), discrete=dynamics.discrete
        )
    observation = None
    if "observe" in file:
        with located("[observe]", " "):
            observation = read_observation(file["observe"], dynamics, keys, landscape, scope)
    step = "generation" if dynamics.mosquitoes else "step"
    draft = Model(
        source=source,
        rebuild=build,
        title=tables.prose(file, "title", source.name),
        about=tables.prose(file, "about"),
        time_unit=tables.prose(file, "time_unit", step if dynamics.discrete else ""),
        parameters=ByName(parameters.free),
        fixed=ByName(parameters.fixed),
        definitions={symbol: scope.meanings[symbol.name] for symbol in defined},
        constants=scope.constants,
        dynamics=dynamics,
        totals=totals,
        infection=infection,
        space=_space(file["space"], dynamics.states, totals, keys, scope) if axes else None,
        initial=ByName(initial),
        releases=releases,
        simulation=simulation,
        claims=_claims(file.get("claims", {})),
        observation=observation,
        landscape=landscape,
        settling=settling_of(dynamics) if dynamics.life else None,
        resting=resting,
    )
    if "control" in file:
        with located("[control]", " "):
            draft = replace(draft, control=read_control(file["control"], draft, scope))
    return Reading(draft, given, keys, scope)


def _parameters(given: Mapping[str, Parameter], source: Source, in_patches: bool) -> Parameters:
    """A patch may have its own value, so none is put into the formulas until they are made flat."""
    return with_values(given, source.changed, () if in_patches else source.fixed)


def _first_names(file: tables.Table, axes: Sequence[sp.Symbol]) -> Scope:
    scope = Scope()
    scope.declare(TIME.name, "time")
    for axis in axes:
        scope.declare(axis.name, "a position in [space]")
    if "genetics" in file:
        scope.declare(TOTAL.name, "the mosquito total")
    return scope


def _space(
    table: tables.Table,
    states: tuple[sp.Symbol, ...],
    totals: Sequence[Total],
    keys: Keys,
    scope: Scope,
) -> Space:
    with located("[space]", " "):
        domain = space.read_space(table, states, keys, scope)
    for total in totals:
        space.check_total_survives_movement(domain, total)
    return domain


def _claims(table: tables.Table) -> dict[str, str]:
    for name, statement in table.items():
        with located(f'[claims] "{shortened(name)}"'):
            read(tables.string(statement))
    return {tables.prose({"name": name}, "name"): statement for name, statement in table.items()}
