"""Whole commands, from start to exit, against `sympy.solve` alone on the same equations.

python benchmarks/analysis.py        # needs psutil
"""

import compileall
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import symmosq

PATIENCE = 60  # seconds, for sympy.solve
PAPERS = sorted((Path(__file__).parent.parent / "tests/papers/models").glob("*.toml"))
THREE_ALLELES = """
[parameters]
a = 1.1
b = 0.9
c = 1.3
d = 1.25
e = 1.4
[genetics]
alleles = ["W", "A", "B"]
fitness = { "A/A" = "a", "B/B" = "b", "W/A" = "c", "W/B" = "d", "A/B" = "e" }
[population]
scale = "frequency"
[initial]
WW = 0.9
AA = 0.05
BB = 0.05
"""
SOLVE = """
import sys, time, sympy, symmosq
model = symmosq.load(sys.argv[1])
equations = [rate.xreplace(model.eliminated) for rate in model.equations.values()][:-1]
begin = time.perf_counter()
sympy.solve(equations, model.states[:-1], dict=True)
print(time.perf_counter() - begin)
"""


def command(*arguments, repeats=1):
    """The least time in seconds, and the peak memory in MB of the process and its children."""
    times, peak = [], 0
    for _ in range(repeats):
        begin = time.perf_counter()
        process = psutil.Popen(
            [sys.executable, "-m", "symmosq", *arguments], stdout=subprocess.DEVNULL
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children())))
            time.sleep(0.02)
        assert process.returncode == 0, arguments
        times.append(time.perf_counter() - begin)
    return min(times), peak / 1e6


def solve(model, repeats):
    """The time in `sympy.solve` itself, or None if it gives no answer."""
    line = [sys.executable, "-c", SOLVE, model]
    with suppress(subprocess.TimeoutExpired):
        return min(float(subprocess.check_output(line, timeout=PATIENCE)) for _ in range(repeats))
    return None


def row(name, figures, peer=""):
    print(f"| {name} | {figures[0]:.2f} | {figures[1]:.0f} | {peer} |", flush=True)


def against_solve(name, model, repeats):
    ours, theirs = command("analyze", model, repeats=repeats), solve(model, repeats)
    ratio = f"{theirs:.2f} s, {theirs / ours[0]:.1f} times as long" if theirs else None
    row(name, ours, ratio or f"No answer in {PATIENCE} s")


def three_loci():
    loci = [[letter.lower(), letter] for letter in "ABC"]
    genetics = {"loci": loci, "sexes": True, "recombination": {"A B": "r"}}
    genetics["gametes"] = {"a/A C/*": {"a": "(1 - e)/2", "A": "(1 + e)/2"}}
    tables = {"parameters": {"r": 0.1, "e": 0.9}, "population": {"scale": "frequency"}}
    begin = time.perf_counter()
    model = symmosq.load(tables | {"genetics": genetics})
    return len(model.states), time.perf_counter() - begin


if __name__ == "__main__":
    compileall.compile_dir(Path(symmosq.__file__).parent, quiet=1)  # as an install does
    print("| Command | Seconds | MB | `sympy.solve` |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "three.toml").write_text(THREE_ALLELES)
        row("`--help`", command("--help", repeats=5))
        against_solve("`analyze selection`", "selection", 5)
        against_solve("`analyze`, three alleles with five fitnesses", str(path), 1)
        every = {name: command("analyze", name) for name in symmosq.models()}
        row("`analyze selection-malaria`", every["selection-malaria"])
        slowest = max(every, key=every.get)
        row(f"`analyze {slowest}`, the slowest built-in", every[slowest])
        papers = {path.stem: command("analyze", str(path)) for path in PAPERS}
        for name in sorted(papers, key=papers.get, reverse=True)[:4]:
            row(f"`analyze {name}.toml`", papers[name])
        row(
            "`branch selection-malaria eta=0.9:1.6`",
            command("branch", "selection-malaria", "eta=0.9:1.6"),
        )
        row("`reproduce`, on every core", command("reproduce", "-o", folder))
    print("\nThree loci and two sexes: {} equations in {:.2f} s.".format(*three_loci()))
