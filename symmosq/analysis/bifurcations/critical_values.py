"""Transcritical, fold, Hopf and flip bifurcations, each solved for what parameters it can be."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.algebra.ranges import Ranges, factorisation
from symmosq.algebra.roots import closed_roots, polynomial_factors
from symmosq.algebra.signs import always, is_real, positive, vanishes
from symmosq.algebra.spectrum import routh_entries
from symmosq.analysis.arguments import Bifurcation, Critical, Polynomial
from symmosq.analysis.equilibria.boundary import all_vanish
from symmosq.analysis.results import Equilibrium
from symmosq.errors import Intractable
from symmosq.expressions.trees import (
    derivative,
    is_undefined,
    mentions,
    size,
    substitute,
    substitution,
    symbols_of,
)
from symmosq.model.model import Model

MOST_NODES = 1_500  # in an equation that is solved
MOST_NODES_FOR_QUADRATICS = 250


def transcritical(
    equilibria: Sequence[Equilibrium], model: Model, naming: Naming, *, is_open: bool
) -> Iterator[Bifurcation]:
    """Where a group's number passes 1, the equilibrium that holds the group passes through.

    If the list `is_open`, that one may be missing from it.
    """
    for each in (
        e for e in equilibria if not e.free and not e.provisional and e.exists is not None
    ):
        for group in each.invasions:
            if not group.is_threshold or (measure := group.measure) is None:
                continue
            wanted = _reached({*group.states, *group.fed}, _present(each, model), model)
            others = [e for e in equilibria if _holds(e, each, wanted, model)]
            if not others and not (is_open and each.next_generation):
                continue
            short = naming.short(group.number)
            condition = sp.Eq(measure, 1, evaluate=False)
            naming.remember(
                condition,
                sp.Eq(short if short.is_Symbol else naming.short(measure), 1, evaluate=False),
            )
            at = _solved(naming.short(measure) - 1, each.exists, model, naming, quadratics=False)
            if at or _is_crossed(measure - 1, each.exists, model):
                closed = [e for e in others if not e.roots]
                if closed != others and any(_passes(e, group.states, at) for e in closed):
                    others = closed
                names = tuple(e.name for e in (each, *others))
                yield Bifurcation("transcritical", names, condition, at)


def folds(polynomials: Sequence[Polynomial], model: Model, naming: Naming) -> Iterator[Bifurcation]:
    """Two roots of a quadratic meet where its discriminant is 0."""
    for each in polynomials:
        if each.discriminant is None or len(each.equilibria) < 2 or each.double_root == sp.false:
            continue
        condition = sp.Eq(each.discriminant, 0, evaluate=False)
        if at := _solved(_gap(condition, naming), each.double_root, model, naming):
            yield Bifurcation("fold", each.equilibria, condition, at)


def oscillations(equilibrium: Equilibrium, model: Model, naming: Naming) -> Iterator[Bifurcation]:
    """A pair of eigenvalues is on the border where the last entry but one of Routh's column is 0,
    and the others are positive. For a map, the first entry is 0 where a multiplier is −1.
    """
    if equilibrium.free or equilibrium.roots or equilibrium.exists is None:
        return
    for factor in equilibrium.characteristic:
        if size(sp.Tuple(*factor)) > MOST_NODES or not (model.discrete or len(factor) > 2):
            continue
        with suppress(Intractable):
            column = routh_entries(factor[::-1], discrete=model.discrete)
            crossings = {"hopf": len(column) - 2} if len(column) == len(factor) > 2 else {}
            for kind, place in (crossings | ({"flip": 0} if model.discrete else {})).items():
                others = (entry for i, entry in enumerate(column) if i != place and kind == "hopf")
                when = sp.And(equilibrium.exists, *map(positive, others))
                gap = _changing(column[place], model.ranges)
                if not symbols_of(gap):
                    continue
                at = _solved(_gap(vanishes(gap), naming), when, model, naming)
                if at or _is_reached(gap, column[place], when, model):
                    yield Bifurcation(kind, (equilibrium.name,), vanishes(gap), at)


def _gap(equation: sp.Basic, naming: Naming) -> sp.Expr:
    short = naming.short(equation)
    return short.lhs - short.rhs if short.is_Relational else sp.S.One


def _present(equilibrium: Equilibrium, model: Model) -> set[sp.Symbol]:
    states = {state for state, value in equilibrium.point.items() if value != 0}
    return states | {model.compartments.whole(state) for state in states}


def _reached(states: set[sp.Symbol], residents: set[sp.Symbol], model: Model) -> set[sp.Symbol]:
    """With the residents, and with those that individuals move on to, such as the recovered."""
    present = states | residents
    alone = substitution({s: sp.S.Zero for s in model.states if s not in present}, empty=True)
    moves = (each for each in model.flows if each.sources and states.issuperset(each.sources))
    more = states.union(*(each.targets for each in moves if alone(each.rate) != 0))
    return present if more == states else _reached(more, residents, model)


def _is_crossed(gap: sp.Expr, when: sp.Basic, model: Model) -> bool:
    """Whether it is seen on both sides of 0, for an equation that could not be solved."""
    return {at.sign(gap) for at in model.ranges.samples if at.holds(when)} >= {1, -1}


def _is_reached(gap: sp.Expr, entry: sp.Expr, when: sp.Basic, model: Model) -> bool:
    """Both sides may be seen though `when` fails all along the border, as at a neutral saddle."""
    is_seen = all(_is_crossed(each, when, model) for each in (gap, entry))
    return is_seen and not always(sp.false, model.ranges, given=when & vanishes(gap))


def _holds(other: Equilibrium, base: Equilibrium, wanted: set[sp.Symbol], model: Model) -> bool:
    """Whether it has the invaders, and nothing else new but genotypes that they breed."""
    present = _present(other, model)
    extra = present - wanted
    is_bred = bool(model.mosquitoes) and not other.endemic and not base.endemic
    is_infection = other.endemic and not base.endemic and other.name.startswith(f"{base.name}_")
    return wanted <= present and (
        not extra or is_infection or (is_bred and _is_mixture(other, base, wanted, model))
    )


def _passes(
    other: Equilibrium, invaders: Sequence[sp.Symbol], at: dict[sp.Symbol, Critical]
) -> bool:
    """Whether it has lost the invaders at a critical value."""
    amount = sp.Add(*(other.point.get(state, sp.S.One) for state in invaders))
    return any(all_vanish([amount], {symbol: each.value}) for symbol, each in at.items())


def _is_mixture(
    other: Equilibrium, base: Equilibrium, wanted: set[sp.Symbol], model: Model
) -> bool:
    assert model.mosquitoes
    genotypes = model.mosquitoes.genotypes

    def alleles(states: set[sp.Symbol]) -> set[str]:
        return {
            allele for state in states & genotypes.keys() for allele in genotypes[state].alleles
        }

    return alleles(_present(other, model)) == alleles(wanted)


def _changing(value: sp.Expr, ranges: Ranges) -> sp.Expr:
    """The factors of its numerator at which it can change sign."""
    return sp.Mul(
        *(f for f, n in factorisation(value)[1] if n > 0 and n % 2 and not ranges.evident_sign(f))
    )


def _solved(
    gap: sp.Expr, when: sp.Basic, model: Model, naming: Naming, *, quadratics: bool = True
) -> dict[sp.Symbol, Critical]:
    """For each parameter, the one zero that is seen to lie in its range where `when` holds."""
    found = {}
    for symbol in model.parameters:
        opened = naming.opened_for(symbol, gap)
        if quadratics and not _is_linear(opened, symbol):  # a discriminant may hide a square
            opened = naming.opened_for(symbol, naming.opened(gap))
        if not mentions(opened, [symbol]) or size(opened) > MOST_NODES:
            continue
        with suppress(Intractable, ZeroDivisionError):
            polynomials = [
                parts for parts, power in polynomial_factors(opened, symbol) if power % 2
            ]
            roots = [root for parts in polynomials for root in _roots(parts, naming, quadratics)]
            options = [_critical(symbol, root, when, model, naming) for root in roots]
            now = [each for each in options if model.here.holds(each.when)]
            ever = now or [
                e for e in options if any(at.holds(e.when) for at in model.ranges.samples)
            ]
            if len(ever) == 1:
                found[symbol] = ever[0]
                root = roots[options.index(ever[0])]
                naming.remember(
                    ever[0].value, naming.short_without([symbol], root) if quadratics else root
                )
    return found


def _is_linear(value: sp.Expr, symbol: sp.Symbol) -> bool:
    return not mentions(derivative(value, symbol), [symbol])


def _roots(polynomial: list[sp.Expr], naming: Naming, quadratics: bool) -> list[sp.Expr]:
    is_short = sum(map(size, polynomial)) <= MOST_NODES_FOR_QUADRATICS
    if len(polynomial) == 2 and not is_short:
        return [-polynomial[0] / polynomial[1]]
    return (
        closed_roots(polynomial, naming.ranges.here)
        if is_short and (quadratics or len(polynomial) == 2)
        else []
    )


def _critical(
    symbol: sp.Symbol, root: sp.Expr, when: sp.Basic, model: Model, naming: Naming
) -> Critical:
    value, each = naming.written_out(root), model.parameters[symbol]
    limits = [
        positive(gap)
        for end, gap in ((each.min, value - each.min), (each.max, each.max - value))
        if end.is_finite
    ]
    try:
        there = substitute(when, {symbol: value})
    except TypeError:  # a side has no value there
        there = sp.false
    if is_undefined(there):
        there = sp.false
    return Critical(value, sp.And(is_real([root]), *limits, there))
