"""The chance of a condition at each point of a sweep."""

from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError, located
from symmosq.expressions.programs import Array
from symmosq.model.model import Model, with_numbers
from symmosq.model.reading.scope import count
from symmosq.numerics.chance.conditions import Condition, read_condition
from symmosq.numerics.chance.counting import check_countable, doubts_about_flows
from symmosq.numerics.chance.ensembles import RUNS, experiment_on
from symmosq.numerics.chance.experiment import Experiment
from symmosq.numerics.chance.layout import MET
from symmosq.numerics.chance.result import chance_among

COLUMNS = ("chance", "chance_low", "chance_high")
AT_ONCE = 1_000_000  # counts


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """Every point has the same seed, so neighbours share their luck, and a map is smoother."""

    experiment: Experiment
    condition: Condition
    runs: int

    def at(self, swept: tuple[sp.Symbol, ...], point: Array) -> tuple[tuple[float, ...], str]:
        """The COLUMNS, and the cause if there are none."""
        model = self.experiment.model
        experiment, holds, is_unknown = self._there(swept, point), [], []
        size = AT_ONCE // (len(model.states) * model.patch_count) + 1
        try:
            for first in range(0, self.runs, size):
                batch = experiment(range(first, min(first + size, self.runs)))
                ends = batch.counts[:, -1]
                holds.append(self.condition.holds(ends, batch.clocks, experiment.population))
                is_unknown.append(batch.outcomes > MET)
        except ModelError as error:
            return (np.nan,) * len(COLUMNS), str(error)
        return astuple(chance_among(np.concatenate(holds), np.concatenate(is_unknown))), ""

    def notes(self, swept: tuple[sp.Symbol, ...], points: Array) -> list[str]:
        """Those that an ensemble would give. Of the starts that are rounded, the first is named."""
        doubts = doubts_about_flows(self.experiment.model)
        for point in points:
            if rounded := self._there(swept, point).population.notes:
                return [*rounded, *doubts]
        return doubts

    def _there(self, swept: tuple[sp.Symbol, ...], point: Array) -> Experiment:
        values = dict(zip(swept, point.tolist(), strict=True))
        return replace(self.experiment, model=with_numbers(self.experiment.model, values))

    def __repr__(self) -> str:
        """All that tells it from another on the same model."""
        own = self.experiment
        return repr(
            (self.condition.formula, self.runs, own.method, own.seed, own.step, own.tolerance)
        )


def trial_of(
    model: Model,
    condition: Any,
    runs: Any,
    until: float,
    seed: int,
    method: str | None,
    step: float | None,
    tolerance: float | None,
) -> Trial:
    """The method is chosen once, at the model's own values."""
    if condition is None:
        raise ModelError("runs: they are for a chance. Add its condition, or remove this.")
    with located("runs"):
        runs = count(RUNS if runs is None else runs, limits.RUNS)
    check_countable(model)
    experiment = experiment_on(model, np.array([0, until]), seed, method, step, tolerance)
    experiment.prepare()
    return Trial(replace(experiment, keeps=False), read_condition(model, condition), runs)
