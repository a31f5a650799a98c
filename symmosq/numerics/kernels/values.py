"""Arithmetic that is recorded instead of done, so that `machine_code` can compile it.

A `Value` stands for one number in each lane of a vector. Equal calculations are equal values, so
each is made once.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from hashlib import blake2b
from typing import TypeAlias

Operand: TypeAlias = "Value | float"

TESTS = frozenset({"<", "<=", "==", "and", "or", "xor"})
# Each has the arithmetic that gives it as its first operand, and then its arguments.
FUNCTIONS = frozenset({"exp", "log", "power", "tanh", "sin", "cos"})


class Pace(IntEnum):
    """How often a value changes. What is slower than a loop is worked out before it."""

    NUMBER = 0
    PARAMETER = 1
    STATE = 2
    STAGE = 3


@dataclass(frozen=True, slots=True)
class Value:
    digest: bytes  # of the whole calculation
    operation: str = field(compare=False)
    operands: tuple["Value", ...] = field(compare=False, repr=False)
    number: float = field(compare=False)  # a constant's value, or a pattern of bits
    pace: Pace = field(compare=False)

    def __neg__(self) -> "Value":
        if self.operation == "number":
            return constant(0.0 - self.number)
        return self.operands[0] if self.operation == "negated" else applied("negated", self)

    def __add__(self, other: Operand) -> "Value":
        other = constant(other)
        if self.operation == other.operation == "number":
            return constant(self.number + other.number)
        if ZERO in (self, other):
            return self if other == ZERO else other
        return applied("+", self, other)

    def __mul__(self, other: Operand) -> "Value":
        other = constant(other)
        if self.operation == other.operation == "number":
            return constant(self.number * other.number)
        for a, b in ((self, other), (other, self)):
            if a == ONE:
                return b
            if a.operation == "negated" or a == MINUS_ONE:  # so that k·x and −k·x are one product
                return -(-a * b)
        return applied("*", *sorted((self, other), key=lambda factor: factor.digest))

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Operand) -> "Value":
        return self + -constant(other)

    def __rsub__(self, other: float) -> "Value":
        return -self + other

    def __truediv__(self, other: Operand) -> "Value":
        return self if constant(other) == ONE else applied("/", self, other)

    def __rtruediv__(self, other: float) -> "Value":
        return constant(other) / self

    def __abs__(self) -> "Value":
        return constant(abs(self.number)) if self.operation == "number" else applied("fabs", self)

    def __lt__(self, other: Operand) -> "Value":
        return applied("<", self, other)

    def __le__(self, other: Operand) -> "Value":
        return applied("<=", self, other)

    def __gt__(self, other: Operand) -> "Value":
        return applied("<", other, self)

    def __ge__(self, other: Operand) -> "Value":
        return applied("<=", other, self)

    def __and__(self, other: "Value") -> "Value":
        return applied("and", self, other)

    def __or__(self, other: "Value") -> "Value":
        return applied("or", self, other)

    def __xor__(self, other: "Value") -> "Value":
        return applied("xor", self, other)

    def __invert__(self) -> "Value":
        return self ^ (ZERO < ONE)

    def __bool__(self) -> bool:
        raise TypeError("lanes cannot branch apart. Choose between values with `where`.")


def given(name: str, pace: Pace) -> Value:
    """An input. A routine says where in memory it is."""
    return Value(_digest(f"{name} {pace}"), "given", (), 0, pace)


def inputs(name: str, count: int, pace: Pace) -> list[Value]:
    return [given(f"{name} {k}", pace) for k in range(count)]


def constant(number: Operand) -> Value:
    if isinstance(number, Value):
        return number
    return Value(_digest(float(number).hex()), "number", (), float(number), Pace.NUMBER)


def applied(operation: str, *operands: Operand, bits: int = 0) -> Value:
    """`machine_code` lists the operations."""
    values = tuple(map(constant, operands))
    digest = _digest(f"{operation} {bits}", values)
    return Value(digest, operation, values, bits, max(value.pace for value in values))


def _digest(label: str, operands: Iterable[Value] = ()) -> bytes:
    return blake2b(label.encode() + b"".join(v.digest for v in operands), digest_size=16).digest()


ZERO, ONE, MINUS_ONE = constant(0), constant(1), constant(-1)


def where(test: Value, chosen: Operand, otherwise: Operand) -> Value:
    return applied("select", test, chosen, otherwise)


def equal(a: Operand, b: Operand) -> Value:
    return applied("==", a, b)


def floor(x: Value) -> Value:
    return applied("floor", x)


def at_least(x: Value, bound: Operand) -> Value:
    """It is NaN if x is."""
    return where(x < bound, bound, x)


def at_most(x: Value, bound: Operand) -> Value:
    """It is NaN if x is."""
    return where(x > bound, bound, x)


def lesser(a: Value, b: Value) -> Value:
    """As NumPy's, this and `greater` pass on a NaN from either side."""
    return where((a < b) | ~equal(a, a), a, b)


def greater(a: Value, b: Value) -> Value:
    return where((a > b) | ~equal(a, a), a, b)


def dot(pairs: Iterable[tuple[Operand, Operand]]) -> Value:
    """The sum of their products. One with the number 0 is left out, even beside an infinity."""
    values = ((constant(a), constant(b)) for a, b in pairs)
    return sum((a * b for a, b in values if ZERO not in (a, b)), ZERO)


def substituted(results: Iterable[Value], replacements: Mapping[Value, Value]) -> list[Value]:
    new = dict(replacements)
    for value in in_order(results := list(results), replacements):
        if value not in new and any(operand in new for operand in value.operands):
            operands = (new.get(operand, operand) for operand in value.operands)
            new[value] = applied(value.operation, *operands, bits=int(value.number))
    return [new.get(result, result) for result in results]


def in_order(results: Iterable[Value], known: Collection[Value] = ()) -> Iterator[Value]:
    """Each value that the results need, after its operands. Nothing is needed for a known one."""
    return after_their_parts(results, lambda value: () if value in known else value.operands)


def after_their_parts(
    results: Iterable[Value], parts: Callable[[Value], Sequence[Value]]
) -> Iterator[Value]:
    """Depth first, with no recursion, since a chain of values can be thousands long."""
    seen: set[Value] = set()
    waiting = [(result, False) for result in reversed(list(results))]
    while waiting:
        value, is_ready = waiting.pop()
        if is_ready:
            yield value
        elif value not in seen:
            seen.add(value)
            waiting += [(value, True), *((part, False) for part in reversed(parts(value)))]


def hoisted(results: Collection[Value], pace: Pace, known: Collection[Value] = ()) -> list[Value]:
    """The values of this pace or slower that are worth keeping, for a faster routine to read."""

    def can_be_kept(value: Value) -> bool:
        return Pace.NUMBER < value.pace <= pace and value.operation not in {*TESTS, "negated"}

    slow = {value for value in in_order(results, known) if can_be_kept(value)}
    needed = in_order(results, {*slow, *known})
    return [value for value in needed if value in slow and value.operands and value not in known]
