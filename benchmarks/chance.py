"""`symmosq.ensemble` against rebop, and how it scales. Compiling is left out.

python benchmarks/chance.py        # needs symmosq[peers]
"""

import resource
import subprocess
import sys
import time
import tomllib
from functools import partial

import numpy as np
import rebop

import symmosq

REPEATS = 7
RUNS = 5


def epidemic(towns, people):
    """Reactions as (rate, reactants, products), and the start. The towns form a ring."""
    reactions, start = [], {}
    for k in range(towns):
        s, i, r = (f"{name}{k}" for name in "SIR")
        reactions += [(0.2 / people, [s, i], [i, i]), (0.1, [i], [r])]
        reactions += [(0.01, [i], [f"I{(k + 1) % towns}"])] * (towns > 1)
        start |= {s: people - 20, i: 20, r: 0}
    return reactions, start


def ours(reactions, start):
    def flow(rate, taken, made):
        change = {s: made.count(s) - taken.count(s) for s in dict.fromkeys(taken + made)}
        return {"rate": "*".join([repr(rate), *taken]), "change": change}

    model = symmosq.load({"flow": [flow(*each) for each in reactions], "initial": start})
    return partial(symmosq.ensemble, model, runs=RUNS, seed=1, until=300, method="exact", threads=1)


def theirs(reactions, start, sparse):
    system = rebop.Gillespie()
    for each in reactions:
        system.add_reaction(*each)
    return lambda: [system.run(start, 300, 100, rng=k, sparse=sparse) for k in range(RUNS)]


def least_times(*works):
    """They take turns, so that all meet the same disturbances."""
    times = np.empty((REPEATS, len(works)))
    for repeat, k in np.ndindex(times.shape):
        begin = time.perf_counter()
        works[k]()
        times[repeat, k] = time.perf_counter() - begin
    return times.min(axis=0)


def against_rebop(name, towns, people):
    reactions, start = epidemic(towns, people)
    own = ours(reactions, start)
    result = own()
    cases = sum(result[f"R{k}"][:, -1].sum() for k in range(towns))
    events = cases * (2 + 0.1 * (towns > 1))  # each is infected, moves 0.1 times, and recovers
    modes = (True,) if towns > 1 else (True, False)  # on a ring, the dense mode is far slower
    peers = (theirs(reactions, start, sparse) for sparse in modes)
    mine, *peer = least_times(own, *peers) / events * 1e9
    print(
        f"| {name} | {len(reactions)} | {min(peer):.0f} | {mine:.0f} | **{min(peer) / mine:.1f}** |"
    )


def two_patches():
    tables = tomllib.loads(symmosq.models()["life-cycle"])
    tables["patch"] = [{"name": "a", "to": {"b": 0.005}}, {"name": "b", "to": {"a": 0.005}}]
    tables["release"][0]["patch"] = "a"
    return symmosq.load(tables)


def a_million():
    reactions, start = epidemic(1, 200)
    result = ours(reactions, start)(runs=1_000_000, threads=None)
    assert "1,000,000 runs" in result._repr_html_()
    print(f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")


def bias_of_leaps():
    """In the chance that a line of births at 1.35 and deaths at 1 has ended by t = 10."""
    model = symmosq.load({"parameters": {"b": 1.35}, "equations": {"X": "b*X - X"}})
    growth = np.exp(0.35 * 10)
    chance = symmosq.ensemble(
        model.set(X=1), runs=400_000, seed=1, until=10, frames=2, method="leap"
    ).chance("X == 0")
    exact = (growth - 1) / (1.35 * growth - 1)
    return f"{chance.low - exact:+.4f} to {chance.high - exact:+.4f}"


def measures():
    year = partial(symmosq.ensemble, two_patches(), seed=1, threads=1)
    fixed, chosen, exact = least_times(
        partial(year, runs=10, step=0.1),
        partial(year, runs=2, method="leap"),
        partial(year, runs=1, method="exact"),
    )
    yield "A year of the two-patch life cycle, in leaps of 0.1 day", f"{100 * fixed:.0f} ms"
    yield "In leaps at the default tolerance", f"{500 * chosen:.0f} ms"
    yield "Exactly", f"{1000 * exact:.0f} ms"
    one, two = least_times(*(partial(year, runs=64, step=0.1, threads=n) for n in (1, 2)))
    yield "Two cores against one", f"{one / two:.2f} times"
    memory = subprocess.run([sys.executable, __file__, "-"], capture_output=True, check=True)
    yield "Most memory, for the summary of a million runs of SIR", memory.stdout.decode().strip()
    yield "Error of default leaps in a chance of extinction of 0.735", bias_of_leaps()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        sys.exit(a_million())
    print("| Model | Flows | rebop, ns an event | symmosq | Ratio |\n|---|---|---|---|---|")
    against_rebop("SIR, a million people", 1, 1_000_000)
    against_rebop("A ring of 40 towns of 10,000", 40, 10_000)
    against_rebop("A ring of 100 towns of 1,000", 100, 1_000)
    print("\n| Measure | Result |\n|---|---|")
    for name, figure in measures():
        print(f"| {name} | {figure} |", flush=True)
