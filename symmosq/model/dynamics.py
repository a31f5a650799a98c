"""The states and the flows between them, and the equations that follow."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy as sp

from symmosq.expressions.named import ByName
from symmosq.expressions.trees import mentions, substitution
from symmosq.model.compartments import Compartments
from symmosq.model.flows import Flow, net_change
from symmosq.model.parts import Life, Mosquitoes, PerState


@dataclass(frozen=True, eq=False)
class Dynamics:
    """It holds no parameter's value, so models that differ only in those share it.

    A rate may use the gamete pools, N and whole genotypes, which keeps a large Punnett table small.
    """

    compartments: Compartments
    flows: tuple[Flow, ...]
    mosquitoes: Mosquitoes | None = None
    discrete: bool = False
    guarded_in_patches: PerState | None = None  # a flat model has no mosquitoes to derive it from

    @cached_property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.compartments.by_state)

    @cached_property
    def written_out(self) -> Callable[[sp.Basic], sp.Basic]:
        """Rewrites gamete pools, N, whole genotypes and stages in terms of the states."""
        wholes = {name: sp.Add(*parts) for name, parts in self.compartments.wholes.items()}
        meanings = self.mosquitoes.meanings if self.mosquitoes else {}
        in_parts = substitution(wholes)
        return substitution(wholes | {name: in_parts(value) for name, value in meanings.items()})

    @cached_property
    def change(self) -> PerState:
        """The change in each state in a unit of time: zero at an equilibrium."""
        net = net_change(self.flows, self.states)
        return {state: self.written_out(rate) for state, rate in net.items()}

    @cached_property
    def equations(self) -> ByName[sp.Expr]:
        """Each state's rate of change or, in discrete time, its next value."""
        return ByName({s: s + net if self.discrete else net for s, net in self.change.items()})

    @property
    def runnable(self) -> PerState:
        """The equations for a solver, in which nobody is born where no offspring survives."""
        return self.guarded or self.equations

    @cached_property
    def guarded(self) -> PerState | None:
        """If the survivors' make-up is fixed, the mean fitness cancels, even where it is 0/0.

        These are then the equations with those births taken away.
        """
        mosquitoes = self.mosquitoes
        if not (mosquitoes and self.discrete and self.shares):
            return self.guarded_in_patches
        mean = mosquitoes.mean_fitness
        make_up = (self.written_out(new / mean) for new in mosquitoes.recruits.values())
        if any(mentions(share, self.states) for share in make_up):
            return None
        unborn = {g: self.written_out(n * sp.S.Zero**mean) for g, n in mosquitoes.born.items()}
        return {state: new - unborn.get(state, 0) for state, new in self.equations.items()}

    @cached_property
    def mosquito_states(self) -> tuple[sp.Symbol, ...]:
        adults = self.compartments.of(*self.mosquitoes.genotypes) if self.mosquitoes else ()
        return (*self.compartments.young, *adults)

    @property
    def life(self) -> Life:
        return self.mosquitoes.life if self.mosquitoes else Life()

    @property
    def shares(self) -> PerState:
        """The states that are frequencies, each with the weight 1."""
        counted = self.mosquitoes is None or self.mosquitoes.counted
        return {} if counted else dict.fromkeys(self.mosquito_states, sp.S.One)

    def with_rates(self, rewrite: Callable[[sp.Expr], sp.Expr]) -> "Dynamics":
        """With the rate of every flow rewritten, in the states."""
        flows = (replace(each, rate=rewrite(self.written_out(each.rate))) for each in self.flows)
        return replace(self, flows=tuple(flows), guarded_in_patches=None)
