"""A `Program` as lines of scalar Python that Numba can compile and vectorise.

The lines hold only numbers, a fixed set of operations, and names made here or by `program`, so
nothing that a user wrote can reach them. For example:

    code = straight_line(program([u, k, m], [k * m * u]), constants=[1, 2])
    source = f'''{PRELUDE}
    @kernel("void(f8[::1], f8, f8)")
    def scale(u, a1, a2):
    {indented(code.hoisted, 1)}
        for i in range(len(u)):
            a0 = u[i]
    {indented(code.body, 2)}
            u[i] = {code.results[0]}
    '''
    cache.compiled(source).scale(values, 2.0, 3.0)
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from symmosq.errors import ModelError
from symmosq.expressions.programs import EMPTY, Program, head_power, per_head
from symmosq.expressions.trees import symbols_of

# A module starts with this. `@kernel(signature)` marks a function that is compiled at import and
# cached, and that releases the GIL; `@inlined` marks a small one that only kernels call.
PRELUDE = """\
import math
import numpy as np
from numba import njit

OPTIONS = dict(error_model="numpy", fastmath={"contract"}, no_cfunc_wrapper=True)
inlined = njit(inline="always", **OPTIONS)

def kernel(signature, **options):
    return njit(signature, cache=True, nogil=True, **OPTIONS, **options)
"""

_FUNCTIONS = {f: f"math.{f.__name__}" for f in (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.tanh)}
_FUNCTIONS |= {sp.floor: "np.floor", sp.Abs: "abs"}
_CONNECTIVES = {sp.And: " & ", sp.Or: " | ", sp.Xor: " ^ "}


@dataclass(frozen=True)
class Code:
    """Input i is the variable `a{i}`. The lines assign to names `b{n}` and `c{n}`.

    `hoisted` needs only the constant inputs, and can run once, outside any loop. `body` then needs
    the other inputs, and `carried`: the constant inputs and hoisted values that it or `results`
    read. `results` has an expression for each output, valid after `body`.
    """

    hoisted: tuple[str, ...]
    carried: tuple[str, ...]
    body: tuple[str, ...]
    results: tuple[str, ...]


def straight_line(code: Program, constants: Iterable[int] = ()) -> Code:
    """`constants` are the positions of the inputs that stay the same from call to call."""
    steady = {code.inputs[i] for i in constants}
    hoisted: dict[sp.Expr, sp.Symbol] = {}
    body: dict[sp.Symbol, sp.Expr] = {}

    def gathered(operation: sp.Expr) -> sp.Expr:
        """A sum or a product, with its constant parts as one hoisted value."""
        if not (operation.is_Add or operation.is_Mul):
            return operation
        fixed = [part for part in operation.args if symbols_of(part) <= steady and part != -1]
        if len(fixed) < 2 or (whole := operation.func(*fixed)).is_number:
            return operation
        steady.add(name := hoisted.setdefault(whole, sp.Symbol(f"c{len(hoisted)}")))
        return operation.func(name, *(part for part in operation.args if part not in fixed))

    early: dict[sp.Symbol, sp.Expr] = {}
    for name, operation in code.steps:
        if symbols_of(operation) <= steady:
            steady.add(name)
            early[name] = operation
        else:
            body[name] = gathered(operation)
    early |= {name: whole for whole, name in hoisted.items()}
    read = frozenset().union(*map(symbols_of, (*body.values(), *code.outputs)))
    return Code(
        hoisted=_assignments(early),
        carried=tuple(sorted(map(_written, read & steady))),
        body=_assignments(body),
        results=tuple(map(_written, code.outputs)),
    )


def indented(lines: Iterable[str], depth: int) -> str:
    """`lines` as one text, each `depth` levels in."""
    return "\n".join("    " * depth + line for line in lines)


def _assignments(steps: dict[sp.Symbol, sp.Expr]) -> tuple[str, ...]:
    return tuple(f"{_written(name)} = {_written(operation)}" for name, operation in steps.items())


def _written(node: sp.Basic) -> str:
    if node.is_Symbol:
        if not re.fullmatch(r"[abc][0-9]+", node.name):
            raise ValueError("a kernel takes only the names that `program` makes")
        return str(node.name)
    if not isinstance(node, sp.Expr):
        return _condition(node)
    if node.is_number:
        return _number(node)
    if node.is_Pow:
        return _power(node.base, node.exp)
    if isinstance(node, sp.Piecewise):
        chosen = "math.nan"
        for value, test in reversed(node.args):
            case = _written(value)
            chosen = case if test == sp.true else f"({case} if {_written(test)} else {chosen})"
        return chosen
    if node.is_Mul and node.args[0] == -1:
        return f"(-{_written(-node)})"
    return _operation(node, [_written(part) for part in node.args])


def _operation(node: sp.Expr, parts: list[str]) -> str:
    if node.is_Add or node.is_Mul:
        return _balanced(parts, "({} + {})" if node.is_Add else "({} * {})")
    if isinstance(node, sp.Min | sp.Max):  # NumPy's, because they pass a NaN on
        return _balanced(
            parts, f"np.{'min' if isinstance(node, sp.Min) else 'max'}imum({{}}, {{}})"
        )
    if isinstance(node, per_head):
        return f"(0.0 if abs({parts[0]}) < {EMPTY} else 1.0 / {parts[0]})"
    if isinstance(node, head_power):
        base, exponent = parts
        whole = (
            f"(({base} <= -{EMPTY}) & ({exponent} == np.floor({exponent}))) | ({exponent} == 0.0)"
        )
        lacks = f"({base} < {EMPTY})" + ("" if node.args[1].is_Rational else f" & (not ({whole}))")
        return f"(0.0 if {lacks} else {_power(*node.args)})"
    if node.func in _FUNCTIONS:
        return f"{_FUNCTIONS[node.func]}({parts[0]})"
    raise ModelError(f"the function {node.func} cannot be compiled. Write it with others.")


def _balanced(parts: list[str], pair: str) -> str:
    """Long sums go by halves, because Python's parser limits how deep they may nest."""
    if len(parts) == 1:
        return parts[0]
    cut = len(parts) // 2 if len(parts) > 4 else len(parts) - 1
    return pair.format(_balanced(parts[:cut], pair), _balanced(parts[cut:], pair))


def _power(base: sp.Expr, exponent: sp.Expr) -> str:
    """Products and square roots where they will do: pow is slow, and is not vectorised."""
    written = _written(base)
    if not (exponent.is_Rational and exponent.q <= 2 and 0 < abs(exponent) <= 8):
        return f"math.pow({written}, {_written(exponent)})"
    whole, half = divmod(abs(exponent.p), exponent.q)
    product = _balanced([written] * whole + [f"math.sqrt({written})"] * half, "({} * {})")
    return product if exponent > 0 else f"(1.0 / {product})"


def _condition(node: sp.Basic) -> str:
    if node in (sp.true, sp.false):
        return str(bool(node))
    parts = [_written(part) for part in node.args]
    if isinstance(node, sp.Rel):
        return f"({parts[0]} {node.rel_op} {parts[1]})"
    if isinstance(node, sp.Not):
        return f"(not {parts[0]})"
    if node.func in _CONNECTIVES:
        return f"({_CONNECTIVES[node.func].join(parts)})"
    return _condition(node.to_nnf(simplify=False))


def _number(node: sp.Expr) -> str:
    value = float(node) if node.is_extended_real else math.nan
    return f"({value!r})".replace("inf", "math.inf").replace("nan", "math.nan")
