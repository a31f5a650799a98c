"""Arguments for the equilibria that eigenvalues do not decide."""

from collections.abc import Sequence

import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.ranges import Ranges
from symmosq.algebra.signs import positive, settled
from symmosq.algebra.spectrum import side_of, spectrum
from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.reduction.gamete_pool import Reduction, death_rate, descendants
from symmosq.analysis.results import PhaseLine
from symmosq.analysis.stability.jacobian import with_kind
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.switches import gaps_of, switches_in
from symmosq.expressions.trees import (
    derivative,
    is_undefined,
    jacobian,
    mentions,
    substitute,
    symbols_of,
)
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.model.parts import TOTAL, Mosquitoes, PerState

HIGHEST_ORDER = 5


def on_a_kink(found: Found) -> Found:
    """Where a rate switches its formula, the Jacobian of one side says nothing of the other."""
    return found.with_results(
        jacobian=None,
        eigenvalues=(),
        eigenvectors=(),
        stable=None,
        stable_now=None,
        kind="unknown" if found.equilibrium.exists_now else None,
        argument="A rate switches its formula at this point, so there is no Jacobian.",
    )


def on_its_family(found: Found, families: Sequence[Found], model: Model) -> Found:
    """A corner of a curve of equilibria shares the curve's critical eigenvalues."""
    equilibrium = found.equilibrium
    for family in (each.equilibrium for each in families):
        at = {
            n: substitute(model.written_out(of), equilibrium.point)
            for n, of in family.coordinates.items()
        }
        gaps = (substitute(family.point[s], at) - value for s, value in equilibrium.point.items())
        if all(equilibrium.here.sign(gap) == 0 for gap in gaps):
            return with_kind(found, model, len(family.free))
    return found


def along_the_line(
    found: Found, drift: sp.Expr, p: sp.Symbol, level: sp.Expr, top: sp.Expr
) -> Found:
    """With one equation, the first derivative that is not zero gives the flow on either side."""
    at = found.equilibrium.here
    gaps = (gap for switch in switches_in([drift]) for gap in gaps_of(switch) if mentions(gap, [p]))
    if not all(at.sign(substitute(gap, {p: level})) for gap in gaps):
        return found  # each side has a formula of its own
    order, sign = 0, at.sign(sp.S.Zero)
    while sign == 0 and order < HIGHEST_ORDER:
        order, drift = order + 1, derivative(drift, p)
        sign = at.sign(substitute(drift, {p: level}))
    if not sign or order == 1:
        return found
    from_above = [sign < 0] if at.sign(top - level) != 0 else []
    from_below = [sign * (-1) ** order > 0] if at.sign(level) != 0 else []
    inward = from_above + from_below
    kind = "attracting" if all(inward) else "semi-stable" if any(inward) else "repelling"
    return found.with_results(
        kind=kind,
        argument=f"An eigenvalue is on the border of stability, but {p} obeys an equation of its "
        f"own, whose sign near the point is that of its term of order {order}.",
    )


def about_a_centre(found: Found, conserved: Sequence[sp.Expr], states: list[sp.Symbol]) -> Found:
    """A conserved quantity with a strict extremum traps nearby orbits on its level sets."""
    equilibrium = found.equilibrium
    for quantity in conserved:
        gradient = jacobian([quantity], states)
        flat = all(equilibrium.here.sign(substitute(g, equilibrium.point)) == 0 for g in gradient)
        hessian = jacobian(gradient, states).applyfunc(lambda h: substitute(h, equilibrium.point))
        if flat and any(
            spectrum(s * hessian, equilibrium.here, exact=False).stable_now for s in (1, -1)
        ):
            return found.with_results(
                kind="centre",
                argument="The eigenvalues do not decide, but a conserved quantity has a strict "
                "extremum here. So nearby orbits stay near, and do not converge.",
            )
    return found


