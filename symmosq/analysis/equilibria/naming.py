"""Names for equilibria, which do not depend on the parameters' values.

E0 is all zeros. Then comes the fixation of each allele, whose number is kept even where that is no
equilibrium, and then mixtures, fewest alleles first. Plain equations go by fewest non-zero states.
"""

from collections.abc import Sequence
from itertools import product

import sympy as sp

from symmosq.model.model import Model
from symmosq.model.parts import PerState


def names_for(
    points: Sequence[PerState], endemic: Sequence[bool], model: Model, taken: Sequence[str] = ()
) -> list[str]:
    """A name for each point, in the same order, besides those `taken`."""
    mosquitoes = model.mosquitoes
    loci = mosquitoes.table.genome.heritable if mosquitoes else ()
    fixations = list(product(*(locus.alleles for locus in loci))) if loci else []
    groups = [_genotypes(point, model) if mosquitoes else tuple(point.values()) for point in points]
    numbers: dict[tuple[sp.Expr, ...], int] = {}
    last = max([len(fixations), *map(number_of, taken)])
    for group in sorted(dict.fromkeys(groups), key=lambda group: _rank(group, model)):
        alleles = _alleles(group, model)
        if all(value == 0 for value in group):
            numbers[group] = 0
        elif alleles in fixations:
            numbers[group] = fixations.index(alleles) + 1
        else:
            numbers[group] = last = last + 1

    def precedence(i: int) -> tuple[bool, int]:
        present = sum(value != 0 for value in points[i].values())
        return present > 0, -present

    names = dict(enumerate(taken, len(points)))
    for i in sorted(range(len(points)), key=precedence):
        name = stem = f"E{numbers[groups[i]]}" + "_endemic" * bool(mosquitoes and endemic[i])
        copies = 1
        while name in names.values():
            name = f"{stem}_{(copies := copies + 1)}"
        names[i] = name
    return [names[i] for i in range(len(points))]


def number_of(name: str) -> int:
    return int(name[1:].partition("_")[0])


def in_order(name: str) -> tuple[int, str]:
    return number_of(name), name


def _genotypes(point: PerState, model: Model) -> tuple[sp.Expr, ...]:
    assert model.mosquitoes
    return tuple(point[genotype] for genotype in model.mosquitoes.genotypes)


def _alleles(group: tuple[sp.Expr, ...], model: Model) -> tuple[str, ...] | None:
    if model.mosquitoes is None:
        return None
    carriers = zip(model.mosquitoes.genotypes.values(), group, strict=True)
    present = {allele for genotype, value in carriers if value != 0 for allele in genotype.alleles}
    genome = model.mosquitoes.table.genome
    return tuple(allele for allele in genome.locus_of if allele in present - genome.marks)


def _rank(group: tuple[sp.Expr, ...], model: Model) -> tuple[int, list[int], list[int]]:
    states = [i for i, value in enumerate(group) if value != 0]
    if model.mosquitoes is None:
        return len(states), states, []
    order = list(model.mosquitoes.table.genome.locus_of)
    alleles = [order.index(allele) for allele in _alleles(group, model) or ()]
    return len(alleles), alleles, [len(states), *states]
