"""The result of a continuation."""

from dataclasses import dataclass

from symmosq.display import Displayed
from symmosq.expressions.programs import Array
from symmosq.model.model import Model


@dataclass(frozen=True, eq=False)
class Branch:
    """Equilibria in order along a curve: `states[k]` is the one where the parameter is `at[k]`.

    Its bifurcations are among its points. They are not `stable`, nor is any other neutral point.
    """

    at: Array
    states: Array  # point, state
    stable: Array


@dataclass(frozen=True)
class Bifurcation:
    """`kind` is transcritical, fold, pitchfork, hopf or, in discrete generations, flip."""

    kind: str
    at: float
    point: dict[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Diagram(Displayed):
    """The non-negative equilibria over a range of `parameter`, with bifurcations in its order."""

    model: Model
    parameter: str
    branches: tuple[Branch, ...]
    bifurcations: tuple[Bifurcation, ...]
    missing: tuple[str, ...] = ()

    def __repr__(self) -> str:
        found = ", ".join(f"{each.kind} at {each.at:.7g}" for each in self.bifurcations)
        return (
            f"<Diagram of {self.model.title!r} over {self.parameter}: "
            f"{len(self.branches)} branch{'es' * (len(self.branches) != 1)}; "
            f"{found or 'no bifurcation'}>"
        )
