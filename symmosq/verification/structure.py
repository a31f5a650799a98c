"""What was found by the structure of a model, against the same found without it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from symmosq.analysis.residents import wild_states
from symmosq.analysis.results import Analysis
from symmosq.model.flattening import flat
from symmosq.model.model import Model
from symmosq.numerics.patches.network import Network
from symmosq.numerics.system import System
from symmosq.symbolic_numeric.analyzing import wild_type
from symmosq.symbolic_numeric.equilibria import state_of
from symmosq.symbolic_numeric.residents.numbers import numbers_at
from symmosq.symbolic_numeric.residents.resting import at_one_time
from symmosq.verification.result import Check


def numbers_hold_in_the_whole_cycle(analysis: Analysis) -> Iterator[Check]:
    """The closed forms of the collapsed model, against F·V⁻¹ with every step and every mate."""
    if (wild := wild_type(analysis)) is None or wild.numerical:
        return
    model, state = replace(analysis.model, space=None), state_of(wild)[:, None]
    whole = numbers_at(at_one_time(Network(model)), state, wild_states(model))
    pairs = {"R0": (wild.r0, whole.r0)}
    pairs["the offspring number"] = (
        analysis.offspring and analysis.offspring.measure,
        whole.offspring_number,
    )
    for group in (each for each in wild.invasions if each is not wild.next_generation):
        own = (number for states, number in whole.invasions.items() if group.states[0] in states)
        pairs[f"the invasion number of {group.states[0]}"] = group.number, next(own, None)
    for name, (formula, number) in pairs.items():
        if formula is not None and number is not None:
            error = abs((wild.here.real(formula) or 0) - number) / (number or 1)
            yield Check(f"{name} holds with every step and mate", error, 1e-8)


def patches_match_the_flat_model(model: Model) -> Iterator[Check]:
    """The solver's sparse matrices, against the equations that the analysis is of."""
    network, random = Network(model), np.random.default_rng(0)
    start = network.terrain.start
    state = (start + 0.05 * np.abs(start).max(axis=1, keepdims=True) + 1e-3) * random.uniform(
        0.5, 1, start.shape
    )
    is_share = network.terrain.is_share
    state[is_share] /= state[is_share].sum(axis=0)
    whole = System(flat(model))
    gap = network.equations(0.37, state).T.ravel() - whole.equations(0.37, state.T.ravel())
    error = np.abs(gap) / (whole.gross(0.37, state.T.ravel()) + 1e-300)
    yield Check("the patches move as their equations say", float(error.max()), 1e-9)
