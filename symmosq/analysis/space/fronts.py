"""The speed of a travelling front, and the smallest habitat.

For u_t = D·u_xx + u·(1 − u)·(r + k·u) both are known exactly. The leading edge pulls the front at
2·√(D·r), unless k > 2·r: then growth behind the edge pushes it, in a tanh profile, at
√(D/2k)·(k + 2·r). Elsewhere the linear speed is exact if growth per head is greatest when rare, and
is otherwise a lower bound.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.ranges import UNIT, Ranges
from symmosq.algebra.signs import always, not_negative, positive, settled, vanishes
from symmosq.algebra.spectrum import spectrum
from symmosq.algebra.tidying import in_powers_of, tidy
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.reduction.gamete_pool import death_rate, descendants
from symmosq.analysis.reduction.phase_line import phase_line
from symmosq.analysis.results import Case, Equilibrium, Front, Growth, PhaseLine, Regimes
from symmosq.analysis.stability.jacobian import evaluated
from symmosq.analysis.stability.nonhyperbolic import growth_when_rare
from symmosq.expressions.matrices import diagonal_blocks
from symmosq.expressions.polynomials import factored, is_zero
from symmosq.expressions.trees import (
    derivative,
    is_approximate,
    jacobian,
    mentions,
    size,
    substitute,
)
from symmosq.expressions.values import Point
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL


def is_homogeneous(model: Model) -> bool:
    """Whether every rate is the same at all times and places."""
    assert model.space
    rates = (
        *model.equations.values(),
        *model.space.diffusion.values(),
        *model.space.sensitivity.values(),
    )
    return not any(mentions(rate, [TIME, *model.axes]) for rate in rates)


def front(
    model: Model, found: Sequence[Found], growth: Growth | None, ranges: Ranges
) -> Front | None:
    """The front of the first allele that is not neutral, or else of the population itself."""
    present = [each for each in found if each.equilibrium.exists_now]
    points = [each.equilibrium for each in present]
    diffusion, mosquitoes = _common_diffusion(model, ranges), model.mosquitoes
    if diffusion is not None and mosquitoes:
        for genotype in mosquitoes.releasable:
            line = phase_line(
                model, ranges, descendants(mosquitoes, [genotype, *mosquitoes.wild_type])
            )
            if (
                line
                and line.drift != 0
                and (wave := _of_an_allele(line, model, points, diffusion, ranges))
            ):
                return wave
        line = phase_line(model, ranges)
        if growth and (line is None or line.drift == 0) and not any(e.r0 for e in points):
            total = model.written_out(TOTAL)
            wave = _scalar(TOTAL * growth.per_head, TOTAL, total, diffusion, points, ranges)
            if wave and not _invasions(model, present[1:], ranges):
                return wave
    elif diffusion is not None and len(model.states) == 1:
        (state,) = model.states
        return _scalar(model.change[state], state, state, diffusion, points, ranges)
    return _invasions(model, present, ranges)


def habitat(model: Model, found: Sequence[Found], ranges: Ranges) -> Case | None:
    """Between lethal ends, the slowest mode of a rare population grows at σ − D·(π/L)²."""
    assert model.space
    mosquitoes = model.mosquitoes
    empty = next((each for each in found if not any(each.equilibrium.point.values())), None)
    if mosquitoes and mosquitoes.counted and len(mosquitoes.wild_type) == 1:
        (wild,) = mosquitoes.wild_type
        diffusion = model.space.diffusion[model.compartments.entry(wild)]
        rates = [(growth_when_rare(wild, mosquitoes, ranges), diffusion)]
    else:
        rates = _edge_rates(model, empty) if empty and not mosquitoes else []
    growing = [
        (r, d)
        for r, d in rates
        if d != 0 and not mentions(r, model.states) and ranges.here.sign(r) == 1
    ]
    if not growing:
        return None
    rate, diffusion = max(growing, key=lambda pair: ranges.here.real(pair[0] / pair[1]) or 0)
    rivals = [(r, d) for r, d in rates if (r, d) != (rate, diffusion) and not is_approximate(r)]
    first = positive(rate) & sp.And(
        *(not_negative(rate * d - r * diffusion) for r, d in rivals if d != 0)
    )
    return Case(sp.pi * sp.sqrt(tidy(diffusion / rate, ranges.here)), shorten(first, ranges))


def _common_diffusion(model: Model, ranges: Ranges) -> sp.Expr | None:
    """The one diffusion of the mosquitoes, or of all states, if nothing else moves them."""
    assert model.space
    genotypes = model.mosquitoes.genotypes if model.mosquitoes else model.states
    states = model.compartments.of(*genotypes)
    first = model.space.diffusion[states[0]]
    alike = all(is_zero(model.space.diffusion[state] - first) for state in states)
    toward = model.space.toward
    # An attractant that nothing produces evens out, and leaves the front to diffusion.
    inert = toward is None or (toward in model.change and model.change[toward] == 0)
    undirected = inert or not any(model.space.sensitivity[state] for state in states)
    return first if alike and undirected and first != 0 else None


def _of_an_allele(
    line: PhaseLine, model: Model, points: Sequence[Equilibrium], diffusion: sp.Expr, ranges: Ranges
) -> Front | None:
    """Where N stays uniform, p obeys one reaction–diffusion equation."""
    reduced, rate = line.reduction, line.rate
    if reduced.mosquitoes.counted:
        rate = death_rate(reduced.mosquitoes) / reduced.mean_fitness
    if mentions(rate, [TOTAL, line.p, *model.states, *reduced.mosquitoes.genotypes]):
        return None
    tracked = model.written_out(reduced.in_genotypes(line.p))
    others = [g for g in reduced.mosquitoes.genotypes if g not in reduced.genotypes]
    on_line = [
        e for e in points if not any(substitute(model.written_out(g), e.point) for g in others)
    ]
    return _scalar(rate * line.drift, line.p, tracked, diffusion, on_line, ranges)


def _scalar(
    reaction: sp.Expr,
    u: sp.Symbol,
    tracked: sp.Expr,
    diffusion: sp.Expr,
    points: Sequence[Equilibrium],
    ranges: Ranges,
) -> Front | None:
    here = ranges.here
    levels = {
        e.name: substitute(tracked, e.point) for e in points if not (e.endemic or e.roots or e.free)
    }
    heights = {name: h for name, level in levels.items() if (h := here.real(level)) is not None}
    ahead = next((name for name, height in heights.items() if height == 0), None)
    above = sorted(
        (name for name, height in heights.items() if height > 0), key=heights.__getitem__
    )
    if ahead is None or not above:
        return None
    top = factored(levels[above[-1]])
    r = tidy(settled(substitute(factored(reaction / u), {u: sp.S.Zero}), ranges), here)
    line = factored(settled(substitute(reaction, {u: top * u}), ranges) / (top * u * (1 - u)))
    k = tidy(derivative(line, u), here)
    stalls = None
    if not mentions(k, [u]):
        cases = _cubic(r, k, diffusion, here)
        stalls = shorten(positive(-r) & vanishes(k + 2 * r), ranges)
    else:
        inside = ranges.extended({u: UNIT}) if top == 1 else ranges.with_positive([u])
        is_kpp = always(not_negative(r - factored(reaction / u)), inside, given=positive(r))
        cases = [Case(2 * sp.sqrt(diffusion * r), positive(r), "pulled" if is_kpp else "linear")]
    exists = next(e.exists for e in points if e.name == above[-1])
    short = (
        Case(c.value, shorten(c.when & (sp.true if exists is None else exists), ranges), c.kind)
        for c in cases
    )
    possible = [case for case in short if case.when != sp.false]
    turned = (replace(c, value=tidy(c.value, ranges.witness(c.when))) for c in possible)
    speed = Regimes(tuple(turned), stalls is not None)
    behind = above[0] if here.sign(r) == 1 else above[-1]
    if not speed.cases:
        return None
    shown = in_powers_of(u, tidy(reaction, here.extended({u: top * sp.Rational(999, 1000)})), here)
    return Front(
        speed, tracked, ahead, behind, u, shown, diffusion, stalls if stalls != sp.false else None
    )


def _cubic(r: sp.Expr, k: sp.Expr, diffusion: sp.Expr, at: Point) -> list[Case]:
    back = tidy(-r - k, at)  # the growth of the resident, where it is the one that is rare
    cases = [
        Case(2 * sp.sqrt(diffusion * r), positive(r) & not_negative(2 * r - k), "pulled"),
        Case(
            -2 * sp.sqrt(diffusion * back),
            not_negative(-r) & positive(back) & not_negative(2 * back - k),
            "pulled",
        ),
    ]
    if k != 0:
        forms = ((k + 2 * r, diffusion / k), (1 + 2 * r / k, diffusion * k))
        exact = min((tidy(a, at) * sp.sqrt(b) / sp.sqrt(2) for a, b in forms), key=size)
        forward, backward = (not_negative(g) & positive(k - 2 * g) for g in (r, back))
        cases += [
            Case(exact, forward | backward, "pushed"),
            Case(exact, positive(-r) & positive(-back), "bistable"),
        ]
    return cases


def _invasions(model: Model, present: Sequence[Found], ranges: Ranges) -> Front | None:
    """The linear speed into the first state that something absent from it can invade."""
    here = ranges.here
    winner = next((each.equilibrium.name for each in present if each.equilibrium.stable_now), None)
    for found in sorted(present, key=lambda each: not any(each.equilibrium.point.values())):
        at = found.equilibrium.here
        speeds = [
            (2 * sp.sqrt(diffusion * rate), rate, states)
            for rate, diffusion, states in _edge_blocks(model, found)
            if at.sign(rate) == 1 and diffusion != 0
        ]
        if speeds:
            speed, rate, states = max(speeds, key=lambda each: at.real(each[0]) or 0)
            when = sp.true if is_approximate(speed) else shorten(positive(rate), found.ranges)
            regimes = Regimes((Case(speed, when, "linear"),), exhaustive=False)
            if here.real(speed) is not None:
                return Front(regimes, sp.Add(*states), found.equilibrium.name, winner)
    return None


def _edge_rates(model: Model, found: Found) -> list[tuple[sp.Expr, sp.Expr]]:
    return [(r, d) for r, d, _ in _edge_blocks(model, found) if not is_approximate(d)]


def _edge_blocks(model: Model, found: Found) -> list[tuple[sp.Expr, sp.Expr, list[sp.Symbol]]]:
    """For each group of absent states: its growth rate when rare, and its diffusion."""
    assert model.space
    equilibrium, at = found.equilibrium, found.equilibrium.here
    absent = [state for state, value in equilibrium.point.items() if value == 0]
    matrix = evaluated(
        jacobian([model.change[s] for s in absent], absent), equilibrium.point, found
    )
    blocks = []
    for indices in diagonal_blocks(matrix) if matrix is not None and not equilibrium.roots else ():
        block, states = matrix.extract(indices, indices), [absent[i] for i in indices]  # type: ignore[union-attr]
        real = [z for z in spectrum(block, at).eigenvalues if at.real(z) is not None]
        if not real:
            continue
        rate = max(real, key=lambda z: at.real(z) or 0)
        first, *others = diffusions = [model.space.diffusion[state] for state in states]
        if not all(is_zero(other - first) for other in others) and at.sign(rate) == 1:
            first = _effective_diffusion(block, diffusions, rate, found)
        blocks.append((rate, first, states))
    return blocks


def _effective_diffusion(
    block: sp.Matrix, diffusions: list[sp.Expr], rate: sp.Expr, found: Found
) -> sp.Expr:
    """The D for which 2·√(D·σ) is the least speed of a profile exp(−μ·x), found numerically."""
    from scipy.optimize import minimize_scalar

    at = found.equilibrium.here
    slopes = at.reals(block)
    spread = np.diag(np.array([at.real(each) for each in diffusions], float))
    growth = at.real(rate) or 0.0

    def speed(log_steepness: float) -> float:
        steepness = np.exp(log_steepness)
        return float(np.linalg.eigvals(slopes + steepness**2 * spread).real.max() / steepness)

    middle = np.log(growth / spread.max()) / 2
    least = minimize_scalar(speed, bounds=(middle - 8, middle + 8), options={"xatol": 1e-10}).fun
    return sp.Float(least**2 / (4 * growth))
