"""The fan chart of an ensemble, with the deterministic course over it."""

import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from symmosq.documents.plots import style
from symmosq.errors import SimulationError
from symmosq.genetics.genome import MALE
from symmosq.numerics.chance.result import Ensemble, overall, overall_course
from symmosq.numerics.chance.summary import QUANTILES
from symmosq.numerics.simulation import simulate

MOST_FANS = 6
SHADES = (0.1, 0.2)  # of the bands that hold 95% and 50% of the runs


def fan_chart(result: Ensemble, ax: Axes, states: Sequence[str]) -> None:
    model, shown = result.model, [sp.Symbol(name) for name in states] or _largest(result)
    course, handles = None, []
    with suppress(SimulationError), warnings.catch_warnings(action="ignore"):
        course = simulate(model, until=result.t[-1])
    for name in shown:
        with warnings.catch_warnings(action="ignore"):  # for a time at which no run is left
            least, low, median, high, most = np.nanquantile(
                overall(result, name), QUANTILES, axis=0
            )
        colour = style.colour(model, name)
        for band, shade in zip(((least, most), (low, high)), SHADES, strict=True):
            ax.fill_between(result.t, *band, color=colour, alpha=shade, linewidth=0)
        handles += ax.plot(result.t, median, color=colour, label=style.state_label(model, name))
    top = ax.dataLim.ymax
    for name in shown if course else ():
        assert course
        values = np.broadcast_to(overall_course(result, name, course), course.t.shape)
        ax.plot(course.t, values, color=style.colour(model, name), linestyle="dashed", linewidth=1)
    key = [
        Line2D([], [], color=style.INK, label="median"),
        Patch(color=style.INK, alpha=sum(SHADES), linewidth=0, label="50% of runs"),
        Patch(color=style.INK, alpha=SHADES[0], linewidth=0, label="95% of runs"),
        *[Line2D([], [], color=style.INK, ls="dashed", lw=1, label="deterministic")] * bool(course),
    ]
    amount = style.amount_label(model, shown) + ", in all patches" * bool(result.patches)
    ax.set(xlabel=style.time_label(model), ylabel=amount, xlim=(0, result.t[-1]))
    ax.set_ylim(min(ax.dataLim.ymin, 0), 1.03 * min(ax.dataLim.ymax, 2 * top) or 1)
    style.legend_beside(ax, [*handles, *key])


def _largest(result: Ensemble) -> list[sp.Symbol]:
    """Of two sexes the females, since both have one colour."""
    model = result.model
    genotypes = model.mosquitoes.genotypes if model.mosquitoes else {}
    males = {name for name, genotype in genotypes.items() if genotype.sex == MALE}
    grown = [name for name in model.shown if name not in {*model.compartments.sums, *males}]
    peaks = {name: np.nan_to_num(overall(result, name)).mean(axis=0).max() for name in grown}
    kept = sorted((name for name in grown if peaks[name]), key=lambda name: -peaks[name])
    return [name for name in grown if name in (kept or grown)[:MOST_FANS]]