def extinction(
    found: Found,
    reduced: Reduction,
    rays: Sequence[tuple[PerState, sp.Basic]] | None,
    ranges: Ranges,
) -> Found:
    """No Jacobian exists where nobody is left. What counts is the growth of a rare population.

    It grows at birth·w̄ − death, with w̄ at one of the equilibria of the shares, the `rays`. They
    decide if w̄ is constant, or if there is one coordinate, since every orbit then tends to one.
    """
    mosquitoes, at = reduced.mosquitoes, found.equilibrium.here
    nobody = dict.fromkeys([TOTAL, *mosquitoes.genotypes], sp.S.Zero)
    birth, death = (
        settled(substitute(r, nobody), ranges) for r in (mosquitoes.birth, death_rate(mosquitoes))
    )
    constant = not mentions(reduced.mean_fitness, reduced.coordinates)
    if is_undefined(birth) or not (constant or rays):
        return found
    rates = [
        (tidy(birth * substitute(reduced.mean_fitness, coordinates) - death, at), exists)
        for coordinates, exists in ([({}, sp.true)] if constant else rays or [])
    ]
    if any(symbols_of(rate) - ranges.bounds.keys() for rate, _ in rates):
        return found
    fades = shorten(sp.And(*(~exists | positive(-rate) for rate, exists in rates)), ranges)
    signs = {at.sign(rate) for rate, exists in rates if at.holds(exists) is not False}
    certain = {at.sign(rate) for rate, exists in rates if at.holds(exists)}
    decides = constant or len(reduced.coordinates) == 1
    others = found.equilibrium.eigenvalues
    alone = not found.below.equations and not found.below.absent
    kind = (
        "unstable"
        if 1 in certain
        else "attracting"
        if signs == {-1} and decides and alone
        else "unknown"
    )
    growths = dict.fromkeys(r + int(mosquitoes.discrete) for r, e in rates if e == sp.true)
    own = [value for value in growths if not any(is_zero(value - other) for other in others)]
    return found.with_results(
        eigenvalues=(*own, *others),
        stable=fades if decides and alone else None,
        stable_now=False if certain & {0, 1} else True if kind == "attracting" else None,
        kind=kind,
        argument="The Jacobian is not defined where nobody is left, so the rates given are those "
        "at which a rare population grows.",
    )


def extinction_of_pure_lines(found: Found, model: Model, ranges: Ranges) -> Found:
    """Where the shares obey no system of their own, one pure line that grows still decides."""
    mosquitoes = model.mosquitoes
    assert mosquitoes
    pure = [g for g in mosquitoes.genotypes if descendants(mosquitoes, [g]) == {g}]
    if not any(ranges.here.sign(growth_when_rare(g, mosquitoes, ranges)) == 1 for g in pure):
        return found
    return found.with_results(
        stable_now=False,
        kind="unstable",
        argument="The Jacobian is not defined where nobody is left, but a rare population of one "
        "genotype breeds true and grows.",
    )


def growth_when_rare(genotype: sp.Symbol, mosquitoes: Mosquitoes, ranges: Ranges) -> sp.Expr:
    """The growth per head of a few mosquitoes of one genotype that breeds true."""
    nobody = dict.fromkeys([TOTAL, *mosquitoes.genotypes], sp.S.Zero)
    alone = {**dict.fromkeys(mosquitoes.genotypes, sp.S.Zero), genotype: sp.S.One}
    births = substitute(substitute(mosquitoes.births[genotype], mosquitoes.meanings), alone)
    rate = mosquitoes.birth * mosquitoes.fitness[genotype] * births - mosquitoes.turnover[genotype]
    return settled(substitute(rate, nobody), ranges)


def position_on(line: PhaseLine, genotypes: PerState) -> sp.Expr:
    return substitute(line.reduction.in_genotypes(line.p), genotypes)


def is_conserved(quantity: sp.Expr, model: Model) -> bool:
    if model.discrete:
        change = substitute(quantity, model.equations) - quantity
    else:
        gradient = zip(jacobian([quantity], model.states), model.states, strict=True)
        change = sp.Add(*(slope * model.change[state] for slope, state in gradient))
    return is_zero(substitute(change, model.eliminated))


def stable_across(found: Found, at: Point, discrete: bool) -> bool:
    """Whether all eigenvalues but one are stable."""
    sides = [side_of(value, at, discrete=discrete) for value in found.equilibrium.eigenvalues]
    return sides.count(-1) == len(sides) - 1 and 0 in sides
