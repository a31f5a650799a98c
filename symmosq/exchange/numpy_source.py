"""Formulas and prose as lines of Python."""

import re
import textwrap
from functools import partial

import sympy as sp
from sympy.printing.codeprinter import PrintMethodNotImplementedError

from symmosq.errors import ModelError
from symmosq.expressions.numpy_code import NumPyCode

WIDTH = 96
_filled = partial(textwrap.fill, width=WIDTH, break_long_words=False, break_on_hyphens=False)


def source(expression: sp.Basic) -> str:
    try:
        return str(NumPyCode().doprint(expression))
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
