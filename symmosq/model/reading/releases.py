"""[[release]]: what is added or set on the way, and when."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.text import text
from symmosq.expressions.trees import substitution, symbols_of
from symmosq.model.dynamics import Dynamics
from symmosq.model.landscape import Landscape
from symmosq.model.life_cycle import after_mating
from symmosq.model.parts import PerState, Release, Total, combination
from symmosq.model.reading import tables
from symmosq.model.reading.patches import patches_named
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope, count
from symmosq.model.reading.totals import keeps

KEYS = ("time", "add", "set", "every", "times", "stage", "patch")


def read_releases(
    entries: Any,
    totals: Sequence[Total],
    dynamics: Dynamics,
    keys: Keys,
    axes: Sequence[sp.Symbol],
    landscape: Landscape | None,
    scope: Scope,
) -> tuple[Release, ...]:
    with located("[[release]]"):
        listed = tables.several(entries)
    releases = []
    for number, entry in enumerate(listed, 1):
        with located(f"[[release]] {number}", ", "):
            table = tables.keyed(entry, KEYS)
            timetable = _timetable(table, scope)
            add, after = _changes(table, dynamics, keys, axes, scope)
            _check_totals(after, totals, "set" if "set" in table else "add")
            with located("patch"):
                patches = patches_named(table["patch"], landscape) if "patch" in table else None
            releases.append(Release(*timetable, add, after, patches))
            _check_timetable(releases[-1], landscape)
    return tuple(releases)


def _check_timetable(release: Release, landscape: Landscape | None) -> None:
    used = symbols_of(sp.Tuple(release.time, release.every or 0))
    for patch in landscape.patches if landscape and used else ():
        if own := used & patch.values.keys():
            raise ModelError(
                f"time: {min(own, key=str)} differs by patch, but a release has one timetable. "
                "Give each patch a release of its own."
            )


def _timetable(table: tables.Table, scope: Scope) -> tuple[sp.Expr, sp.Expr | None, int | None]:
    with located("time"):
        time = scope.rate(table.get("time", 0), only=())
    with located("every"):
        every = scope.rate(table["every"], only=()) if "every" in table else None
        if every is not None and not scope.is_positive(every):
            raise ModelError("the time between releases must be above 0. Raise it.")
    with located("times"):
        times = count(table["times"], limits.RELEASES) if "times" in table else None
        if every is None and (times or 1) > 1:
            raise ModelError("repeated releases need the time between them. Add every.")
    return time, every, times if every is not None else 1


def _changes(
    table: tables.Table, dynamics: Dynamics, keys: Keys, axes: Sequence[sp.Symbol], scope: Scope
) -> tuple[PerState, PerState]:
    """What is added, and the states afterwards. Setting comes first, then dilution, then adding."""
    if "add" not in table and "set" not in table:
        raise ModelError("'add' is missing. Add it.")
    with tables.under("set"):
        after = _settings(_of_stage(table, "set", keys), dynamics, keys, axes, scope)
    with tables.under("add"):
        add = keys.amounts(_of_stage(table, "add", keys), partial(scope.rate, only=axes))
        if not add and not after:
            raise ModelError('nothing is released. Give amounts, as in { "T/T" = 100 }.')
    share = sp.Add(*(amount for state, amount in add.items() if state in dynamics.shares))
    if scope.is_positive(share - 1):
        raise ModelError(
            f"add: {scope.shown(share)} is above 1. On the frequency scale an amount is the share "
            "of the population just after the release: lower it, or use counts."
        )
    if share != 0:
        after |= {state: (1 - share) * after.get(state, state) for state in dynamics.shares}
    after |= {state: after.get(state, state) + amount for state, amount in add.items()}
    if dynamics.mosquitoes and dynamics.mosquitoes.mates:
        mating = after_mating(dynamics.mosquitoes, dynamics.compartments)
        put = substitution(after, empty=True)
        after |= {state: put(dynamics.written_out(value)) for state, value in mating.items()}
    return add, after


def _of_stage(table: tables.Table, key: str, keys: Keys) -> tables.Table:
    """`stage = "egg"` is the same as that word in each key."""
    amounts = tables.mapping(table.get(key, {}))
    if "stage" not in table or not amounts:
        return amounts
    if (stage := tables.string(table["stage"]).strip()) not in map(str, keys.stages):
        raise unknown("stage", stage, map(str, keys.stages))
    return {f"{pattern} {stage}": amount for pattern, amount in amounts.items()}


def _settings(
    table: tables.Table, dynamics: Dynamics, keys: Keys, axes: Sequence[sp.Symbol], scope: Scope
) -> dict[sp.Symbol, sp.Expr]:
    """In a life cycle, a stage or a genotype is set as a whole, and keeps its make-up."""
    wholes = dynamics.compartments.wholes if dynamics.life else {}
    read = partial(scope.expression, only=(*dynamics.equations, *wholes, *axes))
    after: dict[sp.Symbol, sp.Expr] = {}
    for key, value in table.items() if wholes else ():
        with located(shortened(key)):
            parts = keys.members(key) or keys.states_of(key)
            whole, wanted = sp.Add(*parts), dynamics.written_out(read(value))
        after |= {part: wanted * part / whole for part in parts}
        if len(parts) > 1:  # where there are none, the new ones join as a release does
            firsts = keys.amounts({key: 1}, scope.rate).items()
            after |= {s: after[s] + share * wanted * sp.S.Zero**whole for s, share in firsts}
    return after or keys.amounts(table, read)


def _check_totals(after: PerState, totals: Sequence[Total], key: str) -> None:
    for total in totals:
        if not keeps(after, total):
            raise ModelError(
                f"{key}: it would break the total {text(combination(total.weights))}. Remove that "
                "total, or set the start instead."
            )
