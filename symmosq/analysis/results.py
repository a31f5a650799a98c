"""What an analysis finds, as plain frozen data.

Closed forms are SymPy expressions in the parameters. A number with no closed form is a SymPy
Float, and a condition with none is None.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sympy as sp

from symmosq.algebra.names import Names
from symmosq.algebra.roots import Root
from symmosq.analysis.arguments import Attraction, Bifurcation, NextGeneration, Polynomial
from symmosq.analysis.chance.fates import Fates
from symmosq.analysis.reduction.gamete_pool import Reduction
from symmosq.display import Displayed
from symmosq.expressions.named import ByName
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import is_approximate, mentions, substitute
from symmosq.expressions.unknown import NOT_KNOWN
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.model.parts import PerState

RARELY = 20  # a release that is enough fails once in so many times


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Displayed):
    """`stable` includes `exists`. `kind` and the `_now` fields are for the current values."""

    name: str
    point: ByName[sp.Expr]
    here: Point  # the current values, with those of `free` and of any roots
    exists: sp.Basic | None
    exists_now: bool | None
    free: tuple[sp.Symbol, ...] = ()
    coordinates: PerState = field(default_factory=dict)  # what each free symbol measures
    roots: tuple[Root, ...] = ()
    aliases: PerState = field(default_factory=dict)  # abbreviations in the roots' polynomials
    stable: sp.Basic | None = None
    stable_now: bool | None = None
    kind: str | None = None
    argument: str = ""  # why, where eigenvalues alone do not say
    jacobian: sp.Matrix | None = None
    eigenvalues: tuple[sp.Expr, ...] = ()
    eigenvectors: tuple[tuple[sp.Expr, sp.Matrix], ...] = ()
    stable_but_for_infection: sp.Basic | None = None
    next_generation: NextGeneration | None = None
    r0: sp.Expr | None = None
    r0_cycle: sp.Expr | None = None
    load: sp.Expr | None = None
    endemic: bool = False
    numerical: bool = False
    characteristic: tuple[tuple[sp.Expr, ...], ...] = ()  # its monic factors, lowest power first
    invasions: tuple[NextGeneration, ...] = ()
    backward: sp.Basic | None = None
    globally_stable: sp.Basic | None = None  # a sufficient condition
    attraction: Attraction | None = None
    exists_if: sp.Basic | None = None  # a sufficient condition, where `exists` is not known
    reasons: tuple[str, ...] = ()  # for `exists` and `stable`, where structure gives them
    is_counted: bool = False  # `exists` comes from a count of roots, and not from the point
    provisional: bool = False  # it is renamed with those that Newton's method finds
    names: Names = field(default_factory=Names)
    wholes: PerState = field(default_factory=dict)  # what to show, where the states are too many

    @property
    def values(self) -> dict[str, float | None]:
        """Each state at the current parameters."""
        return {state.name: self.here.real(value) for state, value in self.point.items()}

    @property
    def shown(self) -> PerState:
        return self.wholes or self.point

    @property
    def is_wild(self) -> bool:
        """Whether it is the first allele's fixation, without infection."""
        return self.name.split("_")[0] == "E1" and not self.endemic

    def at_the_start(self, model: Model) -> PerState:
        """On a curve of equilibria, the free symbols of the point that is nearest to the start."""
        measures = (model.written_out(self.coordinates.get(name, name)) for name in self.free)
        return {
            n: substitute(m, model.mean_initial) for n, m in zip(self.free, measures, strict=True)
        }

    def is_closed(self, value: sp.Basic) -> bool:
        """Whether `value` is a formula, rather than a number or a root without one."""
        is_number = is_approximate(value) or (self.numerical and isinstance(value, sp.Expr))
        return not (is_number or mentions(value, self.root_symbols))

    @property
    def root_symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(root.symbol for root in self.roots)

    def __repr__(self) -> str:
        return f"<Equilibrium {self.name}: {self.kind or 'absent at these values'}>"


@dataclass(frozen=True)
class Case:
    value: sp.Expr
    when: sp.Basic
    kind: str = ""


@dataclass(frozen=True)
class Regimes:
    """A quantity by cases that do not overlap. If `exhaustive`, it has no value outside them."""

    cases: tuple[Case, ...]
    exhaustive: bool = True
    estimate: float | None = None  # at the current values; NaN if none was found to exist

    def now(self, at: Point) -> Case | None:
        return next((case for case in self.cases if at.holds(case.when)), None)

    def is_known(self, at: Point) -> bool:
        """Whether it is known there what the value is, or that there is none."""
        undecided = any(at.holds(case.when) is None for case in self.cases)
        return bool(
            self.now(at) or self.estimate is not None or (self.exhaustive and not undecided)
        )

    @property
    def expression(self) -> sp.Expr:
        if self.estimate is not None:
            return sp.Float(self.estimate)
        otherwise = sp.nan if self.exhaustive else NOT_KNOWN
        return sp.Piecewise(*((case.value, case.when) for case in self.cases), (otherwise, True))


