"""Fewer operations for the same values: partial sums and products, each computed once.

`program` shares whole subexpressions. But λ·w·X and λ·w·Y also share λ·w, and a flow that leaves
one state, −k·X, is the one that enters the next, k·X.
"""

from collections import Counter
from itertools import combinations, count

import sympy as sp

from symmosq.expressions.programs import Program
from symmosq.expressions.trees import substitution, symbols_of

MOST_PARTS = 24  # the search is quadratic in the length of a sum, so longer ones are left alone
MOST_ROUNDS = 40

Steps = dict[sp.Symbol, sp.Expr]


def shared(code: Program) -> Program:
    """`code` with each pair of terms or factors that occurs twice given a step of its own."""
    steps = dict(code.steps)
    names = (sp.Symbol(f"b{number}") for number in count(len(steps)))
    for _ in range(MOST_ROUNDS):
        if not (pairs := _commonest_pairs(steps)):
            break
        for kind, pair in pairs:
            name = next(names)
            for user, operation in steps.items():
                if (
                    operation.func is kind
                    and pair[0] in operation.args
                    and pair[1] in operation.args
                ):
                    steps[user] = kind(name, *(p for p in operation.args if p not in pair))
            steps[name] = kind(*pair)
    return _in_order(code, steps)


def _commonest_pairs(steps: Steps) -> list[tuple[type, tuple[sp.Expr, sp.Expr]]]:
    """The pairs that recur most, or nearly so, of which no two have a part in common."""
    counts = Counter(
        (operation.func, pair)
        for operation in steps.values()
        if (operation.is_Add or operation.is_Mul) and len(operation.args) <= MOST_PARTS
        for pair in combinations([part for part in operation.args if part != -1], 2)
    ).most_common()
    chosen, taken = [], set[sp.Expr]()
    for (kind, pair), times in counts:
        if times >= max(2, 0.7 * counts[0][1]) and taken.isdisjoint(pair):
            chosen.append((kind, pair))
            taken.update(pair)
    return chosen


def _in_order(code: Program, steps: Steps) -> Program:
    """The steps that the outputs need, each after those that it uses, without mere renamings."""
    ordered: Steps = {}
    renamed: Steps = {}

    def visited(expression: sp.Expr) -> sp.Expr:
        for name in sorted(symbols_of(expression) & steps.keys(), key=lambda symbol: symbol.name):
            if name not in ordered and name not in renamed:
                operation = visited(steps[name])
                (renamed if operation.is_Symbol else ordered)[name] = operation
        return substitution({s: renamed[s] for s in symbols_of(expression) & renamed.keys()})(
            expression
        )

    outputs = tuple(map(visited, code.outputs))
    return Program(code.inputs, tuple(ordered.items()), outputs)
