"""The default in space: the Runge–Kutta–Chebyshev method of order 2, with error control.

With s stages it is stable for rates of decay up to about 0.65·s²/h. So the tolerance sets the
step, the stages follow from it, and nothing is ever factorised.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np

from symmosq.errors import SimulationError
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions
from symmosq.model.parts import TIME
from symmosq.numerics.faults import HUGE, breakdown, check_birth
from symmosq.numerics.space.stiffness import jacobians, sampled, telling_cells
from symmosq.numerics.space.volumes import SLOTS, Stage, Volumes, rate_stage

TOLERANCE = 1e-6
DAMPING = 2 / 13
MOST_STAGES = 400  # rounding errors grow as the square of this
MOST_STALLED = 200
MOST_STEPS = 2_000_000
REVIEW = 20  # steps between estimates of the stiffness
ROUNDING = 1e-12  # of a state's largest value


class Chebyshev:
    """Carries its step size from one call of `advance` to the next."""

    def __init__(self, volumes: Volumes, tolerance: float, span: float) -> None:
        self.volumes, self.medium, self.tolerance = volumes, volumes.medium, tolerance
        varies = any(mentions(each, [TIME]) for each in self.medium.expressions)
        self.longest = span / 200 if varies else span
        self.h = 1e-6 * span
        self.radius = 0.0
        self.steps = 0
        self.stiff_cells: list[int] = []
        self.now, self.slope, *self.spare = range(SLOTS)
        self.space_axes = tuple(axis + 1 for axis in volumes.axes)

    def advance(
        self, state: Array, begin: float, end: float, report: Callable[[float], None]
    ) -> Array:
        volumes, t, stalled = self.volumes, begin, 0
        self._begin(state, begin, end)
        self.lowest = state.min(axis=self.space_axes)
        self.signed = self.lowest < 0
        if not self.steps:
            self.first = np.abs(state).max(axis=self.space_axes)
        self._review(t)
        while t < end:
            shortest = 1e-13 * max(t, 1e-6 * end)
            h = min(self.h, self.longest, 0.65 * MOST_STAGES**2 / (self.radius or 1e-300))
            pieces = math.ceil((end - t) / max(h, shortest) - 1e-9) or 1
            h = (end - t) / pieces
            stalled = stalled + 1 if h < 1e3 * shortest and pieces > 1 else 0
            if stalled > MOST_STALLED:
                raise self._breakdown(t)
            if self._attempt(t, h, forced=self.h <= shortest):
                t = end if pieces == 1 else t + h
                self._count_step(t)
                report(t)
        return np.array(volumes.inner[self.now])

    def march(self, state: Array, times: Array, *, stages: int) -> Array:
        """One step to each of `times`, with no control of the error: this shows the order."""
        self._begin(state, times[0], times[-1])
        for t, later in pairwise(times):
            self._accept(*self._step(t, later - t, stages))
        return np.array(self.volumes.inner[self.now])

    def _begin(self, state: Array, begin: float, end: float) -> None:
        # A rate may switch at either end, and only its value in between counts.
        margin = min(1e-13 * end, (end - begin) / 4)
        self.window = (begin + margin, end - margin)
        self.volumes.inner[self.now] = state
        self.volumes.run([rate_stage(self.window[0], self.slope, self.now)])

    def _accept(self, new: int, slope: int) -> None:
        self.spare = [slot for slot in range(SLOTS) if slot not in (new, slope)]
        self.now, self.slope = new, slope

    def _attempt(self, t: float, h: float, *, forced: bool) -> bool:
        """Take a step if it is good enough, and choose the next. `forced` steps over a jump."""
        later = self._inside(t + h)
        new, slope = self._step(t, h, stages_for(h * self.radius))
        error, cell, sizes = self._error(h, new, slope)
        sound = math.isfinite(error) and sizes.max() < HUGE
        if forced and not sound:
            raise self._breakdown(t)
        wanted = h * min(max(0.8 / max(error, 1e-9) ** (1 / 3), 0.1), 5) if sound else h / 10
        if not (sound and (error <= 1 or forced)):
            self.h, self.stiff_cells = wanted, [*self.stiff_cells[-7:], cell]
            self._review(t)
            return False
        if (
            self._leaps(t, h, new) or not self._keep_signs(later, h, new, slope, sizes)
        ) and not forced:
            self.h = h / 2
            return False
        # A step that was cut short to meet a frame says little about the next.
        self.h = max(wanted, self.h) if wanted > h and h < self.h else wanted
        self._accept(new, slope)
        return True

    def _step(self, t: float, h: float, count: int) -> tuple[int, int]:
        """The slots that hold the state after a step, and its rate of change."""
        now, slope, spare = self.now, self.slope, self.spare
        first, later = coefficients(count)
        work = self.volumes.work
        np.multiply(work[slope], first * h, out=work[spare[0]])
        work[spare[0]] += work[now]
        stages, older, old = [], now, spare[0]
        for j, (c, mu, nu, step, gamma) in enumerate(later, 1):
            weights = (mu, nu, 1 - mu - nu, gamma * h)
            time = self._inside(t + c * h)
            stages.append(Stage(time, spare[j % 3], old, step * h, (older, now, slope), weights))
            older, old = old, spare[j % 3]
        self.volumes.run([*stages, rate_stage(self._inside(t + h), spare[3], old)])
        return old, spare[3]

    def _error(self, h: float, new: int, slope: int) -> tuple[float, int, Array]:
        """The largest error as a share of what is allowed, its cell, and each state's size.

        Each state is judged by its own size, as a rare allele can come to dominate.
        """
        state = self.volumes.inner[new]
        self.lowest = state.min(axis=self.space_axes)
        sizes = np.maximum(state.max(axis=self.space_axes), -self.lowest)
        floors = 0.1 * sizes + (1e-9 * self._peers(sizes) + 1e-250)
        error, cell = self.volumes.worst_error(h, (self.now, self.slope, new, slope), floors)
        return 0.8 * error / self.tolerance, cell, sizes

    def _peers(self, sizes: Array) -> Array:
        """For each state, the size beside which it may be small. Other states have other units."""
        own, largest = self.medium.system.is_mosquito, np.minimum(sizes.max(), 1.0)
        others = np.where(self.first > 0, self.first, largest)
        return np.asarray(np.where(own, sizes[own].max(initial=0), others))

    def _leaps(self, t: float, h: float, new: int) -> bool:
        """Whether a cell may have gone into a case of the rates and out again, unseen."""
        switches, inner = self.medium.switches, self.volumes.inner
        if not switches.can_be_leapt:
            return False
        ends = [inner[self.now], inner[self.now], inner[new], inner[new]]
        return bool(
            switches.flags(t, t + h, ends, self.tolerance, 0.0, self.medium.grid.mesh)[2].any()
        )

    def _keep_signs(self, t: float, h: float, new: int, slope: int, sizes: Array) -> bool:
        """Remove negative values of the size of rounding. False if there are larger ones.

        A state that the equations themselves push below zero is left alone.
        """
        inner, state = self.volumes.inner, self.volumes.inner[new]
        dipped = np.flatnonzero((self.lowest < 0) & ~self.signed)
        if not len(dipped):
            return True
        rounding = ROUNDING * (sizes + 1e-3 * self._peers(sizes))
        values = state[dipped]
        state[dipped] = np.maximum(values, 0)
        self.volumes.run([rate_stage(t, slope, new)])
        for i, value in zip(dipped, values, strict=True):
            if h * inner[slope, i][value < 0].min() < -1e-3 * rounding[i]:
                self.signed[i], state[i] = True, value
            elif self.lowest[i] < -rounding[i]:
                return False
            elif (total := state[i].sum()) > 0:
                state[i] *= max(value.sum(), 0) / total
        if self.signed[dipped].any():
            self.volumes.run([rate_stage(t, slope, new)])
        return True

    def _review(self, t: float) -> None:
        """Estimate the spectral radius afresh, with a margin for it to grow."""
        medium, state, t = self.medium, self.volumes.inner[self.now], self._inside(t)
        check_birth(medium.system, t, state, *medium.grid.mesh)
        cells = np.array([*telling_cells(state), *self.stiff_cells])
        reaction = np.linalg.eigvals(jacobians(medium, t, *sampled(medium, state, cells)))
        movement = self.volumes.fastest_decay(t, self.now)
        self.radius = 1.05 * movement.max() + 1.2 * np.abs(reaction).max()

    def _count_step(self, t: float) -> None:
        self.steps += 1
        if self.steps % REVIEW == 0:
            self._review(t)
        if self.steps > MOST_STEPS:
            raise SimulationError(
                f"the run has taken {MOST_STEPS:,} steps and is only at t = {t:.6g}. Loosen the "
                "tolerance, smooth any rate that switches back and forth, or end the run sooner."
            )

    def _inside(self, t: float) -> float:
        return min(max(t, self.window[0]), self.window[1])

    def _breakdown(self, t: float) -> SimulationError:
        medium = self.medium
        return breakdown(medium.system, t, self.volumes.inner[self.now], *medium.grid.mesh)


def stages_for(stiffness: float) -> int:
    """The fewest that are stable, where `stiffness` is the step times the spectral radius."""
    return max(2, math.ceil(math.sqrt(1 + 1.54 * stiffness)))


@cache
def coefficients(s: int) -> tuple[float, list[tuple[float, ...]]]:
    """Y_1 = Y_0 + μ̃_1·h·F_0, and then (c, μ, ν, μ̃, γ̃) for each of the stages

    Y_j = μ·Y_{j−1} + ν·Y_{j−2} + (1 − μ − ν)·Y_0 + μ̃·h·F(t + c·h, Y_{j−1}) + γ̃·h·F_0.
    """
    w0 = 1 + DAMPING / s**2
    value, slope, bend = [1.0, w0], [0.0, 1.0], [0.0, 0.0]  # T_j(w0) and its derivatives
    for _ in range(s - 1):
        bend.append(4 * slope[-1] + 2 * w0 * bend[-1] - bend[-2])
        slope.append(2 * value[-1] + 2 * w0 * slope[-1] - slope[-2])
        value.append(2 * w0 * value[-1] - value[-2])
    w1 = slope[s] / bend[s]
    b = [bend[max(j, 2)] / slope[max(j, 2)] ** 2 for j in range(s + 1)]
    later: list[tuple[float, ...]] = []
    for j in range(2, s + 1):
        step = 2 * w1 * b[j] / b[j - 1]
        gamma = -(1 - b[j - 1] * value[j - 1]) * step
        c = w1 * b[j - 1] * slope[j - 1]
        later.append((c, 2 * w0 * b[j] / b[j - 1], -b[j] / b[j - 2], step, gamma))
    return b[1] * w1, later
