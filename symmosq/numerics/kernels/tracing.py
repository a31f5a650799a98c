"""A `Program` as `Value`s."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce

import sympy as sp

from symmosq.errors import ModelError
from symmosq.expressions.programs import EMPTY, Program, head_power, per_head
from symmosq.numerics.kernels import elementary
from symmosq.numerics.kernels.values import (
    ONE,
    ZERO,
    Value,
    applied,
    constant,
    equal,
    floor,
    greater,
    lesser,
    where,
)

Meanings = Mapping[sp.Symbol, Value]

_FUNCTIONS: dict[type, Callable[..., Value]] = {
    sp.exp: elementary.exp,
    sp.log: elementary.log,
    sp.tanh: elementary.tanh,
    sp.sin: elementary.sin,
    sp.cos: elementary.cos,
    sp.tan: elementary.tan,
    sp.floor: floor,
    sp.Abs: abs,
    sp.Not: operator.invert,
    sp.Lt: operator.lt,
    sp.Le: operator.le,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
    sp.Eq: equal,
    sp.Ne: lambda a, b: ~equal(a, b),
    per_head: lambda total: where(abs(total) < EMPTY, 0, 1 / total),
}
_JOINS: dict[type, Callable[[Value, Value], Value]] = {
    sp.Add: operator.add,
    sp.Mul: operator.mul,
    sp.And: operator.and_,
    sp.Or: operator.or_,
    sp.Xor: operator.xor,
    sp.Min: lesser,
    sp.Max: greater,
}


def results_of(code: Program, inputs: Iterable[Value]) -> list[Value]:
    meanings = dict(zip(code.inputs, inputs, strict=True))
    for name, operation in code.steps:
        meanings[name] = traced(operation, meanings)
    return [traced(output, meanings) for output in code.outputs]


def traced(node: sp.Basic, meanings: Meanings) -> Value:
    if node.is_Symbol:
        return meanings[node]
    if node in (sp.true, sp.false):
        return ZERO < ONE if node else ONE < ZERO
    if isinstance(node, sp.Expr) and node.is_number:
        return constant(float(node) if node.is_extended_real else math.nan)
    if isinstance(node, sp.Piecewise):
        return _cases(node.args, meanings)
    if node.is_Pow or isinstance(node, head_power):
        return _power(node, meanings)
    parts = [traced(part, meanings) for part in node.args]
    if node.func in _JOINS:
        return _joined(_JOINS[node.func], parts)
    if node.func in _FUNCTIONS:
        return _FUNCTIONS[node.func](*parts)
    if isinstance(node, sp.Expr):
        raise ModelError(f"the function {node.func} cannot be compiled. Write it with others.")
    return traced(node.to_nnf(simplify=False), meanings)


def _joined(join: Callable[[Value, Value], Value], parts: Sequence[Value]) -> Value:
    """The slowest parts first, so that they can be hoisted as one. A long chain goes by halves."""
    parts = sorted(parts, key=lambda part: part.pace)
    if len(parts) <= 8:
        return reduce(join, parts)
    half = len(parts) // 2
    return join(_joined(join, parts[:half]), _joined(join, parts[half:]))


def _cases(cases: Sequence[sp.Tuple], meanings: Meanings) -> Value:
    chosen = constant(math.nan)
    for formula, test in reversed(cases):
        value = traced(formula, meanings)
        chosen = value if test == sp.true else where(traced(test, meanings), value, chosen)
    return chosen


def _power(node: sp.Expr, meanings: Meanings) -> Value:
    (base, exponent), typed = (traced(part, meanings) for part in node.args), node.args[1]
    if typed.is_Rational and typed.q <= 2 and 0 < abs(typed) <= 8:
        whole, half = divmod(abs(typed.p), typed.q)
        product = reduce(operator.mul, [base] * whole + [applied("sqrt", base)] * half)
        value = product if typed > 0 else 1 / product
    else:
        value = elementary.power(base, exponent)
    if node.is_Pow:
        return value
    is_real = ((base <= -EMPTY) & equal(exponent, floor(exponent))) | equal(exponent, 0)
    return where(base < EMPTY if typed.is_Rational else (base < EMPTY) & ~is_real, 0, value)
