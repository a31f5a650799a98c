"""Runs in patches: a panel for each, and a map of the villages over time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection

from symmosq.documents.plots import course, space, style
from symmosq.expressions.programs import Array
from symmosq.model.parts import TOTAL
from symmosq.model.terrain import terrain_of
from symmosq.numerics.run import Run

MOST_PANELS = 12
MOST_LINKS = 3_000  # that are drawn
MOMENTS = 6


def panels(run: Run, ax: Axes, states: Sequence[str] | None = None) -> None:
    """With too many patches, some at even places in the list."""
    names = run.patches or []
    chosen = np.unique(np.linspace(0, len(names) - 1, MOST_PANELS).round().astype(int))
    shown, cells = course.shown_states(run, states), style.panels_in(ax, len(chosen))
    for patch, cell in zip(chosen, cells, strict=True):
        course.draw_states(run, cell, shown, lambda values: values[:, patch])  # noqa: B023
        cell.set(xlim=(0, run.t[-1]), title=style.plain(names[patch]))
        cell.title.set_fontsize("medium")
    cells[0].set_ylim(bottom=min(0, *(cell.dataLim.ymin for cell in cells)))
    figure = ax.figure
    figure.supxlabel(style.time_label(run.model), fontsize="medium")
    figure.supylabel(style.amount_label(run.model, shown), fontsize="medium")
    handles, labels = cells[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside right upper", frameon=False, fontsize="small")
    if len(chosen) < len(names):
        figure.suptitle(f"{len(chosen)} of {len(names):,} patches", fontsize="medium")


def villages(
    run: Run, ax: Axes, state: space.Name | None = None, time: float | None = None
) -> None:
    """At one time, or else at six."""
    figure, shade = ax.figure, _shade(run, state)
    times = np.linspace(0, run.t[-1], MOMENTS).tolist() if time is None else [time]
    frames = sorted({space.nearest_frame(run, each) for each in times})
    cells = style.panels_in(ax, len(frames))
    for frame, cell in zip(frames, cells, strict=True):
        dots = _dots(run, cell, shade, frame, is_alone=len(frames) == 1)
        cell.set_title(space.moment(run, frame), fontsize="medium")
    figure.colorbar(dots, ax=cells, label=shade.label, shrink=0.8)
    if (labels := _axis_labels(run)) is not None:
        figure.supxlabel(labels[0], fontsize="medium")
        figure.supylabel(labels[1], fontsize="medium")


def changing_villages(run: Run, ax: Axes, state: space.Name | None) -> Callable[[int], None]:
    shade = _shade(run, state)
    dots = _dots(run, ax, shade, 0, is_alone=True)
    ax.figure.colorbar(dots, ax=ax, label=shade.label)
    if labels := _axis_labels(run):
        ax.set(xlabel=labels[0], ylabel=labels[1])

    def show(frame: int) -> None:
        dots.set(array=shade.values[frame], sizes=_areas(shade, frame, is_alone=True))

    return show


@dataclass(frozen=True)
class _Shade:
    """What colours each village, and what sizes it, by time and patch."""

    label: str
    values: Array
    sizes: Array
    limits: tuple[float, float]


def _shade(run: Run, state: space.Name | None) -> _Shade:
    """By default the commonest transgene's frequency. A dot's area follows the adults."""
    model = run.model
    adults = run[TOTAL] if model.mosquitoes else np.ones(run.frames[:, 0].shape)
    sizes = np.broadcast_to(adults, run.frames[:, 0].shape) / (adults.max() or 1)
    if state is None and model.mosquitoes and (courses := course.allele_frequencies(run)):
        allele = max(courses, key=lambda each: np.nanmax(courses[each], initial=0))
        return _Shade(f"frequency of {style.plain(allele)}", courses[allele], sizes, (0, 1))
    infected = model.infection.infected[-1] if model.infection else None
    shown = space.chosen_state(run, infected if state is None else state)
    values = run[shown]
    return _Shade(
        style.state_label(model, shown), values, sizes, (min(values.min(), 0), values.max())
    )


def _areas(shade: _Shade, frame: int, *, is_alone: bool) -> Array:
    largest = np.clip(4_000 / shade.sizes.shape[1], 2, 150) * (4 if is_alone else 1)
    return np.asarray(largest * (0.08 + 0.92 * shade.sizes[frame]))


def _dots(run: Run, ax: Axes, shade: _Shade, frame: int, *, is_alone: bool) -> PathCollection:
    """Patches with no coordinates stand in a ring."""
    landscape, links = run.model.landscape, terrain_of(run.model).links.tocoo()
    assert landscape
    turns = 2 * np.pi * np.arange(len(landscape.patches)) / len(landscape.patches)
    places = (
        np.column_stack([-np.cos(turns), np.sin(turns)]).round(9)
        if landscape.places is None
        else landscape.places
    )
    if links.nnz <= MOST_LINKS:
        ends = np.stack([places[links.row], places[links.col]], axis=1)
        ax.add_collection(LineCollection(list(ends), colors="0.85", linewidths=0.5, zorder=0))
    low, high = shade.limits
    areas, shades = _areas(shade, frame, is_alone=is_alone), shade.values[frame]
    dots = ax.scatter(places[:, 0], places[:, 1], areas, shades, vmin=low, vmax=high, linewidths=0)
    dots.set_cmap(style.SHADES)
    for name, place in (
        zip(landscape.names, places, strict=True) if len(places) <= MOST_PANELS else ()
    ):
        look = {"ha": "center", "fontsize": "x-small", "textcoords": "offset points"}
        ax.annotate(style.plain(name), place, (0, 15 if is_alone else 8), **look)  # type: ignore[arg-type]
    latitude = np.radians(places[:, 1].mean()) if landscape.is_geographic else 0
    ax.margins(0.25 if len(places) <= MOST_PANELS else 0.05)
    ax.set_box_aspect(
        np.clip(
            (np.ptp(places[:, 1]) + 1e-12) / (np.ptp(places[:, 0]) * np.cos(latitude) + 1e-12),
            0.4,
            2,
        )
    )
    if landscape.places is None:
        ax.set_axis_off()
    return dots


def _axis_labels(run: Run) -> tuple[str, str] | None:
    landscape = run.model.landscape
    if landscape is None or landscape.places is None:
        return None
    return ("longitude (°)", "latitude (°)") if landscape.is_geographic else ("$x$", "$y$")
