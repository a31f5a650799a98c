"""Section 5.2: malaria before a release, and after it."""

import numpy as np
from matplotlib.axes import Axes

from symmosq.documents.plots import style
from symmosq.documents.plots.pictures import picture
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading, Picture
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import analysed, built_in, evaluated
from symmosq.studies.findings import Finding, numbers
from symmosq.studies.panels import one_legend, panels
from symmosq.studies.study import Section, text_table

YEAR, YEARS = 365, 25
ASSUMED = "A1–A3"
PEOPLE, WILD = ["h_s", "h_e", "h_i", "h_r"], ["X_s", "X_e", "X_i"]
PRINTED_TABLE = {
    "h_s": "0.4920",
    "h_e": "0.0187",
    "h_i": "0.3900",
    "h_r": "0.0993",
    "X_s": "0.3940",
    "X_e": "0.3425",
    "X_i": "0.2635",
}
PRINTED_INFECTED = "39% 26%"
# θ and η, by the figures of mosquitoes and of people.
SCENARIOS = {
    ("5.10", "5.11"): (1.05, 1.01),
    ("5.12", "5.13"): (1.03, 1.05),
    ("5.15", "5.14"): (1.05, 0.99),
    ("5.17", "5.16"): (0.975, 1.5),
}
PRINTED_CAPTION = (1.05, 1.01)  # of figure 5.12
PRINTED_YEARS_TO_ZERO = {"5.11": 10, "5.13": 8, "5.16": 19}
PRINTED_WILD = {"5.12": "7%", "5.17": "21%"}
PRINTED_AT_SEVEN_YEARS = "1.5%"
VISIBLE = 0.02  # the least share that shows on an axis from 0 to 1


def endemic_state() -> Section:
    yield Heading("Malaria before the release")
    analysis = analysed("selection-malaria")
    endemic = {k: value or 0.0 for k, value in analysis.equilibria["E1_endemic"].values.items()}
    for state, printed in PRINTED_TABLE.items():
        yield numbers("Table 5.1", f"${state}$", printed, endemic[state], assumes="A1, A2")
    start = {"X_s": 1, "h_s": 0.99, "h_i": 0.01}
    run = simulate(built_in("selection-malaria", initial=start), until=10 * YEAR, frames=731)
    yield numbers(
        "Figures 5.8, 5.9",
        "People and mosquitoes infectious in the end",
        PRINTED_INFECTED,
        [run["h_i"][-1], run["X_i"][-1]],
        assumes="A1, A2, A4",
    )
    cycle = evaluated(analysis.equilibria["E1"].r0_cycle, analysis.model)
    yield (
        "The table’s $H$ and $V$ are $h$ and $X$ here. The study does not compute $R_0$. Over a "
        f"whole cycle, from person to person, it is {cycle:.4f} with wild mosquitoes."
    )
    figure, axes = panels(["Figure 5.8", "Figure 5.9"], columns=2, height=2.7)
    for ax, states in zip(axes, (WILD, PEOPLE), strict=True):
        _in_years(run, ax, states, 5)
    caption = "Figures 5.8 and 5.9. The endemic state is reached from 1% of people infectious (A4)."
    yield picture(figure, "endemic", caption)


def releases() -> Section:
    yield Heading("Releases of 1%")
    runs = {figures: _release(*values) for figures, values in SCENARIOS.items()}
    by_figure = {name: run for figures, run in runs.items() for name in figures}
    heterozygous = _release(*SCENARIOS["5.12", "5.13"], Y_s=0, Z_s=0.01)
    yield from _of_mosquitoes(by_figure)
    yield from _of_people(by_figure, heterozygous)
    yield _courses(runs)
    yield text_table(
        [
            "$theta$, $eta$",
            "$h_i$ at year 7",
            "at year 8",
            "at year 10",
            "$R_0$ of a cycle, in the end",
        ],
        (
            [
                "{}, {}".format(*SCENARIOS[figures]),
                *(f"{_at(run, y):.4f}" for y in (7, 8, 10)),
                _r0(run),
            ]
            for figures, run in runs.items()
        ),
    )
    figure, (ax,) = panels(["Figure 5.18"], columns=1, height=2.6)
    kinds = {"homozygotes": (by_figure["5.13"], "dashed"), "heterozygotes": (heterozygous, "solid")}
    for label, (run, dashes) in kinds.items():
        ax.plot(run.t / YEAR, run["h_i"], color=style.INK, ls=dashes, label=f"{label} released")
    ax.set(xlabel="time (year)", ylabel="infectious people, $h_i$", xlim=(0, 10), ylim=(0, 0.42))
    ax.legend(frameon=False)
    yield picture(figure, "heterozygotes", "Figure 5.18. Either release, at θ = 1.03 and η = 1.05.")


