"""What never changes, and how the total changes: conserved quantities and N(t)."""

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.algebra.signs import settled
from symmosq.algebra.solving import Coverage
from symmosq.algebra.tidying import tidy
from symmosq.analysis.reduction.gamete_pool import Reduction, death_rate
from symmosq.analysis.results import Growth
from symmosq.expressions.matrices import vanishing_combinations
from symmosq.expressions.polynomials import factored, is_zero
from symmosq.expressions.trees import derivative, fresh, mentions, substitute, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL, combination

MOST_STATES = 8  # for the search among logarithms


def conserved_shares(reduced: Reduction, model: Model) -> list[sp.Expr]:
    """The combinations of gamete frequencies that selection and drive leave alone."""
    names = reduced.coordinates
    found = vanishing_combinations([reduced.drift[name] for name in names], names) if names else []
    sums = [reduced.in_genotypes(name) for name in names]
    return [
        model.written_out(tidy(sp.Add(*map(sp.Mul, weights, sums)), model.here))
        for weights in found
    ]


def conserved_in_equations(model: Model) -> list[sp.Expr]:
    """Sums of states and of their logarithms, such as Volterra's, besides the totals.

    The chain rule gives the change in a logarithm only in continuous time.
    """
    states = [state for state in model.states if state not in model.eliminated]
    if model.mosquitoes or not states or len(states) > MOST_STATES:
        return []
    rates = [substitute(model.change[state], model.eliminated) for state in states]
    moving = [
        (s, rate) for s, rate in zip(states, rates, strict=True) if rate != 0 and not model.discrete
    ]
    terms = [*states, *(sp.log(state) for state, _ in moving)]
    changes = [*rates, *(rate / state for state, rate in moving)]
    found = []
    for weights in vanishing_combinations(changes, [TIME, *model.axes, *states]):
        scale = sp.lcm_list([sp.denom(weight) for weight in weights])
        found.append(
            sp.Add(*(factored(w * scale) * t for w, t in zip(weights, terms, strict=True)))
        )
    return found


def conserved_totals(model: Model) -> list[sp.Expr]:
    return [combination(total.weights) for total in model.totals if not total.declared]


def growth(reduced: Reduction, model: Model, ranges: Ranges, coverage: Coverage) -> Growth | None:
    """Where mean fitness is constant, N obeys an equation of its own."""
    mosquitoes = reduced.mosquitoes
    rate = mosquitoes.birth * reduced.mean_fitness - death_rate(mosquitoes)
    others = [*reduced.coordinates, *mosquitoes.genotypes, *model.states, *model.axes]
    if not mosquitoes.counted or mosquitoes.discrete or mentions(rate, others):
        return None
    start = fresh("N_0", [*model.parameters, *model.states])
    solution = None if mentions(rate, [TIME]) else _bernoulli(rate, start, ranges, coverage)
    return Growth(rate, start, solution)


def _bernoulli(
    rate: sp.Expr, start: sp.Symbol, ranges: Ranges, coverage: Coverage
) -> sp.Expr | None:
    """If the rate is a − b·Nᵏ, then N⁻ᵏ obeys a linear equation."""
    slope = derivative(rate, TOTAL)
    if is_zero(slope):
        return start * sp.exp(rate * TIME)
    k = factored(1 + TOTAL * derivative(slope, TOTAL) / slope)
    if mentions(k, [TOTAL]) or k == 0:
        return None
    a = tidy(rate - TOTAL * slope / k, ranges.here)
    if mentions(a, [TOTAL]):
        return None
    crowding = tidy(settled(substitute(a - rate, {TOTAL: start}), ranges), ranges.here)
    coverage.special |= {s for v in (a, k) if ranges.here.sign(v) == 0 for s in symbols_of(v)}
    if a == 0:
        return start / (1 + k * crowding * TIME) ** (1 / k)
    return start * (a / (crowding + (a - crowding) * sp.exp(-k * a * TIME))) ** (1 / k)
