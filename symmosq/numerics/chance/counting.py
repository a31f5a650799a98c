"""What it takes to count individuals: a size, no proportions, and a start in whole numbers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from symmosq.errors import ModelError, shortened
from symmosq.expressions.programs import Array
from symmosq.expressions.text import text
from symmosq.expressions.trees import substitution
from symmosq.model.individuals import is_whole, proportions
from symmosq.model.model import Model
from symmosq.model.parts import PerState, combination
from symmosq.model.reading.build import build
from symmosq.model.terrain import Terrain
from symmosq.numerics.chance.layout import MOST_HEADS

AS_COUNTS = (
    "Chance acts on individuals, so write each as a number, such as I = 10 among H = 1000 hosts, "
    "and divide by that total in the rates."
)


def with_size(model: Model, size: Any) -> Model:
    source = model.source
    if not model.dynamics.shares:
        raise ModelError(
            f"{source.name}: size is for frequencies, and this model has none. Remove it."
        )
    table = next((key for key in source.tables if key.lower() == "population"), "population")
    others = {key: v for key, v in source.tables.get(table, {}).items() if key.lower() != "size"}
    number = size.item() if isinstance(size, np.generic) else size
    return build(replace(source, tables={**source.tables, table: {**others, "size": number}}))


def check_countable(model: Model) -> None:
    if model.space:
        raise ModelError(
            "[space]: chance needs individuals, and these are densities. Put patches in its place, "
            "or use simulate."
        )
    if model.mosquitoes and model.dynamics.shares and model.mosquitoes.size is None:
        raise ModelError(
            "[population] size: it is missing, and frequencies drift by it. Add the number of "
            'mosquitoes there, or give it with --size, or set scale = "count".'
        )


def whole_start(terrain: Terrain, heads: Array) -> tuple[Array, list[str]]:
    """The counts by state and patch, and a note if any that was typed had to be rounded."""
    model, wanted = terrain.model, terrain.start * heads
    if shares := proportions(model, wanted):
        names = shortened(", ".join(map(str, shares)))
        raise ModelError(f"[initial]: the start shows proportions, in {names}. {AS_COUNTS}")
    for row in np.flatnonzero(((wanted < -1e-9) | (wanted > MOST_HEADS)).any(axis=1))[:1]:
        raise ModelError(
            f"[initial] {model.states[row]}: it is no count of individuals. Give 0 to 1e15."
        )
    counts = np.rint(wanted)
    for states in _sums(model):
        rows = [model.states.index(state) for state in states]
        counts[rows] = _by_largest_remainders(wanted[rows])
    typed = terrain.given * heads
    rounded = [
        f"{model.states[row]} from {typed[row, patch]:.6g} to {counts[row, patch]:.0f}"
        for row, patch in np.argwhere(~is_whole(typed))[:4]
    ]
    notes = [f"The start is rounded to whole individuals: {', '.join(rounded)}."] * bool(rounded)
    return counts + 0.0, notes


def _sums(model: Model) -> Iterator[tuple[sp.Symbol, ...]]:
    """The sets of states whose sums should outlast rounding."""
    yield from model.compartments.split.values()
    for total in model.totals:
        if set(total.weights.values()) == {1}:
            yield tuple(total.weights)


def _by_largest_remainders(wanted: Array) -> Array:
    counts = np.floor(wanted + 1e-9)
    ranks = np.argsort(np.argsort(counts - wanted, axis=0, kind="stable"), axis=0)
    return np.asarray(counts + (ranks < np.rint(wanted.sum(axis=0)) - counts.sum(axis=0)))


def doubts_about_flows(model: Model) -> list[str]:
    """Equations do not say how much noise there is. Here the flows may not say what was meant."""
    notes, losing = [], {state for each in model.dynamics.flows for state in each.sources}
    for total in model.totals if model.discrete and not model.dynamics.shares else ():
        whole = shortened(text(combination(total.weights)))
        notes.append(
            f"Each state of a map is drawn by itself, so {whole} is kept only on average. Write "
            "the model as flows to keep it."
        )
    for each in () if model.discrete else model.flows:
        rate = shortened(text(each.rate))
        if each.may_be_net and not losing & each.change.keys():
            notes.append(
                f"The term {rate} is one flow, which runs backwards where it is negative. If it is "
                "gains less losses, write those as two terms, or there is too little noise."
            )
        if each.kind not in ("death", "maturing", "mating", "dilution"):
            notes += [
                f"The flow {rate} takes from {state} even when that is empty. There it waits."
                for state in each.sources
                if _at_zero(each.rate, {state: sp.S.Zero}) != 0
            ]
    return notes


def _at_zero(rate: sp.Expr, empty: PerState) -> sp.Expr:
    return substitution(empty, empty=True)(rate)
