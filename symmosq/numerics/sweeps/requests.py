"""The columns that a sweep can be asked for: peaks, times to reach a level, and formulas."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symmosq.errors import ModelError, ModelWarning, located, shortened, unknown
from symmosq.expressions.meaning import is_condition, meaning, resolve
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.syntax import read
from symmosq.expressions.trees import substitute, symbols_of
from symmosq.expressions.unknown import NOT_KNOWN_THERE, where_not_known
from symmosq.model.model import Model
from symmosq.model.reading.scope import constant
from symmosq.numerics.sweeps.plan import Watched


def read_watched(model: Model, peak: Iterable[Any], reach: Mapping[Any, Any]) -> dict[str, Watched]:
    """What to follow during each run, by the name of its column."""
    watched = {}
    with located("peak"):
        for given in [peak] if isinstance(peak, str | sp.Symbol) else peak:
            name, members = _members(model, given)
            watched[f"peak_{name}"] = Watched(members)
    with located("reach"):
        if not isinstance(reach, Mapping):
            raise ModelError('each state needs a level. Write reach={"Y": 0.5}.')
        for given, level in reach.items():
            name, members = _members(model, given)
            watched[f"reach_{name}"] = Watched(members, float(constant(level)))
    return watched


def read_formula(model: Model, given: Any, swept: Iterable[str]) -> sp.Expr:
    """A formula in the parameters and the `swept` columns, as text or from SymPy.

    A condition is 1 where it holds, and 0 elsewhere.
    """
    free = [*model.parameters, *map(sp.Symbol, swept)]
    numbers = {symbol: each.value for symbol, each in model.fixed.items()}
    if isinstance(given, sp.Basic):
        formula = substitute(given, {s: sp.Symbol(s.name) for s in symbols_of(given)})
    else:
        names = {symbol: symbol for symbol in (*free, *numbers)} | {**model.definitions}
        formula = meaning(read(str(given)), {s.name: value for s, value in names.items()})
    formula = substitute(formula, numbers)
    if extra := symbols_of(formula) - {*free}:
        raise unknown("parameter", min(map(str, extra)), dict.fromkeys(map(str, free)))
    return sp.Piecewise((1, formula), (0, True)) if is_condition(formula) else formula


def evaluated(model: Model, formula: sp.Expr, swept: Mapping[str, Array]) -> Array:
    """`formula` at the swept values and the model's others. NaN where it is not real."""
    given: dict[str, Any] = {**model.values, **swept}
    shape = np.broadcast_shapes(*(values.shape for values in swept.values()))
    function = array_function(
        [*map(sp.Symbol, given)], [formula, where_not_known(formula) or sp.S.Zero]
    )
    values, doubts = function(*(np.broadcast_to(each, shape) for each in given.values()))
    if doubts.any():
        warnings.warn(NOT_KNOWN_THERE, ModelWarning, stacklevel=2)
    return np.broadcast_to(np.where(values.imag == 0, values.real, np.nan), shape)


def _members(model: Model, given: Any) -> tuple[str, tuple[int, ...]]:
    sums = {**{state: (state,) for state in model.states}, **model.stages}
    known = {symbol.name: parts for symbol, parts in sums.items()}
    if (name := resolve(str(given), known)) is None:
        raise unknown("state", shortened(str(given)), known)
    return name, tuple(map(model.states.index, known[name]))
