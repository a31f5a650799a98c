"""What the fixed part of every kernel is written with: Numba's options, and bare pointers.

Kernels address memory through pointers, which Numba compiles in half the time that arrays take.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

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


def primitive(typer: Callable[..., Any]) -> Any:
    """For a function that is written straight in LLVM."""
    return intrinsic(typer)


@primitive
def numbers_at(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(NUMBERS))

    return NUMBERS(types.int64), emit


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
