"""Patterns that pick out genotypes, such as `T/* female`, and which of several rules applies."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Generic, TypeVar

from symmosq.errors import ModelError, unknown
from symmosq.expressions.spelling import plain
from symmosq.genetics.genome import FEMALE, MALE, Copies, Genome, Genotype

Value = TypeVar("Value")

WORDS = (FEMALE, MALE, "not", "or", "default")


@dataclass(frozen=True)
class Rule(Generic[Value]):
    """A value for the genotypes that a key of the model file matches."""

    key: str
    genotypes: frozenset[Genotype]
    value: Value


def matching(pattern: str, genome: Genome) -> frozenset[Genotype]:
    """The genotypes that meet every term of `pattern`, or of one of its `or` alternatives."""
    tests = [_all_terms(words, genome) for words in _alternatives(pattern)]
    found = frozenset(g for g in genome.genotypes if any(test(g) for test in tests))
    if not found:
        raise ModelError(f"'{pattern}' matches no genotype. Correct the rule, or remove it.")
    return found


def ruling(rules: Iterable[Rule[Value]], genotype: Genotype, genome: Genome) -> Value | None:
    """The value for `genotype`. A rule that is a special case of another overrides it."""
    found = [rule for rule in rules if genotype in rule.genotypes]
    narrowest = [a for a in found if not any(b.genotypes < a.genotypes for b in found)]
    for other in narrowest[1:]:
        if other.value != narrowest[0].value:
            raise ModelError(
                f"the rules '{narrowest[0].key}' and '{other.key}' contradict each other for "
                f"{genome.label(genotype)}. Remove one, or add a rule for the overlap."
            )
    return narrowest[0].value if narrowest else None


def converted(genotype: Genotype, target: str, genome: Genome) -> Genotype:
    """`genotype` with the loci that `target` names, and its sex if named, changed to match."""
    loci, sex = list(genotype.loci), genotype.sex
    for word in _words(target):
        if word in (FEMALE, MALE) and genome.sexes:
            sex = word
            continue
        locus, copies = _copies(word, genome)
        kept = [
            sum(a == b for a, b in zip(loci[locus], c, strict=False))
            for c in (copies, copies[::-1])
        ]
        loci[locus] = copies[::-1] if "/" in word and kept[1] > kept[0] else copies
    if any("*" in copies for copies in loci) or any(
        len(copies) != locus.ploidy(sex) for copies, locus in zip(loci, genome.loci, strict=True)
    ):
        raise ModelError(
            f"{genome.label(genotype)} cannot turn into '{target}'. Name every copy at the locus, "
            "as in T/T."
        )
    return genome.genotype(loci, sex)


def _words(pattern: str) -> list[str]:
    return re.findall(r"[^\s;,]+", re.sub(r" ?([/|]) ?", r"\1", " ".join(plain(pattern).split())))


def _alternatives(pattern: str) -> list[list[str]]:
    alternatives: list[list[str]] = [[]]
    for word in _words(pattern):
        if word == "or":
            alternatives.append([])
        else:
            alternatives[-1].append(word)
    if not all(words and words[-1] != "not" for words in alternatives):
        raise ModelError(f"the pattern '{pattern}' is incomplete. Write one such as T/* female.")
    return alternatives


def _all_terms(words: Sequence[str], genome: Genome) -> Callable[[Genotype], bool]:
    negated = [before == "not" for before in ("", *words)]
    terms = [(word, no) for word, no in zip(words, negated, strict=False) if word != "not"]
    tests = [(_term(word, genome), no) for word, no in terms]
    phased = dict(_copies(word, genome) for word, no in terms if "|" in word and not no)

    def in_phase(genotype: Genotype, chromosome: tuple[int, ...]) -> bool:
        return any(
            all(_fits(genotype.loci[i][::side], phased[i]) for i in chromosome if i in phased)
            for side in (1, -1)
        )

    return lambda genotype: (
        all(test(genotype) != no for test, no in tests)
        and all(in_phase(genotype, chromosome) for chromosome in genome.chromosomes)
    )


def _term(word: str, genome: Genome) -> Callable[[Genotype], bool]:
    if word in (FEMALE, MALE):
        if not genome.sexes:
            raise ModelError(f"'{word}' needs two sexes. Add sexes = true to [genetics].")
        return lambda genotype: genotype.sex == word
    if word in ("*", "*/*"):
        return lambda genotype: True
    locus, wanted = _copies(word, genome)
    return lambda genotype: any(
        _fits(copies, wanted) for copies in permutations(genotype.loci[locus], len(wanted))
    )


def _fits(copies: Copies, wanted: Copies) -> bool:
    return all(want in ("*", have) for have, want in zip(copies, wanted, strict=False))


def _copies(word: str, genome: Genome) -> tuple[int, Copies]:
    copies = tuple(re.split(r"[/|]", word))
    for allele in copies:
        if allele != "*" and allele not in genome.locus_of:
            raise unknown("allele", allele, genome.locus_of)
    loci = {genome.locus_of[allele] for allele in copies if allele != "*"}
    if len(loci) != 1 or len(copies) > 2:
        raise ModelError(
            f"'{word}' is not two alleles of one locus. Write each locus apart, as in A/a B/b."
        )
    return loci.pop(), copies
