"""What the fixed part of every kernel is written with: Numba's options, and bare pointers.

Kernels address memory through pointers, which Numba compiles in half the time that arrays take.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast, get_type_hints

from llvmlite import ir
from numba import cfunc, njit, types
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])
Pointer = Any

NUMBERS = types.CPointer(types.float64)
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # nothing is allocated, so no references are counted
}


def entry_point(*signature: Any) -> Any:
    """For a function that Python calls, with these types of arguments. It releases the GIL."""
    return njit(signature, cache=True, nogil=True, **_OPTIONS)


def callback(*signature: Any) -> Any:
    """For a function that another kernel will `call` by its `address`."""
    return cfunc(types.void(*signature), cache=True, error_model="numpy", fastmath={"contract"})


def inlined(function: Function) -> Function:
    """For a long function with one caller, which LLVM would otherwise optimise twice."""
    return cast(Function, njit(inline="always", **_OPTIONS)(function))


def internal(function: Function) -> Function:
    """For a function that only kernels call."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def hot(function: Function) -> Function:
    """For a function that is called too often to be worth a call."""
    return cast(Function, njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def tuple_type(kind: Any) -> Any:
    """Of a `NamedTuple` whose fields are numbers, or flat arrays annotated with their dtype."""
    plain = {int: types.int64, float: types.float64}
    fields = get_type_hints(kind, include_extras=True).values()
    members = [plain.get(each) or getattr(types, each.__metadata__[0])[::1] for each in fields]
    return types.NamedTuple(members, kind)


def primitive(typer: Callable[..., Any]) -> Any:
    """For a function that is written straight in LLVM."""
    return intrinsic(typer)


@primitive
def numbers_at(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(NUMBERS))

    return NUMBERS(types.int64), emit


@primitive
def pointers(_: Any, given: Any) -> Any:
    """The same tuple, with a pointer in place of each array."""
    members = [types.CPointer(m.dtype) if isinstance(m, types.Array) else m for m in given]
    kind = types.BaseTuple.from_types(members, getattr(given, "instance_class", None))

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = [builder.extract_value(arguments[0], k) for k in range(len(members))]
        for k, member in enumerate(given):
            if isinstance(member, types.Array):
                values[k] = context.make_array(member)(context, builder, values[k]).data
        return context.make_tuple(builder, kind, values)

    return kind(given), emit


@primitive
def at(_: Any, start: Any, offset: Any) -> Any:
    """The pointer that is `offset` items past `start`."""

    def emit(_context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], arguments[1:])

    return start(start, types.int64), emit


@primitive
def call(_: Any, address: Any, turns: Any, arrays: Any) -> Any:
    """Run the `Routine` or `callback` at this address, on a tuple of pointers."""

    def emit(_context: Any, builder: Any, _: Any, arguments: Any) -> None:
        pointers = [builder.extract_value(arguments[2], k) for k in range(len(arrays))]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (arguments[1], *pointers)])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [arguments[1], *pointers])

    return types.void(types.int64, types.int64, arrays), emit
