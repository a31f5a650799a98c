"""Figures of several panels."""

from collections.abc import Iterable

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from symmosq.documents.plots import style
from symmosq.numerics.run import Run

WIDTH = 9.6  # inches


def panels(
    titles: Iterable[str], *, columns: int, height: float = 3.0
) -> tuple[Figure, list[Axes]]:
    """One panel for each title. `height` is that of a row."""
    named = list(titles)
    rows = -(-len(named) // columns)
    figure = Figure(figsize=(WIDTH, rows * height + 0.3), dpi=110, layout="constrained")
    axes: list[Axes] = []
    for place, title in enumerate(named, 1):
        ax = figure.add_subplot(rows, columns, place)
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_title(title, loc="left", fontsize="medium")
        axes.append(ax)
    return figure, axes


def one_legend(figure: Figure) -> None:
    """Below the panels, in place of their own legends. Each entry appears once."""
    entries: dict[str, Artist] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
        if legend := ax.get_legend():
            legend.remove()
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=7, frameon=False)


def history(ax: Axes, run: Run, state: str, label: str = "") -> None:
    """A state over kilometres and time, from evenly spaced frames. An image is quick to draw."""
    assert run.x is not None
    half = run.t[1] / 2
    extent = (run.x[0], run.x[-1], -half, run.t[-1] + half)
    image = ax.imshow(
        run[state], style.SHADES, aspect="auto", origin="lower", extent=extent, vmin=0
    )
    image.set(interpolation="bilinear", interpolation_stage="data")
    ax.set(xlabel="$x$ (km)", ylabel=style.time_label(run.model), ylim=(0, run.t[-1]))
    ax.figure.colorbar(image, ax=ax, label=label)
