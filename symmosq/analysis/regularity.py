"""Where the general formulas for an equilibrium can be trusted.

They can fail on a thin set of parameter values, and a claim about that set is left undecided.
"""

import sympy as sp

from symmosq.analysis.ranges import Ranges
from symmosq.analysis.results import Equilibrium
from symmosq.analysis.signs import is_real
from symmosq.analysis.smt import branches
from symmosq.expressions.polynomials import is_root
from symmosq.expressions.trees import mentions, special_parts, substitution
from symmosq.model.model import Model


def determinate(equilibrium: Equilibrium) -> sp.Basic:
    """Where a is 0, the root (√(b² − 4ac) − b)/2a reads 0/0, but the equilibrium is still there."""
    tests = []
    for value in equilibrium.point.values():
        if any(map(is_root, special_parts(value))):
            top, bottom = sp.fraction(sp.together(value))
            tests.append(sp.Ne(bottom, 0) | sp.Ne(top, 0) | sp.Not(is_real([value])))
    return sp.And(*tests)


def defined(equilibrium: Equilibrium, model: Model) -> sp.Basic:
    """The rates do not divide by zero there, unless by a population that is always empty."""
    ranges = Ranges.of(model).with_positive(model.states)
    powers = sp.Tuple(*model.change.values()).atoms(sp.Pow)
    divisors = {power.base for power in powers if power.exp.is_negative}
    put = substitution(equilibrium.point, empty=True)
    values = (put(divisor) for divisor in divisors if not ranges.evident_sign(divisor))
    return sp.And(*(sp.Ne(value, 0) for value in values if value != 0))


def smooth(equilibrium: Equilibrium, model: Model) -> sp.Basic:
    """It is not on the switch of a `where`, `abs`, `min` or `max`, where there is no Jacobian."""
    gaps = set()
    for part in special_parts(sp.Tuple(*model.change.values())):
        if isinstance(part, sp.Piecewise | sp.Min | sp.Max):
            gaps |= {r.lhs - r.rhs for _, test in branches(part) for r in test.atoms(sp.Rel)}
    put = substitution(equilibrium.point, empty=True)
    return sp.And(*(sp.Ne(put(gap), 0) for gap in gaps if mentions(gap, model.states)))
