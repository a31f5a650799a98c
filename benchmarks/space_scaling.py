"""How runs in space scale with cells, steps and cores, and how long the CO2 experiments take.

    python benchmarks/space_scaling.py

Times are the least of a few runs, after one that compiles. Memory is the peak that NumPy holds.
"""

import math
import os
import tempfile
import time
import tomllib
import tracemalloc

import numba
import numpy as np

import symmosq

DRIVE = {"u1": "K*(epsilon - delta)/r", "u3": "100*exp(-(x - 5)^2)"}
RK4 = {"method": "rk4", "step": 0.02}
CRANK_NICOLSON = {"method": "crank-nicolson", "step": 0.02}
ALONE = {"u1": "swarm"}
MIXED = {"u1": "swarm", "u5": "swarm", "u6": "swarm"}
APART = {"x_u": 9.5, "x_v": 11.5}
EXPERIMENTS = {
    "6.3": (ALONE, {}),
    "6.4": (ALONE | {"v": "plume"}, {}),
    "6.5": (ALONE | {"v": "plume"}, APART),
    "6.6": (MIXED, {}),
    "6.7": (MIXED | {"v": "plume"}, {}),
    "6.8": (MIXED | {"v": "plume"}, {"x_v": 11.5}),
}


def tables(name):
    return tomllib.loads(symmosq.models()[name])


def drive(*cells):
    """More cells cover more ground, so that the same step stays stable."""
    extent = {axis: [0, count / 25] for axis, count in zip("xy", cells, strict=False)}
    space = extent | {"cells": list(cells), "diffusion": 0.005}
    return symmosq.load(tables("mcr") | {"space": space, "initial": DRIVE})


def seconds(model, repeats=3, **options):
    times = []
    for _ in range(repeats):
        begin = time.perf_counter()
        symmosq.simulate(model, **options)
        times.append(time.perf_counter() - begin)
    return min(times)


def peak_bytes(model, **options):
    tracemalloc.start()
    symmosq.simulate(model, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling():
    print(
        "| Method | Cells | Steps | ns per cell and step | Bytes per cell |\n|---|---|---|---|---|"
    )
    for options, cells, steps in [
        (RK4, (256, 256), 250),
        (RK4, (256, 256), 2_500),
        (RK4, (810, 810), 250),
        (CRANK_NICOLSON, (2_000,), 50),
        (CRANK_NICOLSON, (2_000,), 500),
        (CRANK_NICOLSON, (20_000,), 50),
    ]:
        model, count = drive(*cells), math.prod(cells)
        run = options | {"until": steps * options["step"], "frames": 2}
        print(
            f"| {options['method']} | {' × '.join(map(str, cells))} | {steps} | "
            f"{seconds(model, **run) / count / steps * 1e9:.1f} | "
            f"{peak_bytes(model, **run) / count:.0f} |",
            flush=True,
        )


def threads(most):
    print(f"\n| Cells | 1 core, s | {most} cores, s | Ratio |\n|---|---|---|---|")
    for side in (256, 810):
        times = []
        for count in (1, most):
            numba.config.NUMBA_NUM_THREADS = count
            times.append(seconds(drive(side, side), until=10, frames=2, **RK4))
        print(f"| {side} × {side} | {times[0]:.2f} | {times[1]:.2f} | {times[0] / times[1]:.2f} |")


def experiments():
    """The error is the largest in a state's integral or peak, against three times the cells."""
    print("\n| Oliveira's experiment | First run, s | Again, s | Error |\n|---|---|---|---|")
    for name, (initial, values) in EXPERIMENTS.items():
        given = tables("gr3-co2") | {"initial": initial}
        model = symmosq.load(given).set(**values)
        first, again = seconds(model, repeats=1), seconds(model, repeats=2)
        finer = symmosq.load(given | {"space": given["space"] | {"cells": 6_000}}).set(**values)
        ends = (
            symmosq.simulate(model).frames[-1],
            symmosq.simulate(finer, tolerance=1e-8, frames=2).frames[-1],
        )
        found, converged = (np.append(end.mean(axis=1), end.max(axis=1)) for end in ends)
        error = np.abs(found[converged > 0] / converged[converged > 0] - 1).max()
        print(f"| {name} | {first:.1f} | {again:.1f} | {error:.3%} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ["SYMMOSQ_CACHE"] = empty
        cores, numba.config.NUMBA_NUM_THREADS = numba.config.NUMBA_NUM_THREADS, 1
        scaling()
        experiments()
        threads(cores)
