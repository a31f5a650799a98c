"""Named quantities, and the short form of each result in them."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import sympy as sp

from symmosq.algebra.ranges import POSITIVE, REAL, Ranges
from symmosq.algebra.rewriting import Rewriter
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import factored, identity, is_zero
from symmosq.expressions.trees import (
    derivative,
    fresh,
    is_approximate,
    is_undefined,
    mentions,
    size,
    special_parts,
    substitute,
    symbols_of,
)

About = tuple[str | sp.Basic, ...]  # words and symbols

MOST_NODES = 1_200  # in a formula that is worth rewriting
MOST_NODES_OPENED = 150  # in a name whose sign is sought in the parameters
FEWEST_NODES = 3


@dataclass(frozen=True)
class Name:
    """`value` is in the parameters and earlier names, and `long` in the parameters alone."""

    value: sp.Expr
    long: sp.Expr
    about: About


@dataclass(frozen=True, eq=False)
class Names:
    """In order. Each of `shorts` equals its key, by exact algebra, wherever both are defined."""

    meanings: Mapping[sp.Symbol, Name] = field(default_factory=dict)
    shorts: Mapping[sp.Basic, sp.Basic] = field(default_factory=dict)

    def short(self, value: sp.Basic) -> sp.Basic:
        if isinstance(value, sp.MatrixBase):
            return value.applyfunc(self.short)
        return self.shorts.get(value, value)

    def used_by(self, *values: sp.Basic) -> list[sp.Symbol]:
        """The names that a reader of these needs, in order."""
        needed = set(symbols_of(sp.Tuple(*values)))
        for symbol in reversed(list(self.meanings)):
            needed |= symbols_of(self.meanings[symbol].value) if symbol in needed else set()
        return [symbol for symbol in self.meanings if symbol in needed]


class Naming:
    """Grows as an analysis goes on. `ranges` has the names too, with their signs and values."""

    def __init__(self, ranges: Ranges, taken: Collection[sp.Symbol]) -> None:
        self.ranges, self._taken = ranges, set(taken)
        self.meanings: dict[sp.Symbol, Name] = {}
        self._shorts: dict[sp.Basic, sp.Basic] = {}  # those known from a derivation
        self._rules: dict[sp.Expr, sp.Expr] = {}
        self._roots: dict[object, sp.Expr] = {}  # each square root, in the name that holds it

    def define(
        self, symbol: sp.Symbol, value: sp.Expr, about: About, *, rewrites: bool = True
    ) -> None:
        """A name that `rewrites` may turn up in the short form of any result."""
        long = self.written_out(value)
        if rewrites and symbols_of(value) and size(long) < MOST_NODES:
            self._add_rule(symbol, self.opened(value))
        sign = POSITIVE if self._is_positive(value) else REAL
        self.meanings[symbol] = Name(value, long, about)
        self.ranges = self.ranges.extended({symbol: sign}, {symbol: long})
        if rewrites and size(long) >= FEWEST_NODES:
            self._shorts.setdefault(long, symbol)
        self._taken.add(symbol)
        vars(self).pop("_rewriter", None)

    def name(self, value: sp.Expr, hint: str, about: About, *, rewrites: bool = True) -> sp.Expr:
        """The name that it has, or else a new one. A # in the `hint` stands for a number."""
        if (known := self.known(value)) is not None:
            return known
        plain = {re.sub("_", "", symbol.name) for symbol in self._taken}
        spellings = (hint.replace("#", str(number)) for number in count(1))
        free = next(
            each for each in spellings if "#" not in hint or each.replace("_", "") not in plain
        )
        self.define(symbol := fresh(free, self._taken), value, about, rewrites=rewrites)
        return symbol

    def known(self, value: sp.Expr) -> sp.Expr | None:
        """The name of this very quantity, if it has one."""
        if value.is_Atom:
            return value
        long, at = self.written_out(value), self.ranges.samples[0]
        number = at.number(long)
        for symbol, each in self.meanings.items():
            other = at.number(each.long)
            is_near = (
                number is not None
                and other is not None
                and abs(other - number) <= 1e-9 * abs(number)
            )
            if is_near and (
                _vanishes(self.opened(value - each.value)) or _vanishes(long - each.long)
            ):
                self._hold_root(symbol, self.opened(value))
                return symbol
        return None

    def remember(self, long: sp.Basic, short: sp.Basic) -> None:
        """For a pair that a derivation has shown to be equal."""
        self._shorts[long] = min(short, self._shorts.get(long, short), key=size)

    def written_out(self, value: sp.Basic) -> sp.Basic:
        return substitute(value, {symbol: each.long for symbol, each in self.meanings.items()})

    def opened(self, value: sp.Basic) -> sp.Basic:
        """In the parameters, and in the names that hold a square root."""
        kept = symbols_of(sp.Tuple(*self._roots.values()))
        while inner := (symbols_of(value) & self.meanings.keys()) - kept:
            value = substitute(value, {symbol: self.meanings[symbol].value for symbol in inner})
        roots = (part for part in special_parts(value) if _is_square_root(part))
        return value.xreplace(
            {r: self._roots[identity(r)] for r in roots if identity(r) in self._roots}
        )

    def opened_for(self, parameter: sp.Symbol, value: sp.Basic) -> sp.Basic:
        """With the names that depend on `parameter` written out, and the others kept."""
        inner = {
            s: each.value for s, each in self.meanings.items() if mentions(each.long, [parameter])
        }
        while mentions(value, inner):
            value = substitute(value, inner)
        return value

    def short(self, value: sp.Basic) -> sp.Basic:
        """The shorter of the value, and the value in the names."""
        if value in self._shorts:
            return self._shorts[value]
        if isinstance(value, sp.And | sp.Or):
            return value.func(*map(self.short, value.args))
        if len(symbols_of(self.written_out(value)) & self._in_rules) < 2:
            return value
        short = _rewritten(value, self.opened, self._rewriter)
        # β·x/R0 must not stand for what does not depend on β.
        foreign = symbols_of(short) - self.meanings.keys() - symbols_of(self.written_out(value))
        return self.short_without(foreign, value) if foreign else short

    def short_without(self, parameters: Collection[sp.Symbol], value: sp.Basic) -> sp.Basic:
        """In the names that do not depend on `parameters`."""
        rules = {
            n: v for n, v in self._rules.items() if not mentions(self.written_out(v), parameters)
        }
        return _rewritten(value, self.opened, Rewriter(rules, self.ranges))

    def simplified(self, value: sp.Basic) -> sp.Basic:
        """What is in the names already, with each of them taken as a symbol of its own."""
        return _rewritten(value, lambda same: same, Rewriter({}, self.ranges))

    @property
    def local(self) -> set[sp.Symbol]:
        """The names that serve only the derivation that brought them in."""
        rewriting = symbols_of(sp.Tuple(*self._rules, *self._roots.values()))
        return self.meanings.keys() - rewriting

    @property
    def _in_rules(self) -> frozenset[sp.Symbol]:
        return symbols_of(sp.Tuple(*self._rules.values(), *self._roots.values()))

    @cached_property
    def _rewriter(self) -> Rewriter:
        return Rewriter(self._rules, self.ranges)

    def _add_rule(self, symbol: sp.Symbol, opened: sp.Expr) -> None:
        name, value = (symbol**2, opened.base) if _is_square_root(opened) else (symbol, opened)
        if special_parts(value):
            self._hold_root(symbol, opened)
        elif value.args:
            try:
                self._rules[name] = factored(value)
            except (Intractable, ZeroDivisionError):
                return

    def _hold_root(self, symbol: sp.Symbol, opened: sp.Expr) -> None:
        """If the name is a + b·√D, then √D is (name − a)/b, and no formula need show it."""
        roots = special_parts(opened)
        if len(roots) == 1 and _is_square_root(root := next(iter(roots))) and root != opened:
            linear = opened.xreplace({root: (stand_in := sp.Dummy())})
            if not mentions(slope := derivative(linear, stand_in), [stand_in]) and slope != 0:
                self._roots[identity(root)] = (symbol - substitute(linear, {stand_in: 0})) / slope
                vars(self).pop("_rewriter", None)

    def _is_positive(self, value: sp.Expr) -> bool:
        if size(value) > MOST_NODES:
            return False
        inner = value.base if _is_square_root(value) else value
        if self.ranges.evident_sign(inner) == 1:
            return True
        opened = self.opened(inner)  # lumped rates may hide a cancellation
        return size(opened) < MOST_NODES_OPENED and self.ranges.evident_sign(opened) == 1


def _rewritten(
    value: sp.Basic, opened: Callable[[sp.Basic], sp.Basic], rewriter: Rewriter
) -> sp.Basic:
    is_formula = isinstance(value, sp.Expr) and not (is_approximate(value) or is_undefined(value))
    if not (is_formula or value.is_Relational) or not FEWEST_NODES <= size(value) <= MOST_NODES:
        return value
    try:
        if is_formula:
            short = rewriter.formula(opened(value))
        else:
            short = rewriter.relation(opened(value.lhs - value.rhs), value.rel_op)
    except (Intractable, ZeroDivisionError):
        return value
    return short if size(short) < size(value) else value


def _is_square_root(value: sp.Basic) -> bool:
    return bool(value.is_Pow and value.exp == sp.S.Half)


def _vanishes(value: sp.Expr) -> bool:
    try:
        return is_zero(value)
    except (Intractable, ZeroDivisionError):
        return False
