"""Bounds on `Value`s, where each input lies anywhere between two others."""

import math
from collections.abc import Iterable, Mapping
from functools import reduce

from symmosq.numerics.kernels import elementary
from symmosq.numerics.kernels.values import (
    FUNCTIONS,
    Value,
    after_their_parts,
    applied,
    at_least,
    at_most,
    equal,
    floor,
    greater,
    lesser,
    where,
)

Bounds = tuple[Value, Value]  # for a test: whether it must hold, and whether it may


def bounded(results: Iterable[Value], inputs: Mapping[Value, Bounds]) -> list[Bounds]:
    """A bound is infinite or NaN where none is known."""
    known, wanted = dict(inputs), list(results)
    for value in after_their_parts(wanted, _arguments):
        parts = _arguments(value)
        if value not in known and any(part in known for part in parts):
            known[value] = _bounds(_operation(value), *(known.get(p, (p, p)) for p in parts))
    return [known.get(result, (result, result)) for result in wanted]


def _operation(value: Value) -> str:
    """A choice of the lesser or the greater has tighter bounds than any other."""
    if value.operation == "select":
        _, a, b = value.operands
        return {lesser(a, b): "min", greater(a, b): "max"}.get(value, "select")
    return value.operation


def _arguments(value: Value) -> tuple[Value, ...]:
    return value.operands[1:] if value.operation in FUNCTIONS else value.operands


def _bounds(operation: str, *parts: Bounds) -> Bounds:
    (low, high), (least, most) = parts[0], parts[-1]
    match operation:
        case "+":
            return low + least, high + most
        case "negated":
            return -high, -low
        case "*":
            return _extremes(a * b for a in parts[0] for b in parts[1])
        case "/":
            if least == most:
                return _extremes(a / least for a in parts[0])
            divisors = where(least < 0, least, abs(least)), most  # never −0
            inside = _extremes(a / b for a in parts[0] for b in divisors)
            return _unless((least < 0) & (most >= 0), inside)
        case "<" | "<=":
            return applied(operation, high, least), applied(operation, low, most)
        case "==":
            return equal(low, most) & equal(high, least), (low <= most) & (least <= high)
        case "and" | "or":
            return applied(operation, low, least), applied(operation, high, most)
        case "xor":
            return (low & ~most) | (least & ~high), (high & ~least) | (most & ~low)
        case "select":
            return _chosen(*parts)
        case "min" | "max":
            pick = lesser if operation == "min" else greater
            first, second = (_unless(~(a <= b), (a, b)) if a != b else (a, b) for a, b in parts[1:])
            return pick(first[0], second[0]), pick(first[1], second[1])
        case "fabs":
            return at_least(at_least(low, -high), 0), at_least(high, -low)
        case "floor":
            return floor(low), floor(high)
        case "exp" | "tanh":
            return getattr(elementary, operation)(low), getattr(elementary, operation)(high)
        case "sqrt":
            return applied("sqrt", at_least(low, 0)), applied("sqrt", high)
        case "log":
            return elementary.log(at_least(low, 0)), elementary.log(high)
        case "power":
            return _power(*parts)
        case "sin" | "cos":
            return _wave(operation, low, high)
    raise ValueError(f"there are no bounds for a value that is {operation}")


def _extremes(values: Iterable[Value]) -> Bounds:
    distinct = list(dict.fromkeys(values))
    return reduce(at_most, distinct), reduce(at_least, distinct)


def _unless(is_unknown: Value, bounds: Bounds) -> Bounds:
    return where(is_unknown, -math.inf, bounds[0]), where(is_unknown, math.inf, bounds[1])


def _chosen(test: Bounds, first: Bounds, second: Bounds) -> Bounds:
    must, may = test
    if must == may:
        return where(must, first[0], second[0]), where(must, first[1], second[1])
    is_known = (first[0] <= first[1]) & (second[0] <= second[1])
    either = _unless(~is_known, (at_most(first[0], second[0]), at_least(first[1], second[1])))
    low, high = (where(must, first[k], where(may, either[k], second[k])) for k in (0, 1))
    return low, high


def _power(base: Bounds, exponent: Bounds) -> Bounds:
    """Its size is monotone in the base's size, and in the exponent."""
    sizes = _bounds("fabs", base) if base[0] != base[1] else (abs(base[0]),)
    low, high = _extremes(elementary.power(b, e) for b in sizes for e in exponent)
    return where(base[0] < 0, -high, low), high


def _wave(name: str, low: Value, high: Value) -> Bounds:
    crest = 0.25 if name == "sin" else 0.0  # in turns

    def passes(phase: float) -> Value:
        first, last = (floor(end * (0.5 / math.pi) - phase) for end in (low, high))
        return first < last

    least, most = _extremes(getattr(elementary, name)(end) for end in (low, high))
    return where(passes(crest + 0.5), -1, least), where(passes(crest), 1, most)
