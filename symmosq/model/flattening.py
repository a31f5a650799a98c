"""A few patches as one plain model, with a state such as WW_island for each state in each patch."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError
from symmosq.expressions.named import ByName
from symmosq.expressions.polynomials import is_zero
from symmosq.expressions.trees import mentions, substitute, substitution, symbols_of
from symmosq.model.compartments import Compartment, Compartments
from symmosq.model.control import Control
from symmosq.model.dynamics import Dynamics
from symmosq.model.flows import (
    JOINED,
    MOVEMENT,
    STATED,
    TERM,
    Flow,
    flow,
    net_change,
    terms_as_flows,
)
from symmosq.model.landscape import DISTANCE, Landscape, Patch
from symmosq.model.model import Model, Source
from symmosq.model.parts import (
    TOTAL,
    Infection,
    Observation,
    Observed,
    PerState,
    Release,
    Total,
    combination,
    solved_for_last,
)
from symmosq.model.reading.parameters import with_values
from symmosq.model.reading.start import left_out
from symmosq.model.reading.totals import conserved, constant_sums_of
from symmosq.model.settling import Settling
from symmosq.model.terrain import own_start, terrain_of

Rewrite = Callable[[sp.Basic], sp.Basic]

MOST_STATES_TO_SEARCH = 60  # for sums that never change


@dataclass(frozen=True)
class _Flattening:
    rebuild: Callable[[Source], Model]

    def __call__(self, source: Source) -> Model:
        return flat(self.rebuild(source))


def can_be_flat(model: Model) -> bool:
    patches = len(model.landscape.patches) if model.landscape else 0
    return patches * len(model.states) <= limits.STATES


@lru_cache(maxsize=8)
def flat(model: Model) -> Model:
    """A model with no patches is flat already."""
    if (landscape := model.landscape) is None:
        return model
    _check_names(model, landscape)
    by_name = {symbol.name: each for symbol, each in model.parameters.items()}
    parameters = with_values(by_name, {}, model.source.fixed)
    fixing = substitution({symbol: each.value for symbol, each in parameters.fixed.items()})
    places = [_Place(model, patch, fixing) for patch in landscape.patches]
    dynamics = _dynamics(model, landscape, places)
    initial = {s: value for place in places for s, value in place.initial().items()}
    varying = {
        *model.states,
        TOTAL,
        *model.stages,
        *(s for p in landscape.patches for s in p.values),
    }
    common = {s: v for s, v in model.definitions.items() if not mentions(v, varying)}
    own = {s: v for s, v in model.definitions.items() if s not in common}
    own |= {TOTAL: TOTAL} if model.mosquitoes else {}
    whole = replace(
        model,
        rebuild=_Flattening(model.rebuild),
        landscape=None,
        parameters=ByName(parameters.free),
        fixed=ByName(parameters.fixed),
        definitions={s: fixing(v) for s, v in common.items()}
        | {s: v for place in places for s, v in place.renamed(own).items()},
        constants={s: fixing(v) for s, v in model.constants.items() if s in common},
        dynamics=dynamics,
        totals=tuple(_totals(model, places, dynamics)),
        infection=model.infection and _infection(model.infection, places),
        observation=model.observation and _observation(model.observation, places),
        control=model.control and _control(model.control, places),
        initial=ByName(initial),
        releases=tuple(_release(release, places) for release in model.releases),
        settling=model.settling and _settling(model.settling, places),
        resting=frozenset(state for place in places for state in place.resting()),
    )
    found = conserved(_constant_sums(model, whole, places), initial, whole.releases)
    return replace(whole, totals=whole.totals + found)


class _Place:
    """One patch's names and values, put into the model's formulas."""

    def __init__(self, model: Model, patch: Patch, fixing: Rewrite) -> None:
        self.model, self.patch, self.name, self.fixing = model, patch, patch.local, fixing
        named = (*model.states, *(model.settling.totals if model.settling else ()))
        self._put = substitution({**patch.values, **{s: patch.local(s) for s in named}})

    def put(self, formula: sp.Basic) -> sp.Basic:
        return self.fixing(self._put(self.model.written_out(formula)))

    def renamed(self, formulas: PerState) -> dict[sp.Symbol, sp.Expr]:
        return {self.name(symbol): self.put(value) for symbol, value in formulas.items()}

    def initial(self) -> PerState:
        return self.renamed({**self.model.initial, **own_start(self.model, self.patch)})

    def resting(self) -> Iterator[sp.Symbol]:
        return map(self.name, left_out(self.model.resting, self.patch.initial, self.model.dynamics))


def _check_names(model: Model, landscape: Landscape) -> None:
    if not can_be_flat(model):
        raise ModelError(
            f"{model.source.name}: this takes every state of every patch by name, and "
            f"{len(landscape.patches) * len(model.states):,} are past the limit of "
            f"{limits.STATES:,}. Use fewer patches, or simulate."
        )
    taken = {*model.parameters, *model.definitions}
    for patch in landscape.patches:
        for name in map(patch.local, (*model.states, *model.stages)):
            if name in taken:
                raise ModelError(
                    f"{model.source.name}: '{name}' would name a state in the patch "
                    f"'{patch.name}', but is taken. Rename the patch, or what has that name."
                )
            taken.add(name)


def _dynamics(model: Model, landscape: Landscape, places: list[_Place]) -> Dynamics:
    states = {p.name(s): Compartment(patch=p.patch.name) for p in places for s in model.states}
    sums = {
        p.name(name): tuple(map(p.name, of)) for p in places for name, of in model.stages.items()
    }
    moves = list(_moves(model, landscape, places))
    shares = [[place.name(state) for state in model.dynamics.shares] for place in places]
    is_even = len({landscape.mobility[state] for state in model.dynamics.shares}) < 2
    moved = net_change(moves, states)
    excess = {
        s: sp.Add(*(moved[each] for each in own)) for own in shares for s in own if not is_even
    }

    def after_moving(own: PerState) -> PerState:
        selected = substitution({s: v for p in places for s, v in p.renamed(own).items()})
        return {s: selected((s + moved[s]) / (1 + excess.get(s, 0))) for s in states}

    if model.discrete:
        after = after_moving(model.equations)
        flows = [each for state in states for each in _renewal(state, after[state], model)]
    else:
        flows = [
            Flow(place.put(each.rate), place.renamed(each.change), kind, each.reversible)
            for place in places
            for each in model.flows
            for kind in [JOINED if each.kind in (TERM, STATED) else each.kind]
        ]
        flows += [
            *moves,
            *(Flow(extra * s, {s: -sp.S.One}, MOVEMENT, True) for s, extra in excess.items()),
        ]
    guarded = model.dynamics.guarded
    return Dynamics(
        Compartments(states, sums),
        tuple(f for f in flows if f.rate != 0),
        discrete=model.discrete,
        guarded_in_patches=guarded and after_moving(guarded),
    )


def _renewal(state: sp.Symbol, after: sp.Expr, model: Model) -> list[Flow]:
    if model.mosquitoes is None:
        return terms_as_flows(state, after - state)
    return [flow(None, state, after, "birth"), flow(state, None, state, "death")]


def _moves(model: Model, landscape: Landscape, places: list[_Place]) -> Iterator[Flow]:
    links = {(i, j): rate for i, p in enumerate(landscape.patches) for j, rate in p.links.items()}
    for i, j, apart in zip(*terrain_of(model).pairs, strict=True):
        links[i, j] = substitute(landscape.movement, {DISTANCE: sp.Rational(f"{apart:.12g}")})
    for (i, j), link in sorted(links.items(), key=lambda each: each[0]):
        for state, mobility in landscape.mobility.items():
            own, other = places[i].name(state), places[j].name(state)
            if (rate := places[i].put(link) * places[i].fixing(mobility)) == 0:
                continue
            if landscape.mixes:
                yield flow(None, own, rate * other, MOVEMENT)
            yield flow(own, None if landscape.mixes else other, rate * own, MOVEMENT)


def _totals(model: Model, places: list[_Place], dynamics: Dynamics) -> Iterator[Total]:
    """One that movement keeps only at the current values is left out."""
    for total in model.totals:
        own = [Total(place.renamed(total.weights), place.put(total.value)) for place in places]
        on_totals = substitution(solved_for_last(own))
        changes = (substitute(combination(each.weights), dynamics.change) for each in own)
        if total.weights == model.dynamics.shares or all(is_zero(on_totals(c)) for c in changes):
            yield from own


def _constant_sums(model: Model, whole: Model, places: list[_Place]) -> list[PerState]:
    """Where the whole is too large to search, one patch's are tried: in each, or else in all."""
    if len(whole.states) <= MOST_STATES_TO_SEARCH and (sums := constant_sums_of(whole)):
        return sums

    def is_constant(weights: PerState) -> bool:
        return bool(sp.expand(substitute(combination(weights), whole.change)) == 0)

    found: list[PerState] = []
    for weights in constant_sums_of(replace(model, landscape=None)):
        own = [place.renamed(weights) for place in places]
        together = {state: weight for each in own for state, weight in each.items()}
        found += own if all(map(is_constant, own)) else [together] * is_constant(together)
    return found


