"""Delaunay triangulation of weighted points, by inserting them one at a time (Bowyer and Watson).

Qhull does the same job, but cannot be called from a compiled simulation and is several times slower.

A triangulation is two arrays over half-edges. Triangle ``t`` owns the half-edges ``3t``, ``3t + 1`` and
``3t + 2``, anticlockwise; ``corner[h]`` is the point where ``h`` starts and ``twin[h]`` the half-edge that
runs the other way, or -1. The last three points are guards: a large triangle around all the others.
"""

import numpy as np

from tessellations.geometry.ordering import hilbert_keys
from tessellations.geometry.predicates import Point, conflict, orientation
from tessellations.support.arrays import MIX, Floats, Ints, stable_order
from tessellations.support.compiling import compiled, inlined, unsigned

# The guards stand so many radii out, of which two would just hold the disc, and at an angle that no grid shares.
GUARD_RADII = 2.5
GUARD_ANGLE = 0.3
# A point's round of insertion is the first whose bound is above a random number of 20 bits.
ROUND_BOUNDS = 4 * 8 ** np.arange(1, 7)


@compiled
def following(h: int) -> int:
    """The next half-edge of the same triangle."""
    is_last = np.uint64(h) % np.uint64(3) == 2
    return h - 2 if is_last else h + 1


