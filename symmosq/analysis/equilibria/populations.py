"""A population's total often obeys a far simpler equation than any of its compartments.

So where the equations are too hard as they stand, each sum of states that they mention gets a name,
and the sum of its members' equations takes the place of one of them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import sympy as sp

from symmosq.algebra.solving import Coverage, Solution
from symmosq.expressions.polynomials import factored
from symmosq.expressions.trees import substitute
from symmosq.model.parts import PerState

Solve = Callable[[Sequence[sp.Expr], Sequence[sp.Symbol], Coverage], list[Solution]]


def solved_by_populations(
    rates: PerState,
    others: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    solve: Solve,
    coverage: Coverage,
) -> list[Solution]:
    """The common zeros of `rates`, which are by state, and of `others`."""
    trial = Coverage()
    found = solve([*rates.values(), *others], unknowns, trial)
    if not trial.complete and (totals := _populations(rates)):
        again = Coverage()
        named = solve([*_in_totals(rates, totals), *others], [*unknowns, *totals], again)
        if again.complete and not any(set(each.free) & totals.keys() for each in named):
            trial = again
            found = [replace(each, values={u: each.values[u] for u in unknowns}) for each in named]
    coverage.include(trial)
    return found


def _populations(rates: PerState) -> PerState:
    """The sums of states in the rates, largest first, and no two with a state in common."""
    sums = {s for rate in rates.values() for s in rate.atoms(sp.Add) if set(s.args) <= rates.keys()}
    kept: list[sp.Expr] = []
    for whole in sorted(sums, key=lambda each: (-len(each.args), str(each))):
        if not any(set(whole.args) & set(other.args) for other in kept):
            kept.append(whole)
    return {sp.Dummy(f"total{k}"): whole for k, whole in enumerate(kept)}


def _in_totals(rates: PerState, totals: PerState) -> list[sp.Expr]:
    named = {whole: name for name, whole in totals.items()}
    equations = {state: rate.xreplace(named) for state, rate in rates.items()}
    for name, whole in totals.items():
        first = next(state for state in rates if state in whole.args)
        summed = sp.Add(*(equations[state] for state in whole.args))
        equations[first] = factored(substitute(summed, {first: name - whole + first}))
    return [*equations.values(), *(name - whole for name, whole in totals.items())]
