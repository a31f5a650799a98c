"""Profile likelihood: one unknown is moved away from its best, and the others follow it."""

import math
from dataclasses import dataclass

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.fitting.likelihood import Height
from symmosq.fitting.search import Terrain

LIMIT = 1.959963984540054  # of √(2·fall), for 95%
DROP = LIMIT**2 / 2
STRIDE = 0.7  # in that root, from one point to the next
FAR = 1e6  # times as near to an edge, or as large, which is as good as reaching it
MOST_POINTS = 40
ROUGHLY, CLOSELY = 1e-2, 1e-5  # in the log-likelihood: on the way, and at the interval's end


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval. `edges` has "low" or "high" where that end is only the range's."""

    value: float
    low: float
    high: float
    edges: tuple[str, ...] = ()

    def __getitem__(self, key: str) -> float:
        return {"value": self.value, "low": self.low, "high": self.high}[key]


@dataclass(frozen=True, eq=False)
class Profile:
    """`heights` are in order of the unknown, and `ends` are the two at its interval's ends."""

    estimate: Estimate
    heights: tuple[Height, ...]
    ends: tuple[Height, ...]


def profile_of(terrain: Terrain, best: Height, index: int) -> Profile:
    sides = {"low": _Side(terrain, best, index, -1), "high": _Side(terrain, best, index, 1)}
    low, high = (side.end() for side in sides.values())
    edges = tuple(name for name, side in sides.items() if side.is_open)
    tried = {h.point[index]: h for side in sides.values() for h in side.path if h.value > -np.inf}
    heights = tuple(tried[place] for place in sorted(tried))
    estimate = Estimate(float(best.point[index]), low, high, edges)
    return Profile(estimate, heights, tuple(side.last_inside for side in sides.values()))


class _Side:
    def __init__(self, terrain: Terrain, best: Height, index: int, way: int) -> None:
        self.terrain, self.best, self.index, self.way = terrain, best, index, way
        self.edge = float((terrain.lows if way < 0 else terrain.highs)[index])
        self.path, self.last_inside, self.is_open = [best], best, False

    def end(self) -> float:
        centre = self.best.point[self.index]
        axes = self.terrain.axes(self.best, np.full(len(self.best.point), True))
        step, size = STRIDE * np.linalg.norm(axes[self.index]), self.terrain.reach(self.best.point)
        for _ in range(MOST_POINTS):
            last = self.last_inside
            here, gap = last.point[self.index], abs(self.edge - last.point[self.index])
            if (
                gap <= abs(self.edge - centre) / FAR < math.inf
                or abs(here) > FAR * size[self.index]
            ):
                break
            if step > 0.9 * gap and self._root(at_edge := self._at(self.edge)) < LIMIT:
                self.path.append(at_edge)
                self.last_inside = at_edge
                break
            self.path.append(height := self._at(here + self.way * min(step, 0.9 * gap)))
            if self._root(height) >= LIMIT:
                return self._crossing(height)
            rise = (self._root(height) - self._root(last)) / min(step, 0.9 * gap)
            self.last_inside, step = height, min(STRIDE / max(rise, 1e-300), 4 * step)
        self.is_open = True
        return self.edge

    def _crossing(self, outside: Height) -> float:
        """By false position, as the root is nearly straight; by halves where it is not."""
        for turn in range(MOST_POINTS):
            inside, index = self.last_inside, self.index
            near, far = self._root(inside), self._root(outside)
            share = (LIMIT - near) / (far - near) if far < 2 * LIMIT and turn % 3 < 2 else 0.5
            place = inside.point[index] + share * (outside.point[index] - inside.point[index])
            self.path.append(height := self._at(place))
            if self._root(height) < LIMIT + 1e-4:
                self.last_inside = height
            else:
                outside = height
            if abs(self._root(height) - LIMIT) < 1e-4:
                break
        return float(self.last_inside.point[self.index])

    def _root(self, height: Height) -> float:
        return math.sqrt(2 * max(self.best.value - height.value, 0))

    def _at(self, place: float) -> Height:
        terrain = self.terrain
        guesses = (np.clip(each, terrain.lows, terrain.highs) for each in self._guesses(place))
        start = max(map(terrain.likelihood, guesses), key=lambda each: each.value)
        height = terrain.climbed(start, self.index, ROUGHLY)
        is_near_the_end = abs(self._root(height) - LIMIT) < 0.05
        return terrain.climbed(height, self.index, CLOSELY) if is_near_the_end else height

    def _guesses(self, place: float) -> list[Array]:
        """Along the ridge: straight on, and by constant ratios, as where a product is fixed."""
        last, index = self.last_inside, self.index
        axes = self.terrain.axes(last, np.full(len(last.point), True))
        slopes, here = axes @ axes[index] / (axes[index] @ axes[index]), last.point[index]
        guesses = [last.point + slopes * (place - here)]
        if here * place > 0 and not 0.8 < place / here < 1.25:
            powers = np.clip(slopes * here / np.where(last.point != 0, last.point, np.inf), -3, 3)
            guesses += [last.point * (place / here) ** powers]
        if len(guesses) > 1 or here * place <= 0:
            guesses.append(last.point.copy())
        for guess in guesses:
            guess[index] = place
        return guesses
