"""The source that keeps a lane's step from passing a switch. See `numerics.guards`.

A step that may hold one is refused, and CAP then holds the next ones back until it is passed.
"""

from symmosq.expressions.programs import program
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.numerics.guards import guard, watched
from symmosq.numerics.kernels.source import indented, straight_line
from symmosq.numerics.kernels.waves import with_waves

_UNGUARDED = """
@step
def guard(w, l, noise):
    pass

@step
def held_back(w, l):
    pass
"""

_GUARD = """
@step
def guard(w, l, noise):
    h = w[STEP + l]
    a0, a1, a2, a3 = w[NOW + l], w[NOW + l] + h, noise, w[FLOOR + l]
    {0} = load(w, STATE + l)
    {1} = summed(w, l, (STATE, K0), (1.0, 1.0 / 3.0), h, True)
    {2} = summed(w, l, (TRIAL, K{last}), (1.0, -1.0 / 3.0), h, True)
    {3} = load(w, TRIAL + l)
{body}
    shorten, crosses = {shorten} > 0.0, {crosses} > 0.0
    shortest = h <= SHORTEST * max(a1, 1e-3 * w[END + l])
    refused, forced = shorten & (not shortest), (shorten | crosses) & shortest
    error = 0.0 if forced & (w[SIZE + l] < HUGE) else {error}
    w[ERROR + l] = 2.0 if refused & (error <= 1.0) else error
    w[CAP + l] = 0.5 * h if refused else w[CAP + l]
    w[REFUSALS + l] = w[REFUSALS + l] + refused if w[CAP + l] <= 2.0 * h else 0.0

@step
def held_back(w, l):
    w[NEXT + l] = min(w[NEXT + l], w[CAP + l])
    w[CAP + l] = min(4.0 * w[CAP + l], HUGE) if w[TAKEN + l] != 0.0 else w[CAP + l]
"""


def guard_source(model: Model, method: str, last: int) -> str:
    """`guard` follows the measure of a step, and `held_back` its judgement. Klast is at its end."""
    switches = [] if model.discrete else watched(model.equations.values(), [TIME, *model.states])
    if not switches:
        return _UNGUARDED
    flags, count = guard(switches, model.states), len(model.states)
    code = straight_line(
        program((*flags.inputs, *model.parameters), [flags.shorten, flags.crosses])
    )
    corners = ["".join(f"a{4 + k * count + i}, " for i in range(count)) for k in range(4)]
    values = [
        f"a{len(flags.inputs) + k} = w[VALUES + {k} * LANES + l]"
        for k in range(len(model.parameters))
    ]
    return _GUARD.format(
        *corners,
        last=last,
        body=indented([*values, *map(with_waves, (*code.hoisted, *code.body))], 1),
        shorten=code.results[0],
        crosses=code.results[1],
        error="w[ERROR + l]" if method == "auto" else "0.0",
    )
