"""The gross size of a formula: its value if no terms cancelled. Rounding is a share of that."""

from functools import lru_cache

import sympy as sp

from symmosq.expressions.trees import symbols_of


class magnitude(sp.Function):  # type: ignore[misc]
    """|x| for a real x. SymPy's own would ask, slowly, whether x is real."""

    def __new__(cls, x: sp.Expr, **_: object) -> sp.Expr:
        return super().__new__(cls, x, evaluate=False) if symbols_of(x) else abs(x)


@lru_cache(maxsize=100_000)
def gross(node: sp.Expr) -> sp.Expr:
    if node.is_Add or node.is_Mul:
        return node.func(*map(gross, node.args))
    if node.is_Pow and node.exp.is_Integer and node.exp > 0:
        return gross(node.base) ** node.exp
    if isinstance(node, sp.Piecewise):
        return sp.Piecewise(*((gross(value), test) for value, test in node.args))
    if isinstance(node, sp.Min | sp.Max):  # an argument far from being chosen does not count
        sizes = (gross(each) - 2 * magnitude(each - node) for each in node.args)
        return sp.Max(*sizes, evaluate=False)
    if node.is_number:
        return abs(node)
    size = magnitude(node)
    return 1 + size if isinstance(node, sp.log | sp.sin | sp.cos) else size  # even where it is 0
