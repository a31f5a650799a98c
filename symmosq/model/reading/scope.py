"""The names of a model, and the reading of formulas that use them."""

import copy
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp

from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.meaning import RESERVED, meaning, parse, resolve
from symmosq.expressions.spelling import spelled_out
from symmosq.expressions.syntax import read
from symmosq.expressions.text import text
from symmosq.expressions.trees import mentions, substitution, symbols_of
from symmosq.expressions.values import Point
from symmosq.model.parts import Parameter
from symmosq.model.reading import tables

Question = Callable[[Point, sp.Expr], bool]


class Scope:
    """Grows as a file is read: parameters, then states, then definitions.

    Readers learn of the parameters' values only by its questions, and it keeps the answers. At
    other values with the same answers, they would read the same model.
    """

    def __init__(self) -> None:
        self.meanings: dict[str, sp.Basic] = {}
        self.roles: dict[str, str] = dict.fromkeys(RESERVED, "a word of the expression language")
        self.here = Point({})
        self.constants: dict[sp.Symbol, sp.Expr] = {}
        self._positive: dict[sp.Symbol, sp.Symbol] = {}
        self._answers: dict[tuple[Question, sp.Expr], bool] = {}

    def at(self, parameters: Iterable[Parameter]) -> "Scope | None":
        """The scope for other values, or None if one of its answers would change."""
        moved = copy.copy(self)
        moved.here = Point({parameter.symbol: parameter.value for parameter in parameters})
        moved._answers = {asked: asked[0](moved.here, asked[1]) for asked in self._answers}
        return moved if moved._answers == self._answers else None

    def is_negative(self, expression: sp.Expr) -> bool:
        return self._ask(_is_negative, expression)

    def is_positive(self, expression: sp.Expr) -> bool:
        return self._ask(_is_negative, -expression)

    def is_zero(self, expression: sp.Expr) -> bool:
        return self._ask(_is_zero, expression)

    def _ask(self, question: Question, expression: sp.Expr) -> bool:
        answer = question(self.here, expression)
        if mentions(expression, self.here.values):
            self._answers[question, expression] = answer
        return answer

    def declare(self, name: str, role: str, value: sp.Basic | None = None) -> sp.Symbol:
        taken = self.roles.get(name) or ("the number pi" if spelled_out(name) == "pi" else "")
        if taken and name != "π":
            raise ModelError(f"'{name}' is already {taken}. Choose another name.")
        self.roles[name] = role
        self.meanings[name] = sp.Symbol(name) if value is None else value
        return sp.Symbol(name)

    def declare_parameters(self, free: Collection[Parameter], fixed: Iterable[Parameter]) -> None:
        self._positive = {p.symbol: sp.Dummy(positive=True) for p in free if p.min >= 0}
        self.here = Point({parameter.symbol: parameter.value for parameter in free})
        numbers = {parameter.symbol: parameter.value for parameter in fixed}
        for symbol in (*self.here.values, *numbers):
            with located(f"[parameters] {symbol}"):
                self.declare(symbol.name, "a parameter", numbers.get(symbol))

    def define(self, definitions: Mapping[str, tables.Table]) -> list[sp.Symbol]:
        """Add the named expressions of each table, which may use each other in any order."""
        trees, places = {}, {}
        for heading, table in definitions.items():
            for written, entry in table.items():
                with located(place := f"{heading} {shortened(written)}"):
                    name = self.declare(tables.name(written), "a definition").name
                    trees[name], places[name] = read(_defined_as(entry)), place
        uses = {
            name: [key for used in tree.names() if (key := resolve(used, self.meanings)) in trees]
            for name, tree in trees.items()
        }
        try:
            order = [str(name) for name in TopologicalSorter(uses).static_order()]
        except CycleError as error:
            circle = shortened(" → ".join(reversed(error.args[1])), 200)
            raise ModelError(
                f"[definitions]: {circle} is circular. Write one of them without the others."
            ) from None
        for name in order:
            with located(places[name]):
                self.meanings[name] = value = meaning(trees[name], self.meanings)
                if isinstance(value, sp.Expr) and symbols_of(value) <= self.here.values.keys():
                    kept = {symbol.name: symbol for symbol in self.constants}
                    self.constants[sp.Symbol(name)] = meaning(trees[name], self.meanings | kept)
        return [sp.Symbol(name) for name in trees]

    def replace(self, values: Mapping[sp.Symbol, sp.Expr]) -> None:
        """Give some names a new meaning, in the definitions too."""
        replaced = substitution(values)
        self.meanings = {name: replaced(value) for name, value in self.meanings.items()}

    def expression(self, value: Any, *, only: Collection[sp.Symbol] | None = None) -> sp.Expr:
        """A formula. With `only`, it may use those symbols and the parameters alone."""
        expression = parse(tables.formula(value), self.meanings)
        varying = symbols_of(expression) - self.here.values.keys()
        if only is not None and (extra := varying - set(only)):
            allowed = ", ".join(["parameters", *map(str, only)])
            raise ModelError(f"'{min(map(str, extra))}' cannot be used here. Use only {allowed}.")
        if not varying and not self._ask(_has_value, expression):
            raise ModelError(
                f"{shortened(text(expression))} has no finite real value at the current "
                "parameters. Change them."
            )
        return expression

    def rate(self, value: Any, *, only: Collection[sp.Symbol] | None = None) -> sp.Expr:
        """A formula that must not be negative."""
        expression = self.expression(value, only=only)
        if self.is_negative(expression):
            raise ModelError(f"{self.shown(expression)} is negative. Make it 0 or more.")
        return expression

    def share(self, value: Any) -> sp.Expr:
        """A formula that must lie between 0 and 1."""
        expression = self.rate(value)
        if self.is_positive(expression - 1):
            raise ModelError(f"{self.shown(expression)} is above 1. A share lies between 0 and 1.")
        return expression

    def may_be_negative(self, expression: sp.Expr) -> bool:
        return not expression.xreplace(self._positive).is_nonnegative

    def check_shares(self, shares: Iterable[sp.Expr]) -> None:
        """Refuse parts of one whole that add up to more than it."""
        if self.is_positive((total := sp.Add(*shares)) - 1):
            raise ModelError(f"the shares add up to {self.shown(total)}, above 1. Lower them.")

    def shown(self, expression: sp.Expr) -> str:
        """An expression for a message, with its current value if it is not a plain number."""
        written, value = shortened(text(expression)), self.here.real(expression)
        return written if expression.is_Number or value is None else f"{written} = {value:.6g}"


