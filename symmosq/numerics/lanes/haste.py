"""Whether a step may leap a narrow feature of the rates, which error control would never see.

A pulse can be flat at both ends of a step, and a loss such as x²/(K² + x²) is alike on both sides
of its dip at 0. But on the way there, the argument of a function runs far, or a divisor collapses.
"""

from collections.abc import Sequence

from symmosq.expressions.programs import EMPTY
from symmosq.numerics.kernels.calculus import Expansion, varying
from symmosq.numerics.kernels.values import ZERO, Value, at_least, where

TURN = 0.33  # radians of a wave in one step at most, so that a season takes about 24


def haste(rates: Sequence[Value], inputs: Sequence[Value], changes: Sequence[Value]) -> Value:
    """The most that one moves, to first order in the changes, as a share of what is safe."""
    path, needed, most = Expansion(inputs), list(varying(rates)), ZERO
    path.extend(changes, needed)
    for value in needed:
        if value.operation not in ("exp", "tanh", "sin", "cos", "/"):
            continue
        argument = value.operands[1]
        if (travel := path.term(argument, 1)) == ZERO:
            continue
        if value.operation == "/":
            share = where(abs(argument) > EMPTY, -travel * (1 / argument), 0)
        elif value.operation in ("sin", "cos"):
            share = abs(travel) * (1 / TURN)
        else:
            share = abs(travel) / (3 + 0.5 * abs(argument))
        most = at_least(most, share)  # it passes over the NaN of a case that is not chosen
    return most
