"""Wyse, Bevilacqua and Rafikov (2016): a neutral transgene, with and without seasons."""

import numpy as np

from symmosq.documents.plots.pictures import picture
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import analysed, built_in
from symmosq.studies.findings import Finding, Formula, formulas, listing, numbers
from symmosq.studies.panels import one_legend, panels
from symmosq.studies.study import Section, Study, text_table

CROWDING = "(1 - N/k)"
PRINTED_COUNTS = (
    Formula("Eq. (1)", f"rate.W + rate.T1 + rate.T2 == r*N*{CROWDING} - delta_2*N"),
    Formula("Eq. (5)", f"rate.W == r*((W + T1)*W + T1^2/4)/N*{CROWDING} - delta_2*W"),
    Formula("Eq. (5)", f"rate.T1 == r*((W + T1/2 + T2)*T1 + 2*W*T2)/N*{CROWDING} - delta_2*T1"),
    Formula("Eq. (5)", f"rate.T2 == r*(T1^2/4 + (T1 + T2)*T2)/N*{CROWDING} - delta_2*T2"),
    Formula(
        "Before (6)",
        "implies(r > 0 and N == k*(1 - delta_2/r), rate.W + rate.T1 + rate.T2 == 0)",
        shown="Without seasons, the total is at rest at `k*(1 - delta_2/r)`",
    ),
)
PRINTED_SHARES = (
    Formula("Eq. (6)", "rate.w == ((w + t1 - 1)*w + t1^2/4)*delta_2"),
    Formula("Eq. (6)", "rate.t1 == ((w + t1/2 + t2 - 1)*t1 + 2*w*t2)*delta_2"),
    Formula("Eq. (6)", "rate.t2 == (t1^2/4 + (t1 + t2 - 1)*t2)*delta_2"),
    Formula("After (6)", "E3.w == 1 + E3.t2 - 2*sqrt(E3.t2)"),
    Formula("After (6)", "E3.t1 == -2*E3.t2 + 2*sqrt(E3.t2)"),
    Formula(
        "After (6), stability",
        "E3.eigenvalues[0] > 0 or E3.eigenvalues[1] > 0",
        "E3.eigenvalues[0]*E3.eigenvalues[1] == 0 "
        "and E3.eigenvalues[0] + E3.eigenvalues[1] == -delta_2",
        shown="Linearising shows that the equilibrium is unstable",
        mend="that it is neutral along the curve of equilibria and attracts across it, with "
        "eigenvalues 0 and −$delta_2$",
    ),
    Formula(
        "Before (7)",
        "rate.t2 + rate.t1/2 == 0",
        shown="The allele frequency keeps its first value: `rate.t2 + rate.t1/2 == 0`",
    ),
    Formula("Eq. (7)", "implies(p_T == t2 + t1/2, E3.t2 == (t2 + t1/2)^2)"),
    Formula("Eq. (8)", "implies(p_T == t2 + t1/2, E3.w == (w + t1/2)^2)"),
    Formula("Eq. (9)", "implies(p_T == t2 + t1/2, E3.t1 == 2*(w + t1/2)*(t2 + t1/2))"),
)
STARTS = {1: (0, 100, 0), 2: (60, 0, 40), 3: (50, 50, 0)}  # by figure
PRINTED_LIMITS = {1: "25% 50% 25%", 2: "0.36 0.48 0.16", 3: "0.56 0.38 0.06"}
PRINTED_CAGE = "56% 44%"
MONTHS = 24


def equations() -> Section:
    yield Heading("Equations and equilibria")
    yield (
        "The coefficients are the Mendelian ones of the text. `E3` is the curve of equilibria, "
        "along which $p_T$ is the frequency of the transgene."
    )
    # What holds for every constant ε and k holds at each moment of the year.
    frozen = built_in("seasonal", definitions={"epsilon": "epsilon_m", "k": "k_m"})
    yield from formulas(frozen, PRINTED_COUNTS)
    yield from formulas(analysed("hardy-weinberg"), PRINTED_SHARES)
    yield (
        "The study goes on to explain its word “unstable”: a disturbance moves the population to "
        "another equilibrium. That is so, and is what the zero eigenvalue says. No disturbance "
        "grows, so the usual word is “neutral”. Also, (2) has d(W + T)/dt for dW/dt."
    )


