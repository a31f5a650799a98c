"""The equations of an equilibrium, in floating point, with their slopes.

Each equation is judged against the size of its own terms, so no choice of units matters.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from symmosq.errors import ModelError
from symmosq.expressions.gross import gross
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import jacobian, mentions, substitute
from symmosq.model.model import Model
from symmosq.model.parts import TIME, combination

TRACE = 1e-30  # a population that is present, but too small to change any sum


class Balance:
    """What is zero at an equilibrium: each state's change, then each total's and invariant's miss.

    Its functions take the states and then the parameters, as numbers or as batches.
    """

    def __init__(self, model: Model, invariants: Iterable[sp.Expr] = ()) -> None:
        for symbols, what in (([TIME], "time"), (model.axes, "position")):
            if varying := [s for s, rate in model.equations.items() if mentions(rate, symbols)]:
                raise ModelError(
                    f"{model.source.name}: the equation for {varying[0]} depends on {what}, so "
                    "there are no equilibria to find. Make its rates constant, or use simulate."
                )
        self.model, self.count = model, len(model.states)
        misses = [combination(total.weights) - total.value for total in model.totals]
        for invariant in map(model.written_out, invariants):
            above, below = invariant.as_numer_denom()  # cleared, it holds for an empty population
            misses.append(above - below * substitute(invariant, model.mean_initial))
        self.rows = [*model.change.values(), *misses]
        self.inputs = (*model.states, *model.parameters)
        self.residual = array_function(self.inputs, self.rows, model.states)
        self.sizes = array_function(self.inputs, map(gross, self.rows), model.states)
        self._slopes = array_function(self.inputs, jacobian(self.rows, model.states), model.states)

    def slopes(self, *arguments: ArrayLike) -> Array:
        flat = self._slopes(*arguments)
        return flat.reshape(len(self.rows), self.count, *flat.shape[1:])

    def relative(self, states: Array, values: Sequence[float]) -> tuple[Array, Array]:
        """The residuals and their slopes for a batch, each over the size of its equation."""
        arguments = (*states.T, *values)
        slopes = np.nan_to_num(self.slopes(*arguments), posinf=0, neginf=0).transpose(2, 0, 1)
        sizes = self.sizes(*arguments).T + np.einsum("kij,kj->ki", abs(slopes), states)
        sizes = np.where(sizes == 0, np.inf, sizes)
        return self.residual(*arguments).T / sizes, slopes / sizes[..., None]

    def drowns_a_term(self, state: Array, values: Sequence[float]) -> bool:
        """Whether some equation holds only because its terms are all lost in rounding.

        With v large, (1 − u)·exp(v) can be anything at u = 1, and so balances any other term.
        """
        rows, terms = self._terms
        net, whole = abs(terms(*state, *values)).reshape(2, -1)
        noise = 1e-11 * self.sizes(*state, *values)[rows]
        drowned = (whole > 0) & (whole < noise)
        return bool(set(rows[drowned]) - set(rows[net > noise]))

    @cached_property
    def _terms(self) -> tuple[Array, Callable[..., Array]]:
        """The row of each term, and a function for their values and then their gross sizes."""
        rows = [i for i, row in enumerate(self.rows) for _ in sp.Add.make_args(row)]
        terms = [term for row in self.rows for term in sp.Add.make_args(row)]
        both = array_function(self.inputs, [*terms, *map(gross, terms)], self.model.states)
        return np.array(rows), both

    def linearised(self, state: Array, values: Sequence[float]) -> tuple[Array, bool]:
        """The slopes at an equilibrium, and whether they are a true derivative.

        An empty population has none. It gets the limit along the mixture that a trace settles to.
        """
        slopes, absent, n = self.slopes(*state, *values), state == 0, self.count
        if not absent.any():
            return slopes, bool(np.isfinite(slopes).all())
        mixture = absent * (1 + np.arange(n) / n)
        near = self.slopes(*(state + TRACE * mixture), *values)
        rows = np.maximum(abs(slopes).max(axis=1, keepdims=True), 1e-3 * abs(np.diag(slopes)).max())
        if np.isfinite(slopes).all() and (abs(near - slopes) <= 1e-9 * rows).all():
            return slopes, True
        step = 1.0 if self.model.discrete else 0.5 / (abs(near[:n][absent][:, absent]).max() or 1)
        for _ in range(300):
            change = self.residual(*(state + TRACE * mixture), *values)[:n] / TRACE
            last, mixture = mixture, absent * np.maximum(mixture + step * change, 1e-20)
            mixture /= mixture.max()
            if not abs(mixture - last).max() > 1e-12:
                break
        return self.slopes(*(state + TRACE * mixture), *values), False


def restricted(slopes: Array) -> tuple[Array, Array, Array]:
    """The Jacobian of the change within the totals, the states it keeps, and their lift.

    `slopes` has a row for each state, and then one for each total.
    """
    n = slopes.shape[1]
    lift, kept = np.eye(n), np.arange(n)
    for gradient in slopes[n:]:
        if (row := gradient @ lift).size and abs(row).max() > 1e-12 * abs(gradient).max():
            last = int(np.argmax(abs(row)))
            lift = np.delete(lift - np.outer(lift[:, last], row / row[last]), last, axis=1)
            kept = np.delete(kept, last)
    return np.nan_to_num(slopes[kept], posinf=0, neginf=0) @ lift, kept, lift
