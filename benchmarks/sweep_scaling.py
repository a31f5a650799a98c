"""How a sweep of `selection-malaria` scales: with cores, with its size, and from a cold start.

python benchmarks/sweep_scaling.py        # needs psutil
"""

import multiprocessing
import os
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil

import symmosq
from symmosq.documents.data import write_csv, write_npz

MODEL = symmosq.load("selection-malaria")


def swept(side, threads=1):
    axis = np.linspace(0.9, 1.5, side)
    return symmosq.sweep(MODEL, theta=axis, eta=axis, threads=threads)


def seconds(work, *arguments):
    begin = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - begin


def start_up():
    """What the first sweep of a process costs beyond the second: importing Numba, and the rest."""
    importing = seconds(__import__, "numba")
    return importing, seconds(swept, 10) - seconds(swept, 10)


def a_million(folder):
    """Seconds to sweep and to write each format, and the most memory that the process held."""
    held, finished = [0], threading.Event()

    def measure():
        while not finished.wait(0.02):
            held.append(psutil.Process().memory_info().rss)

    threading.Thread(target=measure, daemon=True).start()
    swept(10)
    results = []
    sweeping = seconds(lambda: results.append(swept(1000)))
    with (folder / "sweep.csv").open("w") as stream:
        writing = seconds(write_csv, results[0], stream)
    packing = seconds(write_npz, results[0], folder / "sweep.npz")
    finished.set()
    return sweeping, writing, packing, max(held)


def in_a_new_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def measures(folder):
    cold, warm = [], []
    for attempt in range(3):
        os.environ["SYMMOSQ_CACHE"] = str(folder / f"cache{attempt}")
        cold.append(in_a_new_process(start_up))
        warm.append(in_a_new_process(start_up))
    yield "Importing Numba", f"{min(times[0] for times in cold + warm):.2f} s"
    yield "Then a first compile", f"{min(times[1] for times in cold):.2f} s"
    yield "Or a load from the cache", f"{min(times[1] for times in warm):.2f} s"
    one, two = np.min([[seconds(swept, 300, n) for n in (1, 2)] for _ in range(5)], axis=0)
    yield "Two cores against one, on 90,000 runs", f"{one / two:.2f} times"
    yield "A run among 10,000", f"{min(seconds(swept, 100) for _ in range(7)) * 100:.1f} µs"
    sweeping, writing, packing, memory = in_a_new_process(a_million, folder)
    yield "A run among a million", f"{sweeping:.1f} µs"
    yield "Writing its row of CSV", f"{writing:.1f} µs"
    yield "Writing its part of .npz", f"{packing:.2f} µs"
    yield "Most memory, for a million runs", f"{memory / 1e6:.0f} MB"


if __name__ == "__main__":
    print("| Measure | Result |\n|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, figure in measures(Path(scratch)):
            print(f"| {name} | {figure} |", flush=True)
