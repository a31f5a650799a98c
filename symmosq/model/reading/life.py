"""[[population.stage]] and `mating`: how a mosquito gets from the egg to her first brood."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located
from symmosq.genetics.genome import FEMALE, Genotype
from symmosq.model.parts import Brood, Life, Mosquitoes, Stage
from symmosq.model.reading import tables
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope, count

STAGE_KEYS = ("name", "duration", "steps", "death")


def declare_stages(population: tables.Table, keys: Keys, scope: Scope) -> tuple[sp.Symbol, ...]:
    """In a formula, a stage's name is its total."""
    names = []
    for place, table in _entries(population):
        with located(f"{place}, name"):
            name = tables.name(tables.string(table["name"]))
            if keys.knows(name):
                raise ModelError(f"'{name}' already stands for genotypes. Choose another name.")
            names.append(scope.declare(name, "a life stage"))
    return tuple(names)


def read_life(file: tables.Table, mosquitoes: Mosquitoes, keys: Keys, scope: Scope) -> Life:
    population = file["population"]
    with located("[population]", " "):
        mates_once = tables.option(population, "mating", ("random", "once")) == "once"
        if mates_once and not mosquitoes.table.genome.sexes:
            raise ModelError('mating: "once" needs two sexes. Add sexes = true to [genetics].')
    mates_once &= not mosquitoes.discrete  # where she has one brood, it is all the same
    entries = zip(keys.stages, _entries(population), strict=True)
    stages = tuple(_stage(name, *entry, population, keys, scope) for name, entry in entries)
    if not (stages or mates_once):
        return Life()
    place = "[[population.stage]]" if stages else "[population] mating"
    if mosquitoes.discrete or not mosquitoes.counted:
        raise ModelError(
            f'{place}: this needs numbers, in continuous time. Set scale = "count" and '
            'generations = "overlapping".'
        )
    if mosquitoes.transmission.emergence is not None:
        raise ModelError(f"[infection] emergence: it does not go with {place}. Remove it.")
    apart = {genotype.loci for key in _amount_keys(file) for genotype in _of_one_sex(key, keys)}
    return Life(stages, mates_once, _broods(mosquitoes, stages, apart))


def check_size(mosquitoes: Mosquitoes) -> None:
    """Before the states are made."""
    life, infectable = mosquitoes.life, mosquitoes.transmission.force
    females = [g for g, each in mosquitoes.genotypes.items() if each.sex == FEMALE]
    young = len(life.broods) * sum(stage.steps for stage in life.stages)
    mated = len(mosquitoes.mates) * sum(3 if g in infectable else 1 for g in females)
    if young + mated > limits.LIFE_STATES:
        raise ModelError(
            f"[population]: stages and mates make {young + mated:,} states, and the limit is "
            f'{limits.LIFE_STATES:,}. Use fewer steps or genotypes, or mating = "random".'
        )


def _entries(population: tables.Table) -> Iterator[tuple[str, tables.Table]]:
    with located("[[population.stage]]"):
        entries = tables.several(population.get("stage", []))
    for number, entry in enumerate(entries, 1):
        with located(place := f"[[population.stage]] {number}"):
            table = tables.keyed(entry, STAGE_KEYS, ("name", "duration"))
        yield place, table


def _stage(
    name: sp.Symbol,
    place: str,
    table: tables.Table,
    population: tables.Table,
    keys: Keys,
    scope: Scope,
) -> Stage:
    with located(place, ", "):
        with located("duration"):
            duration = scope.rate(table["duration"])
            if duration == 0 or scope.is_zero(duration):
                raise ModelError("a stage must take some time. Give a mean above 0, or remove it.")
        with located("steps"):
            steps = count(table.get("steps", 1), limits.STEPS_OF_A_STAGE)
        with tables.under("death"):
            death = keys.for_every_genotype(table.get("death", 0), scope.rate)
    with located("[population]", " "), tables.under("release"):
        own = keys.by_stage(tables.mapping(population.get("release", {}))).get(name, {})
        release = replace(keys, stages=()).amounts(own, scope.rate)
    return Stage(name, duration, steps, death, release)


def _broods(
    mosquitoes: Mosquitoes, stages: tuple[Stage, ...], apart: Collection[object]
) -> tuple[Brood, ...]:
    """Sisters and brothers are counted together while nothing tells them apart."""
    broods: dict[object, Brood] = {}
    for name, genotype in mosquitoes.genotypes.items():
        fates = [(stage.death[name], stage.release.get(name)) for stage in stages]
        alike = (genotype.loci, mosquitoes.recruits[name], *fates)
        kind = name if genotype.loci in apart else alike
        broods[kind] = (*broods.get(kind, ()), name)
    return tuple(broods.values())


def _amount_keys(file: tables.Table) -> Iterator[str]:
    """Those of starts and releases. Their own readers refuse what is no table."""

    def entries(value: Any) -> list[Mapping[str, Any]]:
        listed = value if isinstance(value, list) else [value]
        return [each for each in listed if isinstance(each, Mapping)]

    yield from file.get("initial", {})
    for entry in (*entries(file.get("release")), *entries(file.get("patch"))):
        table = {key.strip().lower(): value for key, value in entry.items()}
        for amounts in (
            each for key in ("add", "set", "initial") for each in entries(table.get(key))
        ):
            yield from (f"{key} {table.get('stage', '')}" for key in amounts)


def _of_one_sex(key: str, keys: Keys) -> Collection[Genotype]:
    """The juveniles that a key names, by a state's name or by a pattern, if they are of one sex."""
    stems = {f"{name}_{stage}": g for name, g in keys.genotypes.items() for stage in keys.stages}
    if named := stems.get(re.sub(r"_\d+$", "", key.strip())) or stems.get(key.strip()):
        return [named]
    stage, pattern = keys.without_stage(key)
    with suppress(ModelError):
        if stage is not None and len({each.sex for each in keys.matching(pattern)}) == 1:
            return keys.matching(pattern)
    return ()
