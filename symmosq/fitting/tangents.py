"""Formulas with their sensitivities: the derivatives by each parameter that is estimated.

A vector holds some values, and then their derivatives by the first such parameter, and so on.
"""

from collections.abc import Iterable, Sequence

import sympy as sp

from symmosq.expressions.programs import program
from symmosq.model.parts import TIME
from symmosq.numerics.kernels.calculus import Expansion, varying
from symmosq.numerics.kernels.machine_code import Compiled
from symmosq.numerics.kernels.routines import Place, Routine, placed, stored
from symmosq.numerics.kernels.sharing import shared
from symmosq.numerics.kernels.tracing import results_of
from symmosq.numerics.kernels.values import ONE, ZERO, Pace, Value, given, inputs


class Tangents:
    """Routines take rows of times and of vectors, the parameters, and then rows to fill."""

    def __init__(
        self,
        states: Sequence[sp.Symbol],
        parameters: Sequence[sp.Symbol],
        free: Sequence[sp.Symbol],
    ) -> None:
        self._states, self._inputs = states, (TIME, *states, *parameters)
        self.time = given("time", Pace.STATE)
        self.vector = inputs("vector", len(states) * (1 + len(free)), Pace.STATE)
        self.parameters = [
            given(f"parameter {k}", Pace.STATE if each in free else Pace.PARAMETER)
            for k, each in enumerate(parameters)
        ]
        self._free = [self.parameters[parameters.index(each)] for each in free]

    @property
    def state(self) -> list[Value]:
        return self.vector[: len(self._states)]

    def traced(self, formulas: Iterable[sp.Expr], state: Sequence[Value]) -> list[Value]:
        code = shared(program(self._inputs, formulas, self._states))
        return results_of(code, [self.time, *state, *self.parameters])

    def with_slopes(self, values: Sequence[Value]) -> list[Value]:
        """By the chain rule, through the state and directly."""
        found, count, needed = list(values), len(self._states), list(varying(values))
        for k, parameter in enumerate(self._free, 1):
            path = Expansion([*self.state, parameter])
            path.extend([*self.vector[k * count : (k + 1) * count], ONE], needed)
            found += [path.term(value, 1) if value.pace >= Pace.STATE else ZERO for value in values]
        return found

    def compiled(self, formulas: Iterable[sp.Expr]) -> Compiled:
        results = self.with_slopes(self.traced(formulas, self.state))
        reads = {self.time: Place(0, 0)} | self.reads()
        return Compiled(Routine(4, reads, stored(results, Place(3, 0, len(results)))))

    def reads(self) -> dict[Value, Place]:
        return placed(self.vector, Place(1, 0, len(self.vector))) | placed(
            self.parameters, Place(2, 0, 0)
        )
