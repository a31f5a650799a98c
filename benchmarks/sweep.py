"""`symmosq.sweep` against heyoka's batch mode, on one core and at equal error.

    python benchmarks/sweep.py        # needs symmosq[peers]

Each solver gets its fastest setting that puts every run of a 100 × 100 grid within 1e-6 of heyoka's
answer at full precision. Compiling is left out of the times for both.
"""

import time
from functools import partial
from itertools import product

import heyoka
import numpy as np
import sympy

import symmosq

WORKLOADS = {
    "selection-malaria": {"theta": (0.9, 1.5), "eta": (0.9, 1.5)},
    "mcr-malaria": {"f": (0, 1), "p_1": (0, 0.75)},
    "seasonal": {"epsilon_0": (0, 0.04), "delta_2": (1, 3)},
}
SIDE, GOAL, REPEATS = 100, 1e-6, 5
TOLERANCES = [m * 10.0**-e for e in range(3, 13) for m in (7, 5, 3, 2, 1.5, 1)]


def ours(model, grid, tolerance):
    def run():
        result = symmosq.sweep(model, grid, tolerance=tolerance, threads=1)
        return [result[state].ravel() for state in model.states]

    return run


def theirs(model, grid, tolerance, batch=8):
    meanings = {name: heyoka.expression(value) for name, value in model.values.items()}
    meanings |= {name: heyoka.par[k] for k, name in enumerate(grid)} | {"t": heyoka.time}
    system = [
        (
            heyoka.expression(state.name),
            heyoka.subs(heyoka.from_sympy(sympy.nfloat(rate, 17)), meanings),
        )
        for state, rate in model.equations.items()
    ]
    start = np.tile(model.start[:, None], batch)
    points = np.reshape(np.meshgrid(*grid.values(), indexing="ij"), (len(grid), -1))
    solver = heyoka.taylor_adaptive_batch(system, start, tol=tolerance, fast_math=True)
    state, parameters, until = solver.state, solver.pars, model.simulation.until

    def run():
        final = np.empty((len(start), points.shape[1]))
        for first in range(0, points.shape[1], batch):
            solver.set_time(0.0)
            state[:], parameters[:] = start, points[:, first : first + batch]
            solver.propagate_until(until)
            final[:, first : first + batch] = state
        return final

    return run


def error(run, exact):
    return np.abs(run() - exact).max()


def loosest(solver, exact):
    """The loosest tolerance that meets the goal. Decades far from it are skipped."""
    decade = next(t for t in TOLERANCES[5::6] if error(solver(t), exact) <= GOAL)
    near = [t for t in TOLERANCES if decade <= t < 9 * decade]
    return next(t for t in near if error(solver(t), exact) <= GOAL)


def least_times(runs):
    """Microseconds for a run. The solvers take turns, so that all meet the same disturbances."""
    times = dict.fromkeys(runs, np.inf)
    for _, (setting, run) in product(range(REPEATS), runs.items()):
        begin = time.perf_counter()
        run()
        times[setting] = min(times[setting], (time.perf_counter() - begin) / SIDE**2 * 1e6)
    return times


def compare(name, ranges):
    model = symmosq.load(name)
    grid = {key: np.linspace(*ends, SIDE) for key, ends in ranges.items()}
    exact = theirs(model, grid, 1e-15)()
    own, peer = (loosest(partial(solver, model, grid), exact) for solver in (ours, theirs))
    # A tighter tolerance raises heyoka's order, which can make it faster.
    peers = {
        f"heyoka, batch {batch}, tolerance {tolerance:g}": theirs(model, grid, tolerance, batch)
        for batch, tolerance in product((4, 8, 16), (peer, peer / 8))
    }
    runs = {f"symmosq, tolerance {own:g}": ours(model, grid, own)}
    runs["symmosq, default"] = ours(model, grid, None)
    times = least_times(peers | runs)
    best = min(peers, key=times.get)
    for setting, run in {best: peers[best], **runs}.items():
        figures = (
            f"{error(run, exact):.1e} | {times[setting]:.2f} | {times[best] / times[setting]:.2f}"
        )
        print(f"| `{name}` | {setting} | {figures} |", flush=True)


if __name__ == "__main__":
    print("| Model | Solver | Worst error | µs per run | Speed, with heyoka as 1 |")
    print("|---|---|---|---|---|")
    for name, ranges in WORKLOADS.items():
        compare(name, ranges)
