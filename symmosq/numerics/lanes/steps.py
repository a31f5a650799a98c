"""One attempt at a step, written out for a model. Each method is a function that fills one in.

The sums of a stage share a loop with the rates that use them, which takes a quarter less time than
sums in the kernel and calls of the rates.
"""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import chain, islice
from typing import Any

import sympy as sp

from symmosq.expressions.gross import gross
from symmosq.expressions.programs import EMPTY, Array, Program, program
from symmosq.expressions.trees import mentions
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.numerics import guards
from symmosq.numerics.faults import NEGATIVE
from symmosq.numerics.kernels.machine_code import Compiled, vector_width
from symmosq.numerics.kernels.rates import Rates
from symmosq.numerics.kernels.routines import Place, Routine, placed, stored
from symmosq.numerics.kernels.tracing import results_of
from symmosq.numerics.kernels.values import (
    FUNCTIONS,
    ZERO,
    Pace,
    Value,
    dot,
    given,
    in_order,
    inputs,
    where,
)
from symmosq.numerics.lanes import layout
from symmosq.numerics.lanes.haste import haste
from symmosq.numerics.lanes.layout import LANES

State = Sequence[Value]

_LOCK = threading.Lock()

ROUNDING = 1e-14
BRIEF = 1e-11  # a step that is this share of the time may take a divisor through 0
STEP, END, FLOOR, NOISE = (given(name, Pace.STATE) for name in ("step", "end", "floor", "noise"))


@dataclass(frozen=True, eq=False)
class Method:
    """A finished step. Its error is of the size h^`order`.

    An explicit one is stable while h times the fastest rate of decay is within its `border`. Its
    interpolant is the Bézier curve whose points are y + h·`points`·slopes.
    """

    kind: int
    routines: Sequence[Routine]
    rows: int
    carried: int
    points: Array
    is_guarded: bool
    order: float = 0
    border: float = 0
    is_series: bool = False

    @cached_property
    def cost(self) -> int:
        """In operations, with the kernel's own."""
        return 150 + sum(routine.cost for routine in self.routines)

    def address(self) -> int:
        """It is compiled when this is first asked for."""
        with _LOCK:
            return self._compiled.address

    @cached_property
    def _compiled(self) -> Compiled:
        return Compiled(*self.routines)


