"""Routines as LLVM, and then as machine code in this process.

They skip Numba, which would spend far longer on typing their lines than LLVM does on compiling
them. They hold only numbers and a fixed set of operations, so no text of a user's can reach them.
"""

import ctypes
import platform
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial

import llvmlite.binding as llvm
from llvmlite import ir

from symmosq.expressions.programs import Array
from symmosq.numerics.kernels.cache import remembered
from symmosq.numerics.kernels.routines import Place, Routine
from symmosq.numerics.kernels.values import FUNCTIONS, Value, in_order
from symmosq.processes.workers import apart

QUICK = 5_000  # operations, which LLVM compiles in about a second
FEW = 150  # values, which fit in the registers. Their stores come last, so none is read twice.

_DOUBLE, _INDEX, _SMALL = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_FUSIBLE = ("contract",)
_NAME = "routine"


class Compiled:
    """Routines that run one after the other. `address` is theirs for as long as this lives.

    With `one_of`, only the routine whose number is given in place of the turns is run, once.
    """

    def __init__(self, *routines: Routine, one_of: bool = False) -> None:
        code = remembered(f"{one_of}{_fingerprint(routines)}", partial(_built, routines, one_of))
        self._engine = llvm.create_mcjit_compiler(
            llvm.parse_assembly(""), _target(), _is_near() or None
        )
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(_NAME)
        arguments = [ctypes.c_int64] + [ctypes.c_void_p] * routines[0].arrays
        self._function = ctypes.CFUNCTYPE(None, *arguments)(self.address)

    def __call__(self, turns: int, *arrays: Array) -> None:
        assert all(array.flags.c_contiguous and array.dtype == float for array in arrays)
        if turns:
            self._function(turns, *(array.ctypes.data for array in arrays))


@cache
def vector_width() -> int:
    """The numbers that one of this processor's registers holds."""
    features = _features()
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


def _features() -> str:
    try:
        return str(llvm.get_host_cpu_features().flatten())
    except RuntimeError:  # LLVM cannot list them on every system
        return ""


def _target() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    near = {"reloc": "pic", "codemodel": "small"} if _is_near() else {}
    return target.create_target_machine(llvm.get_host_cpu_name(), _features(), jit=True, **near)


def _is_near() -> bool:
    """Whether code can be kept beside its constants, each of which then takes one instruction less.

    Without a fused multiply-add of its own, it must reach the C library's.
    """
    return (sys.platform, platform.machine()) == ("linux", "x86_64") and "+fma" in _features()


def _fingerprint(routines: Sequence[Routine]) -> str:
    def listed(routine: Routine) -> Iterator[object]:
        yield routine.arrays, routine.width
        yield from ((value.digest, *place) for value, place in routine.reads.items())
        yield from ((*place, value.digest) for place, value in routine.writes.items())

    return repr([list(listed(routine)) for routine in routines])


def _built(routines: Sequence[Routine], one_of: bool) -> bytes:
    """Long ones go to a worker, so that Ctrl-C can stop LLVM."""
    kind = ir.FunctionType(ir.VoidType(), [_INDEX] + [_DOUBLE.as_pointer()] * routines[0].arrays)
    function = ir.Function(ir.Module(), kind, _NAME)
    function.attributes.add("nounwind")
    builder = ir.IRBuilder(function.append_basic_block())
    end, turns = function.append_basic_block(), function.args[0]
    cases = builder.switch(turns, end) if one_of else None
    for number, routine in enumerate(routines):
        if cases:
            builder.position_at_end(function.append_basic_block())
            cases.add_case(_INDEX(number), builder.block)
        _Loop(routine, builder, None if one_of else turns).write()
        if cases or number + 1 == len(routines):
            builder.branch(end)
    ir.IRBuilder(end).ret_void()
    assemble = partial(_assembled, str(function.module))
    return assemble() if sum(routine.cost for routine in routines) < QUICK else apart(assemble)


def _assembled(text: str) -> bytes:
    return bytes(_target().emit_object(llvm.parse_assembly(text)))


