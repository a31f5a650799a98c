"""The time course of a model in space, from frame to frame and from release to release."""

import math

import numpy as np

from symmosq.errors import ModelError
from symmosq.expressions.programs import Array
from symmosq.model.parts import Release, Simulation
from symmosq.model.reading.simulation import SPLIT_METHODS
from symmosq.numerics.faults import check_birth
from symmosq.numerics.run import Run
from symmosq.numerics.schedule import check_frames_fit, frame_times, release_times
from symmosq.numerics.space import resolution
from symmosq.numerics.space.grid import Grid, grid_of
from symmosq.numerics.space.medium import Medium
from symmosq.numerics.space.solver import solver
from symmosq.numerics.system import Function, System
from symmosq.progress import progress

FRAMES = {1: 50, 2: 20}  # at least, by the number of axes
USUAL_FRAME_BYTES = 4e8
MOST_WORK_BYTES = 4e9
MOST_RELEASE_FRAMES = 100


def space_course(system: System, settings: Simulation, until: float) -> Run:
    model = system.model
    grid = grid_of(model, nodal=settings.method in SPLIT_METHODS)
    _check_grid_fits(grid, len(model.states), settings)
    releases = release_times(model, until)
    kept = _kept_times(grid, len(model.states), settings, until, [*releases])
    medium = Medium(system, grid)
    jumps = {id(release): system.jump(release) for release in model.releases}
    stops = sorted({*kept.tolist(), *releases, *medium.switches.times(0, until).ravel().tolist()})
    frames = np.empty((len(kept), len(model.states), *grid.shape))
    with np.errstate(all="ignore"), progress("Simulating", until) as report:
        advance = solver(medium, settings, until)
        state, t, count = _start(medium, releases), 0.0, 0
        for stop in stops:
            state, t = advance(state, t, stop, report) if stop > t else state, stop
            for release in releases.get(t, ()):
                state = _released(medium, release, jumps[id(release)], t, state)
            if t == 0 or t in releases or not settings.step:
                check_birth(system, t, state, *grid.mesh)
            if t == kept[count]:
                frames[count], count = state, count + 1
        if not settings.allow_unstable:
            resolution.check_fronts(medium, kept, frames)
            resolution.check_signs(medium, frames)
    return Run(model, kept, frames, *grid.points)


def _start(medium: Medium, releases: dict[float, list[Release]]) -> Array:
    resolution.check_shapes(medium, "[initial]", medium.model.initial, 0.0)
    first = {id(release): (t, release) for t in reversed(releases) for release in releases[t]}
    for t, release in first.values():
        resolution.check_shapes(medium, "[[release]] add", release.add, t)
    return medium.hold(medium.start(), 0.0) if medium.grid.nodal else medium.start()


def _released(medium: Medium, release: Release, jump: Function, t: float, state: Array) -> Array:
    after = jump(t, state, *medium.grid.mesh)
    counts = medium.system.is_mosquito
    floor = np.minimum(state[counts], 0) - 1e-9 * np.abs(state).max()
    if not np.isfinite(after).all() or np.any(after[counts] < floor):
        raise ModelError(
            f"[[release]] add: at t = {t:.6g} the release of {', '.join(map(str, release.after))} "
            "leaves a state negative or without a value in places. Keep each amount at 0 or more, "
            "and on the frequency scale keep their sum at 1 or less."
        )
    return after


def _kept_times(
    grid: Grid, states: int, settings: Simulation, until: float, releases: list[float]
) -> Array:
    numbers = states * math.prod(grid.shape)
    check_frames_fit(settings.frames or 2, numbers)
    # Round times give up to 2.5 times the frames asked for.
    about, room = FRAMES[len(grid.cells)], int(USUAL_FRAME_BYTES / 8 / numbers)
    frames = settings.frames or (None if 2.5 * about < room else max(2, min(about + 1, room)))
    kept = frame_times(until, frames=frames, step=settings.step, about=about)
    if len(releases) <= min(MOST_RELEASE_FRAMES, room):
        kept = np.union1d(kept, releases)
    check_frames_fit(len(kept), numbers)
    return kept


def _check_grid_fits(grid: Grid, states: int, settings: Simulation) -> None:
    points = math.prod(grid.shape)
    per_point = 16.0 * states + 8
    if settings.method in SPLIT_METHODS:
        # Assembly, and the fill of sparse factors, which grows as n·log n in a plane.
        per_point += 80 if len(grid.cells) == 1 else 200 + 20 * math.log2(points)
    if (size := 8 * per_point * points) > MOST_WORK_BYTES:
        raise ModelError(
            f"[space] cells: solving on {math.prod(grid.cells):,} cells would take about "
            f"{size / 1e9:.3g} GB of memory, and the limit is {MOST_WORK_BYTES / 1e9:g} GB. "
            "Use fewer."
        )
