"""Lima, Wyse, Santos and Cardoso: a release that spreads along a line, by finite elements."""

import numpy as np

from symmosq.documents.plots.pictures import picture
from symmosq.documents.plotting import plot
from symmosq.documents.tree import Heading, Picture, equations
from symmosq.expressions.programs import Array
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import analysed, as_published, built_in, evaluated
from symmosq.studies.findings import Finding, Formula, formulas, listing, matches, numbers
from symmosq.studies.panels import history, panels
from symmosq.studies.study import Section, Study, text_table

BIRTHS, DEATH = "(epsilon/N - r/k)", "(delta_1 + delta_2)"
PRINTED_FORMULAS = (
    Formula("Eq. (1)", "rate.u1 + rate.u2 + rate.u3 == r*N*(1 - N/k) - delta_2*N"),
    Formula("Eq. (2)", f"rate.u1 + rate.u2 + rate.u3 == {BIRTHS}*N^2 - {DEATH}*N"),
    Formula("Eq. (5)", f"rate.u1 == {BIRTHS}*((u1 + u2)*u1 + u2^2/4) - {DEATH}*u1"),
    Formula("Eq. (5)", f"rate.u2 == {BIRTHS}*((u1 + u2/2 + u3)*u2 + 2*u1*u3) - {DEATH}*u2"),
    Formula("Eq. (5)", f"rate.u3 == {BIRTHS}*(u2^2/4 + (u2 + u3)*u3) - {DEATH}*u3"),
)
PRINTED_END = "44.27 29.50 4.90"
PRINTED_SHARES = "56.25% 43.75%"
PRINTED_SCHEME = {"method": "finite-element", "weight": 0.5, "step": 0.05}
MESHES = (100, 200, 500, 2000)


def reaction() -> Section:
    yield Heading("Equations")
    yield from formulas(built_in("spread"), PRINTED_FORMULAS)
    yield (
        "Two slips of wording: before (4), $u3$ is once called heterozygous; and the abstract "
        "calls the Runge–Kutta method implicit, where section 3 names the one of order four."
    )


def experiment() -> Section:
    yield Heading("The experiment")
    own = {
        n: as_published(built_in("spread", space={"cells": n}), **PRINTED_SCHEME) for n in MESHES
    }
    converged = simulate(built_in("spread"))
    finest = own[MESHES[-1]]
    for reading, values in (("at the centre", _peaks(finest)), ("summed over x", _sums(finest))):
        what = f"$u1$, $u2$, $u3$ at month 4, if {reading}"
        yield Finding(
            "Section 4",
            f"{what}: {', '.join(PRINTED_END.split())}",
            f"{listing(values, '.2f')} by the study’s scheme",
            all(map(matches, PRINTED_END.split(), values)),
            "A1, A2",
        )
    wild = _sums(finest)[0] / _sums(finest).sum()
    yield numbers("Figure 1", "Wild and transgenic shares", PRINTED_SHARES, [wild, 1 - wild])
    yield _third_value()
    total = sum(map(float, PRINTED_END.split()))
    sums, peaks = ([abs(f(r).sum() / total - 1) for r in own.values()] for f in (_sums, _peaks))
    yield (
        "The text does not say whether its three values are densities at the centre or sums over "
        f"the line. They add up to {total:.2f}. On the meshes below, its scheme gives sums "
        f"within {max(sums):.1%} of that, and densities at least {min(peaks):.0%} away. So they "
        "are probably sums. We have not adjusted any rate or mesh to close the gap."
    )
    runs = {f"The study’s, {n} elements": run for n, run in own.items()} | {"Converged": converged}
    yield text_table(
        ["Scheme", "$u1$, $u2$, $u3$ summed over x", "$N$ summed over x", "$N$ at the centre"],
        (
            (name, listing(_sums(r), ".1f"), f"{_sums(r).sum():.1f}", f"{_peaks(r).sum():.1f}")
            for name, r in runs.items()
        ),
    )
    yield _figure(finest, converged)


