"""The highest likelihood, by SciPy's SLSQP from several starts.

Parameters differ in size by many powers of ten, and often trade off against each other. So a climb
goes in coordinates in which Fisher's information is the identity, and then again from its end.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from symmosq.expressions.programs import Array
from symmosq.fitting.likelihood import Height, Likelihood

SAMPLES = 8  # points that are tried, for each start
ROUNDS, STEPS = 60, 6
SETTLED, CONVERGED = 1e-8, 1e-3  # in the log-likelihood that is still to be gained
WORST = 1e30


class Terrain:
    """A likelihood, and the size that each unknown is expected to have."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.likelihood, self.lows, self.highs = likelihood, likelihood.lows, likelihood.highs
        first, span = np.abs(likelihood.unknowns.first), self.highs - self.lows
        usual = np.where(first > 0, first, np.minimum(span[: len(first)] / 2, 1))
        self.usual = np.append(usual, 0.0)[: len(self.lows)]

    def reach(self, point: Array) -> Array:
        """How far each may move before its sensitivities are worked out afresh."""
        return np.asarray(3 * np.abs(point) + 0.1 * self.usual)

    def axes(self, height: Height, is_free: Array) -> Array:
        """A column for each free direction, one standard error long, or else within the reach."""
        reach = self.reach(height.point)[is_free]
        scaled = np.nan_to_num(height.information[is_free][:, is_free] * np.outer(reach, reach))
        sizes = np.sqrt(np.diag(scaled) + 1)
        values, vectors = np.linalg.eigh((scaled + np.eye(len(reach))) / np.outer(sizes, sizes))
        axes = np.zeros((len(is_free), len(reach)))
        axes[is_free] = (reach / sizes)[:, None] * vectors / np.sqrt(np.maximum(values, 1e-14))
        return axes

    def promise(self, height: Height, is_free: Array) -> float:
        """What one more step of Fisher's scoring would gain, within the ranges."""
        point, slopes = height.point, height.gradient
        gap = np.where(slopes < 0, point - self.lows, self.highs - point)
        is_held = gap * np.maximum(np.abs(slopes), 1e-300) < SETTLED
        if not (is_free & ~is_held).any():
            return 0.0
        return float(((slopes @ self.axes(height, is_free & ~is_held)) ** 2).sum() / 2)

    def climbed(
        self,
        height: Height,
        held: int | None = None,
        enough: float = SETTLED,
        known: Sequence[Height] = (),
    ) -> Height:
        """The top of the hill, with one unknown `held` where it is. It may be a `known` one."""
        is_free = np.arange(len(height.point)) != held
        for _ in range(ROUNDS):
            if height.value == -np.inf or self.promise(height, is_free) < enough:
                break
            for top in (each for each in known if _is_on_the_hill_of(each, height)):
                return top
            last, height = height, self._one_round(height, is_free, enough)
            if height.value - last.value < enough:
                break
        return height

    def _one_round(self, start: Height, is_free: Array, enough: float) -> Height:
        tried = [start]

        def depth(height: Height) -> tuple[float, Array]:
            tried.append(height)
            return start.value - height.value, -height.gradient

        self.explore(start, is_free, depth, enough)
        return max(tried, key=lambda each: each.value)

    def explore(
        self,
        start: Height,
        is_free: Array,
        loss: Callable[[Height], tuple[float, Array]],
        enough: float,
        floor: float | None = None,
    ) -> None:
        """Lower `loss`, which gives its gradient too; with a `floor`, no further down than that."""
        axes, reach = self.axes(start, is_free), self.reach(start.point)
        lows = np.maximum(self.lows, start.point - (0.3 + 0.7 * (start.point <= 0)) * reach)
        highs = np.minimum(self.highs, start.point + 3 * reach)

        @lru_cache(maxsize=2)
        def at(place: bytes) -> Height:
            point = np.clip(start.point + axes @ np.frombuffer(place), lows, highs)
            return start if (point == start.point).all() else self.likelihood(point)

        def objective(place: Array) -> tuple[float, Array]:
            if (height := at(place.tobytes())).value == -np.inf:
                return WORST, np.zeros(len(place))
            value, gradient = loss(height)
            return value, gradient @ axes

        errors = np.linalg.norm(axes[is_free], axis=1)
        sides = np.vstack([axes[is_free], -axes[is_free]]) / np.tile(errors, 2)[:, None]
        room = np.append((start.point - lows)[is_free], (highs - start.point)[is_free]) / np.tile(
            errors, 2
        )
        limits = [{"type": "ineq", "fun": lambda z: room + sides @ z, "jac": lambda _: sides}]
        if floor is not None:
            limits.append(
                {
                    "type": "ineq",
                    "fun": lambda z: max(at(z.tobytes()).value - floor, -1e6),
                    "jac": lambda z: np.nan_to_num(at(z.tobytes()).gradient @ axes),
                }
            )
        options = {"maxiter": STEPS if floor is None else ROUNDS, "ftol": enough / 10}
        origin = np.zeros(axes.shape[1])
        minimize(objective, origin, jac=True, method="SLSQP", constraints=limits, options=options)


