"""What the study does not have: the speed at which its transgene spreads through space."""

import numpy as np
import sympy as sp

from symmosq.algebra.tidying import tidy
from symmosq.analysis.results import Analysis, Front
from symmosq.documents.plots import style
from symmosq.documents.plots.pictures import picture
from symmosq.documents.tree import Heading, equations
from symmosq.expressions.text import text
from symmosq.model.model import Model
from symmosq.numerics.run import Run
from symmosq.numerics.simulation import simulate
from symmosq.studies.built_ins import TIMEOUT, built_in, evaluated
from symmosq.studies.findings import listing
from symmosq.studies.panels import history, panels
from symmosq.studies.study import Section, text_table
from symmosq.symbolic_numeric.analyzing import analyze
from symmosq.verification.checking import check

LENGTH, CELLS, DAYS = 48, 480, 1200
EDGE = 16  # km: where the front starts
DIFFUSION = 0.01  # km² a day
CASES = ((1.5, 0.99), (1.2, 0.8), (1.0, 0.7), (0.8, 0.6))  # θ and η


def speed() -> Section:
    yield Heading("Beyond the study: the speed of spread")
    model = built_in(
        "selection",
        parameters={"D": DIFFUSION},
        space={"x": [0, LENGTH], "cells": CELLS, "diffusion": "D"},
        initial={"Y": f"where(x < {EDGE}, 1, 0)", "X": f"where(x < {EDGE}, 0, 1)"},
    )
    # Any values give the same formula, and a front that retreats is the quickest to analyse.
    analysis = analyze(model.set(theta=0.8, eta=0.6), timeout=TIMEOUT)
    front = analysis.front
    assert front
    yield from _nagumo(analysis, front)
    yield (
        "So a release that succeeds where it is made spreads only if $theta$ > 1, which is to say "
        "$Y_t$ < 1/2. The massive release of figure 5.22 would be pushed back by the wild "
        f"mosquitoes around it. With $D$ = {DIFFUSION} km² a day, for illustration:"
    )
    runs = [
        simulate(model.set(theta=theta, eta=eta), until=DAYS, tolerance=1e-5)
        for theta, eta in CASES
    ]
    exact = [1000 * evaluated(front.speed.expression, run.model) for run in runs]
    yield text_table(
        ["$theta$, $eta$", "$c$, in metres a day", "Measured in a simulation"],
        (
            (listing(values, "g"), listing([c], ".1f"), listing([1000 * _measured(run)], ".1f"))
            for values, c, run in zip(CASES, exact, runs, strict=True)
        ),
    )
    figure, axes = panels((_title(run.model) for run in runs[::3]), columns=2)
    for ax, run, c in zip(axes, runs[::3], exact[::3], strict=True):
        history(ax, run, "Y", "homozygous share, $Y$")
        ax.plot(EDGE + c / 1000 * run.t, run.t, color=style.COLOURS[2], linestyle="dashed")
    caption = "A front that advances, and one that retreats. The dashed lines have the exact speed."
    yield picture(figure, "front", caption)


def _nagumo(analysis: Analysis, front: Front) -> Section:
    """The reaction and the speed, written in terms of the threshold."""
    case, p = analysis.releases[sp.Symbol("Y")].now(analysis.model.here), front.variable
    assert case and p is not None and front.reaction is not None
    k, y_t = sp.symbols("k Y_t")
    strength = tidy(front.reaction / (p * (1 - p) * (p - case.value)), analysis.model.here)
    c = sp.Mul(sp.sqrt(front.diffusion * k / 2, evaluate=False), 1 - 2 * y_t, evaluate=False)
    written_out = c.subs({k: strength, y_t: case.value})
    claim = f"implies({text(case.when)}, front.speed == {text(written_out)})"
    yield (
        "The study’s mosquitoes are well mixed. Let them diffuse along a line, at a uniform "
        f"density and with coefficient $D$. The frequency ${p}$ of the transgene then obeys "
        "Nagumo’s equation, with the cubic reaction $f$. Where the threshold of Theorem 1 "
        "applies, a front moves at the speed $c$. The verdict of `symmosq check` on that "
        f"speed is “{check(analysis, claim, timeout=TIMEOUT).verdict}”."
    )
    yield equations([("f", k * p * (1 - p) * (p - y_t)), ("k", strength), ("c", c)])


def _title(model: Model) -> str:
    return "θ = {theta}, η = {eta}".format(**model.values)


def _measured(run: Run) -> float:
    """The length that the transgene holds grows at the front's speed, once its shape is settled."""
    held, late = LENGTH * (run["Y"] + run["Z"] / 2).mean(axis=1), run.t >= DAYS / 2
    return float(np.polyfit(run.t[late], held[late], 1)[0])
