"""The result of an ensemble."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp

from symmosq.display import Displayed
from symmosq.errors import located, unknown
from symmosq.expressions.programs import Array, array_function
from symmosq.expressions.trees import symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL
from symmosq.numerics.chance.conditions import read_condition
from symmosq.numerics.chance.experiment import Batch, Experiment
from symmosq.numerics.chance.gathering import Workers, gathered
from symmosq.numerics.chance.layout import ENDLESS, EXPLODED, MET, NEGATIVE, NO_VALUE
from symmosq.numerics.run import Run
from symmosq.processes.interrupts import interruptible

LEVEL = 0.95
CAUSES = {
    EXPLODED: "it explodes, past 1e15 individuals",
    ENDLESS: "it explodes, or its events come too fast for it ever to end",
    NO_VALUE: "a rate has no finite value",
    NEGATIVE: "a release makes a count negative",
}


@dataclass(frozen=True)
class Chance:
    """The share of the runs, and Clopper and Pearson's 95% interval for the true chance."""

    value: float
    low: float
    high: float


def chance_among(holds: Array, is_unknown: Array) -> Chance:
    """The interval allows for either answer in the runs where it is not known."""
    from scipy.special import betaincinv

    runs, least = len(holds), int(np.count_nonzero(holds & ~is_unknown))
    most = least + int(np.count_nonzero(is_unknown))
    low = betaincinv(least, runs - least + 1, (1 - LEVEL) / 2) if least else 0
    high = betaincinv(most + 1, runs - most, (1 + LEVEL) / 2) if most < runs else 1
    return Chance(float(holds.mean()), float(low), float(high))


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Displayed):
    """`result["X"]` is a state by run, by time `result.t`, and then by patch if there are any.

    A definition is given likewise, and a genotype or a stage that has several states is their sum.
    `failures` gives the cause for each run that stopped early, by its number. It is then NaN.
    """

    _experiment: Experiment
    _batch: Batch
    _workers: Workers
    notes: tuple[str, ...]

    @property
    def model(self) -> Model:
        return self._experiment.model

    @property
    def t(self) -> Array:
        return self._experiment.times

    @property
    def method(self) -> str:
        return self._experiment.method

    @property
    def seed(self) -> int:
        return self._experiment.seed

    @property
    def runs(self) -> int:
        return len(self._batch.counts)

    @property
    def patches(self) -> list[str] | None:
        return list(self.model.landscape.names) if self.model.landscape else None

    @cached_property
    def failures(self) -> dict[int, str]:
        outcomes, clocks = self._batch.outcomes, self._batch.clocks
        return {
            run: f"{CAUSES[outcomes[run]]}, at t = {clocks[run]:.6g}"
            for run in np.flatnonzero(outcomes).tolist()
        }

    def __getitem__(self, name: str | sp.Symbol) -> Array:
        values = values_of(self, name)
        return values if self.patches else values[..., 0]

    @interruptible
    def chance(self, condition: str | sp.Basic) -> Chance:
        """That the condition holds at the end. A run that stopped is judged as it was then."""
        with located(self.model.source.name, ", "):
            test = read_condition(self.model, condition)
        batch = self._batch
        holds = test.holds(batch.counts[:, -1], batch.clocks, self._experiment.population)
        return chance_among(holds, batch.outcomes > MET)

    @interruptible
    def time_until(self, condition: str | sp.Basic) -> Array:
        """When it first holds in each run, or NaN if it does not by the end.

        The same runs are made again, and watched between the frames too.
        """
        with located(self.model.source.name, ", "):
            test = read_condition(self.model, condition)
            watched = replace(self._experiment, keeps=False, condition=test)
            batch = gathered(watched, self.runs, self._workers)
        return np.where(batch.outcomes == MET, batch.clocks, np.nan)

    def __repr__(self) -> str:
        runs = f"{self.runs:,} runs to t = {self.t[-1]:g}, {self.method}, seed {self.seed}"
        failed = f", {len(self.failures):,} failed" if self.failures else ""
        return f"<Ensemble of {self.model.title!r}: {runs}{failed}>"


def values_of(
    result: Ensemble, name: str | sp.Symbol, runs: slice = slice(None), frames: slice = slice(None)
) -> Array:
    """By run, time and patch."""
    population = result._experiment.population
    values = _evaluated(
        result.model,
        name,
        result.t[frames, None],
        lambda rows: _summed(result, rows, runs, frames) / population.heads[rows[0]],
        population.network.terrain.values,
    )
    shape = result._batch.counts[runs, frames].shape[:3]
    return _until_stopped(result, np.array(np.broadcast_to(values, shape)), runs, frames)


def overall(result: Ensemble, name: str | sp.Symbol, frames: slice = slice(None)) -> Array:
    """By run and time, from the sums of counts over all patches, and the shares among all."""
    population, runs = result._experiment.population, slice(None)
    values = _evaluated(
        result.model,
        name,
        result.t[frames],
        lambda rows: (
            _summed(result, rows, runs, frames).sum(axis=2) / population.heads_in(rows[0], None)
        ),
        population.network.terrain.values.mean(axis=1),
    )
    shape = (result.runs, len(result.t[frames]))
    return _until_stopped(result, np.array(np.broadcast_to(values, shape)), runs, frames)


def overall_course(result: Ensemble, name: str | sp.Symbol, run: Run) -> Array:
    """The same of a deterministic run."""
    population = result._experiment.population
    counts = run.frames.reshape(len(run.t), *population.heads.shape) * population.heads
    return _evaluated(
        result.model,
        name,
        run.t,
        lambda rows: counts[:, rows].sum(axis=(1, 2)) / population.heads_in(rows[0], None),
        population.network.terrain.values.mean(axis=1),
    )


def _evaluated(
    model: Model,
    name: str | sp.Symbol,
    times: Array,
    sum_of: Callable[[list[int]], Array],
    parameters: Array,
) -> Array:
    """`sum_of` adds up some states, by their numbers."""
    symbol, wholes = sp.Symbol(str(name)), [*model.states, *model.stages]
    is_sum = symbol in wholes or (symbol == TOTAL and model.mosquitoes is not None)
    if not isinstance(formula := symbol if is_sum else model.definitions.get(symbol), sp.Expr):
        raise unknown("state", str(name), map(str, (*model.definitions, *wholes)))
    formula = model.written_out(formula)
    rows = {s: k for k, s in enumerate(model.states) if s in symbols_of(formula)}
    if is_sum and rows:
        return sum_of(list(rows.values()))
    function = array_function((TIME, *rows, *model.parameters), [formula], rows)
    return np.asarray(function(times, *(sum_of([k]) for k in rows.values()), *parameters)[0])


def _summed(result: Ensemble, rows: list[int], runs: slice, frames: slice) -> Array:
    return np.asarray(result._batch.counts[runs, frames][..., rows].sum(axis=3, dtype=float))


def _until_stopped(result: Ensemble, values: Array, runs: slice, frames: slice) -> Array:
    for run in np.flatnonzero(result._batch.outcomes[runs]):
        values[run, result.t[frames] >= result._batch.clocks[runs][run]] = np.nan
    return values
