"""SBML events as releases: those that fire at a set time, or at even intervals."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby
from typing import Any

import sympy as sp

from symmosq.errors import ModelError, located
from symmosq.exchange.sbml_formulas import applied
from symmosq.expressions.trees import derivative, mentions, special_parts, substitute, symbols_of
from symmosq.expressions.values import Point
from symmosq.model.parts import TIME, PerState


@dataclass(frozen=True)
class Event:
    """Its formulas are in states, parameters and time."""

    called: str
    trigger: sp.Basic
    after: PerState
    delay: sp.Expr
    priority: sp.Expr | None
    is_armed: bool  # it can fire at time 0
    is_persistent: bool  # it need not stay true through its delay
    looks_back: bool  # its values are those when it was triggered, before any other event


@dataclass(frozen=True)
class Timetable:
    time: sp.Expr
    every: sp.Expr | None = None
    times: sp.Expr | None = None


def releases_of(
    events: Sequence[Event], here: Point, counters: Collection[sp.Symbol]
) -> list[dict[str, Any]]:
    """The [[release]] tables. Each of `counters` starts at 0, and only one event changes it."""
    timed = []
    for event in sorted(events, key=lambda event: -_priority(event, here)):
        with located(event.called):
            timed.append(_timed(event, here, counters))
    for (one, first), (other, second) in combinations(timed, 2):
        if _may_coincide(one, other, here):
            _check_order(first, second, here, is_merged=one == other)
    return [
        _table(timetable, _in_turn(event for _, event in together), here)
        for timetable, together in groupby(_gathered(timed, here), key=lambda pair: pair[0])
    ]


def _priority(event: Event, here: Point) -> float:
    if (value := here.real(event.priority or sp.S.Zero)) is None:
        raise ModelError(f"{event.called}: a priority that varies is not supported. Give a number.")
    return value


def _timed(event: Event, here: Point, counters: Collection[sp.Symbol]) -> tuple[Timetable, Event]:
    """A repeated event has the trigger `time >= first + every*count`, and may ask `count < n`."""
    counts = (c for c in counters if event.after.get(c) == c + 1 and mentions(event.trigger, [c]))
    count, tests = next(counts, None), sp.And.make_args(event.trigger)
    limits = [test for test in tests if _is_limit(test, count)]
    openings = {test: due for test in tests if (due := _opening(test)) is not None}
    others = sp.And(*(test for test in tests if test not in (*limits, *openings)))
    due = applied("a", sp.Max(*openings.values(), evaluate=False)) if openings else sp.S.Zero
    timetable = Timetable(due + event.delay)
    if count is not None:
        times = min((test.gts for test in limits), default=None)
        timetable = Timetable(substitute(due, {count: sp.S.Zero}), derivative(due, count), times)
    constants = here.values.keys()
    is_set = symbols_of(sp.Tuple(timetable.time, timetable.every or 0)) <= constants
    if not is_set or not all(_is_closing(test, constants) for test in sp.And.make_args(others)):
        raise ModelError(
            "a trigger or a delay that is not a set time is not supported. Write it as time >= a "
            "constant, or put a piecewise in the rates."
        )
    start = {TIME: sp.S.Zero, **dict.fromkeys(counters, sp.S.Zero), **here.values}
    if not event.is_armed and substitute(event.trigger, start) == sp.true:
        raise ModelError(
            "its trigger is true from the start, so it never fires. Remove it, or set the "
            "trigger's initialValue to false."
        )
    if count is not None and mentions(sp.Tuple(*special_parts(due)), [count]):
        raise ModelError("it repeats at uneven times, which is not supported. Remove the rounding.")
    if count is not None and (event.delay != 0 or others != sp.true):
        raise ModelError("a repeated event with a delay or a condition is not supported. Drop it.")
    if here.sign(due) == -1:  # then an armed trigger is true at once
        due, timetable = sp.S.Zero, replace(timetable, time=event.delay)
    return timetable, replace(event, after=_on_firing(event, due, others, constants))


def _is_limit(test: sp.Basic, count: sp.Symbol | None) -> bool:
    return isinstance(test, sp.Lt | sp.Gt) and test.lts == count and bool(test.gts.is_Integer)


def _opening(test: sp.Basic) -> sp.Expr | None:
    """The time at which a comparison that is linear in time becomes true."""
    if not isinstance(test, sp.Ge | sp.Gt | sp.Le | sp.Lt | sp.Eq):
        return None
    margin = test.lhs - test.rhs if isinstance(test, sp.Eq) else test.gts - test.lts
    slope = derivative(margin, TIME)
    if not _is_linear(margin) or slope == 0 or (slope < 0 and not isinstance(test, sp.Eq)):
        return None
    return -substitute(margin, {TIME: sp.S.Zero}) / slope


def _is_linear(margin: sp.Expr) -> bool:
    slope = derivative(margin, TIME)
    return bool(slope.is_Number) and not mentions(sp.expand(margin - slope * TIME), [TIME])


def _is_closing(test: sp.Basic, constants: Collection[sp.Symbol]) -> bool:
    """Whether a test that is no opening can only be true up to some time, or never changes."""
    if not symbols_of(test) <= {TIME, *constants}:
        return False
    is_order = isinstance(test, sp.Ge | sp.Gt | sp.Le | sp.Lt)
    return not mentions(test, [TIME]) or (is_order and _is_linear(test.gts - test.lts))


def _on_firing(
    event: Event, due: sp.Expr, condition: sp.Basic, constants: Collection[sp.Symbol]
) -> PerState:
    """The states afterwards, if the rest of the trigger holds when it is `due`."""
    fired, is_delayed = due + event.delay, event.delay != 0
    after = {
        state: substitute(value, {TIME: due if event.looks_back else fired})
        for state, value in event.after.items()
    }
    reads_states = not symbols_of(sp.Tuple(*after.values())) <= set(constants)
    if is_delayed and event.looks_back and reads_states:
        raise ModelError(
            "a delay with values from the trigger's time is not supported. Set "
            "useValuesFromTriggerTime to false."
        )
    if is_delayed and not event.is_persistent:
        condition = event.trigger if event.trigger.has(sp.Eq) else condition
        due = fired
    holds = substitute(condition, {TIME: due})
    return {state: applied("where(a, b, c)", holds, new, state) for state, new in after.items()}


def _may_coincide(one: Timetable, other: Timetable, here: Point) -> bool:
    repeats = one.every is not None or other.every is not None
    return repeats or here.sign(one.time - other.time) == 0


def _check_order(first: Event, second: Event, here: Point, *, is_merged: bool) -> None:
    """Two events at one time must have one outcome, and one that releases in turn can give."""
    outcome = _in_turn([first, second])
    ranks = {None if e.priority is None else _priority(e, here) for e in (first, second)}
    is_ranked = len(ranks - {None}) == 2
    if not is_ranked and not _is_same(outcome, _in_turn([second, first])):
        raise ModelError(
            f"{first.called} and {second.called} may fire together, and the outcome depends on "
            "their order. Give each a priority of its own."
        )
    in_turn = _in_turn([first, replace(second, looks_back=False)])
    if not is_merged and not _is_same(outcome, in_turn):
        raise ModelError(
            f"{second.called} may fire with {first.called}, and uses values from before it. Give "
            "them one trigger, or set useValuesFromTriggerTime to false."
        )


def _gathered(timed: list[tuple[Timetable, Event]], here: Point) -> list[tuple[Timetable, Event]]:
    """Events with one timetable side by side, where that moves none past another at its time."""
    gathered: list[tuple[Timetable, Event]] = []
    for timetable, event in timed:
        rivals = [
            place
            for place, (other, _) in enumerate(gathered, 1)
            if other == timetable or _may_coincide(other, timetable, here)
        ]
        gathered.insert(max(rivals, default=len(gathered)), (timetable, event))
    return gathered


def _in_turn(events: Iterable[Event]) -> PerState:
    states: dict[sp.Symbol, sp.Expr] = {}
    for event in events:
        seen = {} if event.looks_back else states
        states = states | {state: substitute(new, seen) for state, new in event.after.items()}
    return states


def _is_same(one: PerState, other: PerState) -> bool:
    return all(sp.expand(value - other[state]) == 0 for state, value in one.items())


def _table(timetable: Timetable, after: PerState, here: Point) -> dict[str, Any]:
    gains = {state: sp.expand(value - state) for state, value in after.items()}
    add = {state: gain for state, gain in gains.items() if here.sign(gain) in (0, 1)}
    given = {key: value for key, value in vars(timetable).items() if value is not None}
    return {**given, "add": add, "set": {s: value for s, value in after.items() if s not in add}}
