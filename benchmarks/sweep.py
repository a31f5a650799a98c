"""`symmosq.sweep` against heyoka or libRoadRunner, on one core and at equal error.

    python benchmarks/sweep.py [NAME ...]        # needs symmosq[peers]

Each solver gets its fastest setting that puts every run of the grid within the goal of the peer's
answer at its tightest tolerance. Compiling is left out of the times for both.
"""

import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from pathlib import Path

import heyoka
import numpy as np
import roadrunner
import sympy

import symmosq

REPEATS = 5
TOLERANCES = [m * 10.0**-e for e in range(3, 13) for m in (7, 5, 3, 2, 1.5, 1)]


@dataclass(frozen=True, eq=False)
class Workload:
    """A built-in, or a file in models/. The goal is 1e-6, or about 1e-6 of counts in thousands."""

    name: str
    ranges: dict
    goal: float = 1e-6
    is_stiff: bool = False

    @cache  # noqa: B019
    def model(self):
        path = Path(__file__).parent / "models" / f"{self.name}.toml"
        return symmosq.load(path if path.exists() else self.name)

    def grid(self):
        side = 48 if self.is_stiff else 100
        return {key: np.linspace(*ends, side) for key, ends in self.ranges.items()}

    def points(self):
        return np.reshape(np.meshgrid(*self.grid().values(), indexing="ij"), (len(self.ranges), -1))

    @cache  # noqa: B019
    def starts(self):
        """A column for each point. Only juveniles at rest depend on the values."""
        model, points = self.model(), self.points().T
        if not model.resting:
            return np.tile(model.start[:, None], len(points))
        each = (model.set(**dict(zip(self.ranges, point, strict=True))) for point in points)
        return np.transpose([one.start for one in each])


WORKLOADS = [
    Workload("fast-vectors", {"beta": (0.1, 0.5), "g": (0.05, 0.15)}, is_stiff=True),
    Workload("selection-malaria", {"theta": (0.9, 1.5), "eta": (0.9, 1.5)}),
    Workload("mcr-malaria", {"f": (0, 1), "p_1": (0, 0.75)}),
    Workload("seasonal", {"epsilon_0": (0, 0.04), "delta_2": (1, 3)}),
    Workload("crowded-larvae", {"b": (1, 10), "theta": (0.5, 2)}),
    # The solver was not tuned on these.
    Workload("staged-drive", {"e": (0.5, 0.99), "s": (0, 0.6)}, goal=1e-3),
    Workload("warm-season", {"T_0": (20, 28), "a": (0.2, 0.5)}),
    Workload("fast-mating", {"rho": (0, 3000), "c": (0.3, 1)}, goal=1e-3, is_stiff=True),
]


def ours(work, tolerance):
    model, grid = work.model(), work.grid()

    def run():
        result = symmosq.sweep(model, grid, tolerance=tolerance, threads=1)
        return [result[state].ravel() for state in model.states]

    return run


def by_heyoka(work, tolerance, batch=8):
    model, points = work.model(), work.points()
    meanings = {name: heyoka.expression(value) for name, value in model.values.items()}
    meanings |= {name: heyoka.par[k] for k, name in enumerate(work.ranges)} | {"t": heyoka.time}
    system = [
        (
            heyoka.expression(state.name),
            heyoka.subs(heyoka.from_sympy(sympy.nfloat(rate, 17)), meanings),
        )
        for state, rate in model.equations.items()
    ]
    starts = work.starts()
    start = starts[:, :batch].copy()
    solver = heyoka.taylor_adaptive_batch(
        system,
        start,
        tol=tolerance,
        fast_math=True,
        compact_mode=len(system) > 20 and tolerance < 1e-12,
    )
    state, parameters, until = solver.state, solver.pars, model.simulation.until

    def run():
        final = np.empty((len(start), points.shape[1]))
        for first in range(0, points.shape[1], batch):
            solver.set_time(0.0)
            part = slice(first, first + batch)
            state[:], parameters[:] = starts[:, part], points[:, part]
            solver.propagate_until(until)
            final[:, part] = state
        return final

    return run


