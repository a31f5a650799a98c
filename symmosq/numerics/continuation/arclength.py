"""Keller's pseudo-arclength method: step along the tangent, and correct at right angles to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from symmosq.expressions.programs import Array
from symmosq.numerics.continuation.family import Family, Modes

# Lengths are in the units of `Face.scale`.
LONGEST, SHORTEST, CORNER = 0.025, 1e-9, 1e-6
STRAIGHT = np.cos(0.12)
MARGIN = 1e-7  # this near an end of the range, the model may be too degenerate to trust
MOST_STEPS = 5_000
BELOW_ZERO = 3  # how far a state is followed outside the orthant, in its largest magnitudes
UNBOUNDED = 1e3  # likewise, inside it


@dataclass(frozen=True)
class Node:
    point: Array
    tangent: Array
    modes: Modes


@dataclass(frozen=True)
class Face:
    """The equations with the absent states held at exactly 0.

    A branch on a face is then regular where another leaves it for the interior.
    """

    family: Family
    free: Array  # which entries of a point may change
    floor: Array  # the magnitude of each state, below which its steps do not shrink

    def scale(self, point: Array) -> Array:
        return np.append(4 * np.maximum(abs(point[:-1]), self.floor), self.family.span(point[-1]))

    def corrected(self, guess: Array, across: Array) -> tuple[Array, Array, float] | None:
        """The root on the plane through `guess` normal to `across`, its tangent, and how regular.

        The totals make some equations redundant. Least squares saves choosing which to drop.
        """
        family, free, scale, point = self.family, self.free, self.scale(guess), guess.copy()
        sizes = family.sizes(guess)
        rows = np.append(free[:-1], np.ones(len(sizes) - len(free) + 1, bool))
        normal = unit(across / scale)[free]
        for _ in range(8):
            residual, slopes = family.residual(point), (family.slopes(point) * scale)[rows][:, free]
            if residual[~rows].any() or not np.isfinite(slopes.sum() + residual.sum()):
                return None
            weights = np.maximum(abs(slopes).max(axis=1), 1e-6 * sizes[rows] + 1e-300)
            matrix = np.vstack([slopes / weights[:, None], normal])
            wanted = np.zeros((len(matrix), 2))
            wanted[:-1, 0], wanted[-1, 1] = -residual[rows] / weights, 1
            solution, _, _, strengths = np.linalg.lstsq(matrix, wanted, rcond=1e-13)
            step, tangent = solution[:, 0], np.zeros(len(point))
            tangent[free] = solution[:, 1] * scale[free]
            if (abs(residual) <= 1e-15 * sizes).all():
                return point, tangent, strengths[-1]
            point[free] += step * scale[free]
            if abs(step).max() < 1e-9:
                consistent = abs(matrix @ step - wanted[:, 0]).max() < 1e-9
                return (point, tangent, strengths[-1]) if consistent else None
        return None


@dataclass(frozen=True)
class Arc:
    """The piece of a curve from one node to the next."""

    face: Face
    start: Node
    end: Node

    @property
    def chord(self) -> Array:
        return np.asarray(self.end.point - self.start.point)

    def sketch(self, share: float) -> Array:
        """Hermite's cubic through both ends."""
        scale, chord = self.face.scale(self.start.point), self.chord
        length = np.linalg.norm(chord / scale)
        first, last = (unit(n.tangent / scale) * scale * length for n in (self.start, self.end))
        bend = (1 - share) * (first - chord) - share * (last - chord)
        return np.asarray(self.start.point + share * chord + share * (1 - share) * bend)

    def holds(self, point: Array) -> bool:
        scale = self.face.scale(point)
        chord, offset = self.chord / scale, (point - self.start.point) / scale
        share = offset @ chord / (chord @ chord)
        aside = np.linalg.norm(offset - share * chord) / np.linalg.norm(chord)
        if not (-0.01 <= share <= 1.01 and aside < 0.1):
            return False
        guess = self.sketch(share)
        guess += self.chord * ((point - guess) / scale @ chord) / (chord @ chord)
        found = self.face.corrected(guess, self.chord)
        if found is None:
            return False
        miss = (found[0] - point) / scale
        along = unit(found[1] / scale)
        return bool(abs(miss - (miss @ along) * along).max() < 1e-7)


