"""States, or allele frequencies, against time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from symmosq.analysis.results import Seasons
from symmosq.documents.plots import style
from symmosq.errors import ModelError
from symmosq.expressions.programs import Array, array_function
from symmosq.genetics.genome import MALE
from symmosq.model.compartments import INFECTION
from symmosq.model.model import Model
from symmosq.numerics.run import Run

MOST_LINES = 12
STAGE_DASHES = ("solid", "dotted", "dashed")


def time_course(run: Run, ax: Axes, states: Sequence[str] | None = None) -> None:
    """In patches, counts are added up, and frequencies are averaged."""
    shown, over = shown_states(run, states), np.mean if run.model.dynamics.shares else np.sum
    draw_states(
        run, ax, shown, (lambda values: over(values, axis=1)) if run.patches else np.asarray
    )
    _finish(run, ax, style.amount_label(run.model, shown) + ", in all patches" * bool(run.patches))


def shown_states(run: Run, states: Sequence[str] | None) -> list[sp.Symbol]:
    """By default each genotype's adults, and every other state: the largest, if too many."""
    model = run.model
    for name in states or ():
        run[name]  # refuses an unknown name
    if states:
        return [sp.Symbol(str(name)) for name in states]
    grown = [name for name in model.shown if name not in model.compartments.sums]
    there = [name for name in grown if not model.dynamics.life or run[name].any()] or grown
    kept = sorted(there, key=lambda state: -run[state].max())[:MOST_LINES]
    return [state for state in there if state in kept]


def draw_states(
    run: Run, ax: Axes, shown: Sequence[sp.Symbol], part: Callable[[Array], Array]
) -> None:
    model = run.model
    for state in shown:
        look: dict[str, Any] = {
            "color": style.colour(model, state),
            "linestyle": _dashes(model, state),
        }
        ax.plot(run.t, part(run[state]), label=style.state_label(model, state), **look)


def allele_frequencies(run: Run) -> dict[str, Array]:
    """Among the adults, for each allele but the wild types."""
    if (mosquitoes := run.model.mosquitoes) is None:
        raise ModelError("allele frequencies need a model with [genetics]. Plot the states.")
    alleles, genotypes = mosquitoes.table.genome.spreading_alleles, mosquitoes.genotypes
    frequencies = array_function([*genotypes], map(mosquitoes.allele_frequency, alleles))
    return dict(zip(alleles, frequencies(*(run[g] for g in genotypes)), strict=True))


def allele_course(run: Run, ax: Axes) -> None:
    """Each allele in the colour of its homozygote, with a line for each patch."""
    courses, model = allele_frequencies(run), run.model
    genotypes = model.mosquitoes.genotypes if model.mosquitoes else {}
    for number, (allele, course) in enumerate(courses.items()):
        purest = max(genotypes, key=lambda g: genotypes[g].alleles.count(allele))
        look: dict[str, Any] = {
            "color": style.colour(model, purest),
            "linestyle": STAGE_DASHES[-number % 3],
            "alpha": min(1.0, 3 / len(run.patches or [""]) ** 0.5),
        }
        ax.plot(run.t, course, **look)[0].set_label(style.plain(allele))
    _finish(run, ax, "allele frequency" + ", in each patch" * bool(run.patches))
    ax.set_ylim(0, 1.02)


def periodic_state(seasons: Seasons, model: Model, ax: Axes) -> None:
    """Each as a share of its own mean, since eggs far outnumber adults."""
    for name, (_, mean, _) in list(seasons.extremes(model).items())[:MOST_LINES]:
        look: dict[str, Any] = {
            "color": style.colour(model, name),
            "linestyle": _dashes(model, name),
        }
        ax.plot(
            seasons.times,
            seasons.course(name, model) / mean,
            label=style.state_label(model, name),
            **look,
        )
    ax.set(xlabel=style.time_label(model), ylabel="multiple of its mean", xlim=(0, seasons.period))
    ax.set_ylim(bottom=0)
    style.legend_beside(ax)


def _dashes(model: Model, state: sp.Symbol) -> str:
    """Colour tells genotypes apart, so sexes, stages and hosts differ in their dashes."""
    genotypes = model.mosquitoes.genotypes if model.mosquitoes else {}
    if state in genotypes:
        return "dashed" if genotypes[state].sex == MALE else "solid"
    if infection := model.compartments[state].infection:
        return STAGE_DASHES[INFECTION.index(infection)]
    return "dashdot" if genotypes else "solid"


def _finish(run: Run, ax: Axes, amount: str) -> None:
    ax.set(xlabel=style.time_label(run.model), ylabel=amount, xlim=(0, run.t[-1]))
    ax.set_ylim(bottom=min(ax.dataLim.ymin, 0))
    if run.model.discrete and len(run.t) <= 61:
        for line in ax.get_lines():
            line.set(marker="o", markersize=2.5)
    style.legend_beside(ax)
