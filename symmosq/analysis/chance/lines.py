"""The chance that one released mosquito establishes, and that one case starts an outbreak."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.algebra.ranges import Ranges
from symmosq.algebra.tidying import tidy
from symmosq.analysis.chance.fates import Fates, NoBranching, fates_of, fertile_part
from symmosq.analysis.chance.in_numbers import generation_number, survival_numbers
from symmosq.analysis.chance.survival import Cycle, Solution, cycles_of, solved, survival_equations
from symmosq.analysis.equilibria.classification import Survey
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.life_cycle.collapse import lifted_point
from symmosq.analysis.residents import states_with, wild_alleles
from symmosq.analysis.results import Analysis, Branching, Case, Regimes
from symmosq.expressions.trees import (
    derivative,
    mentions,
    size,
    special_parts,
    substitute,
    symbols_of,
)
from symmosq.expressions.values import Point
from symmosq.model.individuals import heads_of, proportions
from symmosq.model.life_cycle import after_mating
from symmosq.model.model import Model
from symmosq.model.parts import PerState, combination

MOST_DOUBTS = 2  # cycles whose growth depends on the parameters, for all regimes to be solved
MOST_SHOWN = 12  # equations
WORTH_A_NAME = 25  # nodes, under a square root
MOST_NODES_MOVED = 100  # in a mean, for its terms to change sides
MOST_NODES = 500  # in a formula that is worth giving

Founders = Mapping[sp.Symbol, PerState]  # the chance that each starts in each state


def chances(analysis: Analysis, found: list[Found], survey: Survey) -> Analysis:
    """Where rates vary in time or place, the chance depends on when and where."""
    small = survey.model
    model = small.rebuild(small.source) if survey.is_collapsed else small
    if small.varies or analysis.in_shares:
        return analysis
    by_name = {each.equilibrium.name: each for each in found if each.equilibrium.exists_now}
    wilds = [each for each in by_name.values() if each.equilibrium.is_wild]
    wild = max(wilds, key=lambda each: each.size, default=None)
    healthy = by_name.get(analysis.transmission.reference or "") if analysis.transmission else None
    establishment = outbreak = None
    if (
        wild
        and model.mosquitoes
        and model.mosquitoes.releasable
        and not model.mosquitoes.is_topped_up
    ):
        establishment = survey.attempt(
            "the chance of establishing", _establishment, model, wild, survey
        )
    if healthy and model.infection and _is_countable(model):
        outbreak = survey.attempt("the chance of an outbreak", _outbreak, model, healthy, survey)
    return replace(analysis, establishment=establishment, outbreak=outbreak)


def _establishment(model: Model, wild: Found, survey: Survey) -> Branching | None:
    """A female who mates once does so as she is released."""
    mosquitoes, kinds, point = model.mosquitoes, model.compartments, _point(model, wild, survey)
    assert mosquitoes
    residents = set(states_with(model, wild_alleles(model)))
    rare = [state for state in model.dynamics.mosquito_states if state not in residents]
    mating, founders = after_mating(mosquitoes, kinds) if mosquitoes.mates else {}, {}
    for genotype in mosquitoes.releasable:
        entry = kinds.entry(genotype)
        after = {state: mating.get(state, state) for state in kinds.of(genotype)}
        shares = {s: substitute(derivative(v, entry), point) for s, v in after.items()}
        founders[genotype] = {s: w for s, w in shares.items() if wild.equilibrium.here.real(w)}
    try:
        fates = fates_of(model, rare, point, _ranges(wild))
    except NoBranching:
        return None
    return _branching(fates, founders, point, wild, model, survey.naming)


def _outbreak(model: Model, healthy: Found, survey: Survey) -> Branching | None:
    """The flows must tell births from deaths as R0 does: (β − γ)·I would be births alone."""
    assert model.infection
    first = healthy.equilibrium.at_the_start(survey.model)  # an epidemic's end is no place to begin
    healthy = healthy.with_results(here=healthy.equilibrium.here.extended(first))
    point, here, kinds = (
        _point(model, healthy, survey),
        healthy.equilibrium.here,
        model.compartments,
    )
    try:
        fates = fates_of(model, model.infection.infected, point, _ranges(healthy))
    except NoBranching:
        return None
    hosts = {(kinds[s].genotype, kinds[s].mate) for s, value in point.items() if value != 0}
    there = [
        s for s in fates if not kinds[s].genotype or (kinds[s].genotype, kinds[s].mate) in hosts
    ]
    if not model.discrete and any(f.may_be_net and f.change.keys() & there for f in model.flows):
        r0, own = (
            here.real(healthy.equilibrium.r0),
            generation_number(fertile_part(fates, there), here),
        )
        if not math.isclose(r0 or 0, own, rel_tol=1e-7):
            return None
    founders = {state: {state: sp.S.One} for state in there}
    return _branching(fates, founders, point, healthy, model, survey.naming)


def _is_countable(model: Model) -> bool:
    """Shares will do only if they are all of one population, whose size then cancels."""
    assert model.infection
    mosquitoes, infected = model.mosquitoes, set(model.infection.infected)
    heads = np.array([model.here.real(each) or 1.0 for each in heads_of(model).values()])
    shares = {*proportions(model, (model.start * heads)[:, None])}
    shares |= {*model.dynamics.shares} if mosquitoes and mosquitoes.size is None else set()
    if not shares & infected:
        return True
    moves = [f.change.keys() for f in model.flows if any(map(f.origin_of, f.targets))]
    joined = {model.infection.infected[0]}
    while more := {s for ends in moves if ends & joined for s in ends} - joined:
        joined |= more
    return infected <= joined


def _ranges(found: Found) -> Ranges:
    """With the values of any roots, too."""
    return Ranges(found.ranges.bounds, found.equilibrium.here)


def _point(model: Model, found: Found, survey: Survey) -> PerState:
    point = found.equilibrium.point
    return lifted_point(model, point) if survey.is_collapsed else dict(point)


def _branching(
    every: Fates, founders: Founders, point: PerState, found: Found, model: Model, naming: Naming
) -> Branching:
    equilibrium, discrete = found.equilibrium, model.discrete
    fates = fertile_part(every, (state for own in founders.values() for state in own))
    numbers = survival_numbers(fates, equilibrium.here, discrete=discrete)
    taken = [*model.parameters, *model.states, *model.definitions, *naming.meanings]
    system = survival_equations(
        fates, taken, equilibrium.here, lambda rate: rate, discrete=discrete
    )
    unknowns, formulas, cycles = system.unknowns, system.formulas, cycles_of(system.formulas)
    values = {unknowns[state]: number for state, number in numbers.items()}
    floats = {name: sp.Float(value) for name, value in values.items()}
    values |= {
        u: equilibrium.here.real(substitute(formulas[u], floats)) or 0.0 for u in system.mixes
    }
    wanted = {
        name: combination({unknowns[s]: share for s, share in own.items() if s in unknowns})
        for name, own in founders.items()
    }
    regimes = list(_regimes(formulas, cycles, values, found, naming))
    chances, at = {}, equilibrium.here.extended({n: sp.Rational(v) for n, v in values.items()})
    for name, formula in wanted.items():
        needed = _cycles_behind(formula, cycles, formulas)
        chances[name] = _by_cases(formula, needed, regimes, at, found, naming)
    now, joined = regimes[0][1], {each.cut for each in cycles if len(each.members) > 1}
    shown = (
        survival_equations(fates, taken, equilibrium.here, naming.short, discrete=discrete)
        if len(formulas) <= MOST_SHOWN
        else None
    )
    return Branching(
        equilibrium=equilibrium.name,
        point=point,
        here=equilibrium.here,
        fates=fates,
        founders=founders,
        unknowns=unknowns,
        equations=shown.formulas if shown else {},
        means={
            c.cut: tidy(c.mean, equilibrium.here) for c in cycles if c.cut and c.mean is not None
        },
        reduced={
            cut: tidy(substitute(formula, now.surds), at)
            for cut, formula in now.reduced.items()
            if cut in joined
        },
        roots={name: substitute(formula, now.surds) for name, formula in now.roots.items()},
        values=values,
        formulas={n: substitute(substitute(f, now.values), now.surds) for n, f in wanted.items()},
        chances=chances,
    )


Regime = tuple[Mapping[Cycle, sp.Basic | None], Solution]


def _regimes(
    formulas: PerState,
    cycles: list[Cycle],
    values: Mapping[sp.Symbol, float],
    found: Found,
    naming: Naming,
) -> Iterator[Regime]:
    """The current one first. Each cycle has its condition, or None where that is not known."""
    ranges, here = found.ranges, found.equilibrium.here
    now, doubts, conditions = {}, [], dict[Cycle, sp.Basic | None]()
    for cycle in (each for each in cycles if each.is_cycle):
        sign = None if cycle.mean is None else here.sign(cycle.mean - 1)
        now[cycle] = values[cycle.members[0]] > 0 if sign is None else sign > 0
        is_settled = cycle.mean is not None and ranges.evident_sign(cycle.mean - 1) is not None
        conditions[cycle] = sp.true if is_settled or cycle.mean == 1 else None
        doubts += [cycle] * (cycle.mean is not None and conditions[cycle] is None)
    for flips in product((False, True), repeat=len(doubts)) if len(doubts) <= MOST_DOUBTS else [()]:
        grows = now | {
            cycle: now[cycle] != flip for cycle, flip in zip(doubts, flips, strict=False)
        }
        tests = {c: _against_one(tidy(c.mean, here), grows[c], naming) for c in doubts}
        yield conditions | tests, solved(formulas, cycles, grows, ranges)


def _against_one(mean: sp.Expr, grows: bool, naming: Naming) -> sp.Basic:
    """A long mean is shortened as it stands: less 1, it would multiply out."""
    relation = sp.Gt if grows else sp.Le
    test = relation(mean, 1, evaluate=False)
    if size(mean) > MOST_NODES_MOVED:
        naming.remember(test, relation(naming.short(mean), 1, evaluate=False))
    return test


def _cycles_behind(formula: sp.Expr, cycles: list[Cycle], formulas: PerState) -> list[Cycle]:
    needed, found = set(symbols_of(formula)), []
    for cycle in (each for each in reversed(cycles) if needed.intersection(each.members)):
        needed |= symbols_of(sp.Tuple(*(formulas[name] for name in cycle.members)))
        found += [cycle] * cycle.is_cycle
    return found


def _by_cases(
    formula: sp.Expr,
    needed: list[Cycle],
    regimes: list[Regime],
    at: Point,
    found: Found,
    naming: Naming,
) -> Regimes:
    """A case that misses the number at the current values is dropped: they are special ones."""
    equilibrium, cases = found.equilibrium, dict[sp.Basic, Case | None]()
    number = at.real(formula) or 0.0
    inside = at.extended({s: sp.S.Half for _, each in regimes for s in each.surds})
    for conditions, solution in regimes:
        tests = [conditions[cycle] for cycle in needed]
        value = substitute(formula, solution.values)
        is_closed = not mentions(value, solution.roots) and size(value) <= MOST_NODES
        if None not in tests and (when := sp.And(*tests)) not in cases:
            is_closed &= equilibrium.is_closed(sp.Tuple(value, when, *solution.surds.values()))
            cases[when] = (
                Case(_neatest(value, solution, inside, naming), when) if is_closed else None
            )
    known = [case for case in cases.values() if case]
    exhaustive = len(known) == len(cases) == 2 ** sum(regimes[0][0][c] != sp.true for c in needed)
    now = Regimes(tuple(known)).now(equilibrium.here)
    if now and math.isclose(
        equilibrium.here.real(now.value) or 0, number, rel_tol=1e-6, abs_tol=1e-9
    ):
        return Regimes(tuple(known), exhaustive)
    return Regimes(tuple(case for case in known if case is not now), False, number)


def _neatest(chance: sp.Expr, solution: Solution, at: Point, naming: Naming) -> sp.Expr:
    """As 1 less the chance of dying out, as in 1 − 1/R0, unless that is longer."""
    lasting, ending = tidy(chance, at), tidy(1 - chance, at)
    if surds := {s: root for s, root in solution.surds.items() if mentions(chance, [s])}:
        names = {symbol: _named(root, naming) for symbol, root in surds.items()}
        naming.remember(long := substitute(lasting, surds), substitute(lasting, names))
        return long
    if chance.is_Rational or size(ending) > size(lasting):
        return lasting
    shorts = (naming.short(ending), 1 / naming.short(tidy(1 / ending, at)))
    naming.remember(1 - ending, 1 - min(shorts, key=size))
    return 1 - ending


def _named(root: sp.Expr, naming: Naming) -> sp.Expr:
    for base in (p.base for p in special_parts(root) if p.is_Pow and size(p.base) > WORTH_A_NAME):
        name = naming.name(base, "D_#", ("a discriminant",), rewrites=False)
        root = root.xreplace({base: name})
    return naming.name(root, "z_#", ("from the quadratic for a chance",), rewrites=False)
