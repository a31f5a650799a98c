"""Exact runs: Gillespie's process, drawn by rejection, so that an event seldom needs a rate.

Each count has a box around it, and time a window. Interval arithmetic bounds every rate over those.
Candidates come at the upper bounds, from a tree of their sums, and each happens with the chance
rate/bound: at once if it falls under the lower bound. A bound is renewed only when a count that it
uses leaves its box. No bound is ever exceeded, so a rate may vary with time in any way.
"""

import math

from symmosq.numerics.chance.draws import exponential, in_registers, put_back, uniform
from symmosq.numerics.chance.layout import (
    ENDLESS,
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
from symmosq.numerics.chance.running import holds, kernel, put_down, record, take_up
from symmosq.numerics.chance.sum_tree import pick, total_weight, weigh
from symmosq.numerics.kernels.compiling import at, call, hot, internal, pointers

LOOSE = -1  # the bounds are of no use
MISS = 3  # events that make up for a candidate that does not happen
BETWEEN_LOOKS = 2**18  # candidates, after which a run is checked for having got out of hand
MOST_TO_GO = 2e10  # events, at the present pace


@hot
def renew_event(tables: Tables, room: Room, patch: int, event: int) -> None:
    place, owner = patch * tables.events + event, tables.owners[event]
    least, most = room.rates[place], room.other_rates[place]
    if owner >= 0:
        high = room.high[patch * tables.states + owner]
        least, most = least * room.low[patch * tables.states + owner], most * high if high else 0.0
    slot = (patch << room.bits) + event
    room.sure[slot] = least
    weigh(room, slot, most)


@hot
def renew_block(tables: Tables, room: Room, patch: int, block: int) -> None:
    low, high = at(room.low, patch * tables.states), at(room.high, patch * tables.states)
    least, most = at(room.rates, patch * tables.events), at(room.other_rates, patch * tables.events)
    constants = at(tables.constants, patch * tables.constant_count)
    call(tables.outlook, block, (room.span, constants, low, high, least, most))
    for k in range(tables.member_firsts[block], tables.member_firsts[block + 1]):
        renew_event(tables, room, patch, tables.members[k])


@hot
def box_in(room: Room, place: int, is_tight: bool) -> None:
    """A width near √n balances the rates that are worked out against the bounds that are."""
    n = room.counts[place]
    width = 0.0 if is_tight else float(int(min(n / 4, math.sqrt(n))))
    room.low[place], room.high[place] = n - width, n + width


@hot
def renew_state(tables: Tables, room: Room, patch: int, state: int) -> None:
    place = patch * tables.states + state
    if not room.low[place] <= room.counts[place] <= room.high[place]:
        box_in(room, place, False)
        renew_users(tables, room, patch, state)


@internal
def renew_users(tables: Tables, room: Room, patch: int, state: int) -> None:
    for k in range(tables.user_firsts[state], tables.user_firsts[state + 1]):
        renew_block(tables, room, patch, tables.users[k])
    for event in range(tables.owned_firsts[state], tables.owned_firsts[state + 1]):
        renew_event(tables, room, patch, event)


@internal
def renew_all(tables: Tables, room: Room, is_tight: bool) -> None:
    for place in range(tables.patches * tables.states):
        box_in(room, place, is_tight)
    for patch in range(tables.patches):
        for block in range(tables.blocks):
            renew_block(tables, room, patch, block)


@hot
def rate_of(tables: Tables, room: Room, patch: int, event: int, t: float) -> float:
    if event >= tables.events or patch >= tables.patches:  # only by rounding
        return 0.0
    counts, owner = at(room.counts, patch * tables.states), tables.owners[event]
    rate = room.rates[patch * tables.events + event]
    if rate != room.other_rates[patch * tables.events + event]:
        room.span[2], constants = t, at(tables.constants, patch * tables.constant_count)
        call(
            tables.rates,
            tables.block_of[event],
            (at(room.span, 2), constants, counts, room.scratch),
        )
        rate = room.scratch[event]
    return float(rate if owner < 0 else rate * counts[owner] if counts[owner] else 0.0)


@hot
def arrive(tables: Tables, room: Room, patch: int, event: int) -> tuple[int, int]:
    """It gives the patch that is reached, and the state of whoever is displaced there."""
    if tables.travels[event]:
        u, link = uniform(room.stream), tables.link_firsts[patch]
        while link + 1 < tables.link_firsts[patch + 1] and u >= tables.link_shares[link]:
            u, link = u - tables.link_shares[link], link + 1
        patch = tables.link_ends[link]
    counts, state = at(room.counts, patch * tables.states), tables.arrivals[event]
    displaced = 0
    if state < tables.shares:
        spared = 0.0 if tables.travels[event] else counts[state]
        place = float(int(uniform(room.stream) * (tables.sizes[patch] - spared)))
        counts[state] -= spared
        while place >= counts[displaced] and displaced + 1 < tables.shares:
            place, displaced = place - counts[displaced], displaced + 1
        counts[state] += spared
        counts[displaced] -= 1
    counts[state] += 1
    return patch, displaced


@hot
def apply(tables: Tables, room: Room, patch: int, event: int, way: float) -> bool:
    """True if a count has left its box."""
    has_left, k = False, event * tables.width
    while k < (event + 1) * tables.width:
        place = patch * tables.states + tables.changed[k]
        n = room.counts[place] + way * tables.amounts[k]
        has_left |= (n < room.low[place]) | (n > room.high[place])
        room.counts[place], k = n, k + 1
    return has_left


@hot
def follow_up(tables: Tables, room: Room, patch: int, event: int, way: float) -> int:
    """One that has taken more than there were is undone. It gives the patch that is reached."""
    changed, is_short = at(tables.changed, event * tables.width), False
    for k in range(tables.width):
        is_short |= room.counts[patch * tables.states + changed[k]] < 0
    if is_short:
        apply(tables, room, patch, event, -way)
    for k in range(tables.width):
        renew_state(tables, room, patch, changed[k])
    if tables.arrivals[event] >= 0:
        patch, displaced = arrive(tables, room, patch, event)
        renew_state(tables, room, patch, displaced)
        renew_state(tables, room, patch, tables.arrivals[event])
    return patch


@internal
def plain_events(
    tables: Tables, room: Room, t: float, due: float, most: int
) -> tuple[float, int, float, int]:
    """Those that need no rate and no new bound, up to the first that does, or that is past `due`.

    It gives that one's time, leaf and place in it, which is −1 if it has been applied; and a count.
    """
    total, made, stream = room.weights[1], 0, in_registers(room.stream)
    mean_wait = 1 / total
    while True:
        t, made = t + exponential(stream) * mean_wait, made + 1
        slot, u = pick(room.before, room.leaves, uniform(stream) * total)
        if not (t < due and u < room.sure[slot]):
            break
        patch, event = slot >> room.bits, slot & ((1 << room.bits) - 1)
        if apply(tables, room, patch, event, 1.0) | (tables.arrivals[event] >= 0) | (made >= most):
            u = -1.0
            break
    put_back(stream, room.stream)
    return t, slot, u, made


@internal
def standing(tables: Tables, runs: Runs, room: Room, run: int, t: float) -> int:
    """A burst at the start may pass, so the pace counts only once it has gone on for long."""
    heads = 0.0
    for place in range(tables.patches * tables.states):
        heads += room.counts[place]
    if runs.stop[0] or heads > MOST_HEADS:
        return UNWANTED if runs.stop[0] else EXPLODED
    is_endless = runs.effort[run] > 1e7 and total_weight(room) * (runs.end - t) > MOST_TO_GO
    return ENDLESS if is_endless else GOING


@internal
def cross_window(tables: Tables, runs: Runs, room: Room, run: int, frame: int) -> tuple[int, int]:
    """Until its end, or until the bounds prove loose. It gives the outcome and the next frame."""
    t, end, outcome = room.span[0], room.span[1], GOING
    misses, patience, unseen = 0, 64 + 2 * tables.patches * tables.events, 0
    while outcome == GOING and t < end:
        if not total_weight(room) < math.inf:
            outcome = LOOSE
            break
        due, most = min(runs.times[frame], end), 1 if runs.condition else BETWEEN_LOOKS - unseen
        t, slot, u, made = plain_events(tables, room, t, due, most)
        if not t < due:
            t = t if t < end else end
            frame = record(tables, runs, room, run, frame, t)
        patch, event, way = slot >> room.bits, slot & ((1 << room.bits) - 1), 1.0 * (t < end)
        if u >= 0 and way:
            rate = math.inf if u < room.sure[slot] else rate_of(tables, room, patch, event, t)
            way = math.copysign(1.0, rate) if u < abs(rate) else 0.0
            outcome = GOING if rate == rate else NO_VALUE
            if way:
                apply(tables, room, patch, event, way)
        if way:
            other = follow_up(tables, room, patch, event, way)
            if runs.condition:
                holds(tables, runs, room, other, other + (other != patch))
                outcome = MET if holds(tables, runs, room, patch, patch + 1) else GOING
        misses, unseen = max(misses - made + (not way), 0) + MISS * (not way), unseen + made
        if outcome == GOING and unseen >= BETWEEN_LOOKS:
            runs.effort[run] += unseen
            outcome, unseen = standing(tables, runs, room, run, t), 0
        outcome = outcome or (LOOSE if misses > patience else GOING)
    runs.clocks[run] = t
    runs.effort[run] += unseen
    return outcome, frame


@internal
def follow(tables: Tables, runs: Runs, room: Room, run: int) -> int:
    """Where bounds are loose, the boxes shrink to points, and the window by half."""
    frame, window, is_tight = runs.first_frame, runs.end - runs.clocks[run], False
    if runs.condition and holds(tables, runs, room, 0, tables.patches):
        return MET
    while runs.clocks[run] < runs.end:
        t = runs.clocks[run]
        room.span[0], room.span[1] = t, min(t + window, runs.end) if tables.varies else runs.end
        renew_all(tables, room, is_tight)
        is_shortest = not tables.varies or window < 1e-14 * runs.end
        if is_tight and is_shortest and not total_weight(room) < math.inf:
            return NO_VALUE
        outcome, frame = cross_window(tables, runs, room, run, frame)
        outcome = outcome or standing(tables, runs, room, run, runs.clocks[run])
        if outcome > GOING or runs.stop[0]:
            return max(outcome, GOING) or UNWANTED
        is_tight = outcome == LOOSE
        window = max(window / 2, 5e-15 * runs.end) if is_tight else min(2 * window, runs.end)
    return GOING


@kernel
def advance(given: Tables, wanted: Runs, spare: Room) -> None:
    tables, runs, room = pointers(given), pointers(wanted), pointers(spare)
    for run in range(runs.runs):
        if take_up(tables, runs, room, run):
            runs.outcomes[run] = follow(tables, runs, room, run)
            put_down(tables, runs, room, run)
