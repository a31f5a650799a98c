"""When things happen in a run: frames, releases, and switches in the rates."""

import math
from collections.abc import Iterator

import numpy as np
import sympy as sp

from symmosq import limits
from symmosq.errors import ModelError
from symmosq.expressions.programs import Array
from symmosq.expressions.trees import derivative, substitute
from symmosq.model.model import Model
from symmosq.model.parts import TIME, Release

MOST_FRAME_BYTES = 2e9


def frame_times(until: float, *, frames: int | None, step: float | None, about: int) -> Array:
    """The times to keep: `frames` of them, or else at least `about`, at round times.

    With a fixed step they are multiples of it, so keeping a frame never changes the result.
    """
    spacing = until / (frames - 1) if frames else _round_below(until / about)
    if step:
        spacing = step * max(1, round(spacing / step))
    count = math.ceil(until / spacing - 1e-9)
    return np.append(_tidied(np.arange(count) * spacing), until)


def check_frames_fit(frames: float, numbers: int) -> None:
    if (size := 8.0 * frames * numbers) > MOST_FRAME_BYTES:
        raise ModelError(
            f"keeping {frames:,.0f} frames would take {size / 1e9:.3g} GB of memory, and the limit "
            f"is {MOST_FRAME_BYTES / 1e9:g} GB. Lower [simulation] frames, or use fewer cells."
        )


def release_times(model: Model, until: float) -> dict[float, list[Release]]:
    """The releases at each time up to `until`, in order."""
    due: dict[float, list[Release]] = {}
    for release in model.releases:
        first, every = (
            model.here.real(e) or 0.0 for e in (release.time, release.every or sp.S.One)
        )
        count = min(math.floor((until - first) / every + 1e-9) + 1, release.times or math.inf)
        if count > limits.RELEASES:
            raise ModelError(
                f"[[release]] every: that makes {count:,} releases, and the limit is "
                f"{limits.RELEASES:,}. Use a steady release, under [population]."
            )
        for time in _tidied(first + every * np.arange(count)):
            due.setdefault(math.ceil(time) if model.discrete else float(time), []).append(release)
    return dict(sorted(due.items()))


def switch_times(model: Model, until: float) -> Iterator[float]:
    """Where a condition that is linear in t changes. A solver must not step across these."""
    for rate in model.equations.values():
        for relation in rate.atoms(sp.Rel) if rate.has(sp.Piecewise) else ():
            gap = relation.lhs - relation.rhs
            slope = model.here.real(derivative(gap, TIME))
            offset = model.here.real(substitute(gap, {TIME: sp.S.Zero})) if slope else None
            if slope and offset is not None and 0 < -offset / slope < until:
                yield -offset / slope


def _round_below(spacing: float) -> float:
    decade = 10.0 ** math.floor(math.log10(spacing))
    return max(m * decade for m in (1, 2, 5) if m * decade <= spacing * (1 + 1e-9))


def _tidied(times: Array) -> Array:
    """0.30000000000000004 as 0.3, so that times that are meant to be equal are."""
    return np.array([float(f"{time:.14g}") for time in times])
