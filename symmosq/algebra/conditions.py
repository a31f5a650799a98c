"""A long condition made short, and the short form proved equal to it.

The truth of a condition depends only on the signs of a few polynomials. Guess the shortest formula
in those signs that fits some sample points, and ask z3 for a point where the guess is wrong. Add
that point and guess again, until there is none.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import prod

import sympy as sp

from symmosq.algebra.ranges import Ranges, factorisation
from symmosq.algebra.signs import MOST_NODES, constant_sign
from symmosq.algebra.smt import Encoding
from symmosq.algebra.tidying import comparison, tidy
from symmosq.errors import Intractable
from symmosq.expressions.empty import zero_powers
from symmosq.expressions.polynomials import Field, coefficients
from symmosq.expressions.switches import comparisons
from symmosq.expressions.trees import size, symbols_of
from symmosq.expressions.values import SIGNS, Point

MOST_FACTORS = 24
MOST_GUESSES = 40

Signs = tuple[int, ...]


@dataclass(frozen=True)
class _Literal:
    """The product of one or two factors, compared with zero."""

    factors: tuple[int, ...]
    relation: str
    cost: float

    def holds(self, signs: Signs) -> bool:
        return prod(signs[i] for i in self.factors) in SIGNS[self.relation]


def shorten(condition: sp.Basic, ranges: Ranges) -> sp.Basic:
    """A condition that is proved to hold exactly where `condition` does, on the ranges."""
    if condition in (sp.true, sp.false):
        return condition
    if not symbols_of(condition) and (truth := ranges.here.holds(condition)) is not None:
        return sp.S(truth)
    try:
        for abstract in (False, True):
            factors = vocabulary(condition, ranges, keep_roots=abstract)
            small = abstract or sum(map(size, factors)) < MOST_NODES
            if small and len(factors) <= MOST_FACTORS:
                short = _learned(condition, factors, Encoding(ranges, abstract=abstract))
                if short is not None:
                    return short if size(short) <= 2 * size(condition) + 60 else condition
    except (Intractable, ZeroDivisionError):
        pass
    return condition


def vocabulary(condition: sp.Basic, ranges: Ranges, *, keep_roots: bool = False) -> list[sp.Expr]:
    """The factors of changing sign that decide `condition`, shortest first."""
    gaps = sorted((r.lhs - r.rhs for r in comparisons(condition)), key=sp.default_sort_key)
    found = dict.fromkeys(factor for gap in gaps for factor in _deciding(gap, keep_roots))
    return sorted((f for f in found if constant_sign(f, ranges) is None), key=size)


def _deciding(value: sp.Expr, keep_roots: bool) -> Iterator[sp.Expr]:
    """The sign of a + b·√D follows from those of a, b, D and a² − b²·D."""
    for factor, _ in factorisation(value)[1]:
        field = Field([factor])
        root = field.variables[field.roots[0]] if field.roots else None
        if root is not None and root.exp == sp.S.Half and not keep_roots:
            parts = coefficients(field.ratio(factor).top, field.roots[0])
            a, b = map(field.expression, [*parts, field.zero.top][:2])
            for part in (a, b, root.base, a**2 - b**2 * root.base):
                yield from _deciding(part, keep_roots)
        elif powers := zero_powers(factor):  # 0ⁿ is 0, or 1 where n is 0
            cases = (factor.xreplace({powers[0]: value}) for value in (sp.S.Zero, sp.S.One))
            for part in (powers[0].exp, *cases):
                yield from _deciding(part, keep_roots)
        elif factor.is_Pow and not factor.exp.is_Integer:
            yield from _deciding(factor.base, keep_roots)
        elif isinstance(factor, sp.log):
            yield from _deciding(factor.args[0] * (factor.args[0] - 1), keep_roots)
        else:
            yield factor


def _learned(condition: sp.Basic, factors: list[sp.Expr], encoding: Encoding) -> sp.Basic | None:
    seen: dict[Signs, bool] = {}
    for at in encoding.ranges.samples:
        signs = [at.sign(factor) for factor in factors]
        if (truth := at.holds(condition)) is not None and None not in signs:
            seen[tuple(sign or 0 for sign in signs)] = truth
    long = encoding.condition(condition)
    sides = [encoding.condition(sp.Rel(f, 0, r, evaluate=False)) for f in factors for r in "><"]
    literals = _literals(factors)
    for _ in range(MOST_GUESSES):
        if (guess := _guess(seen, literals, factors, encoding.ranges.here)) is None:
            return None
        search = encoding.search(f"(xor {long} {encoding.condition(guess)})", [long, *sides])
        if not search.found:
            return guess if search.found is False else None
        truth, *probed = search.truths
        key = tuple(above - below for above, below in zip(probed[::2], probed[1::2], strict=True))
        if key in seen:  # these signs do not decide the condition after all
            return None
        seen[key] = truth
    return None


def _guess(
    seen: dict[Signs, bool], literals: list[_Literal], factors: list[sp.Expr], at: Point
) -> sp.Basic | None:
    """The shorter of a formula for where it holds and the negation of one for where it fails."""

    def formula(clauses: list[list[_Literal]]) -> sp.Basic:
        return sp.Or(*(sp.And(*(_written(lit, factors, at) for lit in c)) for c in clauses))

    if (holds := _cover(seen, literals)) is None:
        return None
    fails = (
        _cover({signs: not truth for signs, truth in seen.items()}, literals) if holds[1:] else None
    )
    if fails and sum(map(len, fails)) < sum(map(len, holds)):
        return sp.Not(formula(fails)).to_nnf(simplify=False)
    return formula(holds)


def _literals(factors: Sequence[sp.Expr]) -> list[_Literal]:
    costs = [3 + size(factor) ** 0.5 for factor in factors]
    penalties = {">": 0, "<": 0, "==": 0.2, ">=": 0.3, "<=": 0.3, "!=": 0.6}
    singles = [_Literal((i,), r, c + p) for i, c in enumerate(costs) for r, p in penalties.items()]
    pairs = combinations(range(len(factors)), 2)
    return singles + [_Literal((i, j), r, costs[i] + costs[j] + 1) for i, j in pairs for r in "><"]


def _cover(seen: dict[Signs, bool], literals: list[_Literal]) -> list[list[_Literal]] | None:
    """A short "or" of "and"s that is true on just the true points. Point sets are bit masks."""
    masks = {lit: sum(lit.holds(signs) << n for n, signs in enumerate(seen)) for lit in literals}
    true = sum(truth << n for n, truth in enumerate(seen.values()))
    false = (1 << len(seen)) - 1 & ~true
    if true and (whole := _clause(true, false, true, masks)) is not None:
        return [whole]
    clauses, left = [], true
    while left:
        if (clause := _clause(left & -left, false, left, masks)) is None:
            return None
        clauses.append(clause)
        left &= ~_where(clause, masks)
    for clause in list(clauses):
        others = [_where(other, masks) for other in clauses if other is not clause]
        if all(any(mask >> n & 1 for mask in others) for n in range(len(seen)) if true >> n & 1):
            clauses.remove(clause)
    return clauses


def _clause(
    needed: int, false: int, wanted: int, masks: dict[_Literal, int]
) -> list[_Literal] | None:
    """An "and" that holds on all `needed` points, on no `false` one, and on many `wanted` ones."""
    usable = [literal for literal, mask in masks.items() if mask & needed == needed]
    cheapest = sorted(usable, key=lambda literal: literal.cost)[:40]
    fits = [
        list(clause)
        for count in range(3)
        for clause in combinations(cheapest, count)
        if not _where(clause, masks) & false
    ]
    clause, left = [], false
    while left:
        best = max(
            usable, key=lambda lit: (left & ~masks[lit]).bit_count() / lit.cost, default=None
        )
        if best is None or not left & ~masks[best]:
            return None
        clause.append(best)
        left &= masks[best]
    for literal in sorted(clause, key=lambda literal: -literal.cost):
        if not _where([other for other in clause if other != literal], masks) & false:
            clause.remove(literal)
    return min(
        [*fits, clause],
        key=lambda c: (-(_where(c, masks) & wanted).bit_count(), sum(lit.cost for lit in c)),
    )


def _where(clause: Sequence[_Literal], masks: dict[_Literal, int]) -> int:
    mask = -1
    for literal in clause:
        mask &= masks[literal]
    return mask


def _written(literal: _Literal, factors: Sequence[sp.Expr], at: Point) -> sp.Basic:
    if len(literal.factors) == 1:
        return comparison(factors[literal.factors[0]], literal.relation, at)
    product = tidy(sp.Mul(*(factors[i] for i in literal.factors)), at)
    sign, product = product.as_coeff_Mul()
    rising = (literal.relation == ">") == (sign > 0)
    return sp.Rel(product, 0, ">" if rising else "<", evaluate=False)
