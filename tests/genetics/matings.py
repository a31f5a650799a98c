"""Inheritance by plain enumeration, with none of symmosq's genetics, to hold its tables against.

An individual is a pair of strings: its alleles, sorted, and its sex or "".
"""

from collections import Counter
from itertools import product

import numpy as np
import pytest


def individual(alleles, sex=""):
    return "".join(sorted(alleles)), sex or ""


def mendel(parent, *loci):
    """The gametes at unlinked loci. Each locus is the string of its alleles."""
    copies = [[allele for allele in parent if allele in locus] for locus in loci]
    return added(("".join(pick), 0.5 ** len(loci)) for pick in product(*copies))


def unite(eggs, sperm, sexes=("",)):
    pairs = product(eggs.items(), sperm.items(), sexes)
    return added((individual(e + s, sex), p * q / len(sexes)) for (e, p), (s, q), sex in pairs)


def added(pairs):
    total = Counter()
    for outcome, share in pairs:
        total[outcome] += share
    return total


def assert_follows(model, brood, fitness=lambda child: 1, fertility=lambda parent: 1, *, name=None):
    """Hold a model's table and its births against `brood(mother, father)`, the surviving young.

    Returns a random population, and the number of recruits of each genotype to it.
    """
    mosquitoes, real = model.mosquitoes, model.here.real
    name = name or (lambda genotype: individual(genotype.alleles, genotype.sex))
    genotypes = {name(genotype): genotype for genotype in mosquitoes.genotypes.values()}
    assert len(genotypes) == len(model.states)
    sizes = np.random.default_rng(0).dirichlet(np.ones(len(genotypes)))
    sizes *= 500 if mosquitoes.counted else 1
    mating = {each: size * fertility(each) for each, size in zip(genotypes, sizes, strict=True)}
    mothers = [each for each in genotypes if each[1] != "male"]
    fathers = [each for each in genotypes if each[1] != "female"]
    per_pair = (1 if mothers == fathers else 2) / sum(mating[father] for father in fathers)
    recruits = dict.fromkeys(genotypes, 0)
    for mother, father in product(mothers, fathers):
        expected = {child: share for child, share in brood(mother[0], father[0]).items() if share}
        row = mosquitoes.table.survivors(genotypes[mother], genotypes[father])
        assert {name(child): real(share) for child, share in row.items()} == pytest.approx(expected)
        for child, share in expected.items():
            recruits[child] += per_pair * mating[mother] * mating[father] * share * fitness(child)
    return sizes, np.array([*recruits.values()])


def assert_next_generation(model, *rules, **options):
    shares, recruits = assert_follows(model, *rules, **options)
    assert model.lambdify()(0, shares) == pytest.approx(recruits / recruits.sum(), rel=1e-12)
