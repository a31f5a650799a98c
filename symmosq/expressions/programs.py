"""Expressions as straight-line programs, and as NumPy functions through lambdify.

Every symbol is renamed first, so nothing that a user wrote reaches generated code.
"""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symmosq.expressions.gross import magnitude
from symmosq.expressions.numpy_code import UnsortedCode
from symmosq.expressions.trees import mentions, substitution, symbols_of
from symmosq.expressions.unknown import NOT_KNOWN

Array = NDArray[Any]

EMPTY = 1e-100  # a population smaller than this is nobody
_TRACE = sp.Rational(1, 10**200)
_NUDGE = sp.Rational(1, 2**51)  # so that floor(t/49) is 1 at t = 49, whatever the rounding of 1/49


class per_head(sp.Function):  # type: ignore[misc]
    """1/n for a population of size n, and 0 for an empty one: x/(x + y) is never NaN."""


class head_power(sp.Function):  # type: ignore[misc]
    """n^e for a population of size n. If that is empty it is 0, but 0⁰ is 1.

    Below zero, where rounding may leave a population, it is 0 unless e is whole.
    """


class above(sp.Function):  # type: ignore[misc]
    """1 if a > b, and else 0. Unlike a condition, it is quick to build from long formulas."""

    def __new__(cls, a: sp.Expr | int, b: sp.Expr | int, **_: object) -> sp.Expr:
        varies = symbols_of(sp.Tuple(a, b))
        return super().__new__(cls, a, b, evaluate=False) if varies else sp.Integer(bool(a > b))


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
    emptied = substitution(dict.fromkeys(populations, sp.S.Zero), empty=True)
    steps: dict[sp.Expr, sp.Symbol] = {}

    def assigned(operation: sp.Expr) -> sp.Expr:
        if operation.is_Atom:
            return operation
        return steps.setdefault(operation, sp.Symbol(f"b{len(steps)}"))

    def is_population(node: sp.Expr) -> bool:
        return mentions(node, populations) and bool(emptied(node) == 0)

    @cache
    def lowered(node: sp.Basic, in_ratio: bool = False) -> sp.Basic:
        """Only `in_ratio`, with states above the line, is 1/0 taken as 0. 1/(1 + K/u) needs ∞."""
        if node.is_Symbol:
            return renamed[node]
        if not symbols_of(node):
            return node.xreplace({NOT_KNOWN: sp.nan})
        if node.is_Pow and node.exp.is_Integer and node.exp < 0:
            base, guarded = lowered(node.base), in_ratio and is_population(node.base)
            return assigned(assigned(per_head(base) if guarded else 1 / base) ** -node.exp)
        if node.is_Pow and node.base == 0 and is_population(node.exp):
            return assigned(sp.Piecewise((1, lowered(node.exp) < EMPTY), (0, True)))
        if node.is_Pow and not node.exp.is_Integer and is_population(node.base):
            return assigned(head_power(lowered(node.base, in_ratio), lowered(node.exp)))
        if node.is_Mul:
            factors = (f for f in node.args if not (f.is_Pow and f.exp.is_negative))
            in_ratio = in_ratio or any(mentions(factor, populations) for factor in factors)
        saturates = isinstance(node, sp.exp | sp.tanh)
        operands = node.args
        if node.is_Add or node.is_Mul:  # numbers first, so that NumPy joins them before an array
            operands = sorted(operands, key=lambda part: mentions(part, populations))
        parts = [lowered(part, in_ratio and not saturates) for part in operands]
        if isinstance(node, sp.log) and any(map(is_population, _bases(node.args[0]))):
            return assigned(sp.log(assigned(parts[0] + _TRACE)))  # so that N·log(K/N) is 0 at 0
        if isinstance(node, above):
            return assigned(sp.Piecewise((1, sp.Gt(*parts)), (0, True)))
        if isinstance(node, magnitude):
            return assigned(sp.Abs(*parts))
        if isinstance(node, sp.floor):
            nudged = [assigned(parts[0] * (1 + side * _NUDGE)) for side in (1, -1)]
            return assigned(sp.floor(assigned(sp.Max(*nudged, evaluate=False))))
        if isinstance(node, sp.Add | sp.Mul | sp.Min | sp.Max):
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
    return _array_function(tuple(inputs), tuple(expressions), frozenset(populations))


@lru_cache(maxsize=64)
def _array_function(
    inputs: tuple[sp.Symbol, ...],
    expressions: tuple[sp.Expr, ...],
    populations: frozenset[sp.Symbol],
) -> Callable[..., Array]:
    code = program(inputs, expressions, populations)
    function = sp.lambdify(
        code.inputs,
        list(code.outputs),
        [{"np": np, "per_head": _per_head, "head_power": _head_power}],
        printer=UnsortedCode(),
        cse=lambda outputs: (code.steps, outputs),
        docstring_limit=0,
        use_imps=False,
    )

    def evaluate(numbers: Iterable[Any]) -> list[Any]:
        with np.errstate(all="ignore"):  # both branches of a `where` are computed
            return list(function(*numbers))

    def stacked(*arguments: Any) -> Array:
        if set(map(type, arguments)) <= {int, float, np.float64}:
            return _as_array(evaluate(np.array(arguments, float)))
        given = [np.asarray(argument, float) for argument in arguments]
        shape = np.broadcast_shapes(*{argument.shape for argument in given})
        values = evaluate(each.flat[0] if each.size == 1 else each for each in given)
        if math.prod(shape) != 1:
            values = [v if getattr(v, "shape", ()) == shape else np.full(shape, v) for v in values]
        return _as_array(values).reshape(len(values), *shape)

    return stacked


def _bases(product: sp.Expr) -> list[sp.Expr]:
    return [factor.as_base_exp()[0] for factor in sp.Mul.make_args(product)]


def _as_array(values: list[Any]) -> Array:
    stacked = np.array(values)
    return stacked if stacked.dtype.kind in "fc" else stacked.astype(float)


def _per_head(total: Any) -> Any:
    if isinstance(total, float) and abs(total) >= EMPTY:
        return 1 / total
    present = abs(total) >= EMPTY
    return present / (total + ~present)


def _head_power(total: Any, exponent: Any) -> Any:
    real = (total >= EMPTY) | ((total <= -EMPTY) & (exponent % 1 == 0)) | (exponent == 0)
    return real * np.where(real, total, 1.0) ** exponent
