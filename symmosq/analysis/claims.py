"""A verdict on a claim. Only z3 or exact algebra can prove one; a sample can only refute it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symmosq.analysis.glossary import Glossary, NoClosedForm
from symmosq.analysis.ranges import Ranges
from symmosq.analysis.smt import Encoding, Search, every, negated, some
from symmosq.analysis.statements import Reading, Truth, premises, require_condition
from symmosq.analysis.tidying import tidy
from symmosq.expressions.meaning import indexed_name, is_condition
from symmosq.expressions.syntax import Node, read
from symmosq.expressions.trees import symbols_of
from symmosq.expressions.values import Point

Excuses = Sequence[tuple[sp.Basic, ...]]

EFFORT = 4_000_000
FEWEST_SAMPLES = 5  # on which a claim must hold, to be said to agree


@dataclass(frozen=True)
class Verdict:
    """`verdict` is proved, refuted, agrees (on samples only) or unknown.

    `correct` gives, for a refuted claim, what the results that it names really are.
    """

    name: str
    statement: str
    verdict: str
    counterexample: dict[str, float] | None = None
    correct: dict[str, sp.Basic] = field(default_factory=dict)
    note: str = ""


def judge(name: str, statement: str, glossary: Glossary) -> Verdict:
    node = read(statement)
    try:
        require_condition(node, glossary)
        ranges, given = glossary.ranges(node)
        reading = Reading(glossary, ranges)
        truth = reading.truth(node)
        conditions = [Reading(glossary, ranges).truth(premise).true for premise in premises(node)]
    except NoClosedForm as lack:
        return Verdict(name, statement, "unknown", note=f"{lack}.")
    case = _Case(truth, given, ranges, symbols_of(sp.Tuple(*glossary.scope(node).values())))
    if (at := case.counterexample()) is not None:
        correct = dict(_corrections(node, reading, at))
        return Verdict(name, statement, "refuted", case.numbers(at), correct)
    if any(case.search(premise).found is False for premise in conditions):
        note = "Its premise can never hold on the ranges, so it says nothing."
        return Verdict(name, statement, "unknown", note=note)
    verdict, note = case.proof(reading.excuses, conditions)
    return Verdict(name, statement, verdict, note=note)


class _Case:
    def __init__(
        self, truth: Truth, given: sp.Basic, ranges: Ranges, used: frozenset[sp.Symbol]
    ) -> None:
        self.truth, self.given, self.ranges = truth, given, ranges
        self.symbols = [symbol for symbol in ranges.bounds if symbol in used | symbols_of(given)]
        self._false: Search | None = None

    def search(
        self, holds: sp.Basic, *, fails: sp.Basic = sp.false, unexcused: Excuses = ()
    ) -> Search:
        """A point where `holds` is true, `fails` is not, and no excuse applies."""
        result = Search(None)
        for abstract in (True, False):
            encoding = Encoding(self.ranges, abstract=abstract)
            groups = (some(map(encoding.condition, group)) for group in unexcused)
            wanted, unwanted = encoding.condition(self.given & holds), encoding.condition(fails)
            result = encoding.search(every([wanted, negated(unwanted), *groups]), effort=EFFORT)
            if result.found is False:
                break
        return result

    def counterexample(self) -> Point | None:
        """The plainest point found at which exact substitution shows the claim false."""
        for at in self._candidates():
            if self._is_inside(at) and at.holds(self.given & self.truth.false):
                return at
        return None

    def proof(self, excuses: Excuses, conditions: list[sp.Basic]) -> tuple[str, str]:
        if self._false is None or self._false.found is not False:
            return self._sampled(conditions)
        gap = self.search(sp.true, fails=self.truth.true, unexcused=excuses)
        if gap.found is False and self.search(self.truth.true).found is not False:
            return "proved", ""
        if gap.found and not self._is_undefined_at(gap):
            return self._sampled(conditions)
        place = f", as at {self._described(gap)}" if gap.found and gap.point else ""
        return "unknown", (
            f"It is nowhere false, but in places it may have no value{place}. Add a premise "
            "that keeps its divisors from 0 and its roots real."
        )

    def numbers(self, at: Point) -> dict[str, float]:
        return {symbol.name: at.real(symbol) or 0.0 for symbol in self.symbols}

    def _is_undefined_at(self, gap: Search) -> bool:
        return not self._completed(gap.point).holds(self.truth.true)

    def _candidates(self) -> Iterator[Point]:
        yield self.ranges.here
        yield from self.ranges.samples
        self._false = self.search(self.truth.false)
        if self._false.found:
            exact = self._false.point
            for digits in (2, 4, 8, 12, 15):
                yield self._completed(
                    {s: sp.Rational(f"{float(v):.{digits}g}") for s, v in exact.items()}
                )
            yield self._completed(exact)

    def _completed(self, values: dict[sp.Symbol, sp.Expr]) -> Point:
        return self.ranges.samples[0].extended(values)

    def _is_inside(self, at: Point) -> bool:
        for symbol in self.symbols:
            low, high = self.ranges.bounds[symbol]
            gaps = [
                gap for end, gap in ((low, symbol - low), (high, high - symbol)) if end.is_finite
            ]
            if at.real(symbol) is None or any(at.sign(gap) != 1 for gap in gaps):
                return False
        return True

    def _sampled(self, conditions: list[sp.Basic]) -> tuple[str, str]:
        """An equation that holds to 100 digits cannot be told true, but it does agree."""
        relevant = [at for at in self.ranges.samples if at.holds(sp.And(self.given, *conditions))]
        agreeing = sum(_nearly_holds(self.truth.true, at) for at in relevant)
        if agreeing >= FEWEST_SAMPLES and agreeing == len(relevant):
            return "agrees", f"It holds at {agreeing} sampled points, but z3 could not decide it."
        return "unknown", "z3 could not decide it, and too few sampled points bear on it."

    def _described(self, search: Search) -> str:
        at = self._completed(search.point)
        return ", ".join(f"{s} = {at.real(s):.6g}" for s in self.symbols if s in search.point)


def _nearly_holds(condition: sp.Basic, at: Point) -> bool:
    if isinstance(condition, sp.And | sp.Or):
        combined = all if isinstance(condition, sp.And) else any
        return combined(_nearly_holds(part, at) for part in condition.args)
    if condition.is_Relational and condition.rel_op in ("==", "<=", ">="):
        return at.number(condition.lhs - condition.rhs) == 0 or bool(at.holds(condition))
    return bool(at.holds(condition))


def _corrections(node: Node, reading: Reading, at: Point) -> Iterator[tuple[str, sp.Basic]]:
    """The right formula for each result that the claim names."""
    if node.kind != "name":
        for part in node.parts:
            yield from _corrections(part, reading, at)
    elif "." in node.text:
        value = reading.glossary.scope(node)[indexed_name(node)]
        if isinstance(value, sp.Dummy):
            value = sp.nan
        plain = is_condition(value) or not node.text.startswith("rate.")
        yield indexed_name(node), value if plain else tidy(value, at)
