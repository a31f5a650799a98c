"""Cell-centred finite volumes in NumPy: the reference for the compiled stencil.

What leaves one cell enters the next, so movement conserves each state. A border of ghost cells
mirrors the cells inside it: evenly for no flux, and oddly about a fixed value.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.numerics.space.grid import along
from symmosq.numerics.space.medium import Medium

INNER, LOWER, UPPER = slice(1, -1), slice(None, -1), slice(1, None)
SLOTS = 6


class Stage(NamedTuple):
    """work[into] = step·F(t, work[of]) + Σ weight·work[slot], over `of` and three `others`.

    Every stage of both Runge–Kutta methods has this form. `into` is never `of`.
    """

    t: float
    into: int
    of: int
    step: float
    others: tuple[int, int, int]
    weights: tuple[float, float, float, float]


def rate_stage(t: float, into: int, of: int) -> Stage:
    return Stage(t, into, of, 1.0, (of, of, of), (0.0, 0.0, 0.0, 0.0))


class Volumes:
    """`work[slot]` is a whole state with its ghost cells, and `inner[slot]` is one without."""

    def __init__(self, medium: Medium) -> None:
        self.medium, grid = medium, medium.grid
        self.axes = range(len(grid.cells))
        self.work = bordered((SLOTS, len(medium.model.states)), grid.cells)
        self.inner: Array = self.work[self._along(0, INNER, INNER)]
        faces = [grid.mesh_with(axis, grid.nodes[axis]) for axis in self.axes]
        self.diffusion = [{i: medium.diffusion_at(i, f) for i in medium.moving} for f in faces]
        self.sensitivity = [
            {i: medium.sensitivity_at(i, f) for i in medium.climbing} for f in faces
        ]
        self.open = {(held.state, held.axis, held.end) for held in medium.held}

    def run(self, stages: Sequence[Stage]) -> None:
        for stage in stages:
            total = self.rates(stage.t, stage.of)
            total *= stage.step
            for slot, weight in zip((stage.of, *stage.others), stage.weights, strict=True):
                if weight:
                    total += weight * self.inner[slot]
            self.inner[stage.into] = total

    def rates(self, t: float, slot: int) -> Array:
        """F: the rate of change of every cell."""
        rates = self.medium.reaction(t, self.inner[slot])
        for axis, dx in enumerate(self.medium.grid.spacing):
            state = self._mirrored(t, slot, axis)
            rise = self._rise(state, axis)
            for group in self.medium.groups:
                members = _as_slice(group)
                flux = self._flux(t, state[members], rise, group, axis)
                rates[members] += self._steps(flux, axis) * (-1 / dx**2)
        return rates

    def worst_error(self, h: float, slots: Sequence[int], floors: Array) -> tuple[float, int]:
        """The largest |y0 − y1 + h·(F0 + F1)/2| / (|y1| + floor), and the cell that has it.

        `slots` hold y0, F0, y1 and F1, and there is a floor for each state.
        """
        old, old_slope, new, new_slope = (self.inner[slot] for slot in slots)
        error = np.abs(old - new + h / 2 * (old_slope + new_slope)).reshape(len(new), -1)
        error /= np.abs(new).reshape(error.shape) + floors[:, None]
        worst = int(error.argmax())
        return float(error.flat[worst]), worst % error.shape[1]

    def fastest_decay(self, t: float, slot: int) -> Array:
        """For each state, Gershgorin's bound on how fast movement damps a disturbance."""
        medium = self.medium
        bound = np.zeros(len(medium.model.states))
        for axis, dx in enumerate(medium.grid.spacing):
            for i, diffusion in self.diffusion[axis].items():
                bound[i] += 4 * diffusion(t).max() / dx**2
            if medium.climbing:
                state = self._mirrored(t, slot, axis)
                rise = self._rise(state, axis)
                # States that climb their own gradient add to their own diffusion.
                chi = {i: field(t) for i, field in self.sensitivity[axis].items()}
                own = sum(
                    np.abs(chi[i]).max() * np.abs(medium.attractant[i] * state[i]).max()
                    for i in chi
                )
                for i in chi:
                    drift = np.abs(chi[i] * rise).max()
                    excess = drift if medium.diffusion[i] == 0 else self._excess(t, i, axis, drift)
                    bound[i] += 4 * (excess + own * bool(medium.attractant[i])) / dx**2
        return bound

    def _excess(self, t: float, state: int, axis: int, drift: Array) -> Array:
        """What the fitted flux adds to diffusion."""
        least = self.diffusion[axis][state](t).min()
        return np.asarray(fitted(least, drift) + drift / 2 - least)

    def _mirrored(self, t: float, slot: int, axis: int) -> Array:
        """The state, with fresh ghost cells at both ends of one axis."""
        state: Array = self.work[slot][self._along(axis, slice(None), INNER)]
        state[self._along(axis, 0)] = state[self._along(axis, 1)]
        state[self._along(axis, -1)] = state[self._along(axis, -2)]
        for held in self.medium.held:
            if held.axis == axis:
                ghost = state[held.state][held.side(len(self.axes))]
                ghost[...] = 2 * held.value(t) - ghost
        return state

    def _rise(self, state: Array, axis: int) -> Array:
        """The attractant's difference across each face."""
        if not self.medium.climbing:
            return np.zeros(())
        weights = self.medium.attractant
        level = sum(weights[i] * state[i] for i in np.flatnonzero(weights))
        return self._steps(np.asarray(level), axis)

    def _flux(self, t: float, state: Array, rise: Array, group: list[int], axis: int) -> Array:
        """dx times the flux through each face, for states that move alike."""
        diffusion = self.diffusion[axis][group[0]](t)
        if group[0] not in self.sensitivity[axis]:
            return np.asarray(-diffusion * self._steps(state, axis))
        drift = self.sensitivity[axis][group[0]](t) * rise
        below, above = state[self._along(axis, LOWER)], state[self._along(axis, UPPER)]
        if self.medium.diffusion[group[0]] == 0:
            below, above = self._limited(state, axis)
        mixing = fitted(diffusion, np.abs(drift))
        flux = (mixing + np.maximum(drift, 0)) * below - (mixing - np.minimum(drift, 0)) * above
        for row, i in enumerate(group):
            for end in (0, -1):
                if (i, axis, end) not in self.open:
                    flux[row][self._along(axis, end)] = 0
        return np.asarray(flux)

    def _limited(self, state: Array, axis: int) -> tuple[Array, Array]:
        """The values just below and above each face, from van Leer's limited slopes."""
        steps = self._steps(state, axis)
        back, ahead = steps[self._along(axis, LOWER)], steps[self._along(axis, UPPER)]
        agree = back * ahead > 0
        half_slope = np.divide(back * ahead, back + ahead, out=np.zeros(back.shape), where=agree)
        below, above = (state[self._along(axis, part)].copy() for part in (LOWER, UPPER))
        below[self._along(axis, UPPER)] += half_slope
        above[self._along(axis, LOWER)] -= half_slope
        # What comes in from outside has the boundary's value, midway to the ghost cell.
        below[self._along(axis, 0)] += steps[self._along(axis, 0)] / 2
        above[self._along(axis, -1)] -= steps[self._along(axis, -1)] / 2
        return below, above

    def _steps(self, values: Array, axis: int) -> Array:
        return np.asarray(values[self._along(axis, UPPER)] - values[self._along(axis, LOWER)])

    def _along(self, axis: int, part: int | slice, rest: slice = slice(None)) -> tuple[slice, ...]:
        return along(axis, part, rest, of=len(self.axes))


