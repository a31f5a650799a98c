"""Formulas laid out for a reader: a long part that recurs is named once, and the rest is in place.

They come from the same program as the solvers', so an empty population gives no NaN here either.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping

import sympy as sp

from symmosq.expressions.programs import program
from symmosq.expressions.trees import size, substitute, symbols_of

WORTH_A_NAME = 8  # nodes


def listing(
    expressions: Iterable[sp.Basic],
    renamed: Mapping[sp.Symbol, sp.Expr],
    populations: Collection[sp.Symbol],
    new_name: Callable[[str], str],
) -> tuple[dict[sp.Symbol, sp.Expr], list[sp.Basic]]:
    """The shared parts in order, and the expressions in terms of them and of `renamed` symbols."""
    code = program(list(renamed), expressions, populations)
    formulas = (*(formula for _, formula in code.steps), *code.outputs)
    uses = Counter(symbol for formula in formulas for symbol in symbols_of(formula))
    meanings = dict(zip(code.inputs, renamed.values(), strict=True))
    shared: dict[sp.Symbol, sp.Expr] = {}

    def in_full(formula: sp.Basic) -> sp.Basic:
        return substitute(formula, {symbol: meanings[symbol] for symbol in symbols_of(formula)})

    for step, formula in code.steps:
        meanings[step] = value = in_full(formula)
        if uses[step] > 1 and size(value) >= WORTH_A_NAME:
            meanings[step] = sp.Symbol(new_name(f"part_{len(shared) + 1}"))
            shared[meanings[step]] = value
    return shared, [in_full(output) for output in code.outputs]
