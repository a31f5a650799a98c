"""Where the general formulas for an equilibrium can be trusted.

They can fail on a thin set of parameter values, and a claim about that set is left undecided.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from math import prod

import sympy as sp

from symmosq.algebra.signs import is_real, is_whole, not_negative, vanishes
from symmosq.analysis.results import Equilibrium
from symmosq.expressions.empty import jumping_powers, zero_powers
from symmosq.expressions.polynomials import factored_if_short, is_root
from symmosq.expressions.switches import CHOICES, branches, gaps_of, switches_in
from symmosq.expressions.trees import (
    is_undefined,
    jacobian,
    mentions,
    special_parts,
    substitution,
    symbols_of,
)
from symmosq.model.model import Model

MOST_CASES = 32  # of all the switches together, for a kink to be shown harmless


def doubtful_powers(model: Model) -> list[sp.Expr]:
    """Those with a parameter in the exponent, and a base that may be negative.

    The general result takes such a power to have no value there. But it has one if the exponent is
    a whole number.
    """
    ranges = model.ranges.with_positive(model.states)
    powers = (part for part in special_parts(sp.Tuple(*model.change.values())) if part.is_Pow)
    doubtful = (p for p in powers if symbols_of(p.exp) and ranges.evident_sign(p.base) != 1)
    return sorted(doubtful, key=sp.default_sort_key)


def determinate(equilibrium: Equilibrium) -> sp.Basic:
    """Where a is 0, the root (√(b² − 4ac) − b)/2a reads 0/0, but the equilibrium is still there."""
    tests = []
    for value in equilibrium.point.values():
        if any(map(is_root, special_parts(value))):
            top, bottom = sp.fraction(sp.together(value))
            tests.append(sp.Ne(bottom, 0) | sp.Ne(top, 0) | sp.Not(is_real([value])))
    return sp.And(*tests)


def generic_powers(equilibrium: Equilibrium, model: Model) -> sp.Basic:
    """No negative number is raised to a parameter that happens to be whole."""
    put = substitution(equilibrium.point, empty=True)
    powers = [(put(power.base), put(power.exp)) for power in doubtful_powers(model)]
    return sp.And(*(not_negative(b) | ~is_whole(e) for b, e in powers if not is_undefined(b * e)))


def divisors(model: Model) -> set[sp.Expr]:
    @cache
    def within(node: sp.Basic) -> frozenset[sp.Expr]:
        own = [node.base] if node.is_Pow and node.exp.is_negative else []
        return frozenset(own).union(*map(within, node.args))

    return set(within(sp.Tuple(*model.change.values())))


def defined(equilibrium: Equilibrium, model: Model) -> sp.Basic:
    """The rates do not divide by zero there, unless by a population that is always empty."""
    inside, put = (
        model.ranges.with_positive(model.states),
        substitution(equilibrium.point, empty=True),
    )
    values = {divisor: put(divisor) for divisor in divisors(model)}
    doubtful = (v for d, v in values.items() if not v.is_number and not inside.evident_sign(d))
    return sp.And(*(sp.Ne(value, 0) for value in doubtful))


def smooth(equilibrium: Equilibrium, model: Model) -> sp.Basic:
    """There is a Jacobian: no slope is infinite, and any switch at the point is harmless."""
    switches = [s for s in switches_in(model.change.values()) if mentions(s, model.states)]
    put = substitution(equilibrium.point, empty=True)
    slopes = sp.Tuple(*([] if equilibrium.jacobian is None else equilibrium.jacobian))
    tests = [not_negative(power.exp) for power in zero_powers(slopes)]
    tests += [~vanishes(put(p.exp)) for p in jumping_powers(model.change.values(), model.states)]
    for switch in switches:
        gaps = [put(gap) for gap in gaps_of(switch) if mentions(gap, model.states)]
        if any(map(is_undefined, gaps)):
            return sp.false
        clear = sp.And(*(~vanishes(factored_if_short(gap)) for gap in gaps))
        tests.append(clear if clear == sp.true else clear | _harmless(switch, switches, model, put))
    return sp.And(*tests)


def _harmless(
    switch: sp.Expr, switches: Sequence[sp.Expr], model: Model, put: Callable[[sp.Basic], sp.Basic]
) -> sp.Basic:
    """Its cases give the same rates and slopes, whichever cases the other switches take."""
    choices = {s: [value for value, _ in branches(s)] for s in switches if isinstance(s, CHOICES)}
    if switch not in choices or prod(map(len, choices.values())) > MOST_CASES:
        return sp.false
    first, *others = choices.pop(switch)
    differences = set()
    for values, other in product(product(*choices.values()), others):
        chosen = dict(zip(choices, values, strict=True))
        for rate in model.change.values():
            gap = _in_case(rate, chosen | {switch: other}) - _in_case(
                rate, chosen | {switch: first}
            )
            differences |= {gap, *jacobian([gap], model.states)}
    there = [put(difference) for difference in differences]
    if any(map(is_undefined, there)):
        return sp.false
    return sp.And(*(vanishes(factored_if_short(difference)) for difference in there))


def _in_case(rate: sp.Expr, chosen: dict[sp.Expr, sp.Expr]) -> sp.Expr:
    while (simpler := rate.xreplace(chosen)) != rate:  # a case may hold another switch
        rate = simpler
    return rate
