"""What a syntax tree means: a SymPy expression, or a SymPy condition."""

from collections.abc import Callable, Mapping
from decimal import Decimal

import sympy as sp
from sympy.logic.boolalg import Boolean

from symmosq import limits
from symmosq.errors import ModelError, shortened, unknown
from symmosq.expressions.sizes import check_cases, check_power, check_size, joined
from symmosq.expressions.spelling import spelled_out
from symmosq.expressions.syntax import KEYWORDS, Node, read
from symmosq.expressions.trees import power, symbols_of

Scope = Mapping[str, sp.Basic]

RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
CONSTANTS = {"pi": sp.pi, "true": sp.true, "false": sp.false, "True": sp.true, "False": sp.false}
_UNARY: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "exp": sp.exp,
    "log": sp.log,
    "sqrt": sp.sqrt,
    "sin": sp.sin,
    "cos": sp.cos,
    "tan": sp.tan,
    "tanh": sp.tanh,
    # SymPy's Abs takes a plain symbol to be complex, and brings in re() and im().
    "abs": lambda a: abs(a) if a.is_number else sp.Max(a, -a, evaluate=False),
    "floor": sp.floor,
    "ceil": lambda a: -sp.floor(-a),
}
FUNCTIONS = (*_UNARY, "min", "max", "mod", "where", "implies")
# A model may have a parameter called floor, ceil or mod. Before brackets, it is the function.
RESERVED = frozenset({*FUNCTIONS, *CONSTANTS, *KEYWORDS}) - {"floor", "ceil", "mod"}
_INFINITE = frozenset({sp.zoo, sp.nan, sp.oo, -sp.oo})
_REMEDIES = {
    "e": "For e^x, write exp(x).",
    "ln": "The natural logarithm is log.",
    "ceiling": "Write ceil.",
}


def parse(formula: str, scope: Scope) -> sp.Expr:
    """The value of `formula`, whose names mean what `scope` says."""
    return quantity(read(formula), scope)


def quantity(node: Node, scope: Scope) -> sp.Expr:
    value = meaning(node, scope)
    if is_condition(value):
        raise ModelError("a condition stands where a number should. Write where(condition, a, b).")
    return value


def condition(node: Node, scope: Scope) -> Boolean:
    value = meaning(node, scope)
    if not is_condition(value):
        raise ModelError("a number stands where a condition should. Compare it, as in a > 0.")
    return value


def is_condition(value: sp.Basic) -> bool:
    return not isinstance(value, sp.Expr)


def meaning(node: Node, scope: Scope) -> sp.Basic:
    try:
        return _checked(_meaning(node, scope))
    except (TypeError, ValueError) as error:
        if isinstance(error, ModelError):
            raise
        raise ModelError("a value that is not real is compared. Check the signs.") from None
    except sp.PrecisionExhausted:
        raise ModelError("a number is too large to round. Rescale the units.") from None


def resolve(name: str, known: Mapping[str, object]) -> str | None:
    """The key of `known` that `name` stands for: itself, or the same in other letters."""
    if name in known:
        return name
    wanted = spelled_out(name)
    return next((other for other in known if spelled_out(other) == wanted), None)


def indexed_name(node: Node) -> str:
    """A name with its indices, as in E3.jacobian[0, 1]."""
    if any(part.kind != "number" for part in node.parts):
        raise ModelError(f"no operator between '{node.text}' and '['. Write a product with *.")
    indices = ", ".join(part.text for part in node.parts)
    return f"{node.text}[{indices}]" if indices else node.text


def number(digits: str) -> sp.Rational:
    """The exact value of a decimal."""
    exponent = digits.lower().partition("e")[2]
    if len(digits) > limits.EXPONENT or abs(int(exponent or 0)) > 300:
        raise ModelError(
            f"the number {shortened(digits)} is past the limit of 1e±300. Rescale the units."
        )
    return sp.Rational(*Decimal(digits).as_integer_ratio())


def _meaning(node: Node, scope: Scope) -> sp.Basic:
    match node.kind:
        case "number":
            return number(node.text)
        case "name":
            return _named(indexed_name(node), scope)
        case "call":
            return _call(node, scope)
        case "compare":
            return _comparison(node.text, *(meaning(part, scope) for part in node.parts))
        case "and" | "or" | "not":
            connective = {"and": sp.And, "or": sp.Or, "not": sp.Not}[node.kind]
            return connective(*(condition(part, scope) for part in node.parts))
    parts = [quantity(part, scope) for part in node.parts]
    match node.kind:
        case "sum":
            return joined(sp.Add, parts)
        case "product":
            return joined(sp.Mul, parts)
        case "negative":
            return -parts[0]
        case "reciprocal":
            return 1 / parts[0]
    check_power(*parts)
    return power(*parts)


