"""The names that a claim may use: the model's own, and the results of its analysis."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symmosq.analysis.ranges import POSITIVE, UNIT, Ranges
from symmosq.analysis.results import Analysis, Equilibrium, Regimes
from symmosq.analysis.signs import not_negative
from symmosq.errors import ModelError, choices
from symmosq.expressions.meaning import CONSTANTS, indexed_name, resolve
from symmosq.expressions.syntax import Node, read
from symmosq.expressions.trees import is_undefined, mentions, substitution
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL


class NoClosedForm(LookupError):
    """The analysis has this result only as a number, or not at all."""


@dataclass(frozen=True)
class Entry:
    """`absent` is where the thing named does not exist, as a threshold may not."""

    value: sp.Basic
    absent: sp.Basic = sp.false


class Glossary:
    """The analysis is run only once a claim names one of its results."""

    def __init__(self, model: Model, analysis: Callable[[], Analysis]) -> None:
        self.model = model
        self.analysis = analysis
        self.used = False
        self._results: dict[str, Entry | None] = {}
        on_totals = substitution(model.eliminated)
        wholes = (*model.stages, *([TOTAL] if model.mosquitoes else []))
        own = {
            **{symbol: symbol for symbol in (*model.parameters, TIME, *model.axes, *model.states)},
            **{symbol: each.value for symbol, each in model.fixed.items()},
            **{whole: whole for whole in wholes},
            **model.definitions,
            **{sp.Symbol(f"rate.{state}"): rate for state, rate in model.equations.items()},
        }
        self._own = {s.name: on_totals(model.written_out(value)) for s, value in own.items()}

    def prepare(self, statement: str) -> None:
        """Run the analysis now if this claim needs it, so that its time is not the claim's."""
        with suppress(NoClosedForm):
            self.scope(read(statement))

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
        return None if resolve(name, self._own) or resolve(name, CONSTANTS) else self._known(name)

    def ranges(self, node: Node) -> tuple[Ranges, sp.Basic]:
        """The box that a claim speaks of, and what else holds on it: states are not negative."""
        model, meanings = self.model, sp.Tuple(*self.scope(node).values())
        start = {state: model.mean_initial[state] for state in model.states}
        ranges = Ranges.of(model).extended(dict.fromkeys(model.states, POSITIVE), start)
        if self.used:
            analysis = self.analysis()
            free = {n: UNIT for e in analysis.equilibria.values() for n in e.free if n not in start}
            sizes = dict.fromkeys(
                [TOTAL, *([analysis.growth.start] if analysis.growth else [])], POSITIVE
            )
            ranges = ranges.extended(free | sizes)
        rest = [value for value in model.eliminated.values() if mentions(meanings, model.states)]
        return ranges, sp.And(*map(not_negative, rest))

    def _known(self, name: str) -> Entry:
        if not self.used:
            self.used, self._results = True, dict(_entries(self.analysis()))
        key = resolve(name, self._results)
        if key is None and "." in name and self.analysis().missing:
            raise NoClosedForm(f"the analysis has no {name} ({self.analysis().missing[0]})")
        if key is None:
            raise self._unknown(name)
        if (entry := self._results[key]) is None:
            raise NoClosedForm(f"{name} has no closed form")
        return entry

    def _unknown(self, name: str) -> ModelError:
        head, dot, tail = name.partition(".")
        every = [*self._own, *self._results]
        if not dot:
            plain = (each for each in every if "." not in each)
            return ModelError(f"the model has no parameter '{name}'. {choices(plain)}")
        if parts := [each.partition(".")[2] for each in every if each.startswith(f"{head}.")]:
            shown = dict.fromkeys(p.partition("[")[0] + "[...]" * ("[" in p) for p in parts)
            return ModelError(f"{head} has no '{tail}'. {choices(shown)}")
        heads = dict.fromkeys(each.partition(".")[0] for each in reversed(every) if "." in each)
        return ModelError(
            f"the model has no equilibrium or result '{head}'. {choices(sorted(heads))}"
        )


def closed_forms(analysis: Analysis) -> dict[str, sp.Basic]:
    """Every result that is a formula, by the name that a claim uses."""
    return {name: entry.value for name, entry in _entries(analysis) if entry and "." in name}


def _names(node: Node) -> Iterator[str]:
    if node.kind == "name":
        yield indexed_name(node)
    else:
        for part in node.parts:
            yield from _names(part)


def _entries(analysis: Analysis) -> Iterator[tuple[str, Entry | None]]:
    equilibria = dict(analysis.equilibria)
    endemic = [each for each in equilibria.values() if each.endemic]
    if analysis.transmission and len(endemic) == 1 and not analysis.model.mosquitoes:
        equilibria[f"{analysis.transmission.reference}_endemic"] = endemic[0]
    for name, equilibrium in equilibria.items():
        yield from ((symbol.name, Entry(symbol)) for symbol in equilibrium.free)
        for part, value in _parts(equilibrium, analysis.model):
            closed = value is not None and equilibrium.is_closed(value) and not is_undefined(value)
            yield f"{name}.{part}", Entry(value) if closed else None
    yield from ((f"threshold.{g}", _by_cases(regimes)) for g, regimes in analysis.releases.items())
    yield from (
        (f"elimination.{rate}", Entry(value)) for rate, value in analysis.elimination.items()
    )
    if analysis.releases:
        yield "allele.invades", None if analysis.invades is None else Entry(analysis.invades)
    if analysis.front:
        yield "front.speed", _by_cases(analysis.front.speed)
    if analysis.habitat:
        yield "habitat.length", _by_cases(Regimes((analysis.habitat,)))
    if analysis.growth and analysis.growth.solution is not None:
        yield analysis.growth.start.name, Entry(analysis.growth.start)
        yield "total.N", Entry(analysis.growth.solution)
    for each in analysis.transmission.isoclines if analysis.transmission else ():
        for part in ("host", "vector", "host_slope", "vector_slope"):
            yield f"{each.equilibrium}.isocline.{part}", Entry(getattr(each, part))
    for ripple in analysis.dispersion:
        yield (
            f"{ripple.equilibrium}.patterns",
            None if ripple.patterns is None else Entry(ripple.patterns),
        )


def _parts(equilibrium: Equilibrium, model: Model) -> Iterator[tuple[str, sp.Basic | None]]:
    at_rest = substitution(equilibrium.point)
    wholes = (*model.stages, *([TOTAL] if model.mosquitoes else []))
    yield from ((s.name, at_rest(model.written_out(s))) for s in (*model.states, *wholes))
    yield from (("exists", equilibrium.exists), ("stable", equilibrium.stable))
    yield from ((f"eigenvalues[{i}]", value) for i, value in enumerate(equilibrium.eigenvalues))
    if (matrix := equilibrium.jacobian) is not None:
        indices = range(matrix.rows)
        yield from ((f"jacobian[{i}, {j}]", matrix[i, j]) for i in indices for j in indices)
    optional = {"r0": equilibrium.r0, "r0_cycle": equilibrium.r0_cycle, "load": equilibrium.load}
    yield from ((name, value) for name, value in optional.items() if value is not None)


def _by_cases(regimes: Regimes) -> Entry | None:
    if not regimes.exhaustive:
        return None
    somewhere = sp.Or(*(case.when for case in regimes.cases))
    # With no case at all, the value is a name that nothing defines, and it is absent everywhere.
    cases = regimes.expression if regimes.cases else sp.Dummy("none")
    return Entry(cases, sp.Not(somewhere).to_nnf(simplify=False))
