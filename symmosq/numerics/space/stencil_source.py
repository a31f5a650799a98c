"""The source of a Numba kernel that takes Runge–Kutta stages on finite volumes.

Grid sizes and parameter values are arguments, so one kernel serves them all.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from weakref import WeakKeyDictionary

import sympy as sp

from symmosq.expressions.programs import program
from symmosq.expressions.trees import mentions, substitute, substitution, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.numerics.kernels.source import PRELUDE, Code, indented, straight_line
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.stencil_template import TEMPLATE

MOST_STATES = 64
FACES = {(axis, end): sp.Dummy() for axis in (0, 1) for end in (0, -1)}  # a cell's sides


@dataclass(frozen=True)
class Stencil:
    """The kernel takes `values`: the parameters, 1/dx² by axis, and the attractant's weights.

    It takes `fields` by cell: the parts of the model that depend on position alone.
    """

    source: str
    fields: tuple[sp.Expr, ...]


_WRITTEN: WeakKeyDictionary[Model, Stencil] = WeakKeyDictionary()


def can_compile(medium: Medium) -> bool:
    """The kernel has no slope limiter, and takes the attractant to be level at a closed side."""
    held = {(each.state, each.axis, each.end) for each in medium.held}
    sloped = {(axis, end) for i, axis, end in held if medium.attractant[i]}
    return len(medium.model.states) <= MOST_STATES and all(
        medium.diffusion[i] != 0 and all((i, *side) in held for side in sloped)
        for i in medium.climbing
    )


def stencil(medium: Medium) -> Stencil:
    if medium.model not in _WRITTEN:
        _WRITTEN[medium.model] = _written(medium)
    return _WRITTEN[medium.model]


def _written(medium: Medium) -> Stencil:
    model = medium.model
    sides = list(product(range(len(model.axes)), (0, -1)))

    def on(side: tuple[int, int], expression: sp.Expr) -> sp.Expr:
        return substitute(expression, {model.axes[side[0]]: FACES[side]})

    rates = {f"r{i}": model.written_out(rate) for i, rate in enumerate(model.equations.values())}
    for (n, side), i in product(enumerate(sides), medium.moving):
        rates[f"d{i}_{n}"] = on(side, medium.diffusion[i])
        if i in medium.climbing:
            rates[f"chi{i}_{n}"] = on(side, medium.sensitivity[i])
    held = {(h.state, h.axis, h.end): on((h.axis, h.end), h.expression) for h in medium.held}
    fields: dict[sp.Expr, sp.Symbol] = {}
    expressions = _with_fields(medium, [*rates.values(), *held.values()], fields)
    inputs = (TIME, *model.parameters, *model.states, *fields.values())
    known = 1 + len(model.parameters)
    code = straight_line(program(inputs, expressions[: len(rates)], model.states), range(known))
    edges = {
        key: straight_line(program(inputs, [value]))
        for key, value in zip(held, expressions[len(rates) :], strict=True)
    }
    count = len(model.states)
    loads = [f"a{known + count + n} = f[{n} * plane + j]" for n in range(len(fields))]
    cell = [
        *(f"a{known + i} = u{i}[j]" for i in range(count)),
        *loads,
        *code.body,
        *(f"{name} = {result}" for name, result in zip(rates, code.results, strict=True)),
        *_movement(medium, sides, known),
        *(f"out{i}[j] = base{i}[j] + step * r{i}" for i in range(count)),
    ]
    names = [f"a{n}" for n in range(1, known)] + [f"scale{a}" for a in range(len(model.axes))]
    names += [f"weight{i}" for i in range(count)]
    constants = [f"{name} = v[{n}]" for n, name in enumerate(names)]
    starts = [f"{row}{i} = at({row}, {i} * plane)" for row in ("u", "base") for i in range(count)]
    source = TEMPLATE.format(
        prelude=PRELUDE,
        states=count,
        outputs=", ".join(f"out{i}" for i in range(count)),
        output_rows=", ".join(f"at(into, {i} * plane)" for i in range(count)),
        before_row=indented([*constants, *starts, *code.hoisted], 1),
        cell=indented(cell, 2),
        constants=indented(constants[: known - 1] if edges else (), 1),
        ghosts=indented(_ghosts(medium, sides, edges, loads), 3),
    )
    return Stencil(source, tuple(fields))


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


def _offset(medium: Medium, axis: int, end: int) -> str:
    """From a cell to its neighbour on one side."""
    return f"{'+' if end else '-'} {'one' if axis == len(medium.model.axes) - 1 else 'pitch'}"


def _movement(medium: Medium, sides: list[tuple[int, int]], known: int) -> list[str]:
    """Lines that add what comes in through each side to the rates."""
    lines = []
    attractants = [i for i, weight in enumerate(medium.attractant) if weight]
    for n, side in enumerate(sides):
        used = sorted({*medium.moving, *(attractants if medium.climbing else ())})
        lines.append(f"near = j {_offset(medium, *side)}")
        lines += [f"u{i}_{n} = u{i}[near]" for i in used]
        if medium.climbing:
            rises = (f"weight{i} * (a{known + i} - u{i}_{n})" for i in attractants)
            lines.append(f"rise{n} = {' + '.join(rises) or '0.0'}")
    for axis, group in product(range(len(sides) // 2), medium.groups):
        g, low, high = group[0], 2 * axis, 2 * axis + 1
        for n in (low, high) if g in medium.climbing else ():
            lines += [
                f"drift = chi{g}_{n} * rise{n}",
                f"mixing = fitted(d{g}_{n}, drift)",
                f"gain{n}, loss{n} = mixing + max(drift, 0.0), mixing - min(drift, 0.0)",
            ]
        for i in group:
            own, below, above = f"a{known + i}", f"u{i}_{low}", f"u{i}_{high}"
            if g in medium.climbing:
                net = f"(gain{low} * {below} - loss{low} * {own})"
                term = f"({net} + (gain{high} * {above} - loss{high} * {own}))"
            elif mentions(medium.diffusion[g], medium.model.axes):
                term = f"(d{g}_{low} * ({below} - {own}) + d{g}_{high} * ({above} - {own}))"
            else:
                term = f"d{g}_{low} * ({below} + {above} - 2 * {own})"
            lines.append(f"r{i} += scale{axis} * {term}")
    return lines


def _ghosts(
    medium: Medium,
    sides: list[tuple[int, int]],
    edges: dict[tuple[int, int, int], Code],
    loads: list[str],
) -> list[str]:
    """Lines that fill the ghost cells that a row is about to read."""
    lines = []
    for axis, end in sides:
        near = _offset(medium, axis, end)
        fill = ["for i in range(STATES):", f"    u[i * plane + j {near}] = u[i * plane + j]"]
        for (i, *side), code in edges.items():
            if side == [axis, end]:
                fill += [*loads, *code.hoisted, *code.body]
                fill.append(
                    f"u[{i} * plane + j {near}] = 2 * {code.results[0]} - u[{i} * plane + j]"
                )
        if axis == len(medium.model.axes) - 1:
            lines += [f"j = {'width - 1' if end else '0'}", *fill]
        else:
            lines += [f"if row == {'height - 1' if end else '0'}:", "    for j in range(width):"]
            lines += [f"        {line}" for line in fill]
    return lines