def _named(name: str, scope: Scope) -> sp.Basic:
    for known in (scope, CONSTANTS):
        if (key := resolve(name, known)) is not None:
            return known[key]
    if name in FUNCTIONS:
        raise ModelError(f"'{name}' is a function. Put its argument in brackets: {name}(...).")
    if name in _REMEDIES:
        raise ModelError(f"unknown name '{name}'. {_REMEDIES[name]}")
    if not scope:
        raise ModelError(f"the name '{shortened(name)}' cannot be used here. Give a number.")
    if alike := [other for other in scope if _letters(other) == _letters(name)]:
        raise ModelError(f"unknown name '{name}'. Did you mean '{alike[0]}'?")
    if len(name) <= 6 and all(resolve(letter, scope) for letter in name):
        raise ModelError(f"unknown name '{name}'. For a product, write {'*'.join(name)}.")
    raise unknown("name", name, scope)


def _letters(name: str) -> str:
    """The same for δ1 as for delta_1."""
    return spelled_out(name).replace("_", "")


def _call(node: Node, scope: Scope) -> sp.Basic:
    name, parts = node.text, node.parts
    if name not in FUNCTIONS:
        if resolve(name, scope) and _is_time(parts):
            raise ModelError(
                f"'{name}' is not a function of time: write {name} alone for its value now. Delays "
                "are not supported: use a chain of stages, each left at the rate stages/delay. For "
                f"a product, write {name}*(...)."
            )
        if resolve(name, scope) or name == "pi":
            raise ModelError(f"'{name}' is not a function. For a product, write {name}*(...).")
        if name in _REMEDIES:
            raise ModelError(f"unknown function '{name}'. {_REMEDIES[name]}")
        raise unknown("function", name, FUNCTIONS)
    if name in ("min", "max"):
        if len(parts) > limits.ARGUMENTS:
            raise ModelError(
                f"{name} is past the limit of {limits.ARGUMENTS} arguments. Use fewer."
            )
        values = [quantity(part, scope) for part in parts]
        extreme = sp.Min if name == "min" else sp.Max
        return extreme(*values, evaluate=all(value.is_number for value in values))
    wanted = {"where": 3, "implies": 2, "mod": 2}.get(name, 1)
    if len(parts) != wanted:
        raise ModelError(
            f"{name} takes {wanted} argument{'s' * (wanted > 1)}, not {len(parts)}. "
            "Check its commas: a decimal needs a point."
        )
    if name == "implies":
        return sp.Implies(*(condition(part, scope) for part in parts))
    if name == "where":
        return _where(condition(parts[0], scope), parts[1], parts[2], scope)
    argument = quantity(parts[0], scope)
    if name == "mod":
        divisor = quantity(parts[1], scope)
        return argument - divisor * sp.floor(_checked(argument / divisor))
    if name == "exp":
        check_power(sp.E, argument)
    return _UNARY[name](argument)


def _is_time(arguments: tuple[Node, ...]) -> bool:
    """As in A(t) or A(t - tau)."""
    first = arguments[0].parts[0] if arguments[0].kind == "sum" else arguments[0]
    return first == Node("name", "t")


def _comparison(sign: str, left: sp.Basic, right: sp.Basic) -> Boolean:
    if not is_condition(left) and not is_condition(right):
        return RELATIONS[sign](left, right)
    if is_condition(left) and is_condition(right) and sign in ("==", "!="):
        return (sp.Equivalent if sign == "==" else sp.Xor)(left, right)
    raise ModelError(f"'{sign}' has a condition on one side. Compare like with like.")


def _where(test: Boolean, then: Node, otherwise: Node, scope: Scope) -> sp.Expr:
    if test in (sp.true, sp.false):  # the other case may divide by zero
        return quantity(then if test else otherwise, scope)
    check_cases(test)
    return sp.Piecewise((quantity(then, scope), test), (quantity(otherwise, scope), True))


def _checked(value: sp.Basic) -> sp.Basic:
    check_size(value)
    if not _INFINITE.isdisjoint((value, *value.args)):
        raise ModelError("the formula divides by zero, or takes log(0). Check its numbers.")
    if not is_condition(value) and not symbols_of(value) and value.is_extended_real is False:
        raise ModelError("a root or a logarithm of a negative number is taken. Check the signs.")
    return value
