"""The migration below which a drive stays in one patch: that state is followed until it is lost."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmosq.analysis.residents import wild_states
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions, substitute, symbols_of
from symmosq.model.flattening import flat
from symmosq.model.model import Model
from symmosq.numerics.continuation.family import Family
from symmosq.numerics.patches.network import Network
from symmosq.symbolic_numeric.residents.resting import at_one_time, at_rest, seeded

FIRST = 1e-5  # of the parameter's current value
FARTHEST = 1e4
LEAP = 0.05  # the most that a state may change in a step, as a share of its largest in any patch
PRECISION = 1e-9
ITERATIONS = 12


@dataclass(frozen=True)
class Loss:
    parameter: sp.Symbol
    value: float
    is_fold: bool


def losses_of_confinement(model: Model) -> Iterator[Loss]:
    """For each parameter that scales all movement, and nothing else."""
    assert model.landscape
    patches, movement = model.landscape.patches, model.landscape.movement
    links = sp.Tuple(movement, *(rate for patch in patches for rate in patch.links.values()))
    local = symbols_of(sp.Tuple(*model.equations.values()))
    local |= symbols_of(
        sp.Tuple(*(part for p in patches for pair in p.values.items() for part in pair))
    )
    for symbol, each in flat(model).parameters.items():
        stops_all = mentions(links, [symbol]) and not any(substitute(links, {symbol: sp.S.Zero}))
        if (
            stops_all
            and symbol not in local
            and each.min <= 0
            and (loss := _followed(model, symbol))
        ):
            yield loss


def _apart(model: Model) -> Array | None:
    """The wild type everywhere, but for where the drive comes to rest if it floods its patch."""
    network, wild = Network(model), wild_states(model)
    if (state := at_rest(at_one_time(network), seeded(network, wild), wild)) is None:
        return None
    infected, heads = model.infection.infected if model.infection else (), network.local.is_mosquito
    is_drive = ~wild & heads & [each not in infected for each in model.states]
    amounts = _brought_in(network) * is_drive[:, None]
    patch = int(amounts.sum(axis=0).argmax())
    flood = 1e-3 * is_drive + amounts[:, patch] / (amounts[:, patch].sum() or 1)
    size = state[heads, patch].sum()
    state[heads, patch] = 0.01 * state[heads, patch] + 0.99 * size * (flood / flood.sum())[heads]
    state = at_rest(at_one_time(network), state, wild | is_drive)
    return state if state is not None and state[is_drive, patch].sum() > 1e-3 * size else None


def _brought_in(network: Network) -> Array:
    """The start, with one of each release."""
    model, amounts = network.model, network.terrain.start.copy()
    for release in (each for each in model.releases if each.add):
        rows = [model.states.index(state) for state in release.add]
        patches = list(release.patches or range(network.size))
        amounts[np.ix_(rows, patches)] += network.terrain.evaluated(release.add.values())[
            :, patches
        ]
    return amounts


def _followed(model: Model, symbol: sp.Symbol) -> Loss | None:
    if (apart := _apart(model.set(**{symbol.name: 0}))) is None:
        return None
    parameter, whole = model.parameters[symbol], flat(model)
    typical = float(parameter.value) or 0.01
    family = Family(whole, symbol.name, 0, typical, ())
    scale = np.tile(np.abs(apart).max(axis=1) + 1e-3 * np.abs(apart).max(), apart.shape[1])

    def moved(state: Array, value: float) -> Array | None:
        """By Newton's method, which must not leap to another equilibrium."""
        new = state
        for _ in range(ITERATIONS):
            point = np.append(new, value)
            slopes = np.nan_to_num(family.slopes(point)[:, :-1]) * scale
            step = np.linalg.lstsq(slopes, -np.nan_to_num(family.residual(point)), rcond=None)[0]
            new = new + step * scale
            if (np.abs(new - state) > LEAP * scale).any():
                return None
            if np.abs(step).max() < 1e-10:
                return np.asarray(new)
        return None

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
