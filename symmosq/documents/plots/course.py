"""States, or allele frequencies, against time."""

from collections.abc import Sequence
from typing import Any

import sympy as sp
from matplotlib.axes import Axes

from symmosq.documents.plots import style
from symmosq.errors import ModelError
from symmosq.expressions.programs import array_function
from symmosq.genetics.genome import MALE
from symmosq.model.compartments import INFECTION
from symmosq.model.model import Model
from symmosq.numerics.run import Run

MOST_LINES = 12
STAGE_DASHES = ("solid", "dotted", "dashed")


def time_course(run: Run, ax: Axes, states: Sequence[str] | None = None) -> None:
    """By default each genotype as a whole, and every other state: the largest, if too many."""
    model = run.model
    for name in states or ():
        run[name]  # refuses an unknown name
    shown = [sp.Symbol(str(name)) for name in states] if states else _largest(run)
    for state in shown:
        look: dict[str, Any] = {
            "color": style.colour(model, state),
            "linestyle": _dashes(model, state),
        }
        ax.plot(run.t, run[state], label=style.state_label(model, state), **look)
    _finish(run, ax, style.amount_label(model, shown))


def allele_course(run: Run, ax: Axes) -> None:
    """The frequency of each allele but the wild types, in the colour of its homozygote."""
    model, mosquitoes = run.model, run.model.mosquitoes
    if mosquitoes is None:
        raise ModelError("allele frequencies need a model with [genetics]. Plot the states.")
    alleles, genotypes = mosquitoes.table.genome.spreading_alleles, mosquitoes.genotypes
    frequencies = array_function([*genotypes], map(mosquitoes.allele_frequency, alleles))
    courses = frequencies(*(run[genotype] for genotype in genotypes))
    for number, (allele, course) in enumerate(zip(alleles, courses, strict=True)):
        purest = max(genotypes, key=lambda g: genotypes[g].alleles.count(allele))
        look: dict[str, Any] = {
            "color": style.colour(model, purest),
            "linestyle": STAGE_DASHES[-number % 3],
        }
        ax.plot(run.t, course, label=style.plain(allele), **look)
    _finish(run, ax, "allele frequency")
    ax.set_ylim(0, 1.02)


def _largest(run: Run) -> list[sp.Symbol]:
    model = run.model
    genotypes = model.mosquitoes.genotypes if model.mosquitoes else {}
    wholes = [
        *genotypes,
        *(s for s in model.states if s not in model.compartments.parts and s not in genotypes),
    ]
    kept = sorted(wholes, key=lambda state: -run[state].max())[:MOST_LINES]
    return [state for state in wholes if state in kept]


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
