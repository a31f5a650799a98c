"""What a claim means: where it is true, where it is false, and where it has no meaning.

SymPy would cancel (a − 1)/(a − 1) to 1, so the places where a formula is undefined are read from
its syntax. There a comparison is neither true nor false.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import reduce
from operator import and_, or_

import sympy as sp

from symmosq.analysis.formulas import Entry
from symmosq.claims.counterexamples import Region
from symmosq.claims.glossary import Glossary
from symmosq.claims.truth import Domain, Truth
from symmosq.errors import Intractable, ModelError
from symmosq.expressions.meaning import indexed_name, is_condition, meaning, quantity
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.syntax import Node


class Reading:
    """Reads one claim. `premises` collects where the conclusion of each `implies` is put to use."""

    def __init__(self, glossary: Glossary, region: Region) -> None:
        self.glossary, self.region, self.comparer = glossary, region, region.comparer
        self.premises: list[sp.Basic] = []

    def truth(self, node: Node, given: sp.Basic = sp.true) -> Truth:
        """`given` is the premise, if any, that this part of the claim stands under."""
        if node.kind == "name":
            entry = self.glossary.result(indexed_name(node))
            truth = self.comparer.condition(meaning(node, self.glossary.scope(node)))
            return truth.only(self.comparer.condition(entry.decided).true) if entry else truth
        if node.kind == "compare" and not self._is_condition(node.parts[0]):
            return self._comparison(node.text, node.parts[0], node.parts[1], given)
        if node.kind == "call":
            premise = self.truth(node.parts[0], given)
            self.premises.append(given & premise.true)
            inner = copy(self)
            inner.comparer = self.comparer.assuming(premise.true)
            conclusion = inner.truth(node.parts[1], given & premise.true)
            assumed = inner.comparer.solved != self.comparer.solved
            return ~premise | (conclusion.only(premise.true) if assumed else conclusion)
        parts = [self.truth(part, given) for part in node.parts]
        if node.kind == "not":
            return ~parts[0]
        if node.kind == "compare":
            same = (parts[0] & parts[1]) | (~parts[0] & ~parts[1])
            return same if node.text == "==" else ~same
        return reduce(and_ if node.kind == "and" else or_, parts)

    def absence(self, entry: Entry) -> Truth:
        return self.comparer.condition(entry.absent).only(
            self.comparer.condition(entry.decided).true
        )

    def _is_condition(self, node: Node) -> bool:
        if node.kind == "name":
            return is_condition(meaning(node, self.glossary.scope(node)))
        return node.kind in ("compare", "and", "or", "not") or node.text == "implies"

    def _value(self, node: Node) -> sp.Expr:
        return quantity(node, self.glossary.scope(node))

    def _comparison(self, relation: str, left: Node, right: Node, given: sp.Basic) -> Truth:
        if relation == "!=":
            return ~self._comparison("==", left, right, given)
        real = self._domain(left).real & self._domain(right).real
        truth = self.comparer.compared(self._value(left) - self._value(right), relation).only(real)
        entries = [entry for side in (left, right) for entry in self._results(side)]
        if relation == "==" and real != sp.true:
            truth = self._completed(truth, left, right, given)
        never = sp.Or(*(self.absence(entry).true for entry in entries if entry.none_is_an_answer))
        some = sp.And(*(self.absence(entry).false for entry in entries if entry.none_is_an_answer))
        return Truth(truth.true & some, truth.false | never)

    def _completed(self, equation: Truth, left: Node, right: Node, given: sp.Basic) -> Truth:
        """An equation, where a side of it has no value.

        One that holds wherever both sides have a value is an identity. It is not faulted where both
        divide by zero, nor where the thing that it describes does not exist. A result may be
        complex: it then differs from a formula that is real, and is compared with one that is not.
        """
        find, (same, differ) = self.region.find, self._as_complex(left, right)
        identity = find(given & equation.false).impossible and find(given & equation.true).at
        excused = given & self._excuse(left, right) if identity else sp.false
        mismatch = self._mismatch(left, right) | self._mismatch(right, left)
        return Truth(equation.true | same | excused, equation.false | differ | mismatch)

    def _as_complex(self, left: Node, right: Node) -> tuple[sp.Basic, sp.Basic]:
        """Where neither side is real, and they are equal; and where they differ."""
        entries = [entry for side in (left, right) for entry in self._results(side)]
        both = self._domain(left).imaginary & self._domain(right).imaginary
        if not entries or both == sp.false:
            return sp.false, sp.false
        both &= sp.And(*(self.absence(entry).false for entry in entries))
        if self._cancels(left, right):
            return both, sp.false
        truth = self.comparer.vanishes_as_complex(self._value(left) - self._value(right)).only(both)
        return truth.true, truth.false

    def _excuse(self, left: Node, right: Node) -> sp.Basic:
        first, second = self._domain(left), self._domain(right)
        entries = [entry for side in (left, right) for entry in self._results(side)]
        excuses = [first.poles & second.poles, *(self.absence(entry).true for entry in entries)]
        if self._cancels(left, right):  # then a result or a definition may lack a value, too
            named = (v for side in (left, right) for v in self.glossary.scope(side).values())
            excuses += [self.comparer.domain(v).none for v in named if not is_condition(v)]
        return sp.Or(*excuses)

    def _cancels(self, left: Node, right: Node) -> bool:
        """Whether the sides are equal by algebra alone, and so for complex values as well."""
        try:
            return is_zero(self._value(left) - self._value(right))
        except (Intractable, ZeroDivisionError):
            return False

    def _mismatch(self, result: Node, formula: Node) -> sp.Basic:
        """Where a result stands alone on one side, and only one of the sides is real."""
        entry = self.glossary.result(indexed_name(result)) if result.kind == "name" else None
        if entry is None or self._cancels(result, formula):
            return sp.false
        own, other = self._domain(result), self._domain(formula)
        differ = (own.real & other.imaginary) | (own.imaginary & other.real)
        return differ & self.absence(entry).false

    def _results(self, node: Node) -> Iterator[Entry]:
        """The results of the analysis that a value always uses."""
        if node.kind == "name" and (entry := self.glossary.result(indexed_name(node))):
            yield entry
        elif (node.kind, node.text) != ("call", "where"):
            for part in node.parts:
                yield from self._results(part)

    def _domain(self, node: Node) -> Domain:
        """Where every step of the formula has a real value."""
        comparer = self.comparer
        if node.kind in ("name", "number"):
            domain = comparer.domain(self._value(node))
            entry = self.glossary.result(indexed_name(node)) if node.kind == "name" else None
            decided = comparer.condition(entry.decided).true if entry else sp.true
            return replace(domain, real=domain.real & decided)
        if node.text == "where":
            test, (first, second) = self.truth(node.parts[0]), map(self._domain, node.parts[1:])
            return first.only(test.true) | second.only(test.false)
        inner = reduce(and_, map(self._domain, node.parts))
        if node.kind == "power":
            return inner & comparer.power(*map(self._value, node.parts))
        if node.kind == "reciprocal":
            return inner & comparer.divisor(self._value(node.parts[0]))
        if node.kind == "call":
            return inner & comparer.function(node.text, self._value(node.parts[0]))
        return inner


def require_condition(node: Node, glossary: Glossary) -> None:
    if not is_condition(meaning(node, glossary.scope(node))):
        raise ModelError("a claim is true or false. Compare this with something, using == or <.")
