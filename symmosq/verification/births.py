"""The compiled equations against births counted mating by mating.

The count takes each parent's gametes, and then the rules one at a time, in floating point. It uses
neither the gamete pools nor the equations that every other result is derived from.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from itertools import product

import numpy as np
import sympy as sp

from symmosq.expressions.values import Point
from symmosq.genetics.genome import FEMALE, MALE, Genotype
from symmosq.genetics.punnett import Conversion, PunnettTable
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Mosquitoes
from symmosq.numerics.system import System
from symmosq.verification.mixing import place_in
from symmosq.verification.result import Check

AT_ONCE = 24  # genotypes in one trial population, since the pairs go as their square
NAME = "births are those counted mating by mating"
TIME_OF_TRIAL = sp.Rational(37, 100)

Value = Callable[[sp.Expr], float]
Brood = Mapping[Genotype, float]


def births_match_the_matings(system: System, model: Model) -> Iterator[Check]:
    """`system` is `model` without its space. Every genotype is in some random population."""
    if (mosquitoes := model.mosquitoes) is None:
        return
    if mosquitoes.life:
        yield _of_a_life_cycle(system, model, mosquitoes)
        return
    random, errors = np.random.default_rng(0), []
    own = {
        g: [model.states.index(s) for s in model.compartments.of(g)] for g in mosquitoes.genotypes
    }
    names = list(own)
    order = random.permutation(len(names))
    for trial in np.array_split(order, -(-len(order) // AT_ONCE)):
        state = np.where(system.is_mosquito, 0, np.maximum(model.start, 0.1))
        for genotype in {names[k] for k in trial} | mosquitoes.wild_type.keys():
            state[own[genotype]] = 1
        state[system.is_mosquito] *= random.uniform(0.5, 1, system.is_mosquito.sum())
        size = (model.start @ system.is_mosquito or 1.0) if mosquitoes.counted else 1.0
        state[system.is_mosquito] *= size / (state @ system.is_mosquito)
        numbers = {genotype: float(state[rows].sum()) for genotype, rows in own.items()}
        counted, scale = _changes(mosquitoes, numbers, _valuer(model, state))
        solved = system.equations(float(TIME_OF_TRIAL), state)
        gaps = np.array([solved[rows].sum() for rows in own.values()]) - counted
        sizes = [system.gross(float(TIME_OF_TRIAL), state)[rows].sum() for rows in own.values()]
        errors.append((np.abs(gaps) / np.maximum(scale + 1e-5 * np.array(sizes), 1e-300)).max())
    yield Check(NAME, float(np.max(errors)), 1e-9)


def _of_a_life_cycle(system: System, model: Model, mosquitoes: Mosquitoes) -> Check:
    """The eggs of each brood, from one population with a few mothers in each of many states."""
    random, kinds = np.random.default_rng(0), model.compartments
    few = random.uniform(0.5, 1, len(model.states))
    state = np.where(system.is_mosquito, few, np.maximum(model.start, 0.1))
    mated = [k for k, each in enumerate(model.states) if kinds[each].mate is not None]
    state[random.permutation(mated)[AT_ONCE**2 :].astype(int)] = 0
    value, numbers = _valuer(model, state), dict(zip(model.states, state, strict=True))
    adults = {g: sum(numbers[each] for each in kinds.of(g)) for g in mosquitoes.genotypes}
    young = _of_mated(model, numbers, value) if mated else _young(mosquitoes, adults, value)
    broods = {g: k for k, brood in enumerate(mosquitoes.life.broods) for g in brood}
    counted, solved = np.zeros((2, len(mosquitoes.life.broods)))
    for name, genotype in mosquitoes.genotypes.items():
        counted[broods[name]] += young[genotype] * value(
            mosquitoes.birth * mosquitoes.fitness[name]
        )
    births = [each for each in model.dynamics.flows if each.kind == "birth"]
    rates = system.function(each.rate for each in births)(float(TIME_OF_TRIAL), state)
    for each, rate in zip(births, rates, strict=True):
        target = kinds[each.targets[0]]
        solved[broods[target.genotype or target.brood[0]]] += rate
    errors = np.abs(solved - counted) / np.where(counted == 0, 1, np.abs(counted))
    return Check(NAME, float(errors.max()), 1e-9)


def _of_mated(model: Model, numbers: Mapping[sp.Symbol, float], value: Value) -> Counter[Genotype]:
    """Each mother's brood is by her own mate."""
    mosquitoes, young = model.mosquitoes, Counter[Genotype]()
    assert mosquitoes
    for state, kind in model.compartments.by_state.items():
        if kind.mate is not None and numbers[state]:
            mother, father = mosquitoes.genotypes[kind.genotype], mosquitoes.genotypes[kind.mate]
            laid = 2 * numbers[state] * value(mosquitoes.fertility[kind.genotype])
            for child, share in _brood(mosquitoes.table, mother, father, value).items():
                young[child] += laid * share  # type: ignore[assignment]
    return young


