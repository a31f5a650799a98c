"""A run as a GIF: moving profiles on a line, or a changing map of a rectangle or of villages."""

import os
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from symmosq.documents.plots import space, style
from symmosq.documents.plots.patches import changing_villages
from symmosq.files import replacing, suffix_of
from symmosq.numerics.run import Run
from symmosq.progress import progress

MOST_FRAMES = 100
MILLISECONDS = 5_000  # for the whole run
PAUSE = 1_000  # on the last frame


def write_gif(run: Run, path: str | os.PathLike[str], state: space.Name | None = None) -> None:
    """The scales stay the same throughout, and frames are shown for as long as they last."""
    suffix_of(path, [".gif"])
    ax = style.new_axes()
    in_space = _moving_profiles if run.y is None else _changing_map
    show = (changing_villages if run.patches else in_space)(run, ax, state)
    frames = np.unique(np.linspace(0, len(run.t) - 1, MOST_FRAMES).round().astype(int))
    figure = ax.figure
    assert isinstance(figure, Figure)
    canvas, pictures = FigureCanvasAgg(figure), []
    figure.set_dpi(100)
    with progress("Drawing", len(frames)) as report:
        for done, k in enumerate(frames):
            show(k)
            ax.set_title(space.moment(run, k))
            pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
            figure.set_layout_engine("none")  # laid out once, the axes cannot jitter
            pictures.append(Image.frombytes("RGBA", size, pixels).convert("RGB").quantize())
            report(done)
    lasting = np.clip(np.diff(run.t[frames]) / run.t[-1] * MILLISECONDS, 20, PAUSE)
    durations = [*lasting.round().tolist(), PAUSE]
    with replacing(path) as draft:
        pictures[0].save(
            draft, save_all=True, append_images=pictures[1:], duration=durations, loop=0
        )


def _moving_profiles(run: Run, ax: Axes, state: space.Name | None) -> Callable[[int], None]:
    states = space.chosen_states(run, None if state is None else [state])
    space.profiles(run, ax, states, [run.t[-1]])
    values = [run[each] for each in states]
    ax.update_datalim(
        [(ax.get_xlim()[0], pick(each)) for each in values for pick in (np.min, np.max)]
    )
    ax.autoscale_view(scalex=False)
    if legend := ax.get_legend():
        legend.set_title("")

    def show(frame: int) -> None:
        for line, each in zip(ax.lines, values, strict=True):
            line.set_ydata(each[frame])

    return show


def _changing_map(run: Run, ax: Axes, state: space.Name | None) -> Callable[[int], None]:
    shown = space.chosen_state(run, state)
    space.plane(run, ax, shown)
    values, mesh = run[shown], ax.collections[0]
    mesh.set_clim(values.min(), values.max())
    return lambda frame: mesh.set_array(values[frame].T)
