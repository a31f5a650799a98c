"""`symmosq optimize` on sterile males: the whole command, and how time grows with the grid.

python benchmarks/control.py        # needs symmosq[control] and psutil
"""

import tempfile
import time
from pathlib import Path

from analysis import command

import symmosq
from symmosq.control.collocation import Programme
from symmosq.control.grids import grid_of
from symmosq.control.guesses import first_guesses
from symmosq.control.problem import Problem

GOAL = '[control]\nvary = ["u"]\ncost = "u"\nrequire = ["WW_f_by_WW <= WW_f_by_WW_0/4"]'
DAYS = 150


def by_grid(model):
    """Each programme is built, and solved from the same first guess."""
    problem = Problem(model, DAYS)
    guesses, scales = first_guesses(problem, 25)
    for intervals in (100, 400, 1600, 6400):
        begin = time.perf_counter()
        solution = Programme(problem, grid_of(model, DAYS, intervals), scales).solved(guesses[0])
        taken = time.perf_counter() - begin
        assert solution.is_solved
        print(
            f"| {intervals:,} | {taken:.2f} | {1e3 * taken / intervals:.1f} | {solution.cost:.1f} |"
        )


if __name__ == "__main__":
    text = symmosq.models()["sterile-males"].replace("u = { value", "u = { max = 5000, value")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "plan.toml").write_text(text + GOAL, encoding="utf-8")
        seconds, memory = command("optimize", str(path), "--until", str(DAYS), repeats=3)
        print(f"The whole command takes {seconds:.1f} s and {memory:.0f} MB.\n")
        print("| Intervals | Seconds | ms for each | Cost |\n|---|---|---|---|")
        by_grid(symmosq.load(path))
