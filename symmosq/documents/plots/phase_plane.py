"""The phase plane of two free states: nullclines, flow, equilibria and separatrices."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.integrate import LSODA

from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.analysis.stability.jacobian import free_states
from symmosq.documents.plots import style
from symmosq.documents.plots.equilibria import SEPARATRIX, STREAM, basin_border, mark, mark_curve
from symmosq.documents.plots.regimes import Spans
from symmosq.errors import ModelError, unknown
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import jacobian
from symmosq.model.model import Model
from symmosq.numerics.run import Run
from symmosq.numerics.system import Function, System
from symmosq.symbolic_numeric.equilibria import state_of

CELLS = 301
HAIR = 1e-6  # of the window: how far the grid keeps off its edges, and a manifold's first step
MOST_STEPS = 1_500  # along a manifold, which may run into a pole or a switch
ARROWS = 17  # along each axis, for a map


def has_phase_plane(analysis: Analysis) -> bool:
    return len(free_states(analysis.model)) == 2 and not (
        analysis.model.varies or analysis.model.landscape
    )


def phase_plane(
    analysis: Analysis, ax: Axes, over: Spans | None = None, runs: tuple[Run, ...] = ()
) -> None:
    """`over` gives the range of either state, and `runs` are drawn as paths."""
    model = analysis.model
    if not has_phase_plane(analysis):
        cause = f"this model has {len(free_states(model))}"
        raise ModelError(
            "a phase plane needs two free states, and rates that do not vary with time or place: "
            f"{'these do' if model.varies else cause}. Plot a run."
        )
    plane = _Plane(replace(model, space=None))
    present = [each for each in analysis.equilibria.values() if each.exists_now]
    paths = [_path(run, analysis) for run in runs]
    resting = np.column_stack([0 * model.start, *map(state_of, present)])
    window = plane.window(resting, np.column_stack([model.start, *paths]), over or {})
    if (room := plane.room(grid := _grid(window, CELLS))).min() < 0 < room.max():
        ax.contour(*grid, room, [0], colors=style.INK, linewidths=0.8)
    _flow(plane, window, ax)
    _nullclines(plane, window, ax)
    _separatrices(plane, window, present, ax)
    for path in paths:
        look: dict[str, Any] = {
            "marker": ".",
            "markevery": None if model.discrete else [0],
            "linewidth": 1,
        }
        ax.plot(*path[plane.rows], color=style.COLOURS[3], label="run", zorder=3, **look)
    _points([each for each in present if not each.free], plane, window, ax)
    for equilibrium in (each for each in present if len(each.free) == 1):
        _curve(equilibrium, plane, window, ax)
    x, y = (_axis_label(model, state) for state in plane.free)
    ax.set(xlim=window[0], ylim=window[1], xlabel=x, ylabel=y)
    style.legend_beside(ax)


class _Plane:
    """A point is the two free states. The totals give the others."""

    def __init__(self, model: Model) -> None:
        self.model, self.system, self.free = model, System(model), free_states(model)
        self.rows = [model.states.index(state) for state in self.free]
        self._lift = self.system.function(model.eliminated.get(s, s) for s in model.states)

    def states(self, points: Array) -> Array:
        states = np.zeros((len(self.model.states), *np.shape(points)[1:]))
        states[self.rows] = points
        return self._lift(0, states)

    def room(self, points: Array) -> Array:
        """The least of the states that the totals give, which must not be negative."""
        others = np.delete(self.states(points), self.rows, axis=0)
        return np.asarray(others.min(axis=0, initial=np.inf) + 1e-9 * np.abs(points).max(axis=0))

    def change(self, points: Array) -> Array:
        """NaN where there is no room."""
        states = self.states(points)
        change = self.system.equations(0, states) - states * self.model.discrete
        return np.where(self.room(points) >= 0, change[self.rows], np.nan)

    def slopes(self, point: Array) -> Array:
        return self._slopes(0, self.states(point)).reshape(2, 2)

    @cached_property
    def _slopes(self) -> Function:
        rates = [self.model.change[s].xreplace(self.model.eliminated) for s in self.free]
        return self.system.function(jacobian(rates, self.free))

    def window(self, resting: Array, passed: Array, over: Spans) -> Array:
        """A row for each axis: past the equilibria and the paths, or up to the state's ceiling.

        A state that is 0 at every equilibrium, as in an epidemic, has no size of its own.
        """
        names = [state.name for state in self.free]
        if strays := [name for name in over if name not in names]:
            raise unknown("free state", strays[0], names)
        seen, rows = np.nan_to_num(np.hstack([resting, passed])[self.rows]), []
        for state, values, row in zip(self.free, seen, self.rows, strict=True):
            high = 1.5 * (values.max() if resting[row].any() else np.abs(seen).max()) or 1.0
            ceiling = self._ceiling(state)
            top = ceiling if values.max() <= ceiling <= 10 * high else high
            rows.append(over.get(state.name, (min(1.5 * values.min(), 0), top)))
        return np.array(rows, float)

    def _ceiling(self, state: sp.Symbol) -> float:
        """That of a total; or 1 for what looks like a share, since a rate has 1 − state in it."""
        model = self.model
        totals = [total for total in model.totals if state in total.weights]
        bounds = [model.here.real(total.value / total.weights[state]) or 0 for total in totals]
        sums = sp.Tuple(*model.equations.values()).atoms(sp.Add)
        bounds += [1.0 for each in sums if {sp.S.One, -state} <= set(each.args)]
        return min((bound for bound in bounds if bound > 0), default=np.inf)


def _path(run: Run, analysis: Analysis) -> Array:
    path = np.array([run[state] for state in analysis.model.states])
    return np.asarray(path / path.sum(axis=0)) if analysis.in_shares else path


def _axis_label(model: Model, state: sp.Symbol) -> str:
    name, amount = style.state_label(model, state), style.amount_label(model, [state])
    return name if amount == style.symbol(state) else f"{name}, {amount}"


def _grid(window: Array, cells: int) -> Array:
    shares = np.linspace(HAIR, 1 - HAIR, cells)
    return np.array(np.meshgrid(*(low + (high - low) * shares for low, high in window)))


def _flow(plane: _Plane, window: Array, ax: Axes) -> None:
    """Streamlines; or, since a map jumps, the direction of one step."""
    points = _grid(window, ARROWS if plane.model.discrete else CELLS)
    change = np.ma.masked_invalid(plane.change(points))
    speed = np.ma.hypot(*(change / np.diff(window)[:, None]))
    if not np.ma.filled(speed, 0).any():
        return
    if plane.model.discrete:
        steps = change / np.ma.masked_equal(speed, 0) / (1.5 * ARROWS)
        look: dict[str, Any] = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "width": 0.003,
            "pivot": "middle",
        }
        ax.quiver(*points, *steps, color=STREAM["color"], **look)
    else:
        ax.streamplot(*points, *change, **STREAM)


def _nullclines(plane: _Plane, window: Array, ax: Axes) -> None:
    """A contour finds no zero along an edge, so an axis on which a state rests is drawn apart."""
    points = _grid(window, CELLS)
    change = plane.change(points)
    for i, (state, dashes) in enumerate(zip(plane.free, ("solid", "dashed"), strict=True)):
        look: dict[str, Any] = {
            "color": style.colour(plane.model, state),
            "linestyle": dashes,
            "linewidth": 1.6,
        }
        values, name = _off_poles(change[i]), style.state_label(plane.model, state)
        if not np.ma.filled(values, 0).any():
            ax.add_line(Line2D([], [], label=f"{name} never changes", linestyle="none"))
            continue
        if np.ma.filled(values, 0).min() < 0 < np.ma.filled(values, 0).max():
            ax.contour(
                *points, values, [0], colors=look["color"], linestyles=dashes, linewidths=1.6
            )
        for axis in np.flatnonzero(window[:, 0] == 0):
            edge = np.linspace(window[:, 0], window[:, 1], CELLS).T
            edge[axis] = 0
            along = plane.change(edge)[i]
            if not np.nan_to_num(along).any():
                ax.plot(*edge[:, np.isfinite(along)], clip_on=False, zorder=2.6, **look)
        ax.add_line(Line2D([], [], label=f"{name} nullcline", **look))


def _off_poles(values: Array) -> Array:
    """A rate also changes sign at a pole. There it grows towards the change, and does not fall."""
    hidden = ~np.isfinite(values)
    for along, mask in ((values, hidden), (values.T, hidden.T)):
        before, left, right, after = along[:-3], along[1:-2], along[2:-1], along[3:]
        is_peak = (abs(left) > 1.5 * abs(before)) & (abs(right) > 1.5 * abs(after))
        mask[1:-2] |= is_peak & (np.sign(left) != np.sign(right))
    return np.ma.masked_where(hidden, values)


def _separatrices(plane: _Plane, window: Array, present: list[Equilibrium], ax: Axes) -> None:
    """The stable manifold of each saddle. A map may have no inverse, so its basins are filled."""
    points = {each.name: state_of(each)[plane.rows] for each in present if not each.free}
    if not plane.model.discrete:
        for saddle in (each for each in present if each.kind == "saddle" and not each.free):
            for branch in _stable_manifold(plane, window, points[saddle.name]):
                ax.plot(*branch, label="separatrix", **SEPARATRIX)
        return
    sinks = [points[each.name] for each in present if each.stable_now and not each.free]
    grid = _grid(window, CELLS // 2)
    inside = np.isfinite(plane.change(grid).sum(axis=0))
    for sink in sinks[:-1] if len(sinks) > 1 else []:

        def reaches(states: Array, sink: Array = sink) -> Array:
            gaps = (states[plane.rows] - sink[:, None]) / np.diff(window)
            return np.asarray(np.hypot(*gaps) < 0.02, float)

        basin_border(
            plane.system, plane.states(grid[:, inside]), (grid[0], grid[1], inside), reaches, ax
        )


def _stable_manifold(plane: _Plane, window: Array, saddle: Array) -> list[Array]:
    """Followed backwards by arc length, to the edge. One that lies along an edge parts nothing."""
    low, width = window[:, 0], np.diff(window)[:, 0]
    slopes = plane.slopes(saddle) * width / width[:, None]
    if not np.isfinite(slopes).all():
        return []
    rates, vectors = np.linalg.eig(slopes)
    inward, slow = vectors[:, np.argmin(rates.real)].real, HAIR * np.abs(rates).min()

    def backwards(_: float, share: Array) -> Array:
        change = np.nan_to_num(plane.change(low + width * share)) / width
        return np.asarray(-change / (np.hypot(*change) + slow))

    def followed(start: Array) -> Iterator[Array]:
        solver = LSODA(backwards, 0, start, 4, max_step=0.01, rtol=1e-6, atol=1e-9)
        for _ in range(MOST_STEPS):
            point = low + width * solver.y
            if not (_is_shown(point, window) and plane.room(point) >= 0):
                return
            yield point
            if solver.status != "running" or solver.step():
                return

    starts = ((saddle - low) / width + side * 100 * HAIR * inward for side in (1, -1))
    branches = (list(followed(start)) for start in starts if start.min() > HAIR / 10)
    return [np.transpose(branch) for branch in branches if len(branch) > 1]


def _points(equilibria: list[Equilibrium], plane: _Plane, window: Array, ax: Axes) -> None:
    """The names of points that lie close together are stacked."""
    placed: list[Array] = []
    for equilibrium in equilibria:
        place = state_of(equilibrium)[plane.rows]
        if _is_shown(place, window):
            near = sum(
                np.hypot(*(place - other) / np.diff(window)[:, 0]) < 0.07 for other in placed
            )
            mark(equilibrium, place, (12, 7 + 11 * near), ax)
            placed.append(place)


def _curve(equilibrium: Equilibrium, plane: _Plane, window: Array, ax: Axes) -> None:
    """Its coordinate is a free state, another state, or a frequency."""
    (free,) = equilibrium.free
    if free in plane.free:
        reach = window[plane.free.index(free), 1]
    else:
        reach = window.max() if free in plane.model.states else 1
    places = (equilibrium.here.extended({free: sp.Rational(v)}) for v in np.linspace(0, reach, 101))
    curve = np.array([[at.real(equilibrium.point[s]) for s in plane.free] for at in places], float)
    curve[~_is_shown(curve, window)] = np.nan
    mark_curve(equilibrium, curve, ax)


def _is_shown(points: Array, window: Array) -> Array:
    return np.asarray(((window[:, 0] <= points) & (points <= window[:, 1])).all(axis=-1))
