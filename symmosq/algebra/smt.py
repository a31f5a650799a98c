"""Conditions on real numbers, put to z3.

A comparison is true only where both of its sides are defined. What lies outside z3's theory, such
as exp(a), becomes a variable of which a few true facts are stated: so "no such point" is always a
proof, while a point that z3 offers must be confirmed.
"""

import math
import time
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp
import z3

from symmosq.algebra.ranges import REAL, Ranges, factorisation
from symmosq.errors import Intractable
from symmosq.expressions.polynomials import Field, Polynomial, identity, is_root
from symmosq.expressions.switches import branches
from symmosq.expressions.trees import symbols_of
from symmosq.expressions.values import Point
from symmosq.processes.alarms import note_hurry, seconds_left

# z3 counts its own steps, so that an answer does not depend on the speed of the machine.
EFFORT = 400_000
STEPS_PER_SECOND = 100_000  # a floor, for the parts of z3 that do not count
WHOLE = (
    "(- 2.0)",
    "(- 1.0)",
    *map(str, map(float, range(8))),
)  # after which a floor is known to jump
HIGHEST_DEGREE = 10_000  # of a power that is written out as a product
DIGITS = 15  # to which z3 knows a constant such as π or log 2


@dataclass(frozen=True)
class Search:
    """`found` is None where z3 gave up. `truths` are those of the probes at the point found."""

    found: bool | None
    point: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    truths: tuple[bool, ...] = ()


def every(parts: Iterable[str]) -> str:
    return f"(and true {' '.join(parts)})"


def some(parts: Iterable[str]) -> str:
    return f"(or false {' '.join(parts)})"


def negated(part: str) -> str:
    return f"(not {part})"


