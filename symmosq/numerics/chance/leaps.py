"""Leaps: many events at a time, at the rates of the middle of the step.

The middle is predicted, and rounded at random, so that no rate ever sees part of a mosquito. Events
that are per head compete for the individuals who are there: each leaves with the chance 1 − e^−z,
where z is the step times their rates' sum. For one who arrives during the step, that chance is
averaged over the time of arrival. Other events are Poisson, and stop when there is nobody left to
take. So no count is negative, and every change is that of whole events.
"""

import math

from symmosq.numerics.chance.draws import (
    binomial,
    poisson,
    remove_at_random,
    round_at_random,
    uniform,
)
from symmosq.numerics.chance.layout import (
    COARSEST,
    ENDLESS,
    EXPLODED,
    FINEST,
    GOING,
    MANY_PARENTS,
    MET,
    MOST_HEADS,
    NO_VALUE,
    UNWANTED,
    Room,
    Runs,
    Tables,
)
from symmosq.numerics.chance.running import holds, kernel, look_ahead, put_down, record, take_up
from symmosq.numerics.kernels.compiling import at, call, hot, internal, pointers

BETWEEN_LOOKS = 2**16  # leaps, after which a run is checked for getting nowhere
MOST_TO_GO = 1e9  # leaps, at the recent pace
FEW = 20.0  # events in a leap, whose rate may change by any share


@internal
def turnover(tables: Tables, room: Room) -> float:
    """The fastest rate at which a state gains or loses its own number, over its allowance.

    Within a leap, births do not know whether their parent has died. That matters among few.
    Nor does a state's noise act back on its rates, so its feedback counts too.
    """
    fastest = 0.0
    for patch in range(tables.patches):
        for state in range(tables.states):
            place = patch * tables.states + state
            moving, n = max(room.high[place], room.low[place]), max(room.counts[place], 1.0)
            n *= min(max(n / MANY_PARENTS, FINEST), 1.0) if tables.is_parent[state] else COARSEST
            if moving > fastest * n:
                fastest = moving / n
            if moving and fastest < abs(room.middle[place]) < math.inf:
                fastest = abs(room.middle[place])
    return fastest


@internal
def rates_midway(tables: Tables, room: Room, t: float, h: float) -> bool:
    """In `other_rates`. Losses are taken implicitly, so no count falls below 0 on the way."""
    is_sound = True
    for patch in range(tables.patches):
        middle, first, heads = at(room.middle, patch * tables.states), patch * tables.states, 0.0
        for state in range(tables.states):
            n, lost = room.counts[first + state], 0.5 * h * room.low[first + state]
            middle[state] = (n + 0.5 * h * room.high[first + state]) * (
                n / (n + lost) if n else 1.0
            )
            is_sound &= middle[state] + lost < math.inf
        for state in range(tables.shares):
            heads += middle[state]
        for state in range(tables.shares):
            middle[state] *= tables.sizes[patch] / heads
        round_at_random(room.stream, middle, tables.states)
    room.span[0] = t + 0.5 * h
    call(tables.rates, tables.patches, (room.span, room.middle, tables.constants, room.other_rates))
    for k in range(tables.patches * tables.events):
        is_sound &= abs(room.other_rates[k]) < math.inf
    return is_sound


@internal
def drift(tables: Tables, room: Room, h: float) -> float:
    """The largest share by which a busy event's rate changes over the leap."""
    most = 0.0
    for patch in range(tables.patches):
        for event in range(tables.events):
            before, midway = (
                room.rates[patch * tables.events + event],
                room.other_rates[patch * tables.events + event],
            )
            if before != midway:
                owner = tables.owners[event]
                span = h if owner < 0 else h * room.counts[patch * tables.states + owner]
                most = max(most, 2 * abs(midway - before) * span / (abs(midway) * span + FEW))
    return most


@hot
def occur(tables: Tables, room: Room, patch: int, event: int, n: float) -> None:
    """n times, or backwards. What a state gains is `fresh`, and has yet to face its events."""
    first = patch * tables.states
    for k in range(event * tables.width, (event + 1) * tables.width):
        place, amount = first + tables.changed[k], n * tables.amounts[k]
        if amount > 0:
            room.fresh[place] += amount
        elif amount and (tables.changed[k] != tables.owners[event] or n < 0):
            taken = min(-amount, room.counts[place])
            room.counts[place] -= taken
            room.fresh[place] += amount + taken
    state = tables.arrivals[event]
    if state >= 0:
        if not tables.travels[event]:
            room.fresh[first + state] += n
            return
        link, left = tables.link_firsts[patch], 1.0
        while n:
            is_last = link + 1 == tables.link_firsts[patch + 1]
            sent = n if is_last else binomial(room.stream, n, tables.link_shares[link], left)
            room.fresh[tables.link_ends[link] * tables.states + state] += sent
            n, left, link = n - sent, left - tables.link_shares[link], link + 1


