"""SymPy as LaTeX, in the same order as the plain text, and how wide it will be."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

from symmosq.expressions.spelling import GREEK, spelled_out
from symmosq.expressions.text import (
    decimal,
    is_decimal,
    is_negative,
    ordered_conditions,
    ordered_factors,
    ordered_terms,
)

_RELATIONS = {"==": "=", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq", "<": "<", ">": ">"}
_CONSTANTS = {
    sp.pi: r"\pi",
    sp.E: "e",
    sp.I: "i",
    sp.oo: r"\infty",
    -sp.oo: r"-\infty",
    sp.nan: r"\text{undefined}",
    sp.zoo: r"\text{undefined}",
    sp.true: r"\text{always}",
    sp.false: r"\text{never}",
}


class Notation:
    def __init__(self, symbols: Mapping[sp.Symbol, str]) -> None:
        self.symbols = symbols

    def latex(self, node: sp.Basic) -> str:
        if isinstance(node, sp.MatrixBase):
            rows = (" & ".join(map(self.latex, row)) for row in node.tolist())
            return r"\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}"
        if node.is_Symbol:
            return self.symbols.get(node) or _symbol(node.name)
        if node.is_Float or node.is_Integer or is_decimal(node):
            return _number(node)
        if node in _CONSTANTS:
            return _CONSTANTS[node]
        if isinstance(node, sp.Tuple):
            return _bracketed(r",\ ".join(map(self.latex, node)))
        if not isinstance(node, sp.Expr):
            return self._condition(node)
        if node.is_Add:
            first, *rest = ordered_terms(node)
            return self.latex(first) + "".join(map(self.signed, rest))
        if node.is_Mul or node.is_Rational or (node.is_Pow and is_negative(node.exp)):
            return self._quotient(node)
        return self._power(*node.args) if node.is_Pow else self._function(node)

    def signed(self, term: sp.Expr) -> str:
        return f" - {self._factor(-term)}" if is_negative(term) else f" + {self.latex(term)}"

    def continuation(self, value: sp.Basic, joint: str) -> str:
        """The next line of a sum or of a condition."""
        if joint == "+":
            return r"\quad {}" + "".join(map(self.signed, ordered_terms(value)))
        return rf"\quad\text{{{joint} }} {self.operand(value, joint)}"

    def operand(self, condition: sp.Basic, joint: str) -> str:
        other = sp.Or if joint == "and" else sp.And if joint == "or" else ()
        written = self.latex(condition)
        return f"({written})" if isinstance(condition, other) else written

    def _factor(self, node: sp.Expr) -> str:
        return _bracketed(self.latex(node)) if node.is_Add else self.latex(node)

    def _quotient(self, node: sp.Expr) -> str:
        above, below = ordered_factors(node)

        def product(factors: list[sp.Expr], alone: bool) -> str:
            if len(factors) == 1 and alone:
                return self.latex(factors[0])
            return r"\,".join(map(self._factor, factors)) or "1"

        written = product(above, alone=bool(below))
        if below:
            written = rf"\frac{{{written}}}{{{product(below, alone=True)}}}"
        return "-" * is_negative(node) + written

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        written = self.latex(base)
        if exponent == sp.S.Half:
            return rf"\sqrt{{{written}}}"
        plain = (base.is_Symbol and not re.search(r"[\^']", written)) or (
            base.is_Integer and base > 0
        )
        top, bottom = sp.fraction(exponent)
        raised = (
            self.latex(exponent) if bottom == 1 else f"{self._factor(top)}/{self._factor(bottom)}"
        )
        return f"{written if plain else _bracketed(written)}^{{{raised}}}"

    def _function(self, node: sp.Expr) -> str:
        if isinstance(node, sp.Piecewise):
            cases = (
                f"{self.latex(value)} & "
                + (r"\text{otherwise}" if test == sp.true else rf"\text{{if }} {self.latex(test)}")
                for value, test in node.args
            )
            return r"\begin{cases}" + r" \\ ".join(cases) + r"\end{cases}"
        arguments = r",\ ".join(map(self.latex, node.args))
        if isinstance(node, sp.exp) and r"\frac" not in arguments:
            return f"e^{{{arguments}}}"
        return rf"\{node.func.__name__.lower()}{_bracketed(arguments)}"

    def _condition(self, node: sp.Basic) -> str:
        if node.is_Relational:
            return f"{self.latex(node.lhs)} {_RELATIONS[node.rel_op]} {self.latex(node.rhs)}"
        if not isinstance(node, sp.And | sp.Or):
            return self.latex(node.to_nnf(simplify=False))
        joint = "and" if isinstance(node, sp.And) else "or"
        parts = (self.operand(part, joint) for part in ordered_conditions(node))
        return rf" \text{{ {joint} }} ".join(parts)


@lru_cache(maxsize=50_000)
def width(node: sp.Basic) -> float:
    """An upper estimate of the typeset width, in ems."""
    if isinstance(node, sp.MatrixBase):
        return 2 + sum(1 + max(map(width, node[:, j])) for j in range(node.cols))
    if node.is_Symbol:
        head, tail, _ = _parts(node.name)
        return (
            0.15
            + _letters(head)
            + 0.75 * sum(_letters(part) + 0.3 for part in tail)
            + 2 * ("(" in node.name)
        )
    if node.is_Float or node.is_Integer or is_decimal(node):
        return 0.52 * len(re.sub(r"\\times|[{}^ ]", "", _number(node))) + 0.3 * bool(node < 0)
    if node.is_Rational:
        return 1 + 0.5 * max(len(str(node.p)), len(str(node.q)))
    if not node.args:
        return 4.2 if node in (sp.nan, sp.true, sp.false) else 0.8
    if node.is_Mul or (node.is_Pow and is_negative(node.exp)):
        above, below = (
            sum(width(f) + 0.17 + 1.3 * f.is_Add for f in side) for side in ordered_factors(node)
        )
        return float(max(above, below) + 0.4 * bool(below) + 0.8 * is_negative(node))
    if node.is_Add:
        return sum(1.25 + width(term) - 0.8 * is_negative(term) for term in node.args) - 0.45
    if node.is_Pow:
        return width(node.base) + 1.5 * (not node.base.is_Atom) + 0.8 * width(node.exp)
    if isinstance(node, sp.Piecewise):
        return 3.5 + sum(max(width(case.args[i]) for case in node.args) for i in (0, 1))
    gap = 1.4 if node.is_Relational else 3.2 if isinstance(node, sp.And | sp.Or) else 0.9
    return sum(width(part) + gap for part in node.args) + (2.5 if isinstance(node, sp.Expr) else 0)


def _letters(word: str) -> float:
    if spelled_out(word) in GREEK.values():
        return 0.7
    return sum(1.1 if c in "MW" else 0.88 if c.isupper() or c in "mw" else 0.56 for c in word)


def _parts(name: str) -> tuple[str, list[str], str]:
    """A name's stem, its subscripts, and what follows: u1_s' is u, [1, s] and a prime."""
    stem, ending = re.fullmatch(r"(.*?)('?(?:\([\w+]*\))?)", name, re.DOTALL).groups("")  # type: ignore[union-attr]
    head, *tail = [part for part in stem.split("_") if part] or ["u"]
    if digits := re.fullmatch(r"(\D+)(\d+)", head):
        head, tail = digits[1], [digits[2], *tail]
    return head, tail, ending


def _symbol(name: str) -> str:
    head, tail, ending = _parts(name)
    accents = {"bar": r"\bar{%s}", "hat": r"\hat{%s}"}
    written = _word(head, r"\mathit")
    if tail and tail[-1] in accents:
        written = accents[tail.pop()] % written
    starred = bool(tail) and tail[-1] == "star" and bool(tail.pop())
    subscript = ",".join(_word(part, r"\mathrm" if len(part) > 3 else r"\mathit") for part in tail)
    return written + (f"_{{{subscript}}}" if tail else "") + "^{*}" * starred + ending


def _word(word: str, font: str) -> str:
    if spelled_out(word) in GREEK.values():
        return "\\" + spelled_out(word).replace("epsilon", "varepsilon")
    bare = "".join(c for c in unicodedata.normalize("NFD", word) if not unicodedata.combining(c))
    letters = "".join(
        rf"\{GREEK[c]} " if c in GREEK else c if c.isascii() and c.isalnum() else f"U{ord(c):X}"
        for c in bare
    )
    return letters if len(letters) == 1 or letters.isdigit() else f"{font}{{{letters}}}"


def _number(value: sp.Expr) -> str:
    written = (
        f"{float(value):.6g}"
        if value.is_Float
        else str(value)
        if value.is_Integer
        else decimal(value)
    )
    digits, _, exponent = written.partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits


def _bracketed(inside: str) -> str:
    return rf"\left({inside}\right)" if r"\frac" in inside or r"\begin" in inside else f"({inside})"
