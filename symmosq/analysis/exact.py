"""The exact analysis of a model, step by step, within a budget of time."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp

from symmosq.analysis import fronts, invariants, planning, thresholds
from symmosq.analysis.borderline import is_conserved
from symmosq.analysis.budget import Budget
from symmosq.analysis.conditions import shorten
from symmosq.analysis.dispersion import dispersion
from symmosq.analysis.equilibria import Found
from symmosq.analysis.isoclines import isoclines
from symmosq.analysis.layers import layers_of
from symmosq.analysis.limits import limit_of_start
from symmosq.analysis.phase_line import phase_line
from symmosq.analysis.ranges import Ranges
from symmosq.analysis.reduction import reduction, shares_are_closed
from symmosq.analysis.reproduction import check_disease_free, new_infections
from symmosq.analysis.results import Analysis, Target, Transmission
from symmosq.analysis.shares import has_varying_demography, in_shares
from symmosq.analysis.solving import Coverage
from symmosq.analysis.survey import Survey
from symmosq.analysis.theorems import theorems
from symmosq.analysis.tidying import tidy
from symmosq.errors import ModelError
from symmosq.expressions.polynomials import Intractable
from symmosq.expressions.trees import is_undefined, mentions, substitute, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import TIME, PerState

EndOfRun = Callable[[Model], PerState | None]


def exact_analysis(
    model: Model, budget: Budget, end_of_run: EndOfRun
) -> tuple[Analysis, set[sp.Symbol]]:
    """The analysis for generic parameters, and those whose current values may be special.

    `end_of_run` supplies the one thing that algebra may not: where on a curve of equilibria the
    start ends up.
    """
    given, notes = model, []
    if model.infection:
        check_disease_free(model)
    if has_varying_demography(model):
        model = in_shares(model)
        notes.append(
            "Births and deaths vary with time or place, so the population has no steady size. The "
            "results are for the genotype shares, which do not depend on that, with time counted "
            "in births per head."
        )
    elif any(mentions(rate, [TIME, *model.axes]) for rate in model.equations.values()):
        notes.append(
            "The rates vary with time or place. Only the equilibria that do not are listed, and "
            "stability is decided only where the Jacobian does not either."
        )
    new = (
        budget.attempt("the new infections", partial(new_infections, model))
        if model.infection
        else None
    )
    resting = partial(_resting, model, end_of_run)
    survey = Survey(
        model, layers_of(model), Ranges.of(model), budget, Coverage(), resting, new or {}
    )
    analysis, found = _equilibria(survey)
    for step in (_releases, _transmission, _space, _limit):
        analysis = step(analysis, found, survey)
    proved = budget.attempt(
        "invariance and bounds", partial(theorems, model, analysis.growth, survey.ranges), share=0.3
    )
    if not survey.coverage.complete:
        budget.lacks(
            "any equilibria whose equations are too hard to solve exactly"
        )
    return replace(
        analysis,
        complete=survey.coverage.complete,
        assumed=tuple(
            tidy(each, model.here)
            for each in survey.coverage.assumed
            if symbols_of(each) <= model.parameters.keys()
        ),
        theorems=proved or analysis.theorems,
        original=None if model is given else given,
        in_shares=model is not given,
        notes=tuple(notes),
    ), survey.coverage.special & model.parameters.keys()


def _resting(model: Model, end_of_run: EndOfRun, quantity: sp.Expr) -> sp.Expr:
    """The value that a function of the states tends to from the start."""
    quantity = model.written_out(quantity)
    try:
        constant = is_conserved(quantity, model)
    except (Intractable, ZeroDivisionError):
        constant = False
    value = substitute(quantity, (None if constant else end_of_run(model)) or model.mean_initial)
    return sp.S.Zero if is_undefined(value) else value


def _equilibria(survey: Survey) -> tuple[Analysis, list[Found]]:
    model, budget, ranges, mosquitoes = (
        survey.model,
        survey.budget,
        survey.ranges,
        survey.model.mosquitoes,
    )
    healthy = survey.equilibria(endemic=False)
    if (
        model.infection
        and not healthy
        and survey.coverage.complete
        and not mentions(sp.Tuple(*model.change.values()), [TIME])
    ):
        raise ModelError(
            "[infection]: the model has no disease-free state, since the uninfected states never "
            "come to rest. Check their equations."
        )
    # R0 comes first, so that a hard endemic state cannot hold it up.
    healthy = survey.examined(survey.named(healthy))
    everything = survey.named(healthy + survey.equilibria(endemic=True))
    found = everything[: len(healthy)] + survey.examined(everything[len(healthy) :])
    closed = mosquitoes and shares_are_closed(mosquitoes, [TIME, *model.axes, *model.states])
    reduced = (
        budget.attempt("the reduction", partial(reduction, mosquitoes))
        if mosquitoes and closed
        else None
    )
    line = (
        budget.attempt("the phase line", partial(phase_line, model, ranges), share=0.3)
        if reduced
        else None
    )
    conserved = invariants.conserved_totals(model)
    searching = (
        partial(invariants.conserved_shares, reduced)
        if reduced
        else invariants.conserved_in_equations
    )
    conserved += budget.attempt("conserved quantities", partial(searching, model), share=0.3) or []
    arguing = partial(survey.argued, found, reduced, line, conserved)
    found = budget.attempt("arguments beyond the eigenvalues", arguing, share=0.5) or found
    found = (
        budget.attempt("the genetic load", partial(survey.with_loads, found), share=0.3) or found
    )
    growth = (
        budget.attempt("N(t)", partial(invariants.growth, reduced, model, ranges), share=0.3)
        if reduced
        else None
    )
    equilibria = {each.equilibrium.name: each.equilibrium for each in found}
    return Analysis(
        model,
        equilibria,
        False,
        reduction=reduced,
        line=line,
        conserved=tuple(conserved),
        growth=growth,
    ), found


def _releases(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    mosquitoes, budget = survey.model.mosquitoes, survey.budget
    if mosquitoes is None:
        return analysis
    if mosquitoes.release:
        return replace(analysis, elimination=_elimination(found, survey))
    wilds = [
        each
        for each in found
        if each.equilibrium.name.split("_")[0] == "E1" and not each.equilibrium.endemic
    ]
    if not wilds:
        return analysis
    wild = max(
        wilds, key=lambda each: each.equilibrium.here.real(sp.Add(*each.genotypes.values())) or 0
    )
    releases = {}
    for genotype in mosquitoes.releasable:
        finding = partial(thresholds.threshold, genotype, wild, survey.layers, survey.ranges)
        if regimes := budget.attempt(f"the threshold of {genotype}", finding, share=0.3):
            releases[genotype] = regimes
    invading = partial(thresholds.invasion, mosquitoes.genotypes, wild, survey.layers)
    return replace(
        analysis,
        releases=releases,
        invades=budget.attempt("the condition to invade", invading, share=0.3),
    )


def _elimination(found: list[Found], survey: Survey) -> PerState:
    """For each rate of steady release, the value past which no wild mosquito can stay."""
    mosquitoes = survey.model.mosquitoes
    assert mosquitoes
    wild = [
        each.equilibrium
        for each in found
        if any(each.genotypes[g] != 0 for g in mosquitoes.wild_type)
    ]
    if not survey.coverage.complete or not wild or any(e.exists is None or e.free for e in wild):
        return {}

    def critical(rate: sp.Symbol) -> sp.Expr | None:
        persists = shorten(sp.Or(*(each.exists for each in wild)), survey.ranges)
        return thresholds.elimination_rate(rate, persists, survey.ranges)

    rates = [
        p for p in survey.model.parameters if mentions(sp.Tuple(*mosquitoes.release.values()), [p])
    ]
    values = {
        r: survey.budget.attempt(
            f"the value of {r} that eliminates", partial(critical, r), share=0.5
        )
        for r in rates
    }
    return {rate: value for rate, value in values.items() if value is not None}


def _transmission(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    model, budget, new = survey.model, survey.budget, survey.new_infections
    if not new:
        return analysis
    healthy = [each for each in found if each.equilibrium.r0 not in (None, 0)]
    present = [each for each in healthy if each.equilibrium.exists_now]
    if not present:
        return replace(analysis, transmission=Transmission(new))
    reference = next((each for each in present if not each.equilibrium.free), present[0])
    shown = [
        reference,
        *(
            each
            for each in present
            if each.equilibrium.free and each is not reference and each.genotypes
        ),
    ]
    curves = [
        budget.attempt("the isoclines", partial(isoclines, each, new, model), share=0.3)
        for each in shown
    ]

    def targets() -> list[Target]:
        return [
            t
            for each in (healthy if model.mosquitoes else [reference])
            for t in planning.targets(each, model, analysis.line)
        ]

    return replace(
        analysis,
        transmission=Transmission(
            new,
            reference.equilibrium.name,
            budget.attempt(
                "the elasticities", partial(planning.elasticities, reference, model), share=0.3
            )
            or {},
            tuple(filter(None, curves)),
            tuple(budget.attempt("what brings R0 to 1", targets, share=0.5) or ()),
        ),
    )


def _space(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    model, budget, ranges = survey.model, survey.budget, survey.ranges
    if not model.space or not fronts.is_homogeneous(model):
        return analysis
    calm = [
        each
        for each in found
        if each.equilibrium.kind in ("stable node", "stable focus", "neutral")
    ]
    widest = max((len(each.equilibrium.free) for each in calm), default=0)
    calm = [each for each in calm if len(each.equilibrium.free) == widest]
    ripples = [
        budget.attempt("the dispersion relation", partial(dispersion, each, model), share=0.3)
        for each in calm
    ]
    return replace(
        analysis,
        front=budget.attempt(
            "the front", partial(fronts.front, model, found, analysis.growth, ranges), share=0.5
        ),
        habitat=budget.attempt(
            "the smallest habitat", partial(fronts.habitat, model, found, ranges), share=0.3
        ),
        dispersion=tuple(filter(None, ripples)),
    )


def _limit(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    limit = survey.budget.attempt(
        "the limit of the start", partial(limit_of_start, analysis, found), share=0.3
    )
    return replace(analysis, limit=limit)
