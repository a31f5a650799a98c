"""The keys of [genetics] that say which genotypes there are, and what they are called."""

import re
from dataclasses import replace
from typing import Any

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.syntax import is_name
from symmosq.genetics.genome import INHERITANCES, Genome, Genotype, Locus
from symmosq.genetics.patterns import WORDS, matching
from symmosq.model.reading import tables
from symmosq.model.reading.scope import Scope


def read_genome(table: tables.Table) -> Genome:
    """The loci. Rates of recombination are left at ½ until there is a scope to read them in."""
    if ("alleles" in table) == ("loci" in table):
        raise ModelError('alleles: give one locus as alleles = ["W", "T"], or several as loci.')
    sexes = tables.flag(table, "sexes")
    with located("loci" if "loci" in table else "alleles"):
        entries = tables.several(table["loci"]) if "loci" in table else [table["alleles"]]
        genome = Genome(tuple(map(_locus, entries)), sexes)
        _check_loci(genome)
    genome = replace(genome, recombination=dict.fromkeys(_links(table, genome), sp.S.Half))
    if genome.count() > limits.GENOTYPES:
        raise ModelError(
            f"alleles: they make {shortened(f'{genome.count():,}')} genotypes, and the limit is "
            f"{limits.GENOTYPES}. Use fewer alleles or loci."
        )
    return genome


def with_recombination(genome: Genome, table: tables.Table, scope: Scope) -> Genome:
    links = _links(table, genome)
    with located("recombination"):
        rates = {locus: scope.share(rate) for locus, rate in links.items()}
    return replace(genome, recombination=rates)


def read_states(table: tables.Table, genome: Genome) -> dict[str, Genotype]:
    """The genotypes by name: those that `states` names, in its order, and then the rest."""
    named: dict[Genotype, str] = {}
    with located("states"):
        given = tables.mapping(table.get("states", {}))
    for written, pattern in given.items():
        with located(f"states {shortened(written)}"):
            if (name := tables.name(written)) in named.values():
                raise ModelError("it is given twice. Remove one.")
            genotype, *others = matching(tables.string(pattern), genome)
            if others:
                raise ModelError(
                    f"'{pattern}' matches several genotypes. Name every locus and sex."
                )
            if genotype in named:
                raise ModelError(f"{pattern} is already called {named[genotype]}. Remove one.")
            named[genotype] = name
    for genotype in genome.genotypes:
        default = "".join(genotype.alleles) + (f"_{genotype.sex[0]}" if genotype.sex else "")
        if genotype not in named and (not is_name(default) or default in named.values()):
            raise ModelError(
                f"states: {genome.label(genotype)} needs a name, since '{default}' cannot be its "
                f'own. Add one, as in states = {{ u1 = "{genome.label(genotype)}" }}.'
            )
        named.setdefault(genotype, default)
    return {name: genotype for genotype, name in named.items()}


def _locus(entry: Any) -> Locus:
    given = entry if isinstance(entry, dict) else {"alleles": entry}
    table = tables.keyed(given, ("alleles", "inheritance"), ["alleles"])
    return Locus(
        tuple(tables.words(table["alleles"])), tables.option(table, "inheritance", INHERITANCES)
    )


def _check_loci(genome: Genome) -> None:
    if not genome.loci:
        raise ModelError('the list is empty. Give loci = [["a", "A"], ["b", "B"]].')
    if not genome.heritable:
        raise ModelError("no locus is inherited. Add one beside the marks.")
    seen: set[str] = set()
    for allele in (allele for locus in genome.loci for allele in locus.alleles):
        if not re.fullmatch(r"[\w+-]{1,30}", allele) or allele in WORDS:
            raise ModelError(f"{shortened(allele)!r} cannot name an allele. Use letters or digits.")
        if allele in seen:
            raise ModelError(f"'{allele}' is listed twice. Give every allele a name of its own.")
        seen.add(allele)
    if not genome.sexes and any(locus.inheritance in ("X", "Y") for locus in genome.loci):
        raise ModelError("a locus on a sex chromosome needs two sexes. Add sexes = true.")


def _links(table: tables.Table, genome: Genome) -> dict[int, Any]:
    """Each rate of recombination, by the later of its two loci."""
    with located("recombination"):
        given = tables.mapping(table.get("recombination", {}))
    links = {}
    for pair, rate in given.items():
        with located(f'recombination "{shortened(pair)}"'):
            for allele in pair.split():
                if allele not in genome.locus_of:
                    raise unknown("allele", allele, genome.locus_of)
            loci = sorted(genome.locus_of[allele] for allele in pair.split())
            kinds = {genome.loci[locus].inheritance for locus in loci}
            if len(loci) != 2 or loci[1] - loci[0] != 1 or kinds not in ({"autosomal"}, {"X"}):
                raise ModelError(
                    "name one allele from each of two loci that are neighbours in the list, and "
                    "both autosomal or both on the X."
                )
            if loci[1] in links:
                raise ModelError("these two loci are linked twice. Remove one rate.")
            links[loci[1]] = rate
    return links