def _of_mosquitoes(runs: dict[str, Run]) -> Section:
    fixed, lost = runs["5.10"]["Y"][-1], runs["5.15"]["X"][-1]
    yield Finding(
        "Figure 5.10", "Only homozygotes survive", f"$Y$ tends to {fixed:.3f}", fixed > 0.999
    )
    for figure, printed in PRINTED_WILD.items():
        yield numbers(
            f"Figure {figure}", "The wild share", printed, runs[figure]["X"][-1], about=True
        )
    captioned = _release(*PRINTED_CAPTION)["X"][-1]
    yield Finding(
        "Figure 5.12, caption",
        "The three genotypes coexist at $theta$ = {}, $eta$ = {}".format(*PRINTED_CAPTION),
        f"There $X$ tends to {captioned:z.3f}. The values meant are those of figure 5.13, which "
        "we use",
        captioned > 0.001,
    )
    yield Finding("Figure 5.15", "The invasion fails", f"$X$ tends to {lost:.3f}", lost > 0.999)


def _of_people(runs: dict[str, Run], heterozygous: Run) -> Section:
    for figure, years in PRINTED_YEARS_TO_ZERO.items():
        left = _at(runs[figure], years)
        yield Finding(
            f"Figure {figure}",
            f"Infection is near zero after about {years} years",
            f"{left:.2%} are infectious then. We call less than {VISIBLE:.0%} near zero",
            left < VISIBLE,
            ASSUMED,
        )
    what, left = "Infectious after 7 years", _at(runs["5.16"], 7)
    yield numbers("Figure 5.16", what, PRINTED_AT_SEVEN_YEARS, left, about=True, assumes=ASSUMED)
    failed = runs["5.14"]["h_i"]
    yield Finding(
        "Figure 5.14",
        "Infection in people is not reduced",
        f"It stays between {failed.min():.1%} and {failed.max():.1%}",
        np.ptp(failed) < VISIBLE,
        ASSUMED,
    )
    slow, fast = _at(heterozygous, 8), _at(runs["5.13"], 8)
    yield Finding(
        "Figure 5.18",
        "Infection takes longer to vanish if heterozygotes are released",
        f"{slow:.2%} at year 8, against {fast:.2%}",
        slow > fast,
        ASSUMED,
    )


def _release(theta: float, eta: float, **start: float) -> Run:
    model = built_in("selection-malaria").set(theta=theta, eta=eta, **start)
    return simulate(model, until=YEARS * YEAR, frames=YEARS * 24 + 1)


def _at(run: Run, years: float) -> float:
    return float(np.interp(years * YEAR, run.t, run["h_i"]))


def _r0(run: Run) -> str:
    """At the disease-free state with the genotypes that the run ends with."""
    wild, equilibria = run["X"][-1], analysed("selection-malaria").equilibria
    name = "E1" if wild > 0.999 else "E2" if wild < 0.001 else "E3"
    return f"{evaluated(equilibria[name].r0_cycle, run.model):.4f} at {name}"


def _courses(runs: dict[tuple[str, str], Run]) -> Picture:
    titles = (
        f"Figure {name}: θ = {theta}, η = {eta}"
        for figures, (theta, eta) in SCENARIOS.items()
        for name in figures
    )
    figure, axes = panels(titles, columns=2, height=2.1)
    for mosquitoes, people, run in zip(axes[::2], axes[1::2], runs.values(), strict=True):
        _in_years(run, mosquitoes, ["X", "Y", "Z"], 20)
        _in_years(run, people, PEOPLE, 20)
    one_legend(figure)
    return picture(figure, "releases", "Figures 5.10–5.17. Mosquitoes and people after a release.")


def _in_years(run: Run, ax: Axes, states: list[str], years: int) -> None:
    plot(run, ax=ax, state=states)
    ticks = np.linspace(0, years, 6)
    ax.set_xticks(ticks * YEAR, [f"{tick:g}" for tick in ticks])
    ax.set(xlabel="time (year)", xlim=(0, years * YEAR), ylim=(0, 1.02))
    if states == PEOPLE:
        ax.set_ylabel("share of people")
