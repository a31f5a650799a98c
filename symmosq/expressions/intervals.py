"""Formulas for the least and the greatest value of a formula along a piece of a path.

The path lies within the hull of a few corners, the first of which is its start. A part that is
linear takes its extremes at corners, and the rest follows by interval arithmetic.
"""

from collections.abc import Mapping, Sequence
from functools import cache, reduce
from itertools import product

import sympy as sp

from symmosq.expressions.programs import above
from symmosq.expressions.trees import mentions, substitution

Bounds = tuple[sp.Expr, sp.Expr]

UNBOUNDED = sp.Integer(10) ** 60  # where ∞ itself would give NaN in a product


class Hull:
    """A floor or a `where` keeps the case that it starts in, so its own switch must be watched."""

    def __init__(self, corners: Sequence[Mapping[sp.Symbol, sp.Expr]]) -> None:
        self.moving = frozenset(corners[0])
        self._at = [substitution(corner) for corner in corners]
        self.start, self.end = self._at[0], self._at[-1]
        self.bounds, self.leaves = cache(self._bounds), cache(self._leaves)
        self._degree = cache(self._degree_of)

    def is_linear(self, node: sp.Expr) -> bool:
        return self._degree(node) <= 1

    def _degree_of(self, node: sp.Expr) -> int:
        """0 or 1; anything more is not linear."""
        if isinstance(node, sp.floor) or not mentions(node, self.moving):
            return 0
        if node.is_Add or node.is_Mul:
            return int((max if node.is_Add else sum)(map(self._degree, node.args)))
        return 1 if node.is_Symbol else 2

    def _leaves(self, node: sp.Expr) -> tuple[sp.Expr, ...]:
        """The linear parts that move. With one the bounds are exact, and with more, wide."""
        if self.is_linear(node):
            return (node,) * self._degree(node)
        if isinstance(node, sp.Piecewise):
            return tuple(leaf for value, _ in node.args for leaf in self.leaves(value))
        return tuple(leaf for part in self._parts(node) for leaf in self.leaves(part))

    def _parts(self, node: sp.Expr) -> list[sp.Expr]:
        """Its operands, with the linear terms of a sum as one, so that they can cancel."""
        if not node.is_Add:
            return list(node.args)
        linear = [term for term in node.args if self.is_linear(term)]
        return [sp.Add(*linear), *(term for term in node.args if term not in linear)]

    def _bounds(self, node: sp.Expr) -> Bounds:
        if self.is_linear(node):
            floors = {part: self.start(part) for part in node.atoms(sp.floor)}
            return _extremes(*(at(node.xreplace(floors)) for at in self._at))
        if isinstance(node, sp.Piecewise):
            cases = [(self.bounds(value), self.start(test)) for value, test in node.args]
            low, high = (sp.Piecewise(*((ends[i], test) for ends, test in cases)) for i in (0, 1))
            return low, high
        if isinstance(node, sp.tan):
            return self.bounds(sp.sin(*node.args) / sp.cos(*node.args))
        parts = [self.bounds(part) for part in self._parts(node)]
        if node.is_Mul:
            return reduce(lambda a, b: _extremes(*(x * y for x, y in product(a, b))), parts)
        if node.is_Pow:
            return _power(*parts)
        if isinstance(node, sp.sin | sp.cos):
            return _wave(node.func, *parts[0])
        low, high = (node.func(*ends, evaluate=False) for ends in zip(*parts, strict=True))
        return low, high


def _extremes(*values: sp.Expr) -> Bounds:
    first, *others = dict.fromkeys(values)
    if not others:
        return first, first
    return sp.Min(first, *others, evaluate=False), sp.Max(first, *others, evaluate=False)


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    """It is monotone in each, except that it may turn, or have a pole, where the base is 0."""
    least = sp.Min(sp.Max(base[0], 0, evaluate=False), base[1], evaluate=False)
    bases = [*base, *([] if exponent[0].is_negative else [least])]
    if exponent[0].is_Rational and not exponent[0].is_Integer:
        bases = [sp.Max(end, 0, evaluate=False) for end in base]
    values = [sp.Pow(b, e, evaluate=False) for b, e in product(bases, exponent)]
    if exponent[0].is_Integer and exponent[0] < 0 and base[0] != base[1]:
        has_pole = above(0, base[0]) * above(base[1], 0)
        values += [values[0] + side * UNBOUNDED * has_pole for side in (-1, 1)]
    return _extremes(*values)


def _wave(wave: type[sp.Function], low: sp.Expr, high: sp.Expr) -> Bounds:
    crest = sp.S.Zero if wave is sp.cos else sp.pi / 2

    def passes(phase: sp.Expr) -> sp.Expr:
        """1 if it does, and else −1."""
        turns = (sp.floor((end - phase) / (2 * sp.pi), evaluate=False) for end in (high, low))
        return 2 * above(*turns) - 1

    ends = [wave(end, evaluate=False) for end in (low, high)]
    return (
        sp.Min(*ends, -passes(crest + sp.pi), evaluate=False),
        sp.Max(*ends, passes(crest), evaluate=False),
    )
