"""What is generated for a model in space: one Runge–Kutta stage along a row of finite volumes.

One pass gives the reaction, the fluxes and the stage's update. The values of parameters are read
as it runs, so one routine serves them all.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product
from weakref import WeakKeyDictionary

import sympy as sp

from symmosq.expressions.programs import program
from symmosq.expressions.trees import mentions, substitute, substitution, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.numerics.kernels.machine_code import Compiled, vector_width
from symmosq.numerics.kernels.routines import Place, Routine, placed, stored
from symmosq.numerics.kernels.sharing import shared
from symmosq.numerics.kernels.tracing import results_of
from symmosq.numerics.kernels.values import (
    ONE,
    ZERO,
    Operand,
    Pace,
    Value,
    at_least,
    at_most,
    constant,
    dot,
    given,
)
from symmosq.numerics.space.medium import Medium

Side = tuple[int, int]  # an axis, and 0 for its lower end or −1 for its upper

MOST_STATES = 200
FACES = {(axis, end): sp.Dummy() for axis in (0, 1) for end in (0, -1)}  # a cell's sides

# The arrays of every routine. The first six start at a cell. OTHERS is three slots.
OF, OTHERS, INTO, FIELDS, VALUES, STAGE, ARRAYS = 0, 1, 4, 5, 6, 7, 8


@dataclass(frozen=True)
class Stencil:
    """`mixed` takes any `Stage`, and `simple` one that adds the first other slot alone, as it is.

    Once a side's ghost cells mirror the cells inside, `holding` gives them its fixed values. They
    all read the stage's time, step and weights; the parameters; and `fields` by cell, which are
    the parts of the model that depend on position alone.
    """

    simple: Compiled
    mixed: Compiled
    holding: Mapping[Side, Compiled]
    fields: tuple[sp.Expr, ...]


_COMPILED: WeakKeyDictionary[Model, dict[tuple[int, ...], Stencil]] = WeakKeyDictionary()


def can_compile(medium: Medium) -> bool:
    """The kernel has no slope limiter, and takes the attractant to be level at a closed side."""
    held = {(each.state, each.axis, each.end) for each in medium.held}
    sloped = {(axis, end) for i, axis, end in held if medium.attractant[i]}
    return len(medium.model.states) <= MOST_STATES and all(
        medium.diffusion[i] != 0 and all((i, *side) in held for side in sloped)
        for i in medium.climbing
    )


def stencil(medium: Medium, pitch: int, plane: int) -> Stencil:
    """For rows that are `pitch` numbers apart, and states that are `plane` apart."""
    known = _COMPILED.setdefault(medium.model, {})
    if (key := (*medium.grid.cells, pitch, plane)) not in known:
        known[key] = _Cell(medium, pitch, plane).stencil()
    return known[key]


class _Cell:
    def __init__(self, medium: Medium, pitch: int, plane: int) -> None:
        self.medium, self.plane, model = medium, plane, medium.model
        sides = list(product(range(len(model.axes)), (0, -1)))
        strides = (pitch, 1)[-len(model.axes) :]
        self.offsets = {(axis, end): strides[axis] * (1 if end else -1) for axis, end in sides}
        self.reads: dict[Value, Place] = {}
        self.time, self.step, *self.weights = self._read(6, Place(STAGE, 0, 0), 1)
        parameters = self._read(len(model.parameters), Place(VALUES, 0, 0), 1)
        self.own = self._states(OF)
        self.near = {side: self._states(OF, offset) for side, offset in self.offsets.items()}
        formulas, fields = _formulas(medium, sides), dict[sp.Expr, sp.Symbol]()
        expressions = _with_fields(medium, list(formulas.values()), fields)
        self.fields = tuple(fields)
        inputs = (TIME, *model.parameters, *model.states, *fields.values())
        code = shared(program(inputs, expressions, model.states))
        values = [self.time, *parameters, *self.own]
        values += self._read(len(fields), Place(FIELDS, 0), plane)
        self.terms = dict(zip(formulas, results_of(code, values), strict=True))

    def stencil(self) -> Stencil:
        slots = [self.own, *(self._states(OTHERS + k) for k in range(3))]
        simple, mixed = (
            self._compiled(stored(self._updates(bases), Place(INTO, 0), self.plane), vector_width())
            for bases in ([(ONE, slots[1])], list(zip(self.weights, slots, strict=True)))
        )
        ghosts: dict[Side, dict[Place, Value]] = {}
        for held in self.medium.held:
            side, i = (held.axis, held.end), held.state
            place = Place(OF, i * self.plane + self.offsets[side])
            ghosts.setdefault(side, {})[place] = 2 * self.terms["held", i, side] - self.own[i]
        holding = {side: self._compiled(writes, 1) for side, writes in ghosts.items()}
        return Stencil(simple, mixed, holding, self.fields)

    def _updates(self, bases: list[tuple[Value, list[Value]]]) -> list[Value]:
        """Σ weight·slot + step·rate. All that multiplies one value is gathered before the loop."""
        updates = []
        for i in range(len(self.own)):
            terms = [(weight, slot[i]) for weight, slot in bases]
            terms += [(self.step * factor, value) for factor, value in self._movement(i)]
            terms += _linear_terms(self.step, self.terms["rate", i])
            factors: dict[Value, Value] = {}
            for factor, value in terms:
                factors[value] = factors.get(value, ZERO) + factor
            updates.append(dot(factors.items()))
        return updates

    def _compiled(self, writes: Mapping[Place, Value], width: int) -> Compiled:
        return Compiled(Routine(ARRAYS, self.reads, writes, width))

    def _read(self, count: int, first: Place, spacing: int) -> list[Value]:
        pace = Pace.STATE if first.stride else Pace.PARAMETER
        values = [given(f"{first} {k}", pace) for k in range(count)]
        self.reads |= placed(values, first, spacing)
        return values

    def _states(self, array: int, offset: int = 0) -> list[Value]:
        return self._read(len(self.medium.model.states), Place(array, offset), self.plane)

    def _movement(self, i: int) -> Iterator[tuple[Operand, Value]]:
        """What comes in through the sides, as factors and values."""
        medium = self.medium
        scales = {side: medium.grid.spacing[side[0]] ** -2 for side in self.near}
        if i in medium.climbing or mentions(medium.diffusion[i], medium.model.axes):
            yield from ((scale, self._inflow(i, side)) for side, scale in scales.items())
        elif i in medium.moving:
            for scale in dict.fromkeys(scales.values()):  # square cells take a single sum
                near = [self.near[side][i] for side in scales if scales[side] == scale]
                factor = scale * self.terms["diffusion", i, (0, 0)]
                yield from ((factor, sum(near, ZERO)), (-len(near) * factor, self.own[i]))

    def _inflow(self, i: int, side: Side) -> Value:
        """Scharfetter and Gummel's flux: see `volumes.fitted`."""
        diffusion, own, near = self.terms["diffusion", i, side], self.own, self.near[side]
        if i not in self.medium.climbing:
            return diffusion * (near[i] - own[i])
        rises = (
            weight * (own[k] - near[k]) for k, weight in enumerate(self.medium.attractant) if weight
        )
        drift = self.terms["sensitivity", i, side] * sum(rises, ZERO)
        mixing = _fitted(diffusion, drift)
        return (mixing + at_least(drift, 0)) * near[i] - (mixing - at_most(drift, 0)) * own[i]


