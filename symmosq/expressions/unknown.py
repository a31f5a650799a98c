"""The case of a formula that is not known, as against one that has no value, which is NaN."""

import math

import sympy as sp


class not_known(sp.Function):  # type: ignore[misc]
    is_number = False
    _imp_ = staticmethod(lambda: math.nan)  # for SymPy's own lambdify


NOT_KNOWN = not_known()
NOT_KNOWN_THERE = (
    'the formula is not known at some of these values, so NaN there does not mean "none". Set '
    "such values in the model, and analyze gives a number."
)


def where_not_known(formula: sp.Basic) -> sp.Expr | None:
    """A formula that is 1 there and 0 elsewhere, or None if all of it is known."""
    if formula == NOT_KNOWN:
        return sp.S.One
    if not isinstance(formula, sp.Piecewise) or formula.args[-1].expr != NOT_KNOWN:
        return None
    return sp.Piecewise(*((int(value == NOT_KNOWN), test) for value, test in formula.args))
