"""The offspring number: daughters in one lifetime, when the population is rare and alone."""

from collections.abc import Callable, Collection

import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.algebra.ranges import Ranges
from symmosq.algebra.signs import settled
from symmosq.algebra.tidying import tidy
from symmosq.analysis.arguments import NextGeneration
from symmosq.analysis.infection.incidence import newcomers
from symmosq.analysis.infection.infected_states import largest_siphon
from symmosq.analysis.stability.invasion import reproducing_groups
from symmosq.analysis.stability.next_generation import (
    Linearised,
    is_meaningful,
    next_generation,
    with_exits_named,
)
from symmosq.expressions.polynomials import factored_if_short
from symmosq.expressions.trees import is_undefined, jacobian, mentions, substitute, substitution
from symmosq.genetics.genome import MALE
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL, Mosquitoes, PerState

ABOUT = ("the offspring number",)


def offspring_number(model: Model, ranges: Ranges, naming: Naming) -> NextGeneration | None:
    """That of the wild type, or of the first population that can reproduce by itself."""
    mosquitoes = model.mosquitoes
    exact = (
        _of_wild_type(model, mosquitoes, ranges) if mosquitoes else _of_first_group(model, ranges)
    )
    if exact is None:
        return None
    entries = sp.Tuple(*exact.gains, *exact.losses)
    if is_undefined(entries) or mentions(entries, [TIME, *model.axes, *model.states]):
        return None
    losses = with_exits_named(exact.losses.applyfunc(naming.short), exact.states, naming)

    def label(number: sp.Expr) -> sp.Expr:
        return naming.name(number, "Q_0", ABOUT) if number.free_symbols else number

    try:
        found = next_generation(exact, exact.gains.applyfunc(naming.short), losses, naming, label)
    except ZeroDivisionError:
        return None
    is_known = found.number not in (None, 0) and is_meaningful(found, naming.ranges.here)
    return found if is_known else None


def _of_wild_type(model: Model, mosquitoes: Mosquitoes, ranges: Ranges) -> Linearised | None:
    """With sexes, the mothers are half of a rare population."""
    if not mosquitoes.counted:
        return None
    shares = {**dict.fromkeys(mosquitoes.genotypes, sp.S.Zero), **mosquitoes.wild_type}
    mother = next(g for g in mosquitoes.wild_type if mosquitoes.genotypes[g].sex != MALE)
    stages = model.compartments.sums
    nobody = substitution(dict.fromkeys([TOTAL, *mosquitoes.genotypes, *stages], sp.S.Zero))
    share = substitution(shares, empty=True)(
        substitute(mosquitoes.births[mother], mosquitoes.meanings)
    )
    daughters = mosquitoes.birth * mosquitoes.fitness[mother] * share / shares[mother]
    steps = {
        step: stage
        for stage in mosquitoes.life.stages
        for step in model.compartments.steps(mother, stage.name)
    }
    exits = [
        *(each.pace + each.death[mother] for each in steps.values()),
        mosquitoes.turnover[mother],
    ]
    gains, losses = sp.zeros(len(exits)), sp.diag(*exits)
    gains[0, -1] = daughters
    for k, stage in enumerate(steps.values()):
        losses[k + 1, k] = -stage.pace
    gains, losses = (
        matrix.applyfunc(lambda rate: settled(nobody(rate), ranges)).as_immutable()
        for matrix in (gains, losses)
    )
    return Linearised((*steps, mother), gains, losses, ranges, sp.true, {}, mosquitoes.discrete)


def self_sustaining(model: Model) -> PerState:
    """The uninfected states that can all stay empty, each with its births when they are alone.

    What is supplied from outside, such as sterile males, is left out.
    """
    infected = model.infection.infected if model.infection else ()
    fixed = {state for total in model.totals for state in total.weights}
    able = largest_siphon({*model.states} - fixed, model)
    states = tuple(state for state in model.states if state in able and state not in infected)
    return newcomers(model, states, _alone(model, states)) if states else {}


def _alone(model: Model, states: Collection[sp.Symbol]) -> Callable[[sp.Basic], sp.Basic]:
    return substitution({s: sp.S.Zero for s in model.states if s not in states}, empty=True)


def _of_first_group(model: Model, ranges: Ranges) -> Linearised | None:
    if not (new := self_sustaining(model)):
        return None
    states = tuple(new)
    alone, nobody = _alone(model, states), substitution(dict.fromkeys(states, sp.S.Zero))

    def slopes(rates: list[sp.Expr]) -> sp.Matrix:
        general = jacobian(rates, states)
        return general.applyfunc(lambda slope: tidy(settled(nobody(slope), ranges), ranges.here))

    rates = [alone(model.change[state]) for state in states]
    if any(map(is_undefined, rates)):
        return None
    gains = slopes([new[state] for state in states])
    losses = (gains - slopes(rates)).applyfunc(
        lambda e: e if is_undefined(e) else factored_if_short(e)
    )
    every = Linearised(states, gains, losses, ranges, sp.true, {}, model.discrete)
    return next((every.part(core) for core, _ in reproducing_groups(gains, losses)), None)
