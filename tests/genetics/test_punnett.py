import random
from itertools import product

import numpy as np
import pytest
from genetics.matings import added, assert_next_generation, individual, mendel, unite

import symmosq
from symmosq.expressions.polynomials import is_zero

SEXES = ("female", "male")


def in_generations(**genetics):
    return symmosq.load({"genetics": genetics, "population": {"generations": "discrete"}})


def chromosomes(genotype):
    """Linked loci, as the two strings of alleles that lie together."""
    strands = ("".join(strand) for strand in zip(*genotype.loci, strict=True))
    return "|".join(sorted(strands)), genotype.sex or ""


def recombined(strands, rates):
    """The gametes of two strands, by every sequence of choices between them."""
    for picks in product((0, 1), repeat=len(rates) + 1):
        steps = [r if i != j else 1 - r for r, i, j in zip(rates, picks, picks[1:], strict=False)]
        yield "".join(strands[pick][k] for k, pick in enumerate(picks)), np.prod(steps) / 2


def paired(eggs, sperm, sex=""):
    pairs = product(eggs.items(), sperm.items())
    return added((("|".join(sorted([e, s])), sex), p * q) for (e, p), (s, q) in pairs)


def test_three_linked_loci_recombine_independently_in_each_interval():
    model = in_generations(
        loci=[["a", "A"], ["b", "B"], ["c", "C"]], recombination={"A B": 0.1, "c b": 0.25}
    )

    def brood(*parents):
        return paired(*(added(recombined(parent.split("|"), (0.1, 0.25))) for parent in parents))

    assert_next_generation(model, brood, name=chromosomes)


def test_homing_copies_the_drive_alone_and_not_its_linked_neighbour():
    model = in_generations(
        loci=[["w", "D"], ["b", "B"]],
        recombination={"D B": 0.1},
        gametes={"w/D": {"w": 0.1, "D": 0.9}},
    )

    def gametes(parent):
        homed = parent.replace("w", "D") if "D" in parent else parent
        return added(
            (gamete, chance * share)
            for cell, chance in ((parent, 0.2), (homed, 0.8))
            for gamete, share in recombined(cell.split("|"), [0.1])
        )

    assert_next_generation(model, lambda m, f: paired(gametes(m), gametes(f)), name=chromosomes)


def test_sons_get_the_x_from_their_mother_and_the_y_from_their_father():
    loci = [
        {"alleles": ["w", "d"], "inheritance": "X"},
        {"alleles": ["y", "z"], "inheritance": "Y"},
    ]
    model = in_generations(loci=loci, sexes=True, sons={"d": 0.2, "default": 0.6})

    def brood(mother, father):
        (x, y), sons = father, 0.2 if "d" in father else 0.6
        eggs = mendel(mother, "wd")
        return unite(eggs, {x: 1 - sons}, ["female"]) + unite(eggs, {y: sons}, ["male"])

    assert_next_generation(model, brood)


def test_a_maternal_trait_comes_from_the_mother_alone_and_may_be_lost():
    model = in_generations(
        loci=[["a", "A"], {"alleles": ["U", "I"], "inheritance": "maternal"}],
        sexes=True,
        gametes={"I": {"I": 0.95, "U": 0.05}},
    )

    def brood(mother, father):
        traits = {"I": 0.95, "U": 0.05} if "I" in mother else {"U": 1}
        eggs = {a + t: p * q for a, p in mendel(mother, "aA").items() for t, q in traits.items()}
        return unite(eggs, mendel(father, "aA"), SEXES)

    assert_next_generation(model, brood)


def test_homing_fitness_and_fertility_may_differ_by_sex():
    model = in_generations(
        alleles=["W", "D"],
        sexes=True,
        gametes={"W/D female": {"W": 0.3, "D": 0.7}, "W/D male": {"W": 0.1, "D": 0.9}},
        fitness={"D male": 0.8},
        fertility={"D/D female": 0.1, "W/D male": 0.6},
    )

    def brood(mother, father):
        eggs = {"W": 0.3, "D": 0.7} if mother == "DW" else mendel(mother, "WD")
        return unite(eggs, {"W": 0.1, "D": 0.9} if father == "DW" else mendel(father, "WD"), SEXES)

    assert_next_generation(
        model,
        brood,
        lambda child: 0.8 if "D" in child[0] and child[1] == "male" else 1,
        lambda parent: {("DD", "female"): 0.1, ("DW", "male"): 0.6}.get(parent, 1),
    )


