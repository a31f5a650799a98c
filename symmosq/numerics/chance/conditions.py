"""A condition on the states of a run, such as `WD + DD == 0`, in the counts.

In patches a name is a sum over all of them, and `WD_island` is that of one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.gross import gross
from symmosq.expressions.meaning import condition
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.switches import comparisons
from symmosq.expressions.syntax import read
from symmosq.expressions.text import text
from symmosq.expressions.trees import mentions, substitute, substitution, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL
from symmosq.numerics.chance.tabulating import Population
from symmosq.numerics.kernels.machine_code import Compiled
from symmosq.numerics.kernels.rates import Rates
from symmosq.numerics.kernels.routines import Place, Routine

ROUNDING = sp.Rational(
    1, 2**49
)  # sides that differ by less than this share of their terms are equal


@dataclass(frozen=True, eq=False)
class Condition:
    """`formula` is 1 where it holds. Each input is a state's number, and a patch's or None."""

    formula: sp.Expr
    inputs: Mapping[sp.Symbol, tuple[int, int | None]]

    def holds(self, counts: Array, t: Array, population: Population) -> Array:
        """`counts` go by run, patch and state."""
        own = (
            counts[..., state].sum(axis=1, dtype=float)
            if patch is None
            else counts[:, patch, state]
            for state, patch in self.inputs.values()
        )
        function = array_function((TIME, *self.inputs), [self._in_counts(population)], self.inputs)
        return np.asarray(function(t, *own)[0] > 0)

    def compiled(self, population: Population) -> Compiled:
        """From each state's total, and the counts, to 1 or 0."""
        if mentions(self.formula, [TIME]):
            raise ModelError("the time until a condition holds cannot depend on t. Take it out.")
        traced = Rates([self._in_counts(population)], list(self.inputs), ())
        places = (
            Place(0, state) if patch is None else Place(1, patch * len(population.heads) + state)
            for state, patch in self.inputs.values()
        )
        reads = dict(zip(traced.state, places, strict=True))
        return Compiled(Routine(3, reads, {Place(2, 0): traced.results[0]}))

    def _in_counts(self, population: Population) -> sp.Expr:
        heads = {s: sp.Rational(population.heads_in(*place)) for s, place in self.inputs.items()}
        values = {symbol: each.value for symbol, each in population.model.parameters.items()}
        return substitute(self.formula, values | {state: state / n for state, n in heads.items()})


def read_condition(model: Model, given: Any) -> Condition:
    written = text(given) if isinstance(given, sp.Basic) else str(given)
    with located(f"the condition '{shortened(written)}'"):
        node, names = read(written), _names(model)
        inputs: dict[sp.Symbol, tuple[int, int | None]] = {
            state: (k, None) for k, state in enumerate(model.states)
        }
        wanted, local = set(node.names()) - names.keys(), dict[str, sp.Basic]()
        for number, patch in enumerate(model.landscape.patches if model.landscape else ()):
            if own := [name for name in wanted if name.removesuffix(f"_{patch.label}") in names]:
                states = {
                    state: sp.Symbol(f"~{k}_{number}") for k, state in enumerate(model.states)
                }
                put = substitution({**patch.values, **states})
                inputs |= {symbol: (k, number) for k, symbol in enumerate(states.values())}
                local |= {name: put(names[name.removesuffix(f"_{patch.label}")]) for name in own}
        _check_same_everywhere(model, {n: names[n] for n in node.names() if n in names})
        formula = sp.Piecewise((1, _blunted(condition(node, names | local))), (0, True))
    return Condition(formula, {s: place for s, place in inputs.items() if s in symbols_of(formula)})


def _names(model: Model) -> dict[str, sp.Basic]:
    wholes = (*model.stages, *([TOTAL] if model.mosquitoes else []))
    meanings = {symbol: symbol for symbol in (TIME, *model.parameters, *model.states, *wholes)}
    meanings |= {symbol: each.value for symbol, each in model.fixed.items()} | {**model.definitions}
    return {symbol.name: model.written_out(value) for symbol, value in meanings.items()}


def _check_same_everywhere(model: Model, used: Mapping[str, sp.Basic]) -> None:
    for patch in model.landscape.patches if model.landscape else ():
        for name in (name for name, value in used.items() if mentions(value, patch.values)):
            raise ModelError(f"{name} differs by patch. Name one, as in {name}_{patch.label}.")


def _blunted(test: sp.Basic) -> sp.Basic:
    """So that 0.1 + 0.2 == 0.3, as it is in the counts."""

    def blunt(relation: sp.Basic) -> sp.Basic:
        gap = relation.lhs - relation.rhs
        slack = sp.Min(ROUNDING * gross(gap), 10**300, evaluate=False)
        below, above = sp.Lt(gap, -slack, evaluate=False), sp.Gt(gap, slack, evaluate=False)
        at_most, at_least = sp.Le(gap, slack, evaluate=False), sp.Ge(gap, -slack, evaluate=False)
        forms = {"<": below, ">": above, "<=": at_most, ">=": at_least}
        return (forms | {"==": at_most & at_least, "!=": below | above})[relation.rel_op]

    return test.xreplace({relation: blunt(relation) for relation in comparisons(test)})
