"""The rules of [genetics]: gametes, conversion, crosses, fitness and fertility."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.spelling import plain
from symmosq.expressions.text import text
from symmosq.genetics import meiosis
from symmosq.genetics.genome import FEMALE, MALE, Genome, Genotype
from symmosq.genetics.patterns import converted, ruling
from symmosq.genetics.punnett import Conversion, Cross, PunnettTable
from symmosq.model.reading import tables
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope

KEYS = (
    *("alleles", "loci", "sexes", "recombination", "states"),
    *("gametes", "sons", "conversion", "cross", "fitness", "fertility"),
)
CROSS_KEYS = ("mother", "father", "conversion", "survival")


def read_punnett(table: tables.Table, genome: Genome, keys: Keys, scope: Scope) -> PunnettTable:
    with tables.under("gametes"):
        bias = _biases(table.get("gametes", {}), genome, keys, scope)
    with tables.under("sons"):
        if "sons" in table and not genome.sexes:
            raise ModelError("it needs two sexes. Add sexes = true.")
        sons = keys.by_genotype(table.get("sons", {}), scope.share, but=FEMALE)
    with tables.under("conversion"):
        given = tables.several(table.get("conversion", []))
        conversions = [_conversion(each, genome, keys, scope) for each in given]
    with located("cross"):
        entries = tables.several(table.get("cross", []))
    crosses = []
    for number, entry in enumerate(entries, 1):
        with located(f"cross {number}", ", "):
            crosses.append(_cross(entry, genome, keys, scope))
    eggs = {g: meiosis.eggs(g, genome, bias[g]) for g in genome.genotypes if g.sex != MALE}
    sperm = {
        g: meiosis.sperm(g, genome, bias[g], sons.get(g, sp.S.Half))
        for g in genome.genotypes
        if g.sex != FEMALE
    }
    return PunnettTable(genome, eggs, sperm, conversions, crosses)


def read_weights(entry: Any, keys: Keys, read: Callable[[Any], sp.Expr]) -> dict[Genotype, sp.Expr]:
    """A weight for each genotype, 1 by default. The tables of a list multiply."""
    factors = [keys.by_genotype(each, read) for each in tables.several(entry)]
    return {g: sp.Mul(*(each.get(g, 1) for each in factors)) for g in keys.genotypes.values()}


def _biases(entry: Any, genome: Genome, keys: Keys, scope: Scope) -> dict[Genotype, meiosis.Bias]:
    """Rules for different loci are independent, so each locus has its own ruling."""

    def read(value: Any) -> tuple[int, dict[str, sp.Expr]]:
        shares = {
            plain(a).strip(): scope.share(share) for a, share in tables.mapping(value).items()
        }
        for allele in shares:
            if allele not in genome.locus_of:
                raise unknown("allele", allele, genome.locus_of)
        loci = {genome.locus_of[allele] for allele in shares}
        if len(loci) != 1:
            raise ModelError("give the shares of the alleles of one locus, in a rule of its own.")
        if not genome.marks.isdisjoint(shares):
            raise ModelError("a mark is not passed on in gametes. Set it by a conversion.")
        if not is_zero((total := sp.Add(*shares.values())) - 1):
            raise ModelError(f"the shares add up to {text(total)}, not 1. Correct one of them.")
        return loci.pop(), shares

    rules = [r for each in tables.several(entry) for r in keys.rules(tables.mapping(each), read)]
    by_locus = [[rule for rule in rules if rule.value[0] == i] for i in range(len(genome.loci))]
    biases: dict[Genotype, meiosis.Bias] = {
        genotype: dict(filter(None, (ruling(each, genotype, genome) for each in by_locus)))
        for genotype in genome.genotypes
    }
    for genotype, bias in biases.items():
        _check_donors(genotype, bias, genome, scope)
    return biases


def _check_donors(parent: Genotype, bias: meiosis.Bias, genome: Genome, scope: Scope) -> None:
    """Beside a linked locus, a donor with under half of the gametes gives negative shares."""
    for locus in bias.keys() & genome.linked:
        if len(set(copies := parent.loci[locus])) == 2:
            donor = max(copies, key=genome.loci[locus].alleles.index)
            if scope.is_negative(2 * bias[locus].get(donor, sp.S.Zero) - 1):
                raise ModelError(
                    f"{genome.label(parent)} passes on {donor} to under half of its gametes. At a "
                    "linked locus only the allele listed first is cut: reorder the alleles."
                )


def _conversion(entry: Any, genome: Genome, keys: Keys, scope: Scope) -> Conversion:
    def read(value: Any) -> dict[str, sp.Expr]:
        shares = {target: scope.share(share) for target, share in tables.mapping(value).items()}
        for target in shares:
            keys.matching(target)
        scope.check_shares(shares.values())
        return shares

    def result(zygote: Genotype, target: str) -> Genotype:
        named = sorted(keys.named(target), key=lambda genotype: genotype.sex != zygote.sex)
        return named[0] if named else converted(zygote, target, genome)

    rules = keys.rules(tables.mapping(entry), read)
    fates = {}
    for zygote in genome.genotypes:
        if shares := ruling(rules, zygote, genome):
            changed = [(result(zygote, target), share) for target, share in shares.items()]
            fates[zygote] = meiosis.gathered([*changed, (zygote, 1 - sp.Add(*shares.values()))])
    return fates


def _cross(entry: Any, genome: Genome, keys: Keys, scope: Scope) -> Cross:
    table = tables.keyed(entry, CROSS_KEYS)
    if "conversion" not in table and "survival" not in table:
        raise ModelError("the rule does nothing. Give it a survival or a conversion.")

    def parents(role: str, excluded: str) -> frozenset[Genotype]:
        with located(role):
            pattern = tables.string(table.get(role, "*"))
            found = frozenset(g for g in keys.matching(pattern) if g.sex != excluded)
            if not found:
                raise ModelError(f"'{shortened(pattern)}' matches no {role}. Correct the rule.")
            return found

    with tables.under("survival"):
        survival = keys.by_genotype(table.get("survival", {}), scope.rate)
    with tables.under("conversion"):
        conversion = _conversion(table.get("conversion", {}), genome, keys, scope)
    return Cross(parents("mother", MALE), parents("father", FEMALE), conversion, survival)
