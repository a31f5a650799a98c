"""What the deterministic course gives for each column, with its sensitivities."""

import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.expressions.switches import gaps_of, switches_in
from symmosq.expressions.trees import mentions
from symmosq.fitting.tangents import Tangents
from symmosq.model.model import Model, with_numbers
from symmosq.model.parts import Release
from symmosq.numerics.kernels import cache
from symmosq.numerics.kernels.machine_code import Compiled
from symmosq.numerics.lanes.runge_kutta import TSITOURAS
from symmosq.numerics.patches.solvers import longest_step
from symmosq.numerics.schedule import release_times
from symmosq.numerics.switching import Switches

TOLERANCE = 1e-8
EXPLICIT_STEPS = 4_000  # between two stops, after which a run is taken for stiff
IMPLICIT_STEPS = 2_000  # between two rows
NUDGE = 1e-5  # as a share of a parameter, for a difference quotient

_ALONE = (np.zeros(2, np.int64), np.empty(0, np.int64), np.empty(0))  # one patch, with no links
_PAIR = (TSITOURAS.matrix, np.array(TSITOURAS.error), TSITOURAS.points)


class Course:
    """Each sum that is observed is one more state. Arrays of results go by slope, then as named.

    Where a parameter moves a jump in the rates or a release, the sensitivity equations lack a
    term. The slopes are then difference quotients.
    """

    def __init__(self, model: Model, free: tuple[sp.Symbol, ...]) -> None:
        assert model.observation
        self.model, columns = model, list(model.observation.columns.values())
        tallies = {sp.Symbol(f"~sum_{k}"): c.formula for k, c in enumerate(columns) if c.is_sum}
        self._states, self._places = (
            (*model.states, *tallies),
            [[*model.parameters].index(s) for s in free],
        )
        rates = [
            *model.dynamics.runnable.values(),
            *(s + f if model.discrete else f for s, f in tallies.items()),
        ]
        self._switches = switches_in(rates) if not model.discrete else []
        timetable = sp.Tuple(*(part for r in model.releases for part in (r.time, r.every or 0)))
        jumps = (
            gap for s in self._switches if not isinstance(s, sp.Min | sp.Max) for gap in gaps_of(s)
        )
        self._has_set_stops = not mentions(sp.Tuple(timetable, *self._switches), free)
        self.is_smooth = not mentions(sp.Tuple(timetable, *jumps), [*free, *model.states])
        self._depth = 1 + len(free) * self.is_smooth
        code = Tangents(self._states, tuple(model.parameters), free if self.is_smooth else ())
        self._rates, self._rate_formulas = code.compiled(rates), rates
        self._start = code.compiled(model.initial.get(s, sp.S.Zero) for s in self._states)
        self._jumps = [
            code.compiled(r.after.get(s, s) for s in self._states) for r in model.releases
        ]
        sums = iter(tallies)
        self._columns = code.compiled(next(sums) if c.is_sum else c.formula for c in columns)
        self._count, self._stops = len(columns), dict[float, dict[float, list[int]]]()

    def at(self, values: Array, times: Array) -> Array:
        """By slope, time and column, for all the parameters' `values`. A sum is since the start."""
        found = self._observed(values, times)
        if self.is_smooth:
            return found
        slopes = (_quotient(lambda v: self._observed(v, times)[0], values, k) for k in self._places)
        return np.array([found[0], *slopes])

    def _observed(self, values: Array, times: Array) -> Array:
        frames = np.full((len(times), self._depth * len(self._states)), np.nan)
        vector, stops = self._started(values), self._stops_for(values, float(times[-1]))
        for begin, end in pairwise([0.0, *stops]):
            first, last = np.searchsorted(times, [begin, end], side="right")
            if end - begin > 1e-13 * end:
                inside = times[first : last - (last > first and times[last - 1] == end)]
                advance = self._iterated if self.model.discrete else self._integrated
                path = advance(vector, np.array([begin, *inside, end]), values)
                frames[first : first + len(inside)], vector = path[1:-1], path[-1].copy()
            else:  # the moment of a switch
                frames[first:last] = vector
            for release in stops[end]:
                vector = _applied(self._jumps[release], np.array([end]), vector, values)
            if last and times[last - 1] == end:
                frames[last - 1] = vector
        self._columns(
            len(times),
            times,
            frames,
            values,
            found := np.empty((len(times), self._depth, self._count)),
        )
        return found.swapaxes(0, 1)

    def _started(self, values: Array) -> Array:
        """Juveniles at rest come from a bisection, and their slopes from difference quotients."""
        vector = _applied(
            self._start, np.zeros(1), np.zeros(self._depth * len(self._states)), values
        )
        if self.model.settling is None:
            return vector
        rows, places = vector.reshape(self._depth, -1)[:, : len(self.model.states)], self._places
        nudges = NUDGE * np.where(values[places] != 0, np.abs(values[places]), 1)[: self._depth - 1]
        steps = np.vstack([np.zeros(len(nudges)), np.diag(nudges), -np.diag(nudges)])
        nudged = np.tile(values, (len(steps), 1))
        nudged[:, places[: len(nudges)]] += steps
        settled = self.model.settled((rows[0] + steps @ rows[1:]).T, nudged.T).T
        above, below = np.split(settled[1:], 2)
        rows[0], rows[1:] = settled[0], (above - below) / (2 * nudges[:, None])
        return vector

    def _stops_for(self, values: Array, until: float) -> dict[float, list[int]]:
        """Each with the numbers of its releases."""
        if self._has_set_stops and until in self._stops:
            return self._stops[until]
        model = with_numbers(self.model, dict(zip(self.model.parameters, values, strict=False)))
        switches = Switches(model, self._rate_formulas, lambda: values.tolist())
        times = switches.times(0, until).ravel() if self._switches and until else ()
        stops: dict[float, list[int]] = {float(t): [] for t in (0, until, *times)}
        due = release_times(model, until).items()
        stops |= {float(t): [_number_of(r, model.releases) for r in each] for t, each in due}
        self._stops[until] = dict(sorted(stops.items()))
        return self._stops[until]

    def _iterated(self, start: Array, times: Array, values: Array) -> Array:
        """The routine's own loop takes each row to the next."""
        steps = np.arange(round(times[0]), round(times[-1]), dtype=float)
        path = np.empty((len(steps) + 1, len(start)))
        path[0] = start
        self._rates(len(steps), steps, path[:-1], values, path[1:])
        return np.asarray(path[np.rint(times - times[0]).astype(int)])

    def _integrated(self, start: Array, times: Array, values: Array) -> Array:
        stepping, size = cache.kernel("symmosq.numerics.patches", "stepping"), len(start)
        longest = longest_step(self.model, max(self._stops, default=times[-1]))
        floors, frames = self._floors(start, values), np.full((len(times), 1, size), np.nan)
        work = np.zeros((3 + len(TSITOURAS.error), 1, size))
        work[0], clock = start, np.array([times[0], 1e-3 * longest, longest, TOLERANCE, 1])
        links = (*_ALONE, np.zeros(size), np.zeros(size), np.zeros(1, np.int64))
        arrays = (values[None], links, _PAIR, work, clock, floors, times, frames)
        outcome = stepping.advance(self._rates.address, *arrays, EXPLICIT_STEPS)
        if outcome != stepping.PAUSED:
            return frames[:, 0]
        return _implicitly(self._rates, start, times, values, floors, longest)

    def _floors(self, start: Array, values: Array) -> Array:
        """Below these, errors are absolute. A slope crosses 0, so its floor is higher."""
        sizes = np.abs(start[: len(self._states)])
        largest = sizes.max() or 1.0
        floors = np.full((self._depth, len(sizes)), 1e-6 * min(sizes[sizes > 0].min(initial=1), 1))
        for row, place in zip(floors[1:], self._places, strict=False):
            row[:] = largest / (abs(values[place]) or 1e-9)
        return floors.ravel()


