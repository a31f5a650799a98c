"""What happens where two branches meet, by the Lyapunov–Schmidt reduction.

With v and w the right and left null vectors of the Jacobian J, the equations at a distance s along
the known branch and ξ along v reduce to b·s·ξ + a·ξ² + c·ξ³ = 0, where

    a = w·F″(v, v)/2,   b = w·F″(v, tangent),   c = w·(F‴(v, v, v) − 3·F″(v, J⁻¹F″(v, v)))/6.

The higher derivatives are central differences of the exact Jacobian.
"""

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.numerics.balance import restricted
from symmosq.numerics.continuation.arclength import unit
from symmosq.numerics.continuation.family import Family

STEP = 1e-4


def branching(
    family: Family, point: Array, tangent: Array, scale: Array
) -> tuple[str, Array | None]:
    """The kind of a branch point, and the tangent of the other branch if there is just one."""
    modes = family.modes(point)
    nearest = np.sort(abs(modes.eigenvalues))
    if not modes.smooth or (len(nearest) > 1 and nearest[1] <= 1e4 * modes.noise + 10 * nearest[0]):
        return "transcritical", None
    _, kept, lift = restricted(family.slopes(point)[:, :-1])
    lift = np.vstack([lift * scale[kept], np.zeros(len(kept))])

    def slopes(offset: Array) -> Array:
        by_states = family.slopes(point + offset)[kept, :-1]
        return np.asarray(by_states @ lift[:-1] / scale[kept, None])

    here = slopes(0 * point)
    left, strengths, right = np.linalg.svd(here)
    w, v = left[:, -1], right[-1]
    along = unit(tangent / scale) * scale
    b = w @ (slopes(STEP * along) - slopes(-STEP * along)) @ v / (2 * STEP)
    # a and c can be compared only if ξ = 1 is no farther than the Jacobian takes to change.
    for _ in range(12):
        across = lift @ v
        ahead, behind = slopes(STEP * across), slopes(-STEP * across)
        if abs(ahead - here).max() <= 10 * STEP * max(strengths[0], abs(b) / np.linalg.norm(v)):
            break
        v, b = v / 4, b / 4
    bend = (ahead - behind) / (2 * STEP)
    response = right[:-1].T @ (left[:, :-1].T @ bend @ v / strengths[:-1])
    a = w @ bend @ v / 2
    c = w @ ((ahead - 2 * here + behind) @ v / STEP**2 - 3 * bend @ response) / 6
    if not np.isfinite(a + b + c):
        return "transcritical", None
    if abs(a) > 1e-6 * max(abs(c), abs(b)):
        return "transcritical", b * across - a * along
    # With no cubic term either, stability is exchanged across a line of equilibria.
    return "pitchfork" if abs(c) > 1e-5 * abs(b) else "transcritical", across
