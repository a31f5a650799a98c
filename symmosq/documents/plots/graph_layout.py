"""Where the boxes, arrows and labels of a diagram go. It knows only their sizes.

Connected boxes run from left to right, by their longest path from a first one. Each arrow then
takes, of a few routes, the one that covers least of what is already there.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from symmosq.expressions.programs import Array

Node = Hashable
Size = tuple[float, float]
Rectangle = tuple[float, float, float, float]  # left, bottom, right, top

PAGE = 640  # the width at which boxes that no arrow joins start a new row
STUB = 30  # the length of an arrow from or to outside
GAP = 4
SAMPLES = np.linspace(0, 1, 61)[:, None]
BENDS = (0, 0.2, -0.2, 0.35, -0.35, 0.55, -0.55, 0.8, -0.8)
# The directions of an arrow's outer end, in degrees, from the most usual.
ENTRIES, EXITS = (180, 90, 125, 55, 235, 270), (270, 305, 235, 0, 55, 90)


@dataclass(frozen=True)
class Arrow:
    """None is the outside."""

    source: Node | None
    target: Node | None
    label: Size


@dataclass(frozen=True)
class Route:
    points: Array
    label: Rectangle


@dataclass(frozen=True)
class Drawing:
    boxes: Mapping[Node, Rectangle]
    routes: Sequence[Route]

    @property
    def bounds(self) -> Rectangle:
        rectangles = [*self.boxes.values(), *(route.label for route in self.routes)]
        points = np.vstack([np.reshape(rectangles, (-1, 2)), *(r.points for r in self.routes)])
        (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
        return left, bottom, right, top

    def __add__(self, other: "Drawing") -> "Drawing":
        return Drawing({**self.boxes, **other.boxes}, [*self.routes, *other.routes])

    def moved(self, x: float, y: float) -> "Drawing":
        def shifted(r: Rectangle) -> Rectangle:
            return r[0] + x, r[1] + y, r[2] + x, r[3] + y

        routes = [
            Route(each.points + np.array([x, y]), shifted(each.label)) for each in self.routes
        ]
        return Drawing({node: shifted(box) for node, box in self.boxes.items()}, routes)


def laid_out(sizes: Mapping[Node, Size], arrows: Sequence[Arrow]) -> Drawing:
    """The routes are in the order of the arrows. Connected parts fill the page row by row."""
    rows: list[list[Drawing]] = [[]]
    order, x = list[int](), 0.0
    for nodes in _components(list(sizes), arrows):
        own = [i for i, arrow in enumerate(arrows) if {arrow.source, arrow.target} & set(nodes)]
        inner, order = [arrows[i] for i in own], order + own
        part = _routed(_placed({node: sizes[node] for node in nodes}, inner), inner)
        left, _, right, _ = part.bounds
        if x and (x + right - left > PAGE or len(nodes) > 1):
            rows, x = [*rows, []], 0
        rows[-1].append(part.moved(x - left, 0))
        x += right - left + 24
    whole, y = Drawing({}, []), 0.0
    for row in (sum(parts, Drawing({}, [])) for parts in rows):
        _, bottom, _, top = row.bounds
        whole, y = whole + row.moved(0, y - top), y - (top - bottom) - 20
    return Drawing(whole.boxes, [whole.routes[order.index(i)] for i in range(len(arrows))])


def pointer(drawing: Drawing, node: Node, arrow: int) -> Array:
    """A curve from a box to a point on an arrow, as clear of everything else as it can be."""
    box, points = drawing.boxes[node], drawing.routes[arrow].points
    taken = np.array([*drawing.boxes.values(), *(route.label for route in drawing.routes)])
    lines = np.vstack([route.points for route in drawing.routes])
    options = []
    for (rank, bend), along in product(enumerate(BENDS), (0.5, 0.2, 0.7)):
        curve = _curve(_centre(box), points[int(along * len(points))], bend)
        curve = curve[~_inside(curve, np.array([box]), 1)[:, 0]]
        options.append((rank + _obstruction(curve, taken, lines), curve))
    return min(options, key=lambda option: option[0])[1]


def _links(arrows: Sequence[Arrow]) -> list[Arrow]:
    return [arrow for arrow in arrows if None not in (arrow.source, arrow.target)]


def _components(nodes: list[Node], arrows: Sequence[Arrow]) -> list[list[Node]]:
    group = {node: i for i, node in enumerate(nodes)}
    for link in _links(arrows):
        kept, gone = sorted((group[link.source], group[link.target]))
        group = {node: kept if i == gone else i for node, i in group.items()}
    return [[node for node in nodes if group[node] == i] for i in sorted(set(group.values()))]


def _columns(nodes: Sequence[Node], links: Sequence[Arrow]) -> dict[Node, int]:
    """A search from the first box finds the arrows that lead back, which do not count."""
    onward: dict[Node, list[Node]] = defaultdict(list)
    finished: list[Node] = []

    def visit(node: Node, path: tuple[Node, ...]) -> None:
        for target in (link.target for link in links if link.source == node):
            if target not in path:
                onward[node].append(target)
                if target not in finished:
                    visit(target, (*path, target))
        finished.append(node)

    for node in nodes:
        if node not in finished:
            visit(node, (node,))
    column = dict.fromkeys(nodes, 0)
    for node in reversed(finished):
        column |= {target: max(column[target], column[node] + 1) for target in onward[node]}
    return column


def _placed(sizes: Mapping[Node, Size], arrows: Sequence[Arrow]) -> dict[Node, Rectangle]:
    """Columns are as far apart as the labels between and below them need."""
    links = _links(arrows)
    column = _columns(list(sizes), links)
    count = Counter(column.values())
    pitch = 2 * STUB + 40 + 2 * max((arrow.label[1] for arrow in arrows), default=0)
    boxes: dict[Node, Rectangle] = {}
    x = 0.0
    for k in sorted(count):
        nodes = [node for node in sizes if column[node] == k]
        nodes.sort(
            key=lambda node: -_mean_height([a.source for a in links if a.target == node], boxes)
        )
        for row, node in enumerate(nodes):
            boxes[node] = _around(np.array([x, pitch * ((count[k] - 1) / 2 - row)]), sizes[node])
        near = [node for node in sizes if column[node] in (k, k + 1)]
        between = [a.label[0] for a in links if {a.source, a.target} <= set(near)]
        outer = [a.label[0] for a in arrows if a not in links and {a.source, a.target} & set(near)]
        widest = max(sizes[node][0] for node in near)
        x += max(widest + max(between, default=0) + 32, max(outer, default=0) + 16)
    return boxes


def _mean_height(nodes: Sequence[Node], boxes: Mapping[Node, Rectangle]) -> float:
    heights = [_centre(boxes[node])[1] for node in nodes if node in boxes]
    return float(np.mean(heights)) if heights else 0.0


def _routed(boxes: Mapping[Node, Rectangle], arrows: Sequence[Arrow]) -> Drawing:
    """Short links choose first, then the stubs, then the long links. All then choose again."""

    def urgency(i: int) -> float:
        ends = [_centre(boxes[n]) for n in (arrows[i].source, arrows[i].target) if n is not None]
        span = ends[-1][0] - ends[0][0]
        return float(span if span > 0 else 1e3 - span)

    routes: dict[int, Route] = {}
    for i in 2 * sorted(range(len(arrows)), key=urgency):
        routes.pop(i, None)
        taken = np.array([*boxes.values(), *(route.label for route in routes.values())])
        lines = np.vstack([np.empty((0, 2)), *(route.points for route in routes.values())])
        options = ((bias + _clutter(r, taken, lines), r) for bias, r in _options(arrows[i], boxes))
        routes[i] = min(options, key=lambda option: option[0])[1]
    return Drawing(boxes, [routes[i] for i in range(len(arrows))])


def _options(arrow: Arrow, boxes: Mapping[Node, Rectangle]) -> Iterator[tuple[float, Route]]:
    """Routes, each with a small cost for being less usual."""
    if arrow.source is None or arrow.target is None:
        enters = arrow.source is None
        box = boxes[arrow.target if enters else arrow.source]
        angles = ENTRIES[len(boxes) == 1 :] if enters else EXITS
        for rank, angle in enumerate(angles):
            way = np.array([math.cos(math.radians(angle)), math.sin(math.radians(angle))])
            edge = _centre(box) + way * _reach((box[2] - box[0], box[3] - box[1]), way)
            points = edge + STUB * way * (SAMPLES[::-4] if enters else SAMPLES[::4])
            beyond = edge + way * (STUB + GAP + _reach(arrow.label, way))
            yield 2 * rank, Route(points, _around(beyond, arrow.label))
        return
    ends = [boxes[arrow.source], boxes[arrow.target]]
    start, end = map(_centre, ends)
    normal = np.array([start[1] - end[1], end[0] - start[0]])
    for rank, bend in enumerate(BENDS):
        curve = _curve(start, end, bend)
        points = curve[~_inside(curve, np.array(ends), 1).any(axis=1)]
        outward = normal / np.hypot(*normal) * (-np.sign(bend) or 1)
        clearance = GAP + np.abs(outward) @ arrow.label / 2
        for shift, along in enumerate((0.5, 0.35, 0.65)):
            for flip, side in enumerate((outward, -outward)):
                place = points[int(along * len(points))] + side * clearance
                yield 1.5 * rank + shift + flip, Route(points, _around(place, arrow.label))


def _curve(start: Array, end: Array, bend: float) -> Array:
    """A quadratic Bézier curve that swings to the right by a share of its length."""
    control = (start + end) / 2 + bend * np.array([end[1] - start[1], start[0] - end[0]])
    return np.asarray(
        (1 - SAMPLES) ** 2 * start + 2 * SAMPLES * (1 - SAMPLES) * control + SAMPLES**2 * end
    )


def _clutter(route: Route, taken: Array, lines: Array) -> float:
    """Hidden text is worst, then a line through text or a box, and then lines that touch."""
    label = np.array(route.label)
    overlaps = np.minimum(taken[:, 2:], label[2:]) > np.maximum(taken[:, :2], label[:2]) - GAP
    is_struck = _inside(np.vstack([lines, route.points]), label[None], 1).any()
    hidden = 200 * overlaps.all(axis=1).sum() + 100 * is_struck
    return float(hidden + _obstruction(route.points, taken, lines))


def _obstruction(points: Array, taken: Array, lines: Array) -> float:
    struck = _inside(points[1:-1], taken, 0).any(axis=0).sum()
    distances = np.hypot(*(points[:, None] - lines).T).min(axis=0, initial=np.inf)
    return float(100 * struck + 3 * (distances < 5).sum())


def _inside(points: Array, rectangles: Array, margin: float) -> Array:
    """By point and by rectangle."""
    low, high = rectangles[:, :2] - margin, rectangles[:, 2:] + margin
    return np.asarray(((points[:, None] > low) & (points[:, None] < high)).all(axis=2))


def _reach(size: Size, way: Array) -> float:
    """How far it is from the centre of a rectangle to its edge."""
    return float(1 / (2 * np.abs(way) / size).max())


def _centre(box: Rectangle) -> Array:
    return np.array([(box[0] + box[2]) / 2, (box[1] + box[3]) / 2])


def _around(centre: Array, size: Size) -> Rectangle:
    (x, y), (width, height) = centre, size
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2