class Encoding:
    """SMT-LIB text for conditions on the ranges.

    With `abstract`, every factor that is not linear is a variable of its own. That proves less,
    but at once.
    """

    def __init__(self, ranges: Ranges, *, abstract: bool = False) -> None:
        self.ranges = ranges
        self.abstract = abstract
        self.names: dict[sp.Expr, str] = {}
        self.defined: dict[sp.Expr, str] = {}
        self.spellings: dict[Hashable, sp.Expr] = {}
        self.facts: list[str] = []

    @cached_property
    def _context(self) -> z3.Context:
        """Making one takes longer than most searches do."""
        return z3.Context()

    def condition(self, node: sp.Basic) -> str:
        if node in (sp.true, sp.false):
            return str(node).lower()
        if node.is_Relational:
            return self._comparison(node.lhs - node.rhs, node.rel_op)
        if isinstance(node, sp.And | sp.Or):
            return (every if isinstance(node, sp.And) else some)(map(self.condition, node.args))
        return self.condition(node.to_nnf(simplify=False))

    def search(
        self, goal: str, probes: Sequence[str] = (), effort: int = EFFORT, share: float = 1.0
    ) -> Search:
        """Look for a point in the ranges at which `goal` holds, in a `share` of the time left."""
        context = self._context
        script = [f"(declare-const {name} Real)" for name in self.names.values()]
        script += [f"(assert {part})" for part in (every([*self.facts, goal]), *probes)]
        wanted, *asked = z3.parse_smt2_string("\n".join(script), ctx=context)
        solver = z3.Tactic("smt" if self.abstract else "qfnra-nlsat", context).solver()
        seconds = min(effort / STEPS_PER_SECOND, share * seconds_left())
        solver.set(rlimit=effort, timeout=int(1000 * seconds) + 1, ctrl_c=False)
        solver.add(wanted)
        deadline = time.monotonic() + seconds
        if (answer := solver.check()) != z3.sat:
            if answer == z3.unknown and time.monotonic() >= deadline:
                note_hurry()
            return Search(False if answer == z3.unsat else None)
        model = solver.model()
        point = {
            symbol: _number(model.eval(z3.Real(name, context), True))
            for symbol, name in self.names.items()
            if symbol.is_Symbol
        }
        return Search(True, point, tuple(z3.is_true(model.eval(probe, True)) for probe in asked))

    def _comparison(self, gap: sp.Expr, relation: str) -> str:
        """The sign of a product is the parity of its negative factors."""
        try:
            sign, powers = factorisation(gap)
        except ZeroDivisionError:
            return "false"
        defined, zeros, negatives = [], [], []
        for factor, power in powers:
            if known := self.ranges.evident_sign(factor):
                sign *= known ** abs(power)
                continue
            term, exists = self._factor(factor)
            defined += [exists, *([f"(distinct {term} 0.0)"] if power < 0 else [])]
            zeros += [f"(= {term} 0.0)"] if power > 0 else []
            negatives += [f"(< {term} 0.0)"] if power % 2 else []
        zero = some(zeros) if sign else "true"
        negative = f"(xor false {str(sign < 0).lower()} {' '.join(negatives)})"
        side = negative if relation[0] == "<" else negated(negative)
        cases = {
            "==": zero,
            "!=": negated(zero),
            "<=": some([zero, side]),
            ">=": some([zero, side]),
        }
        return every([*defined, cases.get(relation) or every([negated(zero), side])])

    def _factor(self, factor: sp.Expr) -> tuple[str, str]:
        """A polynomial's text, and the condition for it to be defined."""
        variables = Field([factor]).variables
        linear = all(term.as_coeff_Mul()[1].is_Atom for term in sp.Add.make_args(factor))
        if self.abstract and not linear:
            term = self.names.setdefault(factor, f"v{len(self.names)}")
        else:
            term = self._polynomial(factor)
        return term, every(self._variable(variable)[1] for variable in variables)

    def _polynomial(self, node: sp.Expr) -> str:
        if node.is_Rational:
            size = f"(/ {abs(node.p)}.0 {node.q}.0)"
            return f"(- {size})" if node < 0 else size
        if node.is_Add or node.is_Mul:
            return f"({'+' if node.is_Add else '*'} {' '.join(map(self._polynomial, node.args))})"
        ring = Field([node])
        ratio = ring.ratio(node)
        # SymPy may have merged two roots into a power so high that the radicand comes out.
        top, bottom = (self._sum(part, ring) for part in (ratio.top, ratio.bottom))
        return top if ratio.bottom.is_one() else f"(/ {top} {bottom})"

    def _sum(self, polynomial: Polynomial, ring: Field) -> str:
        terms = []
        for powers, coefficient in polynomial.terms():
            if max(powers, default=0) > HIGHEST_DEGREE:
                raise Intractable
            present = zip(ring.variables, powers, strict=False)
            names = [self._variable(v)[0] for v, n in present for _ in range(n)]
            terms.append(
                f"(* {self._polynomial(sp.Integer(int(coefficient)))} 1.0 {' '.join(names)})"
            )
        return f"(+ 0.0 0.0 {' '.join(terms)})"

    def _variable(self, variable: sp.Expr) -> tuple[str, str]:
        variable = self.spellings.setdefault(identity(variable), variable)
        if variable not in self.defined:
            name = self.names.setdefault(variable, f"v{len(self.names)}")
            self.defined[variable], facts = self._meaning(variable, name)
            self.facts.append(f"(=> {self.defined[variable]} {every(facts)})")
        return self.names[variable], self.defined[variable]

    def _meaning(self, variable: sp.Expr, name: str) -> tuple[str, list[str]]:
        """Where a variable is defined, and what is true of it there."""
        constant = not (symbols_of(variable) or is_root(variable) or variable.is_Float)
        interval = bracket(variable, DIGITS) if constant else REAL
        if variable.is_Symbol or interval != REAL:
            bounds = zip("><", self.ranges.bounds.get(variable, interval), strict=True)
            return "true", [f"({s} {name} {self._polynomial(b)})" for s, b in bounds if b.is_finite]
        if isinstance(variable, sp.Min | sp.Max):
            defined = every(map(self._exists, variable.args))
            return defined, self._cases(variable, name)[1]
        if isinstance(variable, sp.Piecewise):
            return self._cases(variable, name)
        if variable.is_Atom:  # a float is not exact, and i is not real
            raise Intractable
        inner = variable.args[0]
        if is_root(variable) and variable.exp.q <= HIGHEST_DEGREE:
            power = f"(* 1.0 {f'{name} ' * variable.exp.q})"
            facts = [f"(>= {name} 0.0)", *([] if self.abstract else [self._equal(power, inner)])]
            return self._comparison(inner, ">="), facts
        if variable.is_Pow:
            return self._power(name, *variable.args)
        if isinstance(variable, sp.floor):
            steps = (f"(or (<= {name} {k}) (>= {name} (+ {k} 1.0)))" for k in WHOLE)
            around = (self._comparison(variable - inner + k, r) for k, r in ((0, "<="), (1, ">")))
            self.defined[variable] = self._exists(inner)  # what is said of it mentions it
            return self.defined[variable], [*steps, *around]
        if isinstance(variable, sp.exp):
            return self._exists(inner), [f"(> {name} 0.0)", *self._like(name, 1, inner)]
        if isinstance(variable, sp.log):
            return self._comparison(inner, ">"), self._like(name, 0, inner - 1)
        bounded = isinstance(variable, sp.sin | sp.cos | sp.tanh)
        return self._exists(inner), [f"(<= (- 1.0) {name} 1.0)"] if bounded else []

    def _power(self, name: str, base: sp.Expr, exponent: sp.Expr) -> tuple[str, list[str]]:
        """Below 0 it has a value only for a whole exponent, and nothing is said of that value."""
        above, zero, below = (self._comparison(base, relation) for relation in (">", "==", "<"))
        cases = [above]
        if self.ranges.evident_sign(base) != 1:
            cases.append(every([zero, self._comparison(exponent, ">=")]))
            cases.append(every([below, self._comparison(exponent - sp.floor(exponent), "==")]))
        usual = every([f"(> {name} 0.0)", *self._like(name, 1, exponent * (base - 1))])
        at_zero = f"(= {name} (ite {self._comparison(exponent, '>')} 0.0 1.0))"
        facts = [f"(=> {above} {usual})", f"(=> {zero} {at_zero})"]
        return every([some(cases), self._exists(exponent)]), facts

    def _cases(self, switch: sp.Expr, name: str) -> tuple[str, list[str]]:
        earlier: list[str] = []
        defined, facts = [], []
        for value, test in branches(switch):
            applies = every([*map(negated, earlier), self.condition(test), self._exists(value)])
            earlier.append(self.condition(test))
            if value != sp.nan:
                defined.append(applies)
                facts += [] if self.abstract else [f"(=> {applies} {self._equal(name, value)})"]
        return some(defined), facts

    def _exists(self, value: sp.Expr) -> str:
        return some(self._comparison(value, relation) for relation in (">", "<="))

    def _equal(self, term: str, value: sp.Expr) -> str:
        ring = Field([value])
        ratio = ring.ratio(value)
        top, bottom = (self._polynomial(ring.expression(p)) for p in (ratio.top, ratio.bottom))
        return f"(= (* {term} {bottom}) {top})"

    def _like(self, name: str, level: int, witness: sp.Expr) -> list[str]:
        """The variable is on the side of `level` that `witness` is of zero."""
        return [
            f"(=> {self._comparison(witness, relation)} ({relation[0]} {name} {level}.0))"
            for relation in (">", "<", "==")
        ]


