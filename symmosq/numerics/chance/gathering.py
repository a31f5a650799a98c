"""An experiment's runs, shared out in chunks and put together."""

from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from symmosq.numerics import workers
from symmosq.numerics.chance.experiment import Batch, Experiment
from symmosq.progress import progress

CHUNK = 1_000_000  # numbers at most
CHUNKS = 32  # for each core at least, so that none is left idle at the end
LEAST_CHUNK = 50  # runs, where there are enough for eight chunks of that size


@dataclass(frozen=True)
class Workers:
    threads: int
    scheduler: Any = None


def gathered(experiment: Experiment, runs: int, hands: Workers) -> Batch:
    shape = (len(experiment.times) if experiment.keeps else 1, *experiment.population.start.T.shape)
    even = max(runs // (CHUNKS * hands.threads), min(LEAST_CHUNK, runs // (8 * hands.threads)))
    size = max(1, min(even, CHUNK // int(np.prod(shape))))
    tasks = ((first, range(first, min(first + size, runs))) for first in range(0, runs, size))
    counts, outcomes, clocks = (
        np.zeros((runs, *shape), np.uint8),
        np.empty(runs, int),
        np.empty(runs),
    )
    done = 0
    with progress("ensemble", runs) as report:
        if hands.scheduler is None:
            experiment.prepare()
            finished = workers.on_threads(experiment, tasks, hands.threads, lambda: report(done))
        else:
            finished = workers.on_cluster(experiment, tasks, hands.scheduler)
        with closing(finished):
            for first, batch in finished:
                own = slice(first, first + len(batch.counts))
                counts = counts.astype(
                    np.promote_types(counts.dtype, batch.counts.dtype), copy=False
                )
                counts[own], outcomes[own], clocks[own] = batch.counts, batch.outcomes, batch.clocks
                report(done := done + len(batch.counts))
    return Batch(counts, outcomes, clocks)
