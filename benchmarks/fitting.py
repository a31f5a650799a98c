"""`symmosq.fit` against SciPy's `minimize` around `solve_ivp`, and how it scales.

    python benchmarks/fitting.py [MODEL DATA...]

With a model and its cages, that whole command is timed too. All other data are simulated.
"""

import subprocess
import sys
import time
from functools import partial

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import symmosq

NAMES = ("beta", "sigma", "gamma", "rho")
TRUTH, GUESS = (0.6, 0.3, 0.2, 0.5), (1.0, 0.5, 0.4, 0.9)
EPIDEMIC = {
    "parameters": dict(zip(NAMES, GUESS, strict=True)),
    "equations": {"S": "-beta*S*I/1e5", "E": "beta*S*I/1e5 - sigma*E", "I": "sigma*E - gamma*I"},
    "initial": {"S": 1e5, "I": 10},
    "observe": {"columns": {"cases": "rho*sigma*E", "sick": "I"}, "noise": "poisson"},
}
CAGE = {
    "parameters": {"a": {"value": 0.9, "max": 2}, "b": {"value": 0.95, "max": 2}},
    "genetics": {"alleles": ["W", "T"], "fitness": {"W/T": "a", "T/T": "b"}},
    "population": {"generations": "discrete", "size": 2000},
    "initial": {"W/W": 0.4, "T/T": 0.6},
    "observe": {"columns": {"WW": "W/W", "WT": "W/T", "TT": "T/T"}, "noise": "drift"},
}


def means(values, days):
    beta, sigma, gamma, rho = values

    def rates(_, state):
        s, e, i = state
        return -beta * s * i / 1e5, beta * s * i / 1e5 - sigma * e, sigma * e - gamma * i

    _, e, i = solve_ivp(rates, (0, days[-1]), (1e5, 0, 10), t_eval=days, rtol=1e-7, atol=1e-7).y
    return np.maximum([rho * sigma * e, i], 1e-12)


def by_scipy(method, days, counts):
    """One start, in the logarithms of the parameters, and no intervals."""

    def deviance(logarithms):
        mean = means(np.exp(logarithms), days)
        return (mean - counts * np.log(mean)).sum() - (
            counts - counts * np.log(counts + 1e-300)
        ).sum()

    return np.exp(minimize(deviance, np.log(GUESS), method=method, bounds=[(-5, 2)] * 4).x)


def timed(work):
    times = []
    for _ in range(4):
        begin = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - begin)
    return min(times), result


def against_scipy():
    days = np.arange(1.0, 101)
    counts = np.random.default_rng(1).poisson(means(TRUTH, days))
    data = {"t": days, "cases": counts[0], "sick": counts[1]}
    fit = partial(symmosq.fit, symmosq.load(EPIDEMIC), data, estimate=NAMES)
    own = {starts: timed(partial(fit, starts=starts)) for starts in (1, 5)}
    ours = [[result.estimates[name].value for name in NAMES] for _, result in own.values()]
    print("| Solver | Seconds | Times one start | Times five | Gap in the estimates |")
    print("|---|---|---|---|---|")
    for starts, (taken, _) in own.items():
        print(f"| symmosq, `starts={starts}`, with four profiles | {taken:.2f} | | | |")
    for method in ("L-BFGS-B", "Nelder-Mead"):
        taken, found = timed(partial(by_scipy, method, days, counts))
        ratios = " | ".join(f"{taken / seconds:.1f}" for seconds, _ in own.values())
        gap = np.abs(found / ours - 1).max()
        print(f"| `minimize`, {method} | {taken:.2f} | {ratios} | {gap:.0e} |")


def by_rows():
    model = symmosq.load(CAGE)
    print("\n| Rows of cages | Seconds |\n|---|---|")
    for cages in (50, 500, 5_000):
        runs = symmosq.ensemble(model, runs=cages, seed=1, until=9)
        data = {name: runs[name].ravel() for name in ("WW", "WT", "TT")}
        data["cage"] = np.repeat(np.arange(cages), 10)
        taken, _ = timed(partial(symmosq.fit, model, data, estimate=["a", "b"]))
        print(f"| {10 * cages:,} | {taken:.2f} |")


if __name__ == "__main__":
    against_scipy()
    by_rows()
    if sys.argv[1:]:
        line = [sys.executable, "-m", "symmosq", "fit", *sys.argv[1:], "--estimate", "a,b"]
        taken, _ = timed(partial(subprocess.run, line, check=True, capture_output=True))
        print(f"\nThe whole command takes {taken:.2f} s.")
