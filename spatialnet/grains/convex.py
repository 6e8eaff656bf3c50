"""Any line or polygon as convex pieces, and compiled tests of what it touches.

Two convex polygons are apart exactly if one has an edge with all corners of the other beyond it (the separating axis
theorem). A segment is a polygon with two corners and two edges. Points of the plane are complex numbers here, so that
one product turns and scales them.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from spatialnet.grains.places import POLYGON, single_parts
from tessellations.geometry.segments import nearest_along
from tessellations.support.arrays import Floats, Ints, Records, offsets_of, record_type
from tessellations.support.compiling import inlined, nonallocating

# An edge has its first corner, and the step to the next corner, anticlockwise.
EDGE = record_type(corner=np.complex128, step=np.complex128)
# A piece has a circle around it and a circle within it, with one centre.
CIRCLES = record_type(centre=np.complex128, outer_radius=np.float64, inner_radius=np.float64)
# A polygon is convex if it lacks no more than this share of its hull.
ROUNDING = 1e-12


class Pieces(NamedTuple):
    """Piece k has the ``edges`` from ``starts[k]`` to ``starts[k + 1]``, and ``circles[k]``."""

    edges: Records
    starts: Ints
    circles: Records


NO_PIECES = Pieces(np.empty(0, EDGE), np.zeros(1, np.int64), np.empty(0, CIRCLES))


def pieces_of(shape: Any, scale: float) -> Pieces:
    """The convex pieces of a Shapely geometry, whose lengths are multiplied by ``scale``."""
    rings = [scale * ring for part in single_parts(shape) for ring in _convex_rings(part)]
    starts = offsets_of(np.array([len(ring) for ring in rings]))
    edges = np.empty(starts[-1], EDGE)
    edges["corner"] = np.concatenate(rings) @ [1, 1j]
    edges["step"] = np.concatenate([np.roll(ring, -1, axis=0) - ring for ring in rings]) @ [1, 1j]
    return Pieces(edges, starts, np.array([_circles(ring) for ring in rings], CIRCLES))


def _convex_rings(part: Any) -> list[Floats]:
    if not part.area:
        xy = shapely.get_coordinates(part)
        return [np.array(ends) for ends in pairwise(xy)] or [xy]
    if part.area >= (1 - ROUNDING) * part.convex_hull.area:
        polygons = np.array([part.convex_hull])
    else:
        polygons = shapely.get_parts(shapely.constrained_delaunay_triangles(part))
    return [shapely.get_coordinates(polygon)[:-1] for polygon in shapely.orient_polygons(polygons)]


def _circles(ring: Floats) -> tuple[complex, float, float]:
    centre = ring.mean(axis=0)
    inner = shapely.LinearRing(ring).distance(shapely.Point(centre)) if len(ring) > 2 else 0.0
    return complex(*centre), np.hypot(*(ring - centre).T).max(), inner


@inlined
def point(table: Floats, row: int, column: int) -> complex:
    """The two numbers from this column on."""
    return complex(table[row, column], table[row, column + 1])


@inlined
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inlined
def _cross(a: complex, b: complex) -> float:
    """It is positive if b points to the left of a."""
    return a.real * b.imag - a.imag * b.real


@inlined
def overlap(pieces: Pieces, shift: complex, factor: complex) -> bool:
    """Whether a shape touches its copy, in which each point z has become shift + factor × z."""
    square = dot(factor, factor)
    scale = math.sqrt(square)
    inverse = factor.conjugate() * (1 / square)
    circles = pieces.circles
    for b in range(len(circles)):
        centre = shift + factor * circles[b].centre
        for a in range(len(circles)):
            between = centre - circles[a].centre
            apart = dot(between, between)
            if apart > (circles[a].outer_radius + scale * circles[b].outer_radius) ** 2:
                continue
            if apart < (circles[a].inner_radius + scale * circles[b].inner_radius) ** 2:
                return True
            if not (_separates(pieces, a, b, shift, factor) or _separates(pieces, b, a, -shift * inverse, inverse)):
                return True
    return False


@inlined
def _separates(pieces: Pieces, a: int, b: int, shift: complex, factor: complex) -> bool:
    """Whether piece a has an edge with all of the copy's piece b to its right."""
    edges = pieces.edges
    for k in range(pieces.starts[a], pieces.starts[a + 1]):
        step = edges[k].step
        start = shift - edges[k].corner
        leftmost = -np.inf
        for j in range(pieces.starts[b], pieces.starts[b + 1]):
            leftmost = max(leftmost, _cross(step, start + factor * edges[j].corner))
        if leftmost < 0:
            return True
    return False


@nonallocating
def gap(pieces: Pieces, segments: Floats, germ: complex, factor: complex) -> float:
    """The distance to a place with these `Place.segments` from the shape whose points are germ + factor × z."""
    edges = pieces.edges
    least = np.inf
    for k in range(len(edges)):
        corner = germ + factor * edges[k].corner
        least = min(least, point_gap(segments, corner.real, corner.imag))
        if not least:
            return 0.0

    square = dot(factor, factor)
    inverse = factor.conjugate() * (1 / square)
    for s in range(len(segments)):
        first = (point(segments, s, 0) - germ) * inverse
        last = (point(segments, s, 2) - germ) * inverse
        for piece in range(len(pieces.circles)):
            if _meets_segment(pieces, piece, first, last):
                return 0.0
        for k in range(len(edges)):
            for end in (first, last):
                offset = end - edges[k].corner
                squared = nearest_along(offset.real, offset.imag, edges[k].step.real, edges[k].step.imag)[1]
                least = min(least, math.sqrt(squared * square))
    return least


@inlined
def _meets_segment(pieces: Pieces, piece: int, first: complex, last: complex) -> bool:
    leftmost = -np.inf
    rightmost = np.inf
    for k in range(pieces.starts[piece], pieces.starts[piece + 1]):
        corner = pieces.edges[k].corner
        step = pieces.edges[k].step
        if max(_cross(step, first - corner), _cross(step, last - corner)) < 0:
            return False
        side = _cross(last - first, corner - first)
        leftmost = max(leftmost, side)
        rightmost = min(rightmost, side)
    return rightmost <= 0 <= leftmost


@nonallocating
def point_gap(segments: Floats, x: float, y: float) -> float:
    """The distance to a place with these `Place.segments` from a point. It is 0 within a polygon."""
    least = np.inf
    inside = False
    for k in range(len(segments)):
        u = x - segments[k, 0]
        v = y - segments[k, 1]
        polygon = segments[k, POLYGON]
        a = segments[k, 2] - segments[k, 0]
        b = segments[k, 3] - segments[k, 1]
        least = min(least, nearest_along(u, v, a, b)[1])
        if polygon and (segments[k, 1] > y) != (segments[k, 3] > y) and u < a * v / b:
            inside = not inside
        if inside and (k + 1 == len(segments) or segments[k + 1, POLYGON] != polygon):
            return 0.0
    return math.sqrt(least)
