"""A model's rates as `Value`s."""

from collections.abc import Iterable, Sequence

import sympy as sp

from symmosq.expressions.programs import program
from symmosq.model.parts import TIME
from symmosq.numerics.kernels.machine_code import Compiled
from symmosq.numerics.kernels.routines import Place, Routine, placed, stored
from symmosq.numerics.kernels.sharing import shared
from symmosq.numerics.kernels.tracing import results_of
from symmosq.numerics.kernels.values import Pace, Value, given, hoisted, inputs, substituted


class Rates:
    """`results` are the formulas at `time` and `state`. They hold no values of the `parameters`.

    `constants` are all that the parameters alone settle, and `prepare` takes each row of a table of
    the parameters to a row of those.
    """

    def __init__(
        self,
        formulas: Iterable[sp.Expr],
        states: Sequence[sp.Symbol],
        parameters: Sequence[sp.Symbol],
    ) -> None:
        self.time, self.state = given("time", Pace.STATE), inputs("state", len(states), Pace.STATE)
        self.parameters = inputs("parameter", len(parameters), Pace.PARAMETER)
        code = shared(program((TIME, *states, *parameters), formulas, states))
        self.results = results_of(code, [self.time, *self.state, *self.parameters])
        self.constants = [*self.parameters, *hoisted(self.results, Pace.PARAMETER)]
        reads = placed(self.parameters, Place(0, 0, len(parameters)))
        writes = stored(self.constants, Place(1, 0, len(self.constants)))
        self.prepare = Compiled(Routine(2, reads, writes))

    def moved(self, values: Iterable[Value], time: Value, state: Sequence[Value]) -> list[Value]:
        """Values that are made of ours, at another time and state."""
        return substituted(values, {self.time: time, **dict(zip(self.state, state, strict=True))})
