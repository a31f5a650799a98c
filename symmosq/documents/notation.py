"""SymPy as LaTeX, in the same order as the plain text."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence

import sympy as sp

from symmosq.expressions.spelling import GREEK, spelled_out
from symmosq.expressions.text import (
    common_divisor,
    decimal,
    digits,
    is_decimal,
    is_negative,
    ordered_conditions,
    ordered_factors,
    ordered_terms,
)
from symmosq.expressions.trees import mentions

_RELATIONS = {"==": "=", "!=": r"\neq", "<=": r"\leq", ">=": r"\geq", "<": "<", ">": ">"}
_SIGNS = {"plus": "+", "minus": "-"}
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
    """In a product, coefficients come before the `variables`."""

    def __init__(self, symbols: Mapping[sp.Symbol, str], variables: Collection[sp.Symbol]) -> None:
        self.symbols = symbols
        self.variables = variables

    def latex(self, node: sp.Basic) -> str:
        if isinstance(node, sp.MatrixBase):
            rows = [" & ".join(map(self.latex, row)) for row in node.tolist()]
            gap = r" \\[2ex] " if any(r"\frac" in row for row in rows) else r" \\ "
            return (
                r"\begin{pmatrix}" + gap.join(rows).replace(r"\frac", r"\dfrac") + r"\end{pmatrix}"
            )
        if node.is_Symbol:
            return self.symbols.get(node) or _symbol(node.name)
        if node.is_Float or node.is_Integer or is_decimal(node):
            return written_number(node)
        if node in _CONSTANTS:
            return _CONSTANTS[node]
        if isinstance(node, sp.Tuple):
            return _bracketed(r",\ ".join(map(self.latex, node)))
        if not isinstance(node, sp.Expr):
            return self._condition(node)
        if node.is_Add and (divisor := _divisor(node)) > 1:
            return rf"\frac{{{self.latex(node * divisor)}}}{{{divisor}}}"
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
        bare = not node.is_Add or _divisor(node) > 1
        return self.latex(node) if bare else _bracketed(self.latex(node))

    def _quotient(self, node: sp.Expr) -> str:
        above, below = ordered_factors(node)

        def product(factors: list[sp.Expr], alone: bool) -> str:
            if len(factors) == 1 and alone:
                return self.latex(factors[0])
            ordered = sorted(factors, key=lambda factor: mentions(factor, self.variables))
            return r"\,".join(map(self._factor, ordered)) or "1"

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
        if isinstance(node, sp.floor):
            return rf"\left\lfloor {arguments}\right\rfloor "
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


def _divisor(total: sp.Expr) -> int:
    """1/2 − c/2 is set over one line."""
    first, *others = {term.as_coeff_Mul()[0].as_numer_denom()[1] for term in total.args}
    return int(first) if first in (2, 4, 8) and not others else common_divisor(total)


def told_apart(
    symbols: Sequence[sp.Symbol], given: Mapping[sp.Symbol, str]
) -> dict[sp.Symbol, str]:
    """LaTeX for each symbol that would look like an earlier one, as a1 does like a_1."""
    seen, apart = set[str](), {}
    for symbol in sorted(
        symbols, key=lambda each: (each not in given, each.name.isascii(), "_" not in each.name)
    ):
        if (look := re.sub(r"[{}\s]", "", given.get(symbol) or _symbol(symbol.name))) in seen:
            apart[symbol] = look = _as_typed(symbol.name)
        seen.add(look)
    return apart


def _as_typed(name: str) -> str:
    letters = (
        c if c.isascii() else rf"\{GREEK[c]} " if c in GREEK else f"U{ord(c):X}" for c in name
    )
    return r"\mathtt{" + "".join(letters).replace("_", r"\_") + "}"


def name_parts(name: str) -> tuple[str, list[str], str]:
    """A name's stem, its subscripts, and what follows: u1_s' is u, [1, s] and a prime."""
    stem, ending = re.fullmatch(r"(.*?)('?(?:\([\w+]*\))?)", name, re.DOTALL).groups("")  # type: ignore[union-attr]
    head, *tail = [part for part in stem.split("_") if part] or ["u"]
    if numbered := re.fullmatch(r"(\D+)(\d+)", head):
        head, tail = numbered[1], [numbered[2], *tail]
    return head, tail, ending


def _symbol(name: str) -> str:
    head, tail, ending = name_parts(name)
    accents = {"bar": r"\bar{%s}", "hat": r"\hat{%s}"}
    written = _word(head, r"\mathit")
    if tail and tail[-1] in accents:
        written = accents[tail.pop()] % written
    starred = bool(tail) and tail[-1] == "star" and bool(tail.pop())
    subscript = ",".join(
        _SIGNS.get(p) or _word(p, r"\mathrm" if len(p) > 3 else r"\mathit") for p in tail
    )
    ending = re.sub(r"(?<=\()[^\W\d]\w+(?=\))", lambda argument: _symbol(argument[0]), ending)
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


def written_number(value: sp.Expr) -> str:
    written = (
        f"{float(value):.6g}"
        if value.is_Float
        else digits(value.p)
        if value.is_Integer
        else decimal(value)
    )
    mantissa, _, exponent = written.partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa


def _bracketed(inside: str) -> str:
    return rf"\left({inside}\right)" if r"\frac" in inside or r"\begin" in inside else f"({inside})"
