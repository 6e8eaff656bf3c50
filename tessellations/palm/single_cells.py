"""Typical cells and zero cells, each built by itself, in the units of `generators`."""

import numpy as np

from tessellations.geometry.convex import clip, farthest, square
from tessellations.palm.generators import DELAUNAY, LINE, line, weighted_triangle
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled, variable
from tessellations.support.streams import derive, exponential, uniform


@compiled
def single_cells(kind: int, typical: bool, seed: int, n: int) -> tuple[Floats, Ints]:
    """The corners of n independent cells in one list, and the cells' offsets in it."""
    flat = []
    offsets = np.zeros(n + 1, np.int64)
    for i in range(n):
        stream = derive(seed, i)
        half_side = 64.0
        corners = _triangle(typical, stream) if kind == DELAUNAY else _clipped(kind, typical, stream, half_side)
        while kind != DELAUNAY and farthest(corners, len(corners)) >= half_side:  # The same cell, in a larger square.
            half_side *= 8
            corners = _clipped(kind, typical, stream, half_side)
        for k in range(len(corners)):
            flat.append(corners[k, 0])
            flat.append(corners[k, 1])
        offsets[i + 1] = offsets[i] + len(corners)
    return np.array(flat).reshape(-1, 2), offsets


@compiled
def _triangle(typical: bool, seed: int) -> Floats:
    corners = weighted_triangle(derive(seed, 0), 1 - typical, variable(0))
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
    """Cut a square by ever more distant lines or bisectors, until the next cannot reach it."""
    # A Poisson cell has 100 corners with a probability below 1e-100.
    corners = square(half_side, variable(100))
    size = 4
    k = variable(0)
    distance = area = x = y = own = 0.0
    while True:
        if kind == LINE:
            # Every vertex is the lowest corner of one cell, so that cell at a typical vertex is typical.
            nx, ny, distance = line(seed, k, 2 * typical, distance)
            if typical and k < 2:
                ox, oy, _ = line(seed, 1 - k, 2 * typical, distance)
                if (ny * ox - nx * oy) * ox > 0:  # The other line's upward ray must be on the kept side.
                    nx = -nx
                    ny = -ny
            offset = least = distance
        else:
            area += exponential(seed, 2 * k)
            distance = np.sqrt(area / np.pi)
            angle = 2 * np.pi * uniform(seed, 2 * k + 1)
            if k == 0 and not typical:  # The nucleus is the nearest point, not one added at the origin.
                x = distance * np.cos(angle)
                y = distance * np.sin(angle)
                own = distance
                k = k + 1
                continue
            nx = distance * np.cos(angle) - x
            ny = distance * np.sin(angle) - y
            offset = (distance**2 - own**2) / 2
            least = (distance - own) / 2
        if least > farthest(corners, size):
            return corners[:size]
        size = clip(corners, size, nx, ny, offset)
        k += 1
