"""Lemma 1 and Theorem 1: the separatrix, and the least release that succeeds."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from symmosq.documents.plots import style
from symmosq.documents.plots.equilibria import MARKS
from symmosq.documents.plots.pictures import picture
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading, Picture
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import analysed, built_in, evaluated
from symmosq.studies.findings import Finding, Formula, formulas, numbers
from symmosq.studies.panels import panels
from symmosq.studies.study import Section

UNDERDOMINANT = "theta > eta and eta < 1"
DECAY = "-lambda*(theta - eta^2)/(theta + 1 - 2*eta)*(X - E3.X)"
PRINTED_FORMULAS = (
    Formula(
        "Lemma 1",
        f"implies({UNDERDOMINANT}, E3.exists and E3.eigenvalues[0]*E3.eigenvalues[1] < 0)",
        shown=f"E3 is a saddle if `{UNDERDOMINANT}`",
    ),
    Formula(
        "Lemma 1, figure 5.6",
        f"implies({UNDERDOMINANT} and X - E3.X == Y - E3.Y,"
        f" rate.X == {DECAY} and rate.Y == rate.X)",
        shown=f"On the line of slope 1 through it, $X'$ = $Y'$ = `{DECAY}`",
    ),
    Formula(
        "Theorem 1, eq. (5.16)",
        f"implies({UNDERDOMINANT}, threshold.Y == (1 - eta)/(theta + 1 - 2*eta))",
    ),
    Formula("Figure 5.7", f"implies({UNDERDOMINANT}, threshold.Y == (E3.Y - E3.X + 1)/2)"),
)
ETAS = (0.5, 0.99)
THETAS = {"5.19": (1.01, 1.5), "5.20": (0.5, 0.99), "5.21": (0.5, 1.5)}  # by figure
PRINTED_LEAST = {"5.19": "0.019", "5.20": "0.505", "5.21": "1.9%"}
PRINTED_NEAR_ONE = 0.15
PORTRAIT = {"theta": 1.2, "eta": 0.8}
WILD_FITTEST = {"theta": 0.99, "eta": 0.5}
RELEASES = (0.51, 0.50)


def lemma_and_theorem() -> Section:
    yield Heading("The release threshold")
    yield from formulas(analysed("selection"), PRINTED_FORMULAS)
    for figure, printed in PRINTED_LEAST.items():
        theta, eta, shares = _map(figure)
        best = np.nanargmin(shares)
        place = f"It is at $theta$ = {theta.flat[best]:g}, $eta$ = {eta.flat[best]:g}"
        yield numbers(f"Figure {figure}", "The least $Y_t$", printed, shares.flat[best], note=place)
    corner = float(threshold(theta=THETAS["5.19"][0], eta=ETAS[1]))
    yield Finding(
        "Figure 5.19",
        f"With $theta$ and $eta$ near 1, the release must exceed {PRINTED_NEAR_ONE:.0%}",
        f"{corner:.1%} in that corner of the figure",
        corner > PRINTED_NEAR_ONE,
    )
    model = built_in("selection").set(**WILD_FITTEST)
    above, below = (simulate(model.set(X=1 - y, Y=y), until=500) for y in RELEASES)
    yield Finding(
        "Figure 5.22",
        "A release of a little over 50% succeeds, although the wild type is fittest",
        f"$Y$ goes from {RELEASES[0]:.0%} to {above['Y'][-1]:.0%}, but from {RELEASES[1]:.0%} "
        f"to {below['Y'][-1]:z.0%}",
        bool(above["Y"][-1] > 0.99),
        "A4",
    )
    yield _orbits(above, below)
    yield _maps()
    yield "Before figure 5.19, the text refers to the threshold as equation (5.1). It is (5.16)."


def threshold(**values: Any) -> Any:
    """Y_t as the analysis has it: NaN where no release succeeds."""
    analysis = analysed("selection")
    with np.errstate(all="ignore"):
        return evaluated(analysis.thresholds["Y"], analysis.model, **values)


def _map(figure: str) -> tuple[Any, ...]:
    theta, eta = np.meshgrid(np.linspace(*THETAS[figure], 241), np.linspace(*ETAS, 241))
    return theta, eta, threshold(theta=theta, eta=eta)


def _maps() -> Picture:
    figure, axes = panels([f"Figure {name}" for name in THETAS], columns=3, height=2.7)
    for ax, name in zip(axes, THETAS, strict=True):
        filled = ax.contourf(*_map(name), np.linspace(0, 1, 21), cmap=style.SHADES)
        ax.set(xlabel=style.symbol("theta"), ylabel=style.symbol("eta"))
    figure.colorbar(filled, ax=axes, label="release threshold, $Y_t$", ticks=np.linspace(0, 1, 6))
    caption = "Figures 5.19–5.21. The threshold. In the blank corner, θ < η, no release succeeds."
    return picture(figure, "threshold", caption)


def _orbits(above: Run, below: Run) -> Picture:
    figure, (plane, course) = panels(["Figures 5.6 and 5.7", "Figure 5.22"], columns=2, height=3.6)
    _portrait(plane)
    plot(above, ax=course)
    colour = style.colour(below.model, below.model.states[1])
    course.plot(
        below.t, below["Y"], ":", linewidth=3, label=f"$Y$, from {RELEASES[1]:.0%}", color=colour
    )
    course.legend(frameon=False, fontsize="small", loc="center right")
    caption = "Figures 5.6, 5.7 and 5.22. Left, the flow at θ = {theta} and η = {eta}. ".format(
        **PORTRAIT
    ) + "Right, releases on either side of the threshold at θ = {theta} and η = {eta} (A4).".format(
        **WILD_FITTEST
    )
    return picture(figure, "separatrix", caption)


def _portrait(ax: Axes) -> None:
    model = built_in("selection").set(**PORTRAIT)
    x, y = np.meshgrid(*[np.linspace(0, 1, 101)] * 2)
    rates = model.lambdify()(0, [x, y, np.where(x + y <= 1, 1 - x - y, np.nan)])
    across, up = np.ma.masked_invalid(rates[:2])
    ax.streamplot(x, y, across, up, color="#9AA5AD", linewidth=0.6)
    least = float(threshold(**PORTRAIT))
    ax.plot([0, 1], [1, 0], color=style.INK, linewidth=1)
    ends = [1 - 2 * least, 1 - least], [0, least]
    ax.plot(*ends, "--", color=style.COLOURS[4], linewidth=2, label="stable manifold of E3")
    ax.annotate(f"$Y_t$ = {least:.3f}", (1 - least, least), (6, 4), textcoords="offset points")
    for name, each in analysed("selection").equilibria.items():
        place = [float(evaluated(each.point[state], model)) for state in "XY"]
        mark = MARKS["stable" if evaluated(each.stable, model) else "saddle"]
        ax.plot(*place, markeredgecolor=style.INK, clip_on=False, zorder=4, **mark)
        ax.annotate(
            name,
            (place[0], place[1]),
            (-8, 9) if name == "E3" else (7, 3),
            textcoords="offset points",
        )
    ax.set(xlabel="wild share, $X$", ylabel="homozygous share, $Y$", xlim=(0, 1.08), ylim=(0, 1.08))
    ax.legend(frameon=False, fontsize="small")
