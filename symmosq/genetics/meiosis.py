"""What one parent passes on: drive in the germline, then segregation with recombination."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import product
from typing import TypeVar

import sympy as sp

from symmosq.expressions.polynomials import factored
from symmosq.genetics.genome import FEMALE, MALE, Copies, Gamete, Genome, Genotype

Outcome = TypeVar("Outcome", bound=Hashable)
Next = TypeVar("Next", bound=Hashable)
Shares = dict[Outcome, sp.Expr]
Bias = Mapping[int, Mapping[str, sp.Expr]]  # by locus, the share of gametes with each allele


def gathered(pairs: Iterable[tuple[Outcome, sp.Expr]]) -> Shares[Outcome]:
    """The total share of each outcome, leaving out those that never happen."""
    terms: dict[Outcome, list[sp.Expr]] = {}
    for outcome, share in pairs:
        terms.setdefault(outcome, []).append(share)
    totals = {o: factored(sp.Add(*s)) if len(s) > 1 else s[0] for o, s in terms.items()}
    return {outcome: total for outcome, total in totals.items() if total != 0}


def followed_by(first: Shares[Outcome], then: Callable[[Outcome], Shares[Next]]) -> Shares[Next]:
    return gathered((end, a * b) for start, a in first.items() for end, b in then(start).items())


def eggs(mother: Genotype, genome: Genome, bias: Bias) -> Shares[Gamete]:
    carried = {"autosomal", "X", "maternal", "none"}
    return _gametes(mother, genome, bias, carried, None)


def sperm(father: Genotype, genome: Genome, bias: Bias, sons: sp.Expr) -> Shares[Gamete]:
    """`sons` is the share of sperm that carry the Y chromosome."""
    if not genome.sexes:
        return _gametes(father, genome, bias, {"autosomal"}, None)
    return followed_by(
        {FEMALE: 1 - sons, MALE: sons},
        lambda sex: _gametes(father, genome, bias, {"autosomal", "Y" if sex == MALE else "X"}, sex),
    )


def _gametes(
    parent: Genotype, genome: Genome, bias: Bias, carried: set[str], sex: str | None
) -> Shares[Gamete]:
    """Chromosomes assort independently, so the shares of their haplotypes multiply."""
    haplotypes = [
        _haplotypes(parent, chromosome, genome, bias)
        if genome.loci[chromosome[0]].inheritance in carried
        else {((),) * len(chromosome): sp.S.One}
        for chromosome in genome.chromosomes
    ]
    return gathered(
        (Gamete(sum((loci for loci, _ in picks), ()), sex), sp.Mul(*(share for _, share in picks)))
        for picks in product(*(shares.items() for shares in haplotypes))
    )


def _haplotypes(
    parent: Genotype, chromosome: tuple[int, ...], genome: Genome, bias: Bias
) -> Shares[tuple[Copies, ...]]:
    """Walk along a chromosome, changing strand between loci at their rate of recombination."""
    if (first := genome.loci[chromosome[0]]).inheritance == "none":
        return {(first.alleles[:1],): sp.S.One}
    strands = range(len(parent.loci[chromosome[0]]))
    walks: Shares[tuple[int, tuple[Copies, ...]]] = {
        (strand, ()): sp.Rational(1, len(strands)) for strand in strands
    }
    for locus in chromosome:
        # A male's one X has no partner to cross over with.
        crossover = genome.recombination.get(locus, sp.S.Zero) if len(strands) == 2 else sp.S.Zero
        germline = _germline(parent.loci[locus], genome.loci[locus].alleles, bias.get(locus))
        walks = gathered(
            ((new, (*loci, (allele,))), share * (1 - crossover if new == old else crossover) * part)
            for (old, loci), share in walks.items()
            for new in strands
            for allele, part in germline[new].items()
        )
    return gathered((loci, share) for (_, loci), share in walks.items())


def _germline(
    copies: Copies, alleles: tuple[str, ...], wanted: Mapping[str, sp.Expr] | None
) -> list[Shares[str]]:
    """What each copy has become by meiosis, so that gametes come out in the `wanted` shares.

    In a heterozygote the allele listed first is the one that is cut, as in homing. Which copy
    changes matters only to the loci that are linked to it.
    """
    intact: list[Shares[str]] = [{allele: sp.S.One} for allele in copies]
    if wanted is None:
        return intact
    if len(set(copies)) == 1:
        return [dict(wanted)] * len(copies)
    cut, donor = sorted(copies, key=alleles.index)
    repaired = gathered([*((a, 2 * share) for a, share in wanted.items()), (donor, -sp.S.One)])
    return [
        repaired if allele == cut else kept for allele, kept in zip(copies, intact, strict=True)
    ]
