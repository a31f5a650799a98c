"""Whom each state counts. A state is known by this, and not by the spelling of its name."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

SUSCEPTIBLE, EXPOSED, INFECTIOUS = INFECTION = ("s", "e", "i")


@dataclass(frozen=True)
class Compartment:
    """A part is empty where the model does not tell individuals apart by it."""

    genotype: sp.Symbol | None = None
    stage: str = ""  # of life
    infection: str = ""
    patch: str = ""


@dataclass(frozen=True, eq=False)
class Compartments:
    """Those of all the states, in order."""

    by_state: Mapping[sp.Symbol, Compartment]

    def __getitem__(self, state: sp.Symbol) -> Compartment:
        """A name that is no state, such as a definition's, counts nobody in particular."""
        return self.by_state.get(state, Compartment())

    @cached_property
    def split(self) -> Mapping[sp.Symbol, tuple[sp.Symbol, ...]]:
        """Each genotype that is not a state itself, with the states that add up to it."""
        parts: dict[sp.Symbol, tuple[sp.Symbol, ...]] = {}
        for state, compartment in self.by_state.items():
            if (whole := compartment.genotype) not in (None, state):
                parts[whole] = (*parts.get(whole, ()), state)
        return parts

    @cached_property
    def parts(self) -> tuple[sp.Symbol, ...]:
        """The states that count only some of a genotype."""
        return tuple(state for states in self.split.values() for state in states)

    def of(self, *wholes: sp.Symbol) -> tuple[sp.Symbol, ...]:
        """The states that these genotypes, or these states, consist of."""
        return tuple(state for whole in wholes for state in self.split.get(whole, (whole,)))

    def entry(self, genotype: sp.Symbol) -> sp.Symbol:
        """The state that a newborn or a released mosquito joins."""
        return self.of(genotype)[0]

    def whole(self, state: sp.Symbol) -> sp.Symbol:
        """Its genotype, or else the state itself."""
        genotype = self[state].genotype
        return state if genotype is None else genotype
