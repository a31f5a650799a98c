"""Discrete generations: the model's own map, applied again and again."""

from itertools import pairwise

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.numerics.faults import breakdown, check_birth, is_sound
from symmosq.numerics.system import System


def advance(system: System, start: Array, times: Array) -> Array:
    """The state at each of `times`, which are whole generations."""
    frames = [start]
    for begin, end in pairwise(times):
        state = frames[-1]
        for t in range(round(begin), round(end)):
            last, state = state, system.equations(t, state)
            if not is_sound(state):
                raise breakdown(system, t, last)
            check_birth(system, t + 1, state)
        frames.append(state)
    return np.array(frames)
