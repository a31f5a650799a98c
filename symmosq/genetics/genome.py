"""Loci, the genotypes that they allow, and how two gametes make one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from math import comb, prod

import sympy as sp

INHERITANCES = ("autosomal", "X", "Y", "maternal", "none")
FEMALE, MALE = "female", "male"

Copies = tuple[str, ...]  # the alleles that an individual has at one locus: two, one or none


@dataclass(frozen=True)
class Locus:
    """The first allele is the wild type. A mark is a locus that is not inherited."""

    alleles: tuple[str, ...]
    inheritance: str = "autosomal"

    def ploidy(self, sex: str | None) -> int:
        if self.inheritance == "X":
            return 2 if sex == FEMALE else 1
        if self.inheritance == "Y":
            return 1 if sex == MALE else 0
        return 2 if self.inheritance == "autosomal" else 1


@dataclass(frozen=True)
class Genotype:
    """At linked loci, the first copies lie on one chromosome and the second on the other."""

    loci: tuple[Copies, ...]
    sex: str | None = None

    @property
    def alleles(self) -> tuple[str, ...]:
        return tuple(allele for copies in self.loci for allele in copies)


@dataclass(frozen=True)
class Gamete:
    """One allele or none for each locus. A sperm also decides the offspring's sex."""

    loci: tuple[Copies, ...]
    sex: str | None = None

    @property
    def label(self) -> str:
        alleles = "".join(allele for copies in self.loci for allele in copies)
        return alleles + {FEMALE: "x", MALE: "y", None: ""}[self.sex]


@dataclass(frozen=True)
class Genome:
    """`recombination[i]` links locus i to the one before it, at that crossover rate."""

    loci: tuple[Locus, ...]
    sexes: bool = False
    recombination: Mapping[int, sp.Expr] = field(default_factory=dict)

    @cached_property
    def chromosomes(self) -> tuple[tuple[int, ...], ...]:
        """The loci, in groups that are linked."""
        starts = [i for i in range(len(self.loci)) if i not in self.recombination]
        ends = [*starts[1:], len(self.loci)]
        return tuple(tuple(range(a, b)) for a, b in zip(starts, ends, strict=True))

    @cached_property
    def linked(self) -> frozenset[int]:
        return frozenset(i for each in self.chromosomes if len(each) > 1 for i in each)

    @cached_property
    def locus_of(self) -> dict[str, int]:
        return {allele: i for i, locus in enumerate(self.loci) for allele in locus.alleles}

    @cached_property
    def heritable(self) -> tuple[Locus, ...]:
        return tuple(locus for locus in self.loci if locus.inheritance != "none")

    @cached_property
    def marks(self) -> frozenset[str]:
        return frozenset(
            a for each in self.loci if each not in self.heritable for a in each.alleles
        )

    @cached_property
    def spreading_alleles(self) -> tuple[str, ...]:
        """Those that are inherited, but for the wild types."""
        return tuple(allele for locus in self.heritable for allele in locus.alleles[1:])

    @cached_property
    def wild_alleles(self) -> frozenset[str]:
        return frozenset(locus.alleles[0] for locus in self.loci)

    @property
    def all_sexes(self) -> tuple[str | None, ...]:
        return (FEMALE, MALE) if self.sexes else (None,)

    def count(self) -> int:
        """How many genotypes there are, without listing them."""

        def on(chromosome: tuple[int, ...], sex: str | None) -> int:
            haplotypes = prod(len(self.loci[i].alleles) for i in chromosome)
            ploidy = self.loci[chromosome[0]].ploidy(sex)
            return comb(haplotypes + ploidy - 1, ploidy)

        return sum(prod(on(each, sex) for each in self.chromosomes) for sex in self.all_sexes)

    @cached_property
    def genotypes(self) -> tuple[Genotype, ...]:
        """Every genotype, females first, and the wild type first within each sex."""
        return tuple(dict.fromkeys(g for sex in self.all_sexes for g in self._of_sex(sex)))

    def genotype(self, loci: Sequence[Copies], sex: str | None) -> Genotype:
        """The genotype with these copies, whichever parent each chromosome came from."""
        ordered = list(loci)
        for chromosome in self.chromosomes:
            ranks = [[self.loci[i].alleles.index(a) for a in loci[i]] for i in chromosome]
            if [pair[::-1] for pair in ranks] < ranks:
                for i in chromosome:
                    ordered[i] = loci[i][::-1]
        return Genotype(tuple(ordered), sex)

    def zygote(self, egg: Gamete, sperm: Gamete) -> Genotype:
        return self.genotype([a + b for a, b in zip(egg.loci, sperm.loci, strict=True)], sperm.sex)

    def label(self, genotype: Genotype) -> str:
        """The genotype as a model file writes it, such as `W/T female`."""
        parts = [("|" if i in self.linked else "/").join(c) for i, c in enumerate(genotype.loci)]
        return " ".join(part for part in (*parts, genotype.sex) if part)

    def _of_sex(self, sex: str | None) -> Iterator[Genotype]:
        choices = [product(locus.alleles, repeat=locus.ploidy(sex)) for locus in self.loci]
        return (self.genotype(loci, sex) for loci in product(*choices))
