"""The equilibrium equations F(x, p) = 0 with one parameter set free. A point is (x, p)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import derivative, substitute
from symmosq.model.model import Model
from symmosq.numerics.balance import Balance, restricted

NEUTRAL = 1e-12  # a rate below this share of the fastest is rounding error


@dataclass(frozen=True)
class Modes:
    """The eigenvalues of the change, and the rate at which each mode grows, fastest first."""

    eigenvalues: Array
    rates: Array
    noise: float
    smooth: bool

    @property
    def neutral(self) -> int:
        return int(np.count_nonzero(abs(self.rates) <= self.noise))

    @property
    def stable(self) -> bool:
        return bool((self.rates < -self.noise).all())

    def without(self, neutral: int) -> Array:
        """The places of the modes that are left once the most nearly neutral are dropped."""
        return np.sort(np.argsort(abs(self.rates))[neutral:])


class Family:
    def __init__(
        self, model: Model, parameter: str, low: float, high: float, invariants: Iterable[sp.Expr]
    ) -> None:
        self.model, self.low, self.high = model, low, high
        self._place, self._values = list(model.values).index(parameter), [*model.values.values()]
        self.balance = balance = Balance(model, filter(self._conserves, invariants))
        by_parameter = [derivative(row, sp.Symbol(parameter)) for row in balance.rows]
        self._by_parameter = array_function(balance.inputs, by_parameter, model.states)

    def values(self, at: float) -> list[float]:
        return [*self._values[: self._place], at, *self._values[self._place + 1 :]]

    def residual(self, point: Array) -> Array:
        return self.balance.residual(*point[:-1], *self.values(point[-1]))

    def sizes(self, point: Array) -> Array:
        return self.balance.sizes(*point[:-1], *self.values(point[-1]))

    def slopes(self, point: Array) -> Array:
        """The exact derivative of the residual by each state, and then by the parameter."""
        arguments = (*point[:-1], *self.values(point[-1]))
        return np.column_stack([self.balance.slopes(*arguments), self._by_parameter(*arguments)])

    def span(self, at: float) -> float:
        """The scale of the parameter near a value: finer near 0 if the range covers decades."""
        width = self.high - self.low
        return min(width, 10 * max(abs(at), self.low if self.low > 0 else width / 100))

    def modes(self, point: Array) -> Modes:
        slopes, smooth = self.balance.linearised(point[:-1], self.values(point[-1]))
        eigenvalues = np.linalg.eigvals(restricted(slopes)[0])
        rates = abs(1 + eigenvalues) - 1 if self.model.discrete else eigenvalues.real
        order = np.argsort(-rates)
        if not smooth:  # only the leading rate of a trace population is a rate of growth
            rates = np.where(rates == rates.max(initial=-np.inf), rates, -abs(rates))
            order = np.argsort(-rates)
        noise = NEUTRAL * abs(eigenvalues).max(initial=self.model.discrete)
        return Modes(eigenvalues[order], rates[order], noise, smooth)

    def absent(self, point: Array) -> Array:
        """The states that are zero and have no inflow, here or nearby: an invariant face."""
        random = np.random.default_rng(0)
        absent = point[:-1] == 0
        near = np.where(point == 0, 0.1, point) * random.uniform(0.99, 1, len(point))
        near[-1] = point[-1] + 1e-3 * ((self.low + self.high) * 0.499 - point[-1])
        while True:
            inflow = self.residual(near * np.append(~absent, True))[: len(absent)]
            if not (fed := absent & (inflow != 0)).any():
                return np.asarray(absent)
            absent &= ~fed

    def _conserves(self, invariant: sp.Expr) -> bool:
        """Whether it is conserved inside the range, and not merely at the current value."""
        model, invariant = self.model, self.model.written_out(invariant)
        if model.discrete:
            terms = [substitute(invariant, model.equations), -invariant]
        else:
            terms = [derivative(invariant, s) * rate for s, rate in model.equations.items()]
        inputs = (*model.states, *model.parameters)
        function = array_function(inputs, [substitute(term, model.eliminated) for term in terms])
        state = np.random.default_rng(0).uniform(0.2, 1, len(model.states)) / len(model.states)
        found = function(*state, *self.values(self.low + 0.618 * (self.high - self.low)))
        return bool(abs(found.sum()) <= 1e-10 * abs(found).sum())
