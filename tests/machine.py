"""Values, compiled and run."""

import numpy as np

from symmosq.numerics.kernels.machine_code import Compiled, vector_width
from symmosq.numerics.kernels.routines import Place, Routine, placed, stored


def computed(outputs, inputs, *columns):
    """A row for each output, with a column for each entry of the inputs' `columns`."""
    count = len(columns[0])
    room = -(-count // vector_width()) * vector_width()
    given, found = np.ones((len(inputs), room)), np.empty((len(outputs), room))
    given[:, :count] = columns
    reads, writes = placed(inputs, Place(0, 0), room), stored(outputs, Place(1, 0), room)
    Compiled(Routine(2, reads, writes, vector_width()))(count, given, found)
    return found[:, :count]
