"""R0 by the isocline method (Meneses 2018, section 5.1.1), without the next-generation matrix.

Hold the infection in hosts at a level h. The host's equations say how many infectious vectors it
takes to keep it there, and the vector's say how many it yields. Infection invades when the second
curve leaves the origin more steeply than the first.
"""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.algebra.solving import Coverage, solve
from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.results import Isoclines
from symmosq.analysis.stability.next_generation import sides
from symmosq.expressions.polynomials import factored, is_zero
from symmosq.expressions.trees import derivative, mentions, substitute, substitution
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.model.parts import PerState, combination


def isoclines(found: Found, new: PerState, model: Model, naming: Naming) -> Isoclines | None:
    """None unless one number carries infection each way between hosts and vectors."""
    equilibrium, below = found.equilibrium, found.below
    generation = equilibrium.next_generation
    if generation is None or generation.cycle is None or not (groups := sides(generation)):
        return None
    states, gains = generation.states, generation.new.applyfunc(naming.written_out)
    hosts, vectors = groups[::-1] if mentions(states[0], model.compartments.parts) else groups
    row = next((i for i in hosts if any(gains[i, j] != 0 for j in vectors)), None)
    prevalence = next((states[j] for j in hosts if any(gains[i, j] != 0 for i in vectors)), None)
    if row is None or prevalence is None:
        return None
    first = next(j for j in vectors if gains[row, j] != 0)
    weights = {states[j]: factored(gains[row, j] / gains[row, first]) for j in vectors}
    infectious, needed = combination(weights), sp.Dummy("needed")
    bites = sp.Add(*(below.abbreviated(new[states[i]]) for i in hosts))
    standing_in = {states[first]: needed - infectious + states[first]}
    bitten = [
        state
        for state, rate in below.equations.items()
        if state in (states[i] for i in hosts) or is_zero(derivative(rate + bites, states[first]))
    ]
    equations = {
        s: substitute(r, standing_in) if s in bitten else r for s, r in below.equations.items()
    }
    conditions = replace(below, equations=equations).conditions
    unknowns = [needed, *(state for state in reversed(list(equations)) if state != prevalence)]
    ranges = found.ranges.extended(
        {prevalence: (sp.S.Zero, sp.oo)}, {prevalence: sp.Rational(1, 10**9)}
    )
    origin = substitution({prevalence: sp.S.Zero})
    for solution in solve(conditions, unknowns, ranges, Coverage()):
        through = {**found.rest, needed: sp.S.Zero}
        if (
            solution.root
            or solution.free
            or not _passes(solution.values, through, origin, ranges.here)
        ):
            continue
        meant = substitution(below.aliases)
        curves = [solution.values[needed], substitute(infectious, solution.values)]
        slopes = [factored(origin(derivative(curve, prevalence))) for curve in curves]
        ratio = slopes[1] / slopes[0]
        host, vector, host_slope, vector_slope, short = (
            tidy(meant(value), ranges.here) for value in (*curves, *slopes, ratio)
        )
        return Isoclines(
            equilibrium.name,
            prevalence,
            meant(infectious),
            host,
            vector,
            host_slope,
            vector_slope,
            short,
            agrees=is_zero(meant(ratio) - generation.cycle),
        )
    return None


def _passes(
    curve: PerState, point: PerState, origin: Callable[[sp.Expr], sp.Expr], at: Point
) -> bool:
    return all(at.sign(origin(value) - point[state]) == 0 for state, value in curve.items())
