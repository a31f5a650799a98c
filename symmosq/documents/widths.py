"""How wide a formula will be when typeset, in ems: Latin Modern's measures, rounded up."""

import re
from functools import lru_cache

import sympy as sp

from symmosq.documents.notation import name_parts, written_number
from symmosq.expressions.spelling import GREEK, spelled_out
from symmosq.expressions.text import digits, is_decimal, is_negative, ordered_factors

OPERATOR, RELATION, MINUS, WORD = 1.25, 1.4, 0.8, 2.5
SCRIPT = 0.82  # the size of a subscript


@lru_cache(maxsize=50_000)
def width(node: sp.Basic) -> float:
    if isinstance(node, sp.MatrixBase):
        return 1.2 + sum(1 + max(map(width, node[:, j])) for j in range(node.cols))
    if not node.args:
        return _atom(node)
    if node.is_Mul or (node.is_Pow and is_negative(node.exp)):
        above, below = sides = ordered_factors(node)
        alone = [bool(below) and len(side) == 1 for side in sides]
        top, bottom = map(_product, (above, below), alone)
        return max(top, bottom, 0.5) + 0.3 * bool(below) + MINUS * is_negative(node)
    if node.is_Add:
        signs = sum(map(is_negative, node.args))
        terms = sum(map(width, node.args)) - MINUS * (signs - (signs == len(node.args)))
        return terms + OPERATOR * (len(node.args) - 1)
    if node.is_Pow:
        return _bracketed(node.base) + (1.1 if node.exp == sp.S.Half else SCRIPT * width(node.exp))
    if isinstance(node, sp.Piecewise):
        return 5.5 + sum(max(width(case.args[i]) for case in node.args) for i in (0, 1))
    if isinstance(node, sp.And | sp.Or):
        brackets = sum(isinstance(part, sp.And | sp.Or) for part in node.args)
        return sum(map(width, node.args)) + WORD * (len(node.args) - 1) + brackets
    gaps = RELATION if node.is_Relational else 0.8 * len(node.args) + 0.9
    return sum(map(width, node.args)) + gaps + (1.9 if isinstance(node, sp.Function) else 0)


def _product(factors: list[sp.Expr], alone: bool) -> float:
    if alone:
        return width(factors[0])
    return sum((_bracketed(f) if f.is_Add else width(f)) + 0.17 for f in factors)


def _bracketed(node: sp.Expr) -> float:
    """Brackets round a fraction are tall, and so wider."""
    if node.is_Atom:
        return width(node) + 0.8 * (not node.is_Symbol or node.name.endswith("star"))
    parts = node.atoms(sp.Rational, sp.Pow)
    tall = any(is_negative(part.exp) if part.is_Pow else part.q > 1 for part in parts)
    return width(node) + (1.85 if tall else 0.8)


def _atom(node: sp.Basic) -> float:
    if node.is_Symbol:
        head, tail, ending = name_parts(node.name)
        subscripts = sum(
            _letters("M" if part in ("plus", "minus", "star") else part) + 0.3 for part in tail
        ) - 0.2 * bool(tail)
        return _letters(head) + SCRIPT * subscripts + 0.55 * len(ending) + 0.6 * ("+" in ending)
    if node.is_Float or node.is_Integer or is_decimal(node):
        written = written_number(node)
        signs = len(re.sub(r"\\times|[{}^ ]", "", written))
        return 0.5 * signs + 0.3 * bool(node < 0) + 1.2 * ("times" in written)
    if node.is_Rational:
        return (
            0.3
            + 0.5 * max(len(digits(abs(node.p))), len(digits(node.q)))
            + MINUS * bool(node.p < 0)
        )
    return 4.2 if node in (sp.nan, sp.zoo) else 3.0 if node in (sp.true, sp.false) else 1.0


def _letters(word: str) -> float:
    if spelled_out(word) in GREEK.values():
        return 0.8 if spelled_out(word)[0].isupper() else 0.62
    return sum(1.1 if c in "MW" else 0.88 if c.isupper() or c in "mw" else 0.55 for c in word)
