"""The compiled stencil gives what the NumPy reference gives."""

import numpy as np
import pytest
from space_models import built_in, climbing

import symmosq
from symmosq.numerics.space import compiled, solver
from symmosq.numerics.space.chebyshev import Chebyshev
from symmosq.numerics.space.compiled import CompiledVolumes
from symmosq.numerics.space.fixed_step import ClassicalRK4
from symmosq.numerics.space.grid import grid_of
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.stencil import can_compile
from symmosq.numerics.space.volumes import Volumes
from symmosq.numerics.system import System

RECTANGLE = {"x": [0, 10], "y": [0, 2], "cells": [150, 19], "diffusion": 0.05}
EVERYTHING = {
    "parameters": {"a": 0.7, "power": 1.3},
    "equations": {
        "u": "u*(1 + sin(x - t) - u^power)",
        "v": "where(y > x, a*u, 0) - v",
        "w": "u - w",
    },
    "initial": {"u": "1 + x*y", "v": "cos(3*x) + y"},
    "space": {
        "x": [0, 1],
        "y": [-1, 1],
        "cells": [10, 13],
        "diffusion": {"u": "where(x < 0.3, 0.1, 0.2 + t + y/10)", "v": 0.1},
        "boundary": {"u": {"left": "a + t*y^2", "top": "x"}, "v": {"top": "sin(t + x)"}},
        "taxis": {"toward": "v", "sensitivity": {"u": "a*(x - t)"}},
    },
}


def medium_of(model):
    return Medium(System(model), grid_of(model))


def drive(space):
    return built_in(
        "mcr", space=space, initial={"u1": "where(x < 7, 200, 0)", "u3": "max(0, 4 - x)"}
    )


@pytest.mark.parametrize(
    "model",
    [lambda: drive(RECTANGLE), lambda: symmosq.load(EVERYTHING), lambda: symmosq.load("gr3-co2")],
    ids=["empty regions", "every feature", "a line with taxis"],
)
def test_both_methods_agree_with_the_reference(model):
    medium = medium_of(model())
    kinds = (Volumes(medium), CompiledVolumes(medium))
    kinds[0].inner[0] = start = medium.start()
    times = np.arange(30) / kinds[0].fastest_decay(0, 0).max()
    for march in (
        lambda volumes: ClassicalRK4(volumes).march(start, times),
        lambda volumes: Chebyshev(volumes, 1, 1).march(start, times[::5], stages=21),
    ):
        reference, fast = map(march, kinds)
        assert np.abs(reference - start).max() > 1e-3
        np.testing.assert_allclose(fast, reference, rtol=1e-10, atol=1e-11)
    floors = np.arange(1.0, len(start) + 1)
    reference, fast = (volumes.worst_error(0.1, range(4), floors)[0] for volumes in kinds)
    assert fast == pytest.approx(reference)


def test_threads_change_nothing(monkeypatch):
    medium = medium_of(drive(RECTANGLE))
    start, times = medium.start(), np.arange(30) * 0.01
    alone = ClassicalRK4(CompiledVolumes(medium)).march(start, times)
    monkeypatch.setattr(compiled, "THREAD_CELLS", 1)
    monkeypatch.setattr(compiled, "cores", lambda: 3)
    volumes = CompiledVolumes(medium)
    assert len(volumes.cuts) == 4
    assert np.array_equal(ClassicalRK4(volumes).march(start, times), alone)


def test_simulate_gives_the_same_run_compiled_or_not(monkeypatch):
    runs = []
    for cost in (np.inf, 0):
        monkeypatch.setattr(solver, "COMPILE_COST", cost)
        runs.append(symmosq.simulate(drive(RECTANGLE), until=1, frames=3).frames)
    assert runs[1] == pytest.approx(runs[0], abs=1e-6)
    assert runs[1].min() >= 0


def test_what_the_kernel_lacks_is_left_to_the_reference():
    assert can_compile(medium_of(climbing(1, "x", 1, 1)))
    assert not can_compile(medium_of(climbing(1, "x", 1, 0)))
    assert not can_compile(medium_of(climbing(1, "x", 1, 1, spreading=1, boundary={"v": 0})))
