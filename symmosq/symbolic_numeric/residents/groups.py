"""The groups that could invade a resident, each with its F and V as sparse matrices."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from symmosq.analysis.infection.incidence import new_infections
from symmosq.analysis.stability.offspring import self_sustaining
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import jacobian
from symmosq.model.compartments import SUSCEPTIBLE
from symmosq.model.flows import net_change
from symmosq.model.model import Model
from symmosq.model.parts import PerState
from symmosq.numerics.patches.network import Network
from symmosq.numerics.system import Function
from symmosq.symbolic_numeric.residents.resting import Habitat

TRACE = 1e-30  # a population that is there, but too small to crowd anybody
LARGEST_DENSE = 300


@dataclass(frozen=True, eq=False)
class Group:
    """`new` has the gains of each of its states that are births, or infections."""

    network: Network
    new: PerState

    @cached_property
    def rows(self) -> Array:
        return np.array([self.network.model.states.index(state) for state in self.new])

    @cached_property
    def gains(self) -> Function:
        """F in each patch, by row, column and patch."""
        return self.network.matrix(jacobian(self.new.values(), self.new))

    @cached_property
    def slopes(self) -> Function:
        return self.network.slopes_among(list(self.new))

    def matrices(self, gains: Array, slopes: Array) -> tuple[csr_matrix, csr_matrix]:
        """F and V for all patches. In discrete time the newborn move too."""
        network, whole = self.network, self.network.with_movement(slopes, self.rows)
        new = network.blocks(gains)
        new = new + network.movement(self.rows) @ new if network.model.discrete else new
        return new, new - whole

    def number(self, habitat: Habitat, state: Array) -> float | None:
        """The spectral radius of F·V⁻¹, if F and V have the signs that make it a count."""
        gains, slopes = (habitat.mean(each, state) for each in (self.gains, self.slopes))
        if not has_signs(gains, slopes):
            return None
        new, other = self.matrices(gains, slopes)
        try:
            factors = splu(other.tocsc())
            if factors.solve(np.ones(new.shape[0])).min() < 0:  # V is no M-matrix
                return None
            entry = np.flatnonzero(new.getnnz(axis=1))
            if len(entry) <= LARGEST_DENSE:
                lifetimes = factors.solve(new[entry].T.toarray(), trans="T")[entry]
                return float(f"{np.abs(np.linalg.eigvals(lifetimes)).max(initial=0):.10g}")
            operator = LinearOperator(new.shape, lambda v: new @ factors.solve(v), dtype=float)
            (radius,), _ = eigs(operator, 1, which="LR", v0=np.ones(new.shape[0]), tol=1e-11)
            return float(f"{radius.real:.10g}")
        except (RuntimeError, ArpackError):
            return None

    def alternates(self, habitat: Habitat, state: Array) -> bool:
        """Whether there are two sides that infect only each other, as hosts and vectors do."""
        gains, slopes = (habitat.mean(f, state) for f in (self.gains, self.slopes))
        across, within = (
            gains.any(axis=2),
            (np.abs(slopes - gains) > 1e-12 * np.abs(gains)).any(axis=2),
        )
        _, labels = connected_components(
            np.block([[within, across], [across, within]]), directed=False
        )
        return bool(across.any() and (labels[: len(gains)] != labels[len(gains) :]).all())


def has_signs(new: Array, slopes: Array) -> bool:
    """Whether F and the moves from state to state are not negative, in one patch's matrices."""
    moves = (slopes - new)[~np.eye(len(new), dtype=bool)]
    noise = 1e-12 * np.abs(slopes).max()
    return bool(np.isfinite(slopes).all() and min(new.min(), moves.min(initial=0)) >= -noise)


def infection(network: Network, present: Array) -> Group | None:
    """Without the infected states of genotypes that are not there."""
    model = network.model
    if model.infection is None:
        return None
    kinds = {
        _kind(model, state)
        for state, is_there in zip(model.states, present, strict=True)
        if is_there
    }
    new = new_infections(model)
    return Group(
        network, {s: v for s, v in new.items() if _kind(model, s) in {*kinds, (None, None)}}
    )


def transgenes(habitat: Habitat, state: Array, present: Array) -> Iterator[Group]:
    """Each set of absent genotypes that reproduces itself."""
    network, model = habitat.network, habitat.network.model
    infected = model.infection.infected if model.infection else ()
    absent = (s for s, is_there in zip(model.states, present, strict=True) if not is_there)
    if not (states := [s for s in absent if s in model.mosquito_states and s not in infected]):
        return
    every = Group(network, _births(model, states))
    gains, slopes = (habitat.mean(f, state) != 0 for f in (every.gains, every.slopes))
    _, labels = connected_components(slopes.any(axis=2), connection="strong")
    for label in dict.fromkeys(labels):
        own = np.flatnonzero(labels == label)
        if gains[np.ix_(own, own)].any():
            yield Group(network, {states[k]: every.new[states[k]] for k in own})


def when_rare(network: Network) -> tuple[Group, Callable[[Array], Array]] | None:
    """The population that has an offspring number; and how to leave only a trace of it."""
    model, kept = network.model, ~network.local.is_mosquito
    if model.mosquitoes is None:
        new, kept = self_sustaining(model), np.zeros_like(kept)
    else:
        wild = model.mosquitoes.wild_type.keys() | {None}
        kinds = {state: model.compartments[state] for state in model.dynamics.mosquito_states}
        own = [s for s, each in kinds.items() if wild >= {each.genotype, each.mate, *each.brood}]
        healthy = [state for state in own if kinds[state].infection in ("", SUSCEPTIBLE)]
        new = _births(model, healthy) if model.mosquitoes.counted else {}
    if not any(new.values()):
        return None
    trace = TRACE * np.array([state in new for state in model.states])
    return Group(network, new), lambda state: state * kept[:, None] + trace[:, None]


def _births(model: Model, states: list[sp.Symbol]) -> PerState:
    born = net_change((each for each in model.dynamics.flows if each.kind == "birth"), model.states)
    return {state: model.written_out(born[state]) for state in states}


def _kind(model: Model, state: sp.Symbol) -> tuple[sp.Symbol | None, sp.Symbol | None]:
    return model.compartments[state].genotype, model.compartments[state].mate
