"""Formulas as CasADi's expressions."""

import operator
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import reduce
from typing import Any

import casadi
import sympy as sp

from symmosq.expressions.programs import EMPTY, head_power, per_head, program

_FUNCTIONS: dict[type, Callable[..., Any]] = {
    **{
        getattr(sp, name): getattr(casadi, name)
        for name in ("exp", "log", "tanh", "sin", "cos", "tan")
    },
    sp.floor: casadi.floor,
    sp.Abs: casadi.fabs,
    sp.Not: casadi.logic_not,
    sp.Pow: operator.pow,
    sp.Lt: casadi.lt,
    sp.Le: casadi.le,
    sp.Gt: casadi.gt,
    sp.Ge: casadi.ge,
    sp.Eq: casadi.eq,
    sp.Ne: casadi.ne,
    per_head: lambda total: casadi.if_else(casadi.fabs(total) < EMPTY, 0, 1 / total),
    head_power: lambda total, n: casadi.if_else(total < EMPTY, 0, casadi.fmax(total, EMPTY) ** n),
}
_JOINS: dict[type, Callable[[Any, Any], Any]] = {
    sp.Add: operator.add,
    sp.Mul: operator.mul,
    sp.And: casadi.logic_and,
    sp.Or: casadi.logic_or,
    sp.Min: casadi.fmin,
    sp.Max: casadi.fmax,
}


def translated(
    formulas: Iterable[sp.Expr], values: Mapping[sp.Symbol, Any], populations: Collection[sp.Symbol]
) -> Any:
    """A column, with each symbol replaced by its value."""
    code = program(list(values), formulas, populations)
    known = {
        name: casadi.SX(value) for name, value in zip(code.inputs, values.values(), strict=True)
    }
    for name, operation in code.steps:
        known[name] = _value(operation, known)
    return casadi.vertcat(casadi.SX(0, 1), *(_value(output, known) for output in code.outputs))


def _value(node: sp.Basic, known: Mapping[sp.Symbol, Any]) -> Any:
    if node.is_Symbol:
        return known[node]
    if node in (sp.true, sp.false) or (isinstance(node, sp.Expr) and node.is_number):
        return casadi.SX(float(bool(node) if node in (sp.true, sp.false) else node))
    if isinstance(node, sp.Piecewise):
        chosen = casadi.SX(float("nan"))
        for formula, test in reversed(node.args):
            chosen = casadi.if_else(_value(test, known), _value(formula, known), chosen)
        return chosen
    if node.func not in _JOINS and node.func not in _FUNCTIONS:
        return _value(node.to_nnf(simplify=False), known)
    parts = [_value(part, known) for part in node.args]
    return (
        reduce(_JOINS[node.func], parts) if node.func in _JOINS else _FUNCTIONS[node.func](*parts)
    )
