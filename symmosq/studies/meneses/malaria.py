"""Chapters 5 and 6: the isoclines, R0, and three scenarios of malaria."""

from dataclasses import replace

import numpy as np

from symmosq.analysis.results import Analysis, Isoclines
from symmosq.documents.plots import style
from symmosq.documents.plots.pictures import picture
from symmosq.documents.tree import Heading, Picture
from symmosq.expressions.text import text
from symmosq.model.model import Model
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import analysed, built_in, evaluated
from symmosq.studies.findings import Finding, Formula, formulas, numbers
from symmosq.studies.panels import one_legend, panels
from symmosq.studies.study import Section

LOSS = "(mu^2 + (mu + eta)*phi + mu*eta)"
R0 = f"a^2*b*c*alpha*eta*m/((epsilon + alpha)*{LOSS}*epsilon)"
MOTHERS = "(u1 + u2 + u2^2/(4*u1))"
PRINTED_FORMULAS = (
    Formula(
        "Eq. (5.3)",
        f"rate.u1_s == (epsilon*u1 - (epsilon - delta)*u1_s)*{MOTHERS} - delta*u1_s - a*c*u1_s*h_i",
    ),
    Formula(
        "Eq. (5.3)",
        f"rate.u1_i == alpha*u1_e - (epsilon - delta)*u1_i*{MOTHERS} - delta*u1_i",
    ),
    Formula(
        "Eq. (5.4)",
        "rate.h_e == a*b*u1_i*h_s - mu*h_e - eta*h_e",
        "rate.h_e == a*b*m*u1_i*h_s - mu*h_e - eta*h_e",
        mend="`a*b*m` for `a*b`, as in (5.3)",
    ),
    Formula("Eq. (5.5)", "implies(rate.h_s == 0, h_s == (mu + phi*h_i)/(mu + a*b*u1_i*m))"),
    Formula("Eq. (5.6)", "implies(rate.h_i == 0, h_e == (mu + phi)*h_i/eta)"),
    Formula("Eq. (5.7)", f"E1.isocline.host == {LOSS}*h_i/((eta - (mu + eta + phi)*h_i)*a*b*m)"),
    Formula("Eq. (5.9)", f"E1.isocline.host_slope == {LOSS}/(a*b*eta*m)"),
    Formula(
        "Eq. (5.12)",
        "E1.isocline.vector == a*c*h_i*alpha"
        "/(a*c*h_i*alpha + a*c*h_i*epsilon + epsilon*alpha + epsilon^2)",
    ),
    Formula("Eq. (5.14)", "E1.isocline.vector_slope == a*c*alpha/(epsilon*(epsilon + alpha))"),
    Formula("Eq. (5.16)", f"E1.r0_cycle == {R0}"),
    Formula(
        "Eq. (5.19)",
        "E3_endemic.u1_i == alpha*a*c*E3_endemic.h_i*E3_endemic.u1_s/(epsilon*(epsilon + alpha))",
    ),
    Formula(
        "Eq. (5.20)", "E3.isocline.vector_slope == a*c*alpha*E3.u1_s/(epsilon*(epsilon + alpha))"
    ),
    Formula("Eq. (5.21)", f"E3.r0_cycle == E3.u1_s*{R0}"),
    Formula(
        "After figure 5.2",
        "E3.r0_cycle == E1.r0_cycle",
        "E3.r0_cycle == E1.r0_cycle*E3.u1_s and E3.r0_cycle <= E1.r0_cycle",
        shown="$R_0$* = $R_0$",
        mend="$R_0$* = $R_0$·$u1_s$ ≤ $R_0$",
    ),
    Formula(
        "Figures 5.1, 5.2",
        "E1_endemic.exists == (E1.r0_cycle > 1)",
        shown="The isoclines meet at an endemic state exactly when $R_0$ > 1",
    ),
)
PRINTED_DERIVATIVES = {
    "Eq. (5.8)": f"{LOSS}*eta/((eta - (mu + eta + phi)*h_i)^2*a*b*m)",
    "Eq. (5.13)": "a*c*alpha*epsilon*(epsilon + alpha)"
    "/(a*c*h_i*alpha + a*c*h_i*epsilon + epsilon*(epsilon + alpha))^2",
}
SCENARIOS: dict[int, dict[str, float]] = {
    1: {},
    2: {"p_1": 1, "p_2": 0},
    3: {"u1_s": 0.5, "u2": 0.5},
}
PRINTED_R0 = {1: "1.671", 2: "1.11", 3: "0.835"}
PRINTED_INFECTED = {1: "24.14%", 2: "2.58%"}
PRINTED_SETTLED = 25  # months, in scenario 1
PRINTED_RISE_WITHIN = 5  # months, in scenario 3
# Table 6.1, with the text's arithmetic for each value.
PRINTED_RATES = {
    "mu": ("1/720", "0.0014", 1 / 720),
    "a": ("30 × 0.458/2.3", "5.974", 30 * 0.458 / 2.3),
    "eta": ("1/0.33", "3", 1 / 0.33),
    "alpha": ("(25 − 15)/2", "5", (25 - 15) / 2),
    "phi_1": ("30/(15 + 5)", "1.5", 30 / (15 + 5)),
    "phi_2": ("1/12", "0.0832", 1 / 12),
}
MONTHS = 60