course_of = lru_cache(maxsize=8)(Course)


def _number_of(release: Release, releases: Sequence[Release]) -> int:
    return next(k for k, each in enumerate(releases) if each is release)


def _applied(routine: Compiled, time: Array, vector: Array, values: Array) -> Array:
    routine(1, time, vector, values, result := np.empty(len(vector)))
    return result


def _quotient(function: Callable[[Array], Array], values: Array, place: int) -> Array:
    step = np.zeros(len(values))
    step[place] = 10 * NUDGE * (abs(values[place]) or 1e-3)
    below = values - step * (values[place] != 0)
    return np.asarray((function(values + step) - function(below)) / (values + step - below)[place])


def _implicitly(
    rates: Compiled, start: Array, times: Array, values: Array, floors: Array, longest: float
) -> Array:
    from scipy.integrate import odeint

    with warnings.catch_warnings(action="ignore"):  # a run that fails is NaN
        path, report = odeint(
            lambda vector, t: _applied(rates, np.array([t]), vector, values),
            start,
            times,
            rtol=TOLERANCE,
            atol=TOLERANCE * floors,
            tcrit=times[-1:],
            hmax=longest,
            mxstep=IMPLICIT_STEPS,
            full_output=True,
        )
    return np.asarray(path if report["message"] == "Integration successful." else path * np.nan)
