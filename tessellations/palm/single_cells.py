"""Typical cells and zero cells, each built by itself, in the units of `generators`."""

import numpy as np

from tessellations.geometry.convex import clip, farthest, square
from tessellations.palm.generators import DELAUNAY, LINE, line, weighted_triangle
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled, inlined
from tessellations.support.streams import derive, exponential, uniform

# A cell is cut from a square of this half side, and again from a larger one if it reaches that square's border.
FIRST_HALF_SIDE = 64.0
GROWTH = 8
# A Poisson cell has so many corners with a probability below 1e-100.
MOST_CORNERS = 100


@compiled
def single_cells(kind: int, typical: bool, seed: int, n: int) -> tuple[Floats, Ints]:
    """The corners of n independent cells in one list, and the cells' offsets in it."""
    flat = []
    offsets = np.zeros(n + 1, np.int64)
    for i in range(n):
        stream = derive(seed, i)
        half_side = FIRST_HALF_SIDE
        corners = _triangle(typical, stream) if kind == DELAUNAY else _clipped(kind, typical, stream, half_side)
        while kind != DELAUNAY and farthest(corners, len(corners)) >= half_side:
            half_side *= GROWTH
            corners = _clipped(kind, typical, stream, half_side)
        for k in range(len(corners)):
            flat.append(corners[k, 0])
            flat.append(corners[k, 1])
        offsets[i + 1] = offsets[i] + len(corners)
    return np.array(flat).reshape(-1, 2), offsets


@compiled
def _triangle(typical: bool, seed: int) -> Floats:
    area_power = 0 if typical else 1
    corners = weighted_triangle(derive(seed, 0), area_power, 0)
    if not typical:  # The zero cell is the typical one weighted by its area, with the origin uniform in it.
        u = min(uniform(seed, 1), uniform(seed, 2))
        v = max(uniform(seed, 1), uniform(seed, 2))
        for axis in range(2):
            origin = u * corners[0, axis] + (v - u) * corners[1, axis] + (1 - v) * corners[2, axis]
            for k in range(3):
                corners[k, axis] -= origin
    return corners


@compiled
def _clipped(kind: int, typical: bool, seed: int, half_side: float) -> Floats:
    corners = square(half_side, MOST_CORNERS)
    size = _cut_by_lines(corners, typical, seed) if kind == LINE else _cut_by_bisectors(corners, typical, seed)
    return corners[:size]


@inlined
def _cut_by_lines(corners: Floats, typical: bool, seed: int) -> int:
    """Cut a square by ever more distant lines, until the next cannot reach it. Return its number of corners.

    Every vertex is the lowest corner of one cell, so that cell at a typical vertex is typical.
    """
    through_origin = 2 if typical else 0
    size = 4
    k = 0
    distance = 0.0
    while True:
        nx, ny, distance = line(seed, k, through_origin, distance)
        if k < through_origin:
            ox, oy, _ = line(seed, 1 - k, through_origin, distance)
            if (ny * ox - nx * oy) * ox > 0:  # The other line's upward ray must be on the kept side.
                nx = -nx
                ny = -ny
        if distance > farthest(corners, size):
            return size
        size = clip(corners, size, nx, ny, distance)
        k += 1


@inlined
def _cut_by_bisectors(corners: Floats, typical: bool, seed: int) -> int:
    """The same by the bisectors between the nucleus and ever more distant points."""
    size = 4
    k = 0
    area = x = y = own = 0.0
    while True:
        area += exponential(seed, 2 * k)
        distance = np.sqrt(area / np.pi)
        angle = 2 * np.pi * uniform(seed, 2 * k + 1)
        if k == 0 and not typical:  # The nucleus is the nearest point, not one added at the origin.
            x = distance * np.cos(angle)
            y = distance * np.sin(angle)
            own = distance
        elif (distance - own) / 2 > farthest(corners, size):
            return size
        else:
            nx = distance * np.cos(angle) - x
            ny = distance * np.sin(angle) - y
            size = clip(corners, size, nx, ny, (distance**2 - own**2) / 2)
        k += 1
