"""Equilibria and their stability by SciPy and finite differences, with no algebra at all."""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import least_squares


class Dynamics:
    def __init__(self, model):
        self.model, self.rhs = model, model.lambdify()
        weights = [
            [model.here.real(total.weights[s]) if s in total.weights else 0 for s in model.states]
            for total in model.totals
        ]
        self.totals = np.array(weights, float).reshape(-1, len(model.states))
        self.levels = np.array([model.here.real(total.value) for total in model.totals])

    def change(self, state):
        return self.rhs(0, state) - state * self.model.discrete

    def residual(self, state):
        return np.concatenate([self.change(state), self.totals @ state - self.levels])

    def roots(self, random, starts=30):
        """The well-isolated non-negative roots that Newton-like steps reach from random starts."""
        size = max(self.model.start.max(), 1)
        for _ in range(starts):
            start = size * random.dirichlet(np.full(len(self.model.states), 0.5)) + 1e-3
            with np.errstate(all="ignore"):
                fit = least_squares(self.residual, start, method="lm", xtol=1e-15, ftol=1e-15)
                if not np.abs(fit.fun).max() < 1e-12 or fit.x.min() < -1e-10 or fit.x.max() < 1e-4:
                    continue
                if np.linalg.svd(fit.jac)[1].min() > 1e-4:
                    yield fit.x

    def eigenvalues(self, state):
        """Along the directions that keep every total."""
        along = null_space(self.totals) if len(self.totals) else np.eye(len(state))
        h = 1e-6 * max(np.abs(state).max(), 1)
        slopes = [
            (self.rhs(0, state + h * d) - self.rhs(0, state - h * d)) / (2 * h) for d in along.T
        ]
        return np.linalg.eigvals(np.array(slopes) @ along)

    def margin(self, state):
        """Negative where the point is stable."""
        values = self.eigenvalues(state)
        return (np.abs(values) - 1 if self.model.discrete else values.real).max()
