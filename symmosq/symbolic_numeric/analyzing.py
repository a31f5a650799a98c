"""`analyze`: closed forms first, and numbers only for what is left."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import sympy as sp

from symmosq.analysis.exact import exact_analysis
from symmosq.analysis.infection.infected_states import advice_on_infected
from symmosq.analysis.life_cycle.lifting import lifted
from symmosq.analysis.results import Analysis, Equilibrium, Limit, Regimes
from symmosq.analysis.special_values import analysis_at_current_values
from symmosq.errors import located
from symmosq.expressions.trees import substitute
from symmosq.model.flattening import can_be_flat, flat
from symmosq.model.model import Model
from symmosq.model.parts import TOTAL, PerState
from symmosq.model.required import require_model
from symmosq.numerics.dry_seasons import check_divisors
from symmosq.processes.budget import OUT_OF_TIME, TIMEOUT, Budget, allowing
from symmosq.processes.interrupts import interruptible

EXACT_SHARE = 0.75  # of the time
MOST_STATES_TO_SETTLE = 4
MOST_STATES_IN_PATCHES = 16  # for algebra
MOST_STATES_FOR_TRIALS = 60  # in a life cycle


@interruptible
def analyze(model: Model, *, timeout: float = TIMEOUT) -> Analysis:
    """Equilibria, stability, thresholds, R0 and front speed, in closed form where there is one.

    After `timeout` seconds it returns what it has, and `missing` says what it has not.
    """
    require_model(model)
    with allowing(timeout) as budget:
        return analysis_within(model, budget)


def analysis_within(model: Model, budget: Budget) -> Analysis:
    """All that the analysis lacks goes into the record of `budget`, too."""
    with located(model.source.name, ", "):
        analysis = budget.spend("the analysis", partial(_analysis, model))
    return replace(analysis or _nothing_yet(model), cut_short=tuple(budget.missing))


def _nothing_yet(model: Model) -> Analysis:
    whole = flat(model) if can_be_flat(model) else model
    return Analysis(whole, {}, complete=False, in_patches=model if model.landscape else None)


def _analysis(model: Model, budget: Budget) -> Analysis:
    """Algebra takes a few small patches. A life cycle collapses only while its rates are steady."""
    check_divisors(model)
    patches, life = len(model.landscape.patches) if model.landscape else 0, model.dynamics.life
    analysis = _nothing_yet(model)
    if patches * len(model.states) <= MOST_STATES_IN_PATCHES and not (
        life and (patches or model.varies)
    ):
        found = _in_one_place(
            analysis.model, budget.part(0.8) if patches or model.varies else budget
        )
        analysis = replace(found, in_patches=analysis.in_patches)
        budget.lacks(*analysis.cut_short)
    if patches or model.varies:
        from symmosq.symbolic_numeric.residents.steps import with_residents

        analysis = with_residents(analysis, model, budget)
    return analysis


def _in_one_place(model: Model, budget: Budget) -> Analysis:
    analysis = analysis_at_current_values(model, budget.part(EXACT_SHARE), end_of_run)
    budget.lacks(*analysis.cut_short)
    if not analysis.model.varies and not analysis.complete:
        searching = partial(_searched, analysis)
        analysis = (
            budget.attempt("a numerical search for equilibria", searching, share=0.7) or analysis
        )
    if model.dynamics.life:
        analysis = _lifted(analysis, budget)
    steps: dict[str, tuple[Callable[[Analysis], Analysis], Callable[[Analysis], object]]] = {
        "the stability of some numerical equilibria": (
            partial(_settled, budget=budget),
            _has_doubts,
        ),
        "the load of the drive": (_suppressed, _may_suppress),
        "numerical thresholds": (_bisected, _unsettled),
        "the limit of the start": (_followed, _lacks_limit),
        "the narrowest release": (_narrowest, _is_bistable),
    }
    for what, (step, is_needed) in steps.items():
        if not analysis.model.varies and is_needed(analysis):
            analysis = budget.attempt(what, partial(step, analysis), share=0.7) or analysis
    advice = budget.attempt("which states may be infected", partial(advice_on_infected, model))
    return replace(
        analysis,
        notes=(*analysis.notes, *_overcrowding(analysis), *(advice or ())),
        cut_short=tuple(budget.missing),
    )


def end_of_run(model: Model) -> PerState | None:
    from symmosq.symbolic_numeric import (
        long_run,  # the solvers are slow to import, and seldom needed
    )

    return long_run.end_of_run(model)


def wild_type(analysis: Analysis) -> Equilibrium | None:
    """The healthy wild population that a release goes into: the largest, if there are several."""
    wilds = [each for each in analysis.equilibria.values() if each.is_wild and each.exists_now]
    return max(wilds, key=lambda each: sum(v or 0 for v in each.values.values()), default=None)


def _overcrowding(analysis: Analysis) -> list[str]:
    """A threshold replaces wild mosquitoes. Added on top, as many may be too many."""
    model, wild = analysis.model, wild_type(analysis)
    if not (model.mosquitoes and model.mosquitoes.counted and wild):
        return []
    birth, size = (model.written_out(each) for each in (model.mosquitoes.birth, TOTAL))
    crowded = []
    for genotype, threshold in analysis.thresholds.items():
        if 0 < (share := model.here.real(threshold) or 0) < 1:
            added = substitute(size, wild.point) * sp.Rational(share / (1 - share))
            after = {**wild.point, model.compartments.entry(genotype): added}
            crowded += [genotype.name] * (wild.here.sign(substitute(birth, after)) == -1)
    return [
        f"The threshold of {', '.join(crowded)} holds for a release that replaces wild mosquitoes. "
        "Added on top of them, so many would make the birth rate negative."
    ] * bool(crowded)


def _lifted(analysis: Analysis, budget: Budget) -> Analysis:
    from symmosq.symbolic_numeric.equilibria import with_numerical_stability

    general = analysis.general and lifted(analysis.general, budget.part(0.2))
    analysis = replace(lifted(analysis, budget.part(0.6)), general=general)
    judging = partial(with_numerical_stability, analysis)
    return (
        budget.attempt("the stability of the numerical equilibria", judging, share=0.5) or analysis
    )


def _searched(analysis: Analysis) -> Analysis:
    from symmosq.symbolic_numeric.equilibria import with_numerical_equilibria

    return with_numerical_equilibria(analysis)


def _may_suppress(analysis: Analysis) -> bool:
    known = analysis.collapsed and analysis.offspring and analysis.invades is not None
    return bool(known and analysis.model.here.holds(analysis.invades))


def _suppressed(analysis: Analysis) -> Analysis:
    from symmosq.symbolic_numeric.suppression import suppression

    return replace(analysis, suppression=suppression(analysis))


def _has_doubts(analysis: Analysis) -> bool:
    """Algebra that was too hard in symbols may do with numbers, if the system is small."""
    model = analysis.model
    in_doubt = (e.numerical and e.stable_now is None for e in analysis.equilibria.values())
    is_small = len(model.states) <= MOST_STATES_TO_SETTLE and not model.dynamics.life
    return bool(model.parameters) and is_small and any(in_doubt)


def _settled(analysis: Analysis, budget: Budget) -> Analysis:
    from symmosq.symbolic_numeric.equilibria import with_doubts_settled

    model = analysis.model
    numbers = model.fix(**{symbol.name: each.value for symbol, each in model.parameters.items()})
    exact, _ = exact_analysis(numbers, (part := budget.part(0.6)), end_of_run)
    if any(gap.endswith(OUT_OF_TIME) for gap in part.missing):
        budget.lacks(f"the stability of some numerical equilibria: {OUT_OF_TIME}")
    return with_doubts_settled(analysis, exact)


def _unsettled(analysis: Analysis) -> list[sp.Symbol]:
    """The genotypes whose threshold, at the current values, has no closed form."""
    mosquitoes, here = analysis.model.mosquitoes, analysis.model.here
    if mosquitoes and mosquitoes.life and len(analysis.model.states) > MOST_STATES_FOR_TRIALS:
        return []
    if mosquitoes is None or mosquitoes.is_topped_up or wild_type(analysis) is None:
        return []
    known = [g for g, each in analysis.releases.items() if each.is_known(here)]
    return [genotype for genotype in mosquitoes.releasable if genotype not in known]


def _bisected(analysis: Analysis) -> Analysis:
    from symmosq.symbolic_numeric.bisection import bisected_thresholds
    from symmosq.symbolic_numeric.equilibria import state_of

    wild, genotypes = wild_type(analysis), _unsettled(analysis)
    assert wild and analysis.model.mosquitoes
    shares = bisected_thresholds(replace(analysis.model, space=None), state_of(wild), genotypes)
    releases = dict(analysis.releases)
    for genotype, share in zip(genotypes, shares, strict=True):
        releases[genotype] = replace(releases.get(genotype, Regimes((), False)), estimate=share)
    return replace(
        analysis, releases={g: releases[g] for g in analysis.model.mosquitoes.releasable}
    )


def _lacks_limit(analysis: Analysis) -> bool:
    known = analysis.limit is not None and analysis.limit.equilibrium is not None
    return not known and analysis.model.space is None and bool(analysis.model.start.any())


def _followed(analysis: Analysis) -> Analysis:
    from symmosq.symbolic_numeric.equilibria import state_of
    from symmosq.symbolic_numeric.long_run import resting_state

    if (end := resting_state(analysis.model)) is None:
        return analysis
    present = sorted(
        (e for e in analysis.equilibria.values() if e.exists_now), key=lambda e: len(e.free)
    )
    reached = next((e for e in present if np.allclose(state_of(e), end, rtol=1e-6, atol=0)), None)
    shares = analysis.limit.shares if analysis.limit else {}
    return replace(analysis, limit=Limit(reached.name, shares, True)) if reached else analysis


def _is_bistable(analysis: Analysis) -> bool:
    case = analysis.front.speed.now(analysis.model.here) if analysis.front else None
    return bool(case and case.kind == "bistable" and analysis.model.here.sign(case.value) == 1)


def _narrowest(analysis: Analysis) -> Analysis:
    from symmosq.numerics.space.release_width import narrowest_release
    from symmosq.symbolic_numeric.equilibria import state_of

    front = analysis.front
    assert front and front.behind
    behind, ahead = (state_of(analysis.equilibria[name]) for name in (front.behind, front.ahead))
    width = narrowest_release(analysis.model, behind=behind, ahead=ahead, tracked=front.tracked)
    return replace(analysis, narrowest_release=width)
