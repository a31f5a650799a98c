"""The dispersion relation of a uniform state, and the condition for a Turing instability."""

import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.signs import not_negative, positive
from symmosq.algebra.spectrum import Spectrum, spectrum
from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.results import Dispersion
from symmosq.analysis.stability.jacobian import free_states
from symmosq.expressions.polynomials import Field, coefficients
from symmosq.expressions.trees import derivative, fresh, is_approximate, substitute
from symmosq.model.model import Model
from symmosq.model.parts import X


def dispersion(found: Found, model: Model) -> Dispersion | None:
    """A perturbation cos(k·x) obeys J − k²·(D − χ·u·∂v/∂u), where v is the attractant."""
    assert model.space
    equilibrium, space, states = found.equilibrium, model.space, free_states(model)
    if equilibrium.jacobian is None:
        return None
    k = fresh("k", [*model.parameters, *model.states, *found.ranges.bounds])
    toward = substitute(sp.S(space.toward or 0), model.eliminated)
    movement = sp.diag(*(space.diffusion[state] for state in states)) - sp.Matrix(
        [
            [space.sensitivity[s] * equilibrium.point[s] * derivative(toward, of) for of in states]
            for s in states
        ]
    )
    low, high = space.extent[X]
    first = {k: sp.pi / (high - low)}
    at = equilibrium.here.extended(first)
    matrix = sp.ImmutableMatrix(equilibrium.jacobian - k**2 * movement)
    modes = spectrum(matrix, at, exact=not equilibrium.roots)
    numbers = [at.number(rate) for rate in modes.eigenvalues]
    if None in numbers:
        return None
    _, leading = max(
        zip(numbers, modes.eigenvalues, strict=True), key=lambda pair: complex(pair[0] or 0).real
    )
    patterns = _patterns(modes, k)
    return Dispersion(
        equilibrium.name,
        k,
        matrix,
        modes.eigenvalues,
        None if patterns is None else shorten(patterns & found.given, found.ranges),
        substitute(leading, first)
        if is_approximate(leading)
        else tidy(substitute(leading, first), at),
    )


def _patterns(modes: Spectrum, k: sp.Symbol) -> sp.Basic | None:
    """Nothing grows at k = 0, and something does at some k > 0.

    Up to degree 2, a factor of the characteristic polynomial has a growing root exactly when one
    of its coefficients is negative. Each of those is at most quadratic in k².
    """
    if modes.stable is None or any(len(factor) > 3 for factor in modes.factors):
        return None
    uniformly_stable, grows = [], []
    for coefficient in (c for factor in modes.factors for c in factor[:-1]):
        field = Field([coefficient, k])
        ratio = field.ratio(coefficient)
        powers = coefficients(ratio.top, field.variables.index(k))[::2]
        c, b, a = [
            *(field.expression(p) / field.expression(ratio.bottom) for p in powers),
            sp.S.Zero,
            sp.S.Zero,
        ][:3]
        uniformly_stable.append(not_negative(c))
        grows.append(positive(-a) | (positive(-b) & positive(b**2 - 4 * a * c)))
    return sp.And(*uniformly_stable, sp.Or(*grows))
