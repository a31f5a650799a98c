"""One matrix for every positive equilibrium of some equations, whatever their parameters.

Scaled by the states, the Jacobian has the entries Σ ±(term/xᵢ)·∂ln(term)/∂ln(xⱼ). Each term per
head becomes a free positive symbol, and so does each term's share of a bracket. That forgets how
they depend on one another, so what holds for all their values holds at every equilibrium.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.errors import Intractable
from symmosq.expressions.trees import mentions


def scaled_jacobian(
    rates: Mapping[sp.Symbol, sp.Expr], ranges: Ranges, positive: Collection[sp.Expr] = ()
) -> tuple[sp.Matrix, Ranges]:
    """A matrix similar to the Jacobian, and the ranges of its symbols.

    `positive` are sums that are known to be so, though they have a minus in them.
    """
    terms = _Terms(list(rates), ranges.with_positive(rates), dict.fromkeys(positive, 1))
    for rate in rates.values():
        terms.infer_sign(rate)
    rows = [terms.of_sum(rate, sp.S.Zero) for rate in rates.values()]
    return sp.Matrix.vstack(*rows), ranges.with_positive(terms.symbols)


@dataclass
class _Terms:
    states: Sequence[sp.Symbol]
    ranges: Ranges
    signs: dict[sp.Expr, int]
    symbols: list[sp.Symbol] = field(default_factory=list)
    brackets: dict[sp.Expr, sp.Matrix] = field(default_factory=dict)

    def sign(self, term: sp.Expr) -> int | None:
        if term in self.signs:
            return self.signs[term]
        if term.is_Mul:
            signs = [self.sign(factor) for factor in term.args]
            return None if None in signs else int(sp.prod(signs))
        if term.is_Pow and self.sign(term.base) == 1:
            return 1
        alike = {self.sign(part) for part in term.args} if term.is_Add else set()
        return alike.pop() if alike in ({1}, {-1}) else self.ranges.evident_sign(term)

    def infer_sign(self, rate: sp.Expr) -> None:
        """If all terms but one are losses, that one is a gain, which may settle a bracket in it."""
        doubtful = [term for term in sp.Add.make_args(rate) if self.sign(term) is None]
        others = {self.sign(term) for term in sp.Add.make_args(rate)} - {None}
        if len(doubtful) == len(others) == 1:
            factors = [f for f in sp.Mul.make_args(doubtful[0]) if self.sign(f) is None]
            if len(factors) == 1 and (rest := self.sign(doubtful[0] / factors[0])):
                self.signs[factors[0]] = -rest * (others.pop() or 0)

    def elasticities(self, term: sp.Expr) -> sp.Matrix:
        nothing = sp.zeros(1, len(self.states))
        if not mentions(term, self.states):
            return nothing
        if term.is_Symbol:
            return sp.Matrix([[int(state == term) for state in self.states]])
        if term.is_Mul:
            return sum(map(self.elasticities, term.args), nothing)
        if term.is_Pow and not mentions(term.exp, self.states):
            return term.exp * self.elasticities(term.base)
        if not term.is_Add or not (sign := self.sign(term)):
            raise Intractable
        if term not in self.brackets:
            self.brackets[term] = self.of_sum(term, sp.Integer(sign))
        return self.brackets[term]

    def of_sum(self, whole: sp.Expr, value: sp.Expr) -> sp.Matrix:
        """The slopes of a rate that is 0, or the elasticities of a bracket of sign `value`."""
        terms = sp.Add.make_args(whole)
        pairs = dict.fromkeys((self.sign(t), self.elasticities(t).as_immutable()) for t in terms)
        kinds = {side: [slopes for sign, slopes in pairs if sign == side] for side in (1, -1)}
        lead = int(value) or min(kinds, key=lambda side: len(kinds[side]))
        if not kinds[lead] or not all(sign for sign, _ in pairs):
            raise Intractable
        against = {slopes: self._fresh() for slopes in kinds[-lead]}
        weights = {kinds[lead][0]: 1} | {slopes: self._fresh() for slopes in kinds[lead][1:]}
        each = (abs(value) + sum(against.values())) / sum(weights.values())
        parts = [each * w * e for e, w in weights.items()] + [-w * e for e, w in against.items()]
        return (1 if value else lead) * sum(parts[1:], parts[0])

    def _fresh(self) -> sp.Symbol:
        self.symbols.append(sp.Dummy(f"u{len(self.symbols)}"))
        return self.symbols[-1]
