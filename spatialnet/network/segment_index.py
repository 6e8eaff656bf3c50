"""A tree of boxes over straight segments.

Shapely's STRtree answers the same questions, but needs a GEOS object for each segment, and making those takes
longer than all of `serve`.
"""

import numpy as np

from tessellations.geometry.ordering import hilbert_keys
from tessellations.geometry.segments import foot
from tessellations.support.arrays import Floats, Ints, stable_order
from tessellations.support.compiling import compiled, inlined

# The tree has fewer levels than this, and a search keeps two boxes of each, or four pairs.
MOST_LEVELS = 64
# The tangent of the angle below which two segments from one vertex may run along each other.
NARROW_ANGLE = 0.1


class SegmentIndex:
    """Finds segments ``xy[segments[i]]`` near points and near each other.

    The leaves lie along a Hilbert curve, and box ``k`` covers the boxes ``2k`` and ``2k + 1``.
    """

    def __init__(self, xy: Floats, segments: Ints, reach: float = 0.0) -> None:
        self.xy = xy
        self.segments = segments
        middle = np.empty((len(segments), 2))
        extent = np.empty((len(segments), 4))
        _describe(xy, segments, reach, middle, extent)
        self.order = stable_order(hilbert_keys(middle))
        self.boxes = np.empty((2 << (len(segments) - 1).bit_length(), 4))
        leaves = self.boxes[len(self.boxes) // 2 :]
        extent.take(self.order, axis=0, out=leaves[: len(segments)], mode="clip")
        leaves[len(segments) :] = np.inf, np.inf, -np.inf, -np.inf
        _fill_parents(self.boxes)

    def nearest(self, points: Floats) -> tuple[Ints, Floats, Floats]:
        """For each point: the nearest segment (the first of equals), the fraction along it, the distance."""
        return _nearest(self.xy, self.segments, self.order, self.boxes, np.ascontiguousarray(points))

    def around(self, points: Floats, radius: float) -> Ints:
        """Rows (point, segment) for all segments within the radius of each point, in the points' order."""
        return _around(self.xy, self.segments, self.order, self.boxes, points, radius)

    def close_pairs(self) -> Ints:
        """The pairs of segments whose boxes, widened by ``reach``, overlap.

        Pairs that leave a common vertex at more than about 6°, which is most of them, are left out.
        """
        return _close_pairs(self.xy, self.segments, self.order, self.boxes)


@compiled
def fractions_along(xy: Floats, segments: Ints, points: Floats) -> Floats:
    """How far along each segment, from 0 to 1, it is nearest to the point in the same row."""
    fractions = np.empty(len(points))
    for i in range(len(points)):
        fractions[i] = foot(xy, segments[i, 0], segments[i, 1], points[i, 0], points[i, 1])[0]
    return fractions


def feet(xy: Floats, segments: Ints, points: Floats) -> Floats:
    """The point of each segment that is nearest to the point in the same row."""
    start = xy[segments[:, 0]]
    end = xy[segments[:, 1]]
    return start + fractions_along(xy, segments, points)[:, None] * (end - start)


@compiled
def _describe(xy: Floats, segments: Ints, reach: float, middle: Floats, extent: Floats) -> None:
    for s in range(len(segments)):
        for axis in range(2):
            a = xy[segments[s, 0], axis]
            b = xy[segments[s, 1], axis]
            middle[s, axis] = (a + b) / 2
            extent[s, axis] = min(a, b) - reach
            extent[s, axis + 2] = max(a, b) + reach


@compiled
def _fill_parents(boxes: Floats) -> None:
    for k in range(len(boxes) // 2 - 1, 0, -1):
        for axis in range(2):
            boxes[k, axis] = min(boxes[2 * k, axis], boxes[2 * k + 1, axis])
            boxes[k, axis + 2] = max(boxes[2 * k, axis + 2], boxes[2 * k + 1, axis + 2])


@inlined
def _gap(boxes: Floats, k: int, x: float, y: float) -> float:
    dx = max(boxes[k, 0] - x, x - boxes[k, 2], 0.0)
    dy = max(boxes[k, 1] - y, y - boxes[k, 3], 0.0)
    return dx * dx + dy * dy


@compiled
def _nearest(xy: Floats, segments: Ints, order: Ints, boxes: Floats, points: Floats) -> tuple[Ints, Floats, Floats]:
    leaves = len(boxes) // 2
    stack = np.empty(2 * MOST_LEVELS, np.int64)
    found = np.zeros(len(points), np.int64)
    along = np.zeros(len(points))
    distance = np.empty(len(points))
    for i in range(len(points)):
        x = points[i, 0]
        y = points[i, 1]
        least = 1e300
        stack[0] = 1
        depth = 1
        while depth:
            depth -= 1
            k = stack[depth]
            if _gap(boxes, k, x, y) > least:
                continue
            if k >= leaves:
                s = order[k - leaves]
                t, square = foot(xy, segments[s, 0], segments[s, 1], x, y)
                if square < least or (square == least and s < found[i]):
                    least = square
                    found[i] = s
                    along[i] = t
            else:
                nearer = 2 * k + 1 if _gap(boxes, 2 * k + 1, x, y) < _gap(boxes, 2 * k, x, y) else 2 * k
                stack[depth] = nearer ^ 1
                stack[depth + 1] = nearer
                depth += 2
        distance[i] = np.sqrt(least)
    return found, along, distance


@compiled
def _around(xy: Floats, segments: Ints, order: Ints, boxes: Floats, points: Floats, radius: float) -> Ints:
    leaves = len(boxes) // 2
    stack = np.empty(2 * MOST_LEVELS, np.int64)
    found = []
    for i in range(len(points)):
        x = points[i, 0]
        y = points[i, 1]
        stack[0] = 1
        depth = 1
        while depth:
            depth -= 1
            k = stack[depth]
            if _gap(boxes, k, x, y) > radius**2:
                continue
            if k < leaves:
                stack[depth] = 2 * k
                stack[depth + 1] = 2 * k + 1
                depth += 2
                continue
            s = order[k - leaves]
            if foot(xy, segments[s, 0], segments[s, 1], x, y)[1] <= radius**2:
                found.append(i)
                found.append(s)
    return np.array(found, np.int64).reshape(-1, 2)


@inlined
def _overlap(boxes: Floats, i: int, j: int) -> bool:
    return (
        (boxes[i, 0] <= boxes[j, 2])
        & (boxes[j, 0] <= boxes[i, 2])
        & (boxes[i, 1] <= boxes[j, 3])
        & (boxes[j, 1] <= boxes[i, 3])
    )


@compiled
def _close_pairs(xy: Floats, ends: Ints, order: Ints, boxes: Floats) -> Ints:
    leaves = len(boxes) // 2
    stack = np.empty((4 * MOST_LEVELS, 2), np.int64)
    found = []
    for leaf in range(leaves, leaves + len(order) - 1):
        # Each pair of leaves parts ways at exactly one box. Taking the boxes from left to right spares the cache.
        left = leaf // (~leaf & (leaf + 1))
        stack[0, 0] = left
        stack[0, 1] = left + 1
        depth = 1 if _overlap(boxes, left, left + 1) else 0
        while depth:
            depth -= 1
            i = stack[depth, 0]
            j = stack[depth, 1]
            if i < leaves:
                for k in range(4):
                    a = 2 * i + (k >> 1)
                    b = 2 * j + (k & 1)
                    stack[depth, 0] = a
                    stack[depth, 1] = b
                    if _overlap(boxes, a, b):
                        depth += 1
                continue
            s = order[i - leaves]
            t = order[j - leaves]
            if not _part_at_once(xy, ends[s, 0], ends[s, 1], ends[t, 0], ends[t, 1]):
                found.append(s)
                found.append(t)
    return np.array(found, np.int64).reshape(-1, 2)


@inlined
def _part_at_once(xy: Floats, a: int, b: int, c: int, d: int) -> bool:
    """Whether a-b and c-d leave a common vertex at a clear angle."""
    ux = xy[b, 0] - xy[a, 0]
    uy = xy[b, 1] - xy[a, 1]
    vx = xy[d, 0] - xy[c, 0]
    vy = xy[d, 1] - xy[c, 1]
    same_way = (a == c) | (b == d)
    end_to_end = (a == d) | (b == c)
    dot = ux * vx + uy * vy
    is_narrow = abs(ux * vy - uy * vx) < NARROW_ANGLE * (dot if same_way else -dot)
    return (same_way != end_to_end) & (not is_narrow)
