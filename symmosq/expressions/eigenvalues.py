"""Eigenvalues as numbers, each with its error. A part that may be 0 is given as exactly 0."""

from collections.abc import Iterable, Sequence
from typing import Any

import flint
import numpy as np
from flint import acb, acb_mat, fmpq
from numpy.typing import NDArray

from symmosq.expressions.values import PRECISION, rounded

Array = NDArray[Any]

SAFETY = 10  # an error is this many times the largest movement seen
ROUNDING = 4e-16
SHARP = 1e-9  # floats serve if each distance from the border of stability has this relative error


def with_errors(matrix: Array, variants: Iterable[Array] = ()) -> tuple[Array, Array]:
    """The eigenvalues, and how far each may be off. The `variants` may be the true matrix too."""
    found = np.linalg.eigvals(matrix)
    jolts = 1 + ROUNDING * np.random.default_rng(0).normal(size=(3, *matrix.shape))
    moved = [_distances(found, np.linalg.eigvals(each)) for each in (*matrix * jolts, *variants)]
    return found, SAFETY * (np.max(moved, axis=0) + ROUNDING * np.abs(found).max(initial=0))


def margins(eigenvalues: Array, *, discrete: bool) -> Array:
    """How far each is on the unstable side of the border."""
    return np.asarray(np.abs(eigenvalues) - 1 if discrete else eigenvalues.real)


def without_noise(eigenvalues: Array, errors: Array, *, discrete: bool) -> list[complex]:
    """One that may be real is real, and one that may be on the border is on it."""
    cleared = np.where(abs(eigenvalues.imag) > errors, eigenvalues, eigenvalues.real) + 0j
    cleared = np.where(abs(cleared.real) > errors, cleared, 1j * cleared.imag)
    critical = discrete & (abs(margins(cleared, discrete=discrete)) <= errors) & (cleared != 0)
    return [z / abs(z) if near else z for z, near in zip(cleared.tolist(), critical, strict=True)]


def of_balls(rows: Sequence[Sequence[fmpq | acb]], *, discrete: bool) -> list[complex]:
    """For a matrix that is known far better than floats can hold."""
    matrix = np.array([[rounded(entry) for entry in row] for row in rows])
    if np.isfinite(matrix).all():
        found, errors = with_errors(matrix)
        if (errors <= SHARP * abs(margins(found, discrete=discrete))).all():
            return without_noise(found, errors, discrete=discrete)
    with flint.ctx.workprec(PRECISION):
        random, tiny = np.random.default_rng(0), acb(2) ** (-PRECISION // 2)
        jolted = [[_jolted(acb(entry), tiny, random.normal()) for entry in row] for row in rows]
        precise, other = (acb_mat(each).mid().eig(algorithm="approx") for each in (rows, jolted))
        floor = float(abs(tiny) * max(abs(z).mid() for z in precise))
        moved = np.array([min(float(abs(z - w)) for w in other) for z in precise])
    found = np.array([complex(z) for z in precise])
    return without_noise(found, SAFETY * (moved + floor), discrete=discrete)


def _jolted(entry: acb, share: acb, by: float) -> acb:
    return entry.mid() + by * (share * entry.mid() + entry.rad())


def _distances(found: Array, others: Array) -> Array:
    return np.asarray(np.abs(found[:, None] - others).min(axis=1, initial=np.inf))
