"""The result of `optimize`."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from symmosq.display import Displayed
from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.numerics.run import Run


@dataclass(frozen=True)
class Goal:
    """The two sides of a constraint, in the order written, where it does worst."""

    text: str
    left: float
    right: float
    is_met: bool


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Displayed):
    """A local optimum. Each control holds from one of the times `t` to the next.

    The size of a release is given at its time, and is 0 at the others. `schedule["F"]` is a
    control, or any name of a run. The states and `cost` are from our own solver, and `direct_cost`
    is the optimiser's. If it has not `converged`, this is the nearest it came. `notes` hold doubts.
    """

    run: Run
    controls: Mapping[str, Array]
    cost: float
    direct_cost: float
    converged: bool
    goals: tuple[Goal, ...]
    change: float | None  # in the cost, as a share of it, when the grid was last halved
    residual: float | None
    constant: Mapping[str, float] | None  # the best to hold throughout, if any meet the goals
    constant_cost: float | None
    notes: tuple[str, ...]

    @property
    def model(self) -> Model:
        return self.run.model

    @property
    def t(self) -> Array:
        return self.run.t

    @property
    def saving(self) -> float | None:
        """As a share of the cost of the best constant schedule."""
        constant = self.constant_cost
        return (constant - self.cost) / abs(constant) if constant else None

    @property
    def columns(self) -> Mapping[str, Array]:
        return {"t": self.t, **self.controls, **{s.name: self.run[s] for s in self.model.states}}

    def __getitem__(self, name: str | sp.Symbol) -> Array:
        return self.controls[str(name)] if str(name) in self.controls else self.run[name]

    def __repr__(self) -> str:
        doubt = "" if self.converged else ", not converged"
        return f"<Schedule for {self.model.title!r}: cost {self.cost:.6g}{doubt}>"
