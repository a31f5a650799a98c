import pytest
import sympy as sp

import symmosq
from symmosq.genetics.genome import Genome, Locus
from symmosq.genetics.patterns import matching

ONE = Genome((Locus(("W", "D", "R")),))
X_LINKED = Genome((Locus(("w", "d"), "X"),), sexes=True)
LINKED = Genome((Locus(("a", "A")), Locus(("b", "B"))), recombination={1: sp.S.Half})


@pytest.mark.parametrize(
    ("genome", "pattern", "labels"),
    [
        (ONE, "D / W", {"W/D"}),
        (ONE, "D/*", {"W/D", "D/D", "D/R"}),
        (ONE, "D", {"W/D", "D/D", "D/R"}),
        (ONE, "D not W", {"D/D", "D/R"}),
        (ONE, "W/W or R not D", {"W/W", "W/R", "R/R"}),
        (X_LINKED, "d", {"w/d female", "d/d female", "d male"}),
        (X_LINKED, "d/*", {"w/d female", "d/d female"}),
        (X_LINKED, "male", {"w male", "d male"}),
        (LINKED, "a/A b/B", {"a|A b|B", "a|A B|b"}),
        (LINKED, "A|a B|b", {"a|A b|B"}),
        (LINKED, "A|a b|B", {"a|A B|b"}),
        (LINKED, "A|* B|* not A/A", {"a|A b|B", "a|A B|B"}),
    ],
)
def test_a_pattern_matches_these_genotypes(genome, pattern, labels):
    assert {genome.label(genotype) for genotype in matching(pattern, genome)} == labels


def fitness(rules):
    model = symmosq.load({"genetics": {"alleles": ["W", "D"], "fitness": rules}, "population": {}})
    return list(model.mosquitoes.fitness.values())


def test_a_special_case_overrides_a_wider_rule_in_either_order():
    assert fitness({"D/*": 2, "D/D": 3}) == fitness({"D/D": 3, "D/*": 2}) == [1, 2, 3]


def test_rules_may_overlap_if_they_agree_or_another_settles_the_overlap():
    assert fitness({"D/*": 2, "W/*": 2}) == [2, 2, 2]
    assert fitness({"D/*": 2, "W/*": 3, "W/D": 5}) == [3, 5, 2]


def test_the_tables_of_a_list_multiply():
    assert fitness([{"D/*": 2}, {"W/*": 3}]) == [3, 6, 2]
