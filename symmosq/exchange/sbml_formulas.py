"""SBML's mathematics as SymPy, by way of the expression language, whose limits then apply."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import sympy as sp

from symmosq.errors import ModelError
from symmosq.exchange.sbml_library import library
from symmosq.expressions.meaning import is_condition, meaning, number
from symmosq.expressions.syntax import read
from symmosq.expressions.trees import substitute, symbols_of

Lookup = Callable[[str], sp.Basic]

CLOCK = "the time"  # what a Lookup is asked for; no id can be spelt so
_QUOTIENT = "where(a/b < 0, ceil(a/b), floor(a/b))"
_FIXED = {
    "CONSTANT_PI": "pi",
    "CONSTANT_E": "exp(1)",
    "CONSTANT_TRUE": "true",
    "CONSTANT_FALSE": "false",
    "NAME_AVOGADRO": "6.02214179e23",
    "DIVIDE": "a/b",
    "POWER": "a^b",
    "FUNCTION_POWER": "a^b",
    "FUNCTION_ROOT": "b^(1/a)",
    "FUNCTION_LN": "log(a)",
    "FUNCTION_LOG": "log(b)/log(a)",
    **{f"FUNCTION_{f.upper()}": f"{f}(a)" for f in ("exp", "abs", "sin", "cos", "tan", "tanh")},
    "FUNCTION_FLOOR": "floor(a)",
    "FUNCTION_CEILING": "ceil(a)",
    "FUNCTION_QUOTIENT": _QUOTIENT,
    "FUNCTION_REM": f"a - b*{_QUOTIENT}",
    "FUNCTION_SEC": "1/cos(a)",
    "FUNCTION_CSC": "1/sin(a)",
    "FUNCTION_COT": "cos(a)/sin(a)",
    "FUNCTION_SINH": "(exp(a) - exp(-a))/2",
    "FUNCTION_COSH": "(exp(a) + exp(-a))/2",
    "FUNCTION_SECH": "2/(exp(a) + exp(-a))",
    "FUNCTION_CSCH": "2/(exp(a) - exp(-a))",
    "FUNCTION_COTH": "1/tanh(a)",
    "LOGICAL_NOT": "not a",
    "LOGICAL_IMPLIES": "not a or b",
}
# An operator of any number of operands, and its value for none.
_FOLDED = {
    "PLUS": ("a + b", sp.S.Zero),
    "TIMES": ("a*b", sp.S.One),
    "LOGICAL_AND": ("a and b", sp.true),
    "LOGICAL_OR": ("a or b", sp.false),
    "LOGICAL_XOR": ("a != b", sp.false),
    "FUNCTION_MIN": ("min(a, b)", None),
    "FUNCTION_MAX": ("max(a, b)", None),
}
_RELATIONS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}


class Formulas:
    """Reads the formulas of one model, with its function definitions written out."""

    def __init__(self, sbml: Any) -> None:
        self._sbml, self._calls = sbml, dict[tuple[Any, ...], sp.Basic]()
        self._kinds = {
            code: name.removeprefix("AST_")
            for name, code in vars(library()).items()
            if name.startswith("AST_")
        }

    def read(self, node: Any, lookup: Lookup) -> sp.Basic:
        if node is None:
            raise ModelError("it has no formula. Give it one, or remove it.")
        kind = self._kinds[node.getType()]
        if kind in ("NAME", "NAME_TIME"):
            return lookup(node.getName() if kind == "NAME" else CLOCK)
        if kind == "RATIONAL":
            return applied("a/b", *map(sp.Integer, (node.getNumerator(), node.getDenominator())))
        if kind == "REAL_E":
            return exact(float(f"{node.getMantissa():.17f}e{node.getExponent()}"))
        if node.isNumber():
            return exact(node.getValue())
        parts = [self.read(node.getChild(i), lookup) for i in range(node.getNumChildren())]
        if kind == "FUNCTION":
            return self._call(node.getName(), parts)
        if (value := _operation(kind, parts)) is None:
            name = kind.rpartition("FUNCTION_")[2].lower().replace("rate_of", "rateOf")
            raise ModelError(f"the function {name} is not supported. Write the model without it.")
        return value

    def _call(self, name: str, arguments: list[sp.Basic]) -> sp.Basic:
        if (key := (name, *arguments)) not in self._calls:
            if (function := self._sbml.getFunctionDefinition(name)) is None:
                raise ModelError(f"the function {name} is not defined. Add it to the model.")
            names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
            bound = dict(zip(names, arguments, strict=False))

            def lookup(used: str) -> sp.Basic:
                if used not in bound:
                    raise ModelError(f"the function {name} is not given {used}. Pass it in.")
                return bound[used]

            self._calls[key] = self.read(function.getBody(), lookup)
        return self._calls[key]


def applied(formula: str, *operands: sp.Basic) -> sp.Basic:
    """A formula of the expression language, with operands for a, b and c."""
    return meaning(read(formula), dict(zip("abc", operands, strict=False)))


def written_out(formula: sp.Basic, meanings: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`formula` without the names of `meanings`, which may use each other."""
    for _ in range(len(meanings) + 1):
        if not (used := symbols_of(formula) & meanings.keys()):
            return formula
        formula = applied("a", substitute(formula, {each: meanings[each] for each in used}))
    raise ModelError(f"{min(map(str, used))} is defined by way of itself. Break the circle.")


def exact(value: float) -> sp.Rational:
    """The decimal that was written."""
    if not math.isfinite(value):
        raise ModelError(f"the number {value} is not supported. Give a finite one.")
    return number(repr(value))


def as_number(value: sp.Basic) -> sp.Expr:
    """In SBML, true is 1 and false is 0."""
    return applied("where(a, 1, 0)", value) if is_condition(value) else value


def as_condition(value: sp.Basic) -> sp.Basic:
    """In SBML, every number but 0 is true."""
    return value if is_condition(value) else applied("a != 0", value)


def _operation(kind: str, parts: Sequence[sp.Basic]) -> sp.Basic | None:
    if kind == "FUNCTION_PIECEWISE":
        return _cases(parts)
    parts = [*map(as_condition if kind.startswith("LOGICAL_") else as_number, parts)]
    if kind in _FIXED:
        return applied(_FIXED[kind], *parts)
    if kind == "MINUS":
        return applied("a - b" if len(parts) == 2 else "-a", *parts)
    if kind in _FOLDED:
        formula, empty = _FOLDED[kind]
        value = parts[0] if parts else empty
        for part in parts[1:]:
            value = applied(formula, value, part)
        return value
    if sign := _RELATIONS.get(kind.removeprefix("RELATIONAL_")):
        return sp.And(*(applied(f"a {sign} b", *pair) for pair in pairwise(parts)))
    return None


def _cases(parts: Sequence[sp.Basic]) -> sp.Basic:
    cases = list(zip(map(as_number, parts[::2]), map(as_condition, parts[1::2]), strict=False))
    if len(parts) % 2:
        value = as_number(parts[-1])
    elif sp.Or(*(test for _, test in cases)) == sp.true:
        value = cases.pop()[0]
    else:
        raise ModelError("a piecewise may leave the value undefined. Give it an otherwise.")
    for case, test in reversed(cases):
        value = applied("where(a, b, c)", test, case, value)
    return value
