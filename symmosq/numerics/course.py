"""The time course of a model without space, from release to release."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.model.parts import Simulation
from symmosq.numerics import adaptive, generations, rk4
from symmosq.numerics.faults import (
    check_birth,
    check_powers,
    check_release,
    check_signs,
    rounded_to_zero,
    warn_of_reversals,
)
from symmosq.numerics.lanes import courses
from symmosq.numerics.lanes.choice import is_worth_compiling
from symmosq.numerics.run import Run
from symmosq.numerics.schedule import check_frames_fit, frame_times, release_times
from symmosq.numerics.system import System

FRAMES = 1_000


def time_course(system: System, settings: Simulation, until: float) -> Run:
    model = system.model
    check_frames_fit(settings.frames or FRAMES, len(model.states))
    step = 1.0 if model.discrete else settings.step
    releases = release_times(model, until)
    kept = np.union1d(
        frame_times(until, frames=settings.frames, step=step, about=FRAMES), [*releases]
    )
    stops = sorted({0.0, until, *releases})
    times = np.union1d(kept, stops)
    jumps = {id(release): system.jump(release) for release in model.releases}
    advance = _solver(system, settings, until)

    def released(t: float, state: Array) -> Array:
        for release in releases.get(t, ()):
            state = jumps[id(release)](t, state)
            check_release(system, t, state)
        check_birth(system, t, state)
        return state

    frames = np.empty((len(times), len(model.states)))
    frames[0] = released(0.0, model.start)
    for first, last in pairwise(np.searchsorted(times, stops)):
        frames[first : last + 1] = advance(frames[first].copy(), times[first : last + 1])
        frames[last] = released(times[last], frames[last])
    if not settings.step:  # a fixed step answers for its own errors
        check_signs(system, times, frames, settings.tolerance or adaptive.TOLERANCE)
    check_powers(system, times, frames, 1e-4 if settings.step else settings.tolerance or 0.0)
    warn_of_reversals(system, times, frames)
    return Run(model, kept, rounded_to_zero(system, frames)[np.isin(times, kept)])


def _solver(system: System, settings: Simulation, until: float) -> courses.Solver:
    model, tolerance = system.model, settings.tolerance or adaptive.TOLERANCE
    floors = adaptive.floors_for(system, model.start, until)
    plain: courses.Solver = partial(
        adaptive.advance, system, tolerance=tolerance, longest=until / FRAMES, floors=floors
    )
    if model.discrete:
        plain = partial(generations.advance, system)
    elif settings.step:
        plain = partial(rk4.advance, system, h=settings.step, insist=settings.allow_unstable)
    if not is_worth_compiling(system, settings, runs=1):
        return plain
    return partial(courses.advance, system, replace(settings, tolerance=tolerance), plain, floors)