def beyond() -> Section:
    analysis = analysed("spread")
    model, front, habitat = analysis.model, analysis.front, analysis.habitat
    case = front.speed.now(model.here) if front else None
    assert case and habitat
    yield Heading("Beyond the study")
    yield (
        "The total obeys the Fisher–KPP equation. So the release spreads at a speed that tends to "
        "$c$, and between lethal ends it survives only on a line longer than $L$."
    )
    yield equations([("c", case.value), ("L", habitat.value)])
    yield (
        f"Under A1 these are {evaluated(case.value, model):.3f} km a month and "
        f"{evaluated(habitat.value, model):.3f} km."
    )


def _third_value() -> Finding:
    """u1 − u2 − 3·u3 starts at 0 and obeys a linear equation, so it stays 0 whatever the rates."""
    excess = "(u1 - u2 - 3*u3)"
    claim = f"rate.u1 - rate.u2 - 3*rate.u3 == ({BIRTHS}*N - {DEATH})*{excess}"
    (linear,) = formulas(built_in("spread"), [Formula("", claim)])
    first, second, third = PRINTED_END.split()
    return numbers(
        "Section 4, u3(4)",
        "$u3$, beside the other two",
        third,
        (float(first) - float(second)) / 3,
        assumes="" if linear.agrees else "if the alleles are neutral",
        note="A quarter of the alleles are transgenic everywhere and always, whatever the rates "
        "and the mesh, so $u3$ is a third of $u1$ − $u2$",
    )


def _peaks(run: Run) -> Array:
    return np.asarray(run.frames[-1].max(axis=1))


def _sums(run: Run) -> Array:
    return np.asarray(np.trapezoid(run.frames[-1], run.x))


def _figure(own: Run, converged: Run) -> Picture:
    titles = ["(a) Wild", "(b) Heterozygous", "(c) Homozygous", "Month 4"]
    figure, axes = panels(titles, columns=2)
    for ax, state in zip(axes, own.model.states, strict=False):
        history(ax, own, state.name, "density of mosquitoes")
    plot(own, ax=axes[3])
    assert converged.x is not None
    dots = axes[3].plot(converged.x[::12], converged.frames[-1, :, ::12].T, "k.", markersize=3)
    dots[0].set_label("converged")
    axes[3].legend(frameon=False, fontsize="small")
    for ax in axes:
        ax.set(xlim=(3.5, 6.5), xlabel="$x$ (km)")
    caption = (
        f"Figure 1, by the study’s scheme on {MESHES[-1]} elements, near the release. The last "
        "panel adds the converged solution."
    )
    return picture(figure, "experiment", caption)


STUDY = Study(
    authors="Lima, Wyse, Santos and Cardoso",
    subject="reaction and diffusion by finite elements",
    citation="Josenildo Silva de Lima, Ana Paula Pintado Wyse, Antonio José Boness dos Santos and "
    "Rodrigo Tomás Nogueira Cardoso, “Modelo de Reação-Difusão Aplicado à Dinâmica Populacional "
    "de Mosquitos Selvagens e Transgênicos”, Proceeding Series of the Brazilian Society of "
    "Computational and Applied Mathematics.",
    models=("spread",),
    assumptions={
        "A1": "The text takes its rates from another paper, and does not print them. We use those "
        "of Wyse, Bevilacqua and Rafikov (2016), who cite the same paper, without their seasons: "
        "$epsilon$ = 8.114, $k$ = 262.2, $delta_1$ = 4 and $delta_2$ = 2.545.",
        "A2": f"The text gives no mesh, and no degree for its elements. We use {MESHES[-1]} linear "
        "elements, and show coarser meshes beside them.",
    },
    sections=(reaction, experiment, beyond),
    beyond="the speed of spread, and the shortest line on which a release survives.",
)
