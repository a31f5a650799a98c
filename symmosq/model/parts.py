"""The parts of a Model, as plain frozen data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from symmosq.expressions.trees import mentions, substitution
from symmosq.genetics.genome import MALE, Genotype
from symmosq.genetics.punnett import PunnettTable

TIME, X, Y, TOTAL = sp.symbols("t x y N")
SIDES = {X: ("left", "right"), Y: ("bottom", "top")}

PerState = Mapping[sp.Symbol, sp.Expr]
Brood = tuple[sp.Symbol, ...]  # the genotypes whose juveniles are counted together


def combination(weights: PerState) -> sp.Expr:
    """Σ weight·state."""
    return sp.Add(*(weight * state for state, weight in weights.items()))


@dataclass(frozen=True)
class Parameter:
    """Closed forms hold strictly between `min` and `max`. The value may lie on either."""

    symbol: sp.Symbol
    value: sp.Rational
    min: sp.Expr = sp.S.Zero
    max: sp.Expr = sp.oo
    about: str = ""
    unit: str = ""
    latex: str = ""


@dataclass(frozen=True)
class Total:
    """Σ weight·state = value, for all time. The last state is the one that Jacobians leave out."""

    weights: PerState
    value: sp.Expr
    declared: bool = True  # if not, it was found, and its value comes from the start

    @property
    def last(self) -> sp.Symbol:
        return list(self.weights)[-1]


def solved_for_last(totals: Iterable[Total]) -> PerState:
    """Each total's last state, in the states that remain. None is in an earlier total."""
    solved: dict[sp.Symbol, sp.Expr] = {}
    for total in totals:
        others = (w * solved.get(s, s) for s, w in total.weights.items() if s != total.last)
        solved[total.last] = (total.value - sp.Add(*others)) / total.weights[total.last]
    return solved


@dataclass(frozen=True)
class VectorRates:
    """The rates of [infection], for each genotype that can be infected."""

    force: PerState = field(default_factory=dict)
    incubation: PerState = field(default_factory=dict)
    emergence: sp.Expr | None = None


@dataclass(frozen=True)
class Stage:
    """Its `name` is its total. It has equal steps, so the time in it has Erlang's distribution."""

    name: sp.Symbol
    duration: sp.Expr
    steps: int
    death: PerState
    release: PerState

    @property
    def pace(self) -> sp.Expr:
        """The rate of moving on from each step."""
        return self.steps / self.duration


@dataclass(frozen=True)
class Life:
    """By default all are born adult, and each brood has a new father."""

    stages: tuple[Stage, ...] = ()
    mates_once: bool = False
    broods: tuple[Brood, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.stages) or self.mates_once


