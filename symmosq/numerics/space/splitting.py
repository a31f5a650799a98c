"""The studies' schemes: movement by the trapezoidal family, in turn with RK4 for the reaction.

(M + α·h·K)·u_next = (M − (1 − α)·h·K)·u is Lima's (19). With differences for M and K, α = 0, 1
and 1/2 give Oliveira's explicit (5.16), Laasonen (5.21) and Crank–Nicolson (5.28) schemes.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from symmosq.expressions.programs import Array
from symmosq.expressions.trees import derivative, mentions
from symmosq.model.parts import TIME, Simulation
from symmosq.numerics import rk4
from symmosq.numerics.faults import step_too_large
from symmosq.numerics.space import assembly
from symmosq.numerics.space.assembly import Matrix
from symmosq.numerics.space.grid import along
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.stiffness import check_rk4_step, rounded_down

WEIGHTS = {"explicit": 0.0, "laasonen": 1.0, "crank-nicolson": 0.5}


def weight_of(settings: Simulation) -> float:
    """α: the weight of the end of a step."""
    return WEIGHTS.get(settings.method, settings.weight)


class Split:
    def __init__(self, medium: Medium, settings: Simulation) -> None:
        self.medium, grid, model = medium, medium.grid, medium.model
        self.weight, self.strang = weight_of(settings), settings.splitting == "strang"
        self.elements = settings.method == "finite-element"
        self.axes = range(len(grid.cells))
        self.samples = [assembly.samples(grid, axis, elements=self.elements) for axis in self.axes]
        self.mass = assembly.mass(grid, elements=self.elements)
        meshes = [s.mesh if self.elements else grid.mesh for s in self.samples]
        self.chi = {i: [medium.sensitivity_at(i, m) for m in meshes] for i in medium.climbing}
        rates = list(model.equations.values())
        self.decay = {
            i: phi for i in medium.moving if (phi := _unsplit_decay(medium, i)) is not None
        }
        self.sources = medium.system.function(rates[i] for i in self.decay) if self.decay else None
        self.reacts = any(rate != 0 and i not in self.decay for i, rate in enumerate(rates))
        shared: dict[object, Trapezoid] = {}
        self.trapezoids = {}
        for i in sorted(medium.moving, key=lambda i: not medium.attractant[i]):
            sides = tuple((held.axis, held.end) for held in medium.held if held.state == i)
            if (key := (medium.diffusion[i], self.decay.get(i, 0), sides)) not in shared:
                shared[key] = Trapezoid(self, i, sides)
            self.trapezoids[i] = shared[key]

    def march(self, state: Array, times: Array) -> Array:
        state = state.copy()
        for t, later in pairwise(times.tolist()):
            if self.strang:
                middle = (t + later) / 2
                state = self._react(
                    self._move(self._react(state, t, middle), t, later), middle, later
                )
            else:
                state = self._react(self._move(state, t, later), t, later)
        return self.medium.hold(state, times[-1])

    def check_step(self, t: float, state: Array, slopes: Array, h: float) -> None:
        if self.weight < 0.5 and self.trapezoids:
            fastest = max(each.fastest_decay(t) for each in self.trapezoids.values())
            if h * fastest * (1 - 2 * self.weight) > 2 * (1 + 1e-9):
                raise step_too_large(h, t, rounded_down(2 / fastest / (1 - 2 * self.weight)))
        check_rk4_step(slopes, np.zeros(len(state)), t, h, share=0.5 if self.strang else 1)

    def _react(self, state: Array, t: float, later: float) -> Array:
        def rates(t: float, state: Array) -> Array:
            reaction = self.medium.reaction(t, state)
            reaction[list(self.decay)] = 0
            return reaction

        return rk4.step(rates, t, state, later - t) if self.reacts else state

    def _move(self, state: Array, t: float, later: float) -> Array:
        """The attractant goes first, as (5.38) takes its gradient at the end of the step."""
        medium = self.medium
        old = medium.hold(state, t)
        new = medium.hold(old.copy(), later)
        sources, level = self._sources(old, t, later), np.tensordot(medium.attractant, old, 1)
        for i, trapezoid in self.trapezoids.items():
            load = self.mass @ sources[i].ravel() if i in sources else np.zeros(old[i].size)
            if i in self.chi:
                if not medium.attractant[i]:
                    level = np.tensordot(medium.attractant, new, 1)
                load += self._taxis(i, t, old[i], level)
            trapezoid.step(old[i].ravel(), new[i].reshape(-1), load, t, later)
        return new

    def _sources(self, state: Array, t: float, later: float) -> dict[int, Array]:
        """The rates that are not split off, with the states as they are at the start."""
        if self.sources is None:
            return {}
        early, late = (self.sources(time, state, *self.medium.grid.mesh) for time in (t, later))
        return dict(zip(self.decay, early + self.weight * (late - early), strict=True))

    def _taxis(self, state: int, t: float, u: Array, v: Array) -> Array:
        chi = [field(t) for field in self.chi[state]]
        if self.elements:
            parts = (assembly.galerkin_taxis(self.samples[a], chi[a], u, v) for a in self.axes)
            return np.asarray(sum(parts))
        grid = self.medium.grid
        change = sum(assembly.difference_taxis(grid, a, chi[a], u, v) for a in self.axes)
        return np.asarray(self.mass @ change)


class Trapezoid:
    """One step of diffusion, for the states that share a coefficient and fixed sides."""

    def __init__(self, split: Split, state: int, sides: tuple[tuple[int, int], ...]) -> None:
        medium = split.medium
        self.split, self.decay = split, split.decay.get(state, 0.0)
        self.diffusion = [medium.diffusion_at(state, each.mesh) for each in split.samples]
        self.varies = mentions(medium.diffusion[state], [TIME])
        fixed = np.zeros(medium.grid.shape, bool)
        for axis, end in sides:
            fixed[along(axis, end, of=fixed.ndim)] = True
        self.fixed = fixed.ravel()
        self.stiffness = lru_cache(maxsize=2)(self._stiffness)
        self.solver = lru_cache(maxsize=3)(self._solver)

    def step(self, old: Array, new: Array, load: Array, t: float, later: float) -> None:
        """Fill in `new`, which comes with its fixed values. Solving for the change rounds less."""
        h, weight = float(f"{later - t:.9g}"), self.split.weight
        t, later = (t, later) if self.varies else (0.0, 0.0)
        pull = self.stiffness(t) @ old
        if self.varies:
            pull = (1 - weight) * pull + weight * (self.stiffness(later) @ old)
        new[:] = old + self.solver(later, h)(np.where(self.fixed, new - old, h * (load - pull)))

    def fastest_decay(self, t: float) -> float:
        """The largest eigenvalue of M⁻¹K, or a bound on it where diffusion varies."""
        spacing = self.split.medium.grid.spacing
        rates = (d(t).max() / dx**2 for d, dx in zip(self.diffusion, spacing, strict=True))
        return float((12 if self.split.elements else 4) * sum(rates) + self.decay)

    def _stiffness(self, t: float) -> Matrix:
        return assembly.stiffness(self.split.samples, [d(t) for d in self.diffusion]).tocsr()

    def _solver(self, t: float, h: float) -> Callable[[Array], Array]:
        split = self.split
        matrix = split.mass + split.weight * h * (self.stiffness(t) + self.decay * split.mass)
        fixed = self.fixed.astype(float)
        matrix = sparse.diags_array(1 - fixed) @ matrix + sparse.diags_array(fixed)
        if not split.weight and not split.elements:
            diagonal = matrix.diagonal()
            return lambda right: np.asarray(right / diagonal)
        order = "NATURAL" if len(split.axes) == 1 else "MMD_AT_PLUS_A"
        factors = splu(matrix.tocsc(), permc_spec=order, diag_pivot_thresh=0.0)
        return lambda right: np.asarray(factors.solve(right))


def _unsplit_decay(medium: Medium, i: int) -> float | None:
    """φ, for a state whose rate g − φ·u is solved with its diffusion. None if it is split off.

    Oliveira does so for a source that no state enters, in (5.24), and for the attractant, in
    (5.46). Added after the step instead, the attractant would be rough and its taxis unstable.
    """
    model = medium.model
    rate = model.equations[model.states[i]]
    if rate == 0 or (mentions(rate, model.states) and not medium.attractant[i]):
        return None
    slope = derivative(rate, model.states[i])
    if mentions(slope, (TIME, *model.axes, *model.states)):
        return None
    phi = model.here.real(-slope)
    return phi if phi is not None and phi >= 0 else None
