"""Experiments 6.3–6.8: six genotypes on a line, with and without CO2."""

from dataclasses import dataclass

import numpy as np

from symmosq.documents.plots import style
from symmosq.documents.plots.pictures import picture
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading, Picture
from symmosq.model.model import Model
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import as_published, built_in
from symmosq.studies.findings import Finding, numbers
from symmosq.studies.panels import history, one_legend, panels
from symmosq.studies.study import Section, text_table

LENGTH = 20
WILD, MIXED = ("u1",), ("u1", "u5", "u6")
ASSUMED = "A2–A4"


@dataclass(frozen=True)
class Experiment:
    """`swarm` and `plume` are where the mosquitoes and the CO2 are centred at the start."""

    figures: str
    released: tuple[str, ...]
    plume: float | None
    swarm: float = 10
    cells: int = 100
    step: float = 0.05

    def model(self, cells: int, **parameters: float) -> Model:
        start = dict.fromkeys(self.released, "swarm") | {"v": "plume" if self.plume else "0"}
        model = built_in("gr3-co2", initial=start, space={"cells": cells})
        return model.set(x_u=self.swarm, x_v=self.plume or self.swarm, **parameters)

    def by_own_scheme(self, **parameters: float) -> Run:
        model = self.model(self.cells, **parameters)
        return as_published(model, method="crank-nicolson", step=self.step)


EXPERIMENTS = {
    "6.3": Experiment("6.3", WILD, None),
    "6.4": Experiment("6.4", WILD, 10),
    "6.5": Experiment("6.5, 6.6", WILD, 11.5, swarm=9.5, cells=303, step=0.01),
    "6.6": Experiment("6.7–6.12", MIXED, None),
    "6.7": Experiment("6.13–6.18", MIXED, 10),
    "6.8": Experiment("6.19–6.24", MIXED, 11.5, cells=200),
}
PRINTED_CENTRE, PRINTED_GATHERING = "10", "11.5"
FINE = 2000  # cells


def experiments() -> Section:
    yield Heading("Experiments 6.3–6.8")
    yield (
        "The study gives these as plots, and describes them. We test each description on the "
        "study’s own scheme and mesh, at month 1. A width is a standard deviation in x."
    )
    own = {name: each.by_own_scheme() for name, each in EXPERIMENTS.items()}
    fine = {name: simulate(each.model(FINE), frames=51) for name, each in EXPERIMENTS.items()}
    yield from _descriptions(own)
    yield _profiles(own, fine)
    yield _histories(fine)
    yield Heading("How far the study’s scheme is from converged", 2)
    yield (
        "Each amount is at month 1, first by the study’s scheme and then converged. "
        "Scheme (5.38) expands the derivative of the flux, so it does not conserve mosquitoes. "
        "The last column runs it with no births and no deaths, when the total should not change. "
        "The error is greatest where the CO2 lies on the swarm, and is only five cells wide."
    )
    header = ["Wild, summed over x", "converged", "Peak of the wild", "converged"]
    yield text_table(
        ["Experiment", *header, "Mosquitoes made by the scheme"],
        ([name, *_amounts(own[name], fine[name]), _made(e)] for name, e in EXPERIMENTS.items()),
    )


def _descriptions(runs: dict[str, Run]) -> Section:
    for name in ("6.3", "6.4", "6.6", "6.7"):
        end = runs[name].frames[-1]
        mirrored = np.allclose(end, end[:, ::-1], atol=1e-6 * end.max())
        yield Finding(
            _where(name),
            f"The spread is symmetric about x = {PRINTED_CENTRE}",
            f"It is {'' if mirrored else 'not '}its own mirror image",
            mirrored,
            ASSUMED,
        )
    narrower = "CO2 on the swarm keeps it together"
    yield _less(
        "6.4",
        narrower,
        "The width is {:.2f} km, against {:.2f} without",
        *(_width(runs[n], "u1") for n in ("6.4", "6.3")),
    )
    yield _less(
        "6.7",
        "Those that sense CO2 less spread more",
        "The width of $u1$ is {:.2f} km, and of $u5$ {:.2f}",
        *(_width(runs["6.7"], u) for u in ("u1", "u5")),
    )
    for name, alone in (("6.6", "6.3"), ("6.8", "6.5")):
        yield _less(
            name,
            f"Transgenics reduce the wild population, against experiment {alone}",
            "{:.0f} against {:.0f}",
            *(_sum(runs[n], "u1") for n in (name, alone)),
        )
    for name in ("6.5", "6.8"):
        what = "Wild mosquitoes gather at x"
        yield numbers(
            _where(name), what, PRINTED_GATHERING, _last_peak(runs[name]), assumes=ASSUMED
        )
    drawn = (_centre(runs["6.8"], u) for u in ("u5", "u1"))
    yield _less(
        "6.8",
        "Those that sense CO2 less are drawn less",
        "The mean x of $u5$ is {:.3f}, and of $u1$ {:.3f}",
        *drawn,
    )