def mendelian() -> Analysis:
    """The analysis at f = 0, where the study works, without the one for every f."""
    return replace(analysed("mcr-malaria"), general=None, original=None)


def isoclines() -> Section:
    yield Heading("The isoclines and R0")
    yield (
        "Here `m` is the study’s $U$/$H$, and `phi` is its sum of $phi_j$·$p_j$. `E1` has wild "
        "mosquitoes alone, and `E3` has transgenics too. The study’s $R_0$ is `r0_cycle`, the "
        "square of the next-generation matrix’s."
    )
    yield from formulas(mendelian(), PRINTED_FORMULAS)
    curves = _curves()
    for (where, printed), curve in zip(
        PRINTED_DERIVATIVES.items(), (curves.host, curves.vector), strict=True
    ):
        claim = f"{text(curve.diff(curves.prevalence))} == {printed}"
        shown = f"The isocline’s derivative is `{printed}`"
        yield from formulas(mendelian(), [Formula(where, claim, shown=shown)])
    yield _isoclines()


def three_scenarios() -> Section:
    yield Heading("The three scenarios of malaria")
    for name, (sum_, printed, value) in PRINTED_RATES.items():
        yield numbers(f"Table 6.1, {name}", f"${name}$ = {sum_}", printed, value)
    models = {n: built_in("mcr-malaria").set(**values) for n, values in SCENARIOS.items()}
    runs = {n: simulate(model, until=10 * MONTHS, frames=6001) for n, model in models.items()}
    for n, printed in PRINTED_R0.items():
        yield numbers(f"Scenario {n}", "$R_0$", printed, _r0(models[n]) * runs[n]["u1"][0])
    for n, printed in PRINTED_INFECTED.items():
        note = _passing(runs[n], float(printed.removesuffix("%")) / 100)
        what = "People infected"
        yield numbers(f"Scenario {n}", what, printed, runs[n]["h_i"][-1], assumes="A2", note=note)
    yield from _shapes(runs)
    yield _courses(runs)
    wild, r0 = runs[3]["u1"][-1], _r0(models[3])
    yield (
        f"Scenario 3 puts the first wild share, {runs[3]['u1'][0]:g}, into (5.21). Mating soon "
        f"raises it to {wild:.4f}, and it is that share which decides. So $R_0$* is "
        f"{r0 * wild:.3f}: the conclusion stands, with less to spare. The transgene brings $R_0$* "
        f"to 1 at an allele frequency of {1 - r0**-0.5:.4f}; the scenario has "
        f"{1 - wild**0.5:.2f}."
    )


