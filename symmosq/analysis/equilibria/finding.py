"""Every equilibrium, layer by layer, with the condition for it to exist."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.ranges import POSITIVE, UNIT, Ranges
from symmosq.algebra.roots import Root
from symmosq.algebra.signs import always, is_real, not_negative, positive
from symmosq.algebra.solving import Coverage, Solution, solve
from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.boundary import all_vanish, corners
from symmosq.analysis.equilibria.crowding import Rise
from symmosq.analysis.equilibria.genotypes import Steady
from symmosq.analysis.equilibria.layers import Downstream, Layers, downstream
from symmosq.analysis.equilibria.populations import solved_by_populations
from symmosq.analysis.results import Equilibrium
from symmosq.expressions.named import ByName
from symmosq.expressions.trees import fresh, mentions, size, substitute, substitution
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL, PerState, combination

MOST_NODES = 6_000  # in a point that is worth simplifying; a tenth of that if it has square roots


@dataclass(frozen=True)
class Found:
    """An equilibrium, with the working that its stability is derived from."""

    equilibrium: Equilibrium
    genotypes: PerState  # each as a whole
    below: Downstream
    rest: PerState  # in the aliases of `below`
    ranges: Ranges
    hurried: bool = False  # algebra has run out of time here once
    genotypes_exist: sp.Basic = sp.true
    new_infections: PerState = field(default_factory=dict)
    rise: Rise | None = None

    @property
    def given(self) -> sp.Basic:
        exists = self.equilibrium.exists
        return sp.true if exists is None else exists

    @property
    def size(self) -> float:
        """The number of mosquitoes, at the current values."""
        return self.equilibrium.here.real(sp.Add(*self.genotypes.values())) or 0

    @property
    def is_long(self) -> bool:
        """Whether algebra at this point would only swell, so that balls should decide instead."""
        return self.hurried or bool(self.equilibrium.roots) or _is_long(self.equilibrium.point)

    def with_results(self, **results: object) -> "Found":
        return replace(self, equilibrium=replace(self.equilibrium, **results))  # type: ignore[arg-type]


NO_GENOTYPES = Steady(Solution({}), {})


def equilibria_over(
    steady: Steady,
    layers: Layers,
    ranges: Ranges,
    coverage: Coverage,
    resting: Callable[[sp.Expr], sp.Expr],
    *,
    endemic: bool,
) -> list[Found]:
    """The equilibria with these genotypes, either without infection or with it.

    `resting` gives the value that a function of the states tends to from the start.
    """
    model, top = layers.model, steady.solution
    infected = model.infection.infected if model.infection else ()
    bounds = {name: POSITIVE if name == TOTAL or name in top.values else UNIT for name in top.free}
    ranges = ranges.extended(bounds, {n: resting(of) for n, of in steady.coordinates.items()})
    genotypes, roots = _with_roots_renamed(top, [*ranges.bounds, *model.states], top.values)
    below = downstream(layers, genotypes, ranges.with_positive(root.symbol for root in roots))
    found: list[Found] = []
    solutions = _downstream_solutions(below, layers, coverage, endemic=endemic)
    for solution in solutions:
        if endemic == any(solution.values.get(state, 0) != 0 for state in infected):
            found += _assembled(steady, genotypes, roots, solution, layers, below, resting)
    if not (
        coverage.complete
        or model.mosquitoes
        or infected
        or model.space
        or any(s.free for s in solutions)
    ):
        for corner in corners(below.equations, below.conditions):
            if all(corner.values != solution.values for solution in solutions):
                more = _assembled(steady, genotypes, roots, corner, layers, below, resting)
                found += [
                    each.with_results(provisional=any(corner.values.values())) for each in more
                ]
    return [each.with_results(endemic=endemic) for each in _commonest_first(found)]


def _commonest_first(found: list[Found]) -> list[Found]:
    """Of the two roots of a quadratic, the one that exists more widely gets the plainer name."""

    def rarity(each: Found) -> int:
        exists, point = each.equilibrium.exists, [*each.equilibrium.point.values()]
        if exists is None or is_real(point) == sp.true:
            return 0
        return sum(not at.holds(exists) for at in each.ranges.samples)

    return sorted(found, key=rarity)


def _downstream_solutions(
    below: Downstream, layers: Layers, coverage: Coverage, *, endemic: bool
) -> list[Solution]:
    infected = layers.model.infection.infected if layers.model.infection else ()
    healthy = {} if endemic else {s: sp.S.Zero for s in infected if s in below.equations}
    put, implied = substitution(healthy, empty=True), {total.last for total in below.totals}
    rates = {state: put(rate) for state, rate in below.equations.items() if state not in implied}
    others = [*(put(combination(total.weights) - total.value) for total in below.totals), *healthy]
    unknowns = sorted(below.equations, key=lambda state: state in infected)[::-1]
    has_corners = not endemic and bool(infected or not layers.genetic)

    def solving(
        equations: Sequence[sp.Expr], among: Sequence[sp.Symbol], record: Coverage
    ) -> list[Solution]:
        return (
            solve(equations, among, below.ranges, record, corners=has_corners)
            if among
            else [Solution({})]
        )

    return solved_by_populations(rates, others, unknowns, solving, coverage)


def _assembled(
    steady: Steady,
    genotypes: PerState,
    roots: tuple[Root, ...],
    solution: Solution,
    layers: Layers,
    below: Downstream,
    resting: Callable[[sp.Expr], sp.Expr],
) -> Iterator[Found]:
    model = layers.model
    rest, more = _with_roots_renamed(solution, list(below.ranges.bounds), solution.values)
    rest = {**rest, **dict.fromkeys(below.absent, sp.S.Zero)}
    ranges = below.ranges.extended(
        dict.fromkeys(solution.free, POSITIVE), {state: resting(state) for state in solution.free}
    )
    meant, roots = substitution(below.aliases), (*roots, *more)
    wholes = {**genotypes, **{state: meant(value) for state, value in rest.items()}}
    point = layers.in_states(wholes)
    if any(
        mentions(value, [TIME, *model.axes])
        for value in (*point.values(), *(r.polynomial for r in roots))
    ):
        return
    if model.discrete and _loses_a_total(point, model):
        return
    signed = {
        state for state, value in point.items() if steady.is_signed and value in genotypes.values()
    }
    short = not roots and not _is_long(point)
    if short:
        point = {state: tidy(value, ranges.here) for state, value in point.items()}
    free = (*steady.solution.free, *solution.free)
    # A curve includes its ends, where a genotype is gone, but not where the infection is.
    hosts = set(model.infection.infected) - set(model.compartments.parts) if model.infection else ()
    signs = [
        (not_negative if mentions(value, free) and state not in hosts else positive)(value)
        for state, value in point.items()
        if value != 0 and state not in signed
    ]
    case = _renamed(steady.solution, roots[:1]) & meant(_renamed(solution, more))
    real = is_real([value for state, value in point.items() if state not in signed])
    tests = [real, case, *signs]  # sorting long ones is slow
    exists = (
        None if roots else _shortened(sp.And(*tests), real, ranges) if short else sp.And(*tests)
    )
    if exists == sp.false or not (short or roots or _can_be_positive(rest, ranges)):
        return
    if short:
        point = {state: tidy(value, ranges.witness(exists)) for state, value in point.items()}
    present = [value for value in genotypes.values() if value != 0 and not steady.solution.root]
    present = [] if steady.is_signed else present
    above = sp.And(is_real(present), steady.solution.condition, *map(positive, present))
    places = [at for at in _places(roots, ranges.here) if _all_hold(at, tests) is not False]
    for at in places or [ranges.here]:
        equilibrium = Equilibrium(
            name="",
            point=ByName(point),
            here=at,
            exists=exists,
            exists_now=bool(places) and _first_decided(at, tests, exists),
            free=free,
            coordinates={**steady.coordinates, **{state: state for state in solution.free}},
            roots=roots,
            aliases=below.aliases if more else {},
        )
        yield Found(
            equilibrium,
            _genotypes(model, wholes),
            below,
            rest,
            ranges,
            genotypes_exist=above,
            rise=steady.rise,
        )


def _loses_a_total(point: PerState, model: Model) -> bool:
    """A total stands for its last state's equation. That fails where nobody can breed."""
    lasts = (model.change[total.last] for total in model.totals)
    return all(value.is_Rational for value in point.values()) and not all_vanish(lasts, point)