def unit(vector: Array) -> Array:
    return np.asarray(vector / (np.linalg.norm(vector) or 1))


def traced(face: Face, point: Array, tangent: Array, largest: Array) -> list[Arc]:
    """The curve through a regular point, both ways, or once round if it is a loop."""
    seed = Node(point, tangent, face.family.modes(point))
    nodes = [seed, *_onward(face, seed, largest)]
    if len(nodes) == 1 or nodes[-1] is not seed:
        back = _onward(face, Node(point, -tangent, seed.modes), largest)
        nodes = [*(Node(n.point, -n.tangent, n.modes) for n in reversed([*back])), *nodes]
    return [Arc(face, start, end) for start, end in pairwise(nodes)]


def _onward(face: Face, seed: Node, largest: Array) -> Iterator[Node]:
    family, node, length = face.family, seed, LONGEST / 8
    for count in range(MOST_STEPS):
        heading = family.high if node.tangent[-1] > 0 else family.low
        if length < SHORTEST or node.point[-1] == heading:
            return
        new, length = _step(face, node, length, heading)
        if new is None:
            if abs(heading - node.point[-1]) < MARGIN * family.span(heading):
                return
            length /= 2
            continue
        if count > 8 and node is not seed and Arc(face, node, new).holds(seed.point):
            yield seed
            return
        yield new
        states = new.point[:-1] / largest
        if states.min() < -BELOW_ZERO or states.max() > UNBOUNDED:
            return
        node, length = new, min(1.6 * length, LONGEST, _past_next_crossing(node, new, length))


def _step(face: Face, node: Node, length: float, heading: float) -> tuple[Node | None, float]:
    """The next node unless the step is too long, and its length, cut at the end of the range."""
    family, scale = face.family, face.scale(node.point)
    direction = unit(node.tangent / scale)
    guess, across = node.point + length * direction * scale, node.tangent
    if last := not family.low < guess[-1] < family.high:
        length = (heading - node.point[-1]) / (direction[-1] * scale[-1])
        guess, across = node.point + length * direction * scale, np.eye(len(scale))[-1]
        guess[-1], across = heading, across * np.sign(direction[-1])
    if (found := face.corrected(guess, across)) is None:
        return None, length
    point, tangent, _ = found
    straight = unit(tangent / scale) @ direction > STRAIGHT
    if last:  # the model may degenerate there, and then there is no tangent
        point[-1], tangent = heading, tangent if straight else node.tangent
    miss = np.linalg.norm((point - guess) / scale) / length
    smooth = miss < 0.1 and (last or straight)
    if not (smooth or (length < CORNER and miss < 100)):
        return None, length
    if not family.low <= point[-1] <= family.high or (not last and _fell(face, node.point, point)):
        return None, length
    return Node(point, tangent, family.modes(point)), length


def _fell(face: Face, old: Array, point: Array) -> bool:
    """Whether a step has landed on another branch, which runs in a smaller face."""
    gone = (face.free & (abs(point) < 1e-9 * face.scale(point) + 1e-4 * abs(old)))[:-1]
    if not gone.any():
        return False
    return bool(face.family.absent(point * np.append(~gone, True))[gone].any())


def _past_next_crossing(old: Node, new: Node, length: float) -> float:
    """A step that ends just beyond the next change of stability, so that two do not cancel."""
    rates, change = new.modes.rates, new.modes.rates - old.modes.rates
    closing = (rates * change < 0) & (abs(rates) > new.modes.noise)
    if not closing.any() or (new.point[:-1] < 0).any():
        return LONGEST
    return float(max(1.25 * length * abs(rates[closing] / change[closing]).min(), LONGEST / 30))
