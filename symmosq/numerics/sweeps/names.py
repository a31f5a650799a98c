"""What a swept name stands for. A swept initial value becomes one more parameter.

The model is rebuilt with that parameter set as the state's start, so the rule for totals is the
very one of `Model.set`, and the rest of a sweep knows only parameters.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symmosq.errors import ModelError, located
from symmosq.expressions.meaning import resolve
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import derivative, fresh, mentions
from symmosq.model.flattening import flat
from symmosq.model.model import Model
from symmosq.model.parts import combination
from symmosq.model.reading.build import build


@dataclass(frozen=True)
class Swept:
    """`name` is the model's own spelling, and `symbol` the parameter that carries the values."""

    name: str
    symbol: sp.Symbol
    initial: bool


def parametrised(
    model: Model, axes: Mapping[str, Array], verb: str = "swept"
) -> tuple[Model, tuple[Swept, ...]]:
    """A model in which all that is swept is a parameter, once every value is found in range."""
    taken = [*model.parameters, *model.fixed, *model.definitions, *model.states, *model.stages]
    swept = [_swept(model, name, fresh(f"start_{k}", taken), verb) for k, name in enumerate(axes)]
    names = [each.name for each in swept]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ModelError(f"{model.source.name}: {twice[0]} is {verb} twice. Remove one.")
    values = dict(zip(swept, axes.values(), strict=True))
    if starts := {each: float(values[each].min()) for each in swept if each.initial}:
        model = _with_starts(model, starts)
    for each in swept:
        with located(f"{model.source.name}, {each.name}"):
            _check_range(model, each, values[each])
    return model, tuple(swept)


def _swept(model: Model, name: str, spare: sp.Symbol, verb: str) -> Swept:
    def among(symbols: tuple[sp.Symbol, ...]) -> str | None:
        known = dict.fromkeys(map(str, symbols))
        return resolve(name, known) or resolve(name.removesuffix("_"), known)

    if parameter := among((*flat(model).parameters,)):
        return Swept(parameter, sp.Symbol(parameter), initial=False)
    if among((*flat(model).fixed,)):
        raise ModelError(
            f"{model.source.name}: {name} is fixed, so it cannot be {verb}. Remove one."
        )
    return Swept(among((*model.states, *model.stages)) or name, spare, initial=True)


def _with_starts(model: Model, starts: Mapping[Swept, float]) -> Model:
    source = model.source
    table = next((key for key in source.tables if key.lower() == "parameters"), "parameters")
    added = {each.symbol.name: {"value": value, "min": "-inf"} for each, value in starts.items()}
    tables = {**source.tables, table: {**source.tables.get(table, {}), **added}}
    changed = {**source.changed, **{each.name: each.symbol.name for each in starts}}
    return build(replace(source, tables=tables, changed=changed))


def _check_range(model: Model, swept: Swept, values: Array) -> None:
    parameter = model.parameters[swept.symbol]
    low, high = float(parameter.min), float(parameter.max)
    remedy = "Narrow the sweep, or widen the parameter's range."
    if swept.initial:  # building the model has checked the least value
        high, remedy = most_start(model, swept.symbol), "It is part of a total. Narrow the sweep."
    for value, side, limit in ((values.min(), "below", low), (values.max(), "above", high)):
        if not low <= value <= high:
            raise ModelError(
                f"the value {value:.15g} is out of range: it is {side} {limit:.15g}. {remedy}"
            )


def most_start(model: Model, start: sp.Symbol) -> float:
    """The initial value that takes the whole of a total, where no state may be negative."""
    limits = [float("inf")]
    for total in model.totals if model.mosquitoes else ():
        own = {s: w for s, w in total.weights.items() if derivative(model.initial[s], start) > 0}
        plain = not mentions(total.value + combination(total.weights), model.parameters)
        if own and plain and min(total.weights.values()) > 0:
            weight = sum(w * derivative(model.initial[s], start) for s, w in own.items())
            limits.append(float(total.value / weight))
    return min(limits)
