"""Section 5.3: where malaria disappears, over the two fitnesses."""

import numpy as np
from scipy.optimize import brentq

from symmosq.documents.plots import style
from symmosq.documents.plots.pictures import picture
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading, Picture
from symmosq.expressions.programs import Array
from symmosq.numerics.continuation import Diagram
from symmosq.numerics.sweeps.sweeping import sweep
from symmosq.studies.built_ins import analysed, built_in, evaluated
from symmosq.studies.findings import Finding, listing, numbers
from symmosq.studies.panels import one_legend, panels
from symmosq.studies.ramirez_duque.malaria import ASSUMED, VISIBLE, YEAR
from symmosq.studies.ramirez_duque.threshold import threshold
from symmosq.studies.study import Section
from symmosq.symbolic_numeric.bifurcations import branch

# By the figures of people and of mosquitoes: what is fixed, and what is followed.
DIAGRAMS = {
    ("5.25", "5.26"): ({"theta": 0.975}, "eta", (0.98, 1.5)),
    ("5.27", "5.28"): ({"eta": 1.01}, "theta", (0.98, 1.02)),
}
PRINTED_POINTS = {"eta": "1 1.384", "theta": "1.0032 1.01"}
EPSILONS = {"Figures 5.23 and 5.24": 0.05, "Figure 5.29": 0.13, "Figure 5.30": 0.20}
GRID = 0.5 + (np.arange(40) + 0.5) / 40  # midpoints, as η = 1 takes for ever to settle
RELEASE = 0.01


def diagrams() -> Section:
    yield Heading("Bifurcations")
    figure, axes = panels((f"Figure {n}" for pair in DIAGRAMS for n in pair), columns=2)
    for row, (figures, (fixed, name, span)) in enumerate(DIAGRAMS.items()):
        diagram = branch(built_in("selection-malaria").set(**fixed), {name: span})
        ((other, value),) = fixed.items()
        root = _elimination(fixed, name, span[1])
        yield numbers(
            f"Figures {', '.join(figures)}",
            f"Bifurcations in ${name}$, at ${other}$ = {value}",
            PRINTED_POINTS[name],
            _places(diagram),
            assumes="A1, A2",
            note=f"The closed form of $R_0$ at E3 is 1 at {root:.6f}",
        )
        for ax, state in zip(axes[2 * row :], ("h_i", "X_i"), strict=False):
            plot(diagram, ax=ax, state=state)
            ax.set_ylabel(f"{style.symbol(state)} at equilibrium")
            ax.locator_params(axis="x", nbins=6)
            for stretch in (each for each in ax.lines if each.get_label() == "stable"):
                stretch.set_color(style.COLOURS[0])
    one_legend(figure)
    caption = "Figures 5.25–5.28. Infectious people and wild mosquitoes, along every branch."
    yield picture(figure, "bifurcations", caption)


def maps() -> Section:
    yield Heading("Malaria over both fitnesses")
    model = built_in("selection-malaria")
    result = sweep(model, epsilon=[*EPSILONS.values()], eta=GRID, theta=GRID, until=100 * YEAR)
    infected, wild = result["h_i"], result["X"]
    theta, eta = np.meshgrid(GRID, GRID)
    unfit = infected[0][eta < 1]
    yield Finding(
        "Figures 5.23, 5.24",
        "With $eta$ < 1 malaria is not reduced, whatever $theta$",
        f"$h_i$ is at least {unfit.min():.3f} on our grid, where $eta$ ≤ {eta[eta < 1].max():g}",
        np.ptp(unfit) < VISIBLE,
        ASSUMED,
    )
    spared = wild[0][infected[0] < 1e-3].max()
    yield Finding(
        "Figures 5.23, 5.24",
        "Malaria can be much reduced while wild mosquitoes remain",
        f"$h_i$ falls below 0.1% with up to {spared:.0%} wild",
        spared > VISIBLE,
        ASSUMED,
    )
    means = infected[:, (eta > 1) & (eta > theta)].mean(axis=1)
    yield Finding(
        "Figures 5.29, 5.30",
        "Where the genotypes coexist, infection rises with $epsilon$",
        f"The mean of $h_i$ there is {listing(means, '.3f')} at $epsilon$ = "
        f"{listing(EPSILONS.values(), 'g')}",
        bool((np.diff(means) > 0).all()),
        ASSUMED,
    )
    yield _maps(infected)
    edge = brentq(lambda value: threshold(theta=1.5, eta=value) - RELEASE, 0.9, 0.9999)
    yield (
        "The study’s own Theorem 1 makes a thin exception to the first statement: at $theta$ = "
        f"1.5, a release of 1% succeeds once $eta$ > {edge:.4f}. And section 6.2 concludes "
        "that malaria can be eradicated if heterozygotes are fittest, whatever the fitness of "
        "homozygotes. That needs enough of an advantage: at $theta$ = 0.5 and $eta$ = 1.5, the "
        f"corner of Table 4.3, $R_0$ of a cycle stays at {_cycle('E3', theta=0.5, eta=1.5):.2f}."
    )


def _places(diagram: Diagram) -> list[float]:
    """Healthy and endemic branches cross at the same value, which counts once."""
    return sorted({round(each.at, 7) for each in diagram.bifurcations})


def _elimination(fixed: dict[str, float], name: str, most: float) -> float:
    return float(brentq(lambda value: _cycle("E3", **fixed, **{name: value}) - 1, 1.001, most))


def _cycle(name: str, **values: float | Array) -> Array:
    analysis = analysed("selection-malaria")
    with np.errstate(all="ignore"):
        return np.asarray(evaluated(analysis.equilibria[name].r0_cycle, analysis.model, **values))


def _maps(infected: Array) -> Picture:
    titles = (f"{name}: ε = {epsilon}" for name, epsilon in EPSILONS.items())
    figure, axes = panels(titles, columns=3, height=2.8)
    theta, eta = np.meshgrid(np.linspace(0.5, 1.5, 300), np.linspace(1.001, 1.5, 300))
    for ax, epsilon, shares in zip(axes, EPSILONS.values(), infected, strict=True):
        mesh = ax.pcolormesh(GRID, GRID, shares, cmap=style.SHADES, vmin=0, vmax=0.4)
        mixed, fixed = (
            _cycle(name, theta=theta, eta=eta, epsilon=epsilon) for name in ("E3", "E2")
        )
        cycle = np.where(eta > theta, mixed, fixed)
        ax.contour(theta, eta, cycle, [1], colors="white", linewidths=1.2)
        ax.set(xlabel=style.symbol("theta"), ylabel=style.symbol("eta"))
    figure.colorbar(mesh, ax=axes, label="infectious people, $h_i$")
    caption = (
        "Figures 5.23, 5.24, 5.29 and 5.30. Infection 100 years after a release of 1%, by "
        "simulation. On the white line the closed form of R0 is 1."
    )
    return picture(figure, "maps", caption)
