"""All that a worker needs to run any chunk of a sweep, and what it sends back."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import Simulation
from symmosq.numerics.chance.trials import Trial


@dataclass(frozen=True)
class Watched:
    """A sum of states, by their positions. With a `level` its time is wanted, and else its peak."""

    members: tuple[int, ...]
    level: float | None = None


@dataclass(frozen=True, eq=False)
class Plan:
    model: Model
    swept: tuple[sp.Symbol, ...]
    settings: Simulation
    until: float
    watched: tuple[Watched, ...]
    compiled: bool
    trial: Trial | None = None

    def values(self, points: Array) -> Array:
        """A row of all the parameters for each row of swept values."""
        order = list(self.model.parameters)
        values = np.tile(list(self.model.values.values()), (len(points), 1))
        values[:, [order.index(symbol) for symbol in self.swept]] = points
        return values


@dataclass(frozen=True, eq=False)
class Chunk:
    """A row for each run: its end, what was watched, and any chance. `failures` go by row."""

    table: Array
    failures: Mapping[int, str]
