"""The default solver in patches: one patch's rates, compiled, in a loop over all of them."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.model.dynamics import Dynamics
from symmosq.numerics.kernels import cache
from symmosq.numerics.kernels.machine_code import Compiled
from symmosq.numerics.kernels.rates import Rates
from symmosq.numerics.kernels.routines import Place, Routine, placed, stored
from symmosq.numerics.lanes.runge_kutta import TSITOURAS
from symmosq.numerics.patches.network import Network

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

WORK = 2_000_000  # states × steps, after which the kernel lets Ctrl-C be heard
STIFF = 300_000  # steps still to go at the recent pace


class Stepper:
    """Its step carries over from one stretch of a run to the next."""

    def __init__(self, network: Network, tolerance: float, longest: float, floors: Array) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        model, terrain = network.model, network.terrain
        traced, self._rates = _code(model.dynamics, tuple(model.parameters))
        self._stepping = cache.kernel(__package__, "stepping")
        patches = network.size
        self._constants = np.empty((patches, len(traced.constants)))
        # Linked patches are put side by side, so that a patch finds its neighbours in the cache.
        self._order = order = reverse_cuthill_mckee(terrain.net).astype(np.int64)
        traced.prepare(patches, np.ascontiguousarray(terrain.values.T[order]), self._constants)
        links = _in_fours(terrain.net[order][:, order])
        self._links = (*links, terrain.mobility, terrain.is_share.astype(float), order)
        self._pair = (TSITOURAS.matrix, np.array(TSITOURAS.error), TSITOURAS.points)
        self._work = np.zeros((3 + len(TSITOURAS.error), patches, len(model.states)))
        self._clock, self._floors = np.array([0, 1e-3 * longest, longest, tolerance, 1]), floors

    def advance(self, start: Array, times: Array, frames: Array) -> tuple[float, Array]:
        """Fill `frames`, which go by time, patch and state, for the times after the first.

        It returns the time and the state that it got to. They fall short if it is stuck or stiff.
        """
        clock, stepping = self._clock, self._stepping
        self._work[0], clock[0] = start.T[self._order], times[0]
        steps, outcome = min(max(WORK // start.size, 20), 5_000), stepping.PAUSED
        mark, taken = times[0], 0
        while outcome == stepping.PAUSED:
            arrays = (self._constants, self._links, self._pair, self._work, clock, self._floors)
            outcome = stepping.advance(self._rates.address, *arrays, times, frames, steps)
            if (taken := taken + steps) >= 5_000:
                if (times[-1] - clock[0]) * taken > STIFF * (clock[0] - mark):
                    break
                mark, taken = clock[0], 0
        return float(clock[0]), self._work[0][np.argsort(self._order)].T


def _in_fours(links: "csr_matrix") -> tuple[Array, Array, Array]:
    """Where each patch's links begin, their sources and their rates, padded with rates of 0."""
    net = links.tocoo()
    counts = np.bincount(net.row, minlength=net.shape[0])
    firsts = np.append(0, np.cumsum(-(-counts // 4) * 4))
    places = firsts[net.row] + np.arange(net.nnz) - links.indptr[net.row]
    sources, rates = np.repeat(np.arange(len(counts)), np.diff(firsts)), np.zeros(firsts[-1])
    sources[places], rates[places] = net.col, net.data
    return firsts.astype(np.int64), sources.astype(np.int64), rates


@lru_cache(maxsize=8)
def _code(dynamics: Dynamics, parameters: tuple[sp.Symbol, ...]) -> tuple[Rates, Compiled]:
    """From the time, and each patch's state and constants, to its rates."""
    rates = Rates(dynamics.runnable.values(), dynamics.states, parameters)
    reads = {rates.time: Place(0, 0, 0)} | placed(rates.state, Place(1, 0, len(rates.state)))
    reads |= placed(rates.constants, Place(2, 0, len(rates.constants)))
    return rates, Compiled(Routine(4, reads, stored(rates.results, Place(3, 0, len(rates.state)))))
