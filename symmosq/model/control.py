"""A problem of optimal control: what may vary, what it costs, and what must hold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symmosq.model.parts import PerState


@dataclass(frozen=True)
class Constraint:
    """`left` is at most `right`, or equal to it. `text` is how the file puts it, and that
    `is_turned` if it has the greater side first."""

    text: str
    left: sp.Expr
    right: sp.Expr
    is_equation: bool = False
    is_turned: bool = False

    @property
    def excess(self) -> sp.Expr:
        return self.left - self.right


@dataclass(frozen=True)
class Control:
    """The terms of `cost` that hold one of `released` are paid at each of its releases.

    A budget's left side is added up as the cost is. `starts` gives what each name such as F_0 is
    the start of, and `in_patches` the patch and the formula of each name such as F_island.
    """

    vary: tuple[sp.Symbol, ...]
    released: frozenset[sp.Symbol]
    cost: sp.Expr
    final_cost: sp.Expr
    require: tuple[Constraint, ...]
    throughout: tuple[Constraint, ...]
    budgets: tuple[Constraint, ...]
    every: sp.Expr | None
    starts: PerState
    in_patches: Mapping[sp.Symbol, tuple[int, sp.Expr]]
    fixed: tuple[sp.Symbol, ...]  # named in vary, but put in as numbers

    def rewritten(self, put: Callable[[sp.Basic], sp.Basic]) -> "Control":
        def each_of(constraints: tuple[Constraint, ...]) -> tuple[Constraint, ...]:
            return tuple(replace(c, left=put(c.left), right=put(c.right)) for c in constraints)

        return replace(
            self,
            cost=put(self.cost),
            final_cost=put(self.final_cost),
            require=each_of(self.require),
            throughout=each_of(self.throughout),
            budgets=each_of(self.budgets),
            starts={name: put(value) for name, value in self.starts.items()},
        )

    def limits_a_rate(self, constraint: Constraint) -> bool:
        """Such a one has no meaning at the end, when no rate is left to choose."""
        return bool(constraint.excess.free_symbols & (set(self.vary) - self.released))

    def steady_part(self, amount: sp.Expr) -> sp.Expr:
        """What of a cost is paid in each unit of time."""
        return amount.xreplace(dict.fromkeys(self.released, sp.S.Zero))

    def part_at(self, amount: sp.Expr, after: PerState) -> sp.Expr:
        """What of a cost is paid at a release that leaves the states as `after`."""
        others = self.released - sp.Tuple(*after.values()).free_symbols
        return amount.xreplace(dict.fromkeys(others, sp.S.Zero)) - self.steady_part(amount)
