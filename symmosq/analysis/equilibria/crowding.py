"""How large a population with life stages grows, given the shares of its genotypes.

If one stage of n steps is crowded, its survival must fall until births just replace deaths. So the
rate of leaving each step rises by the n-th root of the offspring number.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.names import Naming
from symmosq.algebra.ranges import POSITIVE, Ranges
from symmosq.algebra.signs import is_real, positive
from symmosq.algebra.solving import Coverage, Solution, solve
from symmosq.algebra.tidying import tidy
from symmosq.expressions.trees import mentions, substitute, substitution
from symmosq.model.parts import TOTAL, PerState


@dataclass(frozen=True)
class Rise:
    """`values` are in `symbol`, which stands for the n-th root of `offspring`."""

    symbol: sp.Symbol
    offspring: sp.Expr
    steps: int
    values: PerState

    def remember(self, point: PerState, name: str, naming: Naming) -> None:
        """The short forms of a point, in a name for that root."""
        short = naming.short(self.offspring)
        about = (f"the factor by which crowding speeds the leaving of each step, at {name}",)
        root = sp.Pow(short, sp.Rational(1, self.steps), evaluate=self.steps == 1)
        root = naming.name(root, "Y_#", about, rewrites=False) if self.steps > 1 else short
        for state, value in self.values.items():
            if value != 0 and state in point:
                naming.remember(point[state], substitute(naming.short(value), {self.symbol: root}))


def crowded_sizes(
    gains: sp.Expr, losses: sp.Expr, totals: PerState, ranges: Ranges, coverage: Coverage
) -> Iterator[tuple[Solution, Rise | None]]:
    """The adults and the stages' `totals` at which `gains` per head equal `losses`.

    `totals` has the rate of each, and a solution's condition is for all to be positive.
    """
    unknowns, rise = [*totals, TOTAL], sp.Symbol("~rise")
    equations, meaning, above_one = [gains - losses, *totals.values()], {}, {}
    crowded = [f.as_base_exp() for f in sp.Mul.make_args(gains) if mentions(f, unknowns)]
    if (
        len(crowded) == 1
        and crowded[0][1].is_Integer
        and crowded[0][1] < 0
        and not mentions(losses, unknowns)
    ):
        ((leaving, power),) = crowded
        when_rare = substitution(dict.fromkeys(unknowns, sp.S.Zero))
        if ranges.evident_sign(least := when_rare(leaving)) == 1:
            offspring = tidy(when_rare(gains) / losses, ranges.here)
            rates = (rate.xreplace({leaving: least * rise}) for rate in totals.values())
            equations = [leaving - least * rise, *rates]
            meaning = {rise: offspring ** (-1 / power)}
            above_one = {rise > 1: sp.Gt(offspring, 1, evaluate=bool(offspring.is_number))}
            ranges = ranges.extended({rise: POSITIVE}, meaning)
    for found in solve(equations, unknowns, ranges, coverage, nonzero=[TOTAL]):
        present = [value for value in found.values.values() if value != 0]
        signs = sp.And(found.condition, is_real(present), *map(positive, present))
        if found.root or found.free:
            if meaning or found.free:
                coverage.complete = False
            else:
                yield Solution(found.values, root=found.root, condition=signs), None
        elif (signs := shorten(signs, ranges)) != sp.false:
            short = {state: tidy(value, ranges.here) for state, value in found.values.items()}
            values = {state: substitute(value, meaning) for state, value in short.items()}
            exists = substitute(signs.xreplace(above_one), meaning)
            named = Rise(rise, offspring, int(-power), short) if meaning else None
            yield Solution(values, condition=exists), named