def summits(terrain: Terrain, starts: int, seed: int) -> list[Height]:
    """Highest first. The starts are the model's own values, and the best of some seeded points."""
    likelihood, first = terrain.likelihood, terrain.likelihood.unknowns.first
    drawn = _drawn(terrain, SAMPLES * (starts - 1) * bool(len(first)), np.random.default_rng(seed))
    others = sorted(map(likelihood, drawn), key=lambda each: -each.value)[: starts - 1]
    usable = [each for each in (likelihood(first), *others) if each.value > -np.inf]
    if not usable:
        raise likelihood.impossibility(first)
    tops: list[Height] = []
    for start in usable:
        top = terrain.climbed(start, enough=CONVERGED, known=tops)
        tops += [top] * (top not in tops)
    for start in _at_other_edges(terrain, max(tops, key=lambda each: each.value)):
        tops.append(terrain.climbed(start, enough=CONVERGED, known=tops))
    highest, *lower = sorted(tops, key=lambda each: -each.value)
    return [terrain.climbed(highest), *lower]


def _at_other_edges(terrain: Terrain, top: Height) -> Iterator[Height]:
    """A phase that is pinned at one end of its range may be best just inside the other."""
    lows, highs, count = terrain.lows, terrain.highs, len(terrain.likelihood.unknowns.first)
    for k in np.flatnonzero(np.isfinite(highs - lows)[:count]):
        share = (top.point[k] - lows[k]) / (highs[k] - lows[k])
        if min(share, 1 - share) < 1e-9:
            point = top.point.copy()
            point[k] = lows[k] + (0.98 - 0.96 * share) * (highs[k] - lows[k])
            yield terrain.likelihood(point)


def _is_on_the_hill_of(top: Height, height: Height) -> bool:
    """Whether it is as far below as the top's own parabola says, and within ten errors of it."""
    step = height.point - top.point
    fall = step @ top.information @ step / 2
    return bool(fall < 50 and abs(top.value - height.value - fall) < 0.3 * fall)


def _drawn(terrain: Terrain, count: int, random: np.random.Generator) -> Array:
    """Half lie anywhere in a range that has ends. The others are multiples of the usual size."""
    size = len(terrain.likelihood.unknowns.first)
    lows, highs, shape = terrain.lows[:size], terrain.highs[:size], (count, size)
    signs = np.where((lows < 0) & (random.random(shape) < 0.5) | (highs <= 0), -1, 1)
    decades = random.uniform(-1, 1, shape) * random.uniform(0.3, 2, (count, 1))
    multiples = signs * terrain.usual[:size] * 10**decades
    with np.errstate(invalid="ignore"):
        anywhere = lows + (highs - lows) * random.random(shape)
    is_outside = (multiples < lows) | (multiples > highs) | (random.random((count, 1)) < 0.5)
    chosen = np.where(is_outside & np.isfinite(anywhere), anywhere, multiples)
    return np.asarray(np.clip(chosen, lows, highs))
