"""That no state turns negative, and that the total stays bounded."""

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.algebra.signs import always, is_real, not_negative, positive
from symmosq.algebra.solving import Coverage, solve
from symmosq.algebra.tidying import tidy
from symmosq.analysis.results import Growth, Theorems
from symmosq.expressions.polynomials import factored
from symmosq.expressions.trees import derivative, is_undefined, mentions, substitute, substitution
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL, Mosquitoes, PerState


def theorems(model: Model, growth: Growth | None, ranges: Ranges) -> Theorems:
    inside = ranges.with_positive([TOTAL, *model.states, *model.stages])
    mosquitoes = model.mosquitoes
    rates = faces(model, ranges)
    needs_births = bool(mosquitoes) and not always(not_negative(mosquitoes.birth), inside)  # type: ignore[union-attr]
    return Theorems(rates, needs_births, _bound(model, growth, inside) if rates else None)


def faces(model: Model, ranges: Ranges) -> PerState | None:
    """A state cannot cross zero if its rate there is never negative (Nagumo's criterion).

    A map could jump across, so its next value must be non-negative everywhere.
    """
    ranges = ranges.with_positive([TOTAL, *model.states, *model.stages])
    mosquitoes, found = model.mosquitoes, {}
    if mosquitoes:
        if not _births_are_not_negative(mosquitoes, ranges):
            return None
        found = dict(mosquitoes.inflow)
    entries = {model.compartments.entry(genotype) for genotype in found}
    for state, rate in model.equations.items():
        if state not in entries:
            face = {} if model.discrete else {state: sp.S.Zero}
            found[state] = substitution(face, empty=True)(rate)
            if is_undefined(found[state]) or not _points_inward(found[state], face, model, ranges):
                return None
    return found


def _points_inward(rate: sp.Expr, face: PerState, model: Model, ranges: Ranges) -> bool:
    if all(ranges.evident_sign(term) in (0, 1) for term in sp.Add.make_args(rate)):
        return True
    others = {s: substitute(v, face) for s, v in model.eliminated.items() if s not in face}
    given = sp.And(*map(not_negative, others.values()))
    return always(not_negative(substitute(rate, others)), ranges, given)


def _births_are_not_negative(mosquitoes: Mosquitoes, ranges: Ranges) -> bool:
    table = mosquitoes.table
    shares = [
        *(gametes.values() for gametes in (*table.eggs.values(), *table.sperm.values())),
        *(
            f.values()
            for c in (*table.conversions, *(x.conversion for x in table.crosses))
            for f in c.values()
        ),
        *(cross.survival.values() for cross in table.crosses),
        *(sources.values() for sources in mosquitoes.pool.values()),
        mosquitoes.fitness.values(),
        mosquitoes.release.values(),
    ]
    return all(always(not_negative(w), ranges) for w in {w for each in shares for w in each})


def _bound(model: Model, growth: Growth | None, ranges: Ranges) -> sp.Expr | None:
    """A level above which the total is proved to fall."""
    mosquitoes = model.mosquitoes
    if model.discrete:
        return None
    if mosquitoes is None:
        return _linear_bound(model, ranges)
    if not mosquitoes.counted or mosquitoes.release:
        return None
    rate = growth.per_head if growth else _fastest_growth(mosquitoes, ranges)
    if rate is None or mentions(rate, [TIME, *model.axes, *model.states, *mosquitoes.genotypes]):
        return None
    if not always(positive(-derivative(rate, TOTAL)), ranges):
        return None
    levels = solve([rate], [TOTAL], ranges, Coverage(), nonzero=[TOTAL])
    if len(levels) != 1 or levels[0].root or levels[0].free:
        return None
    level = levels[0].values[TOTAL]
    exists = is_real([level]) & levels[0].condition & positive(level)
    # With no such level, the falling rate must be negative throughout, not positive throughout.
    falls = always(exists, ranges, given=not_negative(rate)) or _tends_below_zero(rate, ranges)
    return tidy(level, ranges.here) if falls else None


def _tends_below_zero(rate: sp.Expr, ranges: Ranges) -> bool:
    """Whether the rate is a − b·Nᵏ with k > 0, which falls without bound."""
    slope = derivative(rate, TOTAL)
    k = factored(1 + TOTAL * derivative(slope, TOTAL) / slope)
    return not mentions(k, [TOTAL]) and ranges.evident_sign(k) == 1


def _fastest_growth(mosquitoes: Mosquitoes, ranges: Ranges) -> sp.Expr | None:
    """With one sex and no extra fertility, no mix grows faster than the best of each rate."""
    genome = mosquitoes.table.genome
    sums = {
        g: sp.Add(*(each.get(g, 0) for each in mosquitoes.pool.values()))
        for g in mosquitoes.genotypes
    }
    if genome.sexes or mosquitoes.table.crosses or any(factored(s) != 1 for s in sums.values()):
        return None
    best = sp.Max(*set(mosquitoes.fitness.values()))
    return mosquitoes.birth * best - sp.Min(*set(mosquitoes.death.values()))


def _linear_bound(model: Model, ranges: Ranges) -> sp.Expr | None:
    """If the sum S of all states has S' ≤ a − b·S, it stays below a/b."""
    change = factored(sp.Add(*model.change.values()))
    slopes = {factored(-derivative(change, state)) for state in model.states}
    if any(mentions(slope, [TIME, *model.axes, *model.states]) for slope in slopes):
        return None
    supply = substitute(change, dict.fromkeys(model.states, sp.S.Zero))
    least = [b for b in slopes if all(always(not_negative(other - b), ranges) for other in slopes)]
    if not least or ranges.evident_sign(least[0]) != 1 or mentions(supply, [TIME, *model.axes]):
        return None
    return tidy(supply / least[0], ranges.here)
