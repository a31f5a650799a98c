"""What the kernels are given. Arrays are flat, and go by patch first. Inside, they are pointers."""

from typing import Annotated, NamedTuple

from symmosq.expressions.programs import Array

Reals = Annotated[Array, "float64"]
Wholes = Annotated[Array, "int64"]
Words = Annotated[Array, "uint64"]

GOING, MET, EXPLODED, NO_VALUE, ENDLESS, NEGATIVE, UNWANTED = range(7)  # how a run stands
FAN = 8  # children of a node, in a tree of sums
# A leap's tolerance is for parents. It is finer while they are few, and coarser for other states.
MANY_PARENTS, FINEST, COARSEST = 50.0, 0.2, 4.0
MOST_HEADS = 1e15  # past which a count is no longer exact


class Tables(NamedTuple):
    """A `Process` at given values. Each `_firsts` says where the lists in the next field begin."""

    states: int
    shares: int  # the first so many states are frequencies
    patches: int
    sizes: Reals
    link_firsts: Wholes
    link_ends: Wholes
    link_shares: Reals  # of all who are sent from a patch

    events: int
    width: int  # each event changes so many states, some of them by 0
    changed: Wholes
    amounts: Reals
    owners: Wholes  # −1 for none
    owned_firsts: Wholes  # the events of each state
    is_parent: Wholes  # by state
    arrivals: Wholes  # −1 for none
    travels: Wholes

    rates: int  # the address of a routine, as is `outlook`
    outlook: int
    constant_count: int
    constants: Reals
    varies: int  # with time

    blocks: int  # of events whose rates are worked out together
    block_of: Wholes
    member_firsts: Wholes
    members: Wholes
    user_firsts: Wholes
    users: Wholes  # the blocks that use each state


class Runs(NamedTuple):
    """Some runs, and the stretch of time that they are to cover."""

    runs: int
    counts: Reals
    streams: Words
    outcomes: Wholes
    clocks: Reals
    effort: Reals  # the events or leaps so far

    end: float
    step: float  # 0 if it is to be chosen
    tolerance: float
    longest: float

    times: Reals  # of the frames, and then infinity
    first_frame: int
    frame_count: int  # kept for each run: all, or none
    frames: Reals

    condition: int  # the address of a routine, if a run is to stop when that holds
    stop: Wholes  # not 0 once the work is no longer wanted


class Room(NamedTuple):
    """For one run at a time. Exact runs and leaps use the middle part differently."""

    counts: Reals
    stream: Words
    span: Reals  # two times, and a third number for a routine to write

    low: Reals
    high: Reals
    middle: Reals
    fresh: Reals
    rates: Reals
    other_rates: Reals
    scratch: Reals
    bits: int  # that number the events of a patch
    sure: Reals
    leaves: int
    weights: Reals
    before: Reals
    stale: Wholes

    seen: Reals  # the counts that `totals` add up
    totals: Reals
