"""Write drives.md and its picture from the built-ins with discrete generations in one place.

python docs/compare_drives.py docs
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import symmosq
from symmosq.documents.phrases import condition, label, threshold_now
from symmosq.documents.plots.pictures import picture
from symmosq.documents.tree import Code, Document, Heading, paragraph, table
from symmosq.expressions.trees import symbols_of

COLUMNS = 3


def threshold(analysis):
    """Of the genotype that the built-in itself releases, or the steady release that eliminates."""
    model, here = analysis.model, analysis.model.here
    for rate, value in analysis.elimination.items():
        return f"{label(model, *model.mosquitoes.release)}, steadily", (rate, " above ", value)
    released = max(analysis.releases, key=lambda genotype: here.real(model.initial[genotype]))
    regimes = analysis.releases[released]
    case = regimes.now(here)
    formula = (case.value, " = ") if case and symbols_of(case.value) else ()
    return label(model, released), (*formula, *threshold_now(regimes, here))


def outcome(analysis, run):
    """Where the built-in's own release has led when its run ends."""
    mosquitoes = analysis.model.mosquitoes
    genome, end = mosquitoes.table.genome, {g: run[g][-1] for g in mosquitoes.genotypes}
    if mosquitoes.counted:
        wild = [sum(run[g][k] for g in mosquitoes.wild_type) for k in (0, -1)]
        return f"{wild[1] / wild[0]:.0%} of the wild population is left"
    alleles = [allele for allele in genome.locus_of if allele not in genome.wild_alleles]
    shares = (f"{a} at {float(mosquitoes.allele_frequency(a).subs(end)):.2f}" for a in alleles)
    limit = analysis.limit and analysis.equilibria.get(analysis.limit.equilibrium)
    if limit and limit.is_wild:
        return ", ".join(shares) + "; lost in the end"
    load = limit.here.real(limit.load) if limit and limit.load is not None else 0
    return ", ".join(shares) + f"; load {load:.2f}" * bool(load)


def page():
    models = {name: symmosq.load(name) for name in symmosq.models()}
    drives = {name: each for name, each in models.items() if each.discrete and not each.landscape}
    figure = Figure(figsize=(11, 2.5 * -(-len(drives) // COLUMNS)), dpi=100, layout="constrained")
    rows, assumptions = [], []
    for number, (name, model) in enumerate(drives.items(), 1):
        analysis, run = symmosq.analyze(model, timeout=3600), symmosq.simulate(model)
        invades = (analysis.general or analysis).invades
        cells = ("" if invades is None else condition(invades), *threshold(analysis))
        rows.append((Code(name), *cells, outcome(analysis, run)))
        values = ", ".join(f"{key} = {value:g}" for key, value in model.values.items())
        assumptions.append(paragraph(Code(name), f": {model.about} Here {values}."))
        ax = figure.add_subplot(-(-len(drives) // COLUMNS), COLUMNS, number, title=name)
        counted = model.mosquitoes.counted
        present = [state for state in model.states if run[state].any()]
        symmosq.plot(run, "course" if counted else "alleles", ax=ax, state=present)
    blocks = (
        paragraph(
            "Each drive is a short model file, in discrete generations with random mating. Print "
            "one with ",
            Code("symmosq models NAME"),
            ". Conditions hold on the whole ranges. Numbers are for the values below, and the "
            "outcome is at the end of the run in the picture. This page is written by ",
            Code("python docs/compare_drives.py docs"),
            ".",
        ),
        table(["Drive", "Invades from rare", "Released", "Threshold", "Outcome"], rows),
        picture(figure, "runs", "Each built-in, from its own release."),
        Heading("Assumptions"),
        *assumptions,
    )
    return Document("The drives compared", blocks)


if __name__ == "__main__":
    page().save(Path(sys.argv[1]) / "drives.md")
