"""A map of a sweep, with the boundaries that the analysis predicts drawn over it."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import sympy as sp
from contourpy import contour_generator
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from symmosq.documents.plots import style
from symmosq.errors import ModelError, located
from symmosq.expressions.programs import Array
from symmosq.numerics.sweeps.requests import evaluated, read_formula
from symmosq.numerics.sweeps.result import Sweep

Boundaries = Iterable[tuple[str, sp.Expr]]

MISSING = "#BBBBBB"
DASHES = ("solid", "dashed", "dotted", "dashdot")
FINE = 400  # points along each axis, to find a boundary


def sweep_map(
    result: Sweep, ax: Axes, column: str | None = None, boundaries: Boundaries = ()
) -> None:
    """Draw one column: a line over one axis, colours over two, and dots for a sample.

    Each boundary is a label and a formula in the parameters and in swept starts, such as
    `initial_Y`. It is drawn where the formula is zero. The column is by default the first one
    requested, or else the state that varies most.
    """
    names = [name for name, axis in result.axes.items() if np.ptp(axis) > 0] or [*result.axes][:1]
    if len(names) > 2 and not result.sampled:
        raise ModelError(
            f"a map shows one or two axes, and this sweep has {len(names)}. Write it to .csv or "
            ".npz, or sweep fewer."
        )
    column = _default_column(result) if column is None else str(column)
    shown, label = names[:2], _label(result, column)
    with located("boundaries"):
        curves = [
            (text, read_formula(result.model, formula, _heads(result).values()))
            for text, formula in boundaries
        ]
    ax.set_xlabel(style.parameter_label(result.model, shown[0]))
    ax.set_ylabel(label if len(shown) == 1 else style.parameter_label(result.model, shown[1]))
    if len(shown) == 1:
        _line(result, ax, shown[0], column)
    else:
        _colours(result, ax, shown, column)
    if len(names) <= 2:  # in a projection, a boundary is no curve
        _boundaries(result, ax, shown, curves)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize="small")


def _default_column(result: Sweep) -> str:
    model = result.model
    if requested := [*result.columns][len(result.axes) + len(model.states) :]:
        return requested[0]
    wholes = [
        str(state)
        for state in (*model.stages, *model.states)
        if state not in model.compartments.parts
    ]
    sound = ~result.failed
    return max(wholes, key=lambda name: np.ptp(result[name][sound]) if sound.any() else 0)


def _values(result: Sweep, column: str, names: list[str]) -> Array:
    """The column without its axes of a single value."""
    kept = (slice(None) if name in names else 0 for name in result.axes)
    return np.ma.masked_invalid(result[column] if result.sampled else result[column][*kept])


def _label(result: Sweep, column: str) -> str:
    model = result.model
    states = {str(state): state for state in (*model.states, *model.stages)}
    if column in states:
        return f"{style.state_label(model, states[column])} at $t$ = {result.until:g}"
    if column == "chance":
        return f"chance at $t$ = {result.until:g}"
    kind, _, name = column.partition("_")
    if column in result.levels:
        state = style.state_label(model, states[name])
        return f"{style.time_label(model)} for {state} to reach {result.levels[column]:g}"
    if kind == "peak" and name in states:
        return f"peak of {style.state_label(model, states[name])}"
    return style.symbol(column) if column.isidentifier() else style.plain(column)


def _line(result: Sweep, ax: Axes, name: str, column: str) -> None:
    values = _values(result, column, [name])
    order = np.argsort(axis := result.axes[name])
    marks = "." if result.sampled else ".-" if len(axis) <= 50 else "-"
    ax.plot(axis[order], values[order], marks, color=style.COLOURS[0])
    if column == "chance" and "chance_low" in result.columns:
        low, high = (_values(result, f"chance_{end}", [name])[order] for end in ("low", "high"))
        ax.fill_between(axis[order], low, high, alpha=0.25, linewidth=0, label="95% interval")
    if len(missing := axis[np.ma.getmaskarray(values)]):
        on_axis: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(
            missing, 0 * missing, "x", color="grey", label=_missing_label(result, column), **on_axis
        )
    ax.set_xscale(_scale(result, name))


def _colours(result: Sweep, ax: Axes, names: list[str], column: str) -> None:
    values = _values(result, column, names)
    x, y = (result.axes[name] for name in names)
    shades = colormaps[style.SHADES].with_extremes(bad=MISSING)
    look: dict[str, Any] = {"cmap": shades, "rasterized": True}
    ax.set(xscale=_scale(result, names[0]), yscale=_scale(result, names[1]))
    drawn: Any
    if result.sampled:
        size = np.clip(20_000 / len(x), 1, 25)
        drawn = ax.scatter(
            x, y, size, np.ma.filled(values, np.nan), linewidths=0, plotnonfinite=True, **look
        )
    else:
        drawn = ax.pcolormesh(*(_edges(result, n) for n in names), _sorted(values, x, y).T, **look)
    ax.set(xlim=_ends(result, names[0]), ylim=_ends(result, names[1]))
    ax.figure.colorbar(drawn, ax=ax, label=_label(result, column))
    if np.ma.is_masked(values):
        ax.plot([], [], "s", color=MISSING, label=_missing_label(result, column))


def _sorted(values: Array, x: Array, y: Array) -> Array:
    return values[np.ix_(np.argsort(x), np.argsort(y))]


def _edges(result: Sweep, name: str) -> Array:
    """Each cell reaches halfway to the next."""
    axis = np.sort(result.axes[name])
    low, high = axis[:-1], axis[1:]
    middles = np.sqrt(low * high) if _scale(result, name) == "log" else (low + high) / 2
    return np.concatenate([axis[:1], middles, axis[-1:]])


def _scale(result: Sweep, name: str) -> str:
    """Logarithmic for values in geometric progression over more than a decade."""
    axis = np.sort(result.axes[name])
    if len(axis) < 3 or axis[0] <= 0 or axis[-1] <= 10 * axis[0]:
        return "linear"
    return "log" if np.allclose(axis[1:] / axis[:-1], axis[1] / axis[0]) else "linear"


def _missing_label(result: Sweep, column: str) -> str:
    failed, missing = result.failed, ~np.isfinite(result[column])
    causes = {
        "run failed": failed,
        "not reached" if column in result.levels else "no value": ~failed,
    }
    return ", or ".join(cause for cause, runs in causes.items() if (runs & missing).any())


def _boundaries(result: Sweep, ax: Axes, names: list[str], curves: Boundaries) -> None:
    dashes, halo = cycle(DASHES), [withStroke(linewidth=3, foreground="white")] * (len(names) - 1)
    for label, formula in curves:
        x, y = _zero_set(result, names, formula)
        if np.isfinite(x).any():
            # Over a single axis the zeros are upright lines, as tall as the axes.
            frame = ax.transData if len(names) == 2 else ax.get_xaxis_transform()
            look: dict[str, Any] = {"linestyle": next(dashes), "linewidth": 1.3, "transform": frame}
            ax.plot(x, y, color=style.INK, label=label, path_effects=halo, **look)


def _zero_set(result: Sweep, names: list[str], formula: sp.Expr) -> tuple[Array, Array]:
    """The curves on which `formula` is zero, with NaN between them."""
    fine = [
        (np.geomspace if _scale(result, name) == "log" else np.linspace)(*_ends(result, name), FINE)
        for name in names
    ]
    grid = np.meshgrid(*fine) if len(names) == 2 else np.meshgrid(*fine, [0.0, 1.0])
    places = {name: axis[:1] for name, axis in result.axes.items()}
    places |= dict(zip(names, grid, strict=False))
    swept = {head: places[name] for name, head in _heads(result).items()}
    numerator = sp.together(formula).as_numer_denom()[0]  # the sign changes across a pole too
    heights = evaluated(result.model, numerator, swept)
    lines: Any = contour_generator(grid[0], grid[1], np.ma.masked_invalid(heights)).lines(0.0)
    gap = np.full((1, 2), np.nan)
    x, y = np.vstack([gap, *(np.vstack([line, gap]) for line in lines)]).T
    return x, y


def _heads(result: Sweep) -> dict[str, str]:
    """The column of each axis."""
    return dict(zip(result.axes, result.columns, strict=False))


def _ends(result: Sweep, name: str) -> tuple[float, float]:
    return result.axes[name].min(), result.axes[name].max()
