"""Which absent states could invade an equilibrium, and the next-generation number of each group."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

import sympy as sp

from symmosq.algebra.names import About, Naming
from symmosq.algebra.tidying import tidy
from symmosq.analysis.arguments import NextGeneration
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.equilibria.layers import Layers
from symmosq.analysis.equilibria.naming import number_of
from symmosq.analysis.infection.incidence import newcomers
from symmosq.analysis.stability.jacobian import evaluated, linearised
from symmosq.analysis.stability.next_generation import (
    Linearised,
    is_meaningful,
    next_generation,
    with_exits_named,
)
from symmosq.expressions.matrices import diagonal_blocks
from symmosq.expressions.polynomials import factored_if_short
from symmosq.expressions.trees import (
    is_undefined,
    jacobian,
    mentions,
    size,
    special_parts,
    substitute,
    substitution,
    symbols_of,
)
from symmosq.model.model import Model
from symmosq.model.parts import TIME, PerState

WORTH_A_NAME = 14  # nodes, in a number; and a state's value is named if that saves half as many

Label = Callable[[sp.Expr], sp.Expr]


def invasions(found: Found, layers: Layers, naming: Naming) -> tuple[NextGeneration, ...]:
    """The genotypes first. Where there is no infection, its own split is the one for R0."""
    equilibrium, model = found.equilibrium, layers.model
    if equilibrium.roots:
        return ()
    groups = list(_of_genotypes(found, layers, naming))
    infected = model.infection.infected if model.infection else ()
    absent = [s for s in found.below.equations if found.rest[s] == 0 and s not in found.genotypes]
    if whole := equilibrium.next_generation:
        absent = [state for state in absent if state not in infected]
        groups += _strains(whole, found, model, naming)
    if absent and not any(state in model.compartments.parts for state in absent):
        groups += _of_others(newcomers(model, tuple(absent)), found, model, naming)
    at = naming.ranges.here.extended(equilibrium.here.values)
    return tuple(g for g in groups if g.number not in (None, 0) and is_meaningful(g, at))


def generation_at(
    found: Found, new: PerState, model: Model, naming: Naming, label: Label
) -> tuple[NextGeneration, Linearised] | None:
    """For the states of `new`, below the genotypes. None if F or V is undefined, or varies."""
    below, states = found.below, tuple(new)
    general = jacobian([below.abbreviated(new[state]) for state in states], states)
    whole = jacobian([below.equations[state] for state in states], states)
    gains, net = (evaluated(matrix, found.rest, found) for matrix in (general, whole))
    if gains is None or net is None or mentions(sp.Tuple(*net), [TIME, *model.axes]):
        return None
    gains, losses = (
        m.applyfunc(lambda e: tidy(e, found.equilibrium.here)) for m in (gains, gains - net)
    )
    exact = Linearised(
        states, gains, losses, found.ranges, found.given, below.aliases, model.discrete
    )
    short = Shortening(found, naming)
    lumped = with_exits_named(short.matrix(losses, general - whole), states, naming)
    try:
        return next_generation(exact, short.matrix(gains, general), lumped, naming, label), exact
    except ZeroDivisionError:  # somebody never leaves
        return None


def if_long(naming: Naming, hint: str, about: About, *, rewrites: bool = True) -> Label:
    """Names a number, unless it is short, or varies along a curve of equilibria."""

    def label(value: sp.Expr) -> sp.Expr:
        is_constant = symbols_of(value) <= naming.ranges.here.values.keys()
        if is_constant and size(value) >= WORTH_A_NAME:
            return naming.name(value, hint, about, rewrites=rewrites)
        return (naming.known(value) if is_constant else None) or value

    return label


class Shortening:
    """An entry at the point, either written out or with the states' values by name."""

    def __init__(self, found: Found, naming: Naming) -> None:
        self.found, self.naming = found, naming
        self.meant = substitution(found.below.aliases)
        values = {**found.below.aliases, **{s: self.meant(v) for s, v in found.rest.items()}}
        self.values = {symbol: value for symbol, value in values.items() if size(value) > 5}
        plain = {symbol: value for symbol, value in values.items() if symbol not in self.values}
        self.with_plain = substitution(plain, empty=True)
        self.entry = cache(self._entry)

    def matrix(self, exact: sp.Matrix, general: sp.Matrix) -> sp.Matrix:
        return sp.ImmutableMatrix(*exact.shape, list(map(self.entry, exact, general)))

    def _entry(self, exact: sp.Expr, general: sp.Expr) -> sp.Expr:
        equilibrium, naming = self.found.equilibrium, self.naming
        long = tidy(self.meant(exact), equilibrium.here)
        symbolic = self.with_plain(general)
        if equilibrium.free or is_undefined(symbolic) or not mentions(symbolic, self.values):
            return naming.short(long)
        has_root = special_parts(long) - special_parts(symbolic)
        symbolic = tidy(symbolic, equilibrium.here)
        if not has_root and size(short := naming.short(long)) <= size(symbolic) + WORTH_A_NAME / 2:
            return short
        used = [symbol for symbol in self.values if symbol in symbols_of(symbolic)]
        return naming.short(substitute(symbolic, {symbol: self._named(symbol) for symbol in used}))

    def _named(self, symbol: sp.Symbol) -> sp.Expr:
        name = self.found.equilibrium.name
        value = self.naming.short(self.values[symbol])
        is_state = symbol in self.found.rest or symbol in self.found.genotypes
        hint = f"{symbol}_{number_of(name)}_star" if is_state else "M_#"
        about = (symbol if is_state else "a rate that the genotypes set", f" at {name}")
        return self.naming.name(value, hint, about, rewrites=bool(special_parts(value)))


