"""[initial] and [[release]]: where a run starts, and what is added on the way."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located
from symmosq.expressions.text import text
from symmosq.expressions.trees import substitute
from symmosq.model import tables
from symmosq.model.model import Model
from symmosq.model.parts import PerState, Release, Total, combination
from symmosq.model.scope import Scope, count

ROUNDING = 1e-9  # how far a start may miss a total


def with_changes(initial: PerState, changed: PerState, totals: Sequence[Total]) -> PerState:
    """The start with new values. A total's first state takes up the difference, unless set."""
    start = {**initial, **changed}
    for total in totals:
        first = next(iter(total.weights))
        if total.declared and first not in changed and changed.keys() & total.weights.keys():
            others = {state: weight for state, weight in total.weights.items() if state != first}
            rest = substitute(combination(others), start)
            start[first] = (total.value - rest) / total.weights[first]
    return start


def check_start(model: Model) -> None:
    """Refuse a start that is undefined, negative, or off a total, anywhere in space."""
    for state, value in model.initial.items():
        if value == 0:
            continue
        values = model.sampled(value)
        if not np.isfinite(values).all():
            raise ModelError(
                f"[initial] {state}: {text(value)} has no value in places. Use where()."
            )
        if model.mosquitoes and values.min() < -ROUNDING:
            raise ModelError(f"[initial] {state}: it is negative, {values.min():.6g}. Raise it.")
    for total in model.totals:
        start = substitute(combination(total.weights), model.initial)
        found, wanted = model.sampled(start, total.value)
        worst = int(np.argmax(np.abs(found - wanted)))
        if not np.isclose(found[worst], wanted[worst], rtol=ROUNDING, atol=ROUNDING):
            raise ModelError(
                f"[initial]: {', '.join(map(str, total.weights))} add up to {found[worst]:.10g}, "
                f"not {text(total.value)}. Correct one of them."
            )


def read_release(
    entry: Any,
    amounts: Callable[[tables.Table], PerState],
    shares: Mapping[sp.Symbol, sp.Expr],
    totals: Sequence[Total],
    scope: Scope,
) -> Release:
    """`shares` are the states on the frequency scale, which a release dilutes."""
    table = tables.keyed(entry, ("time", "add", "every", "times"), ("add",))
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
    with located("add", " "):
        add = amounts(tables.mapping(table["add"]))
    share = sp.Add(*(amount for state, amount in add.items() if state in shares))
    if scope.here.sign(share - 1) == 1:
        raise ModelError(
            f"add: {scope.shown(share)} is above 1. On the frequency scale an amount is the share "
            "of the population just after the release."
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