class _Loop:
    """A value is stored as soon as it is known, and read afresh each time that it is used, so that
    few are in registers at once. What no turn changes comes before the loop.
    """

    def __init__(self, routine: Routine, builder: ir.IRBuilder, turns: ir.Value | None) -> None:
        self.routine, self.builder, self.made = routine, builder, dict[Value, ir.Value]()
        self.reals = ir.VectorType(_DOUBLE, routine.width)
        self.turns, self.turn, self.arrays = turns, _INDEX(0), builder.function.args[1:]

    def write(self) -> None:
        routine, before = self.routine, self.builder.block
        needed = list(in_order(routine.writes.values(), routine.reads))
        self._steady(needed)
        if self.turns is None:
            self._body(needed)
            return
        loop, after = self.builder.append_basic_block(), self.builder.append_basic_block()
        self.builder.branch(loop)
        self.builder.position_at_end(loop)
        self.turn = self.builder.phi(_INDEX)
        self._body(needed)
        following = self.builder.add(self.turn, _INDEX(routine.width))
        self.turn.add_incoming(_INDEX(0), before)
        self.turn.add_incoming(following, loop)
        self.builder.cbranch(self.builder.icmp_signed("<", following, self.turns), loop, after)
        self.builder.position_at_end(after)

    def _steady(self, needed: list[Value]) -> None:
        for value in needed:
            if value in self.routine.reads:
                if (place := self.routine.reads[value]).stride == 0:
                    self.made[value] = self._spread(place)
            elif all(operand in self.made for operand in value.operands):
                self.made[value] = self._instruction(value)

    def _body(self, needed: list[Value]) -> None:
        stores, writes = defaultdict(list), self.routine.writes
        for place, value in writes.items():
            stores[value if len(needed) > FEW else needed[-1]].append(place)
        for value in needed:
            if value not in self.made and value not in self.routine.reads:
                self.made[value] = self._instruction(value)
            for place in stores[value]:
                self.builder.store(self._operand(writes[place]), self._address(place), align=8)

    def _operand(self, value: Value) -> ir.Value:
        if value in self.made:
            return self.made[value]
        return self.builder.load(self._address(self.routine.reads[value]), align=8)

    def _address(self, place: Place) -> ir.Value:
        builder = self.builder
        row = builder.gep(self.arrays[place.array], [builder.mul(self.turn, _INDEX(place.stride))])
        return builder.bitcast(builder.gep(row, [_INDEX(place.offset)]), self.reals.as_pointer())

    def _spread(self, place: Place) -> ir.Value:
        builder = self.builder
        number = builder.load(builder.gep(self.arrays[place.array], [_INDEX(place.offset)]))
        first = builder.insert_element(self.reals(ir.Undefined), number, _SMALL(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_SMALL, self.routine.width)(None))

    def _instruction(self, value: Value) -> ir.Value:
        builder, width, operation = self.builder, self.routine.width, value.operation
        operands = [self._operand(operand) for operand in value.operands]
        match operation:
            case "number":
                return self.reals([value.number] * width)
            case "+":
                return builder.fadd(*operands, flags=_FUSIBLE)
            case "*":
                return builder.fmul(*operands, flags=_FUSIBLE)
            case "rounded *":
                return builder.fmul(*operands)
            case "/":
                return builder.fdiv(*operands)
            case "negated":
                return builder.fneg(*operands, flags=_FUSIBLE)
            case "<" | "<=" | "==":
                return builder.fcmp_ordered(operation, *operands)
            case "and" | "or":
                return getattr(builder, f"{operation}_")(*operands)
            case "xor" | "select":
                return getattr(builder, operation)(*operands)
            case "fabs" | "floor" | "sqrt" | "copysign" | "fma":
                kind = ir.FunctionType(self.reals, [self.reals] * len(operands))
                name = f"llvm.{operation}.v{width}f64"
                return builder.call(builder.module.declare_intrinsic(name, fnty=kind), operands)
            case "add" | "and_" | "shl" | "lshr":  # on the bits of a number
                whole = ir.VectorType(_INDEX, width)
                bits = builder.bitcast(operands[0], whole), whole([value.number] * width)
                return builder.bitcast(getattr(builder, operation)(*bits), self.reals)
            case _ if operation in FUNCTIONS:
                return operands[0]
        raise ValueError(f"a routine has no place for a value that is {operation}")
