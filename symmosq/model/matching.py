"""The terms of [equations] matched up: what one state loses and another gains is one flow.

Only the ranges are used, and never the current values, so `set` does not change the list.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import TypeVar

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.expressions.polynomials import factored_if_short
from symmosq.expressions.text import is_negative
from symmosq.expressions.trees import mentions, size, substitution, symbols_of
from symmosq.model.flows import TERM, Flow, flow

Gain = TypeVar("Gain")

MOST_PIECES = 64  # that one term is opened into


def matched(
    flows: Sequence[Flow], states: Sequence[sp.Symbol], ranges: Ranges, *, discrete: bool
) -> list[Flow]:
    """The same net change, with the terms joined. Other flows stay as they are, and come first."""
    terms = [_signed(each) for each in flows if each.kind == TERM]
    whole, loose = _equal_terms(terms, states)
    moves, loose = _shares_of_losses(loose, states, ranges, discrete=discrete)
    more, loose = _varying_shares(loose, states, ranges, discrete=discrete)
    moves, loose = _with_tallies(moves + more, loose)
    place = {state: i for i, state in enumerate(states)}

    def order(each: Flow) -> tuple[int, bool, bool]:
        """State by state: what enters it from outside, what moves on, and what is lost."""
        return place[(each.sources or each.targets)[0]], bool(each.sources), not each.targets

    others = [each for each in flows if each.kind != TERM]
    return others + sorted([*_netted(whole), *moves, *loose], key=order)


def _signed(term: Flow) -> Flow:
    """SymPy holds −(γ + μ)·I as (−γ − μ)·I, which is a loss all the same."""
    factors, sign = [], 1
    for factor in sp.Mul.make_args(term.rate):
        is_negated = factor.is_Add and all(map(is_negative, factor.args))
        factors.append(-factor if is_negated else factor)
        sign *= -1 if is_negated else 1
    return Flow(sp.Mul(*factors), {s: sign * amount for s, amount in term.change.items()}, TERM)


def _equal_terms(terms: list[Flow], states: Collection[sp.Symbol]) -> tuple[list[Flow], list[Flow]]:
    """The flows made of terms that are the same but for a whole number, and the other terms."""
    alike: dict[sp.Expr, list[Flow]] = defaultdict(list)
    for term in terms:
        alike[term.rate.as_coeff_Mul()[1]].append(term)
    joined, loose = [], []
    for core, group in alike.items():
        amounts = {
            s: sign * t.rate.as_coeff_Mul()[0] for t in group for s, sign in t.change.items()
        }
        unit = min(map(abs, amounts.values()))
        candidate = Flow(unit * core, {s: amount / unit for s, amount in amounts.items()}, TERM)
        is_once_each = len(amounts) == len(group)
        if (
            is_once_each
            and candidate.sources
            and candidate.targets
            and _is_one_event(candidate, states)
        ):
            joined.append(candidate)
        else:
            loose += group
    return joined, loose


def _is_one_event(candidate: Flow, states: Collection[sp.Symbol]) -> bool:
    """Amounts other than 1 count only in mass action, as in 2A → B at the rate k·A²."""
    rate, change = candidate.rate, candidate.change
    if all(abs(amount) == 1 for amount in change.values()):
        return True
    powers = rate.as_powers_dict()
    has_constant = bool(symbols_of(rate).difference(states))
    is_whole = all(amount.is_Integer for amount in change.values())
    return has_constant and is_whole and all(powers.get(s) == -change[s] for s in candidate.sources)


@dataclass(frozen=True, eq=False)
class _Piece:
    """coefficient·shape is a part of a term. Only the shape depends on the states."""

    term: int
    state: sp.Symbol
    coefficient: sp.Expr
    shape: sp.Expr


def _shares_of_losses(
    terms: list[Flow], states: Collection[sp.Symbol], ranges: Ranges, *, discrete: bool
) -> tuple[list[Flow], list[Flow]]:
    """The gain γ·I is a share of the loss (γ + μ)·I, since what is left cannot be negative."""
    losses: dict[tuple[sp.Symbol, sp.Expr], list[_Piece]] = defaultdict(list)
    gains: dict[sp.Expr, list[_Piece]] = defaultdict(list)
    pieces = [piece for i, term in enumerate(terms) for piece in _pieces(i, term, states)]
    for piece in pieces:
        if terms[piece.term].sources:
            losses[piece.state, piece.shape].append(piece)
        else:
            gains[piece.shape].append(piece)

    moved: dict[tuple[sp.Symbol, sp.Symbol], list[_Piece]] = defaultdict(list)
    left = {piece: piece.coefficient for piece in pieces}
    for (source, shape), lost in losses.items():
        # In a map, those who stay are a share of all who were there.
        open_to = (p for p in gains[shape] if left[p] != 0 and (discrete or p.state != source))
        offered = {piece: piece.coefficient for piece in open_to if mentions(shape, [source])}
        taken, rest = _taken(sp.Add(*(piece.coefficient for piece in lost)), offered, ranges)
        for piece in taken:
            moved[source, piece.state].append(piece)
        if taken:
            left |= dict.fromkeys([*taken, *lost], sp.S.Zero) | {lost[0]: rest}

    moves = [
        flow(source, target, _summed({p: p.coefficient for p in parts}), TERM)
        for (source, target), parts in moved.items()
        if source != target
    ]
    return moves, list(_remainders(terms, left))


def _taken(
    whole: sp.Expr, offered: Mapping[Gain, sp.Expr], ranges: Ranges
) -> tuple[list[Gain], sp.Expr]:
    """All the gains if the loss covers them, or else as many as it does; and what is left of it."""
    taken: list[Gain] = []
    for group in [list(offered), *([gain] for gain in offered)] if offered else []:
        rest = factored_if_short(whole - sp.Add(*(offered[gain] for gain in group)))
        if rest == 0 or ranges.evident_sign(rest) == 1:
            taken, whole = taken + group, rest
        if len(taken) == len(offered):
            break
    return taken, whole


def _remainders(terms: list[Flow], left: dict[_Piece, sp.Expr]) -> Iterator[Flow]:
    """A term of which nothing was taken stays as it was typed."""
    by_term: dict[int, dict[_Piece, sp.Expr]] = defaultdict(dict)
    for piece, coefficient in left.items():
        by_term[piece.term][piece] = coefficient
    for number, own in by_term.items():
        if all(coefficient == piece.coefficient for piece, coefficient in own.items()):
            yield terms[number]
        elif (rate := _summed(own)) != 0:
            yield replace(terms[number], rate=rate)


def _summed(coefficients: dict[_Piece, sp.Expr]) -> sp.Expr:
    """With the sums that were opened closed again."""
    shapes: dict[sp.Expr, list[sp.Expr]] = defaultdict(list)
    for piece, coefficient in coefficients.items():
        shapes[coefficient].append(piece.shape)
    return _gathered(sp.Add(*(c * _gathered(sp.Add(*own)) for c, own in shapes.items())))


def _gathered(rate: sp.Expr) -> sp.Expr:
    return sp.factor_terms(rate) if rate.is_Add else rate


def _pieces(number: int, term: Flow, states: Collection[sp.Symbol]) -> Iterator[_Piece]:
    """Sums are opened, but not the births μ·(S + I) into S: those have not come from I."""
    (state,) = term.change

    def opened(factor: sp.Expr) -> list[sp.Expr]:
        if factor.is_Mul:
            choices = [opened(part) for part in factor.args]
            few = prod(map(len, choices)) <= MOST_PIECES
            return [sp.Mul(*each) for each in product(*choices)] if few else [factor]
        is_sum = (
            factor.is_Add and mentions(factor, states) and not any(map(is_negative, factor.args))
        )
        if not is_sum or (term.targets and state in factor.args):
            return [factor]
        return [piece for part in factor.args for piece in opened(part)]

    for piece in opened(term.rate):
        factors = sp.Mul.make_args(piece)
        coefficient = sp.Mul(*(f for f in factors if not mentions(f, states)))
        yield _Piece(
            number, state, coefficient, sp.Mul(*(f for f in factors if mentions(f, states)))
        )


def _varying_shares(
    terms: list[Flow], states: Collection[sp.Symbol], ranges: Ranges, *, discrete: bool
) -> tuple[list[Flow], list[Flow]]:
    """Of the σ·F females who mate, σ·F·M/(M + M_T) are fertile: a share that the states set."""
    moves, rests, gains = [], [], [term for term in terms if term.targets]
    inside = ranges.with_positive(states)
    for loss in (term for term in terms if term.sources):
        (source,), constants = loss.sources, symbols_of(loss.rate).difference(states)
        offered = [
            gain
            for gain in gains
            if source in gain.rate.args
            and (discrete or (gain.targets != [source] and mentions(gain.rate, constants)))
        ]
        taken, rest = _taken(loss.rate, {gain: gain.rate for gain in offered}, inside)
        gains = [gain for gain in gains if gain not in taken]
        moves += [flow(source, g.targets[0], g.rate, TERM) for g in taken if g.targets != [source]]
        if rest != 0:
            typed = _gathered(loss.rate - sp.Add(*(gain.rate for gain in taken)))
            rests.append(replace(loss, rate=min(typed, rest, key=size)) if taken else loss)
    return moves, gains + rests


def _netted(flows: list[Flow]) -> list[Flow]:
    """S − S·exp(−β·I) is one flow from S. Its second term is no flow back, as it needs no I."""
    kept = list(flows)
    for back in flows:
        is_empty = substitution(dict.fromkeys(back.sources, sp.S.Zero), empty=True)
        opposite = {state: -amount for state, amount in back.change.items()}
        forth = next((each for each in kept if each.change == opposite), None)
        if forth and back in kept and is_empty(back.rate) != 0:
            kept[kept.index(forth)] = replace(forth, rate=_gathered(forth.rate - back.rate))
            kept.remove(back)
    return kept


def _with_tallies(moves: list[Flow], loose: list[Flow]) -> tuple[list[Flow], list[Flow]]:
    """A gain at the very rate of a move, such as a count of the cases, is part of that move."""
    moves, others = list(moves), []
    by_rate = {each.rate: i for i, each in enumerate(moves)}
    for term in loose:
        i = by_rate.get(term.rate)
        if i is None or term.sources or term.targets[0] in moves[i].change:
            others.append(term)
        else:
            moves[i] = replace(moves[i], change={**moves[i].change, **term.change})
    return moves, others
