"""symmosq against py-pde, on one core: the same grid, the same RK4 steps, and float64.

    pip install ".[peers]"
    python benchmarks/diffusion.py            # py-pde's JAX back end, its faster one
    python benchmarks/diffusion.py --numba    # and its Numba back end, which compiles for minutes

symmosq is timed through `simulate`, with its setting up and its checks. py-pde is timed on a
stepper that is already built. The two take turns, and each keeps its least time.
"""

import os
import sys
import tempfile
import time
import tomllib

os.environ["OMP_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = "1"
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
os.environ["JAX_ENABLE_X64"] = "1"
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import numpy as np
import pde
import sympy as sp

import symmosq

CELLS, DIFFUSION, STEP, STEPS, TURNS = 256, 0.005, 0.02, 250, 6
SPOT = "exp(-((x - 5)^2 + (y - 5)^2))"
WORKLOADS = {
    "mcr": ({}, {"u1": "K*(epsilon - delta)/r", "u3": f"100*{SPOT}"}),
    "gr3": ({}, {"u1": "k", "u5": f"500*{SPOT}", "u6": f"300*{SPOT}"}),
    "selection": ({"eta": 0.8}, {"X": f"1 - 0.9*{SPOT}", "Y": f"0.9*{SPOT}"}),
}


def in_a_square(name):
    values, initial = WORKLOADS[name]
    tables = tomllib.loads(symmosq.models()[name])
    space = {"x": [0, 10], "y": [0, 10], "cells": CELLS, "diffusion": DIFFUSION}
    return symmosq.load(tables | {"space": space, "initial": initial}).set(**values)


def ours(model):
    return symmosq.simulate(model, until=STEP * STEPS, method="rk4", step=STEP, frames=2)


def theirs(model, start, backend):
    """py-pde gets the same compact equations, with the numbers already in them."""
    values = {symbol: parameter.value for symbol, parameter in model.parameters.items()}
    rates = {
        state.name: f"{DIFFUSION}*laplace({state}) + {sp.nfloat(rate.subs(values))}"
        for state, rate in model.equations.items()
    }
    grid = pde.CartesianGrid([[0, 10], [0, 10]], CELLS)
    fields = pde.FieldCollection([pde.ScalarField(grid, each) for each in start])
    equation = pde.PDE(rates, bc={"derivative": 0})
    solver = pde.solvers.RungeKuttaSolver(equation, backend=backend, adaptive=False)
    stepper = solver.make_stepper(fields, STEP)

    def run():
        state = fields.copy()
        stepper(state, 0.0, STEP * STEPS)
        return np.asarray(state.data)

    return run


def timed(function):
    begin = time.perf_counter()
    result = function()
    return time.perf_counter() - begin, result


def least_time(function):
    """Of as many runs as it takes to fill a second."""
    times = []
    while sum(times) < 1:
        times.append(timed(function)[0])
    return min(times)


def compare(name, backend):
    model = in_a_square(name)
    first, run = timed(lambda: ours(model))
    building, peer = timed(lambda: theirs(model, run.frames[0], backend))
    peer_first, end = timed(peer)
    turns = [(least_time(lambda: ours(model)), least_time(peer)) for _ in range(TURNS)]
    least, peer_least = np.min(turns, axis=0)
    difference = np.abs(end - run.frames[-1]).max() / np.abs(end).max()
    scale = 1e9 / (CELLS**2 * STEPS)
    print(
        f"| `{name}`, {len(model.states)} states | {least * scale:.1f} | "
        f"{peer_least * scale:.1f} ({backend}) | {peer_least / least:.1f} | {difference:.0e} | "
        f"{first - least:.1f} | {building + peer_first - peer_least:.1f} |",
        flush=True,
    )


def main():
    print(f"{CELLS} × {CELLS} cells, {STEPS} RK4 steps; py-pde {pde.__version__}\n")
    print(
        "| Model | symmosq, ns per cell and step | py-pde | Ratio | Relative difference "
        "| symmosq compiles, s | py-pde compiles, s |\n|---|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as empty:
        os.environ["SYMMOSQ_CACHE"] = empty
        for name in WORKLOADS:
            compare(name, "jax")
        if "--numba" in sys.argv:
            compare("mcr", "numba")


if __name__ == "__main__":
    main()
