"""What the kernels of all methods share: taking up a run, its frames, and its condition."""

from typing import Any

from symmosq.numerics.chance.layout import GOING, Room, Runs, Tables
from symmosq.numerics.kernels.compiling import (
    Pointer,
    at,
    call,
    entry_point,
    internal,
    tuple_type,
)

kernel: Any = entry_point(tuple_type(Tables), tuple_type(Runs), tuple_type(Room))


@internal
def copy(source: Pointer, target: Pointer, count: int) -> None:
    for k in range(count):
        target[k] = source[k]


@internal
def take_up(tables: Tables, runs: Runs, room: Room, run: int) -> bool:
    """False if the run has ended."""
    size = tables.patches * tables.states
    copy(at(runs.counts, run * size), room.counts, size)
    copy(at(runs.streams, 4 * run), room.stream, 4)
    return bool(runs.outcomes[run] == GOING and not runs.stop[0])


@internal
def put_down(tables: Tables, runs: Runs, room: Room, run: int) -> None:
    size = tables.patches * tables.states
    copy(room.counts, at(runs.counts, run * size), size)
    copy(room.stream, at(runs.streams, 4 * run), 4)


@internal
def record(tables: Tables, runs: Runs, room: Room, run: int, frame: int, t: float) -> int:
    """Keep the frames that are due by t. It gives the next one."""
    size = tables.patches * tables.states
    while runs.times[frame] <= t:
        if runs.frame_count:
            copy(room.counts, at(runs.frames, (run * runs.frame_count + frame) * size), size)
        frame += 1
    return frame


@internal
def holds(tables: Tables, runs: Runs, room: Room, first: int, last: int) -> bool:
    """Whether the condition does, now that the patches from `first` up to `last` have changed."""
    for patch in range(first, last):
        counts, seen = at(room.counts, patch * tables.states), at(room.seen, patch * tables.states)
        for state in range(tables.states):
            room.totals[state] += counts[state] - seen[state]
            seen[state] = counts[state]
    call(runs.condition, 1, (room.totals, room.counts, at(room.span, 2)))
    return bool(room.span[2] > 0)


@internal
def look_ahead(tables: Tables, room: Room, t: float) -> None:
    """`rates` by event. Each state's gains go in `high`, losses in `low`, feedback in `middle`."""
    room.span[0] = t
    arrays = (
        room.span,
        room.counts,
        tables.constants,
        room.rates,
        room.high,
        room.low,
        room.middle,
    )
    call(tables.outlook, tables.patches, arrays)
    for patch in range(tables.patches if tables.patches > 1 else 0):
        counts, rates = (
            at(room.counts, patch * tables.states),
            at(room.rates, patch * tables.events),
        )
        for event in range(tables.events):
            if tables.travels[event]:
                state = tables.arrivals[event]
                sent = rates[event] * (counts[state] if tables.owners[event] >= 0 else 1.0)
                for k in range(
                    tables.link_firsts[patch], tables.link_firsts[patch + 1] * (sent > 0)
                ):
                    room.high[tables.link_ends[k] * tables.states + state] += (
                        sent * tables.link_shares[k]
                    )
