"""[[patch]] and [patches]: the places, what differs in each, and who moves between them."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.trees import mentions
from symmosq.model.dynamics import Dynamics
from symmosq.model.landscape import DISTANCE, Landscape, Patch
from symmosq.model.parts import PerState
from symmosq.model.reading import tables, villages
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope, constant

KEYS = ("file", "text", "movement", "mobility")
PATCH_KEYS = ("name", "set", "initial", "to", "from", "x", "y", "latitude", "longitude")


def has_patches(file: tables.Table) -> bool:
    return "patch" in file or "patches" in file


def read_landscape(file: tables.Table, dynamics: Dynamics, keys: Keys, scope: Scope) -> Landscape:
    table = file.get("patches", {})
    if "space" in file:
        raise ModelError("[space]: a model has patches or a space, and not both. Remove one.")
    if keys.state("patch"):
        raise ModelError(
            "[[patch]]: a state called 'patch' would clash with its column. Rename it."
        )
    listed, on_globe = list[Patch](), set[bool]()
    if "text" in table:
        with located(shortened(str(table.get("file", "[patches] text"))), ", "):
            listed, is_geographic = villages.read_villages(
                tables.string(table["text"]), keys, scope
            )
        on_globe = {is_geographic} if listed[0].place else set()
    entries = _entries(file)
    patches = {patch.name: patch for patch in listed}
    patches |= {name: Patch(name) for name in entries if name not in patches}
    _check_size(len(patches), len(dynamics.states))
    mixes, numbers = _mixes(entries, dynamics), {name: k for k, name in enumerate(patches)}
    for name, entry in entries.items():
        with located(f'[[patch]] "{shortened(name)}"', ", "):
            patches[name] = _amended(patches[name], entry, numbers, keys, scope)
            on_globe |= {"latitude" in axes} if (axes := villages.axes_in(entry)) else set()
    with located("[patches]", " "):
        if len(on_globe) > 1:
            raise ModelError("file: some places are in x and y, and some in degrees. Use one kind.")
        with located("movement"):
            movement = _movement(table.get("movement", 0), list(patches.values()), scope)
        with tables.under("mobility"):
            mobility = _mobility(table.get("mobility", {}), dynamics, keys, scope)
    return Landscape(tuple(patches.values()), mobility, mixes, movement, True in on_globe)


def patches_named(entry: Any, landscape: Landscape | None) -> tuple[int, ...]:
    if landscape is None:
        raise ModelError("the model has no patches. Add a [[patch]] for each, or remove this.")
    numbers = {name: k for k, name in enumerate(landscape.names)}
    if not (listed := tables.several(entry)):
        raise ModelError("the list is empty. Name a patch, or leave this out for all of them.")
    return tuple(dict.fromkeys(_number(_name(each), numbers) for each in listed))


def _entries(file: tables.Table) -> dict[str, tables.Table]:
    with located("[[patch]]"):
        listed = tables.several(file.get("patch", []))
    entries: dict[str, tables.Table] = {}
    for number, entry in enumerate(listed, 1):
        with located(f"[[patch]] {number}"):
            table = tables.keyed(entry, PATCH_KEYS, ["name"])
            if (name := _name(table["name"])) in entries:
                raise ModelError(f"'{shortened(name)}' is given twice. Remove or rename one.")
        entries[name] = table
    return entries


def _name(written: Any) -> str:
    name = tables.prose({"name": str(written) if type(written) is int else written}, "name")
    if not name:
        raise ModelError("a patch needs a name. Give it one.")
    return name


def _number(name: str, numbers: Mapping[str, int]) -> int:
    if name not in numbers:
        raise unknown("patch", name, numbers)
    return numbers[name]


def _check_size(patches: int, states: int) -> None:
    with located("[patches]"):
        if not patches:
            raise ModelError("there are none. Give a file, or a [[patch]] for each.")
        if patches * states > limits.PATCH_STATES:
            raise ModelError(
                f"{patches:,} patches of {states:,} states make {patches * states:,}, and the "
                f"limit is {limits.PATCH_STATES:,}. Use fewer."
            )


def _mixes(entries: Mapping[str, tables.Table], dynamics: Dynamics) -> bool:
    """Frequencies are mixed, and counts move. Without genetics, the first link says which."""
    links = [
        (name, key) for name, entry in entries.items() for key in ("to", "from") if key in entry
    ]
    usual = "from" if dynamics.shares else "to" if dynamics.mosquitoes or not links else links[0][1]
    for name, key in links:
        if key != usual:
            what = "frequencies are mixed by `from`, the share that has come from another patch"
            what = what if dynamics.shares else "counts move by `to`, a rate for each that leaves"
            what = what if dynamics.mosquitoes else f"the first link is a `{usual}`, so all must be"
            raise ModelError(f'[[patch]] "{shortened(name)}", {key}: {what}. Write {usual}.')
    return usual == "from"


def _amended(
    patch: Patch, entry: tables.Table, numbers: Mapping[str, int], keys: Keys, scope: Scope
) -> Patch:
    values, links = dict(patch.values), {}
    with tables.under("set"):
        for name, value in tables.mapping(entry.get("set", {})).items():
            symbol = villages.settable(name, scope)
            with located(symbol.name):
                values[symbol] = scope.expression(value, only=())
    with tables.under("initial"):
        given = tables.mapping(entry.get("initial", {}))
        initial = {**patch.initial, **keys.amounts(given, partial(scope.expression, only=()))}
    with tables.under(key := "from" if "from" in entry else "to"):
        for name, rate in tables.mapping(entry.get(key, {})).items():
            if (other := _number(_name(name), numbers)) == numbers[patch.name]:
                raise ModelError("a patch has no link to itself. Remove it.")
            with located(f'"{shortened(name)}"'):
                links[other] = scope.rate(rate, only=())
    with located("its place"):
        place = villages.place({axis: constant(entry[axis]) for axis in villages.axes_in(entry)})
    return replace(patch, values=values, initial=initial, links=links, place=place or patch.place)


def _movement(entry: Any, patches: Sequence[Patch], scope: Scope) -> sp.Expr:
    """`distance` yields to a name that the file defines."""
    inner = copy.copy(scope)
    inner.meanings = {"distance": DISTANCE, **scope.meanings}
    try:
        movement = inner.rate(entry, only=[DISTANCE])
    except ModelError as error:
        raise ModelError(str(error).replace(DISTANCE.name, "distance")) from None
    for patch in patches if mentions(movement, [DISTANCE]) else ():
        if patch.place is None:
            raise ModelError(
                f"it uses distance, but '{shortened(patch.name)}' has no coordinates. Give x and "
                "y, or latitude and longitude."
            )
    return movement


def _mobility(entry: Any, dynamics: Dynamics, keys: Keys, scope: Scope) -> PerState:
    """With genetics the adults move, and another state only if it is named."""
    given = keys.by_state(entry, partial(scope.rate, only=()))
    named = {s for key in entry for s in keys.members(key)} if isinstance(entry, Mapping) else set()

    def mobility(state: sp.Symbol) -> sp.Expr:
        moves = dynamics.compartments[state].genotype is not None or not dynamics.mosquitoes
        return given.get(state, sp.S.One) if moves or state in named else sp.S.Zero

    return {state: mobility(state) for state in dynamics.states}
