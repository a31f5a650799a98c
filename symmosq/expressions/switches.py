"""Where a formula changes from one case to another: at a where, abs, min, max or floor."""

from collections.abc import Iterable
from itertools import combinations

import sympy as sp

from symmosq.expressions.trees import as_cases, special_parts

CHOICES = (sp.Piecewise, sp.Min, sp.Max)


def switches_in(expressions: Iterable[sp.Basic]) -> list[sp.Expr]:
    """In an order that does not depend on hashing."""
    parts = frozenset().union(*map(special_parts, expressions))
    return sorted(
        (p for p in parts if isinstance(p, (*CHOICES, sp.floor))), key=sp.default_sort_key
    )


def branches(choice: sp.Expr) -> list[tuple[sp.Expr, sp.Basic]]:
    """Each value of a `where`, `min` or `max`, with its test. The first test that holds counts."""
    cases = choice if isinstance(choice, sp.Piecewise) else as_cases(choice)
    # SymPy may see that one case always holds, and then returns its value alone.
    return [tuple(c) for c in cases.args] if isinstance(cases, sp.Piecewise) else [(cases, sp.true)]


def comparisons(condition: sp.Basic) -> list[sp.Basic]:
    """Those that it joins, and not those inside their sides."""
    if condition.is_Relational:
        return [condition]
    return [each for part in condition.args for each in comparisons(part)]


def gaps_of(switch: sp.Expr) -> list[sp.Expr]:
    """One of these is zero wherever `switch` changes case."""
    if isinstance(switch, sp.floor):
        return [switch.args[0] - switch]
    if isinstance(switch, sp.Piecewise):
        return [r.lhs - r.rhs for _, test in switch.args for r in comparisons(test)]
    return [a - b for a, b in combinations(switch.args, 2)]
