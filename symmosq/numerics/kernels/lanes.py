"""The source of a kernel that advances many runs at once, one to each lane of a vector.

Each lane has its own time and step, and takes the next run as soon as its own ends. All of the
working memory is one array `w`, in rows of one number for each lane. Lanes never mix, so a run's
result does not depend on its neighbours.
"""

from enum import IntEnum
from functools import cache
from itertools import accumulate

import sympy as sp

from symmosq.expressions.gross import gross
from symmosq.expressions.programs import EMPTY, program
from symmosq.expressions.trees import mentions
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.numerics.faults import HUGE, NEGATIVE
from symmosq.numerics.guards import SHORTEST
from symmosq.numerics.kernels.guarding import guard_source
from symmosq.numerics.kernels.methods import attempt_lines, judge_lines, slopes
from symmosq.numerics.kernels.sharing import shared
from symmosq.numerics.kernels.source import PRELUDE, Code, indented, straight_line
from symmosq.numerics.kernels.tuples import TUPLES
from symmosq.numerics.kernels.watching import watch_source
from symmosq.numerics.kernels.waves import WAVES, with_waves
from symmosq.numerics.rk4 import MOST_REFUSALS, REACH, SUSPECT
from symmosq.numerics.system import System


class Outcome(IntEnum):
    RUNNING = 0
    DONE = 1
    BLOWN_UP = 2
    NO_VALUE = 3
    NEGATIVE_BIRTH = 4
    STALLED = 5
    IN_DOUBT = 6  # stiff, or unstable at its fixed step: the plain solver must decide


_ROWS = (
    *("RUN", "NOW", "END", "STEP", "NEXT", "TAKEN", "OUTCOME", "BARREN"),
    *("FLOOR", "ERROR", "SIZE", "MEMORY", "TRIES", "MARK", "CAP", "REFUSALS", "PROGRESS"),
)
_STATE_ROWS = ("STATE", "TRIAL", "BEFORE", "SETTING_OUT", "BULGE")

_KERNEL = """
step = njit(_nrt=False, no_cpython_wrapper=True, forceinline=True, **OPTIONS)
{waves}
@step
def rates(w, l, share, state):
    a0 = w[NOW + l] + share * w[STEP + l]
{rates}

@step
def least(state):
    return {least}

@step
def most(state):
    return {most}
{watch}{guard}
@step
def enter(w, l, run, values, states, clocks):
    t, end = clocks[run, 0], clocks[run, 1]
    w[RUN + l], w[NOW + l], w[MARK + l], w[END + l] = run, t, t, end
    w[NEXT + l], w[FLOOR + l], w[MEMORY + l] = clocks[run, 2], clocks[run, 3], 1.0
    w[STEP + l] = w[TRIES + l] = w[REFUSALS + l] = 0.0
    w[CAP + l] = HUGE
    for i in range(COUNT):
        w[STATE + i * LANES + l], w[K0 + i * LANES + l] = states[run, i], 0.0
    for k in range(values.shape[1]):
        w[VALUES + k * LANES + l] = values[run, k]
{constants}

@step
def leave(w, l, run, states, clocks):
    size = change = 0.0
    for i in range(COUNT):
        states[run, i] = w[STATE + i * LANES + l]
        size += abs(states[run, i])
        change += abs(w[K0 + i * LANES + l]) * w[NEXT + l]
    clocks[run, 0], clocks[run, 2], w[RUN + l] = w[NOW + l], w[NEXT + l], -1.0
    # A run that is large, and still changing over the shortest step there is, has met a pole.
    pole = w[OUTCOME + l] == STALLED and size > 1e3 and change > 1e-4 * size
    return BLOWN_UP if pole else w[OUTCOME + l]

@kernel(
    "b1(f8[::1], i8, i8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[::1], f8, f8, f8,"
    " i8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1])",
    _nrt=False,
    locals=dict(w=types.CPointer(types.f8)),
)
def advance(
    memory, rounds, runs, values, states, clocks, outcomes, sharpness, longest, noise,
    members, levels, sides, seen,
):
    # True once all runs have ended. After so many rounds it returns, and can be called again.
    w = memory.ctypes
    entered, left = int(w[PROGRESS]), int(w[PROGRESS + 1])
    if entered == 0:
        for l in range(LANES):
            w[RUN + l], w[OUTCOME + l] = -1.0, DONE
    while True:
        for l in range(LANES):
            if w[OUTCOME + l] != RUNNING:
                run = int(w[RUN + l])
                if run >= 0:
                    outcomes[run] = leave(w, l, run, states, clocks)
                    left += 1
                if entered < len(runs):
                    enter(w, l, runs[entered], values, states, clocks)
                    entered += 1
        if left == len(runs):
            return True
        ended = 0
        while ended == 0:
{attempt}
            for l in range(LANES):
{judge}
                held_back(w, l)
            watch(w, members, levels, sides, seen)
            for l in range(LANES):
                taken = w[TAKEN + l] != 0.0
                t, h, end, outcome = w[NOW + l], w[STEP + l], w[END + l], w[OUTCOME + l]
                arrived, wish = taken & (h >= end - t), w[NEXT + l]
                w[NOW + l] = t = end if arrived else (t + h if taken else t)
                w[STEP + l] = end - t if wish * (1.0 + 1e-6) >= end - t else wish
                outcome = DONE if arrived & (outcome == RUNNING) else outcome
                barren = taken & (w[BARREN + l] != 0.0) & (outcome <= DONE)
                outcome = NEGATIVE_BIRTH if barren else outcome
                w[OUTCOME + l] = outcome = outcome if w[RUN + l] >= 0.0 else RUNNING
                ended += outcome != RUNNING
            rounds -= 1
            if rounds <= 0:
                w[PROGRESS], w[PROGRESS + 1] = entered, left
                return False
"""


