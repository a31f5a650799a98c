"""A flow has a rate, and changes some states by fixed amounts. The equations are their sum."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from symmosq.expressions.text import is_negative
from symmosq.model.parts import PerState

STATED = "stated"  # a [[flow]]
TERM = "term"  # of [equations] or [next]
JOINED = "joined"  # one of those two, in a patch: it is not matched or checked again
MOVEMENT = "movement"  # between patches


@dataclass(frozen=True)
class Flow:
    """In discrete time the rate is an amount in each step.

    `kind` is STATED, TERM, or the event in a mosquito's life, such as "birth".
    """

    rate: sp.Expr
    change: PerState
    kind: str
    reversible: bool = False  # its rate is allowed to be negative

    def __hash__(self) -> int:
        return hash((self.rate, *self.change.items()))

    @property
    def sources(self) -> list[sp.Symbol]:
        return [state for state, amount in self.change.items() if is_negative(amount)]

    @property
    def targets(self) -> list[sp.Symbol]:
        return [state for state, amount in self.change.items() if not is_negative(amount)]

    @property
    def may_be_net(self) -> bool:
        """Whether it is a term with a difference in it, which may be gains less losses."""
        sums = (factor for factor in sp.Mul.make_args(self.rate) if factor.is_Add)
        return self.kind in (TERM, JOINED) and any(is_negative(t) for s in sums for t in s.args)

    def origin_of(self, target: sp.Symbol) -> sp.Symbol | None:
        """The state from which it moves individuals into `target`, one for one, if it does."""
        sources = self.sources
        moves = len(sources) == 1 and self.change.get(target) == -self.change[sources[0]]
        return sources[0] if moves else None


def flow(source: sp.Symbol | None, target: sp.Symbol | None, rate: sp.Expr, kind: str) -> Flow:
    """One individual at a time. A birth has no source, and a death no target."""
    ends = ((source, sp.S.NegativeOne), (target, sp.S.One))
    return Flow(rate, {state: amount for state, amount in ends if state is not None}, kind)


def terms_as_flows(state: sp.Symbol, change: sp.Expr) -> list[Flow]:
    """Each term as it was typed, before it is matched with those of other states."""
    return [
        flow(state, None, -term, TERM) if is_negative(term) else flow(None, state, term, TERM)
        for term in sp.Add.make_args(change)
        if term != 0
    ]


def net_change(flows: Iterable[Flow], states: Iterable[sp.Symbol]) -> PerState:
    """Σ amount·rate, for each state."""
    terms: dict[sp.Symbol, list[sp.Expr]] = {state: [] for state in states}
    for each in flows:
        for state, amount in each.change.items():
            terms[state].append(amount * each.rate)
    return {state: sp.Add(*own) for state, own in terms.items()}
