"""[space]: the domain, diffusion, taxis and boundaries."""

from collections.abc import Mapping
from math import prod
from typing import Any

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.spelling import plain
from symmosq.expressions.text import text
from symmosq.expressions.trees import symbols_of
from symmosq.model.parts import SIDES, TIME, Space, Total, combination
from symmosq.model.reading import tables
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope, constant, count

KEYS = ("x", "y", "cells", "diffusion", "boundary", "taxis")
TAXIS_KEYS = ("toward", "sensitivity")
REQUIRED = ("x", "diffusion")
DEFAULT_CELLS = {1: 400, 2: 100}


def read_space(
    table: tables.Table, states: tuple[sp.Symbol, ...], keys: Keys, scope: Scope
) -> Space:
    extent = {axis: _interval(table, axis.name) for axis in SIDES if axis.name in table}
    varying = (TIME, *extent)
    with located("cells"):
        cells = _cells(table.get("cells", DEFAULT_CELLS[len(extent)]), len(extent))
    with tables.under("diffusion"):
        given = keys.by_state(table["diffusion"], lambda d: scope.rate(d, only=varying))
    with tables.under("boundary"):
        boundary = _boundaries(table.get("boundary", "no-flux"), tuple(extent), keys, scope)
    sensitivity: dict[sp.Symbol, sp.Expr] = {}
    toward = None
    if "taxis" in table:
        with tables.under("taxis"):
            toward, sensitivity = _taxis(table["taxis"], varying, keys, scope)
    sides = [side for axis in extent for side in SIDES[axis]]
    return Space(
        extent,
        cells,
        {state: given.get(state, sp.S.Zero) for state in states},
        {state: {side: boundary.get(state, {}).get(side) for side in sides} for state in states},
        toward,
        {state: sensitivity.get(state, sp.S.Zero) for state in states},
    )


def check_total_survives_movement(space: Space, total: Total) -> None:
    """A total holds at every place only if its states move alike."""
    name, first = text(combination(total.weights)), next(iter(total.weights))
    for state in total.weights:
        if space.sensitivity[state] != 0 or not is_zero(
            space.diffusion[state] - space.diffusion[first]
        ):
            raise ModelError(
                f"[space]: {name} = {text(total.value)} would not hold, as {state} moves "
                "differently. Give these states one diffusion and no taxis, or use counts."
            )
    for side in space.boundary[first]:
        held = [space.boundary[state][side] for state in total.weights]
        if any(value is not None for value in held) and (
            None in held
            or not is_zero(sum(map(sp.Mul, total.weights.values(), held)) - total.value)
        ):
            raise ModelError(
                f"[space] boundary: on the {side}, {name} would not be {text(total.value)}. Give "
                "values that add up to it, or use counts."
            )


def _interval(table: tables.Table, key: str) -> tuple[sp.Rational, sp.Rational]:
    with located(key):
        ends = [constant(end) for end in tables.several(table[key])]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise ModelError(f"give its two ends, the lower first, as in {key} = [0, 2.5].")
    return ends[0], ends[1]


def _cells(entry: Any, dimensions: int) -> tuple[int, ...]:
    given = [count(each, limits.CELLS) for each in tables.several(entry)]
    cells = tuple(given * dimensions if len(given) == 1 else given)
    if len(cells) != dimensions or min(cells) < 2:
        raise ModelError("give one number, or one for each axis, of at least 2.")
    if prod(cells) > limits.CELLS:
        raise ModelError(
            f"{prod(cells):,} cells are too many for memory: the limit is {limits.CELLS:,}. "
            "Use fewer."
        )
    return cells


def _boundaries(
    entry: Any, axes: tuple[sp.Symbol, ...], keys: Keys, scope: Scope
) -> dict[sp.Symbol, dict[str, sp.Expr | None]]:
    sides = [side for axis in axes for side in SIDES[axis]]

    def condition(value: Any) -> sp.Expr | None:
        if isinstance(value, str) and plain(value).strip().lower() in ("no-flux", "no flux"):
            return None
        return scope.expression(value, only=(TIME, *axes))

    def by_side(value: Any) -> dict[str, sp.Expr | None]:
        given = value if isinstance(value, Mapping) else {"default": value}
        table = tables.keyed(given, (*sides, "default"))
        return {side: condition(table.get(side, table.get("default", "no-flux"))) for side in sides}

    if isinstance(entry, Mapping) and any(key.lower() in sides for key in entry):
        entry = {"default": entry}
    found = keys.by_state(entry, by_side)
    named = {keys.state(key) for key in entry} if isinstance(entry, Mapping) else set()
    for _, *infected in keys.compartments.split.values():
        # A value for a whole genotype is a value for its susceptible stage.
        for stage in (found.keys() & infected) - named:
            found[stage] = {s: None if v is None else sp.S.Zero for s, v in found[stage].items()}
    return found


def _taxis(
    entry: Any, varying: tuple[sp.Symbol, ...], keys: Keys, scope: Scope
) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    table = tables.keyed(entry, TAXIS_KEYS, TAXIS_KEYS)
    with located("toward"):
        name = tables.string(table["toward"])
        toward = keys.state(name) or sp.Add(
            *keys.compartments.of(*keys.wholes(keys.matching(name)))
        )
    with tables.under("sensitivity"):
        given = table["sensitivity"]
        found = keys.by_state(given, lambda chi: scope.expression(chi, only=varying))
    # One value, or a default, is for the mosquitoes, and never for the attractant itself.
    named = {keys.state(key) for key in given} if isinstance(given, Mapping) else set()
    others = set(keys.others.values()).difference(keys.compartments.parts, keys.compartments.young)
    unmoved = others if keys.genotypes else symbols_of(toward)
    return toward, {s: chi for s, chi in found.items() if s in named or s not in unmoved}
