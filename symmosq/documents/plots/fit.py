"""The data with the fit over them, and the profile of each estimate."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from symmosq.documents.plots import style
from symmosq.expressions.programs import Array
from symmosq.fitting.data import Series
from symmosq.fitting.profiles import DROP
from symmosq.fitting.result import Fit
from symmosq.model.reading.observe import IN_CLASSES

MOST_REPLICATES = 9
FINE = 300  # times along a curve


def fit_panels(fit: Fit, ax: Axes, *, data: bool, profiles: bool) -> None:
    drawings: list[Callable[[Axes], None]] = [*_data(fit)] * data
    drawings += [partial(_profile, fit, k) for k in range(len(fit.profiles)) if profiles]
    for draw, panel in zip(
        drawings, style.panels_in(ax, len(drawings), shared=False), strict=False
    ):
        draw(panel)


def _data(fit: Fit) -> Iterator[Callable[[Axes], None]]:
    """A panel for each replicate of classes, and else for each column."""
    likelihood = fit.terrain.likelihood
    with np.errstate(all="ignore"):
        means = likelihood.means(fit.best.point)[0]
    by_series = np.split(means, np.cumsum([len(each.times) for each in likelihood.series])[:-1])
    if likelihood.observation.noise not in IN_CLASSES:
        yield from (partial(_column, fit, k, by_series) for k in range(means.shape[1]))
        return
    for k, series in enumerate(likelihood.whole_series[:MOST_REPLICATES]):
        yield partial(_classes, fit, series, by_series[k], is_first=k == 0)


def _classes(fit: Fit, series: Series, means: Array, ax: Axes, *, is_first: bool) -> None:
    """Under drift, each line joins the predictions from the generation before."""
    shares = series.values / np.nansum(series.values, axis=1, keepdims=True).clip(1e-300)
    means = np.vstack([shares[: len(shares) - len(means)], means])
    for k, name in enumerate(fit.terrain.likelihood.observation.columns):
        colour = style.COLOURS[k % len(style.COLOURS)]
        ax.plot(series.times, means[:, k], color=colour, linewidth=1.2)
        ax.plot(
            series.times, shares[:, k], "o", color=colour, markersize=3, label=style.plain(name)
        )
    ax.set(xlabel=style.time_label(fit.model), ylabel="share", ylim=(-0.02, 1.02))
    ax.set_title(style.plain(series.name), fontsize="small")
    ax.xaxis.get_major_locator().set_params(integer=fit.model.discrete)  # type: ignore[call-arg]
    if is_first:
        ax.legend(frameon=False, fontsize="x-small", ncols=3, handletextpad=0, columnspacing=0.5)


def _column(fit: Fit, column: int, by_series: list[Array], ax: Axes) -> None:
    likelihood = fit.terrain.likelihood
    name, observed = list(likelihood.observation.columns.items())[column]
    for k, series in enumerate(likelihood.series):
        colour = style.COLOURS[k % len(style.COLOURS)]
        ax.plot(series.times, series.values[:, column], "o", color=colour, markersize=2.5)
        if observed.is_sum or fit.model.discrete:
            ax.plot(series.times, by_series[k][:, column], color=style.INK, linewidth=1.2)
    if not (observed.is_sum or fit.model.discrete):
        times = np.linspace(0, max(each.times[-1] for each in likelihood.series), FINE)
        course = likelihood.course.at(likelihood.values_at(fit.best.point), times)
        ax.plot(times, course[0, :, column], color=style.INK, linewidth=1.2)
    ax.set(xlabel=style.time_label(fit.model), ylabel=style.plain(name))


def _profile(fit: Fit, index: int, ax: Axes) -> None:
    profile, name = fit.profiles[index], list(fit.estimates)[index]
    places = np.array([height.point[index] for height in profile.heights])
    falls = [height.value - fit.log_likelihood for height in profile.heights]
    ax.plot(places, falls, color=style.COLOURS[0])
    ax.plot(profile.estimate.value, 0, "o", color=style.COLOURS[0], markersize=4)
    ax.axhline(-DROP, color=style.INK, linestyle="dashed", linewidth=0.8)
    if places.max() > 100 * np.sort(places)[:2].max() > 0:
        ax.set_xscale("log")
    ax.set(xlabel=style.symbol(name), ylabel="ln L, less its best", ylim=(-1.5 * DROP, 0.15))
