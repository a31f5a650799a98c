"""The exact analysis of a model, step by step, within a budget of time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.algebra.ranges import Ranges
from symmosq.algebra.solving import Coverage
from symmosq.algebra.tidying import tidy
from symmosq.analysis import derived_results
from symmosq.analysis.equilibria.classification import Survey
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.equilibria.genericity import doubtful_powers
from symmosq.analysis.equilibria.layers import layers_of
from symmosq.analysis.equilibria.load import with_loads
from symmosq.analysis.equilibria.naming import in_order
from symmosq.analysis.gaps import why_none
from symmosq.analysis.infection.incidence import check_disease_free, new_infections
from symmosq.analysis.invariance import conserved
from symmosq.analysis.life_cycle.collapse import collapsed
from symmosq.analysis.reduction.gamete_pool import reduction, shares_are_closed
from symmosq.analysis.reduction.phase_line import phase_line
from symmosq.analysis.reduction.shares import has_varying_demography, in_shares
from symmosq.analysis.results import Analysis, Equilibrium
from symmosq.analysis.stability.nonhyperbolic import is_conserved
from symmosq.analysis.stability.offspring import offspring_number
from symmosq.analysis.structure import with_invasions, with_root_counts
from symmosq.errors import Intractable, ModelError
from symmosq.expressions.trees import is_undefined, substitute, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import TIME, PerState
from symmosq.processes.budget import Budget

EndOfRun = Callable[[Model], PerState | None]

IN_SHARES = (
    "Births and deaths vary with time or place, so the population has no steady size. The results "
    "are for the genotype shares, which do not depend on that, with time counted in births per "
    "head."
)
ONLY_RELEASES = (
    "Nothing changes but by releases, which an analysis leaves out. If those are the steps of a "
    "map, write it under [next]."
)
VARYING = (
    "The rates vary with time or place. Only the equilibria that do not are listed, and stability "
    "is decided only where the Jacobian does not either."
)


def exact_analysis(
    given: Model, budget: Budget, end_of_run: EndOfRun, earlier: Sequence[Equilibrium] = ()
) -> tuple[Analysis, set[sp.Symbol]]:
    """The analysis for generic parameters, and those whose current values may be special.

    `end_of_run` supplies the one thing that algebra may not: where on a curve of equilibria the
    start ends up. Equilibria that are among the `earlier` ones come first for their names.
    """
    if given.infection:
        budget.attempt("whether infection arises from nothing", partial(check_disease_free, given))
    is_collapsed, are_shares = bool(given.dynamics.life), has_varying_demography(given)
    model = collapsed(given) if is_collapsed else in_shares(given) if are_shares else given
    new = model.infection and budget.attempt("the new infections", partial(new_infections, model))
    resting, coverage = partial(_resting, model, end_of_run), Coverage()
    ranges = model.ranges
    layers, naming = layers_of(model), _with_own_names(model, ranges, budget)
    survey = Survey(
        model, layers, ranges, budget, coverage, resting, new or {}, naming, earlier, is_collapsed
    )
    whole = given if is_collapsed else model
    offspring = survey.attempt("the offspring number", offspring_number, whole, ranges, naming)
    found, polynomials = with_root_counts(with_invasions(_equilibria(survey), survey), survey)
    analysis, found = _with_arguments(survey, found)
    analysis = replace(
        analysis, offspring=offspring, polynomials=tuple(polynomials), in_shares=are_shares
    )
    for step in derived_results.AT_REST if is_collapsed else derived_results.STEPS:
        analysis = step(analysis, found, survey)
    notes = [IN_SHARES] if are_shares else [VARYING] * model.varies
    notes += [ONLY_RELEASES] * (bool(model.releases) and not any(model.change.values()))
    if not coverage.complete:
        budget.lacks("any equilibria whose equations are too hard to solve exactly")
    elif not found:
        notes.append(survey.attempt("why there is no equilibrium", why_none, model, ranges) or "")
    analysis = replace(
        analysis,
        complete=coverage.complete,
        assumed=survey.attempt("what was assumed", _assumed, model, coverage) or (),
        original=given if are_shares else None,
        notes=tuple(filter(None, notes)),
        cut_short=tuple(budget.missing),
    )
    return analysis, coverage.special & model.parameters.keys()


def _with_own_names(model: Model, ranges: Ranges, budget: Budget) -> Naming:
    """The file's definitions come first, so that a derived quantity takes the author's name."""
    taken = [*model.parameters, *model.fixed, *model.states, *model.stages, *model.definitions]
    naming = Naming(ranges, [*taken, *(model.mosquitoes.meanings if model.mosquitoes else ())])

    def define() -> None:
        for symbol, value in model.constants.items():
            naming.define(symbol, value, ())

    budget.attempt("the file's own names", define, share=0.1)
    return naming


def _assumed(model: Model, coverage: Coverage) -> tuple[sp.Expr, ...]:
    fractions = (power.exp - sp.floor(power.exp) for power in doubtful_powers(model))
    generic = [
        e for e in (*coverage.assumed, *fractions) if symbols_of(e) <= model.parameters.keys()
    ]
    return tuple(dict.fromkeys(tidy(each, model.here) for each in generic))


def _resting(model: Model, end_of_run: EndOfRun, quantity: sp.Expr) -> sp.Expr:
    """The value that a function of the states tends to from the start."""
    quantity = model.written_out(quantity)
    try:
        constant = is_conserved(quantity, model)
    except (Intractable, ZeroDivisionError):
        constant = False
    value = substitute(quantity, (None if constant else end_of_run(model)) or model.mean_initial)
    return sp.S.Zero if is_undefined(value) else value


def _equilibria(survey: Survey) -> list[Found]:
    """R0 comes first, so that a hard endemic state cannot hold it up."""
    model, healthy = survey.model, survey.equilibria(endemic=False)
    if model.infection and not healthy and survey.coverage.complete and not model.varies:
        raise ModelError(
            "[infection]: the model has no disease-free state, since the uninfected states never "
            "come to rest. Check their equations."
        )
    healthy = survey.examined(survey.with_r0(survey.named(healthy)))
    everything = survey.named(healthy + survey.equilibria(endemic=True))
    return everything[: len(healthy)] + survey.examined(everything[len(healthy) :])


def _with_arguments(survey: Survey, found: list[Found]) -> tuple[Analysis, list[Found]]:
    """The reduction and what is conserved, which decide some points that eigenvalues do not."""
    model, ranges, mosquitoes = survey.model, survey.ranges, survey.model.mosquitoes
    if survey.is_collapsed:
        found = survey.attempt("the genetic load", with_loads, found, survey) or found
        found = sorted(found, key=lambda each: in_order(each.equilibrium.name))
        return Analysis(
            model, {each.equilibrium.name: each.equilibrium for each in found}, False
        ), found
    reduced = line = growth = None
    if mosquitoes and shares_are_closed(mosquitoes, [TIME, *model.axes, *model.states]):
        reduced = survey.attempt("the reduction", reduction, mosquitoes)
    if reduced:
        line = survey.attempt("the phase line", phase_line, model, ranges)
        growth = survey.attempt("N(t)", conserved.growth, reduced, model, ranges, survey.coverage)
        more = survey.attempt("conserved shares", conserved.conserved_shares, reduced, model)
    else:
        more = survey.attempt("conserved quantities", conserved.conserved_in_equations, model)
    constant = conserved.conserved_totals(model) + (more or [])
    argued = survey.attempt("borderline cases", survey.argued, found, reduced, line, constant)
    found = (
        survey.attempt("the genetic load", with_loads, argued or found, survey) or argued or found
    )
    analysis = Analysis(
        model,
        equilibria={each.equilibrium.name: each.equilibrium for each in found},
        complete=False,
        reduction=reduced,
        line=line,
        conserved=tuple(constant),
        growth=growth,
    )
    return analysis, found
