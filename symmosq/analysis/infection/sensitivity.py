"""What a planner asks of R0: what brings it to 1, and what it is most sensitive to."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.algebra.roots import Root, roots_of
from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.reduction.phase_line import share_of
from symmosq.analysis.results import PhaseLine, Target
from symmosq.errors import Intractable
from symmosq.expressions.trees import derivative, size, substitute, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import PerState

MOST_NODES = 300  # in an R0 whose elasticities are simplified, or whose quadratics are solved


def elasticities(found: Found, model: Model, naming: Naming) -> PerState:
    """(p/R0)·∂R0/∂p for each parameter p of F and V: the change of R0 in percent, for 1% in p."""
    equilibrium = found.equilibrium
    measure, power = _measure(found)
    if measure is None or not equilibrium.is_closed(measure) or measure == 0:
        return {}
    generation = equilibrium.next_generation
    assert generation
    entries = sp.Tuple(measure, *generation.new, *generation.transitions)
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(measure)]

    def elasticity(p: sp.Symbol) -> sp.Expr:
        """That of a product is the sum of its factors'."""
        shares = (n * p * derivative(base, p) / base for base, n in factors if not symbols_of(n))
        is_plain = all(not symbols_of(n) for _, n in factors)
        whole = (sp.Add(*shares) if is_plain else p * derivative(measure, p) / measure) / power
        return tidy(whole, equilibrium.here) if size(whole) <= MOST_NODES else whole

    return {
        p: elasticity(p) for p in model.parameters if p in symbols_of(naming.written_out(entries))
    }


def targets(found: Found, model: Model, line: PhaseLine | None, naming: Naming) -> Iterator[Target]:
    """Where R0 is 1: along a curve of equilibria, or in a parameter that a planner can change.

    With genetics those are the parameters of inheritance and fitness.
    """
    equilibrium, mosquitoes = found.equilibrium, model.mosquitoes
    measure, _ = _measure(found)
    if measure is None or not equilibrium.is_closed(measure):
        return
    levers = [
        p for p in model.parameters if not mosquitoes or mosquitoes.rules_mention(frozenset({p}))
    ]
    for symbol in (*equilibrium.free, *levers):
        for target in (
            _crossings(found, measure, symbol, naming) if symbol in symbols_of(measure) else ()
        ):
            yield target
            if line and mosquitoes and symbol == line.p and symbol in equilibrium.free:
                yield from _releases(target, line, found)


def _measure(found: Found) -> tuple[sp.Expr | None, int]:
    equilibrium = found.equilibrium
    return (equilibrium.r0, 1) if equilibrium.r0_cycle is None else (equilibrium.r0_cycle, 2)


def _crossings(
    found: Found, measure: sp.Expr, symbol: sp.Symbol, naming: Naming
) -> Iterator[Target]:
    """Find the numbers first: a long formula for a root that is out of range would be wasted."""
    equilibrium, (low, high) = found.equilibrium, found.ranges.bounds[symbol]
    here = equilibrium.here
    others = {s: here.values[s] for s in symbols_of(measure) - {symbol} if s in here.values}
    holds = equilibrium.exists if equilibrium.free else equilibrium.stable_but_for_infection
    try:
        roots = roots_of(substitute(measure, others) - 1, symbol, here)
    except (Intractable, ZeroDivisionError):
        return

    @cache
    def formulas() -> list[sp.Expr]:
        opened, at = naming.opened(measure), naming.ranges.here.extended(here.values)
        is_short = len(roots) == 1 or (len(roots) == 2 and size(opened) <= MOST_NODES)
        with suppress(Intractable, ZeroDivisionError):
            if is_short and not any(isinstance(root, Root) for root in roots):
                found = roots_of(opened - 1, symbol, at)
                return [naming.written_out(f) for f in found if not isinstance(f, Root)]
        return []

    for root in roots:
        for value in root.real_values(here) if isinstance(root, Root) else [root]:
            at = here.extended({symbol: value})
            number = at.real(symbol)
            if number is None or not low < number < high or at.sign(measure - 1) in (1, -1):
                continue
            if holds is None or not at.holds(holds):
                continue
            same = (f for f in formulas() if _is_close(here.real(f), number))
            falls = at.sign(derivative(measure, symbol)) == -1
            yield Target(equilibrium.name, symbol, next(same, sp.Float(number)), above=falls)


def _is_close(a: float | None, b: float) -> bool:
    return a is not None and abs(a - b) <= 1e-12 * abs(b)


def _releases(frequency: Target, line: PhaseLine, found: Found) -> Iterator[Target]:
    """On a neutral curve p stays where a release puts it."""
    here = found.equilibrium.here
    for genotype in line.reduction.mosquitoes.releasable:
        own = share_of(line, {genotype: sp.S.One})
        if own != 0 and here.sign(own - frequency.value) == 1:
            share = frequency.value / own
            yield Target(frequency.equilibrium, genotype, share, True, frequency.above)