def bordered(leading: tuple[int, ...], cells: tuple[int, ...]) -> Array:
    """Zeros with ghost cells. Each row's first true cell starts a cache line of 8 numbers.

    A row has room for a last vector that is only partly wanted.
    """
    *rows, width = (n + 2 for n in cells)
    shape = (*leading, *rows, 8 * math.ceil((width - 2) / 8) + 8)
    memory = np.zeros(math.prod(shape) + 8)
    start = (-memory.ctypes.data // 8 - 1) % 8
    return memory[start : start + math.prod(shape)].reshape(shape)[..., :width]


def fitted(diffusion: Array, drift: Array) -> Array:
    """D·B(drift/D), with B(z) = z/(e^z − 1): the mixing in Scharfetter and Gummel's flux.

    That flux is exact for a steady profile between two cells. It is central where diffusion
    dominates and upwind where drift does, and never draws on a cell that is empty.
    """
    peclet = np.clip(drift / np.maximum(diffusion, 1e-150), 1e-150, 700)
    return np.asarray(diffusion * peclet / np.expm1(peclet))


def _as_slice(indices: list[int]) -> slice | list[int]:
    """The same indices, as a slice if they can be, which saves copies."""
    first, last = indices[0], indices[-1]
    return slice(first, last + 1) if last - first + 1 == len(indices) else indices
