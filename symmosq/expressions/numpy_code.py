"""A formula as NumPy code, for the solvers and for an exported module alike."""

import math
from functools import reduce

import sympy as sp
from sympy.printing.numpy import NumPyPrinter

from symmosq.expressions.text import decimal, is_decimal
from symmosq.expressions.trees import symbols_of

GUARDS = ("per_head", "head_power")  # which the code calls by name, beside `np`
_PAIRWISE = {
    sp.And: "logical_and",
    sp.Or: "logical_or",
    sp.Min: "minimum",
    sp.Max: "maximum",
}


class NumPyCode(NumPyPrinter):  # type: ignore[misc]
    """SymPy's printer reduces over tuples, which fails where a number stands beside an array."""

    def __init__(self) -> None:
        super().__init__({"user_functions": {name: name for name in GUARDS}, "strict": True})

    def _module_format(self, fqn: str, register: bool = True) -> str:
        return fqn.replace("numpy.", "np.")

    def _print(self, node: sp.Basic, **options: object) -> str:
        if function := _PAIRWISE.get(type(node)):
            return reduce(lambda a, b: f"np.{function}({a}, {b})", map(self._print, node.args))
        if isinstance(node, sp.Piecewise):
            return self._cases(node)
        if isinstance(node, sp.Xor | sp.Implies | sp.Equivalent | sp.ITE):
            return self._print(node.to_nnf(simplify=False))
        if _overflows(node):
            value = float(node)
            return f"({value})" if math.isfinite(value) else f"({'-' * (value < 0)}np.inf)"
        if isinstance(node, sp.Rational) and is_decimal(node):
            return decimal(node)
        return str(super()._print(node, **options))

    def _cases(self, node: sp.Piecewise) -> str:
        written = "np.nan"
        for value, test in reversed(node.args):
            case = self._print(value)
            written = (
                case if test == sp.true else f"np.where({self._print(test)}, {case}, {written})"
            )
        return written


class UnsortedCode(NumPyCode):
    """For code that nobody reads. Ordering terms for a reader is most of the cost of printing."""

    def _print(self, node: sp.Basic, **options: object) -> str:
        if isinstance(node, sp.Symbol):
            return str(node.name)
        if isinstance(node, sp.Add | sp.Mul):
            return ("+" if node.is_Add else "*").join(f"({self._print(a)})" for a in node.args)
        return super()._print(node, **options)


def _overflows(node: object) -> bool:
    """Whether a number, written out, could be too long for NumPy, or raise an error in Python."""
    if isinstance(node, sp.Pow):
        is_plain = node.exp == sp.S.Half and node.base.is_Rational and not _overflows(node.base)
        return not is_plain and not symbols_of(node) and bool(node.is_extended_real)
    return isinstance(node, sp.Rational) and max(abs(node.p), node.q) > 2**53
