"""Chapter 5: the difference schemes, and experiments 5.1–5.5."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from symmosq.catalog import load
from symmosq.documents.plots import style
from symmosq.documents.plots.pictures import picture
from symmosq.documents.plots.space import profiles
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading, Picture, equations
from symmosq.expressions.programs import Array
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import analysed, as_published, built_in, evaluated
from symmosq.studies.findings import Finding, Formula, formulas, numbers
from symmosq.studies.panels import one_legend, panels
from symmosq.studies.study import Section

# A scheme is tried on a polynomial, on which it should be exact.
POLYNOMIALS = {
    "parameters": {"a": 1, "b": 2, "h": 0.1, "k": 0.5, "theta": 0.5, "rho": 0.2, "u": 3, "v": 5},
    "equations": {"unused": 0},
}
PRINTED_DIFFERENCES = (
    Formula(
        "Eq. (5.5)",
        "((a + b*h) + (a - b*h))/(2*h) == b",
        "((a + b*h) - (a - b*h))/(2*h) == b",
        shown="The central difference adds its two values. On a line, "
        "`((a + b*h) + (a - b*h))/(2*h) == b`",
        mend="a minus between them",
    ),
    Formula(
        "Eq. (5.25)",
        "((a + b*k) - a)/(k/2) == b",
        "((a + b*k) - a)/k == b",
        shown="The change over a step `k` is divided by `k/2`: `((a + b*k) - a)/(k/2) == b`",
        mend="`k`, as in (5.24)",
    ),
    Formula(
        "Eqs. (5.26), (5.27)",
        "(k/2)*(a/2) + (k/2)*(b/2) == k*(a + b)/2",
        "(k/2)*a + (k/2)*b == k*(a + b)/2",
        shown="Two half steps, each with half of $D$, add up to (5.24): "
        "`(k/2)*(a/2) + (k/2)*(b/2) == k*(a + b)/2`",
        mend="$D$ in each",
    ),
    Formula(
        "Eq. (5.30)",
        "theta*a + (theta - 1)*b == theta*(a - b) + b",
        "theta*a + (1 - theta)*b == theta*(a - b) + b",
        shown="The new and old differences, `a` and `b`, are averaged as `theta*a + (theta - 1)*b`",
        mend="`1 - theta`",
    ),
    Formula(
        "After (5.30)",
        "0*a + (1 - 0)*b == a",
        "1*a + (1 - 1)*b == a",
        shown="$theta$ = 0 gives Laasonen’s scheme (5.20), which has the new difference alone",
        mend="$theta$ = 1",
    ),
    Formula(
        "Eq. (5.46)",
        "k*(k*rho*u) == k*rho*u",
        "k*(rho*u) == k*rho*u",
        shown="The rate has the source `k*rho*u`, so a step `k` adds `k*(k*rho*u)` to $v$",
        mend="`rho*u`, and likewise for the decay",
    ),
    Formula(
        "Eqs. (5.47), (5.49)",
        "(2*v + 2*k*rho*u*v)/2 == v + k*rho*u",
        "(2*v + 2*k*rho*u)/2 == v + k*rho*u",
        shown="The source multiplies a neighbour’s $v$. Where all is uniform and nothing decays, "
        "a step gives `(2*v + 2*k*rho*u*v)/2`",
        mend="the source as a term of its own, as in Algorithm 1",
    ),
)


@dataclass(frozen=True)
class Experiment:
    """On [0, 1], with D = 1. All values are as printed."""

    method: str
    step: float
    cells: int = 50
    until: float = 0.12
    start: str = "sin(pi*x)"
    exact: str = "sin(pi*x)*exp(-pi^2*t)"
    source: str = "0"
    ends: dict[str, Any] = field(default_factory=lambda: {"left": 0, "right": 0})

    @property
    def mu(self) -> float:
        return self.step * self.cells**2

    def solved(self) -> tuple[Run, Array]:
        """The run, and the exact solution at its end."""
        space = {"x": [0, 1], "cells": self.cells, "diffusion": 1, "boundary": self.ends}
        tables = {"equations": {"u": self.source}, "space": space}
        model = load(tables | {"initial": {"u": self.start}, "definitions": {"exact": self.exact}})
        run = as_published(model, until=self.until, method=self.method, step=self.step)
        (exact,) = model.definitions.values()
        return run, evaluated(exact, model, x=run.x, t=self.until)


EXPERIMENTS = {
    "5.1": Experiment("explicit", 0.0002),
    "5.2": Experiment("explicit", 0.0002064),
    "5.3": Experiment("laasonen", 0.0002064),
    "5.4": Experiment(
        "crank-nicolson",
        0.1,
        cells=10,
        until=0.5,
        start="cos(pi*x) + x^2",
        exact="x^2 + 4*x*t + cos(pi*x)*exp(-t)",
        source="(pi^2 - 1)*exp(-t)*cos(pi*x) + 4*x - 2",
        ends={"left": "exp(-t)", "right": "-exp(-t) + 4*t + 1"},
    ),
}
PRINTED_MU = {
    "Experiment 5.1": "0.5",
    "Experiment 5.2": "0.5516",
    "Experiment 5.2, figure 5.4": "0.516",
    "Experiment 5.3": "0.516",
    "Experiment 5.4": "1",
}
LATER = 0.135
CLOSE = 0.01  # of the solution's size: what a plot cannot show
PRINTED_UNSTABLE = "5.2"
PRINTED_STEP, PRINTED_CELLS, PRINTED_ORDER = 1 / 14, 100, "2"


def differences() -> Section:
    yield Heading("The difference formulas")
    yield "Each is tried on a case where it should be exact. `h` and `k` are the steps in x and t."
    yield from formulas(load(POLYNOMIALS), PRINTED_DIFFERENCES)
    yield (
        "Also, the error term of (5.6) has a third derivative for a fourth, and the matrix of "
        "(5.48) leaves out the decay that (5.47) has. Algorithm 1 is free of the slips in the "
        "equations for $v$."
    )


def diffusion() -> Section:
    yield Heading("Experiments 5.1–5.4")
    solved = {name: experiment.solved() for name, experiment in EXPERIMENTS.items()}
    for name, (run, exact) in solved.items():
        for where, printed in PRINTED_MU.items():
            if where.startswith(f"Experiment {name}"):
                yield numbers(f"{where}, μ", "$mu$", printed, EXPERIMENTS[name].mu)
        yield _instability(name) if name == PRINTED_UNSTABLE else _accuracy(name, run, exact)
    yield _solutions(solved)


def keller_segel() -> Section:
    yield Heading("Experiment 5.5: Keller–Segel")
    model = built_in("keller-segel", space={"cells": PRINTED_CELLS})
    own, finer, finest = (
        as_published(model, method="crank-nicolson", step=PRINTED_STEP / n) for n in (1, 2, 4)
    )
    converged = simulate(built_in("keller-segel"))
    ends = (f"{run['u'][-1, 0]:.1f} and {run['u'][-1, -1]:.1f}" for run in (own, converged))
    yield Finding(
        "Figure 5.7",
        "A plot alone, with no value or description",
        "At $t$ = 5 the ends have $u$ = {} by the study’s scheme, and {} converged".format(*ends),
        None,
        "A4",
    )
    gaps = [np.abs(a["u"][-1] - b["u"][-1]).max() for a, b in ((own, finer), (finer, finest))]
    order = np.log2(gaps[0] / gaps[1])
    yield Finding(
        "After (5.47)",
        f"The scheme is of order {PRINTED_ORDER} in time",
        f"Halving the step shows order {order:.1f}, as the source and the taxis take $u$ from the "
        "start of a step",
        round(order) == int(PRINTED_ORDER),
    )
    analysis = analysed("keller-segel")
    relation = analysis.dispersion[-1]
    level = {"u": model.start[0]}
    rates = [
        evaluated(r, model, **level, **{relation.wavenumber.name: np.pi}) for r in relation.rates
    ]
    yield (
        f"The first mode, cos(πx), grows at the rate {max(rates):.4f}. On a long enough line, "
        "a uniform density $u$ breaks up exactly when"
    )
    yield equations([(None, relation.patterns)])
    figure, axes = panels(["Figure 5.7", "The same, over time"], columns=2)
    profiles(own, axes[0], ["u"], range(6))
    plot(own, "space-time", ax=axes[1], state="u")
    yield picture(figure, "keller-segel", "Figure 5.7. Experiment 5.5, by the study’s scheme.")


def _accuracy(name: str, run: Run, exact: Array) -> Finding:
    error = np.abs(run["u"][-1] - exact).max()
    return Finding(
        f"Experiment {name}",
        "The solution is close to the exact one",
        f"The largest error is {error:.2g}",
        error < CLOSE * np.abs(exact).max(),
    )


def _instability(name: str) -> Finding:
    """What rounding seeds differs between machines, but not the factor by which it grows."""
    experiment = EXPERIMENTS[name]
    factor = abs(1 - 4 * experiment.mu * np.cos(np.pi / (2 * experiment.cells)) ** 2)
    growth = experiment.until / experiment.step * np.log10(factor)
    return Finding(
        f"Experiment {name}",
        "The scheme is unstable",
        f"Each step multiplies the shortest wave by {factor:.3f}, so rounding errors grow by "
        f"{growth:.0f} powers of ten",
        factor > 1,
    )


def _solutions(solved: dict[str, tuple[Run, Array]]) -> Picture:
    titles = (
        f"Figure 5.{n}: {each.method.title()}, μ = {each.mu:.3g}"
        for n, each in enumerate(EXPERIMENTS.values(), 3)
    )
    figure, axes = panels(titles, columns=2, height=2.5)
    for ax, (run, exact) in zip(axes, solved.values(), strict=True):
        assert run.x is not None
        ax.plot(run.x, exact, color=style.INK, label="exact")
        ax.plot(run.x, run["u"][-1], ".:", color=style.COLOURS[2], label="by the scheme")
        ax.set(xlabel="$x$", ylabel=f"$u$ at $t$ = {run.t[-1]:g}", xlim=(0, 1))
    later, _ = replace(EXPERIMENTS[PRINTED_UNSTABLE], until=LATER).solved()
    label = f"by the scheme, at $t$ = {LATER}"
    assert later.x is not None
    axes[1].plot(later.x, later["u"][-1], color="#9AA5AD", linewidth=0.8, label=label, zorder=1)
    one_legend(figure)
    caption = (
        "Figures 5.3–5.6. Experiments 5.1–5.4. The pattern in the second grows from rounding "
        "errors, so the moment at which it swamps the solution depends on the machine."
    )
    return picture(figure, "diffusion", caption)
