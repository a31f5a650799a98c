"""What is estimated. A start becomes one more parameter, as it does in a sweep."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from symmosq.errors import ModelError
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import derivative, fresh, mentions
from symmosq.model.flattening import flat
from symmosq.model.model import Model
from symmosq.numerics.sweeps.names import most_start, parametrised


@dataclass(frozen=True, eq=False)
class Unknowns:
    """`symbols` are parameters of `model`. The noise's own comes last in `names`, and has none."""

    model: Model
    names: tuple[str, ...]
    symbols: tuple[sp.Symbol, ...]
    first: Array
    lows: Array
    highs: Array


@lru_cache(maxsize=8)
def unknowns_of(model: Model, wanted: tuple[str, ...], noise: str) -> Unknowns:
    """`noise` names the noise's own parameter, if it has one. The file may have it too."""
    whole, own = flat(model), [_name_of_noise(model, noise)] * bool(noise)
    given = [name for name in wanted if name not in own]
    if not given and not own:
        raise ModelError("nothing is estimated. Name a parameter or a start, with --estimate.")
    if twice := [name for name in given if given.count(name) > 1]:
        raise ModelError(f"{model.source.name}: {twice[0]} is estimated twice. Remove one.")
    trial = {name: np.array([whole.values.get(name, 0.0)]) for name in given}
    widened, swept = parametrised(model, trial, verb="estimated")
    rows = []
    for each in swept:
        parameter = widened.parameters[each.symbol]
        row = float(parameter.value), float(parameter.min), float(parameter.max)
        if each.initial:
            row = _start_of(each.symbol, widened, model), 0.0, most_start(widened, each.symbol)
        rows.append(row)
    first, lows, highs = np.array(rows).reshape(-1, 3).T
    names = (*(each.name for each in swept), *own)
    return Unknowns(widened, names, tuple(each.symbol for each in swept), first, lows, highs)


def _name_of_noise(model: Model, usual: str) -> str:
    """The usual name, unless the model has another use for it."""
    symbol, observed = (
        sp.Symbol(usual),
        model.observation.columns.values() if model.observation else (),
    )
    formulas: Iterable[sp.Expr] = (
        *model.equations.values(),
        *model.initial.values(),
        *(each.formula for each in observed),
    )
    taken = [*model.fixed, *model.definitions, *model.states, *model.stages]
    is_used = symbol in taken or mentions(sp.Tuple(*formulas), [symbol])
    return str(fresh(usual, [*taken, *model.parameters])) if is_used else usual


def _start_of(symbol: sp.Symbol, widened: Model, model: Model) -> float:
    states = (s for s, value in widened.initial.items() if derivative(value, symbol).is_positive)
    return sum(model.here.real(model.initial[state]) or 0.0 for state in states)
