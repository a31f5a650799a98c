"""The migration below which a drive stays in one patch, by following that state until it is lost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions, symbols_of
from symmosq.model.flattening import flat
from symmosq.model.model import Model
from symmosq.numerics.continuation.family import Family
from symmosq.numerics.patches.network import Network
from symmosq.numerics.roots import roots
from symmosq.symbolic_numeric.residents.numbers import wild_states
from symmosq.symbolic_numeric.residents.resting import at_one_time, at_rest, seeded

FIRST = 1e-7  # of the parameter's current value
FARTHEST = 1e4
LEAP = 0.05  # the most that a state may change in a step, as a share of its largest in any patch
PRECISION = 1e-10


@dataclass(frozen=True)
class Loss:
    parameter: sp.Symbol
    value: float
    is_fold: bool


def losses_of_confinement(model: Model) -> Iterator[Loss]:
    """For each parameter that scales all movement, and nothing else."""
    assert model.landscape
    links = [rate for patch in model.landscape.patches for rate in patch.links.values()]
    links += [model.landscape.movement] * (model.landscape.movement != 0)
    local = sp.Tuple(
        *model.equations.values(), *(v for p in model.landscape.patches for v in p.values.values())
    )
    set_apart = {symbol for patch in model.landscape.patches for symbol in patch.values}
    for symbol in flat(model).parameters:
        stops_all = links and all(
            mentions(rate, [symbol]) and rate.subs(symbol, 0) == 0 for rate in links
        )
        if (
            stops_all
            and symbol not in symbols_of(local) | set_apart
            and model.parameters[symbol].min <= 0
        ):
            if loss := _followed(model, symbol):
                yield loss


def _apart(model: Model) -> Array | None:
    """The wild type everywhere, but for where the drive comes to rest if it floods its own patch."""
    network, wild = Network(model), wild_states(model)
    if (state := at_rest(at_one_time(network), seeded(network, wild), wild)) is None:
        return None
    is_drive = ~wild & network.local.is_mosquito
    is_drive &= [
        state not in (model.infection.infected if model.infection else ()) for state in model.states
    ]
    amounts = network.terrain.start * is_drive[:, None]
    for release in model.releases:
        rows, chosen = (
            [model.states.index(s) for s in release.add],
            release.patches or range(network.size),
        )
        if rows:
            amounts[np.ix_(rows, chosen)] += (
                network.terrain.evaluated(release.add.values())[:, chosen] * is_drive[rows, None]
            )
    patch, heads = int(amounts.sum(axis=0).argmax()), network.local.is_mosquito
    flood = 1e-3 * is_drive + amounts[:, patch] / (amounts[:, patch].sum() or 1)
    size = state[heads, patch].sum()
    state[heads, patch] = 0.01 * state[heads, patch] + 0.99 * size * (flood / flood.sum())[heads]
    state = at_rest(at_one_time(network), state, wild | is_drive)
    return state if state is not None and state[is_drive, patch].sum() > 1e-3 * size else None


def _followed(model: Model, symbol: sp.Symbol) -> Loss | None:
    if (apart := _apart(model.set(**{symbol.name: 0}))) is None:
        return None
    parameter, whole = model.parameters[symbol], flat(model)
    typical = float(parameter.value) or 0.01
    family = Family(whole, symbol.name, 0, typical, ())
    scale = np.tile(np.abs(apart).max(axis=1) + 1e-3 * np.abs(apart).max(), apart.shape[1])

    def moved(state: Array, value: float) -> Array | None:
        values = family.values(value)
        nudged = np.where(
            family.residual(np.append(state, value))[: len(state)] != 0,
            state + 1e-14 * scale,
            state,
        )
        found = roots(family.balance, values, nudged[None])
        return found[0] if found and (np.abs(found[0] - state) <= LEAP * scale).all() else None

    state, value, step, is_fold = apart.T.ravel(), 0.0, FIRST * typical, True
    while step > PRECISION * value:
        if value + step > min(float(parameter.max), FARTHEST * typical):
            return None
        new = moved(state, value + step)
        if new is not None and family.modes(np.append(new, value + step)).stable:
            state, value, step = new, value + step, 2 * step
        elif not value:
            return None
        else:
            is_fold, step = (new is None) if step > 1e-5 * value else is_fold, step / 4
    return Loss(symbol, float(f"{value:.8g}"), is_fold)
