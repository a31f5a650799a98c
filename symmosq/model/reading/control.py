"""[control]: the parameters that may change with time, the cost, and the goals."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy as sp

from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.meaning import quantity, resolve
from symmosq.expressions.syntax import Node, read
from symmosq.expressions.text import text
from symmosq.expressions.trees import mentions
from symmosq.model.control import Constraint, Control
from symmosq.model.model import Model
from symmosq.model.reading import tables
from symmosq.model.reading.scope import Scope
from symmosq.model.reading.villages import settable

KEYS = ("vary", "cost", "final_cost", "require", "throughout", "budget", "every")


def read_control(table: tables.Table, model: Model, scope: Scope) -> Control | None:
    """A control that is fixed is left out, and so is the whole table if all are."""
    with located("vary"):
        if model.space:
            raise ModelError("a schedule is for a model without [space]. Use patches.")
        if "vary" not in table:
            raise ModelError('it is missing. Name the parameters that may change, as in ["u"].')
        names = tables.words(tables.several(table["vary"]))
        if not names:
            raise ModelError('it is empty. Name the parameters that may change, as in ["u"].')
        named = dict.fromkeys(settable(name, scope) for name in names)
        vary = tuple(each for each in named if each not in model.fixed)
        released = frozenset(each for each in vary if _is_released(each, model))
    if not vary:
        return None
    reader = _Reader(model, scope)
    with located("cost"):
        cost = reader.formula(table.get("cost", 0))
    with located("final_cost"):
        final_cost = reader.formula(table.get("final_cost", 0))
        if cost == 0 and final_cost == 0:
            raise ModelError("neither it nor cost is given, so no schedule is best. Add one.")
    goals = {}
    for key in ("require", "throughout"):
        with located(key):
            goals[key] = tuple(
                c for each in tables.several(table.get(key, [])) for c in reader.goals(each)
            )
    with located("budget"):
        budgets = tuple(_budgets(table.get("budget", {}), vary, reader))
    with located("every"):
        every = scope.rate(table["every"], only=()) if "every" in table else None
        if every is not None and (not scope.is_positive(every) or mentions(every, vary)):
            raise ModelError("it must be a set time above 0. Give one.")
    at_the_end = sp.Tuple(final_cost, *(each.excess for each in goals["require"]))
    for name in (each for each in vary if mentions(at_the_end, [each])):
        raise ModelError(f"require: {name} has no value at the end. Use throughout, or its max.")
    control = Control(
        vary, released, cost, final_cost, goals["require"], goals["throughout"], budgets, every,
        reader.starts, reader.in_patches, fixed=tuple(each for each in named if each not in vary),
    )  # fmt: skip
    _check_bounded(control, model)
    return control


def _is_released(name: sp.Symbol, model: Model) -> bool:
    """Whether it is the size of some releases, and not a rate."""
    landscape, patches = model.landscape, model.landscape.patches if model.landscape else ()
    own = {s for p in patches for s, value in p.values.items() if mentions(value, [name])} | {name}
    moves = [
        *(r for p in patches for r in p.links.values()),
        *([landscape.movement] if landscape else []),
    ]
    in_rates = mentions(sp.Tuple(*model.equations.values(), *moves), own)
    in_releases = any(mentions(sp.Tuple(*each.after.values()), own) for each in model.releases)
    if any(mentions(sp.Tuple(each.time, each.every or 0), own) for each in model.releases):
        raise ModelError(f"{name} sets the time of a release. Vary the sizes of regular ones.")
    if mentions(sp.Tuple(*model.initial.values()), own):
        raise ModelError(f"{name} is in [initial]. Put it in a [[release]] at the time 0.")
    if in_rates == in_releases:
        where = (
            "both a rate and a release. Give each" if in_rates else "no rate or release. Give it"
        )
        raise ModelError(f"{name} is in {where} a parameter of its own there.")
    return in_releases


def _budgets(entry: Any, vary: tuple[sp.Symbol, ...], reader: "_Reader") -> Iterator[Constraint]:
    """A plain amount is for the sum of the controls."""
    limits = entry if isinstance(entry, Mapping) else {text(sp.Add(*vary)): entry}
    for spent, limit in limits.items():
        most = reader.scope.expression(limit, only=())
        if mentions(most, vary):
            raise ModelError("its limit must not vary. Give a number.")
        yield Constraint(f"a budget of {text(most)} for {spent}", reader.formula(spent), most)


def _check_bounded(control: Control, model: Model) -> None:
    prices = sp.Tuple(
        control.cost, *(each.excess for each in (*control.budgets, *control.throughout))
    )
    for name in (each for each in control.vary if not mentions(prices, [each])):
        parameter = model.parameters[name]
        if not (parameter.min.is_finite and parameter.max.is_finite):
            end = "min" if parameter.max.is_finite else "max"
            raise ModelError(
                f"vary: {name} has no bound and no cost, so no amount of it is best. Give it a "
                f"{end} under [parameters], or put it in the cost or in a budget."
            )


class _Reader:
    """F_0 is the start of F, and F_island its value in one patch, unless the file has that name."""

    def __init__(self, model: Model, scope: Scope) -> None:
        self.model, self.scope = model, scope
        self.starts: dict[sp.Symbol, sp.Expr] = {}
        self.in_patches: dict[sp.Symbol, tuple[int, sp.Expr]] = {}

    def formula(self, value: Any) -> sp.Expr:
        return self._meant(read(tables.formula(value)))

    def goals(self, value: Any) -> Iterator[Constraint]:
        written = tables.string(value)
        with located(f'"{shortened(written)}"'):
            node = read(written)
            for part in node.parts if node.kind == "and" else (node,):
                if part.kind != "compare" or part.text == "!=":
                    raise ModelError(
                        "a goal compares two amounts, with <=, >= or ==. Write it so; for one "
                        'that begins at a time, as in "where(t < 200, 0, F) <= 1000".'
                    )
                is_turned = ">" in part.text
                left, right = map(self._meant, part.parts[:: -1 if is_turned else 1])
                yield Constraint(written, left, right, part.text == "==", is_turned)

    def _meant(self, node: Node) -> sp.Expr:
        given = {name: symbol for name in node.names() if (symbol := self._given(name)) is not None}
        return self.model.written_out(quantity(node, {**self.scope.meanings, **given}))

    def _given(self, name: str) -> sp.Symbol | None:
        if resolve(name, self.scope.meanings):
            return None
        patches = self.model.landscape.patches if self.model.landscape else ()
        for number, patch in enumerate(patches):
            if (
                stem := name.removesuffix(f"_{patch.label}")
            ) != name and stem in self.scope.meanings:
                self.in_patches[sp.Symbol(name)] = number, self._meant(Node("name", stem))
                return sp.Symbol(name)
        if (stem := name.removesuffix("_0")) != name and (
            stem in self.scope.meanings or self._given(stem)
        ):
            self.starts[sp.Symbol(name)] = self._meant(Node("name", stem))
            return sp.Symbol(name)
        return None
