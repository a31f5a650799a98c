"""The Jacobian at an equilibrium, its eigenvalues, and the condition for it to be stable."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from symmosq.algebra.conditions import shorten
from symmosq.algebra.signs import settled
from symmosq.algebra.spectrum import UNKNOWN, Spectrum, eigenvectors, kind_of, spectrum
from symmosq.algebra.tidying import tidy
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.equilibria.genotypes import has_constant_pools
from symmosq.analysis.equilibria.layers import Layers
from symmosq.analysis.reduction.gamete_pool import dies_alike, reduction
from symmosq.errors import Intractable
from symmosq.expressions.linearisation import jacobian_at
from symmosq.expressions.polynomials import factored_if_short
from symmosq.expressions.trees import (
    is_approximate,
    is_undefined,
    jacobian,
    mentions,
    size,
    substitute,
    substitution,
)
from symmosq.model.model import Model
from symmosq.model.parts import TIME, TOTAL, PerState, combination

MOST_STATES_FOR_VECTORS = 3
MOST_NODES = 30  # in a condition for R0 < 1 that is worth shortening
SQUEEZED = (
    "The Jacobian is not defined in the stages of a genotype that is absent. They lie between 0 "
    "and that genotype, so the other eigenvalues decide. "
)
REASONS = {
    "neutral": "The only critical eigenvalues are those along the set of equilibria that it lies "
    "on. So it attracts across that set, and is neutral along it.",
    "non-hyperbolic": "An eigenvalue is on the border of stability, so the Jacobian does not "
    "decide it.",
    "unknown": "The Jacobian is not defined here, or is not constant.",
}


def free_states(model: Model) -> list[sp.Symbol]:
    """The states of the Jacobian: all but the last of each total."""
    return [state for state in model.states if state not in model.eliminated]


def general_jacobian(model: Model) -> sp.Matrix:
    equations = free_equations(model)
    return jacobian(equations.values(), equations)


def free_equations(model: Model) -> PerState:
    put = substitution(model.eliminated)
    return {state: put(model.equations[state]) for state in free_states(model)}


def with_jacobian(found: Found, equations: PerState) -> Found:
    equilibrium = found.equilibrium
    matrix = linearised(equations, equilibrium.point, found)
    if matrix is None:
        return found
    if not found.is_long:
        matrix = matrix.applyfunc(lambda entry: tidy(entry, equilibrium.here))
    vectors: tuple[tuple[sp.Expr, sp.Matrix], ...] = ()
    closed = [e for e in equilibrium.eigenvalues if equilibrium.is_closed(e) and e != sp.nan]
    if (
        matrix.rows <= MOST_STATES_FOR_VECTORS
        and not found.is_long
        and size(sp.Tuple(*closed)) < 400
    ):
        try:
            vectors = tuple(eigenvectors(matrix, closed, equilibrium.here))
        except (Intractable, ZeroDivisionError):
            vectors = ()
    return found.with_results(jacobian=matrix, eigenvectors=vectors)


def with_stability(found: Found, layers: Layers) -> Found:
    equilibrium, ranges = found.equilibrium, found.ranges
    healthy, infection = _rest(found, layers)
    healthy = of_genotypes(found, layers) & healthy
    whole = healthy & infection
    settles = _with_existence(healthy.stable, found)
    if settles is None or infection.stable is None:
        stable = settles if settles == sp.false else None
    elif infection.stable == sp.true:
        stable = settles
    elif size(infection.stable) <= MOST_NODES:
        stable = shorten(settles & infection.stable, ranges)
    else:
        stable = settles & infection.stable
    now = equilibrium.exists_now and whole.stable_now
    has_values = all(equilibrium.here.number(value) is not None for value in whole.eigenvalues)
    if now is None and stable is not None and has_values:
        now = equilibrium.here.holds(stable)
    found = found.with_results(
        eigenvalues=whole.eigenvalues,
        stable=stable,
        stable_now=now,
        stable_but_for_infection=settles,
        characteristic=whole.factors,
    )
    return with_kind(found, layers.model, len(equilibrium.free))


def with_kind(found: Found, model: Model, dimension: int) -> Found:
    equilibrium = found.equilibrium
    if not equilibrium.exists_now:
        return found
    at = equilibrium.here
    known = [value for value in equilibrium.eigenvalues if at.number(value) is not None]
    kind = kind_of(known, at, discrete=model.discrete, dimension=dimension)
    lacking = len(free_states(model)) - len(known)
    squeezed = lacking > 0 and lacking == len(found.below.absent)
    if lacking and not squeezed:
        kind = "unstable" if kind.startswith(("unstable", "saddle")) else "unknown"
    elif kind.startswith("stable") and not equilibrium.stable_now:
        kind = "non-hyperbolic"
    return found.with_results(kind=kind, argument=SQUEEZED * squeezed + REASONS.get(kind, ""))


def evaluated(matrix: sp.Matrix, values: PerState, found: Found) -> sp.Matrix | None:
    """The matrix at a point, or None where it divides by zero."""
    put = substitution(values)

    def entry(general: sp.Expr) -> sp.Expr:
        if (value := put(general)).is_Rational:
            return value
        if is_undefined(value):
            raise ZeroDivisionError
        return _shorter(settled(value, found.ranges, found.given), found)

    try:
        return matrix.applyfunc(entry)
    except ZeroDivisionError:
        return None


def linearised(rates: PerState, values: PerState, found: Found) -> sp.Matrix | None:
    """The Jacobian of `rates` in their own states at a point, or None where it is undefined."""
    try:
        return evaluated(jacobian_at(rates.values(), list(rates), values), {}, found)
    except ZeroDivisionError:
        return None


def _with_existence(condition: sp.Basic | None, found: Found) -> sp.Basic | None:
    exists = found.equilibrium.exists
    if condition is None or exists is None:
        return condition if condition == sp.false else None
    return exists & condition if found.is_long else shorten(exists & condition, found.ranges)


def _spectrum(matrix: sp.Matrix | None, found: Found, model: Model) -> Spectrum:
    if matrix is None or any(mentions(entry, [TIME, *model.axes]) for entry in matrix):
        return UNKNOWN
    if model.discrete:
        matrix = matrix + sp.eye(matrix.rows)
    exact = not found.is_long or all(size(entry) < 100 for entry in matrix)
    exact &= not mentions(sp.Tuple(*matrix), found.equilibrium.root_symbols)
    return spectrum(matrix, found.equilibrium.here, discrete=model.discrete, exact=exact)


def of_genotypes(found: Found, layers: Layers) -> Spectrum:
    """Where all are lost at one rate m, the pools give the eigenvalues that are not −m."""
    model, mosquitoes = layers.model, layers.model.mosquitoes
    if not layers.genetic or mosquitoes is None:
        return Spectrum()
    states = list(layers.genetic)[: None if mosquitoes.counted else -1]
    if not (dies_alike(mosquitoes) and has_constant_pools(mosquitoes)):
        rest = {} if mosquitoes.counted else {list(layers.genetic)[-1]: 1 - sp.Add(*states)}
        own = {genotype: substitute(layers.genetic[genotype], rest) for genotype in states}
        return _spectrum(linearised(own, found.genotypes, found), found, model)
    reduced = reduction(mosquitoes)
    sums = {name: reduced.sums[name] for name in reduced.coordinates}
    if mosquitoes.counted:
        sums[TOTAL] = dict.fromkeys(layers.genetic, sp.S.One)
    total = TOTAL if mosquitoes.counted else sp.S.One
    per_head = {name: name / total for name in reduced.coordinates}
    dependent = {
        n: sp.expand(total * substitute(v, per_head)) for n, v in reduced.dependent.items()
    }
    empty = dict.fromkeys(mosquitoes.pool.keys() - reduced.sums.keys(), sp.S.Zero)
    put = substitution({**dependent, **empty, TOTAL: total})
    inflow = {g: put(rate) for g, rate in mosquitoes.inflow.items()}
    loss = put(next(iter(mosquitoes.turnover.values())))
    rates = [substitute(combination(w), inflow) - loss * name for name, w in sums.items()]
    values = {
        n: _shorter(substitute(combination(w), found.genotypes), found) for n, w in sums.items()
    }
    pools = linearised(dict(zip(sums, rates, strict=True)), values, found)
    decay = evaluated(sp.Matrix([-loss]), values, found)
    if pools is None or decay is None:
        return UNKNOWN
    return _spectrum(sp.diag(pools, *[decay] * (len(states) - len(sums))), found, model)


def _shorter(value: sp.Expr, found: Found) -> sp.Expr:
    return value if found.is_long else factored_if_short(value)


def _rest(found: Found, layers: Layers) -> tuple[Spectrum, Spectrum]:
    """The other states, with the infected ones apart where R0 decides for them."""
    below, model = found.below, layers.model
    matrix = linearised(below.reduced, found.rest, found)
    healthy, infection = _split(matrix, list(below.reduced), found, model)
    # The stages of a genotype that is absent get no inflow from the others: a block of their own.
    meant = {state: substitute(value, below.aliases) for state, value in found.rest.items()}
    block = linearised(
        {s: layers.rest[s] for s in below.absent}, {**found.genotypes, **meant}, found
    )
    # Where it is not defined, the stages still lie between 0 and their genotype, which decides.
    return healthy & (Spectrum() if block is None else _spectrum(block, found, model)), infection


def _split(
    matrix: sp.Matrix | None, states: list[sp.Symbol], found: Found, model: Model
) -> tuple[Spectrum, Spectrum]:
    equilibrium, meant = found.equilibrium, substitution(found.below.aliases)
    generation = equilibrium.next_generation
    decided = generation and generation.is_threshold and generation.below_one is not None
    if (
        matrix is None
        or generation is None
        or not decided
        or not set(generation.states) <= set(states)
    ):
        return _unabbreviated(_spectrum(matrix, found, model), meant, found), Spectrum()
    parts = [
        [i for i, s in enumerate(states) if (s in generation.states) == side] for side in (0, 1)
    ]
    healthy, infection = (_spectrum(matrix.extract(p, p), found, model) for p in parts)
    below_one = generation.below_one
    infection = replace(infection, stable=below_one, stable_now=equilibrium.here.holds(below_one))
    return _unabbreviated(healthy, meant, found), _unabbreviated(infection, meant, found)


def _unabbreviated(
    short: Spectrum, meant: Callable[[sp.Basic], sp.Basic], found: Found
) -> Spectrum:
    if not found.below.aliases:
        return short
    values = [meant(value) for value in short.eigenvalues]
    if not found.is_long:
        values = [
            v if is_approximate(v) or is_undefined(v) else tidy(v, found.equilibrium.here)
            for v in values
        ]
    stable = None if short.stable is None else meant(short.stable)
    factors = tuple(tuple(map(meant, factor)) for factor in short.factors)
    return replace(short, eigenvalues=tuple(values), stable=stable, factors=factors)
