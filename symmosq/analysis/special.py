"""At values where the general result breaks down, derive it again with those values put in.

That can happen on the edge of a range, or where a polynomial that the solver divided by vanishes.
"""

import math
from dataclasses import replace

import sympy as sp

from symmosq.analysis.exact import EndOfRun, exact_analysis
from symmosq.analysis.results import Analysis, Regimes
from symmosq.expressions.text import text
from symmosq.expressions.trees import mentions
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.processes.budget import Budget


def analysis_at_current_values(model: Model, budget: Budget, end_of_run: EndOfRun) -> Analysis:
    on_edge = {
        symbol
        for symbol, each in model.parameters.items()
        if each.value in (each.min, each.max) and mentions(_rates(model), [symbol])
    }
    general, suspects = exact_analysis(
        model, part := budget.part(0.5 if on_edge else 1), end_of_run
    )
    general = replace(general, missing=tuple(part.missing))
    values = {s.name: each.value for s, each in model.parameters.items() if s in suspects | on_edge}
    if not values:
        return general
    special, more = exact_analysis(model.fix(**values), part := budget.part(1), end_of_run)
    if more:  # the first special values uncovered others
        values |= {symbol.name: model.parameters[symbol].value for symbol in sorted(more, key=str)}
        special, _ = exact_analysis(model.fix(**values), part := budget.part(1), end_of_run)
    where = " and ".join(f"{name} = {text(value)}" for name, value in values.items())
    if part.missing and not special.equilibria:
        lacking = f"whether the general result holds at {where}: out of time"
        return replace(general, complete=False, missing=(*general.missing, lacking))
    if general.complete and _findings(special) == _findings(general):
        return general
    note = f"The general result does not hold at {where}, so it is derived again for that case."
    return replace(
        special,
        original=model,
        general=general,
        notes=(note, *special.notes),
        missing=tuple(part.missing),
    )


def _rates(model: Model) -> sp.Basic:
    space = model.space
    movement = (*space.diffusion.values(), *space.sensitivity.values()) if space else ()
    return sp.Tuple(*model.equations.values(), *movement, *(total.value for total in model.totals))


def _findings(analysis: Analysis) -> object:
    """All that an analysis says of the current values, in a form that can be compared."""
    here = analysis.model.here
    points = {
        (
            tuple(_digits(value) for value in each.values.values()),
            tuple(value == 0 for value in each.point.values()),
            len(each.free),
            each.stable_now,
            each.stable is None or each.here.holds(each.stable) == each.stable_now,
            each.kind,
            each.r0 is None or _digits(each.here.real(each.r0)),
        )
        for each in analysis.equilibria.values()
        if each.exists_now
    }
    regimes = [*analysis.releases.values(), *([analysis.front.speed] if analysis.front else [])]
    conditions = [analysis.invades, *(each.patterns for each in analysis.dispersion)]
    truths = [None if condition is None else here.holds(condition) for condition in conditions]
    return points, [_now(each, here) for each in regimes], truths


def _now(regimes: Regimes, at: Point) -> str | None:
    case = regimes.now(at)
    return _digits(at.real(case.value)) if case else None


def _digits(value: float | None) -> str:
    return f"{math.nan if value is None else value + 0.0:.10g}"
