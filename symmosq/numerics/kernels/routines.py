"""What is generated for a model: loops that read values from arrays, and write others."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from symmosq.numerics.kernels.values import Value, in_order


class Place(NamedTuple):
    """In turn j of the loop, the number at `offset + stride·j` in the array with this index."""

    array: int
    offset: int
    stride: int = 1


@dataclass(frozen=True)
class Routine:
    """It is called with the number of turns, and then the address of each of its `arrays`.

    It takes `width` turns at once, so the arrays must have room for the last few that are not
    wanted. Above a width of 1, a stride is 1 or 0. A place may be written only if just the value
    written there reads it.
    """

    arrays: int
    reads: Mapping[Value, Place]
    writes: Mapping[Place, Value]
    width: int = 1

    @property
    def cost(self) -> int:
        """Its operations and stores, in one turn."""
        needed = in_order(self.writes.values(), self.reads)
        done = (v for v in needed if v.operands and v not in self.reads)
        return len(self.writes) + sum(value.operation != "negated" for value in done)


def placed(values: Sequence[Value], first: Place, spacing: int = 1) -> dict[Value, Place]:
    return dict(zip(values, _spaced(len(values), first, spacing), strict=True))


def stored(values: Sequence[Value], first: Place, spacing: int = 1) -> dict[Place, Value]:
    return dict(zip(_spaced(len(values), first, spacing), values, strict=True))


def _spaced(count: int, first: Place, spacing: int) -> Iterable[Place]:
    return (first._replace(offset=first.offset + k * spacing) for k in range(count))
