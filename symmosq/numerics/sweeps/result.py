"""The result of a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmosq.display import Displayed
from symmosq.errors import unknown
from symmosq.expressions.programs import Array
from symmosq.model.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Displayed):
    """`result["Y"]` is a column, as an array with one dimension for each of `axes`.

    `columns` are the swept values, the state at `until`, and then whatever was requested. A swept
    initial value is `initial_Y`, a peak `peak_Y`, and the time to a level `reach_Y`. A genotype
    that infection splits into stages is their sum. A Sobol sample has a single dimension.
    `failures` gives the cause for each run that failed, by its index; its results are NaN.
    """

    model: Model
    until: float
    axes: Mapping[str, Array]
    sampled: bool
    columns: Mapping[str, Array]
    levels: Mapping[str, float]  # of each `reach_` column
    failures: Mapping[tuple[int, ...], str]

    @property
    def shape(self) -> tuple[int, ...]:
        return next(iter(self.columns.values())).shape

    @property
    def failed(self) -> Array:
        """True for each run that failed."""
        failed = np.zeros(self.shape, bool)
        for index in self.failures:
            failed[index] = True
        return failed

    def __getitem__(self, name: str | sp.Symbol) -> Array:
        stages = self.model.stages
        if (symbol := sp.Symbol(str(name))) in stages:
            return np.asarray(sum(self[stage] for stage in stages[symbol]))
        if symbol.name not in self.columns:
            raise unknown("column", symbol.name, [*self.columns, *map(str, stages)])
        return self.columns[symbol.name]

    def __repr__(self) -> str:
        size, names = " × ".join(map(str, self.shape)), ", ".join(self.axes)
        failed = f", {len(self.failures):,} failed" if self.failures else ""
        runs = f"{size} runs to t = {self.until:g}{failed}"
        return f"<Sweep of {self.model.title!r} over {names}: {runs}>"
