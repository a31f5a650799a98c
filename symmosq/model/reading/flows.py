"""[[flow]]: who moves where, and at what rate."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.meaning import resolve
from symmosq.expressions.spelling import plain
from symmosq.expressions.text import text
from symmosq.expressions.trees import mentions, substitute
from symmosq.model.flows import STATED, Flow
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.model.reading import tables
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope

KEYS = ("from", "to", "change", "rate", "reversible")
IF_NEGATIVE = "Swap its ends, bound it with max(0, ...), or add reversible = true."


@dataclass(frozen=True)
class _End:
    place: str
    name: str
    amount: Any


def place_of(number: int) -> str:
    return f"[[flow]] {number}"


def declare_new_states(file: tables.Table, keys: Keys, scope: Scope) -> dict[str, sp.Symbol]:
    """The states of [equations], and then those that only flows name, as they first occur."""
    states = dict(keys.others)
    for number, table in _entries(file):
        with located(place_of(number), ", "):
            for end in _ends(table):
                with located(end.place):
                    if resolve(end.name, states) is None:
                        _refuse_mosquitoes(end.name, keys, scope)
                        states[end.name] = scope.declare(tables.name(end.name), "a state")
    return states


def read_flows(
    file: tables.Table, keys: Keys, read_rate: Callable[[Any], sp.Expr], scope: Scope
) -> list[Flow]:
    flows = []
    for number, table in _entries(file):
        with located(place_of(number), ", "):
            with located("rate"):
                rate = read_rate(table["rate"])
            change = _change(_ends(table), keys, scope)
            flows.append(Flow(rate, change, STATED, tables.flag(table, "reversible")))
    _check_sources(flows, file, keys)
    return flows


def check_rates(model: Model) -> None:
    """Refuse a rate that is negative at the start, or wherever the states are positive."""
    stated = [each for each in model.dynamics.flows if each.kind == STATED]
    if not stated:
        return
    start = model.here.extended({TIME: sp.S.Zero, **model.mean_initial})
    inside = model.ranges.with_positive(model.states)
    for number, each in enumerate(stated, 1):
        if each.reversible:
            continue
        rate = model.written_out(each.rate)
        at_start = None if mentions(rate, model.axes) else start.sign(rate)
        is_never_positive = inside.evident_sign(substitute(rate, model.here.values)) == -1
        if at_start == -1 or (at_start != 1 and is_never_positive):
            when = "at the current values" if is_never_positive else "at the start"
            raise ModelError(
                f"{place_of(number)}, rate: {shortened(text(each.rate))} is negative {when}. "
                + IF_NEGATIVE
            )


def _entries(file: tables.Table) -> Iterator[tuple[int, tables.Table]]:
    with located("[[flow]]"):
        entries = tables.several(file.get("flow", []))
    for number, entry in enumerate(entries, 1):
        with located(place_of(number)):
            table = tables.keyed(entry, KEYS, ["rate"])
            if ("change" in table) == ("from" in table or "to" in table):
                raise ModelError("give from, to or both; or else give change, and neither.")
        yield number, table


def _ends(table: tables.Table) -> list[_End]:
    ends = []
    for key, amount in (("from", -1), ("to", 1)):
        if key in table:
            with located(key):
                ends.append(_End(key, plain(tables.string(table[key])).strip(), amount))
    if "change" in table:
        with located("change"):
            if not (amounts := tables.mapping(table["change"])):
                raise ModelError("nothing changes. Give amounts, as in { A = -2, B = 1 }.")
        for name, amount in amounts.items():
            ends.append(_End(f"change {shortened(name)}", plain(name).strip(), amount))
    return ends


def _refuse_mosquitoes(name: str, keys: Keys, scope: Scope) -> None:
    if keys.knows(name) or scope.roles.get(name, "").startswith(("a stage of", "a life")):
        raise ModelError(
            f"'{shortened(name)}' stands for genotypes, whose flows come from [population] and "
            "[infection]. Change birth, death, release or force there."
        )


def _change(ends: Sequence[_End], keys: Keys, scope: Scope) -> Mapping[sp.Symbol, sp.Expr]:
    change: dict[sp.Symbol, sp.Expr] = {}
    for end in ends:
        with located(end.place):
            if (state := keys.state(end.name)) in change:
                raise ModelError(f"{state} is at both ends, so nothing moves. Correct one.")
            change[state] = scope.expression(end.amount, only=())
    return {state: amount for state, amount in change.items() if amount != 0}


def _check_sources(flows: Sequence[Flow], file: tables.Table, keys: Keys) -> None:
    """A flow may name a new state. But one that it drains, and nothing else names, is a slip."""
    known = {state for each in flows for state in each.targets}
    known |= {keys.state(key) for name in ("equations", "initial") for key in file.get(name, {})}
    for number, each in enumerate(flows, 1):
        for state in each.sources:
            if state not in known and not mentions(each.rate, [state]) and not each.reversible:
                others = (name for name in keys.others if name != state.name)
                raise ModelError(
                    f"{place_of(number)}: {unknown('state', state.name, others)} If it is a new "
                    "one, give it a start under [initial]."
                )