@dataclass(frozen=True)
class PhaseLine:
    """The change in the one coordinate p is rate·drift(p). The wild type is p = 0."""

    reduction: Reduction
    p: sp.Symbol
    drift: sp.Expr
    rate: sp.Expr
    outcomes: tuple[Case, ...] = ()  # the limit of p, or the unstable point between two limits


@dataclass(frozen=True)
class Limit:
    """Where the start leads, without releases."""

    equilibrium: str | None
    shares: PerState  # of the genotypes, where those are known exactly
    numerical: bool = False


@dataclass(frozen=True)
class Growth:
    """N' = N·per_head(N), and its solution from N(0) = `start`, where there is a closed form."""

    per_head: sp.Expr
    start: sp.Symbol
    solution: sp.Expr | None


@dataclass(frozen=True)
class Isoclines:
    """The infectious vectors that hold each level of infection in hosts, and that it yields."""

    equilibrium: str
    prevalence: sp.Symbol
    infectious: sp.Expr
    host: sp.Expr
    vector: sp.Expr
    host_slope: sp.Expr
    vector_slope: sp.Expr
    ratio: sp.Expr
    agrees: bool  # the ratio is proved equal to the next-generation matrix's r0_cycle


@dataclass(frozen=True)
class Target:
    """A value of a parameter, an allele frequency or a release at which R0 is 1."""

    equilibrium: str
    symbol: sp.Symbol
    value: sp.Expr
    is_release: bool = False
    above: bool = True  # R0 is below 1 just above this value


@dataclass(frozen=True)
class Transmission:
    new: PerState
    reference: str | None = None  # the disease-free state that the elasticities are taken at
    elasticities: PerState = field(default_factory=dict)
    isoclines: tuple[Isoclines, ...] = ()
    targets: tuple[Target, ...] = ()


@dataclass(frozen=True)
class Front:
    """A wave in which `behind` replaces `ahead`; its speed is negative if it retreats."""

    speed: Regimes
    tracked: sp.Expr
    ahead: str
    behind: str | None
    variable: sp.Symbol | None = None
    reaction: sp.Expr | None = None  # of the one equation that the front obeys, if there is one
    diffusion: sp.Expr | None = None
    stalls: sp.Basic | None = None


@dataclass(frozen=True)
class Dispersion:
    """How a perturbation cos(k·x) of a uniform state grows."""

    equilibrium: str
    wavenumber: sp.Symbol
    matrix: sp.Matrix
    rates: tuple[sp.Expr, ...]
    patterns: sp.Basic | None
    first_mode: sp.Expr


@dataclass(frozen=True)
class Theorems:
    """`faces[state]` is its rate where it is zero, proved non-negative for every state."""

    faces: PerState | None = None
    needs_births: bool = False  # that proof holds while the birth rate is not negative
    bound: sp.Expr | None = None  # the total never exceeds this or its start


@dataclass(frozen=True)
class Suppression:
    """Where the shares of a drive come to rest: its load, and the offspring number that is left."""

    load: sp.Expr
    offspring_number: sp.Expr

    @property
    def eliminates(self) -> sp.Basic:
        return sp.Lt(self.offspring_number, 1, evaluate=False)


@dataclass(frozen=True, eq=False)
class Branching:
    """The chance that one individual founds a lasting line, among the residents of an equilibrium.

    Each of the `founders` starts in some of the rare states, by given chances. The unknowns are
    the chances for those states, and for newborns. What follows `means` is for the current values.
    """

    equilibrium: str
    point: PerState
    here: Point
    fates: Fates
    founders: Mapping[sp.Symbol, PerState]
    chances: Mapping[sp.Symbol, Regimes]
    unknowns: Mapping[sp.Symbol, sp.Symbol]  # by state
    equations: PerState  # short, and left out if they are many
    means: PerState  # the slope at 0 of each cycle, by the unknown that it is cut at
    reduced: PerState  # what a cycle of several equations leaves, in that unknown
    roots: PerState  # the unknowns with no closed form, each with what it equals
    values: Mapping[sp.Symbol, float]
    formulas: PerState  # each founder's chance, in the roots

    def number(self, founder: sp.Symbol) -> float:
        regimes = self.chances[founder]
        case = regimes.now(self.here)
        return (self.here.real(case.value) if case else regimes.estimate) or 0.0

    def release(self, founder: sp.Symbol) -> int | None:
        """The fewest of whom some last with a chance of 95%."""
        chance = self.number(founder)
        if chance in (0, 1):
            return int(chance) or None
        return math.ceil(math.log(RARELY) / -math.log1p(-chance))

    def is_nil(self, founder: sp.Symbol) -> bool:
        """Whether all that is known of its chance is 0."""
        regimes = self.chances[founder]
        return not (regimes.estimate or any(case.value != 0 for case in regimes.cases))

    @property
    def is_possible(self) -> bool:
        return not all(map(self.is_nil, self.chances))


