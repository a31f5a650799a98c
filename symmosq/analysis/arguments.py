"""The working behind some results, kept so that a derivation can show it.

Formulas are in the parameters, unless they are said to be short: those are in the names.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from symmosq.model.parts import PerState


@dataclass(frozen=True)
class Step:
    """How many arrive in `target` for each one that enters `source`. The value is short."""

    source: sp.Symbol
    target: sp.Symbol
    value: sp.Expr
    is_birth: bool  # they are new, and not the same individuals moving on


@dataclass(frozen=True)
class NextGeneration:
    """K = F·V⁻¹ for a group of absent states. `new` and `transitions` are F and V, short.

    `cycle` is the square of `number`, where generations alternate. `steps` multiply to that, or
    else to the number; there are none if the group has no single cycle.
    """

    states: tuple[sp.Symbol, ...]
    new: sp.Matrix
    transitions: sp.Matrix
    number: sp.Expr | None
    cycle: sp.Expr | None
    is_threshold: bool  # F ≥ 0 and V an M-matrix are proved, so the number decides stability
    steps: tuple[Step, ...] = ()
    fed: tuple[sp.Symbol, ...] = ()  # absent states that follow the group, and do not act back

    @property
    def measure(self) -> sp.Expr | None:
        """The simplest power of the number."""
        return self.number if self.cycle is None else self.cycle

    @property
    def below_one(self) -> sp.Basic | None:
        measure = self.measure
        return None if measure is None else sp.Lt(measure, 1, evaluate=bool(measure.is_number))

    @property
    def above_one(self) -> sp.Basic | None:
        measure = self.measure
        return None if measure is None else sp.Gt(measure, 1, evaluate=bool(measure.is_number))


@dataclass(frozen=True)
class Polynomial:
    """Equilibria as the roots of one polynomial in `variable`, which stands for `meaning`.

    `states` and `coefficients`, lowest first, are short. Every state is positive for a root
    between 0 and any `bound`, if `given` holds. The constant term has the sign of 1 − `threshold`.
    """

    equilibria: tuple[str, ...]
    variable: sp.Symbol
    meaning: sp.Expr
    states: PerState
    coefficients: tuple[sp.Expr, ...]
    bound: sp.Expr | None = None
    given: sp.Basic = sp.true
    threshold: sp.Expr | None = None
    lead_is_positive: bool = False
    discriminant: sp.Expr | None = None
    double_root: sp.Basic = sp.false  # where the discriminant is 0, both roots are equilibria


@dataclass(frozen=True)
class Critical:
    """A parameter's value at a bifurcation. There is one only `when` that holds."""

    value: sp.Expr
    when: sp.Basic


@dataclass(frozen=True)
class Bifurcation:
    """It lies where `condition`, an equation, holds."""

    kind: str
    equilibria: tuple[str, ...]
    condition: sp.Basic
    at: Mapping[sp.Symbol, Critical] = field(default_factory=dict)


@dataclass(frozen=True)
class Attraction:
    """Why an equilibrium is globally stable: by "lyapunov", "monotone" or "line".

    `region` holds in the long run for the first, and bounds the starts for the second.
    """

    method: str
    region: tuple[sp.Basic, ...] = ()
