"""The equilibria on one face, reduced to one equation in the force of infection or in one state.

Hold that variable z fixed, and the other equations often give each state as a ratio of polynomials
in z. The equation that is left over then closes the system.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import sympy as sp

from symmosq.algebra.ranges import POSITIVE, factorisation
from symmosq.algebra.roots import polynomial_factors
from symmosq.algebra.solving import Coverage, solve
from symmosq.algebra.strips import Strip
from symmosq.analysis.equilibria.finding import Found
from symmosq.errors import Intractable
from symmosq.expressions.matrices import determinant, rows_of
from symmosq.expressions.polynomials import Field, factored
from symmosq.expressions.trees import (
    fresh,
    jacobian,
    mentions,
    size,
    special_parts,
    substitution,
)
from symmosq.model.model import Model
from symmosq.model.parts import PerState, solved_for_last

MOST_STATES = 9
MOST_TRIALS = 8


@dataclass(frozen=True)
class Curve:
    """`states` solve all but one equation, for each z. It holds where `polynomial` is 0.

    `slope` times the polynomial's own is the determinant of −J on the face, at a root.
    """

    z: sp.Symbol
    meaning: sp.Expr
    states: PerState
    strip: Strip
    polynomial: tuple[sp.Expr, ...]  # its coefficients, lowest first
    slope: int | None  # as a sign


@dataclass(frozen=True)
class _Force:
    """`name` stands for scale·shape. It is the file's, if that has one for a multiple of it."""

    name: sp.Symbol
    shape: sp.Expr
    scale: sp.Expr  # free of the states


@dataclass(frozen=True)
class _Trial:
    """`kept` are solved for `unknowns`. `parity` is the sign that the order of all this adds."""

    z: sp.Symbol
    meaning: sp.Expr
    kept: Sequence[sp.Expr]
    unknowns: Sequence[sp.Symbol]
    closure: sp.Expr
    parity: int


def curve_through(found: Found, model: Model) -> Curve | None:
    """For the face of `found`. A variable that needs no upper bound comes first."""
    below = found.below
    absent = {state: sp.S.Zero for state in below.equations if found.rest[state] == 0}
    solved = solved_for_last(below.totals)
    states = [state for state in below.equations if state not in absent and state not in solved]
    if not 0 < len(states) <= MOST_STATES or absent.keys() & solved.keys():
        return None
    on_face = substitution(absent, empty=True)
    rates = {state: on_face(below.equations[state]) for state in states}
    others = {state: on_face(value) for state, value in solved.items()}
    if any(mentions(part, [*states, *others]) for part in special_parts(sp.Tuple(*rates.values()))):
        return None
    bounded = None
    for trial in islice(_trials(rates, others, found, model), MOST_TRIALS):
        curve = _curve(trial, others, found)
        if curve and (not curve.strip.bounds or found.equilibrium.endemic):
            return curve
        bounded = bounded or curve
    return bounded


def _trials(rates: PerState, others: PerState, found: Found, model: Model) -> Iterator[_Trial]:
    """Forces first if there is infection; then each state, with its own equation left over."""
    put, states = substitution(others), list(rates)
    found_forces = _forces(found, model, [*states, *others])
    forces = []
    for force in (each for each in found_forces if not each.shape.is_Symbol):
        z, meaning = force.name, force.scale * force.shape
        frozen = [put(rate.subs(force.shape, z / force.scale)) for rate in rates.values()]
        forces.append(_Trial(z, meaning, frozen, states, put(meaning) - z, -1))
    drivers = [force.shape for force in found_forces if force.shape in states]
    equations = [put(rate) for rate in rates.values()]
    plain = []
    for z in dict.fromkeys([*drivers, *states]):
        kept = [rate for state, rate in zip(states, equations, strict=True) if state != z]
        plain.append(
            _Trial(z, z, kept, [s for s in states if s != z], equations[states.index(z)], 1)
        )
    is_force_first = found.equilibrium.endemic and not any(
        f.shape.is_Symbol for f in found_forces[:1]
    )
    yield from (*forces, *plain) if is_force_first else (*plain[:4], *forces, *plain[4:])


