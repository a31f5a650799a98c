"""What an analysis has not found, in words, so that "not known" is never taken for "none"."""

from collections.abc import Callable, Iterator

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.expressions.text import text
from symmosq.expressions.trees import size
from symmosq.model.model import Model

MOST_NODES = 20_000  # in a closed form that is written out

Lack = Callable[[Equilibrium], object]


def gaps(analysis: Analysis) -> Iterator[str]:
    yield from _of_equilibria(analysis)
    if analysis.offspring and not analysis.offspring.is_threshold:
        yield "a proof that the offspring number decides persistence throughout the ranges"
    if analysis.model.varies and analysis.written.dynamics.life:
        yield "any equilibria, as the life cycle varies with time"
    yield from _of_releases(analysis)
    yield from _of_infection(analysis)
    yield from _of_space(analysis)
    model = analysis.model
    has_start = not (model.space or model.varies) and bool(model.start.any())
    has_start = has_start and not (analysis.in_patches and not analysis.complete)
    if has_start and analysis.limit is None and analysis.equilibria:
        yield "where the start leads, which was not seen to be any of the equilibria"


def why_none(model: Model, ranges: Ranges) -> str:
    """For a model that is shown to have no equilibrium."""
    if model.varies:
        return "No state stays the same at all times and places."
    inside = ranges.with_positive(model.states)
    for state, rate in model.change.items():
        if sign := inside.evident_sign(rate):
            trend = "grows" if sign > 0 else "falls"
            return f"There are no equilibria, because {state} always {trend}."
    return "There are no equilibria: the rates are never all 0 without a negative state."


def _of_equilibria(analysis: Analysis) -> Iterator[str]:
    yield from _lacking(
        analysis,
        {
            "whether {} exists at the current values": lambda e: e.exists_now is None,
            "a formula for {}": lambda e: e.numerical,
            "a condition for {} to exist": lambda e: _may_exist(e) and e.exists_if is None,
            "whether {} can exist where it is not shown to": lambda e: (
                _may_exist(e) and e.exists_if is not None
            ),
            "a condition for {} to be stable": lambda e: e.stable is None and not e.numerical,
            "whether {} is stable at the current values": _is_undecided,
            "a proof that the invasion numbers decide stability at {}": _invasion_is_unproved,
            "the formulas of {} that are too long to write out": _has_long_formulas,
        },
    )


def _may_exist(equilibrium: Equilibrium) -> bool:
    return equilibrium.exists is None and not equilibrium.numerical


def _is_undecided(equilibrium: Equilibrium) -> bool:
    return bool(equilibrium.exists_now) and equilibrium.kind in (None, "unknown", "non-hyperbolic")


def _invasion_is_unproved(equilibrium: Equilibrium) -> bool:
    others = (each for each in equilibrium.invasions if each is not equilibrium.next_generation)
    return not all(each.is_threshold for each in others)


def _has_long_formulas(equilibrium: Equilibrium) -> bool:
    results = (*equilibrium.point.values(), equilibrium.exists, equilibrium.stable, equilibrium.r0)
    closed = (each for each in results if each is not None and equilibrium.is_closed(each))
    return any(size(each) > MOST_NODES for each in closed)


def _of_releases(analysis: Analysis) -> Iterator[str]:
    mosquitoes, here = analysis.model.mosquitoes, analysis.model.here
    if mosquitoes is None or not mosquitoes.releasable:
        return
    if mosquitoes.is_topped_up:
        if not analysis.elimination:
            yield "the steady release that eliminates the wild type, if any does"
        return
    if (analysis.seasons or analysis.model.landscape) and not analysis.releases:
        yield "the release thresholds"
        return
    if analysis.invades is None:
        yield "a condition for an allele to invade"
    lacking: dict[str, list[str]] = {}
    for genotype in mosquitoes.releasable:
        regimes = analysis.releases.get(genotype)
        if regimes is None or not regimes.is_known(here):
            lacking.setdefault("the threshold of {}", []).append(genotype.name)
        elif not regimes.exhaustive:
            known = analysis.names.short(sp.Or(*(case.when for case in regimes.cases)))
            short = text(known) if size(known) < 60 else "it is 0"
            where = f", except where {short}" * bool(regimes.cases)
            lacking.setdefault("a formula for the threshold of {}" + where, []).append(
                genotype.name
            )
    yield from (what.format(_listed(names)) for what, names in lacking.items())


def _of_infection(analysis: Analysis) -> Iterator[str]:
    if not analysis.given.infection:
        return
    if analysis.seasons:
        yield (
            "a formula for R0"
            if analysis.seasons.numbers.r0 is not None
            else "R0 under the seasons"
        )
        return
    healthy = [e for e in analysis.equilibria.values() if not e.endemic]
    if all(each.r0 is None for each in healthy):
        yield (
            "R0, as the rates vary"
            if analysis.given.varies
            else "R0, for which `new` under [infection] may help"
        )
        return
    yield from _lacking(
        analysis,
        {
            "R0 at {}": lambda e: e in healthy and e.r0 is None and _is_inhabited(e),
            "a formula for R0 at {}": lambda e: e.r0 is not None and not e.is_closed(e.r0),
            "a proof that R0 < 1 decides stability at {}": _r0_is_unproved,
        },
    )


def _is_inhabited(equilibrium: Equilibrium) -> bool:
    return bool(equilibrium.exists_now) and any(equilibrium.point.values())


def _r0_is_unproved(equilibrium: Equilibrium) -> bool:
    generation = equilibrium.next_generation
    return bool(equilibrium.exists_now and generation and not generation.is_threshold)


def _of_space(analysis: Analysis) -> Iterator[str]:
    if not analysis.given.space:
        return
    front = analysis.front and analysis.front.speed.now(analysis.model.here)
    if not front:
        yield "the speed of a front, if there is one"
    elif front.kind == "linear":
        yield "the speed of the front: only a lower bound is known"
    if unknown := [each.equilibrium for each in analysis.dispersion if each.patterns is None]:
        yield f"a condition for patterns on {_listed(unknown)}"


def _lacking(analysis: Analysis, tests: dict[str, Lack]) -> Iterator[str]:
    for what, lacks in tests.items():
        if names := [name for name, each in analysis.equilibria.items() if lacks(each)]:
            yield what.format(names[0] if len(names) == 1 else f"each of {_listed(names)}")


def _listed(names: list[str]) -> str:
    *others, last = names if len(names) <= 12 else [*names[:10], f"{len(names) - 10} more"]
    return f"{', '.join(others)} and {last}" if others else last
