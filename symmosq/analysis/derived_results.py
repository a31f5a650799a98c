"""What follows once the equilibria are known. Each step adds its part to the analysis."""

from dataclasses import replace

import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.analysis.arguments import Bifurcation
from symmosq.analysis.bifurcations import critical_values
from symmosq.analysis.chance.lines import chances
from symmosq.analysis.equilibria.classification import Survey
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.infection import sensitivity
from symmosq.analysis.infection.isoclines import isoclines
from symmosq.analysis.invariance.positivity import theorems
from symmosq.analysis.releases import thresholds
from symmosq.analysis.releases.basins import limit_of_start
from symmosq.analysis.results import Analysis, Target, Transmission
from symmosq.analysis.short_forms import short_forms
from symmosq.analysis.space import fronts
from symmosq.analysis.space.dispersion import dispersion
from symmosq.analysis.stability.global_stability import global_stability
from symmosq.expressions.trees import mentions
from symmosq.genetics.genome import MALE

NOT_UNSTABLE = ("stable node", "stable focus", "neutral")


def releases(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    """One release into the wild type: the largest such population, if there are several."""
    mosquitoes, layers = survey.model.mosquitoes, survey.layers
    wilds = [each for each in found if each.equilibrium.is_wild]
    if mosquitoes is None or mosquitoes.release or not (wilds or analysis.line):
        return analysis
    wild = max(wilds, key=lambda each: each.size, default=None)
    threshold = thresholds.threshold_finder(
        wild, layers, survey.ranges, has_line=not survey.is_collapsed
    )
    shares = {
        g: survey.attempt(f"the threshold of {g}", threshold, g) for g in mosquitoes.releasable
    }
    invades = survey.attempt("invasion", thresholds.invasion, mosquitoes.genotypes, wild, layers)
    return replace(analysis, releases={g: s for g, s in shares.items() if s}, invades=invades)


def elimination(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    """For each rate of steady release, the value past which no wild mosquito can stay."""
    mosquitoes = survey.model.mosquitoes
    if mosquitoes is None or not mosquitoes.release or not survey.coverage.complete:
        return analysis
    wild = [e.equilibrium for e in found if any(e.genotypes[g] != 0 for g in mosquitoes.wild_type)]
    if not wild or any(each.exists is None or each.free for each in wild):
        return analysis

    def critical(rate: sp.Symbol) -> sp.Expr | None:
        persists = shorten(sp.Or(*(each.exists for each in wild)), survey.ranges)
        return thresholds.elimination_rate(rate, persists, survey.ranges)

    released = sp.Tuple(*mosquitoes.release.values())
    rates = [p for p in survey.model.parameters if mentions(released, [p])]
    values = {r: survey.attempt(f"the value of {r} that eliminates", critical, r) for r in rates}
    return replace(analysis, elimination={r: v for r, v in values.items() if v is not None})


def capacity(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    """Each parameter to which the wild females are proportional, per female."""
    mosquitoes, wilds = survey.model.mosquitoes, [e for e in found if e.equilibrium.is_wild]
    if mosquitoes is None or len(wilds) != 1 or wilds[0].equilibrium.roots:
        return analysis
    model, point = survey.model, wilds[0].equilibrium.point
    mothers = (g for g, each in mosquitoes.genotypes.items() if each.sex != MALE)
    females = sp.Add(*(point[model.compartments.entry(genotype)] for genotype in mothers))
    short, found_for = survey.naming.short(females), {}
    for p in (p for p in model.parameters if p in sp.Mul.make_args(females)):
        if not mentions(females / p, [p]):
            found_for[p] = p / females
            survey.naming.remember(p / females, p / short)
    return replace(analysis, capacity=found_for)


def transmission(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    model, new = survey.model, survey.new_infections
    healthy = [each for each in found if each.equilibrium.r0 not in (None, 0)]
    present = [each for each in healthy if each.equilibrium.exists_now]
    if not present:
        return replace(analysis, transmission=Transmission(new) if new else None)
    reference = min(present, key=_remoteness)
    families = (e for e in present if e.equilibrium.free and e is not reference and e.genotypes)
    curves = [
        survey.attempt("isoclines", isoclines, e, new, model, survey.naming)
        for e in (reference, *families)
    ]

    def targets() -> list[Target]:
        places = healthy if model.mosquitoes else [reference]
        return [
            target
            for at in places
            for target in sensitivity.targets(at, model, analysis.line, survey.naming)
        ]

    results = Transmission(
        new,
        reference.equilibrium.name,
        survey.attempt(
            "the elasticities", sensitivity.elasticities, reference, model, survey.naming
        )
        or {},
        tuple(filter(None, curves)),
        tuple(survey.attempt("what brings R0 to 1", targets) or ()),
    )
    return replace(analysis, transmission=results)


def _remoteness(found: Found) -> tuple[bool, bool, bool]:
    """Infection arrives in a population that is there, and that would stay without it."""
    equilibrium = found.equilibrium
    settles = equilibrium.stable_but_for_infection
    is_transient = not found.genotypes and not (
        settles is not None and equilibrium.here.holds(settles)
    )
    return bool(equilibrium.free), is_transient, not any(equilibrium.point.values())


def movement(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    model, ranges = survey.model, survey.ranges
    if not model.space or not fronts.is_homogeneous(model):
        return analysis
    uniform = [each for each in found if each.equilibrium.kind in NOT_UNSTABLE]
    widest = max((len(each.equilibrium.free) for each in uniform), default=0)
    relations = [
        survey.attempt("the dispersion relation", dispersion, each, model)
        for each in uniform
        if len(each.equilibrium.free) == widest
    ]
    return replace(
        analysis,
        front=survey.attempt("the front", fronts.front, model, found, analysis.growth, ranges),
        habitat=survey.attempt("the smallest habitat", fronts.habitat, model, found, ranges),
        dispersion=tuple(filter(None, relations)),
    )


def orbits(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    limit = survey.attempt("the limit of the start", limit_of_start, analysis, found)
    proved = survey.attempt("invariance", theorems, survey.model, analysis.growth, survey.ranges)
    return replace(analysis, limit=limit, theorems=proved or analysis.theorems)


def bifurcations(analysis: Analysis, _: list[Found], survey: Survey) -> Analysis:
    model, naming, equilibria = survey.model, survey.naming, list(analysis.equilibria.values())
    if model.varies:
        return analysis
    searches = [
        critical_values.transcritical(
            equilibria, model, naming, is_open=not survey.coverage.complete
        ),
        critical_values.folds(analysis.polynomials, model, naming),
        *(critical_values.oscillations(each, model, naming) for each in equilibria),
    ]
    found: list[Bifurcation] = []
    for search in searches:
        survey.attempt("the bifurcations", found.extend, search)
    return replace(analysis, bifurcations=tuple(found))


STEPS = (
    releases,
    elimination,
    transmission,
    movement,
    orbits,
    global_stability,
    bifurcations,
    chances,
    short_forms,
)
AT_REST = (releases, elimination, capacity, transmission, bifurcations, chances, short_forms)