@internal
def poisson_events(tables: Tables, room: Room, patch: int, h: float) -> None:
    """Those with no owner, and those that run backwards."""
    first, rates = patch * tables.states, at(room.other_rates, patch * tables.events)
    backward = 0
    for event in range(tables.events):
        backward += rates[event] < 0
    for event in range(tables.events if backward else tables.owned_firsts[0]):
        rate, owner = rates[event], tables.owners[event]
        if rate < 0 or (rate > 0 and owner < 0):
            if owner >= 0:
                rate, rates[event] = rate * room.middle[first + owner], 0.0
            way, n = math.copysign(1.0, rate), poisson(room.stream, h * abs(rate))
            for k in range(event * tables.width, (event + 1) * tables.width):
                place, taken = first + tables.changed[k], -way * tables.amounts[k]
                if taken > 0:
                    n = min(n, (room.counts[place] + room.fresh[place]) // taken)
            if n:
                occur(tables, room, patch, event, way * n)


@internal
def competing_events(tables: Tables, room: Room, patch: int, h: float, is_first: bool) -> bool:
    """The fresh face theirs, and in the first round the others too. False if there was nobody."""
    rates, is_busy = at(room.other_rates, patch * tables.events), False
    for state in range(tables.states):
        place = patch * tables.states + state
        old, fresh = room.counts[place] if is_first else 0.0, room.fresh[place]
        if not old + fresh:
            continue
        first, last, whole = tables.owned_firsts[state], tables.owned_firsts[state + 1], 0.0
        for event in range(first, last):
            whole += rates[event]
            room.scratch[event] = whole
        n, z, is_busy = 0.0, h * whole, True
        if z:
            stays = 1 / (1 + z * (0.5 + z * (1 / 12))) if z < 0.5 else -math.expm1(-z) / z
            n = binomial(
                room.stream, old + fresh, old * z * stays + fresh * (1 - stays), old + fresh
            )
        room.counts[place], room.fresh[place] = room.counts[place] + fresh - n, 0.0
        while n:
            last -= 1
            own = binomial(room.stream, n, rates[last], room.scratch[last])
            if own:
                occur(tables, room, patch, last, own)
            n -= own
    return is_busy


@internal
def make_way(tables: Tables, room: Room, share: float) -> None:
    """Among frequencies, this share of those who are in excess is displaced."""
    for patch in range(tables.patches if tables.shares else 0):
        counts, old, fresh = at(room.counts, patch * tables.states), 0.0, 0.0
        for state in range(tables.shares):
            old, fresh = old + counts[state], fresh + room.fresh[patch * tables.states + state]
        excess = share * (old + fresh - tables.sizes[patch]) + uniform(room.stream)
        remove_at_random(room.stream, counts, tables.shares, min(float(int(excess)), old))


@internal
def leap(tables: Tables, room: Room, h: float) -> None:
    for patch in range(tables.patches):
        poisson_events(tables, room, patch, h)
    make_way(tables, room, 0.5)
    is_first = is_busy = True
    while is_busy:
        is_busy = False
        for patch in range(tables.patches):
            is_busy |= competing_events(tables, room, patch, h, is_first)
        is_first = False
    make_way(tables, room, 1.0)


@internal
def follow(tables: Tables, runs: Runs, room: Room, run: int) -> int:
    """A step is chosen from what is known before it, since refusing one would bias the draws."""
    t = mark = runs.clocks[run]
    frame, allowed = runs.first_frame, 1e-3 * runs.longest
    if runs.condition and holds(tables, runs, room, 0, tables.patches):
        return MET
    while t < runs.end:
        look_ahead(tables, room, t)
        wish = runs.step or min(allowed, runs.longest, runs.tolerance / turnover(tables, room))
        due = min(runs.times[frame], runs.end)
        h = due - t if t + wish * (1 + 1e-6) >= due else wish
        if not (h > 0 and rates_midway(tables, room, t, h)):
            return NO_VALUE
        if not runs.step:
            allowed = min(2 * wish, h * runs.tolerance / drift(tables, room, h))
        leap(tables, room, h)
        runs.clocks[run] = t = due if h == due - t else t + h
        frame = record(tables, runs, room, run, frame, t)
        if runs.condition and holds(tables, runs, room, 0, tables.patches):
            runs.clocks[run] -= 0.5 * h
            return MET
        for place in range(tables.patches * tables.states):
            if room.counts[place] > MOST_HEADS:
                return EXPLODED
        runs.effort[run] += 1
        if int(runs.effort[run]) % BETWEEN_LOOKS == 0:
            if (runs.end - t) * BETWEEN_LOOKS > MOST_TO_GO * (t - mark) > 0:
                return ENDLESS
            mark = t
        if runs.stop[0]:
            return UNWANTED
    return GOING


@kernel
def advance(given: Tables, wanted: Runs, spare: Room) -> None:
    tables, runs, room = pointers(given), pointers(wanted), pointers(spare)
    for run in range(runs.runs):
        if take_up(tables, runs, room, run):
            runs.outcomes[run] = follow(tables, runs, room, run)
            put_down(tables, runs, room, run)
