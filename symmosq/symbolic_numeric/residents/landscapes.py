"""The analysis of patches that are too many, or too large, for algebra."""

from collections.abc import Iterator
from itertools import islice, product

import numpy as np
import sympy as sp

from symmosq.algebra.spectrum import floats, kind_of
from symmosq.analysis.arguments import NextGeneration
from symmosq.analysis.residents import residents
from symmosq.analysis.results import Equilibrium, Numbers
from symmosq.expressions.eigenvalues import with_errors, without_noise
from symmosq.expressions.named import ByName
from symmosq.expressions.programs import Array
from symmosq.expressions.switches import switches_in
from symmosq.expressions.trees import jacobian
from symmosq.model.flattening import can_be_flat, flat
from symmosq.model.model import Model
from symmosq.model.parts import combination
from symmosq.numerics.balance import restricted
from symmosq.numerics.patches.network import Network
from symmosq.symbolic_numeric.residents.numbers import numbers_at
from symmosq.symbolic_numeric.residents.resting import (
    Habitat,
    at_one_time,
    at_rest,
    seeded,
)

MOST_FIXATIONS = 8
INVADED = "A group that is absent has a next-generation number above 1."


def fixations(model: Model) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each name, with its alleles. In a large landscape, only the wild type's."""
    loci = model.mosquitoes.table.genome.heritable if model.mosquitoes else ()
    every = enumerate(product(*(locus.alleles for locus in loci)), 1)
    for number, alleles in islice(every, MOST_FIXATIONS if can_be_flat(model) else 1):
        yield f"E{number}", alleles


def resident(
    network: Network, name: str, alleles: tuple[str, ...]
) -> tuple[Equilibrium, Numbers] | None:
    """The rest that the start comes to, with no infection and only these alleles."""
    model, habitat = network.model, at_one_time(network)
    present = residents(model, alleles)
    state = at_rest(habitat, seeded(network, present), present)
    if state is None or (name != "E1" and not state[network.local.is_mosquito].any()):
        return None
    numbers, patches = numbers_at(habitat, state, present), network.terrain.landscape.patches
    is_empty = not state.any() or (model.mosquitoes and not state[network.local.is_mosquito].any())
    rows = range(len(state)) if can_be_flat(model) else np.flatnonzero(state.any(axis=1))
    point = {
        patch.local(model.states[row]): sp.Float(value)
        if (value := state[row, column])
        else sp.S.Zero
        for column, patch in enumerate(patches)
        for row in rows
    }
    groups = {**numbers.invasions}
    groups |= {model.infection.infected: numbers.r0} if model.infection and numbers.r0 else {}
    eigenvalues = _eigenvalues(habitat, state) if can_be_flat(model) else ()
    is_invaded = any(number > 1 + 1e-9 for number in groups.values())
    kind = kind_of(eigenvalues, model.here, discrete=model.discrete) if eigenvalues else "unknown"
    kind = "unstable" if kind == "unknown" and is_invaded else kind
    equilibrium = Equilibrium(
        name="E0" if is_empty else name,
        point=ByName(point),
        here=model.here,
        exists=None,
        exists_now=True,
        stable_now=None if kind in ("unknown", "non-hyperbolic") else kind.startswith("stable"),
        kind=kind,
        argument=INVADED * (is_invaded and not eigenvalues),
        eigenvalues=tuple(eigenvalues),
        r0=None if numbers.r0 is None else sp.Float(numbers.r0),
        r0_cycle=None if numbers.r0_cycle is None else sp.Float(numbers.r0_cycle),
        invasions=tuple(map(in_numbers, groups, groups.values())),
        numerical=True,
        wholes=_wholes(model, state),
    )
    return equilibrium, numbers


def in_numbers(states: tuple[sp.Symbol, ...], number: float) -> NextGeneration:
    """Its matrices are too large to keep."""
    nothing = sp.ImmutableMatrix([])
    return NextGeneration(states, nothing, nothing, sp.Float(number), None, is_threshold=True)


def _wholes(model: Model, state: Array) -> dict[sp.Symbol, sp.Expr]:
    """Over all patches: sums of counts, and means of frequencies."""
    gathered = state.mean(axis=1) if model.dynamics.shares else state.sum(axis=1)
    by_state = dict(zip(model.states, gathered, strict=True))
    sums = {name: sum(by_state[s] for s in model.compartments.of(name)) for name in model.shown}
    return {name: sp.Float(value) if value else sp.S.Zero for name, value in sums.items()}


def _eigenvalues(habitat: Habitat, state: Array) -> list[sp.Expr]:
    """Within the totals. There are none where the rates have no slope, or one at a kink."""
    network, model = habitat.network, habitat.network.model
    is_empty = (
        network.local.is_mosquito.any() and not state[network.local.is_mosquito].any(axis=0).all()
    )
    if (
        is_empty
        or switches_in(model.change.values())
        or len({*network.terrain.mobility[network.terrain.is_share]}) > 1
    ):
        return []
    whole, slopes = flat(model), habitat.slopes(state, np.arange(len(state))).toarray()
    order = np.arange(state.size).reshape(state.shape).T.ravel()  # by patch, as `whole` goes
    totals = whole.here.reals(
        jacobian((combination(t.weights) for t in whole.totals), whole.states)
    )
    matrix = restricted(np.vstack([slopes[np.ix_(order, order)], totals.reshape(-1, state.size)]))[
        0
    ]
    matrix += model.discrete * np.eye(len(matrix))
    noise = 1 + 1e-13 * np.random.default_rng(0).normal(size=matrix.shape)
    found, errors = with_errors(matrix, [matrix * noise])
    return floats(without_noise(found, errors, discrete=model.discrete))
