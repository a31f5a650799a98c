"""Whether a step has met a switch of the rates, as formulas that every solver shares.

Error control sees only the rates at a few points of a step, so it can pass a whole pulse or window
unawares. The guard bounds each switching function over the whole step instead. A step that may
hold a switch is halved, until it is too short to matter.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from symmosq.errors import Intractable
from symmosq.expressions.gross import gross, magnitude
from symmosq.expressions.intervals import Hull
from symmosq.expressions.polynomials import factored_if_short
from symmosq.expressions.programs import above
from symmosq.expressions.switches import gaps_of, switches_in
from symmosq.expressions.trees import mentions, substitute
from symmosq.model.parts import TIME

SHORTEST = 1e-12  # a step that is this share of the time is taken, whatever it holds
# Wide bounds may never leave out 0. They are let be once the step moves by this share.
LOOSE_IN_STATES, LOOSE_IN_TIME = sp.Rational(1, 10**3), sp.Rational(1, 10**6)
ROUNDING = sp.Rational(1, 10**14)


@dataclass(frozen=True)
class Guard:
    """Each flag is a count, which is 0 for false.

    The `inputs` are the times at which the step begins and ends; the states' relative noise, and
    the size below which that is absolute; and the states at each of four Bézier points in turn.
    """

    inputs: tuple[sp.Symbol, ...]
    shorten: sp.Expr  # it may hold a switch, and moves by more than noise
    crosses: sp.Expr  # it ends on the other side of one
    leaps: sp.Expr  # it may have gone into a case and out again


@dataclass(frozen=True)
class _Flags:
    crosses: sp.Expr
    clearly_crosses: sp.Expr
    may_touch: sp.Expr


def guard(switches: Iterable[sp.Expr], states: Sequence[sp.Symbol]) -> Guard:
    begin, end, noise, floor = head = sp.symbols("begin end noise floor", cls=sp.Dummy)
    points = [[sp.Dummy(f"{state}_{k}") for state in states] for k in range(4)]
    times = (begin, (2 * begin + end) / 3, (begin + 2 * end) / 3, end)
    corners = zip(times, points, strict=True)
    hull = Hull([{TIME: t, **dict(zip(states, point, strict=True))} for t, point in corners])
    lifted = {state: magnitude(state) + floor for state in states}

    def moves(leaf: sp.Expr, *, loosely: bool) -> sp.Expr:
        (low, high), noisy = hull.bounds(leaf), mentions(leaf, states)
        share = noise * int(noisy) + int(loosely) * (LOOSE_IN_STATES if noisy else LOOSE_IN_TIME)
        return above(high - low, share * hull.start(substitute(gross(leaf), lifted)))

    def flags(value: sp.Expr, differ: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> _Flags:
        first, last, leaves = hull.start(value), hull.end(value), hull.leaves(value)
        crosses, is_wide = differ(first, last), len(leaves) > 1
        clearly = sp.Add(*(moves(leaf, loosely=False) for leaf in leaves))
        if is_wide:  # it may be 0 all along, but for rounding
            clearly *= above(magnitude(last - first), ROUNDING * hull.start(gross(value)))
        widely = sp.Add(*(moves(leaf, loosely=is_wide) for leaf in leaves))
        return _Flags(crosses, crosses * clearly, differ(*hull.bounds(value)) * widely)

    def own(switch: sp.Expr) -> Iterator[_Flags]:
        if isinstance(switch, sp.floor):
            yield flags(switch.args[0], _differ_in_floor)
            return
        factors = (factor for gap in gaps_of(switch) for factor in _factors(gap, hull))
        yield from (flags(factor, _differ_in_sign) for factor in dict.fromkeys(factors))

    groups = [[*dict.fromkeys(f for inner in _nested(s) for f in own(inner))] for s in switches]
    every = [each for group in groups for each in group]
    twice = (a.clearly_crosses * b.clearly_crosses for g in groups for a, b in combinations(g, 2))
    return Guard(
        (*head, *(symbol for point in points for symbol in point)),
        shorten=sp.Add(*(each.clearly_crosses + each.may_touch for each in every)),
        crosses=sp.Add(*(each.crosses for each in every)),
        leaps=sp.Add(*twice, *(each.may_touch * above(1, each.crosses) for each in every)),
    )


def watched(rates: Iterable[sp.Expr], moving: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """The switches whose place depends on any of `moving`."""
    return [s for s in switches_in(rates) if any(mentions(gap, moving) for gap in gaps_of(s))]


def _nested(switch: sp.Expr) -> list[sp.Expr]:
    """It, and the switches that its own place depends on."""
    return list(dict.fromkeys([switch, *switches_in(gaps_of(switch))]))


def _factors(gap: sp.Expr, hull: Hull) -> list[sp.Expr]:
    """A product changes sign where a factor does, and each factor has narrower bounds."""
    if len(hull.leaves(gap)) > 1:
        with suppress(Intractable, ZeroDivisionError):
            parts = sp.Mul.make_args(factored_if_short(gap))
            bases = [p.base if p.is_Pow and p.exp.is_Integer else p for p in parts]
            if max(len(hull.leaves(base)) for base in bases) < len(hull.leaves(gap)):
                return [base for base in bases if hull.leaves(base)]
    return [gap] * bool(hull.leaves(gap))


def _differ_in_sign(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return magnitude(above(a, 0) - above(0, a) - above(b, 0) + above(0, b))


def _differ_in_floor(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return above(magnitude(sp.floor(a, evaluate=False) - sp.floor(b, evaluate=False)), 0)
