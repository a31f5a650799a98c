"""What a start leaves unsaid: females are mated to its males, and juveniles are at rest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import mentions, substitution
from symmosq.model.dynamics import Dynamics
from symmosq.model.life_cycle import after_mating, births
from symmosq.model.parts import TIME, PerState

MOST_ROUNDS = 200  # over the stages, where they crowd one another
HALVINGS = 62  # of the range of floats, in the order of their bits


@dataclass(frozen=True)
class Settling:
    """`young` is in the mated adults and in the `totals`, each of which adds up some of them."""

    mated: PerState
    young: PerState
    totals: Mapping[sp.Symbol, tuple[sp.Symbol, ...]]

    @property
    def states(self) -> set[sp.Symbol]:
        return {*self.mated, *self.young}

    def settled(
        self,
        states: Sequence[sp.Symbol],
        given: Array,
        is_resting: Array,
        others: Mapping[sp.Symbol, Any],
    ) -> Array:
        """The first axis of the arrays goes by state. `others` are the parameters and position."""
        inputs, values = (*states, *others), list(others.values())
        mating = array_function(inputs, (self.mated.get(s, s) for s in states), states)
        adults = mating(*given, *values)
        resting = array_function(
            (*self.totals, *inputs), (self.young.get(s, s) for s in states), states
        )
        rows = [[states.index(state) for state in parts] for parts in self.totals.values()]
        totals = _fixed_point(lambda guess: resting(*guess, *adults, *values), rows, adults)
        return np.where(is_resting, resting(*totals, *adults, *values), adults)


def settling_of(dynamics: Dynamics) -> Settling:
    mosquitoes, compartments, written = (
        dynamics.mosquitoes,
        dynamics.compartments,
        dynamics.written_out,
    )
    assert mosquitoes
    unknown = {stage.name: sp.Symbol(f"~{stage.name}") for stage in mosquitoes.life.stages}
    at_start = substitution({TIME: sp.S.Zero, **unknown})
    young = young_from_births(dynamics, births(mosquitoes, compartments))
    young = {state: written(at_start(value)) for state, value in young.items()}
    mated = after_mating(mosquitoes, compartments)
    crowding = [s for s, total in unknown.items() if mentions(sp.Tuple(*young.values()), [total])]
    return Settling(
        {s: substitution({TIME: sp.S.Zero})(written(value)) for s, value in mated.items()},
        young,
        {unknown[stage]: compartments.of(stage) for stage in crowding},
    )


def young_from_births(dynamics: Dynamics, born: PerState | None = None) -> PerState:
    """Each step at rest, given the stages' totals: its inflow over the rate of leaving it.

    By default the births are those of random mating.
    """
    mosquitoes, young = dynamics.mosquitoes, {}
    assert mosquitoes
    for genotype, *twins in mosquitoes.life.broods:
        inflow = (born or mosquitoes.born)[genotype] * (1 + len(twins))
        for stage in mosquitoes.life.stages:
            inflow += stage.release.get(genotype, 0) * (1 + len(twins))
            for step in dynamics.compartments.steps(genotype, stage.name):
                young[step] = inflow / (stage.pace + stage.death[genotype])
                inflow = stage.pace * young[step]
    return young


def _fixed_point(resting: Callable[[Array], Array], rows: list[list[int]], like: Array) -> Array:
    """Each total in turn, by bisection: at 0 it is short of its states' sum, and at ∞ past it."""
    totals = np.zeros((len(rows), *like.shape[1:]))
    for _ in range(MOST_ROUNDS if len(rows) > 1 else 1):
        before = totals.copy()
        for k, own in enumerate(rows):
            low = np.zeros(like.shape[1:], np.int64)
            high = np.full(like.shape[1:], 1e60).view(np.int64)
            for _ in range(HALVINGS + 1):
                totals[k] = (middle := np.asarray(low + (high - low) // 2)).view(float)
                is_short = totals[k] < resting(totals)[own].sum(axis=0)
                low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        if np.allclose(totals, before, rtol=1e-14, atol=0):
            break
    return totals
