"""[genetics] and [population] together: who is born, and who dies."""

from collections.abc import Mapping

import sympy as sp

from symmosq.errors import ModelError, located
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.trees import fresh
from symmosq.genetics.genome import Genome, Genotype
from symmosq.genetics.punnett import Pool, PunnettTable
from symmosq.model.parts import TOTAL, Mosquitoes, PerState
from symmosq.model.reading import tables
from symmosq.model.reading.inheritance import read_punnett, read_weights
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope

KEYS = ("scale", "generations", "birth", "death", "release", "eggs", "mating", "stage", "size")


def read_mosquitoes(
    genetics: tables.Table, population: tables.Table, genome: Genome, keys: Keys, scope: Scope
) -> Mosquitoes:
    states = {genotype: sp.Symbol(name) for name, genotype in keys.genotypes.items()}
    with located("[genetics]", " "):
        table = read_punnett(genetics, genome, keys, scope)
        with tables.under("fitness"):
            fitness = read_weights(genetics.get("fitness", 1), keys, scope.rate)
        with tables.under("fertility"):
            fertility = read_weights(genetics.get("fertility", 1), keys, scope.rate)
    with located("[population]", " "):
        counted = tables.option(population, "scale", ("frequency", "count")) == "count"
        discrete = (
            tables.option(population, "generations", ("overlapping", "discrete")) == "discrete"
        )
        birth = _birth(population, genome, scope, counted=counted)
        with located("size"):
            size = (
                _size(population["size"], scope, counted=counted) if "size" in population else None
            )
        with tables.under("death"):
            death = _death(population, keys, scope, counted=counted, discrete=discrete)
        with tables.under("release"):
            read = scope.share if discrete and not counted else scope.rate
            adults = keys.by_stage(tables.mapping(population.get("release", {})))[None]
            release = keys.amounts(adults, read)
            if stray := release.keys() - states.values():
                raise ModelError(f"{stray.pop()}: only genotypes can be released at a steady rate.")
            if discrete and not counted:
                scope.check_shares(release.values())
    if not counted and all(weight == 0 for weight in fitness.values()):
        raise ModelError("[genetics] fitness: no offspring survives. Give one a value above 0.")
    taken = [sp.Symbol(name) for name in scope.roles]
    pool, births = _random_mating(table, states, fertility, counted, taken)
    return Mosquitoes(
        table=table,
        genotypes={state: genotype for genotype, state in states.items()},
        pool=pool,
        births=births,
        fitness={state: fitness[genotype] for genotype, state in states.items()},
        fertility={state: fertility[genotype] for genotype, state in states.items()},
        counted=counted,
        discrete=discrete,
        birth=birth,
        death={state: death.get(state, sp.S.Zero) for state in states.values()},
        release=release,
        size=size,
    )


def _birth(population: tables.Table, genome: Genome, scope: Scope, *, counted: bool) -> sp.Expr:
    """Half of an even population are mothers."""
    if "eggs" in population:
        with located("eggs"):
            if "birth" in population:
                raise ModelError("it takes the place of birth. Remove one.")
            if not genome.sexes:
                raise ModelError(
                    "it needs two sexes. Add sexes = true to [genetics], or use birth."
                )
            return scope.rate(population["eggs"]) / 2
    with located("birth"):
        if counted and "birth" not in population:
            raise ModelError("it is missing. Give the births per head, such as r*(1 - N/K).")
        return scope.rate(population.get("birth", 1))


def _size(entry: object, scope: Scope, *, counted: bool) -> sp.Expr:
    if counted:
        raise ModelError("it is for frequencies. Remove it: counts start from [initial].")
    if scope.is_negative((size := scope.rate(entry, only=())) - 1):
        raise ModelError(f"{scope.shown(size)} is below 1. Give the number of mosquitoes.")
    return size


def _death(
    population: tables.Table, keys: Keys, scope: Scope, *, counted: bool, discrete: bool
) -> PerState:
    if "death" not in population:
        return {}
    if discrete:
        raise ModelError(
            "it has no place in discrete generations, where all adults die. Use fitness."
        )
    death = keys.for_every_genotype(population["death"], scope.rate)
    first, *others = death.values()
    if not counted and not all(is_zero(other - first) for other in others):
        raise ModelError('it differs by genotype, which needs counts. Set scale = "count".')
    return death


def _random_mating(
    table: PunnettTable,
    states: Mapping[Genotype, sp.Symbol],
    fertility: Mapping[Genotype, sp.Expr],
    counted: bool,
    taken: list[sp.Symbol],
) -> tuple[dict[sp.Symbol, PerState], PerState]:
    """The gamete pools, and births in terms of them.

    Every mother mates, and picks a father in proportion to his fertility. With two sexes each
    mother counts twice, so that `birth` stays a rate per head of an even population.
    """
    pool: dict[sp.Symbol, PerState] = {}

    def named(each: Pool, letter: str) -> sp.Expr:
        weights = {states[g]: w for g, share in each.sources.items() if (w := share * fertility[g])}
        if not weights:
            return sp.S.Zero
        if same := [name for name, known in pool.items() if known == weights]:
            return same[0]
        label = "".join(c for c in each.gamete.label if c.isalnum()) or "0"
        rules = "".join(f"_{rule + 1}" for rule in sorted(each.rules))
        pool[name := fresh(f"{letter}_{label}{rules}", [*taken, *pool])] = weights
        return name

    eggs = {each: named(each, "p") for each in table.egg_pools()}
    sperm = {each: named(each, "q") for each in table.sperm_pools()}
    everyone = not table.genome.sexes and all(weight == 1 for weight in fertility.values())
    fathers = (TOTAL if counted else sp.S.One) if everyone else sp.Add(*sperm.values())
    if fathers == 0:
        raise ModelError("[genetics] fertility: no father is fertile. Give one a value above 0.")
    births = table.births(lambda egg, father: eggs[egg] * sperm[father])
    mothers = len(table.genome.all_sexes)
    return pool, {state: mothers * births[genotype] / fathers for genotype, state in states.items()}
