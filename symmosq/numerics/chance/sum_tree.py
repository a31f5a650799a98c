"""Weights in a tree of their sums, from which one is picked in a few steps with no branch.

Node n has the children 8n to 8n + 7, and the root is 1. `weights` has each node's own, and
`before` the sum of its elder siblings'.
"""

from typing import Any

from llvmlite import ir
from numba import types

from symmosq.numerics.chance.layout import FAN, Room
from symmosq.numerics.kernels.compiling import Pointer, at, hot, internal, primitive


@primitive
def _count_up_to(_: Any, numbers: Any, limit: Any) -> Any:
    """How many of the next eight numbers are at most the limit."""

    def emit(_context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        vector, index = ir.VectorType(ir.DoubleType(), FAN), ir.IntType(32)
        loaded = builder.load(builder.bitcast(arguments[0], vector.as_pointer()), align=8)
        first = builder.insert_element(vector(ir.Undefined), arguments[1], index(0))
        limits = builder.shuffle_vector(first, first, ir.VectorType(index, FAN)(None))
        bits = builder.bitcast(builder.fcmp_ordered("<=", loaded, limits), ir.IntType(FAN))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return types.int64(numbers, types.float64), emit


@hot
def pick(before: Pointer, leaves: int, u: float) -> tuple[int, float]:
    """The leaf in which u falls, with the weights laid end to end, and how far into it."""
    node = 1
    while node < leaves:
        node = FAN * node + _count_up_to(at(before, FAN * node), u) - 1
        u -= before[node]
    return node - leaves, u


@hot
def weigh(room: Room, leaf: int, weight: float) -> None:
    """The sums are put off for as long as the leaves that change are siblings."""
    node = room.leaves + leaf
    if room.weights[node] != weight:
        if room.stale[0] != node // FAN:
            add_up(room.weights, room.before, room.stale[0])
        room.weights[node], room.stale[0] = weight, node // FAN


@hot
def total_weight(room: Room) -> float:
    if room.stale[0]:
        add_up(room.weights, room.before, room.stale[0])
        room.stale[0] = 0
    return float(room.weights[1])


@internal
def add_up(weights: Pointer, before: Pointer, node: int) -> None:
    """Afresh, from this node to the root, so that no rounding builds up."""
    while node:
        whole = 0.0
        for k in range(FAN):
            before[FAN * node + k] = whole
            whole += weights[FAN * node + k]
        weights[node] = whole
        node //= FAN