def test_conversion_comes_before_survival_and_may_change_the_sex():
    model = in_generations(
        alleles=["W", "D"],
        sexes=True,
        conversion={"WD": {"DD": 0.25}},
        cross=[
            {"father": "D", "conversion": {"female": {"male": 0.5}}},
            {"mother": "D/D", "survival": {"D/D male": 0.3}},
        ],
    )

    def fates(mother, father):
        zygotes = unite(mendel(mother, "WD"), mendel(father, "WD"), SEXES)
        for (alleles, sex), share in zygotes.items():
            for new, p in ({"DW": 0.75, "DD": 0.25} if alleles == "DW" else {alleles: 1}).items():
                for last in SEXES if "D" in father and sex == "female" else [sex, sex]:
                    survival = 0.3 if (mother, new, last) == ("DD", "DD", "male") else 1
                    yield individual(new, last), share * p / 2 * survival

    assert_next_generation(model, lambda *parents: added(fates(*parents)))


def test_three_loci_with_two_sexes_stay_in_hardy_weinberg_proportions():
    model = in_generations(loci=[["a", "A"], ["b", "B"], ["c", "C"]], sexes=True)
    chance = {"a": 0.9, "A": 0.1, "b": 0.7, "B": 0.3, "c": 0.4, "C": 0.6}
    shares = [
        np.prod([chance[x] * chance[y] * (1 + (x != y)) for x, y in genotype.loci]) / 2
        for genotype in model.mosquitoes.genotypes.values()
    ]
    assert len(shares) == 54
    assert model.lambdify()(0, shares) == pytest.approx(shares)


def random_genetics(seed):
    """Up to two loci of any kind, with random rules of every kind."""
    rng = random.Random(seed)
    sexes = rng.random() < 0.5
    first = ["a", "A", "R"][: rng.choice([2, 2, 3])]
    loci = [{"alleles": first, "inheritance": rng.choice(["autosomal", "X"][: 1 + sexes])}]
    genetics = {"loci": loci, "sexes": sexes}
    if len(first) == 2 and rng.random() < 0.8:
        kind = rng.choice([loci[0]["inheritance"], "maternal", "Y"][: 2 + sexes])
        loci.append({"alleles": ["b", "B"], "inheritance": kind})
        if kind == loci[0]["inheritance"] and rng.random() < 0.6:
            genetics["recombination"] = {"A B": "r/2"}

    def pattern():
        return rng.choice([allele for locus in loci for allele in locus["alleles"]])

    genetics |= {
        "gametes": {"a/A": {"a": "(1 - c)*r/2", first[-1]: "(1 - c)*(1 - r)/2", "A": "(1 + c)/2"}}
        if len(first) == 3
        else {"a/A": {"a": "(1 - c)/2", "A": "(1 + c)/2"}},
        "conversion": {"a/A": {rng.choice(["A/A", "a/a"]): "f"}},
        "fitness": {pattern(): "2*w"},
        "fertility": {pattern(): "c + w"},
        "cross": [{"mother": rng.choice(first), "conversion": {"a/a": {"a/A": "w"}}}],
    }
    parameters = {name: {"value": rng.randint(1, 99) / 100, "max": 1} for name in "cfrw"}
    return {"parameters": parameters, "genetics": genetics | ({"sons": "f"} if sexes else {})}


@pytest.mark.parametrize("seed", range(16))
def test_every_row_of_a_punnett_table_is_a_distribution(seed):
    model = symmosq.load(random_genetics(seed) | {"population": {}})
    table = model.mosquitoes.table
    assert table.genome.count() == len(model.states)
    pairs = list(product(table.eggs, table.sperm))
    for mother, father in random.Random(seed).sample(pairs, min(len(pairs), 12)):
        shares = table.offspring(mother, father).values()
        assert is_zero(sum(shares) - 1)
        assert all(model.here.sign(share) >= 0 for share in shares)


@pytest.mark.parametrize("seed", range(16))
def test_frequencies_stay_on_the_simplex(seed):
    population = {"generations": ["overlapping", "discrete"][seed % 2]}
    tables = random_genetics(seed) | {"population": population}
    states = symmosq.load(tables).states
    weights = np.random.default_rng(seed).integers(1, 100, len(states))
    start = {s: f"{weight}/{weights.sum()}" for s, weight in zip(states, weights, strict=True)}
    population["release"] = {states[-1]: 0.01}
    releases = [{"time": 2, "every": 3, "add": {states[1]: 0.3}}]
    model = symmosq.load(tables | {"initial": start, "release": releases})
    frames = symmosq.simulate(model, until=6).frames
    assert frames.min() >= 0
    assert frames.sum(axis=1) == pytest.approx(1, abs=1e-9)


def test_a_male_passes_on_his_x_whole_whatever_the_rate_of_recombination():
    loci = [{"alleles": list(alleles), "inheritance": "X"} for alleles in ("aA", "bB")]
    model = in_generations(loci=loci, sexes=True, recombination={"A B": 0.2})

    def brood(mother, father):
        eggs = added(recombined(mother.split("|"), [0.2]))
        sons = {(egg, "male"): share / 2 for egg, share in eggs.items()}
        return {**paired(eggs, {father: 0.5}, "female"), **sons}

    assert_next_generation(model, brood, name=chromosomes)
