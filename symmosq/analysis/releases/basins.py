"""Where a given start leads, when the reduction shows it."""

from collections.abc import Sequence

import sympy as sp

from symmosq.algebra.signs import always, positive
from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.reduction.gamete_pool import death_rate
from symmosq.analysis.reduction.phase_line import limit_on
from symmosq.analysis.results import Analysis, Limit
from symmosq.expressions.trees import derivative, mentions, substitute
from symmosq.model.parts import TOTAL, PerState


def limit_of_start(analysis: Analysis, found: Sequence[Found]) -> Limit | None:
    """The shares in the long run. They hold while the birth rate stays positive."""
    model, reduced, line = analysis.model, analysis.reduction, analysis.line
    if reduced is None or model.space:
        return None
    start = {
        name: substitute(model.written_out(reduced.in_genotypes(name)), model.initial)
        for name in reduced.coordinates
    }
    if any(model.here.real(value) is None for value in start.values()):
        return None
    if line and line.drift != 0:
        end = limit_on(line, start[line.p], model.here)
        if end is None:
            return None
        start = {line.p: end}
    elif any(reduced.drift.values()):
        return None
    if model.here.sign(substitute(reduced.mean_fitness, start)) != 1:
        return None
    shares = {g: tidy(share, model.here) for g, share in reduced.lifted(start).items()}
    return Limit(_reached(shares, analysis, found), shares)


def _reached(shares: PerState, analysis: Analysis, found: Sequence[Found]) -> str | None:
    """The one equilibrium with these shares, if nothing else is left to decide."""
    model, mosquitoes = analysis.model, analysis.model.mosquitoes
    assert mosquitoes
    if len(model.states) != len(shares):
        return None
    if mosquitoes.counted:
        rates = (mosquitoes.birth, -death_rate(mosquitoes))
        slopes = [derivative(rate, TOTAL) for rate in rates]
        ranges = model.ranges.with_positive([TOTAL])
        falls = all(slope == 0 or always(positive(-slope), ranges) for slope in slopes)
        if mosquitoes.discrete or not (falls and any(slopes)) or mentions(sp.Tuple(*rates), shares):
            return None
    matches = [
        each.equilibrium
        for each in found
        if each.equilibrium.exists_now
        and any(each.genotypes.values())
        and all(
            each.equilibrium.here.sign(each.genotypes[g] - share * sp.Add(*each.genotypes.values()))
            == 0
            for g, share in shares.items()
        )
    ]
    return min(matches, key=lambda each: len(each.free)).name if matches else None
