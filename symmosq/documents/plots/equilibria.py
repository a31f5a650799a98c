"""Equilibria on a plane, and the border between their basins, for any choice of axes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from symmosq.analysis.results import Equilibrium
from symmosq.documents.plots import style
from symmosq.expressions.programs import Array
from symmosq.numerics.system import System
from symmosq.symbolic_numeric.trials import stretch

MARKS: dict[str, dict[str, Any]] = {  # by shape, so that they differ in black and white
    "stable": {"marker": "o", "markerfacecolor": style.INK},
    "saddle": {"marker": "D", "markerfacecolor": "white"},
    "unstable": {"marker": "^", "markerfacecolor": "white"},
    "neutral or undecided": {"marker": "s", "markerfacecolor": "#BBBBBB"},
}
SEPARATRIX: dict[str, Any] = {"color": style.COLOURS[4], "linewidth": 2, "zorder": 2}
STREAM: dict[str, Any] = {"color": "#9AA5AD", "linewidth": 0.6, "arrowsize": 0.7, "density": 1.1}
_ARGUED = {"attracting": "stable", "repelling": "unstable"}


def mark(equilibrium: Equilibrium, place: Array, offset: tuple[float, float], ax: Axes) -> None:
    """Its name stands at an `offset`, in points."""
    kind = (equilibrium.kind or "").split(" ")[0]
    kind = kind if kind in MARKS else _ARGUED.get(kind, "neutral or undecided")
    look: dict[str, Any] = {"linestyle": "none", "markeredgecolor": style.INK, "markersize": 8}
    ax.plot(*place, label=kind, zorder=4, clip_on=False, **look, **MARKS[kind])
    ax.annotate(equilibrium.name, tuple(place), offset, textcoords="offset points", ha="center")


def mark_curve(equilibrium: Equilibrium, points: Array, ax: Axes) -> None:
    label = f"{equilibrium.name}, a curve of equilibria"
    ax.plot(*points.T, color=style.INK, linewidth=2, label=label, zorder=3, clip_on=False)


def basin_border(
    system: System,
    states: Array,
    plane: tuple[Array, Array, Array],
    fate: Callable[[Array], Array],
    ax: Axes,
) -> None:
    """Follow `states` a long way, and draw the line where their `fate` changes, if it does.

    `plane` has the grids of x and y, and a mask of the points that the states stand for.
    """
    x, y, inside = plane
    longest = 0.5 / system.fastest_rate(states)
    steps = np.full(states.shape[1], longest)
    fates = np.full(x.shape, np.nan)
    with np.errstate(all="ignore"):
        for _ in range(15):
            states, steps = stretch(system, states, steps, longest)
        fates[inside] = fate(states)
    known = fates[np.isfinite(fates)]
    if known.size and np.ptp(known) > 0.01:
        middle = (known.max() + known.min()) / 2
        ax.contour(x, y, fates, [middle], colors=SEPARATRIX["color"], linewidths=2)
        ax.plot([], [], label="separatrix (numerical)", **SEPARATRIX)
