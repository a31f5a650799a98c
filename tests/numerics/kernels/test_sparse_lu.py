import numpy as np
import pytest
from machine import computed

from symmosq.errors import Intractable
from symmosq.numerics.kernels.routines import Place, Routine, placed, stored
from symmosq.numerics.kernels.sparse_lu import solved
from symmosq.numerics.kernels.values import Pace, inputs


def system(pattern, wanted):
    """The inputs, which are the entries and then the sides, and the solution."""
    places = np.argwhere(pattern).tolist()
    entries, sides = inputs("a", len(places), Pace.STATE), inputs("b", wanted, Pace.STAGE)
    rows = {i: {} for i in range(len(pattern))}
    for (i, j), entry in zip(places, entries, strict=True):
        rows[i][j] = entry
    return [*entries, *sides], solved(rows, dict(enumerate(sides)), range(wanted))


@pytest.mark.parametrize("seed", range(6))
def test_a_solution_is_lapacks(seed):
    random = np.random.default_rng(seed)
    pattern = (random.random((14, 14)) < 0.05 * (1 + seed)) | np.eye(14, dtype=bool)
    matrix, side = pattern * random.normal(size=(14, 14)) + 6 * np.eye(14), random.normal(size=9)
    given, solution = system(pattern, wanted=9)
    numbers = np.append(matrix[pattern], side)[:, None]
    found = computed([solution.unknowns[i] for i in range(9)], given, *numbers)
    assert found[:, 0] == pytest.approx(np.linalg.solve(matrix, np.pad(side, (0, 5)))[:9])


def test_each_block_has_its_own_determinant():
    matrix = np.array([[1.0, 2, 0, 0], [3, 4, 0, 0], [5, 0, 2, 1], [0, 6, 1, 3]])
    given, solution = system(matrix != 0, wanted=4)
    numbers = np.append(matrix[matrix != 0], np.ones(4))[:, None]
    blocks = [computed([*block.values()], given, *numbers).prod() for block in solution.pivots]
    assert blocks == pytest.approx([1 * 4 - 2 * 3, 2 * 3 - 1 * 1])


def test_a_total_that_all_states_feed_and_feel_makes_no_dense_block():
    pattern = np.eye(101, dtype=bool)
    pattern[-1] = pattern[:, -1] = True
    given, solution = system(pattern, wanted=100)
    unknowns = [solution.unknowns[i] for i in range(100)]
    assert Routine(2, placed(given, Place(0, 0)), stored(unknowns, Place(1, 0))).cost < 12 * 100


def test_a_large_dense_matrix_is_refused():
    with pytest.raises(Intractable):
        system(np.ones((60, 60), bool), wanted=60)
