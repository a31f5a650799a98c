"""Values given for each state: one for all, or a table keyed by state or by genotype."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import sympy as sp

from symmosq.errors import ModelError, located, shortened, unknown
from symmosq.expressions.meaning import resolve
from symmosq.expressions.spelling import plain
from symmosq.expressions.syntax import is_name
from symmosq.genetics.genome import Genome, Genotype
from symmosq.genetics.patterns import Rule, matching, ruling
from symmosq.model import tables

Value = TypeVar("Value")


@dataclass(frozen=True)
class Keys:
    """What the keys of a per-state table can name."""

    genome: Genome | None
    genotypes: Mapping[str, Genotype]
    others: Mapping[str, sp.Symbol]  # states that are not whole genotypes

    def matching(self, key: str) -> frozenset[Genotype]:
        """The genotypes that a state's name or a pattern stands for."""
        key = plain(key).strip()
        if name := resolve(key, self.genotypes):
            return frozenset({self.genotypes[name]})
        alleles = self.genome.locus_of if self.genome else {}
        if self.genome is None or (is_name(key) and key not in (*alleles, "female", "male")):
            raise unknown("state", key, [*self.genotypes, *self.others])
        return matching(key, self.genome)

    def state(self, key: str) -> sp.Symbol | None:
        """The state called `key`, if it is not a whole genotype."""
        name = resolve(plain(key).strip(), self.others)
        return self.others[name] if name else None

    def rules(self, table: tables.Table, read: Callable[[Any], Value]) -> list[Rule[Value]]:
        rules = []
        for key, value in table.items():
            with located(f'"{shortened(key)}"'):
                rules.append(Rule(key, self.matching(key), read(value)))
        return rules

    def by_genotype(self, entry: Any, read: Callable[[Any], Value]) -> dict[Genotype, Value]:
        """The value for each genotype that `entry` gives one."""
        table, default = _with_default(entry, read)
        rules = self.rules(table, read)
        found = {}
        for genotype in self.genotypes.values():
            assert self.genome
            value = ruling(rules, genotype, self.genome)
            found[genotype] = default if value is None else value
        return {genotype: value for genotype, value in found.items() if value is not None}

    def by_state(
        self,
        entry: Any,
        read: Callable[[Any], Value],
        stages: Mapping[sp.Symbol, Iterable[sp.Symbol]],
    ) -> dict[sp.Symbol, Value]:
        """The value for each state that `entry` gives one. Stages follow their genotype."""
        table, default = _with_default(entry, read)
        found = {} if default is None else dict.fromkeys(self.others.values(), default)
        given = self.by_genotype({k: v for k, v in table.items() if not self.state(k)}, read)
        for name, genotype in self.genotypes.items():
            if (value := given.get(genotype, default)) is not None:
                found |= dict.fromkeys(stages.get(sp.Symbol(name), [sp.Symbol(name)]), value)
        for key, written in table.items():
            if state := self.state(key):
                with located(key):
                    found[state] = read(written)
        return found

    def amounts(
        self,
        table: tables.Table,
        read: Callable[[Any], sp.Expr],
        stages: Mapping[sp.Symbol, tuple[sp.Symbol, ...]],
    ) -> dict[sp.Symbol, sp.Expr]:
        """Amounts by state. A genotype is susceptible, and half of each sex unless one is named."""
        found: dict[sp.Symbol, sp.Expr] = {}
        for key, value in table.items():
            with located(shortened(key) if is_name(key) else f'"{shortened(key)}"'):
                amount, states = read(value), self.recipients(key, stages)
                for state in states:
                    if state in found:
                        raise ModelError(f"{state} is given twice. Remove one.")
                    found[state] = amount / len(states)
        return found

    def recipients(
        self, key: str, stages: Mapping[sp.Symbol, tuple[sp.Symbol, ...]]
    ) -> list[sp.Symbol]:
        if state := self.state(key):
            return [state]
        matched = self.matching(key)
        if len(matched) > len({genotype.sex for genotype in matched}):
            raise ModelError(f"'{key}' matches several genotypes. Name both copies at every locus.")
        wholes = [sp.Symbol(name) for name, g in self.genotypes.items() if g in matched]
        return [stages.get(whole, (whole,))[0] for whole in wholes]


def _with_default(entry: Any, read: Callable[[Any], Value]) -> tuple[tables.Table, Value | None]:
    if not isinstance(entry, Mapping):
        return {}, read(entry)
    table = dict(entry)
    key = next((key for key in table if key.lower() == "default"), None)
    with located("default"):
        return table, read(table.pop(key)) if key else None
