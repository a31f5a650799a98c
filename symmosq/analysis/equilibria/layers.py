"""A model in two layers: the genotypes, and whatever depends on them without acting back.

A genotype's susceptible stage is traded for the genotype as a whole, which makes the Jacobian
block triangular.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import sympy as sp

from symmosq.algebra.ranges import POSITIVE, REAL, Interval, Ranges
from symmosq.algebra.signs import settled
from symmosq.algebra.tidying import tidy
from symmosq.expressions.trees import fresh, mentions, size, substitute, substitution, symbols_of
from symmosq.model.model import Model
from symmosq.model.parts import PerState, Total, combination, solved_for_last


@dataclass(frozen=True)
class Layers:
    """`genetic` is empty where there are no genetics, or where other states act back on them.

    In a collapsed life cycle, it has the totals of the stages too.
    """

    model: Model
    genetic: PerState
    rest: PerState
    totals: tuple[Total, ...]  # among the rest, each ending in an uninfected state if it can
    susceptible: PerState

    def in_states(self, values: PerState) -> PerState:
        put = substitution(values)
        return {s: put(self.susceptible.get(s, s)) for s in self.model.states}


@dataclass(frozen=True)
class Downstream:
    """The rest, with the genotypes at rest. Long values go by short names, the `aliases`."""

    equations: PerState
    totals: tuple[Total, ...]
    absent: tuple[sp.Symbol, ...]  # the stages of genotypes that are not there
    aliases: PerState
    ranges: Ranges
    abbreviated: Callable[[sp.Expr], sp.Expr]

    @property
    def conditions(self) -> list[sp.Expr]:
        """What is zero at an equilibrium."""
        implied = {total.last for total in self.totals}
        rates = [rate for state, rate in self.equations.items() if state not in implied]
        return rates + [combination(total.weights) - total.value for total in self.totals]

    @property
    def reduced(self) -> PerState:
        """The equations without the state that each total fixes."""
        solved = solved_for_last(self.totals)
        put = substitution(solved)
        return {state: put(rate) for state, rate in self.equations.items() if state not in solved}


def layers_of(model: Model) -> Layers:
    susceptible = {s: whole - e - i for whole, (s, e, i) in model.compartments.split.items()}
    put, mosquitoes = substitution(susceptible), model.mosquitoes
    genetic = {}
    if mosquitoes:
        meant = substitution(mosquitoes.meanings)
        genetic = {
            g: put(meant(inflow - mosquitoes.turnover[g] * g))
            for g, inflow in mosquitoes.inflow.items()
        }
        genetic |= {total: put(model.change[total]) for total in model.compartments.young}
    rest = {
        s: put(rate)
        for s, rate in model.change.items()
        if s not in susceptible and s not in genetic
    }
    totals = [_layered(total, put, model) for total in model.totals]
    own = totals[: 0 if not mosquitoes or mosquitoes.counted else 1]
    others = totals[len(own) :]
    closed = not any(mentions(rate, rest) for rate in genetic.values())
    if closed and not any(total.weights.keys() & genetic.keys() for total in others):
        return Layers(model, genetic, rest, tuple(others), susceptible)
    return Layers(model, {}, genetic | rest, tuple(totals), susceptible)


def downstream(layers: Layers, genotypes: PerState, ranges: Ranges) -> Downstream:
    model = layers.model
    zeros = {g: value for g, value in genotypes.items() if value == 0}
    absent = tuple(stage for g in zeros for stage in model.compartments.of(g)[1:])
    emptied = substitution(zeros | dict.fromkeys(absent, sp.S.Zero), empty=True)
    present = ranges.with_positive(genotypes)
    aliases: dict[sp.Expr, sp.Symbol] = {}
    bounds: dict[sp.Symbol, Interval] = {}

    def named(part: sp.Expr) -> sp.Expr:
        value = tidy(settled(substitute(part, genotypes), ranges), ranges.here)
        if size(value) <= 3 and not value.is_Add:
            return value
        if value not in aliases:
            taken = [*model.parameters, *model.states, *genotypes, *bounds, *ranges.bounds]
            aliases[value] = part if part.is_Symbol else fresh("M", taken)
            bounds[aliases[value]] = POSITIVE if present.evident_sign(part) == 1 else REAL
        return aliases[value]

    @cache
    def shortened(node: sp.Basic) -> sp.Basic:
        if not mentions(node, genotypes):
            return node
        if isinstance(node, sp.Expr) and not mentions(node, layers.rest):
            return named(node)
        if not node.is_Mul:
            return node.func(*map(shortened, node.args))
        fixed = [p for p in node.args if mentions(p, genotypes) and not mentions(p, layers.rest)]
        return sp.Mul(named(sp.Mul(*fixed)), *(shortened(p) for p in node.args if p not in fixed))

    equations = {s: shortened(emptied(r)) for s, r in layers.rest.items() if s not in absent}
    meanings = {alias: value for value, alias in aliases.items()}
    return Downstream(
        equations,
        layers.totals,
        absent,
        meanings,
        ranges.extended(bounds, meanings),
        lambda part: shortened(emptied(substitute(part, layers.susceptible))),
    )


def _layered(total: Total, put: Callable[[sp.Basic], sp.Basic], model: Model) -> Total:
    whole = sp.expand(put(combination(total.weights)))
    wholes = {model.compartments.entry(genotype): genotype for genotype in model.compartments.split}
    states = [s for state in total.weights if (s := wholes.get(state, state)) in symbols_of(whole)]
    shared = {s for other in model.totals if other is not total for s in other.weights}
    infected = model.infection.infected if model.infection else ()
    last = next((s for s in reversed(states) if s not in infected and s not in shared), states[-1])
    weights: Mapping[sp.Symbol, sp.Expr] = {
        state: whole.coeff(state) for state in (*(s for s in states if s != last), last)
    }
    return Total(weights, total.value, total.declared)
