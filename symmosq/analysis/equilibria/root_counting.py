"""Existence and stability of the equilibria on one face, from their one polynomial."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symmosq.algebra.names import Naming
from symmosq.algebra.positive_roots import Signs, signs_on
from symmosq.algebra.ranges import factorisation
from symmosq.algebra.tidying import tidy
from symmosq.analysis.arguments import Polynomial
from symmosq.analysis.equilibria.finding import Found
from symmosq.analysis.equilibria.layers import Layers
from symmosq.analysis.equilibria.one_variable import Curve, curve_through
from symmosq.analysis.stability.hurwitz import stable_given_determinant
from symmosq.analysis.stability.jacobian import of_genotypes
from symmosq.expressions.named import ByName
from symmosq.expressions.trees import size, special_parts, substitute, substitution, symbols_of

LONGEST_CONDITION = 120  # nodes; a longer one for stability is sought afresh
LONGEST_COEFFICIENT = 14

SADDLE = "At this root the determinant of −J is negative, so one eigenvalue is real and positive."


@dataclass(frozen=True)
class Counted:
    """The equilibria of a face, in their old order. Any more are twins that had not been listed."""

    found: list[Found]
    polynomial: Polynomial


def counted(
    family: Sequence[Found], measure: sp.Expr | None, layers: Layers, naming: Naming
) -> Counted | None:
    """`family` share their genotypes and their absent states. `measure` is a power of their R0."""
    curve = curve_through(family[0], layers.model)
    if curve is None or (signs := signs_on(curve.polynomial, curve.strip)) is None:
        return None
    face = _Face(curve, signs, family[0], layers, naming)
    if len(curve.polynomial) == 3:
        found = face.both_roots(family)
    else:
        found = [face.only_root(each, len(family)) for each in family]
    return Counted(found, face.described(measure))


class _Face:
    def __init__(
        self, curve: Curve, signs: Signs, first: Found, layers: Layers, naming: Naming
    ) -> None:
        self.curve, self.signs, self.first, self.layers, self.naming = (
            curve,
            signs,
            first,
            layers,
            naming,
        )
        self.meant = substitution(first.below.aliases)
        self.long = [self.meant(c) for c in curve.polynomial]
        self.short = [self._named(c, n) for n, c in enumerate(self._scaled())]
        self.along = {state: self._shortened(self.meant(v)) for state, v in curve.states.items()}
        self.discriminant = None
        if len(self.long) == 3:
            constant, middle, lead = curve.polynomial
            self.discriminant = middle**2 - 4 * constant * lead
            self._remember_discriminant()

    def described(self, measure: sp.Expr | None) -> Polynomial:
        curve, strip, short = self.curve, self.curve.strip, self.naming.short
        is_tied = (
            measure is not None and strip.ranges.evident_sign(self.long[0] / (1 - measure)) == 1
        )
        meets = sp.false
        if self.discriminant is not None:
            meets = sp.Or(*(self.signs.above(0, s) & self.signs.above(1, -s) for s in (1, -1)))
        return Polynomial(
            equilibria=(),
            variable=curve.z,
            meaning=curve.meaning,
            states={s: value for s, value in self.along.items() if s != curve.z},
            coefficients=tuple(self.short),
            bound=None if self.signs.bound is None else short(self.meant(self.signs.bound)),
            given=self.meant(strip.given),
            threshold=measure if is_tied else None,
            lead_is_positive=strip.sign(curve.polynomial[-1]) == 1,
            discriminant=None if self.discriminant is None else self.meant(self.discriminant),
            double_root=self._over_genotypes(meets),
        )

    def only_root(self, found: Found, listed: int) -> Found:
        """Of degree 1; or of any degree, if Descartes' rule leaves at most one."""
        signs, equilibrium = self.signs, found.equilibrium
        crosses = self._over_genotypes(signs.above(0, -1) & signs.above(-1))
        if listed > 1 or not signs.has_one_change():
            return (
                found.with_results(exists_if=crosses)
                if equilibrium.exists is None and listed == 1
                else found
            )
        if equilibrium.exists is None:
            found = found.with_results(exists=crosses, is_counted=True)
        root = -self.curve.polynomial[0] / self.curve.polynomial[1] if len(self.long) == 2 else None
        return self._with_stability(found, root, 1)

    def both_roots(self, family: Sequence[Found]) -> list[Found]:
        """A root with no formula gets one, and its twin is added if it was not listed."""
        if not family[0].equilibrium.roots:
            return [
                self._as_root(each, side) if (side := self._side(each)) else each for each in family
            ]
        listed = [self._side_now(each) for each in family if each.equilibrium.exists_now]
        if None in listed:
            return list(family)
        sides = list(dict.fromkeys([*filter(None, listed), 1, -1]))
        names = [each.equilibrium.name for each in family]
        twins = [
            self._closed(side, name) for side, name in zip(sides, [*names, "", ""], strict=False)
        ]
        return [
            each for each in twins if each.equilibrium.name or each.equilibrium.exists != sp.false
        ]

    def _root(self, side: int) -> sp.Expr:
        _, middle, lead = self.curve.polynomial
        return (side * sp.sqrt(self.discriminant) - middle) / (2 * lead)

    def _rise(self, found: Found) -> sp.Expr:
        """The polynomial's slope at an equilibrium: ± the root of the discriminant."""
        z = substitute(self.curve.meaning, found.rest)
        return 2 * self.curve.polynomial[2] * z + self.curve.polynomial[1]

    def _side_now(self, found: Found) -> int | None:
        return found.equilibrium.here.sign(self._rise(found))

    def _side(self, found: Found) -> int | None:
        """Which root a formula is, if it is the same one throughout the ranges."""
        roots = special_parts(sp.Tuple(*found.rest.values())) - special_parts(
            sp.Tuple(*self.curve.polynomial)
        )
        if len(roots) != 1 or not (root := next(iter(roots))).is_Pow:
            return None
        drawn_out = factorisation(self.discriminant / root.base)[1]
        if not all(self.curve.strip.sign(factor) for factor, _ in drawn_out):
            return None
        ratio = self._rise(found) / root
        places = (
            at
            for at in (found.equilibrium.here, *found.ranges.samples)
            if at.holds(self.curve.strip.given)
        )
        numbers = (at.number(ratio) for at in places)
        return next((1 if number.real > 0 else -1 for number in numbers if number), None)

    def _closed(self, side: int, name: str) -> Found:
        first, put = self.first, substitution({self.curve.z: self._root(side)})
        rest = {**first.rest, **{state: put(value) for state, value in self.curve.states.items()}}
        point = self.layers.in_states(
            {**first.genotypes, **{s: self.meant(v) for s, v in rest.items()}}
        )
        equilibrium = replace(
            first.equilibrium,
            name=name,
            point=ByName(point),
            here=first.ranges.here,
            roots=(),
            aliases={},
            exists=None,
            stable=None,
        )
        found = self._as_root(
            replace(first, equilibrium=equilibrium, rest=rest, hurried=True), side
        )
        return found.with_results(exists_now=found.equilibrium.here.holds(found.equilibrium.exists))

    def _as_root(self, found: Found, side: int) -> Found:
        assert self.discriminant is not None
        exists = self._over_genotypes(self.signs.rising_root(self.discriminant, side))
        old = found.equilibrium.exists
        if old is None or size(self.naming.short(exists)) < size(self.naming.short(old)):
            found = found.with_results(exists=exists, is_counted=True)
        if found.equilibrium.exists != sp.false and not found.equilibrium.free:
            self._remember_point(found, side)
        return self._with_stability(found, self._root(side), side)

    def _with_stability(self, found: Found, root: sp.Expr | None, side: int) -> Found:
        """At a root, det(−J) has the sign of the polynomial's slope, times the curve's."""
        equilibrium, curve = found.equilibrium, self.curve
        is_known = equilibrium.stable is not None and size(equilibrium.stable) < LONGEST_CONDITION
        if (
            is_known
            or curve.slope is None
            or self.layers.model.discrete
            or equilibrium.exists is None
        ):
            return found
        if curve.slope * side < 0:
            return found.with_results(stable=sp.false, reasons=(SADDLE,))
        argued = stable_given_determinant(curve, found)
        above = of_genotypes(found, self.layers).stable
        if argued is None or above is None:
            return found
        rest, reason = argued
        if root is None and curve.z in symbols_of(rest):
            return found
        rest = self.meant(rest if root is None else substitute(rest, {curve.z: root}))
        exists = equilibrium.exists
        if self.discriminant is not None:  # at a double root an eigenvalue is 0
            strictly = self.meant(self.discriminant) > 0
            exists = self._over_genotypes(self.signs.rising_root(self.discriminant, side))
            exists = exists.xreplace({sp.Ge(strictly.lhs, 0, evaluate=False): strictly})
        return found.with_results(
            stable=exists & above & rest, reasons=(reason,) * (rest == sp.true)
        )

    def _over_genotypes(self, condition: sp.Basic) -> sp.Basic:
        return self.meant(condition & self.curve.strip.given) & self.first.genotypes_exist

    def _shortened(self, value: sp.Expr) -> sp.Expr:
        at = self.naming.ranges.here.extended(self.curve.strip.ranges.here.values)
        return tidy(self.naming.short(tidy(value, at)), at)

    def _scaled(self) -> list[sp.Expr]:
        """The coefficients, short: over the leading one, if that is positive and helps."""
        divisors = [
            sp.S.One,
            *[self.long[-1]] * (self.curve.strip.sign(self.curve.polynomial[-1]) == 1),
        ]
        options = ([self._shortened(c / divisor) for c in self.long] for divisor in divisors)
        return min(options, key=lambda each: sum(map(size, each)))

    def _named(self, short: sp.Expr, power: int) -> sp.Expr:
        is_constant = symbols_of(short) <= self.naming.ranges.here.values.keys()
        if len(self.long) == 2 or size(short) <= LONGEST_COEFFICIENT or not is_constant:
            return short
        about = ("the coefficient of ", self.curve.z**power) if power else ("the constant term",)
        name = self.naming.name(short, f"a_{power}", about, rewrites=False)
        for relation in (sp.Gt, sp.Lt) if self.signs.bound is None else ():
            test = self.meant(self.signs.above(power, 1 if relation is sp.Gt else -1))
            if test.is_Relational and size(self.naming.short(test)) > LONGEST_COEFFICIENT / 2:
                self.naming.remember(test, relation(name, 0, evaluate=False))
        return name

    def _remember_discriminant(self) -> None:
        constant, middle, lead = self.short
        for relation in (sp.Ge, sp.Gt, sp.Eq):
            test = relation(self.meant(self.discriminant), 0, evaluate=False)
            named = self.naming.simplified(relation(middle**2, 4 * constant * lead, evaluate=False))
            self.naming.remember(test, min(self.naming.short(test), named, key=size))

    def _remember_point(self, found: Found, side: int) -> None:
        naming, (constant, middle, lead) = self.naming, self.short
        value = (side * sp.sqrt(middle**2 - 4 * constant * lead) - middle) / (2 * lead)
        value = min(naming.short(self.meant(self._root(side))), naming.simplified(value), key=size)
        hint = f"{self.curve.z}_{'plus' if side > 0 else 'minus'}"
        root = naming.name(
            value, hint, ("a root of the polynomial in ", self.curve.z), rewrites=False
        )
        along = {state: substitute(v, {self.curve.z: root}) for state, v in self.along.items()}
        wholes = {**dict.fromkeys(found.rest, sp.S.Zero), **found.genotypes, **along}
        for state, short in self.layers.in_states(wholes).items():
            if size(short) < size(long := found.equilibrium.point[state]):
                naming.remember(long, short)
