"""The map of regimes: which equilibria are stable, over two parameters."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import sympy as sp
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from symmosq.analysis.results import Analysis
from symmosq.documents.plots import style
from symmosq.errors import ModelError, unknown
from symmosq.expressions.functions import lambdify
from symmosq.expressions.trees import mentions, symbols_of
from symmosq.model.parts import Parameter

Spans = Mapping[str, tuple[float, float]]

SIDE = 500
PALE = (
    "#77AADD",
    "#EE8866",
    "#EEDD88",
    "#44BB99",
    "#FFAABB",
    "#99DDFF",
    "#BBCC33",
    "#AAAA00",
)  # Tol


def stable_when(analysis: Analysis) -> dict[str, sp.Basic]:
    """The conditions that are closed forms in the parameters, and that can hold."""
    general = analysis.general or analysis
    return {
        name: each.stable
        for name, each in general.equilibria.items()
        if each.stable not in (None, sp.false)
        and symbols_of(each.stable) <= general.model.parameters.keys()
    }


def default_spans(analysis: Analysis) -> Spans:
    """The two parameters that most conditions turn on, around their values."""
    conditions, parameters = stable_when(analysis).values(), analysis.given.parameters
    uses = Counter({p: sum(mentions(c, [p]) for c in conditions) for p in parameters})
    return {p.name: _span(parameters[p]) for p, count in uses.most_common(2) if count}


def regime_map(analysis: Analysis, ax: Axes, over: Spans | None = None) -> None:
    model, spans, conditions = (
        analysis.given,
        over or default_spans(analysis),
        stable_when(analysis),
    )
    if len(spans) != 2 or not conditions:
        raise ModelError(
            "a map of regimes needs two parameters, and stability in closed form. Give their "
            "ranges, or map the outcome with sweep."
        )
    for name in spans:
        if name not in model.values:
            raise unknown("parameter", name, model.values)
    middles = (np.arange(SIDE) + 0.5) / SIDE
    grid = np.meshgrid(*(low + (high - low) * middles for low, high in spans.values()))
    values = {**model.values, **dict(zip(spans, grid, strict=True))}
    with np.errstate(all="ignore"):
        truths = np.array([lambdify(each)(**values).ravel() for each in conditions.values()])
    codes = 2 ** np.arange(len(truths), dtype=float) @ truths
    _, examples, regions, sizes = np.unique(codes, True, True, True)
    general = (analysis.general or analysis).equilibria.values()
    decided = analysis.complete and all(each.stable is not None for each in general)
    colours = [
        PALE[k % len(PALE)] if truths[:, i].any() else "#E4E4E4" for k, i in enumerate(examples)
    ]
    extent = tuple(end for span in spans.values() for end in span)
    look = {"origin": "lower", "aspect": "auto", "interpolation": "nearest", "extent": extent}
    shades = {"cmap": ListedColormap(colours), "vmin": -0.5, "vmax": len(colours) - 0.5}
    ax.imshow(regions.reshape(SIDE, SIDE), **look, **shades)  # type: ignore[arg-type]
    names = np.array(list(conditions))
    nothing = "none is stable" if decided else "none shown to be stable"
    handles = [
        Patch(
            color=colour,
            label=" and ".join(names[truths[:, i]]) + " stable" if truths[:, i].any() else nothing,
        )
        for colour, i, size in zip(colours, examples, sizes, strict=True)
        if size > 2 * SIDE or len(sizes) == 1  # not a mere boundary
    ]
    now = ax.plot(
        *(model.values[name] for name in spans),
        "k+",
        label="current values",
        scalex=False,
        scaley=False,
    )
    across, up = (style.parameter_label(model, name) for name in spans)
    ax.set(xlabel=across, ylabel=up)
    style.legend_beside(ax, [*handles, *now])


def _span(parameter: Parameter) -> tuple[float, float]:
    value = float(parameter.value)
    reach = abs(value) or 1.0
    if parameter.min.is_finite and parameter.max.is_finite:
        return float(parameter.min), float(parameter.max)
    return max(float(parameter.min), value - reach), min(float(parameter.max), value + reach)
