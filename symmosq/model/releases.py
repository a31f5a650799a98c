"""[[release]]: what is added on the way, and when."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located
from symmosq.expressions.text import text
from symmosq.model import tables
from symmosq.model.dynamics import Dynamics
from symmosq.model.parts import PerState, Release, Total, combination
from symmosq.model.scope import Scope, count

KEYS = ("time", "add", "every", "times")


def read_releases(
    entries: Any,
    totals: Sequence[Total],
    dynamics: Dynamics,
    axes: Sequence[sp.Symbol],
    scope: Scope,
) -> tuple[Release, ...]:
    read = partial(scope.rate, only=axes)
    amounts = partial(dynamics.keys.amounts, read=read, stages=dynamics.stages)
    with located("[[release]]"):
        listed = tables.several(entries)
    releases = []
    for number, entry in enumerate(listed, 1):
        with located(f"[[release]] {number}", ", "):
            releases.append(_release(entry, amounts, dynamics.shares, totals, scope))
    return tuple(releases)


def _release(
    entry: Any,
    amounts: Callable[[tables.Table], PerState],
    shares: PerState,
    totals: Sequence[Total],
    scope: Scope,
) -> Release:
    """`shares` are the states on the frequency scale, which a release dilutes."""
    table = tables.keyed(entry, KEYS, ("add",))
    with located("time"):
        time = scope.rate(table.get("time", 0), only=())
    with located("every"):
        every = scope.rate(table["every"], only=()) if "every" in table else None
        if every is not None and scope.here.sign(every) != 1:
            raise ModelError("the time between releases must be above 0. Raise it.")
    with located("times"):
        times = count(table["times"], limits.RELEASES) if "times" in table else None
        if every is None and (times or 1) > 1:
            raise ModelError("repeated releases need the time between them. Add every.")
    with tables.under("add"):
        add = amounts(tables.mapping(table["add"]))
        if not add:
            raise ModelError('nothing is released. Give amounts, as in { "T/T" = 100 }.')
    share = sp.Add(*(amount for state, amount in add.items() if state in shares))
    if scope.here.sign(share - 1) == 1:
        raise ModelError(
            f"add: {scope.shown(share)} is above 1. On the frequency scale an amount is the share "
            "of the population just after the release: lower it, or use counts."
        )
    for total in totals:
        if total.weights != shares and add.keys() & total.weights.keys():
            raise ModelError(
                f"add: it would break the total {text(combination(total.weights))}. Remove that "
                "total, or set the start instead."
            )
    diluted = {state: (1 - share) * state for state in shares} if share != 0 else {}
    after = diluted | {state: diluted.get(state, state) + amount for state, amount in add.items()}
    return Release(time, every, times if every is not None else 1, add, after)