@dataclass(frozen=True)
class Mosquitoes:
    """Genetics and demography, in terms of each genotype as a whole.

    `pool` names the gamete pools, each a weighted sum of genotypes. `births` is each genotype's
    share of births, B_g, in those names; on the count scale it is N·B_g. Those are for random
    mating, and `inflow` is for a model with no stages.
    """

    table: PunnettTable
    genotypes: Mapping[sp.Symbol, Genotype]
    pool: Mapping[sp.Symbol, PerState]
    births: PerState
    fitness: PerState
    fertility: PerState
    counted: bool
    discrete: bool
    birth: sp.Expr
    death: PerState
    release: PerState
    transmission: VectorRates = VectorRates()
    life: Life = Life()
    size: sp.Expr | None = None  # the number of them, where the states are frequencies

    @property
    def eggs(self) -> sp.Expr:
        """Laid by one mother in a unit of time."""
        return len(self.table.genome.all_sexes) * self.birth

    @property
    def is_topped_up(self) -> bool:
        """Whether there is a steady release, of any stage."""
        return bool(self.release) or any(stage.release for stage in self.life.stages)

    @cached_property
    def mates(self) -> tuple[sp.Symbol, ...]:
        """The males by whom females are told apart: those who are fertile, if each mates once."""
        males = (
            g for g, each in self.genotypes.items() if each.sex == MALE and self.life.mates_once
        )
        return tuple(male for male in males if self.fertility[male] != 0)

    @cached_property
    def recruits(self) -> PerState:
        """w_g·B_g, in the pools."""
        return {state: self.fitness[state] * births for state, births in self.births.items()}

    @cached_property
    def mean_fitness(self) -> sp.Expr:
        """Σ w_g·B_g, in the pools."""
        return sp.Add(*self.recruits.values())

    @cached_property
    def born(self) -> PerState:
        """The offspring of each genotype that survive, in a unit of time or in a generation."""
        birth = self.birth
        if self.discrete and not self.counted:
            birth = (1 - sp.Add(*self.release.values())) / self.mean_fitness
        return {genotype: birth * new for genotype, new in self.recruits.items()}

    @cached_property
    def inflow(self) -> PerState:
        """What each genotype gains in a unit of time, or has after one generation."""
        return {g: born + self.release.get(g, 0) for g, born in self.born.items()}

    @cached_property
    def turnover(self) -> PerState:
        """The rate at which each genotype is lost, per head."""
        if self.discrete:
            return dict.fromkeys(self.genotypes, sp.S.One)
        dilution = self.birth * self.mean_fitness + sp.Add(*self.release.values())
        return self.death if self.counted else dict.fromkeys(self.genotypes, dilution)

    @cached_property
    def meanings(self) -> PerState:
        """The pools and N, in the genotypes."""
        total = {TOTAL: sp.Add(*self.genotypes) if self.counted else sp.S.One}
        sums = {name: combination(weights) for name, weights in self.pool.items()}
        return total | {name: substitution(total)(value) for name, value in sums.items()}

    @cached_property
    def wild_type(self) -> PerState:
        """The share of each genotype in a wild population."""
        wild = self.table.genome.wild_alleles
        states = [s for s, genotype in self.genotypes.items() if wild >= set(genotype.alleles)]
        return dict.fromkeys(states, sp.Rational(1, len(states)))

    @cached_property
    def releasable(self) -> Mapping[sp.Symbol, PerState]:
        """For each genotype with no mark, but the wild type, the make-up of a release of it."""
        genome = self.table.genome
        marks = genome.marks - genome.wild_alleles
        plain = (g for g, each in self.genotypes.items() if marks.isdisjoint(each.alleles))
        return {g: {g: sp.S.One} for g in plain if g not in self.wild_type}

    def allele_frequency(self, allele: str) -> sp.Expr:
        locus = self.table.genome.locus_of[allele]
        copies = {state: genotype.loci[locus] for state, genotype in self.genotypes.items()}
        carried = combination({state: have.count(allele) for state, have in copies.items()})
        return carried / combination({state: len(have) for state, have in copies.items()})

    def rules_mention(self, symbols: frozenset[sp.Symbol]) -> bool:
        """Whether inheritance or fitness depends on any of `symbols`."""
        weights = (weight for weights in self.pool.values() for weight in weights.values())
        return any(mentions(rule, symbols) for rule in (*self.recruits.values(), *weights))


@dataclass(frozen=True)
class Infection:
    """`new` gives the inflow of new infections where it is known without being derived."""

    infected: tuple[sp.Symbol, ...]
    new: PerState


@dataclass(frozen=True)
class Space:
    """`boundary[state][side]` is a fixed value, or None for no flux."""

    extent: Mapping[sp.Symbol, tuple[sp.Rational, sp.Rational]]
    cells: tuple[int, ...]
    diffusion: PerState
    boundary: Mapping[sp.Symbol, Mapping[str, sp.Expr | None]]
    toward: sp.Expr | None
    sensitivity: PerState


@dataclass(frozen=True)
class Release:
    """`after` gives the states that change, just after the release, in those just before.

    `add` holds the amounts that are added. A state that is in `after` alone is set, diluted or
    mated. `patches` are numbers, and None stands for all.
    """

    time: sp.Expr
    every: sp.Expr | None
    times: int | None  # None: until the run ends
    add: PerState
    after: PerState
    patches: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Simulation:
    until: float | None = None
    method: str = "auto"
    step: float | None = None
    tolerance: float | None = None
    frames: int | None = None
    splitting: str = "sequential"
    weight: float = 0.5
    allow_unstable: bool = False


@dataclass(frozen=True)
class Observed:
    """What one column of data measures: `formula`, or with `is_sum` its sum since the last row."""

    formula: sp.Expr
    is_sum: bool = False
    patches: tuple[int, ...] | None = None  # None stands for all

    @property
    def members(self) -> frozenset[sp.Symbol]:
        """The states that it adds up, if that is all that it does."""
        terms = sp.Add.make_args(self.formula)
        return frozenset(terms if all(term.is_Symbol for term in terms) and not self.is_sum else ())


@dataclass(frozen=True)
class Observation:
    columns: Mapping[str, Observed]
    noise: str
