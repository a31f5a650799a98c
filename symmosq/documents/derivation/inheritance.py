"""The Punnett table, and the reduction to gamete pools that random mating allows."""

from collections.abc import Iterator, Mapping

import sympy as sp

from symmosq.algebra.tidying import in_powers_of, tidy
from symmosq.analysis.reduction.gamete_pool import Reduction, death_rate, dies_alike
from symmosq.analysis.results import Analysis, Growth
from symmosq.documents.layout import column_widths
from symmosq.documents.phrases import is_readable, label, next_or_rate
from symmosq.documents.tree import Block, Heading, Inline, Line, equations, listed, paragraph, table
from symmosq.expressions.trees import fresh
from symmosq.genetics.genome import Gamete
from symmosq.genetics.meiosis import Shares
from symmosq.model.model import Model
from symmosq.model.parts import TOTAL, Mosquitoes

MOST_COLUMNS = 6  # genotypes in a table of all crosses
MOST_ROWS = 60
MOST_NODES = 350  # in the reduced system


def punnett_table(model: Model) -> Iterator[Block]:
    mosquitoes = model.mosquitoes
    if mosquitoes is None:
        return
    yield Heading("Inheritance")
    if len(mosquitoes.genotypes) > MOST_ROWS:
        yield paragraph(f"There are {len(mosquitoes.genotypes)} genotypes, too many to list.")
        return
    crossed = len(mosquitoes.genotypes) <= MOST_COLUMNS
    columns: dict[str, list[Inline | Line]] = {
        "State": list(mosquitoes.genotypes),
        "Genotype": [label(model, g) for g in mosquitoes.genotypes],
        "Fitness": list(mosquitoes.fitness.values()),
    }
    if any(weight != 1 for weight in mosquitoes.fertility.values()):
        columns["Fertility"] = list(mosquitoes.fertility.values())
    if not dies_alike(mosquitoes):
        columns["Death rate"] = list(mosquitoes.death.values())
    if not crossed:
        made = {**mosquitoes.table.sperm, **mosquitoes.table.eggs}
        columns["Gametes"] = [_gametes(made[g], model) for g in mosquitoes.genotypes.values()]
    yield table(list(columns), zip(*columns.values(), strict=True))
    if crossed:
        yield from _crosses(model, mosquitoes)


def reduction(analysis: Analysis) -> Iterator[Block]:
    model, reduced = analysis.model, analysis.reduction
    if model.mosquitoes is None or model.mosquitoes.life or model.landscape:
        return
    yield Heading("Reduction")
    if reduced is None:
        yield paragraph(
            f"The pools obey no system of their own, because {_obstacle(model.mosquitoes)}. So no "
            "reduction is used."
        )
        return
    yield from _closed_system(analysis, reduced)
    if model.mosquitoes.counted:
        yield from _total(model, reduced, analysis.growth)


def _gametes(shares: Shares[Gamete], model: Model) -> Line:
    return _shares({gamete.label: tidy(share, model.here) for gamete, share in shares.items()})


def _shares(shares: Mapping[Inline, sp.Expr]) -> Line:
    parts = [("; ", name, ": ", share) for name, share in shares.items() if share != 0]
    return tuple(part for each in parts for part in each)[1:] or ("none",)


def _crosses(model: Model, mosquitoes: Mosquitoes) -> Iterator[Block]:
    punnett, genotypes = mosquitoes.table, mosquitoes.genotypes
    broods = {
        (m, f): punnett.survivors(mother, father)
        for m, mother in genotypes.items()
        for f, father in genotypes.items()
        if mother in punnett.eggs and father in punnett.sperm
    }
    symmetric = all(broods.get((f, m)) == brood for (m, f), brood in broods.items())
    order = list(genotypes).index
    rows = [
        (m, f, *(tidy(brood.get(child, sp.S.Zero), model.here) for child in genotypes.values()))
        for (m, f), brood in broods.items()
        if not symmetric or order(m) <= order(f)
    ]
    yield paragraph(
        "The Punnett table gives each genotype's share of a pair's offspring.",
        " It does not matter which parent is the mother." * symmetric,
        " Those that the cross kills are left out." * any(c.survival for c in punnett.crosses),
    )
    grid = table(["Mother", "Father", *genotypes], rows)
    lists = ((m, f, _shares(dict(zip(genotypes, brood, strict=True)))) for m, f, *brood in rows)
    yield table(["Mother", "Father", "Offspring"], lists) if column_widths(grid)[1] else grid


def _obstacle(mosquitoes: Mosquitoes) -> str:
    if not dies_alike(mosquitoes):
        return "the genotypes die at different rates"
    if mosquitoes.release:
        return "the steady release adds mosquitoes that were not born of them"
    return "fitness or inheritance depends on more than the shares of the genotypes"


def _closed_system(analysis: Analysis, reduced: Reduction) -> Iterator[Block]:
    model, line = analysis.model, analysis.line
    mean = fresh("w_bar", [*model.parameters, *model.states])
    drift = (
        {line.p: in_powers_of(line.p, line.drift, model.here)}
        if line
        else {p: tidy(d, model.here) for p, d in reduced.drift.items()}
    )
    fitness = tidy(reduced.mean_fitness, model.here)
    fitness = in_powers_of(line.p, fitness, model.here) if line else fitness
    yield paragraph(
        "Each pool is linear in the genotypes, and ",
        "generations do not overlap" if model.discrete else "all genotypes are lost at one rate",
        ". So the pools obey a closed system, at all times.",
    )
    if reduced.dependent:
        yield paragraph("As the shares add up to 1,")
        yield equations(reduced.dependent.items())
    if not is_readable(sp.Tuple(*drift.values(), fitness), MOST_NODES):
        yield paragraph("The equations of ", *listed(drift), " are too long to print.")
        return
    rates = {
        p: p + d / mean if model.discrete else reduced.mosquitoes.birth * d
        for p, d in drift.items()
    }
    yield paragraph("That leaves, with the mean fitness ", mean, ",")
    yield equations(
        [*((next_or_rate(model, p), rate) for p, rate in rates.items()), (mean, fitness)]
    )
    yield paragraph(
        "Where the pools are at rest, each genotype tends to its weighted share of the births. "
        "So every equilibrium of the pools gives one of the genotypes."
    )


def _total(model: Model, reduced: Reduction, growth: Growth | None) -> Iterator[Block]:
    mosquitoes, mean = reduced.mosquitoes, fresh("w_bar", [*model.parameters, *model.states])
    per_head = mosquitoes.birth * mean - (0 if model.discrete else death_rate(mosquitoes))
    yield paragraph(
        "The size of the population ",
        "does not enter" if model.discrete else "only sets the pace of",
        " that system. It obeys",
    )
    yield equations(
        [(next_or_rate(model, TOTAL), TOTAL * (growth.per_head if growth else per_head))]
    )
    if growth and growth.solution is not None:
        yield paragraph(
            "This is a Bernoulli equation: a power of ",
            TOTAL,
            " obeys a linear one. From ",
            growth.start,
            ",",
        )
        yield equations([("N(t)", growth.solution)])