@inlined
def _triangle_of(h: int) -> int:
    """The same as ``h // 3``, without the care for a negative number."""
    return int(np.int64(np.uint64(h) // np.uint64(3)))


@inlined
def _point(xy: Floats, weight: Floats, i: int) -> Point:
    k = np.uint64(i)  # Unsigned, which spares the check for an index from the end.
    return xy[k, 0], xy[k, 1], weight[k]


@compiled
def with_guards(xy: Floats, x: float, y: float, radius: float) -> Floats:
    """The points, followed by three guards whose triangle holds the disc of this radius around (x, y)."""
    points = np.empty((len(xy) + 3, 2))
    for i in range(len(xy)):
        points[i, 0] = xy[i, 0]
        points[i, 1] = xy[i, 1]
    for k in range(3):
        angle = GUARD_ANGLE + 2 * np.pi * k / 3
        points[len(xy) + k, 0] = x + GUARD_RADII * radius * np.cos(angle)
        points[len(xy) + k, 1] = y + GUARD_RADII * radius * np.sin(angle)
    return points


def insertion_order(xy: Floats) -> Ints:
    """Rounds of growing size, each along a Hilbert curve: walks stay short and cavities small.

    A point's round depends on its position alone, so the first of two equal points is inserted first.
    """
    keys = hilbert_keys(xy)
    draw = (keys * MIX >> 32) & 0xFFFFF
    rounds = np.searchsorted(ROUND_BOUNDS, draw)
    return stable_order(rounds << 32 | keys)


@compiled
def triangulate(xy: Floats, weight: Floats, order: Ints) -> tuple[Ints, Ints]:
    """Return ``corner`` and ``twin``. A point whose Laguerre cell is empty is in no triangle."""
    n = len(xy)
    corner = np.empty(6 * n, np.int64)
    twin = np.empty(6 * n, np.int64)
    for k in range(3):
        corner[k] = n - 3 + k
        twin[k] = -1
    n_triangles = 1
    n_free = 0
    t = 0
    free = np.empty(2 * n, np.int64)
    stack = np.empty(4 * n, np.int64)
    rim = np.empty((n, 3), np.int64)
    fan = np.empty(n, np.int64)
    removed_by = np.full(2 * n, -1, np.int64)
    for p in order:
        new = _point(xy, weight, p)
        t = _walk(xy, weight, corner, twin, t, new)
        if not _conflicts(xy, weight, corner[3 * t], corner[3 * t + 1], corner[3 * t + 2], new):
            continue
        n_rim, n_free = _dig_hole(xy, weight, corner, twin, t, p, removed_by, stack, rim, free, n_free)
        for k in range(n_rim):  # Each edge of the rim gets a triangle, a removed one if there is any.
            if n_free:
                n_free -= 1
                t = free[n_free]
            else:
                t = n_triangles
                n_triangles += 1
            fan[rim[k, 0]] = t
        _fill_hole(corner, twin, p, rim, n_rim, fan)
    return _without(corner[: 3 * n_triangles], twin[: 3 * n_triangles], free[:n_free])


@inlined
def _conflicts(xy: Floats, weight: Floats, a: int, b: int, c: int, new: Point) -> bool:
    return conflict(_point(xy, weight, a), _point(xy, weight, b), _point(xy, weight, c), new) > 0


@inlined
def _walk(xy: Floats, weight: Floats, corner: Ints, twin: Ints, t: int, new: Point) -> int:
    """Walk from a triangle towards a point, until that is on the inner side of all three edges."""
    h = 3 * t
    passed = 0
    while passed < 3:
        start = _point(xy, weight, corner[unsigned(h)])
        end = _point(xy, weight, corner[unsigned(following(h))])
        if orientation(start, end, new) < 0:
            h = twin[unsigned(h)]
            passed = 0
        h = following(h)
        passed += 1
    return _triangle_of(h)


@inlined
def _dig_hole(
    xy: Floats,
    weight: Floats,
    corner: Ints,
    twin: Ints,
    t: int,
    p: int,
    removed_by: Ints,
    stack: Ints,
    rim: Ints,
    free: Ints,
    n_free: int,
) -> tuple[int, int]:
    """Free the triangles around t that point p conflicts with. Return the size of the rim, and of the free list.

    A row of the rim has the two ends of an edge around the hole, and the half-edge on its outside.
    """
    new = _point(xy, weight, p)
    n_rim = 0
    depth = 3
    removed_by[t] = p
    free[n_free] = t
    n_free += 1
    for k in range(3):
        stack[k] = 3 * t + k
    while depth:
        depth -= 1
        h = stack[unsigned(depth)]
        a = corner[unsigned(h)]
        b = corner[unsigned(following(h))]
        outer = twin[unsigned(h)]
        if outer >= 0:
            beyond = unsigned(_triangle_of(outer))
            if removed_by[beyond] == p:  # The hole has closed around a point, which hides it.
                continue
            second = following(outer)
            third = following(second)
            if _conflicts(xy, weight, b, a, corner[unsigned(third)], new):
                removed_by[beyond] = p
                free[unsigned(n_free)] = beyond
                n_free += 1
                stack[unsigned(depth)] = second
                stack[unsigned(depth + 1)] = third
                depth += 2
                continue
        rim[n_rim, 0] = a
        rim[n_rim, 1] = b
        rim[n_rim, 2] = outer
        n_rim += 1
    return n_rim, n_free


@inlined
def _fill_hole(corner: Ints, twin: Ints, p: int, rim: Ints, n_rim: int, fan: Ints) -> None:
    """Join p to each edge of the rim. ``fan[a]`` is the triangle for the edge that starts at a."""
    for k in range(n_rim):
        a = rim[k, 0]
        b = rim[k, 1]
        outer = rim[k, 2]
        along = unsigned(3 * fan[unsigned(a)])
        inward = unsigned(along + 1)
        outward = unsigned(3 * fan[unsigned(b)] + 2)
        corner[along] = a
        corner[inward] = b
        corner[unsigned(along + 2)] = p
        twin[along] = outer
        if outer >= 0:
            twin[unsigned(outer)] = along
        twin[inward] = outward
        twin[outward] = inward


@compiled
def _without(corner: Ints, twin: Ints, unused: Ints) -> tuple[Ints, Ints]:
    """Close the gaps that unused triangles leave."""
    for t in unused:
        corner[3 * t] = -1
    size = len(corner)
    for t in unused:
        while corner[size - 3] < 0:
            size -= 3
        if 3 * t < size:
            size -= 3
            for k in range(3):
                corner[3 * t + k] = corner[size + k]
                twin[3 * t + k] = twin[size + k]
                if twin[size + k] >= 0:
                    twin[twin[size + k]] = 3 * t + k
    return corner[:size], twin[:size]


@compiled
def circumcentres(xy: Floats, weight: Floats, corner: Ints) -> Floats:
    """For each triangle, the point at equal (power) distance from its corners."""
    centres = np.empty((len(corner) // 3, 2))
    for t in range(len(centres)):
        a = corner[3 * t]
        b = corner[3 * t + 1]
        c = corner[3 * t + 2]
        ab = (xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2
        bc = (xy[b, 0] - xy[c, 0]) ** 2 + (xy[b, 1] - xy[c, 1]) ** 2
        ca = (xy[c, 0] - xy[a, 0]) ** 2 + (xy[c, 1] - xy[a, 1]) ** 2
        # Measured from the corner opposite the longest side, thin triangles lose no digits.
        if ab > bc and ab > ca:
            a, b, c = c, a, b
        elif ca > bc:
            a, b, c = b, c, a
        bx = xy[b, 0] - xy[a, 0]
        by = xy[b, 1] - xy[a, 1]
        cx = xy[c, 0] - xy[a, 0]
        cy = xy[c, 1] - xy[a, 1]
        lift_b = bx * bx + by * by - (weight[b] - weight[a])
        lift_c = cx * cx + cy * cy - (weight[c] - weight[a])
        scale = 0.5 / (bx * cy - by * cx)
        centres[t, 0] = xy[a, 0] + scale * (lift_b * cy - lift_c * by)
        centres[t, 1] = xy[a, 1] + scale * (lift_c * bx - lift_b * cx)
    return centres
