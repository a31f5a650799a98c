"""What floating point adds to the analysis of a model with seasons or patches."""

from dataclasses import replace
from functools import partial

import sympy as sp

from symmosq.analysis.arguments import Bifurcation, Critical
from symmosq.analysis.results import Analysis, Numbers
from symmosq.errors import Intractable, SimulationError
from symmosq.expressions.trees import mentions
from symmosq.model.model import Model
from symmosq.numerics.patches.network import Network
from symmosq.processes.budget import Budget
from symmosq.symbolic_numeric.residents import landscapes

MOST_STATES_TO_CONFINE = 300


def with_residents(analysis: Analysis, model: Model, budget: Budget) -> Analysis:
    """`model` is as it was written, with its patches."""
    if any(mentions(rate, model.axes) for rate in model.equations.values()):
        return analysis
    network = Network(replace(model, space=None) if model.space else model)
    if model.varies:
        return _with_seasons(analysis, network, budget)
    if not analysis.equilibria:
        analysis = _with_fixations(analysis, network, budget)
    elif model.mosquitoes or model.infection:
        step = partial(_with_numbers, analysis, network)
        analysis = budget.attempt("the numbers of the wild type", step, share=0.3) or analysis
    if model.mosquitoes and network.size * len(model.states) <= MOST_STATES_TO_CONFINE:
        step = partial(_with_confinement, analysis, model)
        analysis = (
            budget.attempt("the migration that confines a drive", step, share=0.7) or analysis
        )
    return analysis


def _with_seasons(analysis: Analysis, network: Network, budget: Budget) -> Analysis:
    from symmosq.symbolic_numeric.residents.seasons import seasons_of

    def step(period: float) -> Analysis:
        try:
            return replace(analysis, seasons=seasons_of(network, period))
        except SimulationError:
            raise Intractable from None

    if (period := network.period(network.model.equations.values())) is None:
        return analysis
    return budget.attempt("the periodic state", partial(step, period), share=0.9) or analysis


def _with_fixations(analysis: Analysis, network: Network, budget: Budget) -> Analysis:
    budget.lacks("any other equilibria, as the patches have too many states for algebra")
    equilibria = {}
    for name, alleles in landscapes.fixations(network.model):
        step = partial(landscapes.resident, network, name, alleles)
        if found := budget.attempt(f"the equilibrium {name}", step, share=0.7):
            equilibria[found[0].name] = found[0]
            analysis = (
                _with_wild_numbers(analysis, found[1], network.model) if name == "E1" else analysis
            )
    return replace(analysis, equilibria=equilibria)


def _with_numbers(analysis: Analysis, network: Network) -> Analysis:
    found = landscapes.resident(network, *next(landscapes.fixations(network.model)))
    return _with_wild_numbers(analysis, found[1], network.model) if found else analysis


def _with_wild_numbers(analysis: Analysis, numbers: Numbers, model: Model) -> Analysis:
    """Where algebra has not given them."""
    if numbers.offspring_number is not None and analysis.offspring is None:
        analysis = replace(analysis, offspring=landscapes.in_numbers((), numbers.offspring_number))
    return replace(analysis, invaders=numbers.invasions)


def _with_confinement(analysis: Analysis, model: Model) -> Analysis:
    from symmosq.symbolic_numeric.confinement import losses_of_confinement

    losses = list(losses_of_confinement(model))
    folds = (
        Bifurcation(
            "fold", (), sp.Eq(each.parameter, value), {each.parameter: Critical(value, sp.true)}
        )
        for each in losses
        if each.is_fold and (value := sp.Float(each.value))
    )
    confinement = {each.parameter: each.value for each in losses}
    return replace(analysis, confinement=confinement, bifurcations=(*analysis.bifurcations, *folds))
