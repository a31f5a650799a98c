"""Comparing a model's formulas with ones typed by hand, which SymPy alone reads."""

import random
import re

import sympy as sp

FUNCTIONS = {"exp", "log", "sqrt", "sin", "cos", "tan", "tanh", "pi", "Abs", "Min", "Max"}
FUNCTIONS |= {"Piecewise", "True"}


def by_hand(formula):
    names = set(re.findall(r"(?<![\w.])[^\W\d]\w*", str(formula))) - FUNCTIONS
    symbols = {f"{name}_": sp.Symbol(name) for name in names}  # so that lambda is a name too
    written = re.sub(r"\w+", lambda word: word[0] + "_" * (word[0] in names), str(formula))
    return sp.sympify(written, locals=symbols, rational=True)


def agree(found, formula):
    """Whether two formulas have the same value at several random points."""
    expected, rng = by_hand(formula), random.Random(0)
    symbols = sorted(found.free_symbols | expected.free_symbols, key=str)
    points = [{s: sp.Rational(rng.randint(1, 999), 500) for s in symbols} for _ in range(8)]
    return all(abs((found.xreplace(at) - expected.xreplace(at)).evalf(30)) < 1e-20 for at in points)


def assert_formulas(found, **expected):
    """`found` has these names, in this order, with these formulas."""
    assert [str(name) for name in found] == list(expected)
    for (name, value), formula in zip(found.items(), expected.values(), strict=True):
        assert agree(value, formula), f"{name} is {value}"
