"""The likelihood of the data, with its exact gradient and Fisher's information."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from symmosq.errors import ModelError, shortened
from symmosq.expressions.programs import Array
from symmosq.fitting.cages import Cages
from symmosq.fitting.courses import course_of
from symmosq.fitting.data import Series
from symmosq.fitting.noise import NOISES, Score, Seen
from symmosq.fitting.unknowns import Unknowns
from symmosq.model.flattening import flat
from symmosq.model.reading.observe import IN_CLASSES

NEXT_TO_NONE = 1e-5  # a mean count
LARGEST_OWN = 1e9  # an effective size or a dispersion, past which there is no noise to speak of


@dataclass(frozen=True, eq=False)
class Height:
    """The log-likelihood at a point. It is −∞ where the model fails, or cannot give the data."""

    point: Array
    value: float
    _slopes: Array  # of the means, by unknown
    _score: Score

    @cached_property
    def gradient(self) -> Array:
        found = np.append(self._slopes @ self._score.slopes, self._score.own_slope)
        return found[: len(self.point)]

    @cached_property
    def information(self) -> Array:
        found, count = np.zeros((len(self._slopes) + 1,) * 2), len(self.point)
        found[:-1, :-1] = (self._slopes * self._score.weights) @ self._slopes.T
        found[-1, -1] = self._score.own_weight
        return found[:count, :count]


class Likelihood:
    """A point has a value for each of the unknowns' names. `series` are the rows that count."""

    def __init__(self, unknowns: Unknowns, series: Sequence[Series]) -> None:
        self.unknowns, self.model = unknowns, flat(unknowns.model)
        assert self.model.observation
        self.observation, self.notes = self.model.observation, list[str]()
        self.noise, self._is_drift = (
            NOISES[self.observation.noise],
            self.observation.noise == "drift",
        )
        self._is_sum = np.array([each.is_sum for each in self.observation.columns.values()])
        self.whole_series = [each for one in series if len((each := self._usable(one)).times)]
        self.series = [_rows(each, slice(self._is_drift, None)) for each in self.whole_series]
        values = np.vstack(
            [np.empty((0, len(self._is_sum))), *(each.values for each in self.series)]
        )
        self._is_seen = ~np.isnan(values)
        if not self._is_seen.any():
            raise ModelError("the data have nothing to fit. Give two rows or more, with numbers.")
        gaps = np.concatenate([np.diff(each.times) for each in self.whole_series])
        self.seen = Seen(values[self._is_seen], np.nonzero(self._is_seen)[0], gaps, self._freedom())
        self._values = np.array(list(self.model.values.values()) or [0.0])
        self._places = [list(self.model.parameters).index(each) for each in unknowns.symbols]
        own = [
            (self.noise.least(self.seen), LARGEST_OWN if self.noise.parameter != "sd" else np.inf)
        ]
        ranges = [*zip(unknowns.lows, unknowns.highs, strict=True), *own][: len(unknowns.names)]
        self.lows, self.highs = np.array(ranges).T
        if self._is_drift:
            self._cages = Cages(self.model, unknowns.symbols, self.whole_series)
        else:
            self.course = course_of(self.model, unknowns.symbols)
            every = [np.append(each.begins, each.times) for each in self.series]
            self._times = np.unique(np.concatenate([[0.0], *every]))
            places = [np.searchsorted(self._times, each) for each in every]
            self._now = np.concatenate([own[1:] for own in places])
            self._before = np.concatenate([own[:-1] for own in places])

    @property
    def size(self) -> int:
        """The number of observations, for AICc. A row of classes is one."""
        in_classes = self.observation.noise in IN_CLASSES
        return int(self._is_seen.any(axis=1).sum() if in_classes else self._is_seen.sum())

    def values_at(self, point: Array) -> Array:
        """All the model's parameters."""
        values = self._values.copy()
        values[self._places] = point[: len(self._places)]
        return values

    def means(self, point: Array) -> Array:
        """By slope, row and column. For classes they are shares of those that were counted."""
        if self._is_drift:
            found = self._cages.at(self.values_at(point))
        else:
            course = self.course.at(self.values_at(point), self._times)
            found = course[:, self._now]
            if self._is_sum.any():
                found[..., self._is_sum] -= course[:, self._before][..., self._is_sum]
        if self.observation.noise != "normal":  # rounding may leave what dies out just below 0
            np.maximum(found[0], 0, out=found[0], where=found[0] > -1e-6)
        if self.observation.noise in IN_CLASSES:
            totals = np.where(self._is_seen, found, 0).sum(axis=2, keepdims=True)
            found[0] /= totals[0]
            found[1:] = (found[1:] - found[0] * totals[1:]) / totals[0]
        return found

    def __call__(self, point: Array) -> Height:
        """With no value for the noise's own parameter, that is guessed."""
        with np.errstate(all="ignore"):
            found = self.means(point)[:, self._is_seen]
            if len(point) < len(self.lows):
                own = np.nan_to_num(self.noise.guess(self.seen, found[0]), nan=1.0)
                point = np.append(point, np.clip(own, self.lows[-1], min(self.highs[-1], 1e100)))
            score = self.noise.score(self.seen, found[0], float(point[-1]))
            height = Height(point, float(score.log_likelihood), found[1:], score)
            is_sound = np.isfinite(height.value + height.gradient.sum())
            is_sound &= self.observation.noise == "normal" or found[0].min() >= 0
        return height if is_sound else replace(height, value=-np.inf)

    def impossibility(self, point: Array) -> ModelError:
        """Why the likelihood is 0 there."""
        with np.errstate(all="ignore"):
            means = self.means(point)[0]
        seen, names = (
            np.vstack([each.values for each in self.series]),
            list(self.observation.columns),
        )
        places = [(each, row) for each in self.series for row in range(len(each.times))]
        is_amiss = self._is_seen & ~np.isfinite(means)
        if self.observation.noise != "normal":
            is_amiss |= self._is_seen & ((means < 0) | ((means == 0) & (seen > 0)))
        for row, column in np.argwhere(is_amiss)[:1]:
            place = f"{places[row][0].place(places[row][1])}, {shortened(names[column])}"
            if np.isfinite(mean := means[row, column]):
                return ModelError(
                    f"{place}: {seen[row, column]:g} are seen, but the model gives {mean:g} "
                    "there, so it cannot produce them. Correct the cell, or the start, or add "
                    "what is missing to the model."
                )
            return ModelError(
                f"{place}: the model has no value there. Start from values that simulate."
            )
        return ModelError("the likelihood has no slope at the model's values. Start from others.")

    def doubts(self, point: Array) -> Iterator[str]:
        """About the first count that the fit makes next to impossible."""
        seen = np.vstack([each.values for each in self.series])
        places = [(each, row) for each in self.series for row in range(len(each.times))]
        is_count = self.observation.noise in ("poisson", "negative-binomial")
        with np.errstate(all="ignore"):
            is_stray = (seen > 0) & (self.means(point)[0] < NEXT_TO_NONE)
        for row, _ in np.argwhere(is_stray)[:is_count]:
            yield (
                f"{places[row][0].place(places[row][1])}: the model expects next to none there, so "
                "that count sways the fit. If it came from outside, add a small background to its "
                "column, or leave the cell empty."
            )

    def _freedom(self) -> Array:
        """Under drift, the shares that are free. A class that has gone, and stays so, has none."""
        if not self._is_drift:
            return np.empty(0)
        is_there = [(s.values[1:] > 0) | (s.values[:-1] > 0) for s in self.whole_series]
        if not all(each.all() for each in is_there):
            self.notes.append(
                "A class that is absent twice running does not count towards Ne there."
            )
        return np.asarray(np.vstack(is_there).sum(axis=1) - 1)

    def _usable(self, series: Series) -> Series:
        """A generation that was not counted in full is a gap. A sum at the start is of nothing."""
        values = series.values.copy()
        if self._is_sum.any() and series.times[0] == 0:
            if np.nansum(values[0, self._is_sum]):
                self.notes.append("A sum at the time 0 covers no time, and is left out.")
            values[0, self._is_sum] = np.nan
        if self.observation.noise == "multinomial":
            values[np.nansum(values, axis=1) == 0] = np.nan
        is_kept = values.sum(axis=1) > 0 if self._is_drift else np.full(len(values), True)
        if self._is_drift and (np.diff(series.times[is_kept]) > 1).any():
            self.notes.append(
                f"{series.name} lacks a generation. The drift over a gap is added up."
            )
        if self._is_drift and is_kept.any() and series.times[is_kept][0] > 0:
            self.notes.append(
                "A first count is after the start. [initial] still divides its classes, so it "
                "should describe that generation."
            )
        return _rows(replace(series, values=values), is_kept)


def _rows(series: Series, kept: slice | Array) -> Series:
    return replace(
        series, lines=series.lines[kept], times=series.times[kept], values=series.values[kept]
    )
