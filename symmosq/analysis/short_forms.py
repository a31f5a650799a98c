"""The last step of an analysis: each result gets its short form, in the names that have arisen."""

from collections.abc import Iterator
from dataclasses import replace

import sympy as sp

from symmosq.algebra.names import Names
from symmosq.analysis.arguments import NextGeneration
from symmosq.analysis.equilibria.classification import Survey
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.expressions.trees import size

MOST_NODES_IN_PASSING = 200  # in an eigenvalue, an entry of a Jacobian, or a critical value
MOST_ROWS = 6


def short_forms(analysis: Analysis, _: list[Found], survey: Survey) -> Analysis:
    """Those that are done stay, even if time runs out on the way."""
    naming, shorts = survey.naming, dict[sp.Basic, sp.Basic]()

    def rewrite() -> None:
        for value in _results(analysis) if naming.meanings else ():
            if value is not None and value not in shorts:
                shorts[value] = naming.short(value)

    survey.attempt("the short forms", rewrite)
    shorts = {long: short for long, short in shorts.items() if short != long}
    used = Names(naming.meanings).used_by(
        *analysis.model.constants, *shorts.values(), *_working(analysis)
    )
    names = Names({symbol: naming.meanings[symbol] for symbol in used}, shorts)
    equilibria = {name: replace(each, names=names) for name, each in analysis.equilibria.items()}
    return replace(analysis, names=names, equilibria=equilibria)


def _groups(analysis: Analysis) -> list[NextGeneration]:
    equilibria = analysis.equilibria.values()
    groups = (group for each in equilibria for group in (*each.invasions, each.next_generation))
    return [group for group in (analysis.offspring, *groups) if group]


def _working(analysis: Analysis) -> Iterator[sp.Basic]:
    """What is in the names already."""
    for group in (each for each in _groups(analysis) if each.number != 0):
        yield from (*group.new, *group.transitions, *(step.value for step in group.steps))
    for each in analysis.polynomials:
        yield from (*each.coefficients, *each.states.values(), *filter(None, [each.bound]))
    for branching in filter(None, (analysis.establishment, analysis.outbreak)):
        yield from branching.equations.values()


def _results(analysis: Analysis) -> Iterator[sp.Basic | None]:
    """The main ones first."""
    equilibria = [*analysis.equilibria.values(), *filter(None, [analysis.positive_state])]
    for group in _groups(analysis):
        yield from (group.number, group.cycle, group.below_one, group.above_one)
    for each in equilibria:
        yield from (each.exists, each.exists_if, each.stable, each.globally_stable, each.backward)
        yield from (
            value
            for value in (*each.point.values(), each.load)
            if value is not None and each.is_closed(value)
        )
    yield from (analysis.invades, *analysis.elimination.values(), *analysis.capacity.values())
    regimes = [*analysis.releases.values(), *([analysis.front.speed] if analysis.front else [])]
    yield from (part for each in regimes for case in each.cases for part in (case.value, case.when))
    for branching in filter(None, (analysis.establishment, analysis.outbreak)):
        cases = (case for each in branching.chances.values() for case in each.cases)
        yield from (part for case in cases for part in (case.value, case.when))
        yield from branching.means.values()
    yield from (each.given for each in analysis.polynomials)
    for bifurcation in analysis.bifurcations:
        yield bifurcation.condition
        yield from (each.value for each in bifurcation.at.values())
    yield from (value for value in _in_passing(analysis) if size(value) <= MOST_NODES_IN_PASSING)


def _in_passing(analysis: Analysis) -> Iterator[sp.Expr]:
    for each in analysis.equilibria.values():
        yield from _linear_algebra(each)
    if transmission := analysis.transmission:
        yield from transmission.elasticities.values()
        yield from (target.value for target in transmission.targets)
        for curves in transmission.isoclines:
            yield from (
                curves.ratio,
                curves.host,
                curves.vector,
                curves.host_slope,
                curves.vector_slope,
            )


def _linear_algebra(equilibrium: Equilibrium) -> Iterator[sp.Expr]:
    matrix = equilibrium.jacobian
    entries = matrix if matrix is not None and matrix.rows <= MOST_ROWS else ()
    coefficients = (c for factor in equilibrium.characteristic if len(factor) > 2 for c in factor)
    yield from filter(equilibrium.is_closed, (*equilibrium.eigenvalues, *coefficients, *entries))
