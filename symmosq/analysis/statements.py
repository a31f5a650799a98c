"""What a claim means: where it is true, where it is false, and where it has no meaning.

SymPy would cancel (a − 1)/(a − 1) to 1, so the places where a formula is undefined are read from
its syntax. There a comparison is neither true nor false, and `and`, `or` and `implies` follow
Kleene's logic: a false premise excuses an undefined conclusion.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import sympy as sp

from symmosq.analysis.glossary import Entry, Glossary
from symmosq.analysis.ranges import Ranges
from symmosq.analysis.signs import is_real, not_negative, positive, separated, vanishes
from symmosq.errors import ModelError
from symmosq.expressions.meaning import condition, indexed_name, is_condition, meaning, quantity
from symmosq.expressions.syntax import Node
from symmosq.expressions.trees import special_parts, symbols_of

OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


@dataclass(frozen=True)
class Truth:
    true: sp.Basic
    false: sp.Basic

    def __invert__(self) -> "Truth":
        return Truth(self.false, self.true)

    def __and__(self, other: "Truth") -> "Truth":
        return Truth(self.true & other.true, self.false | other.false)

    def __or__(self, other: "Truth") -> "Truth":
        return ~(~self & ~other)


@dataclass
class Reading:
    """Reads one claim. `excuses` are where it may be undefined and still count as proved."""

    glossary: Glossary
    ranges: Ranges
    excuses: list[tuple[sp.Basic, ...]] = field(default_factory=list)  # each: none of these holds

    def truth(self, node: Node) -> Truth:
        scope = self.glossary.scope(node)
        whole = condition(node, scope)
        if node.kind == "name":
            return Truth(whole, sp.Not(whole).to_nnf(simplify=False))
        if node.kind == "compare" and not is_condition(meaning(node.parts[0], scope)):
            return self._comparison(node.text, *node.parts)
        first, *rest = (self.truth(part) for part in node.parts)
        if node.kind == "not":
            return ~first
        if node.kind == "call":
            return ~first | rest[0]
        if node.kind == "compare":
            same = (first & rest[0]) | (~first & ~rest[0])
            return same if node.text == "==" else ~same
        for other in rest:
            first = first & other if node.kind == "and" else first | other
        return first

    def value(self, node: Node) -> sp.Expr:
        return quantity(node, self.glossary.scope(node))

    def _comparison(self, relation: str, left: Node, right: Node) -> Truth:
        domains = [self._domain(side) for side in (left, right)]
        entries = [entry for side in (left, right) for entry in self._results(side)]
        self.excuses += [(_no_pole(entry.value),) for entry in entries if entry.absent == sp.false]
        if relation == "==" and (
            entries or all(is_real([self.value(s)]) == sp.true for s in (left, right))
        ):
            self.excuses.append(tuple(domains))  # an identity whose two sides fail together
        gap = separated(self.value(left) - self.value(right), self.ranges)
        defined = sp.And(*domains)
        holds, fails = (
            defined & sp.Rel(gap, 0, each, evaluate=bool(gap.is_Rational))
            for each in (relation, OPPOSITE[relation])
        )
        absent = sp.Or(*(entry.absent for entry in entries))  # no threshold equals any number
        return Truth(holds | absent, fails) if relation == "!=" else Truth(holds, fails | absent)

    def _results(self, node: Node) -> Iterator[Entry]:
        """The results of the analysis that a value always uses."""
        if node.kind == "name" and (entry := self.glossary.result(indexed_name(node))):
            yield entry
        for part in node.parts if node.text != "where" else ():
            yield from self._results(part)

    def _domain(self, node: Node) -> sp.Basic:
        """Where every step of the formula has a real value."""
        if node.kind == "name":
            value = self.value(node)
            entry = self.glossary.result(indexed_name(node))
            present = sp.Not(entry.absent).to_nnf(simplify=False) if entry else sp.true
            return present & _has_value(value)
        if node.kind == "call" and node.text == "where":
            test = self.truth(node.parts[0])
            return (test.true & self._domain(node.parts[1])) | (
                test.false & self._domain(node.parts[2])
            )
        inner = sp.And(*(self._domain(part) for part in node.parts))
        if not node.parts:
            return inner
        first = self.value(node.parts[0])
        if node.kind == "power":
            return inner & _power_domain(first, self.value(node.parts[1]))
        own = {
            "reciprocal": lambda: ~vanishes(first),
            "sqrt": lambda: not_negative(first),
            "log": lambda: positive(first),
            "tan": lambda: ~vanishes(sp.cos(first)),
        }
        return inner & own.get(node.text or node.kind, lambda: sp.true)()


def premises(node: Node) -> Iterator[Node]:
    """The premise of every `implies` in a claim."""
    if node.kind == "call" and node.text == "implies":
        yield node.parts[0]
    for part in node.parts:
        yield from premises(part)


def require_condition(node: Node, glossary: Glossary) -> None:
    if not is_condition(meaning(node, glossary.scope(node))):
        raise ModelError("a claim is true or false. Compare this with something, using == or <.")


def _power_domain(base: sp.Expr, exponent: sp.Expr) -> sp.Basic:
    if exponent.is_Integer:
        return sp.true if exponent >= 0 else ~vanishes(base)
    return not_negative(base) if exponent.is_Rational and exponent > 0 else positive(base)


def _has_value(value: sp.Expr) -> sp.Basic:
    """For a result or a definition. Its cases, if it has any, answer for themselves."""
    if any(isinstance(part, sp.Piecewise) for part in special_parts(value)):
        return sp.true
    return is_real([value]) & _no_pole(value)


def _no_pole(value: sp.Expr) -> sp.Basic:
    if any(isinstance(part, sp.Piecewise) for part in special_parts(value)):
        return sp.true
    divisors = {power.base for power in value.atoms(sp.Pow) if power.exp.is_negative}
    # Only a divisor without roots: "not non-zero" must mean zero, and not merely undefined.
    return sp.And(*(~vanishes(d) for d in divisors if not special_parts(d) and symbols_of(d)))
