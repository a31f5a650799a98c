"""Discrete generations: counts are Poisson, and frequencies are drawn as by Wright and Fisher."""

import math

from symmosq.numerics.chance.draws import binomial, poisson
from symmosq.numerics.chance.layout import (
    EXPLODED,
    GOING,
    MET,
    MOST_HEADS,
    NO_VALUE,
    UNWANTED,
    Room,
    Runs,
    Tables,
)
from symmosq.numerics.chance.running import holds, kernel, look_ahead, put_down, record, take_up
from symmosq.numerics.kernels.compiling import at, internal, pointers


@internal
def draw(tables: Tables, room: Room, patch: int) -> None:
    counts, expected = at(room.counts, patch * tables.states), at(room.high, patch * tables.states)
    left, whole = tables.sizes[patch], 0.0
    for state in range(tables.shares):
        whole += expected[state]
    last = tables.shares - 1
    while last > 0 and not expected[last]:
        last -= 1
    for state in range(tables.shares):
        counts[state] = binomial(room.stream, left, expected[state], whole * (state < last))
        left, whole = left - counts[state], whole - expected[state]
    for state in range(tables.shares, tables.states):
        counts[state] = poisson(room.stream, expected[state])


@internal
def follow(tables: Tables, runs: Runs, room: Room, run: int) -> int:
    frame = runs.first_frame
    while not (runs.condition and holds(tables, runs, room, 0, tables.patches)):
        if runs.clocks[run] >= runs.end or runs.stop[0]:
            return UNWANTED if runs.stop[0] else GOING
        look_ahead(tables, room, runs.clocks[run])
        for place in range(tables.patches * tables.states):
            if not room.high[place] <= MOST_HEADS:
                return EXPLODED if room.high[place] < math.inf else NO_VALUE
        for patch in range(tables.patches):
            draw(tables, room, patch)
        runs.clocks[run] += 1
        frame = record(tables, runs, room, run, frame, runs.clocks[run])
    return MET


@kernel
def advance(given: Tables, wanted: Runs, spare: Room) -> None:
    tables, runs, room = pointers(given), pointers(wanted), pointers(spare)
    for run in range(runs.runs):
        if take_up(tables, runs, room, run):
            runs.outcomes[run] = follow(tables, runs, room, run)
            put_down(tables, runs, room, run)
