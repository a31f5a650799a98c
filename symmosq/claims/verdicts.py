"""A verdict on a claim. Only z3 or exact algebra can prove one; a sample can only refute it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy as sp

from symmosq.algebra.tidying import tidy
from symmosq.analysis.results import Analysis
from symmosq.claims.axioms import Laws
from symmosq.claims.counterexamples import Region
from symmosq.claims.glossary import Glossary, NoClosedForm
from symmosq.claims.statements import Reading, require_condition
from symmosq.claims.truth import Comparer
from symmosq.errors import shortened
from symmosq.expressions.syntax import Node, read
from symmosq.expressions.text import text
from symmosq.expressions.trees import symbols_of
from symmosq.expressions.values import Point
from symmosq.model.model import Model

FEWEST_SAMPLES = 5  # on which a claim must hold, to be said to agree
IN_SHARES = "The rates vary, so the results are for genotype shares, with time in births per head."
VACUOUS = (
    "Its premise can never hold on the ranges, so it says nothing. The ends of a range are not "
    "part of it: for such a value, fix the parameter."
)
UNWITNESSED = "It holds wherever its premise does, but no values were found at which that is so."
SPLIT = (
    "R0 depends on which terms count as new infections. Here they are {}. If your paper takes "
    "others, give them as `new` under [infection]."
)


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


def judge(name: str, statement: str, model: Model, analysis: Analysis | None) -> Verdict:
    """`analysis` may be left out for a claim that names none of its results."""
    node, glossary = read(statement), Glossary(model, analysis)
    try:
        require_condition(node, glossary)
    except NoClosedForm as lack:
        return Verdict(name, statement, "unknown", note=f"{lack}.")
    trial = _Trial(node, glossary)
    remarks = [IN_SHARES] if trial.results and glossary.analysis.in_shares else []
    fault = trial.region.find(trial.truth.false)
    if fault.at:
        at, notes = trial.plainest(fault.at)
        note = " ".join([*notes, *_split(trial.results, glossary.analysis), *remarks])
        return Verdict(name, statement, "refuted", trial.numbers(at), trial.corrections(), note)
    premises = {premise: trial.region.find(premise) for premise in trial.reading.premises}
    if any(finding.impossible for finding in premises.values()):
        return Verdict(name, statement, "unknown", note=VACUOUS)
    verdict, note = trial.proof() if fault.impossible else trial.doubt(fault.near)
    unwitnessed = [premise for premise, finding in premises.items() if not finding.at]
    if verdict == "proved" and unwitnessed:
        # An equation such as a == log(b) may hold only at values that no ball can confirm.
        verdict = "proved" if all(each.has(sp.Eq) for each in unwitnessed) else "unknown"
        note = UNWITNESSED
    return Verdict(name, statement, verdict, note=" ".join([note, *remarks]).strip())


def _split(names: Iterable[str], analysis: Analysis) -> list[str]:
    """Authors differ on R0 by how they split the equations."""
    if not analysis.transmission or not any(n.endswith((".r0", ".r0_cycle")) for n in names):
        return []
    new = (f"{text(rate)} for {s}" for s, rate in analysis.transmission.new.items() if rate != 0)
    return [SPLIT.format(shortened(", ".join(new), 400))]


class _Trial:
    def __init__(self, node: Node, glossary: Glossary) -> None:
        ranges, given = glossary.ranges(node)
        self.region = Region(Comparer(ranges), given)
        self.reading = Reading(glossary, self.region)
        self.truth = self.reading.truth(node)
        self.results, self.scope = glossary.results(node), glossary.scope(node)
        absences = (entry.absent for entry in self.results.values())
        used = symbols_of(sp.Tuple(given, *self.scope.values(), *absences))
        self.symbols = [s for s in ranges.bounds if s in used] or list(glossary.model.parameters)

    def proof(self) -> tuple[str, str]:
        """For a claim that is nowhere false: it must have a meaning everywhere, too."""
        gap = self.region.find(sp.true, unless=self.truth.true)
        if gap.impossible:
            return "proved", ""
        if (at := gap.at or gap.near) and not _nearly_holds(self.truth.true, at):
            return "unknown", (
                f"It is nowhere false, but it is not decided at {self._described(at)}, where a "
                "formula in it has no real value or does not apply. Add a premise that keeps away "
                "from such values."
            )
        return self._sampled()

    def doubt(self, near: Point | None) -> tuple[str, str]:
        if near and not Laws(self.region.comparer):
            return "unknown", (
                f"z3 could not rule out a counterexample near {self._described(near)}, and exact "
                "substitution found none."
            )
        return self._sampled()

    def plainest(self, found: Point) -> tuple[Point, list[str]]:
        """A counterexample at which all that the claim names exists, and that floats can hold."""
        named = {
            name.partition(".")[0]: self.reading.absence(entry)
            for name, entry in self.results.items()
            if isinstance(entry.value, sp.Expr) and not entry.none_is_an_answer
        }
        telling = sp.And(self.truth.false, *(absence.false for absence in named.values()))
        better = self.region.find(telling).at if not found.holds(telling) else found
        at = self.region.printable(telling, better) if better else None
        at = at or self.region.printable(self.truth.false, found)
        notes = (
            [] if at else [f"The exact values are {self._described(better or found, exact=True)}."]
        )
        at = at or better or found
        notes += [
            f"{name} does not exist at these values: to leave them out, add a premise."
            for name, absence in named.items()
            if at.holds(absence.true)
        ]
        notes += [
            f"{name} has no value here: no release of that genotype spreads."
            for name, entry in self.results.items()
            if entry.none_is_an_answer and at.holds(self.reading.absence(entry).true)
        ]
        return at, notes

    def numbers(self, at: Point) -> dict[str, float]:
        return {symbol.name: at.real(symbol) or 0.0 for symbol in self.symbols}

    def corrections(self) -> dict[str, sp.Basic]:
        """The right formula for each result that the claim names."""
        named = {name: value for name, value in self.scope.items() if "." in name}
        rates = {n: tidy(v, self.region.usual) for n, v in named.items() if n.startswith("rate.")}
        return {n: sp.nan if isinstance(v, sp.Dummy) else v for n, v in named.items()} | rates

    def _sampled(self) -> tuple[str, str]:
        """An equation that holds to 100 digits cannot be told true, but it does agree."""
        bearing = sp.And(self.region.given, sp.Or(*self.reading.premises or [sp.true]))
        relevant = [at for at in self.region.ranges.samples if at.holds(bearing)]
        agreeing = sum(_nearly_holds(self.truth.true, at) for at in relevant)
        if agreeing >= FEWEST_SAMPLES and agreeing == len(relevant):
            return "agrees", f"It holds at {agreeing} sampled points, but z3 could not decide it."
        return "unknown", "z3 could not decide it, and the sampled points do not bear it out."

    def _described(self, at: Point, *, exact: bool = False) -> str:
        shown = (text(at.values[s]) if exact else f"{at.real(s) or 0:.6g}" for s in self.symbols)
        pairs = zip(self.symbols, shown, strict=True)
        return ", ".join(f"{s} = {value}" for s, value in pairs) or "the model's values"


def _nearly_holds(condition: sp.Basic, at: Point) -> bool:
    if isinstance(condition, sp.And | sp.Or):
        combined = all if isinstance(condition, sp.And) else any
        return combined(_nearly_holds(part, at) for part in condition.args)
    if condition.is_Relational and condition.rel_op in ("==", "<=", ">="):
        return at.number(condition.lhs - condition.rhs) == 0 or bool(at.holds(condition))
    return bool(at.holds(condition))