def bracket(constant: sp.Expr, digits: int) -> tuple[sp.Rational, sp.Rational]:
    """Two numbers of about so many digits, with `constant` strictly between them."""
    at = Point({})
    if (value := at.real(constant)) is not None and math.isfinite(value):
        margin = sp.Rational(f"{abs(value) or 1:.1g}") / 10**digits
        middle = round(sp.Rational(str(constant.evalf(digits + 5))) / margin) * margin
        low, high = middle - margin, middle + margin
        if at.sign(constant - low) == at.sign(high - constant) == 1:
            return low, high
    return REAL


def _number(value: z3.ExprRef) -> sp.Expr:
    """A number of z3's: exact if it is rational, quadratic or a pure root; else to 40 digits."""
    if z3.is_rational_value(value):
        return sp.Rational(value.as_fraction())
    near = sp.Rational(value.approx(40).as_fraction())
    polynomial = [sp.Rational(c.as_fraction()) for c in value.poly()]
    if not any(polynomial[1:-1]):
        return sp.sign(near) * sp.root(abs(polynomial[0] / polynomial[-1]), len(polynomial) - 1)
    if len(polynomial) != 3:
        return near
    c, b, a = polynomial
    return -b / (2 * a) + sp.sign(near + b / (2 * a)) * sp.sqrt((b * b - 4 * a * c) / (4 * a * a))
