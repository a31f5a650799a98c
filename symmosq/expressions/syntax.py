"""The grammar of the expression language: text to a tree of plain data. Nothing is run."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from symmosq import limits
from symmosq.errors import ModelError, shortened
from symmosq.expressions.spelling import comma_remedy, plain

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
KEYWORDS = ("and", "or", "not")

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NAME = r"[^\W\d]\w*(?:\.[^\W\d]\w*)*"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|[<>=!]=|\S")
_CLOSING = {"(": ")", "[": "]"}
_REMEDIES = {
    "=": "Write == to compare.",
    "&": "Write 'and'.",
    "|": "Write 'or', or abs(...).",
    "√": "Put what is under the root in brackets: √(a*b).",
    "{": "Use round brackets.",
    "%": "Write a share as a decimal, such as 0.05.",
    "\\": "LaTeX is not read: write a/b for a fraction, and theta for \\theta.",
}


@dataclass(frozen=True)
class Node:
    """A number, a name (with any indices as parts), a call, or an operator and its operands."""

    kind: str
    text: str = ""
    parts: tuple["Node", ...] = ()

    def names(self) -> Iterator[str]:
        if self.kind == "name":
            yield self.text
        for part in self.parts:
            yield from part.names()


def read(formula: str) -> Node:
    """The syntax tree of `formula`."""
    if len(formula) > limits.FORMULA_CHARACTERS:
        raise ModelError(
            f"the formula is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters. "
            "Name its parts under [definitions]."
        )
    return _Parser(plain(formula)).whole()


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None and text not in KEYWORDS


def _is_number(token: str) -> bool:
    return re.fullmatch(_NUMBER, token) is not None


class _Parser:
    """Recursive descent, one method for each level of precedence, loosest first."""

    def __init__(self, formula: str) -> None:
        self.formula = formula
        self.tokens = [*_TOKEN.findall(formula), ""]
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> str:
        return str(self.tokens[self.position])

    def take(self) -> str:
        self.position += 1
        return str(self.tokens[self.position - 1])

    def whole(self) -> Node:
        if not self.next:
            raise ModelError("the formula is empty. Write a number or an expression.")
        node = self.disjunction()
        self.close("")
        return node

    def close(self, token: str) -> None:
        if self.next != token:
            raise self.complaint(token)
        self.take()

    def nested(self, level: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise ModelError(
                f"the formula is nested deeper than the limit of {limits.NESTING}. Flatten it."
            )
        node = level()
        self.depth -= 1
        return node

    def series(self, kind: str, level: Callable[[], Node], joints: dict[str, str]) -> Node:
        """Operands in a row. `joints` gives each operator's effect on the operand after it."""
        parts = [level()]
        while self.next in joints:
            effect, operand = joints[self.take()], level()
            parts.append(Node(effect, parts=(operand,)) if effect else operand)
        return Node(kind, parts=tuple(parts)) if len(parts) > 1 else parts[0]

    def disjunction(self) -> Node:
        return self.series("or", self.conjunction, {"or": ""})

    def conjunction(self) -> Node:
        return self.series("and", self.negation, {"and": ""})

    def negation(self) -> Node:
        if self.next == "not":
            return Node(self.take(), parts=(self.nested(self.negation),))
        left, links = self.sum(), []
        while self.next in COMPARISONS:
            sign, right = self.take(), self.sum()
            links.append(Node("compare", sign, (left, right)))
            left = right
        return Node("and", parts=tuple(links)) if len(links) > 1 else (links or [left])[0]

    def sum(self) -> Node:
        return self.series("sum", self.product, {"+": "", "-": "negative"})

    def product(self) -> Node:
        return self.series("product", self.power, {"*": "", "/": "reciprocal"})

    def power(self) -> Node:
        if self.next in ("+", "-"):
            sign, operand = self.take(), self.nested(self.power)
            return Node("negative", parts=(operand,)) if sign == "-" else operand
        base = self.atom()
        if self.next not in ("^", "**"):
            return base
        self.take()
        return Node("power", parts=(base, self.nested(self.power)))

    def atom(self) -> Node:
        if self.next in _CLOSING:
            closing = _CLOSING[self.take()]
            inner = self.nested(self.disjunction)
            self.close(closing)
            return inner
        if _is_number(self.next):
            return Node("number", self.take())
        if not is_name(self.next):
            raise self.complaint(None)
        name = self.take()
        if self.next == "(":
            return Node("call", name, self.arguments())
        return Node("name", name, self.arguments() if self.next == "[" else ())

    def arguments(self) -> tuple[Node, ...]:
        closing = _CLOSING[self.take()]
        parts = [self.nested(self.disjunction)]
        while self.next == ",":
            self.take()
            parts.append(self.nested(self.disjunction))
        self.close(closing)
        return tuple(parts)

    def complaint(self, wanted: str | None) -> ModelError:
        """Why the next token cannot stand here. `wanted` is None where a value should."""
        token, before = self.next, self.tokens[self.position - 1]
        where = f'in "{shortened(self.formula.strip())}"'
        if token == "," and _is_number(before) and _is_number(self.tokens[self.position + 1]):
            return ModelError(
                comma_remedy(shortened(before), shortened(self.tokens[self.position + 1]))
            )
        if wanted is not None and (token in _CLOSING or is_name(token) or _is_number(token)):
            return ModelError(
                f"no operator between '{before}' and '{shortened(token)}' {where}. "
                "Write every product with *, as in 2*p*q."
            )
        if not token:
            missing = f"a closing '{wanted}'" if wanted else f"a value after '{before}'"
            return ModelError(f"{missing} is missing {where}. Add it.")
        remedy = _REMEDIES.get(token, "Remove it, or complete the formula around it.")
        return ModelError(f"unexpected {shortened(token)!r} {where}. {remedy}")