@cache
def lanes() -> int:
    """Four vectors hide each other's latency. More would only idle at the end of a chunk."""
    from numba.core.codegen import get_host_cpu_features

    return 32 if "+avx512f" in get_host_cpu_features() else 16


def kernel_source(model: Model, method: str, *, watched: bool) -> str:
    """A module with `advance`, and WORDS, the length of its memory. It holds no values."""
    count, code = len(model.states), _rates(model)
    carried = {name: f"w[CARRIED + {k * lanes()} + l]" for k, name in enumerate(code.carried)}
    rates = [
        "".join(f"a{1 + i}, " for i in range(count)) + "= state",
        *(f"{name} = {place}" for name, place in carried.items()),
        *map(with_waves, code.body),
        *(f"w[BARREN + l] = {barren}" for barren in code.results[count:]),
        f"return ({', '.join(code.results[:count])},)",
    ]
    constants = [
        *(
            f"a{1 + count + k} = w[VALUES + {k * lanes()} + l]"
            for k in range(len(model.parameters))
        ),
        *code.hoisted,
        *(f"{place} = {name}" for name, place in carried.items()),
    ]
    mosquitoes = System(model).is_mosquito.nonzero()[0]
    kernel = _KERNEL.format(
        waves=WAVES,
        rates=indented(rates, 1),
        least=f"min((0.0, {''.join(f'state[{i}], ' for i in mosquitoes)}))",
        most=f"max((0.0, {''.join(f'state[{i}], ' for i in mosquitoes)}))",
        guard=guard_source(model, method, slopes(method) - 1),
        watch=watch_source(watched=watched, smooth=not model.discrete),
        constants=indented(constants, 1),
        attempt=indented(attempt_lines(method, watched=watched), 3),
        judge=indented(judge_lines(method), 4),
    )
    return "\n".join([PRELUDE, _header(model, len(carried), method), TUPLES, kernel])


def _header(model: Model, carried: int, method: str) -> str:
    """The kernel's constants, and where each row starts."""
    count = len(model.states)
    heights = (
        dict.fromkeys(_ROWS, 1)
        | {"VALUES": len(model.parameters)}
        | dict.fromkeys(_STATE_ROWS, count)
    )
    heights = {"CARRIED": carried, **{f"K{n}": count for n in range(slopes(method))}} | heights
    starts = accumulate((height * lanes() for height in heights.values()), initial=0)
    numbers: dict[str, float] = dict(zip([*heights, "WORDS"], starts, strict=True))
    numbers |= {outcome.name: float(outcome) for outcome in Outcome}
    numbers |= {"LANES": lanes(), "COUNT": count, "HUGE": HUGE, "REACH": REACH, "SAFETY": 0.9}
    numbers |= {"SHORTEST": SHORTEST, "MOST_REFUSALS": MOST_REFUSALS, "SUSPECT": SUSPECT}
    return "\n".join(f"{name} = {value!r}" for name, value in numbers.items())


def _rates(model: Model) -> Code:
    """The equations and then, if the birth rate can change, whether it is negative."""
    outputs, varying, mosquitoes = (
        [*model.equations.values()],
        (TIME, *model.states),
        model.mosquitoes,
    )
    if mosquitoes and mentions(birth := model.written_out(mosquitoes.birth), varying):
        total = model.written_out(sp.Add(*mosquitoes.genotypes))
        negative = sp.And(birth < -NEGATIVE * gross(birth), total > EMPTY)
        outputs.append(sp.Piecewise((1, negative), (0, True)))
    inputs = (*varying, *model.parameters)
    code = shared(program(inputs, outputs, model.states))
    return straight_line(code, range(len(varying), len(inputs)))
