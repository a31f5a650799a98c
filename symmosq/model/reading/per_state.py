"""Values given for each state: one for all, or a table keyed by state or by genotype."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import sympy as sp

from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.meaning import resolve
from symmosq.expressions.spelling import plain
from symmosq.expressions.syntax import is_name
from symmosq.genetics.genome import FEMALE, MALE, Genome, Genotype
from symmosq.genetics.patterns import Rule, matching, ruling
from symmosq.model.compartments import Compartments
from symmosq.model.reading import tables

Value = TypeVar("Value")


@dataclass(frozen=True)
class Keys:
    """What the keys of a per-state table can name."""

    genome: Genome | None
    genotypes: Mapping[str, Genotype]
    others: Mapping[str, sp.Symbol]  # states that are not whole genotypes
    split: bool = False  # whether infection splits genotypes into stages
    compartments: Compartments = field(default_factory=lambda: Compartments({}))
    stages: tuple[sp.Symbol, ...] = ()

    def knows(self, key: str) -> bool:
        """Whether `key` is a state's name, or else is meant as a pattern."""
        return bool(self.members(key) or self.named(key) or self._is_pattern(key))

    def matching(self, key: str) -> frozenset[Genotype]:
        """The genotypes that a state's name or a pattern stands for."""
        if named := self.named(key):
            return named
        if self.genome is None or not self._is_pattern(key):
            raise unknown("state", key, [*self.genotypes, *self.others])
        return matching(key, self.genome)

    def state(self, key: str) -> sp.Symbol | None:
        """The state called `key`, if it is not a whole genotype."""
        name = resolve(plain(key).strip(), self.others)
        return self.others[name] if name else None

    def members(self, key: str) -> tuple[sp.Symbol, ...]:
        """The state called `key`, or those of a stage or of a class of infection."""
        sums = {name.name: states for name, states in self.compartments.sums.items()}
        if name := resolve(plain(key).strip(), sums):
            return sums[name]
        return (state,) if (state := self.state(key)) else ()

    def states_of(self, key: str) -> tuple[sp.Symbol, ...]:
        """All those of the genotypes that `key` matches: adults, unless it names a stage."""
        stage, pattern = self.without_stage(key)
        wholes = self.wholes(self.matching(pattern))
        if stage is None:
            return self.compartments.of(*wholes)
        return tuple(dict.fromkeys(s for g in wholes for s in self.compartments.steps(g, stage)))

    def by_stage(self, table: tables.Table) -> dict[sp.Symbol | None, dict[str, Any]]:
        """The entries for each stage, without its name; and under None, those for adults."""
        found: dict[sp.Symbol | None, dict[str, Any]] = {None: {}}
        for key, value in table.items():
            stage, pattern = self.without_stage(key)
            found.setdefault(stage, {})[pattern] = value
        return found

    def for_every_genotype(
        self, entry: Any, read: Callable[[Any], sp.Expr]
    ) -> dict[sp.Symbol, sp.Expr]:
        found = self.by_genotype(entry, read)
        if missing := [name for name, genotype in self.genotypes.items() if genotype not in found]:
            raise ModelError(f"there is no value for {missing[0]}. Give it one, or add a default.")
        return {sp.Symbol(name): found[genotype] for name, genotype in self.genotypes.items()}

    def rules(self, table: tables.Table, read: Callable[[Any], Value]) -> list[Rule[Value]]:
        rules = []
        for key, value in table.items():
            with located(f'"{shortened(key)}"'):
                rules.append(Rule(key, self.matching(key), read(value)))
        return rules

    def by_genotype(
        self, entry: Any, read: Callable[[Any], Value], *, but: str = ""
    ) -> dict[Genotype, Value]:
        """The value for each genotype that `entry` gives one, `but` for those of one sex."""
        table, default = _with_default(entry, read)
        rules = self.rules(table, read)
        for rule in rules:
            if rule.value != 0 and all(genotype.sex == but for genotype in rule.genotypes):
                raise ModelError(
                    f'"{shortened(rule.key)}": it matches only {but}s, on whom it has no effect. '
                    "Correct the rule, or remove it."
                )
        found = {}
        for genotype in (g for g in self.genotypes.values() if g.sex != but):
            assert self.genome
            value = ruling(rules, genotype, self.genome)
            found[genotype] = default if value is None else value
        return {genotype: value for genotype, value in found.items() if value is not None}

    def by_state(self, entry: Any, read: Callable[[Any], Value]) -> dict[sp.Symbol, Value]:
        """The value for each state that `entry` gives one. Only their own names reach juveniles."""
        table, default = _with_default(entry, read)
        grown = (s for s in self.others.values() if self.compartments[s].stage is None)
        found = {} if default is None else dict.fromkeys(grown, default)
        given = self.by_genotype({k: v for k, v in table.items() if not self.members(k)}, read)
        for name, genotype in self.genotypes.items():
            if (value := given.get(genotype, default)) is not None:
                found |= dict.fromkeys(self.compartments.of(sp.Symbol(name)), value)
        for key in sorted(table, key=lambda key: -len(self.members(key))):
            if states := self.members(key):
                with located(key):
                    found |= dict.fromkeys(states, read(table[key]))
        return found

    def amounts(
        self, table: tables.Table, read: Callable[[Any], sp.Expr]
    ) -> dict[sp.Symbol, sp.Expr]:
        """Amounts by state. A genotype is susceptible, and half of each sex unless one is named.

        It is adult, or else in the first step of a stage that the key names.
        """
        found: dict[sp.Symbol, sp.Expr] = {}
        for key, value in table.items():
            with located(shortened(key) if is_name(key) else f'"{shortened(key)}"'):
                amount, states = read(value), self._recipients(key)
                for state in states:
                    if state in found:
                        raise ModelError(f"{state} is given twice. Remove one.")
                    found[state] = amount / len(states)
        return found

    def named(self, key: str) -> frozenset[Genotype]:
        """WT is also WT_f with WT_m, and is WT_s where WT cannot be infected."""
        key = plain(key).strip()
        whole = key.removesuffix("_s") if self.split and not self.state(key) else key
        for spellings in ([key], [whole], [f"{key}_f", f"{key}_m"]):
            names = [resolve(spelling, self.genotypes) for spelling in spellings]
            if all(names):
                return frozenset(self.genotypes[name] for name in names if name)
        return frozenset()

    def wholes(self, genotypes: Collection[Genotype]) -> list[sp.Symbol]:
        """Their names, in the order of the states."""
        return [sp.Symbol(name) for name, each in self.genotypes.items() if each in genotypes]

    def _is_pattern(self, key: str) -> bool:
        key = plain(key).strip()
        words = (*self.genome.locus_of, FEMALE, MALE) if self.genome else ()
        return bool(words) and (key in words or not is_name(key))

    def without_stage(self, key: str) -> tuple[sp.Symbol | None, str]:
        """A stage's name alone is for the wild type."""
        words = plain(key).split()
        stage = next((each for each in self.stages if each.name in words), None)
        if stage is None or self.genome is None:
            return None, key
        others = [f"not {allele}" for allele in self.genome.spreading_alleles]
        rest = [word for word in words if word != stage.name]
        is_bare = set(rest) <= {FEMALE, MALE}
        return stage, " ".join([*rest, *(others or ["*"]) * is_bare])

    def _recipients(self, key: str) -> list[sp.Symbol]:
        stage, pattern = self.without_stage(key)
        if stage is None and (members := self.members(key)):
            return [members[0]]
        matched = self.matching(pattern)
        if self.genome and (marks := self.genome.marks - self.genome.wild_alleles):
            matched = frozenset(g for g in matched if marks.isdisjoint(g.alleles)) or matched
        if len(matched) > len({genotype.sex for genotype in matched}):
            raise ModelError(
                f"'{key}' matches several genotypes. Name both copies at every locus, and the "
                "phase of linked loci, as in a|A b|B."
            )
        wholes = self.wholes(matched)
        if stage is None:
            return [self.compartments.entry(whole) for whole in wholes]
        firsts = dict.fromkeys(self.compartments.steps(whole, stage)[0] for whole in wholes)
        if any(not set(self.compartments[first].brood) <= set(wholes) for first in firsts):
            raise ModelError(
                f"both sexes of {stage} are counted together, as the file never names one. "
                "Give this key under [initial], even as 0."
            )
        return list(firsts)


def _with_default(entry: Any, read: Callable[[Any], Value]) -> tuple[tables.Table, Value | None]:
    if not isinstance(entry, Mapping):
        return {}, read(entry)
    table = dict(tables.mapping(entry))
    key = next((key for key in table if key.lower() == "default"), None)
    with located("default"):
        return table, read(table.pop(key)) if key else None