def _r0(model: Model) -> float:
    return float(evaluated(mendelian().equilibria["E1"].r0_cycle, model))


def _passing(run: Run, level: float) -> str:
    crossed = np.flatnonzero(np.diff(run["h_i"] > level))
    if not len(crossed):
        return f"On the way it is never below {run['h_i'].min():.2%}"
    return f"It passes the printed value at month {run.t[crossed[-1]]:.0f}"


def _shapes(runs: dict[int, Run]) -> Section:
    reached = np.interp(PRINTED_SETTLED, runs[1].t, runs[1]["h_i"]) / runs[1]["h_i"][-1]
    yield Finding(
        "Figure 6.1",
        f"Infection has settled by about month {PRINTED_SETTLED}",
        f"It is then at {reached:.1%} of its limit",
        abs(reached - 1) < 0.01,
        "A2",
    )
    people = runs[2]["h_i"]
    yield Finding(
        "Figure 6.2",
        "Infection in people falls at first, and then rises",
        f"From {people[0]:.2%} to {people.min():.2%}, and then to {people[-1]:.2%}",
        people.min() < min(people[0], people[-1]),
        "A2",
    )
    people, mosquitoes = runs[3]["h_i"], runs[3]["u1_i"]
    peak = runs[3].t[mosquitoes.argmax()]
    yield Finding(
        "Figure 6.3",
        f"Infection in mosquitoes rises a little before month {PRINTED_RISE_WITHIN}, and malaria "
        "then dies out",
        f"The peak is at month {peak:.1f}. $h_i$ tends to {people[-1]:z.4f}",
        0 < peak < PRINTED_RISE_WITHIN and people[-1] < 1e-4,
        "A2",
    )


def _curves() -> Isoclines:
    transmission = mendelian().transmission
    assert transmission
    return transmission.isoclines[0]


def _isoclines() -> Picture:
    curves, model = _curves(), mendelian().model
    ratios = (model.values["m"], model.values["m"] / 2)
    slopes = (evaluated(curves.ratio, model, m=m) for m in ratios)
    titles = (f"Figure 5.{n}: $R_0$ = {r0:.3f}" for n, r0 in enumerate(slopes, 1))
    figure, axes = panels(titles, columns=2, height=2.9)
    h = np.linspace(0, 0.4, 401)
    for ax, m in zip(axes, ratios, strict=True):
        host, vector = (evaluated(c, model, m=m, h_i=h) for c in (curves.host, curves.vector))
        ax.plot(h, host, color=style.COLOURS[3], label="people, (5.7)")
        ax.plot(h, vector, color=style.COLOURS[4], linestyle="dashed", label="mosquitoes, (5.12)")
        meet = np.flatnonzero(vector >= host)[[0, -1]]
        ax.plot(h[meet], host[meet], "o", color=style.INK, clip_on=False, label="equilibrium")
        ax.set(xlabel="infectious people, $h_i$", ylabel="infectious mosquitoes, $u_{1i}$")
        ax.set(xlim=(0, h[-1]), ylim=(0, 0.04))
    one_legend(figure)
    caption = (
        "Figures 5.1 and 5.2, for which the text gives no values. Left, scenario 1. Right, the "
        "same with half as many mosquitoes."
    )
    return picture(figure, "isoclines", caption)


def _courses(runs: dict[int, Run]) -> Picture:
    figure, axes = panels((f"Figure 6.{n}: scenario {n}" for n in runs), columns=3, height=2.7)
    for ax, run in zip(axes, runs.values(), strict=True):
        ax.plot(run.t, run["h_i"], color=style.INK, label="people, $h_i$")
        ax.plot(run.t, run["u1_i"], "--", color=style.COLOURS[0], label="mosquitoes, $u_{1i}$")
        ax.set(xlabel=style.time_label(run.model), ylabel="infectious share")
        ax.set(xlim=(0, MONTHS), ylim=(0, None))
    one_legend(figure)
    return picture(figure, "malaria", "Figures 6.1–6.3, as shares (A2). The scales differ.")
