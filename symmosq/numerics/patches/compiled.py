"""The default solver in patches: one patch's rates, compiled, in a loop over all of them."""

import re
from collections.abc import Iterator
from functools import lru_cache
from importlib.resources import files
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array, program
from symmosq.model.dynamics import Dynamics
from symmosq.model.parts import TIME
from symmosq.numerics.kernels.cache import compiled
from symmosq.numerics.kernels.sharing import shared
from symmosq.numerics.kernels.source import PRELUDE, Code, indented, straight_line
from symmosq.numerics.kernels.tableaus import TSITOURAS
from symmosq.numerics.patches.network import Network

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

WORK = 2_000_000  # states × steps, after which the kernel lets Ctrl-C be heard
STIFF = 300_000  # steps still to go at the recent pace

_RATES = """
@kernel("void(f8[:, ::1], f8[:, ::1])")
def prepare(values, constants):
    for p in range(len(values)):
{prepare}

OPTIONS["no_cfunc_wrapper"] = False  # the stepping calls it through a pointer

@kernel("void(f8, f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def rates(a0, state, constants, slope):
    for p in range(len(state)):
{rates}

CARRIED = {carried}
"""


class Stepper:
    """Its step carries over from one stretch of a run to the next."""

    def __init__(self, network: Network, tolerance: float, longest: float, floors: Array) -> None:
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        model, terrain = network.model, network.terrain
        self._kernel = _rates(model.dynamics, tuple(model.parameters))
        self._stepping = compiled((files(__package__) / "stepping.py").read_text(encoding="utf-8"))
        patches = network.size
        self._constants = np.empty((patches, self._kernel.CARRIED))
        # Linked patches are put side by side, so that a patch finds its neighbours in the cache.
        self._order = order = reverse_cuthill_mckee(terrain.net).astype(np.int64)
        self._kernel.prepare(np.ascontiguousarray(terrain.values.T[order]), self._constants)
        links = _in_fours(terrain.net[order][:, order])
        self._links = (*links, terrain.mobility, terrain.is_share.astype(float), order)
        count = len(TSITOURAS.error)
        stages = np.array([np.pad(row, (0, count - len(row))) for row in TSITOURAS.stages])
        self._pair = (stages, np.array(TSITOURAS.error), np.array(TSITOURAS.bulge))
        self._work = np.zeros((3 + count, patches, len(model.states)))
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
            outcome = stepping.advance(self._kernel.rates, *arrays, times, frames, steps)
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
def _rates(dynamics: Dynamics, parameters: tuple[sp.Symbol, ...]) -> ModuleType:
    """What the parameters alone settle is worked out once for each patch."""
    states = dynamics.states
    inputs = (TIME, *states, *parameters)
    steps = shared(program(inputs, dynamics.equations.values(), states))
    code = straight_line(steps, range(1 + len(states), len(inputs)))
    prepare = [
        *(f"a{1 + len(states) + k} = values[p, {k}]" for k in range(len(parameters))),
        *code.hoisted,
        *(f"constants[p, {k}] = {name}" for k, name in enumerate(code.carried)),
        "pass",
    ]
    places = {f"a{1 + i}": f"state[p, {i}]" for i in range(len(states))}
    places |= {name: f"constants[p, {k}]" for k, name in enumerate(code.carried)}
    rates = [
        re.sub(r"\b[abc]\d+\b", lambda name: places.get(name[0], name[0]), line)
        for line in _with_stores(code)
    ]
    texts = {"prepare": indented(prepare, 2), "rates": indented(rates, 2)}
    return compiled(PRELUDE + _RATES.format(carried=len(code.carried), **texts))


def _with_stores(code: Code) -> Iterator[str]:
    """Each slope is stored as soon as it is known, or the registers would overflow."""
    stores: dict[str, list[str]] = {}
    for i, result in enumerate(code.results):
        stores.setdefault(result, []).append(f"slope[p, {i}] = {result}")
    for line in code.body:
        yield from (line, *stores.pop(line.partition(" = ")[0], ()))
    yield from (line for lines in stores.values() for line in lines)
