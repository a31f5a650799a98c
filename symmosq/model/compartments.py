"""Whom each state counts. A state is known by this, and not by the spelling of its name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symmosq.genetics.genome import FEMALE
from symmosq.model.parts import Brood, Mosquitoes, Stage

SUSCEPTIBLE, EXPOSED, INFECTIOUS = INFECTION = ("s", "e", "i")

Sums = Mapping[sp.Symbol, tuple[sp.Symbol, ...]]


@dataclass(frozen=True)
class Compartment:
    """A part is empty where the model does not tell individuals apart by it.

    An adult has a `genotype`. A juvenile has a `stage` and a `brood`, which may be of both sexes.
    """

    genotype: sp.Symbol | None = None
    stage: sp.Symbol | None = None
    brood: Brood = ()
    mate: sp.Symbol | None = None
    infection: str = ""
    patch: str = ""


@dataclass(frozen=True, eq=False)
class Compartments:
    """Those of all the states, in order. `sums` names sums of them, besides the genotypes."""

    by_state: Mapping[sp.Symbol, Compartment]
    sums: Sums = field(default_factory=dict)

    def __getitem__(self, state: sp.Symbol) -> Compartment:
        """A name that is no state, such as a definition's, counts nobody in particular."""
        return self.by_state.get(state, Compartment())

    @cached_property
    def split(self) -> Sums:
        """Each genotype that is not a state itself, with the states that add up to it."""
        parts: dict[sp.Symbol, tuple[sp.Symbol, ...]] = {}
        for state, compartment in self.by_state.items():
            if (whole := compartment.genotype) not in (None, state):
                parts[whole] = (*parts.get(whole, ()), state)
        return parts

    @cached_property
    def wholes(self) -> Sums:
        """Every name for a sum of states."""
        return {**self.split, **self.sums}

    @cached_property
    def parts(self) -> tuple[sp.Symbol, ...]:
        """The states that count only some of a genotype's adults."""
        return tuple(state for states in self.split.values() for state in states)

    @cached_property
    def young(self) -> tuple[sp.Symbol, ...]:
        return tuple(state for state, each in self.by_state.items() if each.stage is not None)

    def of(self, *wholes: sp.Symbol) -> tuple[sp.Symbol, ...]:
        """The states that these sums, or these states, consist of."""
        return tuple(state for whole in wholes for state in self.wholes.get(whole, (whole,)))

    def entry(self, genotype: sp.Symbol) -> sp.Symbol:
        """The state that a released adult joins."""
        return self.of(genotype)[0]

    def whole(self, state: sp.Symbol) -> sp.Symbol:
        """Its genotype, or else the state itself."""
        genotype = self[state].genotype
        return state if genotype is None else genotype

    def steps(self, genotype: sp.Symbol, stage: sp.Symbol) -> tuple[sp.Symbol, ...]:
        return tuple(state for state in self.of(stage) if genotype in self[state].brood)

    def by_mate(self, genotype: sp.Symbol) -> dict[sp.Symbol | None, tuple[sp.Symbol, ...]]:
        """Its adults by their mate, with those who have none first."""
        classes: dict[sp.Symbol | None, tuple[sp.Symbol, ...]] = {}
        for state in self.of(genotype):
            classes[self[state].mate] = (*classes.get(self[state].mate, ()), state)
        return classes


def infection_classes(name: sp.Symbol) -> tuple[sp.Symbol, ...]:
    return tuple(sp.Symbol(f"{name}_{infection}") for infection in INFECTION)


def compartments_of(mosquitoes: Mosquitoes) -> Compartments:
    """The juveniles by stage, brood and step; then the adults by genotype, mate and infection."""
    states: dict[sp.Symbol, Compartment] = {}
    sums: dict[sp.Symbol, tuple[sp.Symbol, ...]] = {}
    for stage in mosquitoes.life.stages:
        for brood in mosquitoes.life.broods:
            name, steps = _steps(brood, stage, mosquitoes)
            states |= dict.fromkeys(steps, Compartment(stage=stage.name, brood=brood))
            sums[stage.name] = (*sums.get(stage.name, ()), *steps)
            sums |= {name: steps} if len(steps) > 1 else {}
    for genotype in mosquitoes.genotypes:
        classes = _by_mate(genotype, mosquitoes)
        if genotype not in mosquitoes.transmission.force:
            states |= {name: Compartment(genotype, mate=mate) for name, mate in classes.items()}
            continue
        for name, mate in classes.items():
            for state, infection in zip(infection_classes(name), INFECTION, strict=True):
                states[state] = Compartment(genotype, mate=mate, infection=infection)
        if len(classes) > 1:
            columns = zip(*map(infection_classes, classes), strict=True)
            sums |= dict(zip(infection_classes(genotype), columns, strict=True))
    return Compartments(states, sums)


def _steps(
    brood: Brood, stage: Stage, mosquitoes: Mosquitoes
) -> tuple[sp.Symbol, tuple[sp.Symbol, ...]]:
    """`WW_larva`, with `WW_larva_1` and so on; or `WW_f_larva`, where the sexes differ."""
    stem = "".join(mosquitoes.genotypes[brood[0]].alleles) if len(brood) > 1 else brood[0].name
    if len(brood) > 1 and brood[0].name != f"{stem}_f":  # the file has named the genotypes
        stem = "_".join(genotype.name for genotype in brood)
    name = sp.Symbol(f"{stem}_{stage.name}")
    numbered = (sp.Symbol(f"{name}_{step}") for step in range(1, stage.steps + 1))
    return name, tuple(numbered) if stage.steps > 1 else (name,)


def _by_mate(genotype: sp.Symbol, mosquitoes: Mosquitoes) -> dict[sp.Symbol, sp.Symbol | None]:
    if not mosquitoes.mates or mosquitoes.genotypes[genotype].sex != FEMALE:
        return {genotype: None}
    mated = {sp.Symbol(f"{genotype}_by_{m.name.removesuffix('_m')}"): m for m in mosquitoes.mates}
    return {sp.Symbol(f"{genotype}_unmated"): None, **mated}