def _shortened(exists: sp.Basic, real: sp.Basic, ranges: Ranges) -> sp.Basic:
    """If it keeps a square root, it must still be false, not undefined, where that is complex."""
    short = shorten(exists, ranges)
    return short if is_real([*short.atoms(sp.Pow)]) == sp.true else short & shorten(real, ranges)


def _can_be_positive(values: PerState, ranges: Ranges) -> bool:
    """False where the shortest value with a square root is proved never to be."""
    rooted = [value for value in values.values() if is_real([value]) != sp.true]
    shortest = min(rooted, key=size, default=None)
    return shortest is None or not always(sp.false, ranges, given=positive(shortest))


def _all_hold(at: Point, tests: list[sp.Basic]) -> bool | None:
    truths = set()
    for test in tests:
        if (truth := at.holds(test)) is False:
            return False
        truths.add(truth)
    return None if None in truths else True


def _first_decided(at: Point, tests: list[sp.Basic], exists: sp.Basic | None) -> bool | None:
    truth = _all_hold(at, tests)
    return at.holds(exists) if truth is None and exists is not None else truth


def _is_long(point: PerState) -> bool:
    values = sp.Tuple(*point.values())
    return size(values) > MOST_NODES or (
        size(values) > MOST_NODES / 10 and is_real(list(values)) != sp.true
    )


def _genotypes(model: Model, wholes: PerState) -> PerState:
    own = (*model.mosquitoes.genotypes, *model.compartments.young) if model.mosquitoes else ()
    return {state: wholes[state] for state in own}


def _with_roots_renamed(
    solution: Solution, taken: list[sp.Symbol], values: PerState
) -> tuple[PerState, tuple[Root, ...]]:
    """A root gets a name of its own, so that it is not mistaken for the state that it values."""
    if solution.root is None:
        return values, ()
    old = solution.root.symbol
    new = fresh("z" if isinstance(old, sp.Dummy) else f"{old}_star", taken)
    return {s: substitute(v, {old: new}) for s, v in values.items()}, (
        replace(solution.root, symbol=new),
    )


def _renamed(solution: Solution, roots: tuple[Root, ...]) -> sp.Basic:
    if solution.root is None:
        return solution.condition
    return substitute(solution.condition, {solution.root.symbol: roots[0].symbol})


def _places(roots: tuple[Root, ...], here: Point) -> list[Point]:
    """The current values, once for each choice of real roots."""
    places = [here]
    for root in roots:
        places = [at.extended({root.symbol: v}) for at in places for v in root.real_values(at)]
    return places