def by_roadrunner(work, tolerance, floor=1e-3):
    """CVODE's backward differences. The absolute tolerance is `floor` times the relative one."""
    model, points = work.model(), work.points()
    with tempfile.TemporaryDirectory() as folder:
        symmosq.export(model, path := Path(folder) / "model.xml")
        solver = roadrunner.RoadRunner(str(path))
    stepper, names = solver.integrator, [state.name for state in model.states]
    stepper.relative_tolerance, stepper.absolute_tolerance = tolerance, floor * tolerance
    stepper.maximum_num_steps = 1_000_000

    def run():
        final = np.empty((len(names), points.shape[1]))
        for k, point in enumerate(points.T.tolist()):
            for name, value in zip([*work.ranges, *names], [*point, *model.start], strict=True):
                solver[name] = value
            solver.oneStep(0.0, model.simulation.until, True)
            final[:, k] = [solver[name] for name in names]
        return final

    return run


def error(run, exact):
    try:
        return np.abs(run() - exact).max()
    except RuntimeError:  # CVODE has given up
        return np.inf


def loosest(solver, exact, goal):
    """The loosest tolerance that meets the goal. Decades far from it are skipped."""
    decade = next(t for t in TOLERANCES[5::6] if error(solver(t), exact) <= goal)
    near = [t for t in TOLERANCES if decade <= t < 9 * decade]
    return next(t for t in near if error(solver(t), exact) <= goal)


def peers_of(work):
    """The exact answer, and the settings among which the peer's best is sought."""
    if work.is_stiff:
        exact, settings = by_roadrunner(work, 1e-12, 1e-12)(), {}
        for floor in (1e-3, 1e-6, 1e-9):
            solver = partial(by_roadrunner, work, floor=floor)
            if error(solver(1e-12), exact) <= work.goal:
                tolerance = loosest(solver, exact, work.goal)
                settings[f"libRoadRunner, {tolerance:g} and {floor * tolerance:g}"] = solver(
                    tolerance
                )
        return exact, settings
    exact = by_heyoka(work, 1e-15)()
    tolerance = loosest(partial(by_heyoka, work), exact, work.goal)
    # A tighter tolerance raises heyoka's order, which can make it faster.
    return exact, {
        f"heyoka, batch {batch}, {each:g}": by_heyoka(work, each, batch)
        for batch, each in product((4, 8, 16), (tolerance, tolerance / 8))
    }


def least_times(runs):
    """In seconds. The solvers take turns, so that all meet the same disturbances."""
    times = dict.fromkeys(runs, np.inf)
    for _, (setting, run) in product(range(REPEATS), runs.items()):
        begin = time.perf_counter()
        run()
        times[setting] = min(times[setting], time.perf_counter() - begin)
    return times


def compare(work):
    exact, peers = peers_of(work)
    tolerance = loosest(partial(ours, work), exact, work.goal)
    own = {"tuned": ours(work, tolerance), "default": ours(work, None)}
    times = least_times(peers | own)
    best, scale = min(peers, key=times.get), 1e6 / exact.shape[1]
    cells = [
        f"`{work.name}`, {len(exact)} states",
        f"{best}: {times[best] * scale:.1f}",
        f"{tolerance:g}: {times['tuned'] * scale:.1f}",
        f"**{times[best] / times['tuned']:.1f}**",
        f"{times['default'] * scale:.1f}, within {error(own['default'], exact):.0e}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    print("| Model | Peer, tolerance: µs a run | symmosq | Ratio | At the default tolerance |")
    print("|---|---|---|---|---|")
    for each in WORKLOADS:
        if each.name in sys.argv[1:] or len(sys.argv) == 1:
            compare(each)
