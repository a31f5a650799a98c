"""The isoclines of host and vector, and the elasticities of R0."""

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from symmosq.analysis.results import Analysis
from symmosq.documents.plots import style
from symmosq.errors import ModelError
from symmosq.expressions.text import text
from symmosq.model.reading.infection import HOW_TO_MARK


def isocline_plot(analysis: Analysis, ax: Axes) -> None:
    """Infection invades where the vector's curve leaves the origin above the host's."""
    if not (analysis.transmission and analysis.transmission.isoclines):
        raise ModelError(
            f"isoclines need an infection passed between a host and a vector. {_hint(analysis)}"
        )
    curves = analysis.transmission.isoclines[0]
    here = analysis.equilibria[curves.equilibrium].here
    name = f"{curves.equilibrium}_endemic"
    endemic = [
        each
        for each in analysis.equilibria.values()
        if each.endemic and each.exists_now and (each.name == name or not analysis.model.mosquitoes)
    ]
    levels = [each.values[curves.prevalence.name] or 0 for each in endemic]
    whole = max(value or 0 for value in analysis.equilibria[curves.equilibrium].values.values())
    reach = 1.5 * max(levels) if levels else 0.3 * (whole or 1)
    h = np.linspace(0, min(reach, 1) if max(levels, default=1) < 1 else reach, 200)
    places = [here.extended({curves.prevalence: sp.Rational(level)}) for level in h]
    host, vector = (
        np.array([at.real(c) for at in places], float) for c in (curves.host, curves.vector)
    )
    host[np.maximum.accumulate(~(host >= 0))] = np.nan  # past its pole
    ax.plot(h, host, color=style.COLOURS[3], label="host isocline")
    ax.plot(h, vector, color=style.COLOURS[4], linestyle="dashed", label="vector isocline")
    for level in levels:
        ax.plot(level, np.interp(level, h, vector), "o", color=style.INK, label="endemic state")
    infectious = curves.infectious
    named = style.symbol(infectious) if infectious.is_Symbol else style.plain(text(infectious))
    ax.set_xlabel(f"infectious hosts, {style.symbol(curves.prevalence)}")
    ax.set_ylabel(f"infectious vectors, {named}")
    ax.set(xlim=(0, h[-1]), ylim=(0, 1.5 * (np.nanmax(vector) or 1)))
    ax.legend(frameon=False, title=f"ratio of slopes at 0: {here.real(curves.ratio):.4g}")


def elasticity_bars(analysis: Analysis, ax: Axes) -> None:
    transmission = analysis.transmission
    if not (transmission and transmission.reference and transmission.elasticities):
        raise ModelError(f"elasticities need R0 in closed form. {_hint(analysis)}")
    here = analysis.equilibria[transmission.reference].here
    values = {p: here.real(each) or 0.0 for p, each in transmission.elasticities.items()}
    order = sorted(values, key=lambda p: abs(values[p]))
    colours = [style.COLOURS[2 if values[p] > 0 else 0] for p in order]
    bars = ax.barh(range(len(order)), [values[p] for p in order], color=colours)
    ax.set_yticks(range(len(order)), [style.symbol(p) for p in order])
    ax.bar_label(
        bars, [f"{values[p]:.3f}".replace("-", "−") for p in order], padding=3, size="small"
    )
    ax.axvline(0, color=style.INK, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.2)
    ax.set_xlabel(f"elasticity of $R_0$ (next-generation) at {transmission.reference}")


def _hint(analysis: Analysis) -> str:
    return "Choose another plot." if analysis.given.infection else HOW_TO_MARK