def _infection(infection: Infection, places: list[_Place]) -> Infection:
    infected = tuple(place.name(state) for place in places for state in infection.infected)
    given = {} if places[0].model.discrete else infection.new
    return Infection(infected, {s: v for place in places for s, v in place.renamed(given).items()})


def _release(release: Release, places: list[_Place]) -> Release:
    chosen = places if release.patches is None else [places[k] for k in release.patches]
    add, after = (
        {state: value for place in chosen for state, value in place.renamed(formulas).items()}
        for formulas in (release.add, release.after)
    )
    fixing = places[0].fixing
    return Release(
        fixing(release.time), release.every and fixing(release.every), release.times, add, after
    )


def _settling(settling: Settling, places: list[_Place]) -> Settling:
    mated, young = (
        {state: value for place in places for state, value in place.renamed(formulas).items()}
        for formulas in (settling.mated, settling.young)
    )
    totals: Mapping[sp.Symbol, tuple[sp.Symbol, ...]] = {
        place.name(total): tuple(map(place.name, parts))
        for place in places
        for total, parts in settling.totals.items()
    }
    return Settling(mated, young, totals)


def _observation(observation: Observation, places: list[_Place]) -> Observation:
    """Over its patches, a column is a sum; or a mean, if it is made of frequencies alone."""

    def over_patches(column: Observed) -> Observed:
        chosen = places if column.patches is None else [places[k] for k in column.patches]
        model = places[0].model
        states = symbols_of(column.formula).intersection(model.states)
        is_mean = states and states <= model.dynamics.shares.keys()
        whole = sp.Add(*(place.put(column.formula) for place in chosen))
        return Observed(whole / len(chosen) if is_mean else whole, column.is_sum)

    return replace(
        observation, columns={n: over_patches(c) for n, c in observation.columns.items()}
    )


def _control(control: Control, places: list[_Place]) -> Control:
    """A state is its sum over the patches, or its mean if it is a frequency."""
    model = places[0].model
    sums = {state: sp.Add(*(place.name(state) for place in places)) for state in model.states}
    sums |= {state: sums[state] / len(places) for state in model.dynamics.shares}
    put = substitution(sums | {n: places[k].put(v) for n, (k, v) in control.in_patches.items()})
    return replace(control.rewritten(lambda value: places[0].fixing(put(value))), in_patches={})
