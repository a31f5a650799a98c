"""SymPy to the expression language, laid out as authors do: `(1 - eta)/(theta + 1 - 2*eta)`."""

from functools import lru_cache

import sympy as sp
from flint import fmpz
from sympy.logic.boolalg import ITE

from symmosq.errors import ModelError
from symmosq.expressions.unknown import NOT_KNOWN

# How tightly each form binds. A part that binds less tightly than its place needs brackets.
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)
_FUNCTIONS = {
    **{f: f.__name__ for f in (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.tanh, sp.floor)},
    **{f: f.__name__.lower() for f in (sp.Abs, sp.Min, sp.Max, sp.Mod, sp.Implies)},
    sp.ceiling: "ceil",
}


def text(expression: sp.Basic) -> str:
    return _written(expression)[0]


def digits(whole: int) -> str:
    """Python refuses to write over 4,300 of them, and FLINT does not."""
    return str(fmpz(whole))


def is_negative(term: sp.Expr) -> bool:
    """Whether `term` is written with a leading minus."""
    return bool(term.as_coeff_Mul()[0] < 0)


def ordered_terms(total: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum: those added before those taken away, and numbers after symbols."""
    return sorted(
        sp.Add.make_args(total),
        key=lambda term: (is_negative(term), bool(term.is_number), _order(term.as_coeff_Mul()[1])),
    )


def ordered_factors(product: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The factors above and below the line, without the sign: numbers, symbols, then the rest."""
    coefficient, rest = product.as_coeff_Mul()
    above, below = [], []
    for factor in sp.Mul.make_args(rest):
        if factor.is_Pow and is_negative(factor.exp):
            below.append(factor.base if factor.exp == -1 else sp.Pow(factor.base, -factor.exp))
        elif factor != 1:
            above.append(factor)
    top, bottom = abs(coefficient).as_numer_denom()
    if is_decimal(coefficient) and top != 1:
        top, bottom = abs(coefficient), sp.S.One
    return (
        [top] * (top != 1) + sorted(above, key=_order),
        [bottom] * (bottom != 1) + sorted(below, key=_order),
    )


def common_divisor(total: sp.Expr) -> int:
    """What a sum with a square root is written over, as the roots of a quadratic are."""
    multiples, parts = zip(*(term.as_coeff_Mul() for term in total.args), strict=True)
    rooted = any(f.is_Pow and f.exp == sp.S.Half for part in parts for f in sp.Mul.make_args(part))
    return (
        2
        if rooted
        and all(m.is_Rational and m.q <= 2 for m in multiples)
        and any(m.q == 2 for m in multiples)
        else 1
    )


def is_decimal(value: sp.Expr) -> bool:
    """Whether a number reads better as 0.975 than as 39/40."""
    return bool(value.is_Rational and value.q > 8 and 10**12 % value.q == 0)


def decimal(value: sp.Expr) -> str:
    """A number with all of its digits if they end, and otherwise to 15."""
    if not is_decimal(value):
        return f"{float(value):.15g}"
    whole, fraction = divmod(abs(value.p) * 10**12 // value.q, 10**12)
    return f"{'-' * (value.p < 0)}{digits(whole)}.{fraction:012d}".rstrip("0")


def ordered_conditions(connective: sp.Basic) -> list[sp.Basic]:
    return sorted(connective.args, key=lambda part: (len(text(part)), text(part)))


@lru_cache(maxsize=100_000, typed=True)
def _order(factor: sp.Expr) -> tuple[int, list[tuple[str, str]], str]:
    """Numbers, then products of symbols in dictionary order, then whatever has brackets."""
    powers = [part.as_base_exp() for part in sp.Mul.make_args(factor)]
    simple = all(base.is_Symbol and exponent.is_Integer for base, exponent in powers)
    names = sorted((base.name.lower(), base.name) for base, _ in powers if base.is_Symbol)
    if simple:
        return 1, names, str([-exponent for _, exponent in powers])
    return (0 if factor.is_number else 2), names, f"{len(written := text(factor)):09}{written}"


def _part(expression: sp.Basic, place: int) -> str:
    written, binding = _written(expression)
    return written if binding >= place else f"({written})"


@lru_cache(maxsize=100_000, typed=True)
def _written(node: sp.Basic) -> tuple[str, int]:
    if node.is_Symbol:
        return node.name, _ATOM
    if not isinstance(node, sp.Expr):
        return _condition(node)
    if node.is_Integer or node.is_Float or is_decimal(node):
        return digits(node.p) if node.is_Integer else decimal(node), _SUM if node < 0 else _ATOM
    if node in (sp.pi, sp.E):
        return "pi" if node == sp.pi else "exp(1)", _ATOM
    if node == sp.I:
        return "sqrt(-1)", _ATOM
    if node == NOT_KNOWN:
        return "not_known", _ATOM
    if node in (sp.nan, sp.zoo):
        return "undefined", _ATOM
    if node.is_Add and (divisor := common_divisor(node)) > 1:
        return f"({text(node * divisor)})/{divisor}", _PRODUCT
    if node.is_Add:
        first, *rest = ordered_terms(node)
        tail = (f" - {_part(-t, _PRODUCT)}" if is_negative(t) else f" + {text(t)}" for t in rest)
        return text(first) + "".join(tail), _SUM
    if node.is_Mul or node.is_Rational or (node.is_Pow and is_negative(node.exp)):
        return _quotient(node)
    if node.is_Pow and node.exp == sp.S.Half:
        return f"sqrt({text(node.base)})", _ATOM
    if node.is_Pow:
        return f"{_part(node.base, _ATOM)}^{_part(node.exp, _ATOM)}", _POWER
    if isinstance(node, sp.Piecewise):
        written = "undefined"
        for value, test in reversed(node.args):
            case = text(value)
            written = case if test == sp.true else f"where({text(test)}, {case}, {written})"
        return written, _ATOM
    return _call(node)


def _quotient(node: sp.Expr) -> tuple[str, int]:
    above, below = ordered_factors(node)
    written = "*".join(_part(factor, _POWER) for factor in above) or "1"
    if below:
        divisor = "*".join(_part(factor, _POWER) for factor in below)
        written += f"/({divisor})" if len(below) > 1 else f"/{divisor}"
    return (f"-{written}", _SUM) if is_negative(node) else (written, _PRODUCT)


def _condition(node: sp.Basic) -> tuple[str, int]:
    if node in (sp.true, sp.false):
        return str(node).lower(), _ATOM
    if node.is_Relational:
        return f"{text(node.lhs)} {node.rel_op} {text(node.rhs)}", _COMPARISON
    if isinstance(node, sp.And | sp.Or):
        word, binding = (" and ", _AND) if isinstance(node, sp.And) else (" or ", _OR)
        return word.join(_part(part, _NOT) for part in ordered_conditions(node)), binding
    if isinstance(node, sp.Not):
        return f"not {_part(node.args[0], _SUM)}", _NOT
    if isinstance(node, ITE | sp.Equivalent | sp.Xor):
        return _written(node.to_nnf(simplify=False))
    return _call(node)


def _call(node: sp.Basic) -> tuple[str, int]:
    if node.func not in _FUNCTIONS:
        raise ModelError(
            f"{node.func.__name__} is not in the expression language. Write it with "
            "+ - * / ^, exp, log, sqrt, sin, cos, tan, tanh, abs, min, max, floor, ceil, mod and "
            "where."
        )
    return f"{_FUNCTIONS[node.func]}({', '.join(map(text, node.args))})", _ATOM
