"""How large one release must be for its allele to spread.

Put a share s of one genotype into the wild type, and p starts at s times that genotype's own p.
It rises if that is past the point where the drift turns from negative to positive. The level set
of p through that point is the separatrix: it is invariant, because p' depends on p alone.
"""

from collections.abc import Callable, Collection, Iterator
from functools import cache, partial

import sympy as sp

from symmosq.algebra.conditions import shorten, vocabulary
from symmosq.algebra.ranges import Ranges
from symmosq.algebra.roots import Root, closed_roots, polynomial_factors, roots_of
from symmosq.algebra.signs import always, is_real, not_negative, positive, vanishes
from symmosq.algebra.spectrum import spectrum
from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.equilibria.layers import Layers
from symmosq.analysis.reduction.gamete_pool import descendants, reduction, shares_are_closed
from symmosq.analysis.reduction.phase_line import advantage, phase_line, share_of, starts_positive
from symmosq.analysis.results import Case, PhaseLine, Regimes
from symmosq.analysis.stability.jacobian import linearised
from symmosq.expressions.trees import derivative, mentions, substitute, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import TIME


def threshold_finder(
    wild: Found | None, layers: Layers, ranges: Ranges, *, has_line: bool
) -> Callable[[sp.Symbol], Regimes]:
    """The threshold of each genotype. Those with the same descendants share most of the work.

    Life stages delay the births, so that the pools have no phase line.
    """
    model, mosquitoes = layers.model, layers.model.mosquitoes
    assert mosquitoes
    line_among = cache(partial(phase_line, model, ranges))

    @cache
    def from_rare(present: frozenset[sp.Symbol]) -> Regimes:
        if _are_neutral(present, model):
            return Regimes(())
        invades = invasion(present, wild, layers)
        if invades is None or invades == sp.false:
            return Regimes((), exhaustive=False)
        return Regimes((Case(sp.S.Zero, invades),), exhaustive=invades == sp.true)

    def threshold(genotype: sp.Symbol) -> Regimes:
        present = descendants(mosquitoes, [genotype, *mosquitoes.wild_type])
        if (
            has_line
            and (line := line_among(present))
            and (exact := _on_the_line(line, genotype, ranges))
        ):
            return exact
        is_fertile = any(genotype in sources for sources in mosquitoes.pool.values())
        return from_rare(present) if is_fertile else Regimes(())

    return threshold


def invasion(present: Collection[sp.Symbol], wild: Found | None, layers: Layers) -> sp.Basic | None:
    """The condition for a few of these genotypes to multiply among the wild type.

    Their block of the Jacobian has no negative entry off its diagonal, so its leading eigenvalue is
    real. It is past the border exactly when some factor of the characteristic polynomial, or one of
    its derivatives, is negative there.
    """
    model, mosquitoes = layers.model, layers.model.mosquitoes
    assert mosquitoes
    if wild is None:  # it has no steady size
        return None
    rates = layers.genetic or layers.rest
    rare = [g for g in mosquitoes.genotypes if g in present and g not in mosquitoes.wild_type]
    meant = {state: substitute(value, wild.below.aliases) for state, value in wild.rest.items()}
    matrix = linearised({g: rates[g] for g in rare}, {**meant, **wild.genotypes}, wild)
    if matrix is None or wild.equilibrium.roots or mentions(sp.Tuple(*matrix), [TIME, *model.axes]):
        return None
    found = spectrum(matrix, wild.equilibrium.here)
    if found.stable is None:
        return None
    grows = sp.Or(*(positive(-c) for factor in found.factors for c in factor[:-1]))
    return shorten(grows & wild.given, wild.ranges)


def elimination_rate(rate: sp.Symbol, persists: sp.Basic, ranges: Ranges) -> sp.Expr | None:
    """The steady release that is proved to part persistence, below it, from none, above it.

    That is where the wild type could persist at all, as it must at the current values.
    """
    viable = sp.And(*(part for part in sp.And.make_args(persists) if not mentions(part, [rate])))
    for factor in vocabulary(persists, ranges) if ranges.here.holds(viable) else ():
        for root in roots_of(factor, rate, ranges.here) if rate in symbols_of(factor) else ():
            if (
                not isinstance(root, Root)
                and always(is_real([root]), ranges)
                and always(persists, ranges, given=viable & positive(root - rate))
                and always(not_negative(root - rate), ranges, given=persists)
            ):
                return root
    return None


def _are_neutral(present: Collection[sp.Symbol], model: Model) -> bool:
    mosquitoes = model.mosquitoes
    assert mosquitoes
    closed = shares_are_closed(mosquitoes, [TIME, *model.axes, *model.states])
    return closed and not any(reduction(mosquitoes, present).drift.values())


def _on_the_line(line: PhaseLine, genotype: sp.Symbol, ranges: Ranges) -> Regimes | None:
    h, own = advantage(line), share_of(line, {genotype: sp.S.One})
    if h is None or len(h) > 3:
        return None
    if own == 0:
        return Regimes(())
    invades = starts_positive(h)
    cases = [Case(sp.S.Zero, shorten(invades, ranges))]
    resists = starts_positive([-c for c in h])
    for point, rises in _upward_zeros(h, line.p, ranges):
        when = shorten(resists & rises & positive(point) & positive(own - point), ranges)
        cases.append(Case(tidy(point / own, ranges.witness(when)), when))
    return Regimes(tuple(case for case in cases if case.when != sp.false))


def _upward_zeros(
    h: list[sp.Expr], p: sp.Symbol, ranges: Ranges
) -> Iterator[tuple[sp.Expr, sp.Basic]]:
    """Each zero of h, with the condition for h to rise through it. Degree 2 has at most one."""
    polynomial = sp.Add(*(c * p**n for n, c in enumerate(h)))
    slope = derivative(polynomial, p)
    for factor, _ in polynomial_factors(polynomial, p) if len(h) > 1 else ():
        for zero in closed_roots(factor, ranges.here):
            yield zero, is_real([zero]) & positive(substitute(slope, {p: zero}))
        if len(factor) == 3:  # where its leading coefficient vanishes, a quadratic is linear
            zero = -factor[0] / factor[1] if factor[1] != 0 else None
            if zero is not None:
                yield zero, vanishes(factor[2]) & positive(substitute(slope, {p: zero}))
