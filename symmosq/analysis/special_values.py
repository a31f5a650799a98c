"""At values where the general result breaks down, derive it again with those values put in.

That can happen on the edge of a range, where a divisor of the rates or of the solver vanishes, or
where an exponent is whole, so that a negative number may be raised to it.
"""

import math
from dataclasses import replace

import sympy as sp

from symmosq.algebra.signs import is_whole
from symmosq.analysis.equilibria.genericity import divisors, doubtful_powers
from symmosq.analysis.exact import EndOfRun, exact_analysis
from symmosq.analysis.results import Analysis, Regimes
from symmosq.expressions.text import text
from symmosq.expressions.trees import mentions, substitution, symbols_of
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.model.parts import TIME
from symmosq.processes.budget import OUT_OF_TIME, Budget


def analysis_at_current_values(model: Model, budget: Budget, end_of_run: EndOfRun) -> Analysis:
    on_edge = {
        symbol
        for symbol, each in model.parameters.items()
        if each.value in (each.min, each.max) and mentions(_rates(model), [symbol])
    }
    general, suspects = exact_analysis(model, budget.part(0.5 if on_edge else 1), end_of_run)
    suspects |= on_edge | _on_poles(general)
    earlier = () if suspects else tuple(general.equilibria.values())
    suspects |= _in_whole_exponents(general)
    values = {s.name: each.value for s, each in model.parameters.items() if s in suspects}
    if not values:
        return general
    special, more = exact_analysis(model.fix(**values), budget.part(1), end_of_run, earlier)
    if more:  # the first special values uncovered others
        values |= {symbol.name: model.parameters[symbol].value for symbol in sorted(more, key=str)}
        special, _ = exact_analysis(model.fix(**values), budget.part(1), end_of_run, earlier)
    where = " and ".join(f"{name} = {text(value)}" for name, value in values.items())
    if not special.equilibria and any(gap.endswith(OUT_OF_TIME) for gap in special.cut_short):
        lacking = f"whether the general result holds at {where}: {OUT_OF_TIME}"
        return replace(general, complete=False, cut_short=(*general.cut_short, lacking))
    if general.complete and special.complete and _findings(special) == _findings(general):
        return general
    note = f"The general result does not hold at {where}, so it is derived again for that case."
    return replace(special, original=model, general=general, notes=(note, *special.notes))


def _on_poles(general: Analysis) -> set[sp.Symbol]:
    """The parameters of each divisor that is 0 at an equilibrium, where a rate reads 0/0."""
    model, found = general.model, set[sp.Symbol]()
    poles = divisors(model)
    for each in (e for e in general.equilibria.values() if e.exists_now):
        values = map(substitution(each.point, empty=True), poles)
        found.update(*(symbols_of(value) for value in values if each.here.sign(value) == 0))
    return found & model.parameters.keys()


def _in_whole_exponents(general: Analysis) -> set[sp.Symbol]:
    """Where the list is not complete, Newton's method looks among negative bases as well."""
    model, found = general.model, set[sp.Symbol]()
    for power in doubtful_powers(model):
        moves = mentions(power.base, model.states)
        negative = general.complete if moves else model.here.sign(power.base) != 1
        if negative and model.here.holds(is_whole(power.exp)):
            found |= symbols_of(power.exp)
    return found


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
    return points, [_now(each, here) for each in regimes], truths, _has_total(analysis)


def _has_total(analysis: Analysis) -> bool:
    """Whether the formula for N(t) has a value. It reads 0/0 where births just balance deaths."""
    growth = analysis.growth
    if growth is None or growth.solution is None:
        return False
    soon = analysis.model.here.extended({growth.start: sp.S.One, TIME: sp.Rational(1, 10**6)})
    return soon.number(growth.solution) is not None


def _now(regimes: Regimes, at: Point) -> str | None:
    case = regimes.now(at)
    return _digits(at.real(case.value)) if case else None


def _digits(value: float | None) -> str:
    return f"{math.nan if value is None else value + 0.0:.10g}"
