"""When things happen in a run: frames and releases."""

import math

import numpy as np
import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError
from symmosq.expressions.programs import Array
from symmosq.model.model import Model
from symmosq.model.parts import Release

MOST_FRAME_BYTES = 2e9


def frame_times(until: float, *, frames: int | None, step: float | None, about: int) -> Array:
    """The times to keep: `frames` of them, or else at least `about`, at round times.

    With a fixed step they are multiples of it, so keeping a frame never changes the result.
    """
    spacing = until / (frames - 1) if frames else _round_below(until / about)
    if step:
        spacing = step * max(1, round(spacing / step))
    count = math.ceil(until / spacing - 1e-9)
    return np.append(_tidied(np.arange(count) * spacing, until), until)


def check_frames_fit(frames: float, numbers: int) -> None:
    if (held := 8.0 * frames * numbers) > MOST_FRAME_BYTES:
        raise ModelError(
            f"keeping {frames:,.0f} frames would take {held / 1e9:.3g} GB of memory, and the limit "
            f"is {MOST_FRAME_BYTES / 1e9:g} GB. Lower [simulation] frames, or use fewer cells."
        )


def release_times(model: Model, until: float) -> dict[float, list[Release]]:
    """The releases at each time up to `until`, in order."""
    due: dict[float, list[Release]] = {}
    for release in model.releases:
        first = model.here.real(release.time) or 0.0
        every = model.here.real(release.every or sp.S.One) or math.ulp(0)
        count = min(np.floor((until - first) / every + 1e-9) + 1, release.times or math.inf)
        if count > limits.RELEASES:
            raise ModelError(
                f"[[release]] every: that makes {count:,.0f} releases, and the limit is "
                f"{limits.RELEASES:,}. Use a steady release, under [population]."
            )
        for time in _tidied(first + every * np.arange(max(count, 0)), until):
            due.setdefault(math.ceil(time) if model.discrete else float(time), []).append(release)
    return dict(sorted(due.items()))


def _round_below(spacing: float) -> float:
    decade = 10.0 ** math.floor(math.log10(spacing))
    return max(m * decade for m in (1, 2, 5) if m * decade <= spacing * (1 + 1e-9))


def _tidied(times: Array, until: float) -> Array:
    """0.30000000000000004 as 0.3, so that times that are meant to be equal are."""
    rounded = np.array([float(f"{time:.14g}") for time in times])
    return np.where(rounded > until * (1 - 1e-12), until, rounded)
