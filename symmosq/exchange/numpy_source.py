"""Formulas and prose as lines of Python."""

import re
import textwrap
from functools import partial, reduce

import sympy as sp
from sympy.printing.codeprinter import PrintMethodNotImplementedError
from sympy.printing.numpy import NumPyPrinter

from symmosq.errors import ModelError
from symmosq.expressions.text import decimal, is_decimal

WIDTH = 96
_PAIRWISE = {
    sp.And: "logical_and",
    sp.Or: "logical_or",
    sp.Xor: "logical_xor",
    sp.Min: "minimum",
    sp.Max: "maximum",
}
_filled = partial(textwrap.fill, width=WIDTH, break_long_words=False, break_on_hyphens=False)


def source(expression: sp.Basic) -> str:
    guards = {"per_head": "per_head", "head_power": "head_power"}
    try:
        return str(_Printer({"user_functions": guards, "strict": True}).doprint(expression))
    except PrintMethodNotImplementedError:
        raise ModelError("NumPy has no form for this formula. Leave it out.") from None


def escaped(prose: str) -> str:
    """Text that cannot end the docstring that it stands in."""
    printable = "".join(letter if letter.isprintable() else " " for letter in prose)
    return printable.replace("\\", "\\\\").replace('"', '\\"')


def paragraph(prose: str) -> str:
    return _filled(escaped(prose))


def wrapped(line: str, indent: str) -> str:
    """A statement, broken only inside its brackets. A short `a = (b)` needs none."""
    if len(indent + line) <= WIDTH or line.lstrip().startswith("#"):
        return indent + (re.sub(r"^([^\"]*) = \((.*)\)$", r"\1 = \2", line) if indent else line)
    deeper = indent + " " * (len(line) - len(line.lstrip()) + 4)
    tied = line.replace(" = ", "\0=\0").replace("return ", "return\0")
    return _filled(tied, initial_indent=indent, subsequent_indent=deeper).replace("\0", " ")


class _Printer(NumPyPrinter):  # type: ignore[misc]
    """SymPy's printer reduces over tuples, which fails where a number stands beside an array."""

    def _module_format(self, fqn: str, register: bool = True) -> str:
        return fqn.replace("numpy.", "np.")

    def _print(self, node: sp.Basic, **options: object) -> str:
        if function := _PAIRWISE.get(type(node)):
            return reduce(lambda a, b: f"np.{function}({a}, {b})", map(self._print, node.args))
        if isinstance(node, sp.Piecewise):
            written = "np.nan"
            for value, test in reversed(node.args):
                case = self._print(value)
                where = f"np.where({self._print(test)}, {case}, {written})"
                written = case if test == sp.true else where
            return written
        if isinstance(node, sp.Implies | sp.Equivalent | sp.ITE):
            return self._print(node.to_nnf(simplify=False))
        if isinstance(node, sp.Rational) and is_decimal(node):
            return decimal(node)
        if isinstance(node, sp.Integer) and abs(node) > 2**53:  # NumPy would hold it as an object
            return repr(float(node))
        return str(super()._print(node, **options))