class Step:
    """From the state y at the time t, by h. Slope 0 is the rate there, left by the step before.

    Its rows are the state, each slope, the new state, the values that are carried to the next
    step, their successors, and then any others that one loop leaves for a later one.
    """

    def __init__(self, model: Model, points: Array) -> None:
        self.model, self.points, self.rates = model, points, rates_of(model)
        self.t, self.y, self.h = self.rates.time, self.rates.state, STEP
        self.slopes: list[State] = [inputs("slope", len(self.y), Pace.STATE)]
        self.equations = self.rates.results[: len(self.y)]
        self.new: State = []
        self._routines: list[Routine] = []
        self._carried: list[Value] = []
        self._trial = (1 + points.shape[1]) * len(self.y)
        self._rows = self._trial + len(self.y)
        named = {self.t: layout.NOW, STEP: layout.STEP, END: layout.END}
        named |= {FLOOR: layout.FLOOR, NOISE: layout.NOISE}
        self.known = {value: _named(row) for value, row in named.items()}
        self.known |= placed(self.rates.constants, _named(layout.CONSTANTS), LANES)
        self.known |= placed([*self.y, *self.slopes[0]], _own(0), LANES)

    def rates_at(self, share: float, state: State) -> list[Value]:
        """So far through the step."""
        return self.rates.moved(self.equations, self.t + share * self.h, state)

    def summed(self, weights: Iterable[float]) -> list[Value]:
        """Σ weight·slope. Weights past the slopes so far are 0."""
        weights = list(weights)
        return [dot(zip(weights, own, strict=False)) for own in zip(*self.slopes, strict=True)]

    def along(self, weights: Iterable[float]) -> list[Value]:
        """y + h·Σ weight·slope."""
        return [y + self.h * rise for y, rise in zip(self.y, self.summed(weights), strict=True)]

    def carry(self, results: Iterable[Value]) -> None:
        """Have the step before leave the exp, log and so on that these need. This comes first."""
        results = list(results)
        costly = {v for v in in_order(results) if v.operation in FUNCTIONS and v.pace == Pace.STATE}
        self._carried = [value for value in in_order(results, costly) if value in costly]
        self.known |= placed(self._carried, _own(self._rows), LANES)
        self._rows += 2 * len(self._carried)

    def keep(self, *slopes: State, others: Iterable[Value] = ()) -> None:
        """End a loop over the lanes. Later ones read these, and work out anything else afresh."""
        first, others = (1 + len(self.slopes)) * len(self.y), list(others)
        writes = stored([*chain(*slopes)], _own(first), LANES)
        self._loop(writes | stored(others, _own(self._rows), LANES))
        self._rows += len(others)
        self.slopes += slopes

    def arrive(self, new: State) -> None:
        """The last slope is the rate at the new state."""
        if self._carried:  # nothing has been carried to a lane's first step, of length 0
            new = [where(self.h > 0, value, y) for value, y in zip(new, self.y, strict=True)]
        count, carried = len(new), len(self._carried)
        wanted = [*self.equations, *self._carried, *self.rates.results[count:]]
        there = iter(self.rates.moved(wanted, self.t + self.h, new))
        self.new, self.slopes = new, [*self.slopes, [*islice(there, count)]]
        writes = stored([*self.slopes[-1], *new], _own(self._trial - count), LANES)
        writes |= stored([*islice(there, carried)], _own(self._trial + count + carried), LANES)
        self._loop(writes | stored([*there], _named(layout.BARREN)))

    def relative(self, changes: State) -> Value:
        """The sum of their squares, each as a share of its own state."""
        sizes = (abs(y) + abs(new) + FLOOR for y, new in zip(self.y, self.new, strict=True))
        shares = [change * (1 / size) for change, size in zip(changes, sizes, strict=True)]
        return dot(zip(shares, shares, strict=True))

    def stiffness(self, near: State) -> Value:
        """Where the last slope but one is the rate at a state `near` the new one."""
        turned = [b - a for a, b in zip(*self.slopes[-2:], strict=True)]
        moved = [b - a for a, b in zip(near, self.new, strict=True)]
        return self.h * self.h * self.relative(turned) / (self.relative(moved) + ROUNDING**2)

    def finished(self, kind: int, error: Value, stiffness: Value = ZERO, **more: Any) -> Method:
        if kind in (layout.EXPLICIT, layout.IMPLICIT):
            error += self._error_of_haste()
        if self._carried:  # a first step fails only if the rates have no value
            error = where(self.h > 0, error, self.h * sum(self.slopes[-1], ZERO))
        measures = [error, sum(map(abs, self.new), ZERO), stiffness]
        self._loop(stored(measures, _named(layout.ERROR), LANES))
        if flags := _guard_of(self.model):
            self._loop(stored(self._flags(flags), _named(layout.SHORTEN), LANES))
        sizes = self._rows, len(self._carried)
        return Method(kind, self._routines, *sizes, self.points, bool(flags), **more)

    def _error_of_haste(self) -> Value:
        """It is the tolerance at the safe limit, and grows with h about as an error does."""
        setting_out = self.summed((len(self.points) - 1) * self.points[1])
        changes = [self.h, *(self.h * slope for slope in setting_out)]
        if (share := haste(self.equations, [self.t, *self.y], changes)) == ZERO:
            return ZERO
        for _ in range(4):
            share *= share
        return where(self.h > BRIEF * self.t, share * (NOISE * NOISE / 4), 0)

    def _flags(self, guard: Program) -> list[Value]:
        """On the cubic that leaves and arrives as the interpolant does."""
        points, third = self.points, (len(self.points) - 1) / 3
        second = self.along(third * points[1])
        penultimate = self.along(points[-1] - third * (points[-1] - points[-2]))
        head = [self.t, self.t + self.h, NOISE, FLOOR]
        return results_of(
            guard, chain(head, self.y, second, penultimate, self.new, self.rates.parameters)
        )

    def _loop(self, writes: dict[Place, Value]) -> None:
        self._routines.append(Routine(2, dict(self.known), writes, vector_width()))
        self.known = {v: place for place, v in writes.items() if v.operands} | self.known


@lru_cache(maxsize=16)
def rates_of(model: Model) -> Rates:
    """The equations and then, if the birth rate can change, whether it is negative."""
    formulas, mosquitoes = [*model.dynamics.runnable.values()], model.mosquitoes
    if mosquitoes and mentions(birth := model.written_out(mosquitoes.birth), (TIME, *model.states)):
        total = model.written_out(sp.Add(*mosquitoes.genotypes))
        negative = sp.And(birth < -NEGATIVE * gross(birth), total > EMPTY)
        formulas.append(sp.Piecewise((1, negative), (0, True)))
    return Rates(formulas, model.states, [*model.parameters])


@lru_cache(maxsize=16)
def _guard_of(model: Model) -> Program | None:
    switches = guards.watched(model.equations.values(), [TIME, *model.states])
    if model.discrete or not switches:
        return None
    flags = guards.guard(switches, model.states)
    return program((*flags.inputs, *model.parameters), [flags.shorten, flags.crosses])


def _named(row: int) -> Place:
    return Place(0, row * LANES)


def _own(row: int) -> Place:
    return Place(1, row * LANES)
