"""A release in whole individuals, given what it makes of each state on average."""

from typing import Any

from numba import types

from symmosq.numerics.chance.draws import binomial, remove_at_random, round_at_random
from symmosq.numerics.kernels.compiling import Pointer, at, entry_point, internal, pointers


@internal
def choose_mates(
    stream: Pointer, before: Pointer, mean: Pointer, after: Pointer, kinds: Pointer, states: int
) -> None:
    """Each female who mates picks for herself, so the gains of her kind are multinomial."""
    for kind in range(states):
        n, whole, last = 0.0, 0.0, 0
        for state in range(states if kinds[kind] == kind else 0):
            gain = mean[state] - before[state]
            if kinds[state] == kind and gain > 0:
                n, whole, last = n + after[state] - before[state], whole + gain, state
        for state in range(states if n else 0):
            gain = mean[state] - before[state]
            if kinds[state] == kind and gain > 0:
                own = n if state == last else binomial(stream, n, gain, whole)
                after[state], n, whole = before[state] + own, n - own, whole - gain


@entry_point(
    types.Tuple((*[types.float64[::1]] * 4, types.uint64[::1], types.int64[::1])),
    *[types.int64] * 4,
)
def release(arrays: Any, runs: int, patches: int, states: int, shares: int) -> None:
    """`after` is the mean, but for the frequencies that are `added`, which displace as many.

    `kinds` numbers the females who differ only in their mates by the first of them, and others −1.
    """
    all_before, all_means, all_after, all_added, streams, kinds = pointers(arrays)
    for row in range(runs * patches):
        stream, first = at(streams, 4 * (row // patches)), row * states
        after, added, arriving = at(all_after, first), at(all_added, first), 0.0
        round_at_random(stream, after, states)
        choose_mates(stream, at(all_before, first), at(all_means, first), after, kinds, states)
        round_at_random(stream, added, shares)
        for state in range(shares):
            arriving += added[state]
        remove_at_random(stream, after, shares, arriving)
        for state in range(shares):
            after[state] += added[state]
