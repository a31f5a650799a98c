"""[observe]: what each column of the data measures, and with what noise."""

import re
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import sympy as sp

from symmosq.errors import ModelError, located, shortened
from symmosq.expressions.spelling import plain
from symmosq.genetics.genome import FEMALE, MALE
from symmosq.model.dynamics import Dynamics
from symmosq.model.landscape import Landscape
from symmosq.model.parts import Observation, Observed
from symmosq.model.reading import tables
from symmosq.model.reading.patches import patches_named
from symmosq.model.reading.per_state import Keys
from symmosq.model.reading.scope import Scope

KEYS = ("columns", "noise")
NOISES = ("drift", "multinomial", "poisson", "negative-binomial", "normal", "lognormal")
IN_CLASSES = NOISES[:2]


def read_observation(
    table: tables.Table, dynamics: Dynamics, keys: Keys, landscape: Landscape | None, scope: Scope
) -> Observation:
    for key in (key for key in KEYS if not table.get(key)):
        remedy = f"Choose from: {', '.join(NOISES)}" if key == "noise" else 'Write { cases = "I" }'
        raise ModelError(f"{key}: it is missing. {remedy}.")
    noise, columns = tables.option(table, "noise", NOISES), {}
    with tables.under("columns"):
        for name, entry in tables.mapping(table["columns"]).items():
            with located(f'"{shortened(name)}"'):
                columns[name] = _observed(entry, dynamics, keys, landscape, scope)
        if noise in IN_CLASSES:
            _check_classes(columns, noise)
    if noise == "drift" and not dynamics.discrete:
        raise ModelError(
            'noise: drift goes from one generation to the next. Set generations = "discrete", or '
            'use "multinomial".'
        )
    return Observation(columns, noise)


def _observed(
    entry: Any, dynamics: Dynamics, keys: Keys, landscape: Landscape | None, scope: Scope
) -> Observed:
    table = (
        tables.keyed(entry, ("value", "sum", "patch"))
        if isinstance(entry, Mapping)
        else {"value": entry}
    )
    if ("value" in table) == ("sum" in table):
        raise ModelError("give one of value and sum.")
    with located("patch"):
        patches = patches_named(table["patch"], landscape) if "patch" in table else None
    given = tables.several(table.get("value", table.get("sum")))
    parts = [part for each in given for part in tables.formula(each).split("+")]
    if parts and all(_is_pattern(part, keys) for part in parts):
        formula = sp.Add(*{state for part in parts for state in keys.states_of(part.strip())})
    else:
        formula = dynamics.written_out(sp.Add(*map(scope.expression, given)))
    return Observed(formula, "sum" in table, patches)


def _is_pattern(written: str, keys: Keys) -> bool:
    """w/C is one, and I/N is not: it has an allele or a sex, and otherwise only a stage or not."""
    words = set(re.findall(r"\w+", plain(written)))
    genetic = {*keys.genome.locus_of, FEMALE, MALE} if keys.genome else set()
    is_formula = re.search(r"[-^(]", written) or keys.members(written)
    rest = words - genetic - {"not", "or", "and", *map(str, keys.stages)}
    return bool(keys.genome and not rest and not is_formula and (words & genetic or "/" in written))


def _check_classes(columns: Mapping[str, Observed], noise: str) -> None:
    if len(columns) < 2:
        raise ModelError(f"{noise} needs two classes or more. Add a column for the others.")
    for name, each in columns.items():
        if noise == "drift" and (each.is_sum or not each.members):
            raise ModelError(f'"{shortened(name)}": under drift a class is a pattern. Write one.')
    for (one, first), (other, second) in combinations(columns.items(), 2):
        is_together = not (first.patches and second.patches) or {*first.patches} & {*second.patches}
        if is_together and (both := first.members & second.members):
            raise ModelError(
                f'"{shortened(one)}": it overlaps "{shortened(other)}", as both count '
                f"{min(both, key=str)}. Put each individual in one class."
            )