def _is_negative(at: Point, expression: sp.Expr) -> bool:
    return at.sign(expression) == -1


def _is_zero(at: Point, expression: sp.Expr) -> bool:
    return at.sign(expression) == 0


def _has_value(at: Point, expression: sp.Expr) -> bool:
    return at.real(expression) is not None


def _defined_as(entry: Any) -> str:
    if isinstance(entry, Mapping):
        entry = tables.keyed(entry, ("value", "about", "unit"), ["value"])["value"]
    return tables.formula(entry)


def constant(value: Any) -> sp.Rational:
    """A number, or a formula of numbers. One that is irrational is kept to 30 digits."""
    number = parse(tables.formula(value), {})
    if (rounded := Point({}).real(number)) is None or not math.isfinite(rounded):
        raise ModelError(f"{shortened(text(number))} is not a finite real number. Correct it.")
    if number.is_Rational and number != 0 and abs(rounded) < 1e-300:
        raise ModelError("the number is past the limit of 1e±300. Rescale the units.")
    return number if number.is_Rational else sp.Rational(str(number.evalf(30)))


def positive(value: Any) -> sp.Rational:
    if (number := constant(value)) <= 0:
        raise ModelError(f"{text(number)} is not positive. Give a number above 0.")
    return number


def count(value: Any, most: int) -> int:
    if not (number := positive(value)).is_Integer:
        raise ModelError(f"{text(number)} is not a whole number. Round it.")
    if number > most:
        raise ModelError(f"{shortened(text(number))} is past the limit of {most:,}. Lower it.")
    return int(number)