def _valuer(model: Model, state: np.ndarray) -> Value:
    states = dict(zip(model.states, map(sp.Rational, state), strict=True))
    at = Point({**model.here.values, TIME: TIME_OF_TRIAL, **place_in(model), **states})

    @cache
    def value(rule: sp.Expr) -> float:
        found = at.real(model.written_out(sp.S(rule)))
        return np.nan if found is None else found

    return value


def _changes(
    mosquitoes: Mosquitoes, numbers: Mapping[sp.Symbol, float], value: Value
) -> tuple[np.ndarray, np.ndarray]:
    """Each genotype's rate or next value, and its gains plus its losses."""
    now, young = np.array([*numbers.values()]), _young(mosquitoes, numbers, value)
    born = np.array(
        [young[g] * value(mosquitoes.fitness[s]) for s, g in mosquitoes.genotypes.items()]
    )
    added = np.array([value(mosquitoes.release.get(s, sp.S.Zero)) for s in numbers])
    birth = value(mosquitoes.birth)
    if mosquitoes.discrete and not mosquitoes.counted:
        birth = (1 - added.sum()) / (born.sum() or np.inf)
    gains, losses = birth * born + added, np.zeros(len(now))
    if not mosquitoes.discrete:
        deaths = np.array([value(rate) for rate in mosquitoes.death.values()])
        losses = now * (deaths if mosquitoes.counted else gains.sum())
    return gains - losses, np.abs(gains) + np.abs(losses)


def _young(
    mosquitoes: Mosquitoes, numbers: Mapping[sp.Symbol, float], value: Value
) -> Counter[Genotype]:
    """Every mother mates, with a father drawn in proportion to number × fertility."""
    weights = {
        genotype: numbers[state] * value(mosquitoes.fertility[state])
        for state, genotype in mosquitoes.genotypes.items()
    }
    mothers, fathers = (
        {g: w for g, w in weights.items() if w and g.sex != other} for other in (MALE, FEMALE)
    )
    per_mother = 2 if mosquitoes.table.genome.sexes else 1
    young = Counter[Genotype]()
    for mother, father in product(mothers, fathers):
        matings = mothers[mother] * fathers[father] / sum(fathers.values())
        for child, share in _brood(mosquitoes.table, mother, father, value).items():
            young[child] += per_mother * matings * share  # type: ignore[assignment]
    return young


def _brood(table: PunnettTable, mother: Genotype, father: Genotype, value: Value) -> Brood:
    brood: dict[Genotype, float] = {}
    for (egg, a), (sperm, b) in product(table.eggs[mother].items(), table.sperm[father].items()):
        zygote = table.genome.zygote(egg, sperm)
        brood[zygote] = brood.get(zygote, 0) + value(a) * value(b)
    crosses = [c for c in table.crosses if mother in c.mothers and father in c.fathers]
    for conversion in (*table.conversions, *(cross.conversion for cross in crosses)):
        brood = _converted(brood, conversion, value)
    for cross in crosses:
        brood = {g: share * value(cross.survival.get(g, sp.S.One)) for g, share in brood.items()}
    return brood


def _converted(brood: Brood, conversion: Conversion, value: Value) -> dict[Genotype, float]:
    after: dict[Genotype, float] = {}
    for zygote, share in brood.items():
        for fate, part in conversion.get(zygote, {zygote: sp.S.One}).items():
            after[fate] = after.get(fate, 0) + share * value(part)
    return after
