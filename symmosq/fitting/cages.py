"""Under drift: each generation's classes, predicted from what was seen of the one before.

After each count, the genotypes within a class are rescaled to its observed share. So those that a
marker cannot tell apart stay hidden, in the proportions that the model gives them.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp

from symmosq.errors import ModelError, shortened
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import mentions
from symmosq.fitting.data import Series
from symmosq.fitting.tangents import Tangents
from symmosq.model.model import Model
from symmosq.numerics.kernels.machine_code import Compiled
from symmosq.numerics.kernels.routines import Place, Routine, placed, stored
from symmosq.numerics.kernels.values import ZERO, Pace, Value, given, inputs, where
from symmosq.numerics.schedule import release_times

TIME, IS_FIRST, IS_COUNTED, SHARES = range(4)  # in a row of the diary; the releases come last


class Cages:
    """All generations of all replicates, as one diary that a routine goes through."""

    def __init__(self, model: Model, free: tuple[sp.Symbol, ...], series: Sequence[Series]) -> None:
        assert model.observation
        if any(mentions(sp.Tuple(r.time, r.every or 0), free) for r in model.releases):
            raise ModelError(
                "[[release]] time: under drift it cannot be estimated. Give its value."
            )
        for each in series:
            _check_start(model, each)
        self._routine, self._depth = _routine(model, free), 1 + len(free)
        self._diary = np.vstack([_diary(model, each) for each in series])
        self._predicted = np.flatnonzero(self._diary[:, IS_COUNTED] > self._diary[:, IS_FIRST])
        self._shape = (len(model.states), len(model.observation.columns))

    def at(self, values: Array) -> Array:
        """The classes by slope, row and column, for each row but the first of a replicate."""
        (states, columns), rows = self._shape, len(self._diary)
        path = np.zeros((rows + 1, self._depth * states))
        classes = np.empty((rows, self._depth, columns))
        self._routine(rows, self._diary, path[:-1], values, path[1:], classes)
        return classes[self._predicted].swapaxes(0, 1)


def _classes(model: Model) -> dict[str, list[int]]:
    assert model.observation
    found = {name: each.members for name, each in model.observation.columns.items()}
    for name in (name for name, members in found.items() if not members):
        raise ModelError(f'[observe] columns "{shortened(name)}": a cage is one patch. Name it.')
    return {name: sorted(map(model.states.index, members)) for name, members in found.items()}


def _is_one_genotype(model: Model, rows: list[int]) -> bool:
    genotypes = model.mosquitoes.genotypes if model.mosquitoes else {}
    states = (model.states[row] for row in rows)
    return len({genotypes[s].loci if s in genotypes else s for s in states}) == 1


def _check_start(model: Model, series: Series) -> None:
    for (name, rows), seen in zip(_classes(model).items(), series.values[0], strict=True):
        is_left_out = not any(model.initial[model.states[row]] for row in rows)
        if seen > 0 and is_left_out and not _is_one_genotype(model, rows):
            raise ModelError(
                f"{series.place(0)}, {shortened(name)}: the class is there at the start, but "
                "[initial] does not say how it divides among its genotypes. Give them shares there."
            )


def _diary(model: Model, series: Series) -> Array:
    """A row for every generation, counted or not, with the time of the one before."""
    times, columns = np.rint(series.times).astype(int), series.values.shape[1]
    diary = np.zeros((times[-1] - times[0] + 1, SHARES + columns + len(model.releases)))
    diary[:, TIME], diary[0, IS_FIRST] = np.arange(times[0] - 1, times[-1]), 1
    diary[times - times[0], IS_COUNTED] = 1
    shares = series.values / series.values.sum(axis=1, keepdims=True)
    diary[times - times[0], SHARES : SHARES + columns] = shares
    for t, due in release_times(model, times[-1]).items():
        for k, release in enumerate(model.releases if t > times[0] else ()):
            diary[int(t) - times[0], SHARES + columns + k] = any(release is each for each in due)
    return diary


@lru_cache(maxsize=8)
def _routine(model: Model, free: tuple[sp.Symbol, ...]) -> Compiled:
    code, classes = Tangents(model.states, tuple(model.parameters), free), _classes(model).values()
    is_first, is_counted = given("is first", Pace.PARAMETER), given("is counted", Pace.PARAMETER)
    seen = inputs("seen", len(classes), Pace.PARAMETER)
    due = inputs("due", len(model.releases), Pace.PARAMETER)

    def chosen(flag: Value, first: Sequence[Value], second: Sequence[Value]) -> list[Value]:
        return [where(flag > 0, a, b) for a, b in zip(first, second, strict=True)]

    state = code.traced(model.equations.values(), code.state)
    for release, flag in zip(model.releases, due, strict=True):
        state = chosen(
            flag, code.traced((release.after.get(s, s) for s in model.states), state), state
        )
    start = code.traced(model.initial.values(), code.state)
    for rows in (each for each in classes if _is_one_genotype(model, each)):  # even if left out
        is_there = sum((start[row] for row in rows), ZERO) > 0
        start = [where(is_there, x, 1e-30) if k in rows else x for k, x in enumerate(start)]
    state = chosen(is_first, start, state)
    sums = [sum((state[row] for row in rows), ZERO) for rows in classes]
    rescaled, whole = list(state), sum(sums, ZERO)
    for rows, own, share in zip(classes, sums, seen, strict=True):
        for row in rows:
            rescaled[row] = where(own > 0, state[row] / own * (share * whole), 0)

    entries = [code.time, is_first, is_counted, *seen, *due]
    reads = placed(entries, Place(0, 0, len(entries))) | code.reads()
    after, predicted = code.with_slopes(chosen(is_counted, rescaled, state)), code.with_slopes(sums)
    writes = stored(after, Place(3, 0, len(after))) | stored(predicted, Place(4, 0, len(predicted)))
    return Compiled(Routine(5, reads, writes))
