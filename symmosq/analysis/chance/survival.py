"""The chances of lasting as formulas: each cycle of the equations is cut down to one unknown.

An individual who gives birth at the rate b to lines that last with the chance u, and leaves its
state at the rate k, lasts with P = (b·u + Σ rate·P of what it becomes)/(b·u + k). If its offspring
are Poisson with mean b, P = 1 − exp(−b·u). The true root is the largest one up to 1.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from symmosq.algebra.ranges import Ranges
from symmosq.algebra.roots import polynomial_factors
from symmosq.algebra.tidying import tidy
from symmosq.analysis.chance.fates import Fate, Fates, Group
from symmosq.errors import Intractable
from symmosq.expressions.matrices import diagonal_blocks
from symmosq.expressions.polynomials import factored_if_short
from symmosq.expressions.trees import (
    derivative,
    fresh,
    is_undefined,
    mentions,
    size,
    substitute,
    symbols_of,
)
from symmosq.expressions.values import Point
from symmosq.model.parts import PerState

MOST_NODES = 500  # in an equation that is worth solving


@dataclass(frozen=True)
class Equations:
    """`unknowns` has the chance of each state, and `mixes` those of newborns of mixed states."""

    unknowns: Mapping[sp.Symbol, sp.Symbol]
    mixes: tuple[sp.Symbol, ...]
    formulas: PerState


def survival_equations(
    fates: Fates,
    taken: Iterable[sp.Symbol],
    at: Point,
    shown: Callable[[sp.Expr], sp.Expr],
    *,
    discrete: bool,
) -> Equations:
    """Parents whose offspring differ only in number share one unknown for them."""
    names = list(taken)
    unknowns = {state: fresh(f"P_{state}", names) for state in fates}
    mixes: dict[sp.Expr, sp.Symbol] = {}
    formulas = {}

    def lasting(group: Group) -> sp.Expr:
        return 1 - sp.Mul(*(1 - unknowns[state] for state in group))

    def weighted(own: list[Fate], whole: sp.Expr) -> sp.Expr:
        return sp.Add(*(shown(tidy(f.rate / whole, at)) * lasting(f.new) for f in own))

    for state, own in fates.items():
        births, exits = [f for f in own if f.stays and f.new], [f for f in own if not f.stays]
        b, k = (tidy(sp.Add(*(f.rate for f in part)), at) for part in (births, exits))
        if (u := weighted(births, b)).is_Add:
            u = mixes.setdefault(u, fresh(f"u_{len(mixes) + 1}", names))
        if discrete:
            formula = 1 - sp.exp(sp.Mul(-1, shown(b), u))
        elif k == 0:  # it gives birth for ever
            formula = sp.Piecewise((1, u > 0), (0, True)) if u != unknowns[state] else sp.S.One
        else:
            born, gone = sp.fraction(shown(tidy(b / k, at)))
            formula = (born * u + gone * weighted(exits, k)) / (born * u + gone)
        formulas[unknowns[state]] = formula
    return Equations(unknowns, tuple(mixes.values()), formulas | {u: v for v, u in mixes.items()})


@dataclass(frozen=True)
class Cycle:
    """Unknowns that depend on each other. Without `cut` there is no cycle among the others.

    `mean` is what one of `cut` leads to, once round. The cycle grows exactly when it is above 1.
    """

    members: tuple[sp.Symbol, ...]  # each after those that it uses, but for `cut`
    cut: sp.Symbol | None = None
    mean: sp.Expr | None = None
    is_cycle: bool = True


def cycles_of(formulas: PerState) -> list[Cycle]:
    """Each after those that it uses. An unknown that is on no cycle stands alone."""
    names = list(formulas)
    uses = {name: symbols_of(formula) & formulas.keys() for name, formula in formulas.items()}
    links = sp.Matrix(len(names), len(names), lambda i, j: int(names[j] in uses[names[i]]))
    blocks = [tuple(names[i] for i in block) for block in sorted(diagonal_blocks(links))]
    home = {name: block for block in blocks for name in block}
    needs = {
        b: [home[n] for n in names if home[n] != b and any(n in uses[m] for m in b)] for b in blocks
    }
    return [_cycle(block, formulas) for block in TopologicalSorter(needs).static_order()]


def _cycle(block: tuple[sp.Symbol, ...], formulas: PerState) -> Cycle:
    if len(block) == 1 and not mentions(formulas[block[0]], block):
        return Cycle(block, is_cycle=False)
    for cut in sorted(block, key=lambda name: not name.name.startswith("u")):
        uses = {n: [m for m in block if m != cut and mentions(formulas[n], [m])] for n in block}
        with suppress(CycleError):
            order = [name for name in TopologicalSorter(uses).static_order() if name != cut]
            cycle = Cycle((*order, cut), cut)
            once_round = _composed(
                cycle, formulas, dict.fromkeys(formulas.keys() - block, sp.S.Zero)
            )
            mean = substitute(derivative(once_round[cut], cut), {cut: sp.S.Zero})
            is_plain = not (is_undefined(mean) or once_round[cut].has(sp.Piecewise))
            return Cycle(cycle.members, cut, factored_if_short(mean)) if is_plain else Cycle(block)
    return Cycle(block)


def _composed(cycle: Cycle, formulas: PerState, known: PerState) -> PerState:
    """Each member in the cut alone."""
    found: dict[sp.Symbol, sp.Expr] = {}
    for name in cycle.members:
        found[name] = substitute(formulas[name], {**known, **found})
    return found


@dataclass
class Solution:
    """`values` are in the parameters, and in the unknowns of `surds` and `roots`.

    A surd is a root of a quadratic, in closed form. Each of `roots` only equals its formula.
    `reduced` has the equation of each cut that does not vanish, solved or not.
    """

    surds: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    values: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    roots: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    reduced: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)


def solved(
    formulas: PerState, cycles: list[Cycle], grows: Mapping[Cycle, bool], ranges: Ranges
) -> Solution:
    """Where the cycles grow as is said. A cycle that feeds one that lasts does so too."""
    found = Solution()
    for cycle in cycles:
        used = symbols_of(sp.Tuple(*(formulas[name] for name in cycle.members)))
        known = {name: found.values[name] for name in used & found.values.keys()}
        if cycle.is_cycle and not (grows[cycle] or any(known.values())):
            own = dict.fromkeys(cycle.members, sp.S.Zero)
        elif cycle.cut:
            own = dict(_composed(cycle, formulas, known))
            found.reduced[cycle.cut] = equation = own[cycle.cut]
            if (root := _least_positive_root(equation, cycle, found, ranges)) is None:
                root, found.roots[cycle.cut] = cycle.cut, equation
            own = {name: substitute(v, {cycle.cut: root}) for name, v in own.items()}
            own[cycle.cut] = root
        elif cycle.is_cycle:
            own = {name: name for name in cycle.members}
            found.roots |= {name: substitute(formulas[name], known) for name in cycle.members}
        else:
            own = dict(_composed(cycle, formulas, known))
        found.values |= own
    return found


def _least_positive_root(
    equation: sp.Expr, cycle: Cycle, found: Solution, ranges: Ranges
) -> sp.Expr | None:
    """The formula is concave, so it lies above the unknown from 0 up to the root."""
    cut, at = cycle.cut, ranges.here
    assert cut and cycle.mean is not None
    if size(equation) > MOST_NODES or mentions(equation, [*found.roots, *found.surds]):
        return None
    try:
        factors = [f for f, _ in polynomial_factors(equation - cut, cut) if f[0] != 0]
    except Intractable:
        return None
    if len(factors) != 1 or len(factors[0]) > 3:
        return None
    if len(factors[0]) == 2:
        return tidy(-factors[0][0] / factors[0][1], at)
    constant = factors[0][0]
    sign = ranges.evident_sign(constant)
    if sign is None and substitute(equation, {cut: sp.S.Zero}) == 0:
        sign = ranges.evident_sign(factored_if_short(constant / (cycle.mean - 1)))
    c, b, a = (tidy(each * (sign or 1 / constant), at) for each in factors[0])
    scale = _scale(tidy(b / c, at), tidy(a / c, at), ranges)
    common = _scale(c, tidy(a * c / scale**2, at), ranges)
    c, b, a = (tidy(each / common, at) for each in (c, b / scale, a / scale**2))
    found.surds[surd := sp.Symbol(f"~{cut}")] = 2 * c / (sp.sqrt(tidy(b**2 - 4 * a * c, at)) - b)
    return surd / scale


def _scale(once: sp.Expr, twice: sp.Expr, ranges: Ranges) -> sp.Expr:
    """The positive factors of `once` whose squares are in `twice`, which can leave a root."""
    own, other = once.as_powers_dict(), twice.as_powers_dict()
    shared = (f**n for f, n in own.items() if f.free_symbols and other.get(f) == 2 * n)
    return sp.Mul(*(factor for factor in shared if ranges.evident_sign(factor) == 1))
