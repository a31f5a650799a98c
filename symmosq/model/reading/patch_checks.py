"""What must hold in every patch, at the current values. Each refusal names the first that fails."""

from collections.abc import Iterator

import numpy as np

from symmosq.errors import ModelError, shortened
from symmosq.expressions.programs import Array
from symmosq.expressions.text import text
from symmosq.expressions.trees import divisors_in, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import combination
from symmosq.model.reading.start import ROUNDING
from symmosq.model.terrain import Terrain, terrain_of


def check_patches(model: Model) -> None:
    terrain = terrain_of(model)
    for check in (_check_values, _check_links, _check_start, _check_totals):
        check(terrain)


def _failing(terrain: Terrain, holds: Array) -> Iterator[tuple[int, str]]:
    """Each patch where something does not hold, with its place for a message."""
    for patch in np.flatnonzero(~holds).tolist():
        yield patch, f'patch "{shortened(terrain.landscape.names[patch])}"'


def _check_values(terrain: Terrain) -> None:
    model = terrain.model
    for (symbol, each), row in zip(model.parameters.items(), terrain.values, strict=True):
        is_in_range = (row >= float(each.min)) & (row <= float(each.max)) & np.isfinite(row)
        for patch, place in _failing(terrain, is_in_range):
            raise ModelError(
                f"{place}: {symbol} = {row[patch]:.6g} is out of its range, {float(each.min):g} "
                f"to {float(each.max):g}. Change the value, or the range."
            )
    rates = [
        rate for rate in dict.fromkeys(model.rates) if symbols_of(rate) <= model.parameters.keys()
    ]
    for rate, row in zip(rates, terrain.evaluated(rates) if rates else (), strict=True):
        for _, place in _failing(terrain, (row >= -ROUNDING) & np.isfinite(row)):
            raise ModelError(
                f"{place}: {shortened(text(rate))} is negative, or has no value. Set another."
            )
    for divisor in divisors_in(model.equations.values(), model.parameters):
        for _, place in _failing(terrain, terrain.evaluated([divisor])[0] != 0):
            raise ModelError(
                f"{place}: {shortened(text(divisor))} is 0, and a rate divides by it. Give it a "
                "small value above 0."
            )


def _check_links(terrain: Terrain) -> None:
    links, patches = terrain.links, np.arange(len(terrain.landscape.patches))
    faulty = np.repeat(patches, np.diff(links.indptr))[~((links.data >= 0) & (links.data < np.inf))]
    for _, place in _failing(terrain, ~np.isin(patches, faulty)):
        raise ModelError(
            f"{place}: a rate of movement is negative, or has no value. Look for two patches at "
            "one place, or bound it with max(0, ...)."
        )
    shares = terrain.leaving * terrain.mobility.max() * terrain.model.discrete
    for patch, place in _failing(terrain, shares <= 1 + ROUNDING):
        raise ModelError(
            f"{place}: the shares of migrants add up to {shares[patch]:.6g}, above 1. Lower them."
        )


def _check_start(terrain: Terrain) -> None:
    model = terrain.model
    heads = {*model.mosquito_states, *(model.infection.infected if model.infection else ())}
    for start in (terrain.given, terrain.start):
        least = -ROUNDING * np.nan_to_num(np.abs(start), posinf=0).max()
        for state, row in zip(model.states, start, strict=True):
            is_sound = np.isfinite(row) & ((row >= least) | (state not in heads))
            for _, place in _failing(terrain, is_sound):
                raise ModelError(
                    f"{place}: the start of {state} is negative, or has no value. Correct it, or "
                    "what is set."
                )


def _check_totals(terrain: Terrain) -> None:
    """A declared total holds in each patch, so movement must leave it alone."""
    model = terrain.model
    for total in model.totals:
        rows = [model.states.index(state) for state in total.weights]
        name = shortened(text(combination(total.weights)))
        wanted, *weights = terrain.evaluated([total.value, *total.weights.values()])
        found = (np.array(weights) * terrain.start[rows]).sum(axis=0)
        for patch, place in _failing(terrain, np.isclose(found, wanted, ROUNDING, ROUNDING)):
            raise ModelError(
                f"{place}: the start has {name} = {found[patch]:.10g}, not {wanted[patch]:.10g}. "
                "Correct one of them."
            )
        if terrain.is_share[rows].all() or not (mobility := terrain.mobility[rows]).any():
            continue
        net = terrain.net @ wanted
        is_kept = (abs(net) <= ROUNDING * terrain.leaving * abs(wanted)) & (np.ptp(mobility) == 0)
        for _, place in _failing(terrain, is_kept):
            raise ModelError(
                f"{place}: movement would break the total {name}. Give its states one mobility, "
                "and link shares by `from`; or remove the total."
            )
