"""A Numba type with one number for each lane, so that a step reads as it would for one run.

Arithmetic and comparisons go lane by lane, and a plain number stands for itself in every lane.
Lanes cannot branch apart: `where` chooses between two values.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from symmosq.numerics.kernels.compiling import primitive
from symmosq.numerics.lanes.layout import LANES

Reals: TypeAlias = Any  # as Python sees them
Truths: TypeAlias = Any
Rows: TypeAlias = Any

_SMALL = ir.IntType(32)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, element: ir.Type) -> None:
        super().__init__(name)
        self.in_llvm = ir.VectorType(element, LANES)


class _Reals(_Vector):
    def unify(self, _: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None


@register_model(_Vector)
@register_model(_Reals)
class _InRegisters(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.in_llvm)


REALS, TRUTHS = _Reals("symmosq_reals", ir.DoubleType()), _Vector("symmosq_truths", ir.IntType(1))
ROWS = types.CPointer(REALS)


@lower_cast(types.Number, _Reals)  # type: ignore[untyped-decorator]
def _spread(context: Any, builder: Any, source: Any, _: Any, number: Any) -> Any:
    real = context.cast(builder, number, source, types.float64)
    first = builder.insert_element(REALS.in_llvm(ir.Undefined), real, _SMALL(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_SMALL, LANES)(None))


def _define(
    function: Any, result: Any, operands: tuple[Any, ...], emit: Callable[..., Any]
) -> None:
    """Teach Numba `function`, where at least one operand is a vector."""

    def typed(*given: Any) -> Any:
        pairs = list(zip(given, operands, strict=True))
        fit = all(a == b or (b == REALS and isinstance(a, types.Number)) for a, b in pairs)
        return result(*operands) if fit and any(a == b for a, b in pairs) else None

    typers = (lambda a: typed(a), lambda a, b: typed(a, b), lambda a, b, c: typed(a, b, c))
    type_callable(function)(lambda _: typers[len(operands) - 1])
    lower_builtin(function, *operands)(lambda _c, builder, _s, values: emit(builder, *values))


def _lanewise(result: Any, *operands: Any) -> Callable[[Callable[..., Any]], Any]:
    def defined(emit: Callable[..., Any]) -> Any:
        _define(emit, result, operands, emit)
        return emit

    return defined


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(x.type, [x.type])
        return builder.call(
            builder.module.declare_intrinsic(f"llvm.{name}.v{LANES}f64", fnty=kind), [x]
        )

    return emit


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*values, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        _define(getattr(operator, _form), REALS, (REALS, REALS), _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), TRUTHS, (REALS, REALS), _comparison(_sign))
_define(operator.and_, TRUTHS, (TRUTHS, TRUTHS), ir.IRBuilder.and_)
_define(operator.or_, TRUTHS, (TRUTHS, TRUTHS), ir.IRBuilder.or_)
_define(operator.invert, TRUTHS, (TRUTHS,), ir.IRBuilder.not_)
_define(abs, REALS, (REALS,), _llvm("fabs"))

floor: Any = _lanewise(REALS, REALS)(_llvm("floor"))


@_lanewise(REALS, TRUTHS, REALS, REALS)
def where(builder: Any, test: Any, chosen: Any, otherwise: Any) -> Any:
    """The fence keeps LLVM from making a masked store of it, which AMD's processors are slow at."""
    return _llvm("arithmetic.fence")(builder, builder.select(test, chosen, otherwise))


@_lanewise(REALS, REALS, REALS)
def at_most(builder: Any, x: Any, bound: Any) -> Any:
    """The bound, where x is NaN."""
    return builder.select(builder.fcmp_ordered("<", x, bound), x, bound)


@_lanewise(REALS, REALS, REALS)
def at_least(builder: Any, x: Any, bound: Any) -> Any:
    """The bound, where x is NaN."""
    return builder.select(builder.fcmp_ordered(">", x, bound), x, bound)


@_lanewise(types.boolean, TRUTHS)
def anywhere(builder: Any, truths: Any) -> Any:
    bits = ir.IntType(LANES)
    return builder.icmp_unsigned("!=", builder.bitcast(truths, bits), bits(0))


@_lanewise(REALS, REALS)
def rough_log2(builder: Any, x: Any) -> Any:
    """Within 0.09, for x > 0: a number's exponent and leading digits, read as one number."""
    wide, narrow = ir.VectorType(ir.IntType(64), LANES), ir.VectorType(_SMALL, LANES)
    leading = builder.trunc(builder.lshr(builder.bitcast(x, wide), wide([32] * LANES)), narrow)
    scaled = builder.fmul(builder.sitofp(leading, x.type), x.type([2.0**-20] * LANES))
    return builder.fsub(scaled, x.type([1023.0] * LANES))


@primitive
def rows_at(_: Any, address: Any) -> Any:
    """The address must be a multiple of a row's size."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(ROWS))

    return ROWS(types.int64), emit
