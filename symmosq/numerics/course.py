"""The time course of a model without space, from release to release."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.model.parts import Simulation
from symmosq.numerics import adaptive, generations, rk4
from symmosq.numerics.faults import check_birth, check_signs
from symmosq.numerics.kernels import courses
from symmosq.numerics.kernels.batch import is_worth_compiling
from symmosq.numerics.run import Run
from symmosq.numerics.schedule import check_frames_fit, frame_times, release_times, switch_times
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
    stops = sorted({0.0, until, *releases, *([] if step else switch_times(model, until))})
    times = np.union1d(kept, stops)
    jumps = {id(release): system.jump(release) for release in model.releases}
    advance = _solver(system, settings, until)
    # How long the default method will take is not known beforehand, unless it must often restart.
    if (step or len(stops) > FRAMES / 2) and is_worth_compiling(model, settings, runs=1):
        tolerance = settings.tolerance or adaptive.TOLERANCE
        advance = partial(courses.advance, system, replace(settings, tolerance=tolerance), advance)

    def released(t: float, state: Array) -> Array:
        for release in releases.get(t, ()):
            state = jumps[id(release)](t, state)
        check_birth(system, t, state)
        return state

    frames = np.empty((len(times), len(model.states)))
    frames[0] = released(0.0, model.start)
    for first, last in pairwise(np.searchsorted(times, stops)):
        frames[first : last + 1] = advance(frames[first].copy(), times[first : last + 1])
        frames[last] = released(times[last], frames[last])
    if not settings.step:  # a fixed step answers for its own errors
        check_signs(system, times, frames, settings.tolerance or adaptive.TOLERANCE)
    rounded_below_zero = system.is_mosquito & (frames < 0) & (frames > -1e-12)
    return Run(model, kept, np.where(rounded_below_zero, 0.0, frames)[np.isin(times, kept)])


def _solver(system: System, settings: Simulation, until: float) -> Callable[[Array, Array], Array]:
    if system.model.discrete:
        return partial(generations.advance, system)
    if settings.step:
        return partial(rk4.advance, system, h=settings.step, insist=settings.allow_unstable)
    tolerance = settings.tolerance or adaptive.TOLERANCE
    return partial(adaptive.advance, system, tolerance=tolerance, longest=until / FRAMES)
