"""Sparse Gaussian elimination on `Value`s: the pattern is known now, and the numbers only later.

Pivots stay on the diagonal. So no lane goes its own way, the result does not depend on the units
of the unknowns, and one that nothing feeds stays exactly 0.
"""

import heapq
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from graphlib import TopologicalSorter

import numpy as np

from symmosq.errors import Intractable
from symmosq.numerics.kernels.values import ONE, ZERO, Value

Row = dict[int, Value]

MOST_PRODUCTS = 20_000  # past this, compiling takes longer than any sweep that it would speed up
MOST_COUNTED = 400  # a pivot that makes more products is taken to make as many new entries


@dataclass(frozen=True)
class Solution:
    unknowns: Mapping[int, Value]
    pivots: list[Row]  # by irreducible block, whose determinant is their product


def solved(rows: Mapping[int, Row], sides: Row, wanted: Collection[int]) -> Solution:
    """Of Σ_j rows[i][j]·x_j = sides[i], which is 0 if left out.

    An unknown that is not `wanted` names a part of a formula. Most are substituted away first.
    But a total that many states feed and feel is kept, which spares a dense block.
    """
    system = _System({i: dict(row) for i, row in rows.items()}, dict(sides), wanted)
    parts = [i for i in rows if i not in wanted]
    for i in system.cheapest_first(parts, most=0):
        system.eliminate(i)
    unknowns: Row = {}
    pivots = []
    for block in _blocks(system.rows):
        system.isolate(block, unknowns)
        steps = [(i, *system.eliminate(i)) for i in system.cheapest_first(block)]
        for i, pivot, row, side in reversed(steps):
            unknowns[i] = _less(side, row, unknowns) * (1 / pivot)
        pivots.append({i: pivot for i, pivot, _, _ in steps if pivot != ONE})
    return Solution(unknowns, [block for block in pivots if block])


@dataclass
class _System:
    rows: dict[int, Row]
    sides: Row
    wanted: Collection[int]
    products: int = 0
    users: dict[int, set[int]] = field(init=False)  # the other rows that hold each unknown

    def __post_init__(self) -> None:
        self.users = {i: set() for i in self.rows}
        for i, row in self.rows.items():
            for j in row.keys() - {i}:
                self.users[j].add(i)

    def cheapest_first(self, among: Iterable[int], most: float = math.inf) -> Iterator[int]:
        """Markowitz's greedy order. Each is to be eliminated before the next is asked for."""
        costs = {i: self._cost(i) for i in among}
        heapq.heapify(queue := [(cost, i) for i, cost in costs.items()])
        while queue and queue[0][0] <= most:
            cost, i = heapq.heappop(queue)
            if costs.get(i) == cost:
                neighbours = {*self.users[i], *self.rows[i]}
                del costs[i]
                yield i
                for j in neighbours & costs.keys():
                    costs[j] = self._cost(j)
                    heapq.heappush(queue, (costs[j], j))

    def eliminate(self, i: int) -> tuple[Value, Row, Value]:
        """Take an unknown out of every other row. Its pivot, the rest of its row, and its side."""
        row, side = self.rows.pop(i), self.sides.pop(i, ZERO)
        pivot = row.pop(i)
        for j in row:
            self.users[j].discard(i)
        for user in self.users.pop(i):
            multiple = self.rows[user].pop(i) * (1 / pivot)
            for j, entry in row.items():
                self.rows[user][j] = self.rows[user].get(j, ZERO) - multiple * entry
                self.users[j] |= {user} - {j}
            if side != ZERO:
                self.sides[user] = self.sides.get(user, ZERO) - multiple * side
            self.products += len(row)
        if self.products > MOST_PRODUCTS:
            raise Intractable("the matrix fills in")
        return pivot, row, side

    def isolate(self, block: Collection[int], unknowns: Row) -> None:
        """Move what earlier blocks have settled to the right, and leave later blocks alone."""
        for i in block:
            settled = {j: self.rows[i].pop(j) for j in sorted(self.rows[i].keys() & unknowns)}
            self.sides[i] = _less(self.sides.get(i, ZERO), settled, unknowns)
            self.users[i].intersection_update(block)

    def _cost(self, i: int) -> int:
        """The entries that its elimination adds, less those that it spares every later solve."""
        row, users = self.rows[i].keys() - {i}, self.users[i]
        added = len(row) * len(users)
        if added <= MOST_COUNTED:
            added = sum(len(row - self.rows[user].keys()) for user in users)
        return added if i in self.wanted else added - len(row) - len(users)


def _less(side: Value, row: Row, unknowns: Row) -> Value:
    for j, entry in row.items():
        side = side if unknowns[j] == ZERO else side - entry * unknowns[j]
    return side


def _blocks(rows: Mapping[int, Row]) -> list[list[int]]:
    """The irreducible blocks, each after those that it depends on."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    links = np.array([(i, j) for i, row in rows.items() for j in row])
    graph = coo_matrix((np.ones(len(links)), tuple(links.T)))
    labels = connected_components(graph, connection="strong")[1].tolist()
    members: dict[int, list[int]] = {}
    for i in rows:
        members.setdefault(labels[i], []).append(i)
    needs = {
        label: sorted({labels[j] for i in block for j in rows[i]} - {label})
        for label, block in members.items()
    }
    return [members[label] for label in TopologicalSorter(needs).static_order()]