@dataclass(frozen=True)
class Numbers:
    """Next-generation numbers in floating point. Each is None where it does not apply."""

    r0: float | None = None
    r0_cycle: float | None = None
    offspring_number: float | None = None
    invasions: Mapping[tuple[sp.Symbol, ...], float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Seasons:
    """The periodic state with no infection and no transgene, by time, state and patch."""

    period: float
    times: Array
    states: Array
    numbers: Numbers
    averaged: Numbers  # for the mean of each rate over a period

    def course(self, name: sp.Symbol, model: Model) -> Array:
        """Over all patches: the sum of counts, or the mean of frequencies."""
        rows = [model.states.index(state) for state in model.compartments.of(name)]
        whole = self.states[:, rows].sum(axis=1)
        return np.asarray(whole.mean(axis=1) if model.dynamics.shares else whole.sum(axis=1))

    def extremes(self, model: Model) -> dict[sp.Symbol, tuple[float, float, float]]:
        """The least, the mean and the most of each genotype, stage or state that is there."""
        courses = {name: self.course(name, model) for name in model.shown}
        weights = np.diff(self.times) / self.period
        return {
            name: (
                float(each.min()),
                float(weights @ (each[1:] + each[:-1]) / 2),
                float(each.max()),
            )
            for name, each in courses.items()
            if each.any()
        }


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Displayed):
    """`model` is the one analysed: where `general` is set, it has special values put in."""

    model: Model
    equilibria: Mapping[str, Equilibrium]
    complete: bool
    assumed: tuple[sp.Expr, ...] = ()  # not zero
    reduction: Reduction | None = None
    line: PhaseLine | None = None
    releases: Mapping[sp.Symbol, Regimes] = field(default_factory=dict)
    invades: sp.Basic | None = None
    elimination: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    conserved: tuple[sp.Expr, ...] = ()
    limit: Limit | None = None
    growth: Growth | None = None
    theorems: Theorems = Theorems()
    transmission: Transmission | None = None
    front: Front | None = None
    dispersion: tuple[Dispersion, ...] = ()
    habitat: Case | None = None
    narrowest_release: float | None = None
    names: Names = field(default_factory=Names)
    offspring: NextGeneration | None = None
    polynomials: tuple[Polynomial, ...] = ()
    bifurcations: tuple[Bifurcation, ...] = ()
    positive_state: Equilibrium | None = None  # what is proved of one that has no formula
    capacity: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)  # for each wild female
    invaders: Mapping[tuple[sp.Symbol, ...], float] = field(default_factory=dict)  # in patches
    confinement: Mapping[sp.Symbol, float] = field(default_factory=dict)
    suppression: Suppression | None = None
    seasons: Seasons | None = None
    establishment: Branching | None = None
    outbreak: Branching | None = None
    collapsed: Model | None = None  # the one that a life cycle's equilibria were found in
    in_patches: Model | None = None  # the model as it was written, where `model` is made flat
    original: Model | None = None  # the model as given, where `model` differs from it
    general: "Analysis | None" = None
    in_shares: bool = False  # the rates vary in time or place, so only the shares are analysed
    notes: tuple[str, ...] = ()
    cut_short: tuple[str, ...] = ()  # the steps that were given up

    @cached_property
    def missing(self) -> tuple[str, ...]:
        """All that was not found: what was given up, and what the methods do not reach."""
        from symmosq.analysis.gaps import gaps

        return (*self.cut_short, *gaps(self))

    @property
    def given(self) -> Model:
        return self.original or self.model

    @property
    def written(self) -> Model:
        return self.in_patches or self.given

    @property
    def thresholds(self) -> ByName[sp.Expr]:
        """Each genotype's release threshold, by cases; NaN where there is none."""
        return ByName({state: regimes.expression for state, regimes in self.releases.items()})

    @property
    def formulas(self) -> dict[str, sp.Basic]:
        """Every closed form, by the name that a claim uses, such as "front.speed"."""
        from symmosq.analysis.formulas import closed_forms

        return closed_forms(self)

    def __repr__(self) -> str:
        return f"<Analysis of {self.model.title!r}: {', '.join(self.equilibria)}>"
