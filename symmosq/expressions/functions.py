"""`lambdify`: a closed form as a NumPy function of its parameters, by name."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from symmosq.errors import ModelError, ModelWarning
from symmosq.expressions.meaning import is_condition
from symmosq.expressions.programs import array_function
from symmosq.expressions.trees import special_parts, symbols_of
from symmosq.expressions.unknown import NOT_KNOWN_THERE, where_not_known
from symmosq.processes.interrupts import interruptible


@interruptible
def lambdify(
    formula: sp.Basic | sp.Matrix | list[sp.Expr] | tuple[sp.Expr, ...],
) -> Callable[..., Any]:
    """A function that takes each symbol as a keyword, as a number or an array.

    A matrix or a list adds its own axes in front. A condition gives booleans, and an eigenvalue may
    be complex. Keywords that the formula does not use only shape the result, so `f(**model.values)`
    works; `lambda` may be written `lambda_`.
    """
    several = isinstance(formula, sp.MatrixBase | list | tuple)
    if not several and not isinstance(formula, sp.Basic):
        raise ModelError("lambdify takes a SymPy expression, and this result has no closed form.")
    entries = list(formula) if several else [formula]
    shape = getattr(formula, "shape", (len(entries),)) if several else ()
    is_test = all(map(is_condition, entries))
    symbols = sorted(symbols_of(sp.Tuple(*entries)), key=str)
    values = [sp.Piecewise((1, entry), (0, True)) for entry in entries] if is_test else entries
    stacked = array_function(symbols, [*map(_with_imaginary_roots, values)])
    doubts = array_function(symbols, [where_not_known(entry) or sp.S.Zero for entry in entries])

    def function(**given: ArrayLike) -> Any:
        named = {name.removesuffix("_"): value for name, value in given.items()} | given
        if missing := [symbol.name for symbol in symbols if symbol.name not in named]:
            raise ModelError(f"the formula needs {', '.join(missing)}. Give each as a keyword.")
        arrays = dict(zip(named, np.broadcast_arrays(*named.values()), strict=True))
        size = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        result = stacked(*(arrays[symbol.name] for symbol in symbols))
        if doubts(*(arrays[symbol.name] for symbol in symbols)).any():
            warnings.warn(NOT_KNOWN_THERE, ModelWarning, stacklevel=2)
        if not symbols:
            result = np.multiply.outer(result, np.ones(size))
        result = result.reshape((*shape, *size))
        result = result if np.any(np.nan_to_num(result.imag)) else result.real
        return (result != 0 if is_test else result)[()]

    return function


def _with_imaginary_roots(value: sp.Expr) -> sp.Expr:
    """An eigenvalue may be complex. A formula by cases says for itself where it has a value."""
    parts = special_parts(value)
    if any(isinstance(part, sp.Piecewise | sp.Min | sp.Max) for part in parts):
        return value
    roots = [p for p in parts if p.is_Pow and p.exp == sp.S.Half and not special_parts(p.base)]
    above = {root: sp.sqrt(sp.Max(root.base, 0, evaluate=False)) for root in roots}
    below = {root: sp.sqrt(sp.Max(-root.base, 0, evaluate=False)) for root in roots}
    return value.xreplace({root: above[root] + sp.I * below[root] for root in roots})