def scenarios() -> Section:
    yield Heading("The three scenarios")
    steady = {n: _run("hardy-weinberg", np.divide(s, sum(s)).tolist()) for n, s in STARTS.items()}
    seasonal = {n: _run("seasonal", [*start]) for n, start in STARTS.items()}
    for n, limit in PRINTED_LIMITS.items():
        yield numbers(f"Figure {n}(a)", "Final shares", limit, steady[n].frames[-1])
        counts = seasonal[n].frames[-1]
        what = "The same shares, with seasons"
        yield numbers(f"Figure {n}(b)", what, limit, counts / counts.sum(), assumes="A1")
    wild = steady[3]["w"][-1]
    yield numbers("Figure 3", "Wild and transgenic, in the cage", PRINTED_CAGE, [wild, 1 - wild])
    yield _yearly_cycle(simulate(built_in("seasonal"), until=120, frames=2401))
    titles = (f"Figure {n}({part})" for part in "ab" for n in STARTS)
    figure, axes = panels(titles, columns=3, height=2.7)
    for ax, run in zip(axes, (*steady.values(), *seasonal.values()), strict=True):
        plot(run, ax=ax)
        for drawn, label in zip(ax.lines, ("wild", "heterozygous", "homozygous"), strict=True):
            drawn.set(label=label, linestyle="dashed" if label == "homozygous" else "solid")
    for ax in axes[:3]:
        ax.set(xlim=(0, 4), ylim=(0, 1))
    one_legend(figure)
    caption = "Figures 1–3. Above, shares without seasons, by (6). Below, counts with them, by (5)."
    yield picture(figure, "scenarios", caption)
    yield text_table(
        ["Figure", "Start", f"Counts at month {MONTHS}, with seasons"],
        (
            (f"{n}(b)", listing(STARTS[n], "g"), listing(run.frames[-1], ".2f"))
            for n, run in seasonal.items()
        ),
    )


def _run(name: str, start: list[float]) -> Run:
    initial = dict(zip(map(str, built_in(name).states), start, strict=True))
    return simulate(built_in(name, initial=initial), until=MONTHS, frames=481)


def _yearly_cycle(run: Run) -> Finding:
    """The last year against the one before."""
    total, year = run.frames.sum(axis=1), int(np.searchsorted(run.t, 12))
    last, before = total[-year:], total[-2 * year : -year]
    repeats = np.allclose(last, before, rtol=1e-4)
    return Finding(
        "Figure 3(b)",
        "The populations oscillate with the seasons of the year",
        f"The total {'repeats' if repeats else 'does not repeat'} every 12 months, between "
        f"{last.min():.0f} and {last.max():.0f}",
        bool(repeats and np.ptp(last) > 0.01 * last.mean()),
        "A1",
    )


STUDY = Study(
    authors="Wyse, Bevilacqua and Rafikov (2016)",
    subject="Hardy–Weinberg equilibrium and seasons",
    citation="Ana Paula P. Wyse, Luiz Bevilacqua and Marat Rafikov, “Modelagem da Interação entre "
    "Mosquitos Selvagens e Transgênicos”, Proceeding Series of the Brazilian Society of "
    "Computational and Applied Mathematics.",
    models=("hardy-weinberg", "seasonal"),
    assumptions={
        "A1": "Time is in months, as the season’s cos(πt/6) implies, and the runs with seasons "
        f"solve (5) for {MONTHS} months. The text we have gives no length, and names (6) for "
        "figure 2(b), although (6) has no seasonal coefficient."
    },
    sections=(equations, scenarios),
)