def _less(name: str, printed: str, computed: str, smaller: float, larger: float) -> Finding:
    return Finding(
        _where(name), printed, computed.format(smaller, larger), smaller < larger, ASSUMED
    )


def _where(name: str) -> str:
    figures = EXPERIMENTS[name].figures
    return f"Experiment {name}, figure{'s' * (len(figures) > 3)} {figures}"


def _sum(run: Run, state: str) -> float:
    return float(np.trapezoid(run[state][-1], run.x))


def _centre(run: Run, state: str) -> float:
    assert run.x is not None
    return float(np.average(run.x, weights=run[state][-1]))


def _width(run: Run, state: str) -> float:
    assert run.x is not None
    return float(np.average((run.x - _centre(run, state)) ** 2, weights=run[state][-1]) ** 0.5)


def _last_peak(run: Run) -> float:
    """The place of the rightmost local maximum of the wild type."""
    assert run.x is not None
    wild = run["u1"][-1]
    return float(run.x[1:-1][(wild[1:-1] > wild[:-2]) & (wild[1:-1] > wild[2:])][-1])


def _amounts(*runs: Run) -> list[str]:
    """To three figures, which is what the converged runs support."""
    amounts = (*(_sum(run, "u1") for run in runs), *(run["u1"][-1].max() for run in runs))
    return [f"{float(f'{amount:.3g}'):.0f}" for amount in amounts]


def _made(experiment: Experiment) -> str:
    run = experiment.by_own_scheme(epsilon=0, r=0, delta=0)
    first, last = np.trapezoid(run["u1"][[0, -1]], run.x)
    return f"{last / first - 1:z.1%}".replace("-", "−")


def _profiles(own: dict[str, Run], fine: dict[str, Run]) -> Picture:
    figure, axes = panels((f"Experiment {name}" for name in own), columns=3, height=2.7)
    for ax, (name, run) in zip(axes, fine.items(), strict=True):
        shown = ["u1"] if EXPERIMENTS[name].released == WILD else ["u1", "u2", "u4", "u5"]
        plot(run, ax=ax, state=shown, time=1)
        for drawn, state in zip(list(ax.lines), shown, strict=True):
            drawn.set_linestyle("solid" if state in ("u1", "u2") else "dashed")
            every = max(1, EXPERIMENTS[name].cells // 100)
            x, values = np.asarray(own[name].x)[::every], own[name][state][-1, ::every]
            ax.plot(x, values, "o", color=drawn.get_color(), markersize=3, markerfacecolor="none")
        ax.set(xlim=(6, 14), xlabel="$x$ (km)", ylim=(0, None))
    axes[-1].plot([], [], "ko", markersize=3, markerfacecolor="none", label="the study’s scheme")
    one_legend(figure)
    caption = (
        "Figures 6.3–6.24, at month 1: converged, and by the study’s scheme. The two mutant "
        "alleles start alike, so u3 equals u2 and u6 equals u5."
    )
    return picture(figure, "profiles", caption)


def _histories(fine: dict[str, Run]) -> Picture:
    shown = [(name, "u1") for name in ("6.3", "6.4", "6.5")]
    shown += [(name, u) for u in ("u1", "u2", "u4", "u5") for name in ("6.6", "6.7", "6.8")]
    titles = (f"Experiment {name}: {style.symbol(state)}" for name, state in shown)
    figure, axes = panels(titles, columns=3, height=1.9)
    for ax, (name, state) in zip(axes, shown, strict=True):
        history(ax, fine[name], state)
        ax.set_xlim(6, 14)
    caption = "Figures 6.3–6.24, over time. Colour is the density of a genotype, converged."
    return picture(figure, "histories", caption)
