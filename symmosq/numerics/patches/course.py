"""The time course of a model in patches, from release to release."""

from itertools import pairwise

import numpy as np

from symmosq.expressions.programs import EMPTY, Array
from symmosq.model.model import Model
from symmosq.model.parts import Simulation
from symmosq.numerics import faults
from symmosq.numerics.course import FRAMES
from symmosq.numerics.patches.network import Network
from symmosq.numerics.patches.solvers import TOLERANCE, in_patch, solver
from symmosq.numerics.run import Run
from symmosq.numerics.schedule import check_frames_fit, frame_times, release_times
from symmosq.progress import progress

USUAL_NUMBERS = 20_000_000  # in all frames; round times give up to 2.5 times as many
BLOCK = 500_000  # numbers that are checked at a time


def patch_course(model: Model, settings: Simulation, until: float) -> Run:
    network = Network(model)
    state, releases = network.terrain.start.copy(), release_times(model, until)
    about = int(np.clip(USUAL_NUMBERS / state.size, 2, FRAMES))
    check_frames_fit(settings.frames or about, state.size)
    step = 1.0 if model.discrete else settings.step
    kept = frame_times(until, frames=settings.frames, step=step, about=about)
    kept = np.union1d(kept, [*releases] if len(releases) <= about else [])
    frames = np.empty((len(kept), *state.T.shape))
    jumps = {id(release): network.local.jump(release) for release in model.releases}
    switches = [] if model.discrete else network.switch_times(until).tolist()
    with np.errstate(all="ignore"), progress("Simulating", until) as report:
        advance = solver(network, settings, until)
        for begin, end in pairwise([0.0, *sorted({0.0, until, *releases, *switches})]):
            first, last = np.searchsorted(kept, [begin, end], side="right")
            if end - begin > 1e-13 * end:
                times = np.union1d([begin, end], kept[first:last])
                # The solver writes in place, where there is room for its first and last frame.
                is_kept = len(times) - 1 == last - first
                room = (
                    frames[first - 1 : last] if is_kept else np.empty((len(times), *state.T.shape))
                )
                state = advance(state, times, room)
                if not is_kept:
                    frames[first:last] = room[1:-1]
            for release in releases.get(end, ()):
                chosen = slice(None) if release.patches is None else list(release.patches)
                state[:, chosen] = jumps[id(release)](end, state)[:, chosen]
                faults.check_release(network.local, end, state.sum(axis=1))
            if kept[last - 1] == end:
                frames[last - 1] = state.T
            report(end)
        tolerance = 1e-5 if settings.step else settings.tolerance or TOLERANCE
        for first in range(0, len(kept), rows := BLOCK // state.size + 1):
            _check(network, kept[first : first + rows], frames[first : first + rows], tolerance)
    return Run(model, kept, frames.swapaxes(1, 2))


def _check(network: Network, times: Array, frames: Array, tolerance: float) -> None:
    """The usual checks, in the first patch that looks amiss. Rounding below 0 is put right."""
    local, states = network.local, np.moveaxis(frames, 2, 0)
    (birth,) = local.birth(times[:, None], states)
    if (is_amiss := birth < 0).any():
        size, total = local.birth_scales(times[:, None], states)
        is_amiss = (birth < -faults.NEGATIVE * size) & (total > EMPTY)
    if local.fractional_powers[0]:
        is_amiss |= faults.negative_bases(local, times[:, None], states, tolerance).any(axis=0)
    if local.is_mosquito.any() and frames.min() < 0:
        heads = frames[:, :, : local.is_mosquito.sum()]
        is_amiss |= heads.min(axis=2) < -max(1e-6, 100 * tolerance) * heads.max()
        if not is_amiss.any():
            np.maximum(heads, 0, out=heads)
    for frame, patch in np.argwhere(is_amiss)[:1]:
        system, own = network.in_patch(patch), frames[:, patch]
        with in_patch(network, patch):
            faults.check_birth(system, times[frame], own[frame])
            faults.check_signs(system, times, own, tolerance)
            faults.check_powers(system, times, own, tolerance)