def reproducing_groups(
    gains: sp.Matrix, losses: sp.Matrix
) -> Iterator[tuple[list[int], list[int]]]:
    """Each set of states that reproduces itself; and the states that it merely feeds."""
    links = sp.Matrix(gains.applyfunc(_flag) + losses.applyfunc(_flag))
    cores = [block for block in sorted(diagonal_blocks(links)) if any(gains.extract(block, block))]
    taken = {i for core in cores for i in core}
    for core in cores:
        fed = set(core)
        while more := {
            i for i in range(links.rows) if i not in taken | fed and any(links[i, j] for j in fed)
        }:
            fed |= more
        yield core, sorted(fed.difference(core))


def _flag(entry: sp.Expr) -> int:
    return int(entry != 0)


def _strains(
    whole: NextGeneration, found: Found, model: Model, naming: Naming
) -> list[NextGeneration]:
    """The groups among the infected states. If there is one, its number is R0."""
    if len(list(reproducing_groups(whole.new, whole.transitions))) == 1:
        return [whole]
    return _of_others(found.new_infections, found, model, naming)


def _of_others(new: PerState, found: Found, model: Model, naming: Naming) -> list[NextGeneration]:
    below, states = found.below, tuple(new)
    matrices = (
        evaluated(jacobian(rates, states), found.rest, found)
        for rates in (
            [below.abbreviated(new[s]) for s in states],
            [below.equations[s] for s in states],
        )
    )
    gains, whole = matrices
    if gains is None or whole is None:
        return []
    groups = []
    for core, fed in reproducing_groups(gains, whole):
        name, first = found.equilibrium.name, states[core[0]]
        label = if_long(naming, f"R_{first}", ("the invasion number of ", first, f" at {name}"))
        if result := generation_at(
            found, {states[i]: new[states[i]] for i in core}, model, naming, label
        ):
            groups.append(replace(result[0], fed=tuple(states[i] for i in fed)))
    return groups


def _of_genotypes(found: Found, layers: Layers, naming: Naming) -> Iterator[NextGeneration]:
    """All births are new, and V holds the rate at which each genotype is lost."""
    model, mosquitoes = layers.model, layers.model.mosquitoes
    genotypes = mosquitoes.genotypes if mosquitoes else {}
    absent = tuple(g for g in genotypes if found.genotypes[g] == 0)
    if mosquitoes is None or not absent or len(absent) == len(genotypes):
        return
    rest = {state: substitute(value, found.below.aliases) for state, value in found.rest.items()}
    point, rates = {**rest, **found.genotypes}, layers.genetic or layers.rest
    in_layers = substitution(layers.susceptible)
    meant = substitution(mosquitoes.meanings)
    turnover = sp.diag(*(in_layers(meant(mosquitoes.turnover[g])) for g in absent))
    net = linearised({genotype: rates[genotype] for genotype in absent}, point, found)
    losses = evaluated(turnover, point, found)
    if net is None or losses is None or mentions(sp.Tuple(*net), [TIME, *model.axes]):
        return
    gains = (net + losses).applyfunc(factored_if_short)
    every = Linearised(absent, gains, losses, found.ranges, found.given, {}, model.discrete)
    for core, fed in reproducing_groups(gains, losses):
        with suppress(ZeroDivisionError):
            part = every.part(core)
            group = next_generation(part, part.gains, part.losses, naming, lambda number: number)
            yield replace(group, fed=tuple(absent[i] for i in fed))
