"""The periodic wild state, and its numbers beside those for mean rates."""

from collections.abc import Callable
from functools import cache

import numpy as np

from symmosq.analysis.residents import wild_states
from symmosq.analysis.results import Numbers, Seasons
from symmosq.errors import Intractable
from symmosq.expressions.programs import Array
from symmosq.numerics.patches.network import Network
from symmosq.symbolic_numeric.residents.floquet import floquet_number, nodes_of
from symmosq.symbolic_numeric.residents.groups import Group
from symmosq.symbolic_numeric.residents.numbers import numbers_at
from symmosq.symbolic_numeric.residents.resting import Habitat, at_rest, seeded, through_the_seasons

FIRST_STEPS = 128
MOST_STEPS = 8_192
MOST_NUMBERS = 3e7  # in the matrices of all steps
AGREEMENT = 1e-6  # with the number from half the steps, whose error is 16 times as large
FRAMES = 200


def seasons_of(network: Network, period: float) -> Seasons:
    """It raises Intractable if the wild population settles to no state with this period."""
    model, present = network.model, wild_states(network.model)
    switches = np.empty(0) if model.discrete else network.switch_times(period)[::2]

    def edges_for(steps: int) -> Array:
        count = round(period) if model.discrete else steps
        return np.union1d(np.linspace(0, period, count + 1), switches)

    edges = edges_for(FIRST_STEPS)
    nodes = nodes_of(edges, discrete=model.discrete)
    weights = np.repeat(np.diff(edges), len(nodes) // (len(edges) - 1))
    averaged, start = Habitat(network, nodes, weights / weights.sum()), seeded(network, present)
    rest = at_rest(averaged, start, present)
    times = edges_for(FRAMES)
    orbit = through_the_seasons(network, start if rest is None else rest, times)
    if orbit is None:
        raise Intractable

    @cache
    def along(steps: int) -> tuple[Array, Array]:
        edges = edges_for(steps)
        nodes = np.concatenate(
            [[0] * (not model.discrete), nodes_of(edges, discrete=model.discrete), [period]]
        )
        states = through_the_seasons(network, orbit[0], nodes)
        if states is None:
            raise Intractable
        return edges, states[int(not model.discrete) : -1]

    def number(group: Group, emptied: Callable[[Array], Array]) -> float | None:
        """With ever more steps, until two agree."""
        steps, last = FIRST_STEPS, group.number(averaged, emptied(orbit.mean(axis=0)))
        while (
            steps <= MOST_STEPS and 2 * steps * (len(group.new) * network.size) ** 2 <= MOST_NUMBERS
        ):
            edges, states = along(steps)
            found = floquet_number(
                group, edges, emptied(states), last or 1.0, 0.02 if steps == FIRST_STEPS else 1e-4
            )
            is_close = (
                found is not None and last is not None and abs(found - last) <= AGREEMENT * found
            )
            if found is None or model.discrete or (is_close and steps > FIRST_STEPS):
                return found and float(f"{found:.8g}")
            steps, last = 2 * steps, found
        return None

    periodic = numbers_at(averaged, orbit.mean(axis=0), present, number)
    mean = Numbers() if rest is None else numbers_at(averaged, rest, present)
    return Seasons(period, times, orbit, periodic, mean)
