"""The names that a claim may use: what each means, and over which ranges."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property

import sympy as sp

from symmosq.algebra.ranges import POSITIVE, REAL, UNIT, Interval, Ranges
from symmosq.algebra.signs import not_negative, positive
from symmosq.analysis.equilibria.genericity import defined, determinate, generic_powers, smooth
from symmosq.analysis.formulas import Entry, entries, named_equilibria
from symmosq.analysis.pontryagin import (
    of_control,
    prices_of_control,
    starts_of_control,
    symbols_of_control,
)
from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.errors import ModelError, choices
from symmosq.expressions.meaning import CONSTANTS, indexed_name, resolve
from symmosq.expressions.syntax import Node, read
from symmosq.expressions.trees import (
    mentions,
    substitution,
    symbols_of,
)
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL
from symmosq.model.reading.infection import HOW_TO_MARK

PARTS = (
    "exists",
    "stable",
    "jacobian",
    "eigenvalues",
    "r0",
    "r0_cycle",
    "load",
    "isocline",
    "patterns",
    "invasion",
    "backward",
    "globally_stable",
)
OTHER_RESULTS = {
    "threshold": (),
    "elimination": (),
    "total": (),
    "capacity": (),
    **dict.fromkeys(("establishment", "release95", "outbreak"), ()),
    **dict.fromkeys(("transcritical", "fold", "hopf", "flip"), ()),
    "allele": ("invades",),
    "front": ("speed",),
    "habitat": ("length",),
}


class NoClosedForm(LookupError):
    """The analysis has this result only as a number, or not at all."""


class Glossary:
    """Without an analysis, it has only the model's own names."""

    def __init__(self, model: Model, analysis: Analysis | None = None) -> None:
        self.model = model
        self.analysis = analysis or Analysis(model, {}, complete=False)
        self._known = cache(self._looked_up)
        self._on_totals = on_totals = substitution(model.eliminated)
        wholes = (*model.stages, *([TOTAL] if model.mosquitoes else []))
        own = {
            **{symbol: symbol for symbol in (*model.parameters, TIME, *model.axes, *model.states)},
            **{symbol: each.value for symbol, each in model.fixed.items()},
            **{whole: whole for whole in wholes},
            **model.definitions,
            **{sp.Symbol(f"rate.{state}"): rate for state, rate in model.equations.items()},
        }
        controlled = {sp.Symbol(name): value for name, value in of_control(model).items()}
        controlled |= {symbol: symbol for symbol in symbols_of_control(model)}
        on_starts = substitution(starts_of_control(model))
        own |= {name: on_starts(value) for name, value in controlled.items()}
        self._own = {s.name: on_totals(model.written_out(value)) for s, value in own.items()}

    @cached_property
    def _results(self) -> dict[str, Entry | None]:
        return dict(entries(self.analysis))

    def names_results(self, statement: str) -> bool:
        return not all(map(self._is_own, _names(read(statement))))

    def scope(self, node: Node) -> dict[str, sp.Basic]:
        """The meaning of each name in `node`."""
        found = {}
        for name in _names(node):
            if key := resolve(name, self._own):
                found[name] = self._own[key]
            elif resolve(name, CONSTANTS) is None:
                found[name] = self._known(name).value
        return found

    def result(self, name: str) -> Entry | None:
        return None if self._is_own(name) else self._known(name)

    def results(self, node: Node) -> dict[str, Entry]:
        """Those that `node` names."""
        return {name: entry for name in _names(node) if (entry := self.result(name))}

    def ranges(self, node: Node) -> tuple[Ranges, sp.Basic]:
        """The box that a claim speaks of, and what else holds on it.

        States and time are positive. One that the claim compares with 0 may be 0 as well.
        """
        model, scope = self.model, self.scope(node)
        moving = [*model.states, TIME]
        zeroed = (scope[name] for name in _compared_with_zero(node) if name in scope)
        edges = {value for value in zeroed if mentions(value, moving)}
        used = symbols_of(sp.Tuple(*scope.values()))
        rests = [
            value
            for value in model.eliminated.values()
            if mentions(value, used & set(model.states))
        ]
        closed = {s for s in moving if s in edges}
        if edges - {*moving, *model.eliminated.values()}:  # such as N, which is 0 only if all are
            edges = closed = closed | {s for s in moving if mentions(sp.Tuple(*edges), [s])}
            edges = edges | set(rests)
        bounds = dict.fromkeys(model.states, POSITIVE) | ({} if edges else _shares(model))
        prices = used.intersection(prices_of_control(model))
        closed, edges = closed | prices, edges | prices
        bounds |= dict.fromkeys(closed, (-sp.S.One, sp.oo))
        unknown = dict.fromkeys(symbols_of_control(model), REAL)
        values = {**model.mean_initial, **dict.fromkeys(unknown, sp.S.One)}
        ranges = model.ranges.extended(unknown | bounds, values)
        if self.results(node):
            ranges = ranges.extended(self._coordinates())
        signs = ((not_negative if v in edges else positive)(v) for v in (*closed, *rests))
        return ranges, sp.And(*signs)

    def _coordinates(self) -> dict[sp.Symbol, Interval]:
        analysis, states = self.analysis, (*self.model.states, TOTAL)
        free = {n: UNIT for e in analysis.equilibria.values() for n in e.free if n not in states}
        return free | ({analysis.growth.start: POSITIVE} if analysis.growth else {})

    def _is_own(self, name: str) -> bool:
        return bool(resolve(name, self._own) or resolve(name, CONSTANTS))

    def _entry(self, name: str) -> tuple[str, Entry]:
        key = resolve(name, self._results)
        if key is None and self._might_exist(name):
            raise NoClosedForm(f"the analysis has not found {name}")
        if key is None:
            raise self._unknown(name)
        if (entry := self._results[key]) is None:
            bound = ", only a lower bound" if key == "front.speed" else ""
            raise NoClosedForm(f"{name} has no closed form{bound}")
        return key, entry

    def _looked_up(self, name: str) -> Entry:
        key, entry = self._entry(name)
        head, _, part = key.partition(".")
        lines = dict.fromkeys(("establishment", "release95"), self.analysis.establishment)
        if branching := (lines | {"outbreak": self.analysis.outbreak}).get(head):
            head, part = branching.equilibrium, "r0"  # it needs the same slopes
        if equilibrium := named_equilibria(self.analysis).get(head):
            entry = replace(
                entry, decided=entry.decided & _decided(equilibrium, part, self.analysis.model)
            )
        # A curve may be given in terms of N, or of a state that a total fixes.
        put = substitution({TOTAL: self._own["N"]} if self.model.mosquitoes else {})
        parts = (entry.value, entry.absent, entry.decided)
        value, absent, decided = (self._on_totals(put(each)) for each in parts)
        return replace(entry, value=value, absent=absent, decided=decided)

    def _might_exist(self, name: str) -> bool:
        """Whether a fuller analysis could have had this result."""
        head, _, tail = name.partition("[")[0].partition(".")
        analysis = self.analysis
        cut_short = bool(analysis.cut_short) or not analysis.complete
        if not re.fullmatch(r"E\d+(_\w+)?", head):
            is_known = head in OTHER_RESULTS and (tail in self._own or tail in OTHER_RESULTS[head])
            return cut_short and is_known
        # A polynomial is listed once for each root that it has at the current values.
        rooted = any(each.roots for each in analysis.equilibria.values())
        is_possible = cut_short if head in analysis.equilibria else rooted or not analysis.complete
        return is_possible and (tail in self._own or tail.partition(".")[0] in PARTS)

    def _unknown(self, name: str) -> ModelError:
        head, dot, tail = name.partition(".")
        every = [*self._own, *self._results]
        if not dot and any(each.startswith(f"{name}.") for each in every):
            example = next(each for each in every if each.startswith(f"{name}."))
            return ModelError(f"'{name}' has several parts. Name one, as in {example}.")
        if not dot:
            plain = (each for each in every if "." not in each)
            return ModelError(f"the model has no parameter '{name}'. {choices(plain)}")
        if tail.startswith("r0") and not self.model.infection:
            return ModelError(f"there is no R0, as no state is marked as infected. {HOW_TO_MARK}")
        if head == "optimal" and f"switching.{tail}" in every:
            return ModelError(
                f"there is no clipped formula, as H is not known to be a parabola in {tail} that "
                f"opens upwards. Name its slope, switching.{tail}."
            )
        if parts := [each.partition(".")[2] for each in every if each.startswith(f"{head}.")]:
            last = {part.partition("[")[0]: part for part in parts}
            shown = (re.sub(r"\b([1-9]\d*)(?=[],])", r"0..\1", part) for part in last.values())
            return ModelError(f"{head} has no '{tail}'. {choices(shown)}")
        heads = {each.partition(".")[0] for each in every if "." in each}
        return ModelError(
            f"the model has no equilibrium or result '{head}'. {choices(sorted(heads))}"
        )


