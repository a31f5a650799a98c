"""A year of the `life-cycle` built-in in patches, against a vectorised NumPy and SciPy solver.

python benchmarks/patches.py        # on one core
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import subprocess
import sys
import time
import tomllib

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

import symmosq

GENOTYPES = ("WW", "WH", "WR", "HH", "HR", "RR")
DAYS = np.arange(366.0)
RELEASES = (20, 30, 40, 50, 60)
ERROR = 1e-3  # in the females of any genotype, village and day, of whom there are about 500
TOLERANCES = 10.0 ** -np.arange(3, 9.1, 0.5)


def villages(count):
    """One to each square unit, so that each has about seven links."""
    random = np.random.default_rng(1)
    return random.uniform(0, np.sqrt(count), (count, 2)), random.uniform(80, 180, count)


def model_with(count):
    tables = tomllib.loads(symmosq.models()["life-cycle"])
    places, capacities = villages(count)
    rows = (
        f"v{k},{x!r},{y!r},{c!r}" for k, (x, y, c) in enumerate(np.c_[places, capacities].tolist())
    )
    tables["patches"] = {
        "text": "\n".join(["name,x,y,K", *rows]),
        "movement": "where(distance < 1.5, 0.005*exp(-distance), 0)",
    }
    tables["release"][0]["patch"] = [f"v{k}" for k in range(0, count, 50)]
    return symmosq.load(tables)


def ours(model, tolerance):
    begin = time.perf_counter()
    run = symmosq.simulate(model, tolerance=tolerance, frames=len(DAYS))
    return time.perf_counter() - begin, np.stack([run[f"{g}_f"] for g in GENOTYPES], axis=1)


def inheritance():
    """Eggs by offspring, and by mother and father."""
    gametes = np.array(
        [[1, 0, 0], [0.05, 0.941, 0.009], [0.5, 0, 0.5], [0, 1, 0], [0, 0.5, 0.5], [0, 0, 1]]
    )
    child = np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])
    cube = np.einsum("ma,fb,abc->cmf", gametes, gametes, np.eye(6)[child])
    return (16 * cube * np.array([1, 0.9, 1, 0.7, 0.9, 1])[:, None]).reshape(6, 36)


def numpy_rates(count):
    """Of 14 × 6 states: seven juvenile steps, females by mate, and males."""
    (places, capacities), eggs = villages(count), inheritance()
    apart = KDTree(places).sparse_distance_matrix(KDTree(places), 1.5, output_type="coo_matrix")
    links = apart.row != apart.col
    moving = csr_matrix(
        (0.005 * np.exp(-apart.data[links]), (apart.row[links], apart.col[links])), (count, count)
    )
    leaving = 0.09 + np.asarray(moving.sum(axis=0)).ravel()
    pace = np.array([1 / 2, 1 / 2, 1, 1, 1, 1 / 3, 1 / 3])[:, None, None]

    def rates(_, flat):
        state, change = flat.reshape(14, 6, count), np.empty((14, 6, count))
        young, adults = state[:7], state[7:].reshape(42, count)
        passed = pace * young
        change[0] = eggs @ adults[:36]
        change[1:7] = passed[:6]
        change[:7] -= passed
        change[:2] -= 0.05 * young[:2]
        change[2:5] -= 0.15 * (1 + young[2:5].sum(axis=(0, 1)) / capacities) * young[2:5]
        change[5:7] -= 0.05 * young[5:]
        change[13] = emerging = passed[6] / 2
        np.multiply(emerging[:, None], state[13] / state[13].sum(axis=0), out=change[7:13])
        change[7:] += ((moving @ adults.T).T - leaving * adults).reshape(7, 6, count)
        return change.ravel()

    return rates


def theirs(count, start, tolerance):
    rates, state, females = numpy_rates(count), start.copy(), []
    begin = time.perf_counter()
    for first, last in zip((0, *RELEASES), (*RELEASES, 365), strict=True):
        days = DAYS[first : last + 1]
        path = solve_ivp(
            rates, (first, last), state.ravel(), t_eval=days, rtol=tolerance, atol=tolerance
        ).y
        females.append(
            path.reshape(14, 6, count, -1)[7:13].sum(axis=1)[..., : None if last == 365 else -1]
        )
        state = path[:, -1].reshape(14, 6, count).copy()
        state[13, 3, ::50] += 50
    return time.perf_counter() - begin, np.moveaxis(np.concatenate(females, axis=2), 2, 0)


def start_of(model, count):
    run, start = symmosq.simulate(model, until=1, frames=2), np.zeros((14, 6, count))
    steps = [state.name for state in model.states if state.name.startswith("WW_")][:7]
    start[:7, 0], start[7, 0], start[13, 0] = [run[step][0] for step in steps], 500, 500
    return start


def cheapest(solve, truth):
    """The loosest tolerance that meets the error, with its best time."""
    for tolerance in TOLERANCES:
        if (error := np.abs(solve(tolerance)[1] - truth).max()) <= ERROR:
            return tolerance, error, min(solve(tolerance)[0] for _ in range(3))
    raise RuntimeError("no tolerance meets the error")


def alone(count):
    """Loading, a year at the default settings, and the most memory in MB."""
    begin = time.perf_counter()
    model = model_with(count)
    loaded = time.perf_counter() - begin
    symmosq.simulate(model, until=1, frames=2)
    begin = time.perf_counter()
    run = symmosq.simulate(model)
    taken, memory = time.perf_counter() - begin, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"| {count:,} | {loaded:.2f} | {taken:.3f} | {len(run.t)} | {memory / 1e3:.0f} |")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        sys.exit(alone(int(sys.argv[1])))
    print("| Patches | Loading, s | A year, s | Frames | MB |\n|---|---|---|---|---|", flush=True)
    for count in (2, 100, 1_000, 10_000):
        subprocess.run([sys.executable, __file__, str(count)], check=True)
    model = model_with(1_000)
    start = start_of(model, 1_000)
    truth = theirs(1_000, start, 1e-10)[1]
    peer = cheapest(lambda tolerance: theirs(1_000, start, tolerance), truth)
    own = cheapest(lambda tolerance: ours(model, tolerance), truth)
    print("\n| Solver | Tolerance | Worst error | Seconds | Speed |\n|---|---|---|---|---|")
    for name, (tolerance, error, taken) in {"NumPy, with RK45": peer, "symmosq": own}.items():
        print(f"| {name} | {tolerance:.0e} | {error:.1e} | {taken:.2f} | {peer[2] / taken:.1f} |")
