"""Which equilibria are proved to attract every start with all states positive."""

from dataclasses import replace

import sympy as sp

from symmosq.analysis.arguments import Attraction
from symmosq.analysis.equilibria.classification import Survey
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.results import Analysis, Equilibrium, PhaseLine
from symmosq.analysis.stability.lyapunov import attracting_region
from symmosq.analysis.stability.monotone import Monotone, monotone
from symmosq.analysis.stability.nonhyperbolic import position_on
from symmosq.expressions.named import ByName
from symmosq.expressions.polynomials import is_zero

COOPERATIVE = (
    "The system is cooperative and sublinear, so J·x is negative at a positive equilibrium x, and "
    "that makes J stable."
)


def global_stability(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    model, equilibria = survey.model, dict(analysis.equilibria)
    if model.varies:
        return analysis
    if model.mosquitoes:
        if analysis.line and not model.mosquitoes.counted and not survey.layers.rest:
            equilibria |= {
                e.equilibrium.name: _on_the_line(e, analysis.line, survey) for e in found
            }
        return replace(analysis, equilibria=equilibria)
    order = survey.attempt("whether the system is monotone", monotone, model, survey.ranges)
    for name, each in equilibria.items():
        if order and _is_positive(each) and each.exists is not None:
            equilibria[name] = _squeezed(each, each.exists, order)
        elif _may_attract(each) and analysis.theorems.faces and not model.discrete:
            what = f"a Lyapunov function for {name}"
            region = survey.attempt(what, attracting_region, each, model, survey.ranges)
            if region is not None:
                attraction = Attraction("lyapunov", region)
                equilibria[name] = replace(each, globally_stable=each.stable, attraction=attraction)
    unlisted = (
        order and not any(map(_is_positive, equilibria.values())) and _unlisted(analysis, order)
    )
    return replace(analysis, equilibria=equilibria, positive_state=unlisted or None)


def _is_positive(equilibrium: Equilibrium) -> bool:
    return all(equilibrium.point.values()) and not equilibrium.free


def _may_attract(equilibrium: Equilibrium) -> bool:
    return equilibrium.stable not in (None, sp.false) and not (
        equilibrium.free or equilibrium.roots
    )


def _squeezed(equilibrium: Equilibrium, exists: sp.Basic, order: Monotone) -> Equilibrium:
    box = tuple(sp.Le(state, top, evaluate=False) for state, top in order.ceilings.items())
    is_known = equilibrium.stable is not None
    return replace(
        equilibrium,
        exists=exists,
        stable=equilibrium.stable if is_known else exists,
        reasons=equilibrium.reasons if is_known else (COOPERATIVE,),
        globally_stable=exists,
        attraction=Attraction("monotone", box),
    )


def _unlisted(analysis: Analysis, order: Monotone) -> Equilibrium | None:
    """In a bounded box, the positive state exists exactly when the empty one can be invaded."""
    for each in analysis.equilibria.values():
        is_empty = not any(each.point[state] for state in order.states) and each.exists == sp.true
        groups = [
            g for g in each.invasions if g.is_threshold and len(g.states) == len(order.states)
        ]
        if order.is_bounded and is_empty and groups:
            blank = Equilibrium("", ByName({}), each.here, None, None)
            return _squeezed(blank, groups[0].above_one, order)
    return None


def _on_the_line(found: Found, line: PhaseLine, survey: Survey) -> Equilibrium:
    """Every share strictly between 0 and 1 runs to it, as long as there are births."""
    equilibrium, place = found.equilibrium, position_on(line, found.genotypes)
    if (
        equilibrium.free
        or equilibrium.roots
        or survey.ranges.evident_sign(line.reduction.mosquitoes.birth) != 1
    ):
        return equilibrium
    ends = (case for case in line.outcomes if case.kind in ("fixed", "lost", "coexistence"))
    when = sp.Or(*(case.when for case in ends if is_zero(case.value - place)))
    if when == sp.false or equilibrium.stable is None:
        return equilibrium
    condition = survey.shortened(when & equilibrium.stable)
    if condition == sp.false:
        return equilibrium
    return replace(equilibrium, globally_stable=condition, attraction=Attraction("line"))