def _forces(found: Found, model: Model, states: list[sp.Symbol]) -> list[_Force]:
    """Each rate per head that the states set. Those of hosts come first."""
    below, forces = found.below, dict[sp.Expr, _Force]()
    taken = [*model.parameters, *model.states, *model.definitions, *found.ranges.bounds]
    absent = substitution({s: sp.S.Zero for s in found.rest if found.rest[s] == 0}, empty=True)
    infected = set(model.infection.infected if model.infection else ())

    def on_face(rate: sp.Expr) -> sp.Expr:
        return absent(below.abbreviated(model.written_out(rate)))

    own = {name: on_face(v) for name, v in model.definitions.items() if isinstance(v, sp.Expr)}
    moves = [f for f in model.flows if f.targets and len(f.sources) == 1 and f.sources[0] in states]
    for each in sorted(moves, key=lambda flow: flow.sources[0] in model.mosquito_states):
        (source,) = each.sources
        shape = _shape(per_head := on_face(each.rate) / source, states)
        if shape == 1 or shape in forces or source in sp.Mul.make_args(sp.denom(shape)):
            continue
        infects = source not in infected and not infected.isdisjoint(each.targets)
        spare = (fresh("lambda", taken), per_head) if infects else (fresh("x", taken), shape)
        name, value = next(
            (pair for pair in own.items() if _shape(pair[1], states) == shape), spare
        )
        forces[shape] = _Force(name, shape, value / shape)
    return [force for force in forces.values() if found.ranges.evident_sign(force.scale) == 1]


def _shape(rate: sp.Expr, states: list[sp.Symbol]) -> sp.Expr:
    return sp.Mul(*(factor for factor in sp.Mul.make_args(rate) if mentions(factor, states)))


def _curve(trial: _Trial, others: PerState, found: Found) -> Curve | None:
    z, coverage = trial.z, Coverage()
    ranges = found.ranges.extended({z: POSITIVE}, {z: sp.Rational(1, 997)})
    try:
        values: PerState = {}
        if trial.unknowns:
            solutions = solve(trial.kept, trial.unknowns, ranges, coverage, nonzero=trial.unknowns)
            if (
                not coverage.complete
                or len(solutions) != 1
                or solutions[0].root
                or solutions[0].free
            ):
                return None
            values = solutions[0].values
        if any(mentions(part, [z]) for part in special_parts(sp.Tuple(*values.values()))):
            return None
        put = substitution(values)
        states = {**values, **{state: factored(put(value)) for state, value in others.items()}}
        strip = Strip(z, ranges).where_positive(list(states.values()))
        return _closed(trial, states, strip, factored(put(trial.closure))) if strip else None
    except (Intractable, ZeroDivisionError):
        return None


def _closed(trial: _Trial, states: PerState, strip: Strip, closure: sp.Expr) -> Curve | None:
    """The closure must have just one factor that can vanish on the strip."""
    z = trial.z
    live = [(f, n) for f, n in factorisation(closure)[1] if mentions(f, [z]) and not strip.sign(f)]
    if [power for _, power in live] != [1]:
        return None
    ((coefficients, _),) = polynomial_factors(live[0][0], z)
    if strip.sign(coefficients[-1]) == -1 or (
        strip.sign(coefficients[-1]) is None and strip.ranges.here.sign(coefficients[-1]) == -1
    ):
        coefficients = [-each for each in coefficients]
    polynomial = sp.Add(*(c * z**n for n, c in enumerate(coefficients)))
    slope = _slope(trial, states, strip, strip.sign(closure / polynomial))
    own = {z: z} if trial.meaning == z else {}
    return Curve(z, trial.meaning, {**own, **states}, strip, tuple(coefficients), slope)


def _slope(trial: _Trial, states: PerState, strip: Strip, cofactor: int | None) -> int | None:
    """By Schur's complement, det J is ± the kept equations' minor times the closure's slope."""
    minor = jacobian(trial.kept, trial.unknowns).applyfunc(substitution(states))
    if cofactor is None or size(sp.Tuple(*minor)) > 20_000:
        return None
    try:
        field = Field([*minor, trial.z])
        sign = strip.sign(field.product(determinant(rows_of(minor, field), field))) if minor else 1
    except Intractable:
        return None
    dimension = len(trial.unknowns) + (trial.meaning == trial.z)
    return sign and int(sign * cofactor * trial.parity * (-1) ** dimension)
