"""The equilibria of the genotypes, found in the gamete pools and lifted back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.ranges import UNIT, Ranges
from symmosq.algebra.signs import is_real, not_negative, positive
from symmosq.algebra.solving import Coverage, Solution, solve
from symmosq.analysis.equilibria.crowding import Rise, crowded_sizes
from symmosq.analysis.equilibria.layers import Layers
from symmosq.analysis.reduction.gamete_pool import Reduction, dies_alike, in_shares, reduction
from symmosq.expressions.polynomials import factored, factored_if_short
from symmosq.expressions.trees import is_undefined, mentions, substitute, substitution, symbols_of
from symmosq.model.parts import TOTAL, Mosquitoes, PerState, combination


@dataclass(frozen=True)
class Steady:
    """Genotypes at rest. `coordinates` says what each free symbol of the solution measures.

    If it `is_signed`, the solution's condition is all that it takes for them to be positive.
    """

    solution: Solution
    coordinates: PerState
    is_signed: bool = False
    rise: Rise | None = None


def genotype_equilibria(layers: Layers, ranges: Ranges, coverage: Coverage) -> list[Steady]:
    mosquitoes = layers.model.mosquitoes
    assert mosquitoes
    genotypes = list(layers.genetic)
    if lifts(layers, ranges):
        if not mosquitoes.counted and ranges.here.sign(mosquitoes.birth) == 0:  # nothing moves
            coverage.special |= symbols_of(mosquitoes.birth)
        found = list(through_pools(reduction(mosquitoes), layers, ranges, coverage))
        equations = list(genotypes) if mosquitoes.counted else _barren(mosquitoes)
    else:
        found, equations = [], list(layers.genetic.values())
    if equations:
        simplex = [] if mosquitoes.counted else [sp.Add(*genotypes) - 1]
        direct = solve([*equations, *simplex], genotypes, ranges, coverage, corners=True)
        found += [Steady(each, {g: g for g in each.free}) for each in direct]
    return found


def has_constant_pools(mosquitoes: Mosquitoes) -> bool:
    weights = (weight for sources in mosquitoes.pool.values() for weight in sources.values())
    return not any(mentions(weight, [TOTAL, *mosquitoes.genotypes]) for weight in weights)


def lifts(layers: Layers, ranges: Ranges) -> bool:
    """Whether each genotype is its inflow over a loss that cannot vanish."""
    mosquitoes, young = layers.model.mosquitoes, layers.model.compartments.young
    assert mosquitoes
    varying = frozenset({TOTAL, *young, *mosquitoes.genotypes})
    is_uneven = not dies_alike(mosquitoes) and mentions(
        sp.Tuple(*mosquitoes.death.values()), varying
    )
    if young and (is_uneven or mosquitoes.rules_mention(varying)):
        return False
    if not has_constant_pools(mosquitoes) or mosquitoes.birth == 0:
        return False
    anywhere = ranges.with_positive([TOTAL, *layers.genetic])
    if not mosquitoes.counted:
        return not mentions(mosquitoes.birth, mosquitoes.genotypes) or (
            anywhere.evident_sign(mosquitoes.birth) == 1
        )
    losses = mosquitoes.turnover.values()
    return not mosquitoes.release and all(
        loss != 0 and (not mentions(loss, mosquitoes.genotypes)) and _never_zero(loss, anywhere)
        for loss in losses
    )


def _never_zero(loss: sp.Expr, ranges: Ranges) -> bool:
    return not mentions(loss, [TOTAL]) or ranges.evident_sign(loss) == 1


def _barren(mosquitoes: Mosquitoes) -> list[sp.Expr]:
    """With overlapping generations, shares also stand still where nobody is born."""
    if mosquitoes.discrete or mosquitoes.release:
        return []
    return [substitute(new, mosquitoes.meanings) for new in mosquitoes.recruits.values()]


def through_pools(
    reduced: Reduction, layers: Layers, ranges: Ranges, coverage: Coverage
) -> Iterator[Steady]:
    """Each share is w·B over its loss, scaled by a `mean` that makes the shares add up to 1."""
    mosquitoes, mean = reduced.mosquitoes, sp.Dummy("mean")
    shares, balance = _shares(reduced, mean)
    rules = [
        name - substitute(combination(reduced.sums[name]), shares) for name in reduced.coordinates
    ]
    relations = [name - value for name, value in reduced.dependent.items()]
    equations = [*rules, *relations, sp.Add(*shares.values()) - 1]
    sized = mosquitoes.counted and any(mentions(share, [TOTAL]) for share in shares.values())
    unknowns = [mean, *reduced.dependent, *reduced.coordinates]
    if sized:
        solutions = solve(
            [*equations, balance],
            [*unknowns, TOTAL],
            ranges,
            coverage,
            nonzero=[mean, TOTAL],
            corners=True,
        )
    else:
        solutions = solve(equations, unknowns, ranges, coverage, nonzero=[mean], corners=True)
    meanings: Mapping[sp.Symbol, sp.Expr] = {
        **{name: reduced.in_genotypes(name) for name in reduced.sums},
        TOTAL: sp.Add(*reduced.genotypes),
        mean: substitute(mosquitoes.mean_fitness, mosquitoes.meanings),
    }
    for found in solutions:
        if layers.model.compartments.young:
            coordinates = {name: meanings[name] for name in found.free}
            for crowded, rise in _crowded(found, shares, balance, layers, ranges, coverage):
                yield Steady(crowded, coordinates, is_signed=True, rise=rise)
            continue
        sizes = (
            [found] if sized or not mosquitoes.counted else _sized(found, balance, ranges, coverage)
        )
        for solution in sizes:
            put = substitution(solution.values, empty=True)
            scale = TOTAL if mosquitoes.counted else 1
            values = {
                g: _simplest(put(share), solution) * put(sp.S(scale)) for g, share in shares.items()
            }
            alive = positive(put(TOTAL)) if mosquitoes.counted else sp.true
            lifted = replace(solution, values=values, condition=solution.condition & alive)
            if not any(is_undefined(value) for value in values.values()):
                yield Steady(lifted, {name: meanings[name] for name in solution.free})


def _shares(reduced: Reduction, mean: sp.Symbol) -> tuple[PerState, sp.Expr]:
    """The shares at rest and, on the count scale, what is zero when births balance deaths."""
    mosquitoes = reduced.mosquitoes
    birth = in_shares(mosquitoes.birth, mosquitoes)
    if mosquitoes.counted:
        losses = {g: in_shares(loss, mosquitoes) for g, loss in mosquitoes.turnover.items()}
        common = next(iter(losses.values())) if dies_alike(mosquitoes) else sp.S.One
        relative = {g: factored(loss / common) for g, loss in losses.items()}
        shares = {g: new / (relative[g] * mean) for g, new in reduced.recruits.items()}
        return shares, birth * mean - common
    added, released = mosquitoes.release, sp.Add(*mosquitoes.release.values())
    if mosquitoes.discrete:
        born = {g: (1 - released) * new / mean for g, new in reduced.recruits.items()}
        return {g: share + added.get(g, 0) for g, share in born.items()}, sp.S.Zero
    birth = birth if added else sp.S.One
    inflow = {g: birth * new + added.get(g, 0) for g, new in reduced.recruits.items()}
    return {g: each / mean for g, each in inflow.items()}, sp.S.Zero


def _sized(
    shares: Solution, balance: sp.Expr, ranges: Ranges, coverage: Coverage
) -> Iterator[Solution]:
    """The population sizes at which these shares are steady."""
    inside = ranges.with_positive([*shares.free, *([shares.root.symbol] if shares.root else [])])
    equation = substitute(balance, shares.values)
    for size in solve([equation], [TOTAL], inside, coverage, nonzero=[TOTAL]):
        if size.root and shares.root:
            coverage.complete = False
            continue
        yield Solution(
            {**shares.values, **size.values},
            (*shares.free, *size.free),
            shares.root or size.root,
            shares.condition & size.condition,
        )


def _crowded(
    found: Solution,
    shares: PerState,
    balance: sp.Expr,
    layers: Layers,
    ranges: Ranges,
    coverage: Coverage,
) -> Iterator[tuple[Solution, Rise | None]]:
    """The numbers of adults and juveniles at which these shares are steady, in a life cycle."""
    model, put = layers.model, substitution(found.values, empty=True)
    assert model.mosquitoes
    shares = {
        g: _simplest(put(shares.get(g, sp.S.Zero)), found) for g in model.mosquitoes.genotypes
    }
    present = [share for share in shares.values() if share != 0]
    inside = ranges.extended(dict.fromkeys(found.free, UNIT), dict.fromkeys(found.free, sp.S.Half))
    signs = sp.And(*map(not_negative if found.free else positive, present), is_real(present))
    if any(map(is_undefined, present)):
        return
    if not found.root and (signs := shorten(signs & found.condition, inside)) == sp.false:
        return
    adults = substitution({g: share * TOTAL for g, share in shares.items()}, empty=True)
    totals = {total: adults(layers.genetic[total]) for total in model.compartments.young}
    losses = -sp.Add(*(term for term in sp.Add.make_args(balance) if not term.has(sp.Dummy)))
    gains, losses = (substitute(put(each), shares) for each in (balance + losses, losses))
    if found.root:
        coverage.complete = False
        return

    def numbers(sizes: PerState) -> PerState:
        adults = {genotype: share * sizes[TOTAL] for genotype, share in shares.items()}
        return adults | {total: sizes[total] for total in totals}

    for size, rise in crowded_sizes(gains, losses, totals, inside, coverage):
        solution = Solution(numbers(size.values), found.free, size.root, signs & size.condition)
        yield solution, rise and replace(rise, values=numbers(rise.values))


def _simplest(value: sp.Expr, solution: Solution) -> sp.Expr:
    return value if solution.root or is_undefined(value) else factored_if_short(value)
