"""Find every equilibrium, name it, and decide its stability."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import TypeVar

import numpy as np
import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.names import Naming
from symmosq.algebra.ranges import Ranges
from symmosq.algebra.signs import always
from symmosq.algebra.solving import Coverage
from symmosq.analysis.equilibria.boundary import fixations
from symmosq.analysis.equilibria.finding import NO_GENOTYPES, Found, equilibria_over
from symmosq.analysis.equilibria.genericity import smooth
from symmosq.analysis.equilibria.genotypes import Steady, genotype_equilibria
from symmosq.analysis.equilibria.layers import Layers, layers_of
from symmosq.analysis.equilibria.naming import in_order, names_for
from symmosq.analysis.infection.reproduction_number import with_r0
from symmosq.analysis.invariance.positivity import faces
from symmosq.analysis.reduction.gamete_pool import Reduction
from symmosq.analysis.reduction.shares import in_shares
from symmosq.analysis.results import Equilibrium, PhaseLine
from symmosq.analysis.stability import nonhyperbolic
from symmosq.analysis.stability.jacobian import (
    evaluated,
    free_equations,
    free_states,
    with_jacobian,
    with_stability,
)
from symmosq.expressions.eigenvalues import margins
from symmosq.expressions.empty import jumping_powers
from symmosq.expressions.polynomials import factored
from symmosq.expressions.switches import comparisons, switches_in
from symmosq.expressions.trees import jacobian, mentions, substitute
from symmosq.model.model import Model
from symmosq.model.parts import PerState, combination
from symmosq.processes.budget import Budget

Result = TypeVar("Result")
Resting = Callable[[sp.Expr], sp.Expr]


@dataclass(frozen=True)
class Survey:
    """The setting that every step of an analysis shares."""

    model: Model
    layers: Layers
    ranges: Ranges
    budget: Budget
    coverage: Coverage
    resting: Resting
    new_infections: PerState
    naming: Naming
    earlier: Sequence[Equilibrium] = ()
    is_collapsed: bool = False  # the model has the right equilibria, but not the right dynamics

    def attempt(self, what: str, step: Callable[..., Result], *arguments: object) -> Result | None:
        """No one step may take all of the time that is left."""
        return self.budget.attempt(what, partial(step, *arguments), share=0.35)

    def shortened(self, condition: sp.Basic) -> sp.Basic:
        short = self.attempt("a shorter condition", shorten, condition, self.ranges)
        return condition if short is None else short

    @cached_property
    def keeps_signs(self) -> bool:
        """Whether it is proved that no state ever turns negative."""
        return self.attempt("invariance", faces, self.model, self.ranges) is not None

    def equilibria(self, *, endemic: bool) -> list[Found]:
        found = []
        for steady in self._steady if not endemic or self.model.infection else ():
            solving = partial(
                equilibria_over, steady, self.layers, self.ranges, self.coverage, self.resting
            )
            what = "the endemic equilibria" if endemic else "the equilibria"
            more = self.budget.attempt(what, partial(solving, endemic=endemic), share=0.4)
            self.coverage.complete &= more is not None
            found += more or []
        known = [each.values for each in self.earlier]
        return (
            sorted(found, key=lambda each: each.equilibrium.values not in known) if known else found
        )

    def with_r0(self, found: list[Found]) -> list[Found]:
        """It is called R0 at the fullest state that is there, and would stay without infection."""
        if not self.new_infections or not found:
            return found

        def prominence(each: Found) -> tuple[object, ...]:
            present = sum(value != 0 for value in each.rest.values())
            point = each.equilibrium
            return (
                not point.exists_now,
                bool(point.free),
                not point.is_wild and bool(each.genotypes),
                not present or _is_left(each, self.model),
                -present,
            )

        done = {}
        for rank, each in enumerate(sorted(found, key=prominence)):
            step = partial(
                with_r0,
                new=self.new_infections,
                model=self.model,
                naming=self.naming,
                is_main=not rank,
            )
            done[each.equilibrium.name] = self._examine("R0", step, each)
        return [done[each.equilibrium.name] for each in found]

    def examined(self, found: list[Found]) -> list[Found]:
        """With stability and the Jacobian, as far as time allows."""
        if self.is_collapsed:
            return found
        model = self.model
        general = cache(partial(free_equations, model))
        steps: dict[str, Callable[[Found], Found]] = {
            "stability": partial(with_stability, layers=self.layers),
            "the Jacobian": lambda each: with_jacobian(each, general()),
        }
        for what, step in steps.items():
            found = [self._examine(what, step, each) for each in found]
        return [self._off_kinks(each) for each in found]

    def named(self, found: list[Found]) -> list[Found]:
        points = [{**each.genotypes, **each.equilibrium.point} for each in found]
        if self.is_collapsed:  # where one point is tidied and its twin is not
            points = [
                {**point, **each.genotypes} for point, each in zip(points, found, strict=True)
            ]
        names = names_for(points, [each.equilibrium.endemic for each in found], self.model)
        for each, name in zip(found, names, strict=True):
            if each.rise and not each.equilibrium.name:
                own, states = self.model.compartments.of, each.equilibrium.point
                whole = [g for g in each.genotypes if not any(states[s] for s in own(g)[1:])]
                point = {genotype: states[own(genotype)[0]] for genotype in whole}
                self.attempt("the short forms", each.rise.remember, point, name, self.naming)
        return [each.with_results(name=name) for each, name in zip(found, names, strict=True)]

    def argued(
        self,
        found: list[Found],
        reduced: Reduction | None,
        line: PhaseLine | None,
        conserved: list[sp.Expr],
    ) -> list[Found]:
        """With an argument wherever the eigenvalues leave the matter open."""
        families = [each for each in found if each.equilibrium.free]
        argued = []
        for each in found:
            if self.model.mosquitoes and not any(each.genotypes.values()):
                each = (
                    nonhyperbolic.extinction(each, reduced, self._rays(reduced), self.ranges)
                    if reduced
                    else nonhyperbolic.extinction_of_pure_lines(each, self.model, self.ranges)
                )
            if each.equilibrium.kind == "non-hyperbolic":
                each = nonhyperbolic.on_its_family(each, families, self.model)
            if each.equilibrium.kind == "non-hyperbolic":
                each = self._along_a_line(each, line)
            if each.equilibrium.kind == "non-hyperbolic":
                each = nonhyperbolic.about_a_centre(each, conserved, free_states(self.model))
            argued.append(each)
        return sorted(argued, key=lambda each: in_order(each.equilibrium.name))

    @cached_property
    def _steady(self) -> list[Steady]:
        if not self.layers.genetic:
            return [NO_GENOTYPES]
        solving = partial(genotype_equilibria, self.layers, self.ranges, self.coverage)
        found = self.budget.attempt("the equilibria", solving, share=0.4)
        self.coverage.complete &= found is not None
        if self.coverage.complete:
            return found or []
        pure = (
            self.attempt("the fixations", lambda: list(fixations(self.layers, self.ranges))) or []
        )
        known = [each.solution.values for each in found or []]
        return [*(found or []), *(each for each in pure if each.solution.values not in known)]

    def _examine(self, what: str, step: Callable[[Found], Found], found: Found) -> Found:
        """If the closed form takes too long, settle the current values without it."""
        name = found.equilibrium.name
        done = self.budget.attempt(f"{what} at {name}", partial(step, found), share=0.2)
        if done or found.is_long:
            return done or found
        hurried = replace(found, hurried=True)
        done = self.budget.part(0.2).attempt(what, partial(step, hurried))
        return done or hurried

    def _off_kinks(self, found: Found) -> Found:
        """The general condition for stability holds only where there is a Jacobian."""
        rates = self.model.change.values()
        if not (switches_in(rates) or jumping_powers(rates, self.model.states)):
            return found
        what = f"the switches at {found.equilibrium.name}"
        is_smooth = self.attempt(what, smooth, found.equilibrium, self.model)
        if is_smooth is None or is_smooth == sp.false:
            return nonhyperbolic.on_a_kink(found)
        if not self.attempt(what, always, is_smooth, found.ranges, found.given):
            gaps = (each.lhs - each.rhs for each in comparisons(is_smooth) if each.rel_op == "!=")
            self.coverage.assumed += [gap for gap in gaps if gap not in self.coverage.assumed]
        is_off = not found.equilibrium.exists_now or found.equilibrium.here.holds(is_smooth)
        return found if is_off else nonhyperbolic.on_a_kink(found)

    def _rays(self, reduced: Reduction) -> list[tuple[PerState, sp.Basic]] | None:
        """The equilibria of the shares, in the coordinates, each with its condition to exist."""
        if not mentions(reduced.mean_fitness, reduced.coordinates):
            return None
        model, coverage = in_shares(self.model), Coverage()
        shares = replace(
            self,
            model=model,
            layers=layers_of(model),
            coverage=coverage,
            resting=lambda _: sp.S.Half,
        )
        found = [each.equilibrium for each in shares.equilibria(endemic=False)]
        if not coverage.complete or any(each.exists is None or each.free for each in found):
            return None
        sums = {name: combination(reduced.sums[name]) for name in reduced.coordinates}
        return [
            ({name: factored(substitute(of, each.point)) for name, of in sums.items()}, each.exists)
            for each in found
        ]

    def _along_a_line(self, found: Found, line: PhaseLine | None) -> Found:
        model, equilibrium = self.model, found.equilibrium
        if not nonhyperbolic.stable_across(found, equilibrium.here, model.discrete):
            return found
        if line:
            level = nonhyperbolic.position_on(line, found.genotypes)
            return nonhyperbolic.along_the_line(found, line.drift, line.p, level, sp.S.One)
        if len(states := free_states(model)) != 1 or model.discrete:
            return found
        drift, level = (
            substitute(model.change[states[0]], model.eliminated),
            equilibrium.point[states[0]],
        )
        at_the_top = any(equilibrium.here.sign(equilibrium.point[s]) == 0 for s in model.eliminated)
        return nonhyperbolic.along_the_line(
            found, drift, states[0], level, level if at_the_top else level + 1
        )


def _is_left(found: Found, model: Model) -> bool:
    """Whether the uninfected move away from it, in floating point. That only chooses a name."""
    infected = model.infection.infected if model.infection else ()
    rates = {s: rate for s, rate in found.below.reduced.items() if s not in infected}
    slopes = evaluated(jacobian(rates.values(), rates), found.rest, found) if rates else None
    if slopes is None:
        return False
    numbers = found.equilibrium.here.extended(found.below.aliases).reals(slopes)
    if not np.isfinite(numbers).all():
        return False
    eigenvalues = np.linalg.eigvals(numbers) + model.discrete
    return bool(margins(eigenvalues, discrete=model.discrete).max() > 1e-12)
