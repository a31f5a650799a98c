"""The intervals of a schedule, and which of its decisions holds on each."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from symmosq.errors import ModelError
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions
from symmosq.model.model import Model
from symmosq.numerics.schedule import release_times
from symmosq.numerics.switching import Switches


@dataclass(frozen=True, eq=False)
class Grid:
    """An interval begins at each of `times`, with its releases. The last has no length.

    `due` goes by release and interval, and `decisions` by control and interval. A decision that is
    the size of a release `is_used` only on that interval.
    """

    times: Array
    due: Array
    decisions: Array
    is_used: Array

    @property
    def lengths(self) -> Array:
        return np.append(np.diff(self.times), 0)

    @property
    def count(self) -> int:
        return int(self.decisions.max()) + 1

    def by_decision(self, values: Array) -> Array:
        """The sums of some values that go by control and interval."""
        return np.bincount(self.decisions.ravel(), np.ravel(values), self.count)

    def means(self, schedule: Array) -> Array:
        return np.asarray(
            self.by_decision(schedule * self.is_used) / self.by_decision(self.is_used)
        )

    def each_decision(self, by_control: Array) -> Array:
        found = np.empty(self.count)
        found[self.decisions] = by_control[:, None]
        return found

    def steady(self) -> "Grid":
        """With one decision for each control."""
        return replace(self, decisions=np.indices(self.decisions.shape)[0])

    def resampled(self, schedule: Array, other: "Grid") -> Array:
        """A schedule of another grid, on this one."""
        return schedule[:, np.searchsorted(other.times, self.times * (1 + 1e-12), side="right") - 1]


def grid_of(model: Model, until: float, first: int, halvings: int = 0) -> Grid:
    """At least `first` intervals, then halved so many times. None spans a release or a switch."""
    control, releases = model.control, release_times(model, until)
    assert control
    every = model.here.real(control.every) if control.every is not None else None
    if every and (until / every > 1e5 or (model.discrete and every % 1)):
        raise ModelError(
            "[control] every: give a whole number of steps, and at most 100,000 holds."
        )
    holds = np.arange(0, until * (1 - 1e-12), every or until)
    times = (
        np.arange(until + 1)
        if model.discrete
        else _cut(model, [*holds, *releases], until, first, halvings)
    )
    due = np.zeros((len(model.releases), len(times)), bool)
    for time, made in releases.items():
        is_made = [any(release is each for each in made) for release in model.releases]
        due[:, np.abs(times - time).argmin()] = is_made
    decisions, is_used, count = [], [], 0
    for name in control.vary:
        if name in control.released:
            used = due[
                [any(mentions(v, [name]) for v in r.after.values()) for r in model.releases]
            ].any(axis=0)
            if not used.any():
                raise ModelError(
                    f"[control] vary: no release of {name} is due by the end. Run longer."
                )
            own = np.maximum(np.cumsum(used) - 1, 0)
        else:
            used = np.arange(len(times)) < len(times) - 1
            own = np.searchsorted(holds, times + 1e-9 * until) - 1 if every else np.cumsum(used) - 1
        decisions.append(count + own)
        is_used.append(used)
        count = decisions[-1].max() + 1
    return Grid(times, due, np.array(decisions), np.array(is_used))


def _cut(model: Model, stops: list[float], until: float, first: int, halvings: int) -> Array:
    control = model.control
    assert control
    formulas = [*model.equations.values(), control.cost]
    formulas += [each.excess for each in (*control.throughout, *control.budgets)]
    starts = dict.fromkeys(control.starts, model.states[0])  # no switch in time alone has one
    values = [model.values[each.name] for each in model.parameters]
    found = Switches(model, (each.xreplace(starts) for each in formulas), lambda: values)
    switches = found.times(0, until)[:, 1]
    ends = np.unique(
        [float(f"{t:.12g}") for t in (0, *stops, *switches) if t < until * (1 - 1e-11)]
    )
    pieces = (
        np.linspace(
            a, b, int(np.ceil((b - a) / until * first - 1e-9)) * 2**halvings, endpoint=False
        )
        for a, b in pairwise([*ends, until])
    )
    return np.concatenate([*pieces, [until]])
