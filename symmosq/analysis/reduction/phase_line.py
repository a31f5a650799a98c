"""With one coordinate p, the sign of p' is the whole story: every orbit runs to the next zero."""

from collections.abc import Collection
from dataclasses import replace

import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.ranges import UNIT, Ranges
from symmosq.algebra.roots import Root, roots_of
from symmosq.algebra.signs import always, not_negative, positive, vanishes
from symmosq.algebra.tidying import tidy
from symmosq.analysis.reduction.gamete_pool import reduction, shares_are_closed
from symmosq.analysis.results import Case, PhaseLine
from symmosq.expressions.polynomials import Field, coefficients, is_zero
from symmosq.expressions.trees import derivative, mentions, substitute, symbols_of
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.model.parts import TIME, combination


def phase_line(
    model: Model, ranges: Ranges, present: Collection[sp.Symbol] | None = None
) -> PhaseLine | None:
    """The one equation that the shares of these genotypes obey, if there is one."""
    mosquitoes = model.mosquitoes
    if mosquitoes is None or not shares_are_closed(mosquitoes, [TIME, *model.axes, *model.states]):
        return None
    reduced = reduction(mosquitoes, present)
    if len(reduced.coordinates) != 1:
        return None
    (p,) = reduced.coordinates
    weights = reduced.sums[p]
    if weights.keys() & mosquitoes.wild_type.keys() or not all(
        always(not_negative(w) & not_negative(1 - w), ranges) for w in weights.values()
    ):
        return None
    drift, inside = reduced.drift[p], ranges.extended({p: UNIT})
    rate = 1 / reduced.mean_fitness if mosquitoes.discrete else mosquitoes.birth
    # A map could jump across a zero of the drift, unless it keeps its points in order.
    if mosquitoes.discrete and not always(not_negative(derivative(p + rate * drift, p)), inside):
        return None
    at = ranges.here.extended({p: sp.Rational(999, 1000)})
    line = PhaseLine(reduced, p, tidy(drift, at), tidy(rate, at))
    return replace(line, outcomes=_outcomes(line, ranges))


def advantage(line: PhaseLine) -> list[sp.Expr] | None:
    """The coefficients of h, where the drift is p·h(p), less any factors 1 − p."""
    p, drift = line.p, line.drift
    if drift == 0:
        return [sp.S.Zero]
    if not is_zero(substitute(drift, {p: sp.S.Zero})):
        return None
    field = Field([drift, p])
    ratio, index = field.ratio(drift / p), field.variables.index(p)
    while not field.ratio(substitute(field.expression(ratio.top), {p: sp.S.One})):
        ratio = ratio / field.ratio(1 - p)
    if ratio.bottom.degrees()[index] > 0 or any(
        p in symbols_of(v) for v in field.variables if v != p
    ):
        return None
    return [
        field.expression(c) / field.expression(ratio.bottom) for c in coefficients(ratio.top, index)
    ]


def starts_positive(polynomial: list[sp.Expr]) -> sp.Basic:
    """The condition for a polynomial to be positive just above zero."""
    first, *rest = polynomial
    return positive(first) | (vanishes(first) & starts_positive(rest) if rest else sp.false)


def limit_on(line: PhaseLine, start: sp.Expr, at: Point) -> sp.Expr | None:
    """The zero of the drift that p runs to, at the current values."""
    direction = at.sign(substitute(line.drift, {line.p: start}))
    if not direction:
        return start if direction == 0 else None
    zeros = roots_of(line.drift, line.p, at)
    if any(isinstance(zero, Root) for zero in zeros):
        return None
    ahead = [zero for zero in zeros if at.sign(zero - start) == direction]
    return min(ahead, key=lambda zero: abs(at.real(zero - start) or 0), default=None)


def share_of(line: PhaseLine, make_up: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    """The value of p in a population of this make-up."""
    weights = line.reduction.sums[line.p]
    return substitute(combination(weights), {g: make_up.get(g, sp.S.Zero) for g in weights})


def _outcomes(line: PhaseLine, ranges: Ranges) -> tuple[Case, ...]:
    """Where the drift is p·(1 − p) times a straight line, its two ends give every regime."""
    h = advantage(line)
    if h is None or len(h) > 2 or not is_zero(substitute(line.drift, {line.p: sp.S.One})):
        return ()
    if mentions(sp.Tuple(*h), [line.p]):
        return ()
    rare, common = h[0], sp.Add(*h)
    middle = tidy(-h[0] / h[1], ranges.here) if len(h) == 2 else sp.nan
    regimes = (
        ("fixed", sp.S.One, not_negative(rare) & not_negative(common) & positive(rare + common)),
        ("lost", sp.S.Zero, not_negative(-rare) & not_negative(-common) & positive(-rare - common)),
        ("threshold", middle, positive(-rare) & positive(common)),
        ("coexistence", middle, positive(rare) & positive(-common)),
        ("neutral", line.p, vanishes(rare) & vanishes(common)),
    )
    cases = (Case(value, shorten(when, ranges), kind) for kind, value, when in regimes)
    return tuple(case for case in cases if case.when != sp.false)