def _names(node: Node) -> Iterator[str]:
    if node.kind == "name":
        yield indexed_name(node)
    else:
        for part in node.parts:
            yield from _names(part)


def _compared_with_zero(node: Node) -> Iterator[str]:
    """The plain names that stand alone against a 0."""
    if node.kind == "compare" and any(part == Node("number", "0") for part in node.parts):
        yield from (p.text for p in node.parts if p.kind == "name" and "." not in p.text)
    for part in node.parts:
        yield from _compared_with_zero(part)


def _shares(model: Model) -> dict[sp.Symbol, Interval]:
    """The states that a total keeps below a number."""
    return {
        state: (sp.S.Zero, total.value / weight)
        for total in model.totals
        if all(each.is_Rational and each > 0 for each in (total.value, *total.weights.values()))
        for state, weight in total.weights.items()
    }


def _decided(equilibrium: Equilibrium, part: str, model: Model) -> sp.Basic:
    """The point itself needs least. What comes from the Jacobian needs most."""
    if equilibrium.numerical or (equilibrium.is_counted and part == "exists"):
        return sp.true  # it comes from a theorem, and not from the point
    if part in {s.name for s in (*model.states, *model.stages, TOTAL)} or equilibrium.roots:
        return determinate(equilibrium)
    sound = defined(equilibrium, model) & (part == "exists" or smooth(equilibrium, model))
    absent = sp.false if equilibrium.exists is None else sp.Not(equilibrium.exists)
    return determinate(equilibrium) & generic_powers(equilibrium, model) & (sound | absent)
