"""The SBML events that are releases: at a set time, or at even intervals, amounts are added."""

from collections.abc import Collection, Mapping
from typing import Any

import sympy as sp

from symmosq.errors import ModelError
from symmosq.expressions.trees import derivative, substitute, symbols_of
from symmosq.model.parts import TIME


def release_of(
    trigger: sp.Basic,
    changes: Mapping[sp.Symbol, sp.Expr],
    constants: Collection[sp.Symbol],
    counters: Collection[sp.Symbol],
) -> dict[str, Any]:
    """The [[release]] that an event is. `counters` start at 0, and only this event changes them.

    A repeated one has the trigger `time >= first + every*count`, perhaps with `count < times`.
    """
    gains = {variable: sp.expand(value - variable) for variable, value in changes.items()}
    tests = list(sp.And.make_args(trigger))
    count = next((c for c in counters if gains.get(c) == 1 and c in symbols_of(trigger)), None)
    release: dict[str, Any] = {}
    for test in tests[:]:
        if isinstance(test, sp.Lt | sp.Gt) and test.lts == count and test.gts.is_Integer:
            release["times"] = min(test.gts, release.get("times", test.gts))
            tests.remove(test)
    timed = len(tests) == 1 and isinstance(tests[0], sp.Ge | sp.Gt | sp.Le | sp.Lt)
    due = tests[0].lts if timed and tests[0].gts == TIME else TIME
    if count is not None:
        release["every"], due = derivative(due, count), substitute(due, {count: sp.S.Zero})
        del gains[count]
    if not all(symbols_of(each) <= set(constants) for each in (due, *release.values())):
        raise ModelError(
            "a trigger that is not a set time is not supported. Write it as time >= a constant, "
            "or put a piecewise in the rates."
        )
    for variable, gain in gains.items():
        if not symbols_of(gain) <= set(constants) or gain.is_negative:
            raise ModelError(
                f"its assignment to {variable} is not supported: an event may only add a constant "
                "amount. For a change in a rate, use a piecewise of time."
            )
    return {"time": due, **release, "add": gains}
