"""Runs in space: profiles along x, a map over x and time, and a map of the plane."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import sympy as sp
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from symmosq.documents.plots import style
from symmosq.errors import ModelError
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions
from symmosq.numerics.run import Run

Name: TypeAlias = str | sp.Symbol
DASHES = ("-", "--", ":", "-.")


def profiles(
    run: Run, ax: Axes, states: Sequence[Name] | None = None, times: Sequence[float] | None = None
) -> None:
    """Several states at the end, or one state at several times. A rectangle is cut midway in y."""
    model, x, shown = run.model, _x(run), chosen_states(run, states)
    if times is None:
        times = np.linspace(0, run.t[-1], 5).tolist() if len(shown) == 1 else [run.t[-1]]
    frames = sorted({nearest_frame(run, time) for time in times})
    if len(shown) == 1 and len(frames) > 1:
        shades = colormaps[style.SHADES](np.linspace(0.85, 0, len(frames)))
        for k, shade in zip(frames, shades, strict=True):
            ax.plot(x, along_x(run, shown[0])[k], color=shade, label=f"{run.t[k]:.4g}")
        ax.set_ylabel(_quantity(run, shown[0]))
        _legend(ax, style.time_label(model))
    else:
        drawn: list[Array] = []
        for state in shown:
            for age, k in enumerate(reversed(frames)):
                label = style.state_label(model, state)
                label += f", $t$ = {run.t[k]:.4g}" if len(frames) > 1 else ""
                values = along_x(run, state)[k]
                # Genotypes are often equal, and one must not hide another.
                under = sum(np.allclose(values, other, atol=0) for other in drawn)
                drawn.append(values)
                dashes = DASHES[(age + under) % len(DASHES)]
                ax.plot(x, values, dashes, color=style.colour(model, state), lw=1.8, label=label)
        ax.set_ylabel(style.amount_label(model, shown))
        _legend(ax, moment(run, frames[0]) if len(frames) == 1 else None)
    ax.set(xlabel=_x_label(run), xlim=_ends(run, 0))


def space_time(run: Run, ax: Axes, state: Name | None = None) -> None:
    """One state over x and time, where a front is a straight edge."""
    x, shown = _x(run), chosen_state(run, state)
    values = along_x(run, shown)
    mesh = ax.pcolormesh(x, run.t, values, shading="gouraud", cmap=style.SHADES, rasterized=True)
    ax.set(xlabel=_x_label(run), ylabel=style.time_label(run.model), ylim=(0, run.t[-1]))
    _colour_bar(run, ax, mesh, shown)


def plane(run: Run, ax: Axes, state: Name | None = None, time: float | None = None) -> None:
    """One state over a rectangle, at the end unless a time is given."""
    x, shown = _x(run), chosen_state(run, state)
    if run.y is None:
        raise ModelError("a map of the plane needs [space] y. Plot profiles instead.")
    k = nearest_frame(run, run.t[-1] if time is None else time)
    mesh = ax.pcolormesh(x, run.y, run[shown][k].T, cmap=style.SHADES, rasterized=True)
    ax.set(xlabel="$x$", ylabel="$y$", xlim=_ends(run, 0), ylim=_ends(run, 1), title=moment(run, k))
    if 1 / 4 <= np.ptp(x) / np.ptp(run.y) <= 4:
        ax.set_aspect("equal")
    _colour_bar(run, ax, mesh, shown)


def chosen_states(run: Run, states: Sequence[Name] | None) -> list[sp.Symbol]:
    """Those named, or else the genotypes, or else all but what the others climb toward."""
    model = run.model
    if states:
        names = [states] if isinstance(states, str) else states
        for name in names:
            run[name]  # refuses an unknown name
        return [sp.Symbol(str(name)) for name in names]
    if model.mosquitoes:
        return list(model.mosquitoes.genotypes)
    toward = model.space.toward if model.space else None
    others = [s for s in model.states if toward is None or not mentions(toward, [s])]
    return others or list(model.states)


def chosen_state(run: Run, state: Name | None) -> sp.Symbol:
    """The one named, or else the most plentiful at the end, the wild type aside."""
    states = chosen_states(run, None if state is None else [state])
    wild = run.model.mosquitoes.wild_type if run.model.mosquitoes else {}
    released = [each for each in states if each not in wild and run[each].any()]
    return max(released or states, key=lambda each: run[each][-1].sum())


def along_x(run: Run, state: sp.Symbol) -> Array:
    return run[state] if run.y is None else run[state][:, :, len(run.y) // 2]


def nearest_frame(run: Run, time: float) -> int:
    if not 0 <= time <= run.t[-1] * (1 + 1e-9):
        raise ModelError(f"the run has no time {time:g}. Give one from 0 to {run.t[-1]:g}.")
    return int(np.abs(run.t - time).argmin())


def moment(run: Run, frame: int) -> str:
    return f"{style.time_label(run.model)} = {run.t[frame]:.4g}"


def _x(run: Run) -> Array:
    if run.x is None:
        raise ModelError("this plot needs a model with [space]. Plot the time course instead.")
    return run.x


def _x_label(run: Run) -> str:
    return "$x$" if run.y is None else f"$x$, at $y$ = {run.y[len(run.y) // 2]:.3g}"


def _ends(run: Run, axis: int) -> tuple[float, float]:
    assert run.model.space is not None
    low, high = run.model.space.extent[run.model.axes[axis]]
    return float(low), float(high)


def _quantity(run: Run, state: sp.Symbol) -> str:
    amount, label = style.amount_label(run.model, [state]), style.state_label(run.model, state)
    return label if amount == label else f"{amount}: {label}"


def _legend(ax: Axes, title: str | None) -> None:
    columns = 1 + (len(ax.lines) - 1) // 14
    ax.legend(title=title, frameon=False, loc="upper left", bbox_to_anchor=(1, 1), ncols=columns)


def _colour_bar(run: Run, ax: Axes, mesh: ScalarMappable, state: sp.Symbol) -> None:
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label=_quantity(run, state))