def _linear_terms(factor: Value, value: Value) -> Iterator[tuple[Value, Value]]:
    """factor·value as a sum of products, whose first factors are the same in every cell."""
    if value.pace < Pace.STATE:
        yield factor * value, ONE
    elif value.operation in ("+", "negated"):
        for operand in value.operands:
            yield from _linear_terms(factor if value.operation == "+" else -factor, operand)
    elif value.operation == "*" and min(each.pace for each in value.operands) < Pace.STATE:
        steady, varying = sorted(value.operands, key=lambda each: each.pace)
        yield factor * steady, varying
    else:
        yield factor, value


def _fitted(diffusion: Value, drift: Value) -> Value:
    """D·z/(e^z − 1), from the series of (e^z − 1)/z at z/16, and four doublings."""
    z = at_most(abs(drift) * (1 / at_least(diffusion, 1e-150)), 700) * (1 / 16)
    terms = [constant(1 / math.factorial(k)) for k in range(7, 0, -1)]
    ratio = reduce(lambda inner, term: term + z * inner, terms)
    for scale in (0.5, 1, 2, 4):
        ratio *= 1 + scale * z * ratio
    return diffusion / ratio


def _formulas(medium: Medium, sides: list[Side]) -> dict[tuple[object, ...], sp.Expr]:
    """The reaction in a cell, and the coefficients and fixed values on its sides."""
    model = medium.model

    def on(side: Side, expression: sp.Expr) -> sp.Expr:
        return substitute(expression, {model.axes[side[0]]: FACES[side]})

    rates = enumerate(model.equations.values())
    formulas: dict[tuple[object, ...], sp.Expr] = {
        ("rate", i): model.written_out(rate) for i, rate in rates
    }
    for side, i in product(sides, medium.moving):
        formulas["diffusion", i, side] = on(side, medium.diffusion[i])
        formulas["sensitivity", i, side] = on(side, medium.sensitivity[i])
    for held in medium.held:
        side = (held.axis, held.end)
        formulas["held", held.state, side] = on(side, held.expression)
    return formulas


def _with_fields(
    medium: Medium, expressions: list[sp.Expr], fields: dict[sp.Expr, sp.Symbol]
) -> list[sp.Expr]:
    """With names for the parts that vary with position alone, and with simple exponents known."""
    model = medium.model
    places, changing = (*model.axes, *FACES.values()), (TIME, *model.states)
    simple = {s: p.value for s, p in model.parameters.items() if p.value.q <= 2}
    in_exponent = substitution(simple)

    @cache
    def named(node: sp.Basic) -> sp.Basic:
        if isinstance(node, sp.Expr) and mentions(node, places) and not mentions(node, changing):
            return fields.setdefault(node, sp.Dummy())
        if not node.args or not symbols_of(node):
            return node
        parts = [named(part) for part in node.args]
        if node.is_Pow and (exponent := in_exponent(parts[1])).is_Rational and abs(exponent) <= 8:
            parts[1] = exponent
        if parts == list(node.args):
            return node
        extreme = isinstance(node, sp.Min | sp.Max)
        return node.func(*parts, evaluate=False) if extreme else node.func(*parts)

    return [named(expression) for expression in expressions]
