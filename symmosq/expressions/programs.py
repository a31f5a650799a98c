"""Expressions as straight-line programs, and as NumPy functions through lambdify.

Every symbol is renamed first, so nothing that a user wrote reaches generated code.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.printing.numpy import NumPyPrinter

from symmosq.expressions.trees import mentions, substitute, symbols_of

Array = NDArray[Any]

EMPTY = 1e-100  # a population smaller than this is nobody
_TRACE = sp.Rational(1, 10**200)


class per_head(sp.Function):  # type: ignore[misc]
    """1/n for a population of size n, and 0 for an empty one: x/(x + y) is never NaN."""


class head_power(sp.Function):  # type: ignore[misc]
    """n^e for a population of size n, and 0 for one that is empty or rounded to below zero."""


@dataclass(frozen=True)
class Program:
    """Assignments in order, each of one operation, and then the results."""

    inputs: tuple[sp.Symbol, ...]
    steps: tuple[tuple[sp.Symbol, sp.Expr], ...]
    outputs: tuple[sp.Expr, ...]


def program(
    inputs: Sequence[sp.Symbol],
    expressions: Iterable[sp.Expr],
    populations: Collection[sp.Symbol] = (),
) -> Program:
    """`expressions` with each repeated part computed once.

    `populations` are the inputs that count individuals. Reciprocals and fractional powers of
    their sums become `per_head` and `head_power`, and their logarithms stay finite.
    """
    renamed = {symbol: sp.Symbol(f"a{i}") for i, symbol in enumerate(inputs)}
    nobody = dict.fromkeys(populations, sp.S.Zero)
    steps: dict[sp.Expr, sp.Symbol] = {}

    def assigned(operation: sp.Expr) -> sp.Expr:
        if operation.is_Atom:
            return operation
        return steps.setdefault(operation, sp.Symbol(f"b{len(steps)}"))

    def is_population(node: sp.Expr) -> bool:
        return mentions(node, populations) and bool(substitute(node, nobody) == 0)

    @cache
    def lowered(node: sp.Basic) -> sp.Basic:
        if node.is_Symbol:
            return renamed[node]
        if not symbols_of(node):
            return node
        if node.is_Pow and node.exp.is_Integer and node.exp < 0:
            base = lowered(node.base)
            reciprocal = assigned(per_head(base) if is_population(node.base) else 1 / base)
            return assigned(reciprocal**-node.exp)
        if node.is_Pow and not node.exp.is_Integer and is_population(node.base):
            return assigned(head_power(lowered(node.base), lowered(node.exp)))
        parts = [lowered(part) for part in node.args]
        if isinstance(node, sp.log) and any(map(is_population, _bases(node.args[0]))):
            return assigned(sp.log(assigned(parts[0] + _TRACE)))  # so that N·log(K/N) is 0 at 0
        if isinstance(node, sp.Min | sp.Max):
            return assigned(node.func(*parts, evaluate=False))
        return assigned(node.func(*parts)) if isinstance(node, sp.Expr) else node.func(*parts)

    outputs = tuple(lowered(expression) for expression in expressions)
    return Program(tuple(renamed.values()), tuple((n, s) for s, n in steps.items()), outputs)


def array_function(
    inputs: Sequence[sp.Symbol],
    expressions: Iterable[sp.Expr],
    populations: Collection[sp.Symbol] = (),
) -> Callable[..., Array]:
    """A function of numbers or arrays, one for each input, that stacks the expressions' values.

    Constant entries are broadcast with the rest. Where there is no real value, it gives NaN.
    """
    code = program(inputs, expressions, populations)
    evaluate = sp.lambdify(
        code.inputs,
        list(code.outputs),
        [{"per_head": _per_head, "head_power": _head_power}, "numpy"],
        printer=_Printer({"fully_qualified_modules": False, "allow_unknown_functions": True}),
        cse=lambda outputs: (code.steps, outputs),
        docstring_limit=0,
    )

    def stacked(*arguments: Any) -> Array:
        given = [np.asarray(argument, float)[()] for argument in arguments]
        shapes = {argument.shape for argument in given} - {()}
        with np.errstate(all="ignore"):  # both branches of a `where` are computed
            values = evaluate(*given)
        if not shapes:
            return _as_array(values)
        shape = np.broadcast_shapes(*shapes)
        return _as_array([np.broadcast_to(value, shape) for value in values]).reshape(-1, *shape)

    return stacked


class _Printer(NumPyPrinter):  # type: ignore[misc]
    def _print(self, node: Any, **options: Any) -> str:
        if isinstance(node, sp.And | sp.Or):  # SymPy's form fails on a number beside an array
            reduce = self._module_format("functools.reduce")
            joint = self._module_format(f"numpy.logical_{node.func.__name__.lower()}")
            return f"{reduce}({joint}, {self._print(list(node.args))})"
        if _overflows(node):
            return f"({float(node)})"
        return str(super()._print(node, **options))


def _overflows(node: Any) -> bool:
    """Whether a number, written out, could be too long for NumPy, or raise an error in Python."""
    if isinstance(node, sp.Pow):
        return not symbols_of(node) and bool(node.is_extended_real)
    return isinstance(node, sp.Rational) and abs(node.p) > 2**53


def _bases(product: sp.Expr) -> list[sp.Expr]:
    return [factor.as_base_exp()[0] for factor in sp.Mul.make_args(product)]


def _as_array(values: list[Any]) -> Array:
    stacked = np.array(values)
    return stacked if stacked.dtype.kind in "fc" else stacked.astype(float)


def _per_head(total: Any) -> Any:
    present = abs(total) >= EMPTY
    return present / (total + ~present)


def _head_power(total: Any, exponent: Any) -> Any:
    return (total >= EMPTY) * np.maximum(total, EMPTY) ** exponent
