"""The Model: everything that a model file says, checked and turned into equations."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from symmosq.algebra.ranges import POSITIVE, Ranges
from symmosq.display import Displayed
from symmosq.errors import ModelError
from symmosq.expressions.named import ByName
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import mentions
from symmosq.expressions.values import Point
from symmosq.model.compartments import Compartments
from symmosq.model.control import Control
from symmosq.model.dynamics import Dynamics
from symmosq.model.flows import Flow
from symmosq.model.landscape import Landscape
from symmosq.model.matching import matched
from symmosq.model.parts import (
    TIME,
    Infection,
    Mosquitoes,
    Observation,
    Parameter,
    PerState,
    Release,
    Simulation,
    Space,
    Total,
    solved_for_last,
)
from symmosq.model.settling import Settling


@dataclass(frozen=True)
class Source:
    """What a model was built from: its tables, and the changes made to them since."""

    name: str
    tables: Mapping[str, Any]
    changed: Mapping[str, Any]
    fixed: frozenset[str]

    def with_values(self, values: Mapping[str, Any]) -> "Source":
        """The new values come last, so that they win over other spellings of the same name."""
        earlier = {name: value for name, value in self.changed.items() if name not in values}
        return replace(self, changed={**earlier, **values})


@dataclass(frozen=True, eq=False, repr=False)
class Model(Displayed):
    """A validated model. It never changes: `set` and `fix` return a new one.

    `rebuild` gives the model of another source. The reader supplies it, with what it has kept.
    """

    source: Source
    rebuild: Callable[[Source], "Model"]
    title: str
    about: str
    time_unit: str
    parameters: ByName[Parameter]
    fixed: ByName[Parameter]
    definitions: PerState
    constants: PerState  # the definitions that no state enters, each in the earlier ones
    dynamics: Dynamics
    totals: tuple[Total, ...]
    infection: Infection | None
    space: Space | None
    initial: ByName[sp.Expr]
    releases: tuple[Release, ...]
    simulation: Simulation
    claims: Mapping[str, str]
    observation: Observation | None = None
    control: Control | None = None
    landscape: Landscape | None = None
    settling: Settling | None = None  # what turns `initial` into the start, with a life cycle
    resting: frozenset[sp.Symbol] = frozenset()  # the juveniles that `initial` leaves out

    def set(self, /, **values: float | str | sp.Expr) -> "Model":
        """The model with other values for parameters or for the start. Symbols stay symbols."""
        return self.rebuild(self.source.with_values(values))

    def fix(self, /, **values: float | str | sp.Expr) -> "Model":
        """The model with numbers in place of these parameters' symbols."""
        source = self.source.with_values(values)
        return self.rebuild(replace(source, fixed=source.fixed | values.keys()))

    def lambdify(self) -> Callable[[float, ArrayLike], Array]:
        """rhs(t, y) at the current values, with y in the order of `states`, for `solve_ivp`.

        In discrete time it gives the next state, and not a rate.
        """
        if self.landscape or any(mentions(rate, self.axes) for rate in self.equations.values()):
            raise ModelError(
                f"{self.source.name}: the rates depend on place, so there is no rhs(t, y). "
                "Use simulate."
            )
        function = array_function(
            (TIME, *self.states, *self.parameters), self.dynamics.runnable.values(), self.states
        )
        values = list(self.values.values())
        return lambda t, y: function(t, *np.asarray(y, dtype=float), *values)

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return self.dynamics.states

    @property
    def equations(self) -> ByName[sp.Expr]:
        """Each state's rate of change or, in discrete time, its next value."""
        return self.dynamics.equations

    @property
    def change(self) -> PerState:
        """The change in each state in a unit of time: zero at an equilibrium."""
        return self.dynamics.change

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        """With their rates in the states, and with the terms of [equations] matched up."""
        flows = [replace(each, rate=self.written_out(each.rate)) for each in self.dynamics.flows]
        return tuple(matched(flows, self.states, self.ranges, discrete=self.discrete))

    @property
    def compartments(self) -> Compartments:
        return self.dynamics.compartments

    @property
    def stages(self) -> Mapping[sp.Symbol, tuple[sp.Symbol, ...]]:
        """Each genotype that is split, and each stage, with the states that add up to it."""
        return self.compartments.wholes

    @cached_property
    def shown(self) -> tuple[sp.Symbol, ...]:
        """The model in brief: each genotype and each stage as a whole, and every other state."""
        kinds = self.compartments.by_state.items()
        adults = self.mosquitoes.genotypes if self.mosquitoes else ()
        others = (each.stage or state for state, each in kinds if each.genotype is None)
        return tuple(dict.fromkeys([*adults, *others]))

    @property
    def mosquitoes(self) -> Mosquitoes | None:
        return self.dynamics.mosquitoes

    @cached_property
    def mosquito_states(self) -> frozenset[sp.Symbol]:
        """The states that count mosquitoes, and so can never be negative."""
        return frozenset(self.dynamics.mosquito_states)

    @property
    def rates(self) -> Iterator[sp.Expr]:
        """The amounts, weights and rates that the file gives, none of which may be negative."""
        for release in self.releases:
            yield from (release.time, *release.add.values())
        if mosquitoes := self.mosquitoes:
            yield mosquitoes.birth
            for rates in (mosquitoes.fitness, mosquitoes.death, mosquitoes.release):
                yield from rates.values()
            for stage in mosquitoes.life.stages:
                yield from (stage.pace, *stage.death.values(), *stage.release.values())
            for weights in mosquitoes.pool.values():
                yield from weights.values()

    @cached_property
    def values(self) -> dict[str, float]:
        """The current value of each parameter."""
        return {symbol.name: float(each.value) for symbol, each in self.parameters.items()}

    @cached_property
    def start(self) -> Array:
        """The initial state; in space, its mean."""
        given = np.array([self.here.real(value) for value in self.mean_initial.values()], float)
        middle = [float(a + b) / 2 for a, b in self.space.extent.values()] if self.space else []
        return self.settled(given, self.values.values(), middle)

    def settled(self, given: Array, values: Iterable[Any], position: Iterable[Any] = ()) -> Array:
        """A start with its females mated and its juveniles at rest. States come first."""
        if self.settling is None:
            return given
        is_resting = np.array([state in self.resting for state in self.states])
        others = dict(zip((*self.parameters, *self.axes), (*values, *position), strict=True))
        shaped = is_resting.reshape(-1, *[1] * (given.ndim - 1))
        return self.settling.settled(self.states, given, shaped, others)

    @cached_property
    def here(self) -> Point:
        """The current values, exactly."""
        return Point({symbol: each.value for symbol, each in self.parameters.items()})

    @property
    def ranges(self) -> Ranges:
        """Where closed forms hold: each parameter inside its range, at any time and place."""
        bounds = {symbol: (each.min, each.max) for symbol, each in self.parameters.items()}
        place = self.space.extent if self.space else {}
        return Ranges({**bounds, TIME: POSITIVE, **place}, self.here)

    @property
    def discrete(self) -> bool:
        return self.dynamics.discrete

    @property
    def patch_count(self) -> int:
        return len(self.landscape.patches) if self.landscape else 1

    @property
    def axes(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.space.extent) if self.space else ()

    @cached_property
    def varies(self) -> bool:
        """Whether any rate depends on time or place."""
        return any(mentions(rate, [TIME, *self.axes]) for rate in self.equations.values())

    @property
    def written_out(self) -> Callable[[sp.Basic], sp.Basic]:
        """Rewrites gamete pools, N and whole genotypes in terms of the states."""
        return self.dynamics.written_out

    @cached_property
    def eliminated(self) -> PerState:
        """The last state of each total, in terms of the states that remain."""
        return solved_for_last(self.totals)

    @cached_property
    def mean_initial(self) -> PerState:
        """The start, with a shape in space replaced by its mean, to 12 digits."""
        shaped = {s: value for s, value in self.initial.items() if mentions(value, self.axes)}
        means = self.sampled(*shaped.values()).mean(axis=1) if shaped else ()
        rounded = {s: sp.Rational(f"{mean:.12g}") for s, mean in zip(shaped, means, strict=True)}
        return {**self.initial, **rounded}

    def sampled(self, *expressions: sp.Expr) -> Array:
        """Expressions of parameters and position, each on a fine grid of midpoints, if any."""
        if not self.space:
            return np.array([[self.here.real(expression)] for expression in expressions], float)
        count = 20_000 if len(self.axes) == 1 else 400
        midpoints = (np.arange(count) + 0.5) / count
        extent = self.space.extent.values()
        grid = np.meshgrid(*(float(a) + float(b - a) * midpoints for a, b in extent))
        function = array_function((*self.axes, *self.parameters), expressions)
        return function(*grid, *self.values.values()).reshape(len(expressions), -1)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.rebuild, (self.source,)

    def __repr__(self) -> str:
        return f"<Model {self.title!r}: {', '.join(state.name for state in self.states)}>"


def with_numbers(model: Model, values: Mapping[sp.Symbol, float]) -> Model:
    """For values that are known to be sound. It checks nothing, so it is far quicker than `set`."""
    exact = {symbol: sp.Rational(repr(float(value))) for symbol, value in values.items()}
    changed = {symbol: replace(model.parameters[symbol], value=v) for symbol, v in exact.items()}
    return replace(model, parameters=ByName({**model.parameters, **changed}))
