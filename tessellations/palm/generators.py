"""What a typical point sees of a Poisson tessellation: the points or lines that generate it, from the origin outward.

Nuclei have intensity 1 and lines have length intensity 1. A larger radius gives the same ones, followed by more.
"""

import numpy as np

from tessellations.models.plane import Viewpoint
from tessellations.support.arrays import Floats
from tessellations.support.compiling import compiled
from tessellations.support.streams import derive, exponential, half_gamma, uniform

LINE = 0
VORONOI = 1
DELAUNAY = 2
ANYWHERE, ON_EDGE, AT_VERTEX = map(int, Viewpoint)
RING = 0.5
"""Nuclei are drawn in rings of this width, each in order of angle, so that the triangulation's walks are short."""

# On the unit circle, neither the product of a triangle's sides nor their sum exceeds this.
EQUILATERAL = 27**0.5


@compiled
def weighted_triangle(seed: int, area_power: int, perimeter_power: int) -> Floats:
    """A Delaunay triangle around its circumcentre: the typical one, weighted by powers of area and perimeter."""
    radius = np.sqrt(half_gamma(derive(seed, -1), 4 + 2 * area_power + perimeter_power) / np.pi)
    corners = np.empty((3, 2))
    k = 0
    while True:
        for i in range(3):
            angle = 2 * np.pi * uniform(seed, k + i)
            corners[i, 0] = radius * np.cos(angle)
            corners[i, 1] = radius * np.sin(angle)
        a = _side(corners, 0) / radius
        b = _side(corners, 1) / radius
        c = _side(corners, 2) / radius
        area_share = a * b * c / EQUILATERAL  # The product of the sides is four times the area.
        perimeter_share = (a + b + c) / EQUILATERAL
        if uniform(seed, k + 3) < area_share ** (1 + area_power) * perimeter_share**perimeter_power:
            return corners
        k += 4


@compiled
def _side(corners: Floats, i: int) -> float:
    j = (i + 1) % 3
    return np.sqrt((corners[j, 0] - corners[i, 0]) ** 2 + (corners[j, 1] - corners[i, 1]) ** 2)


@compiled
def _fixed_nuclei(kind: int, viewpoint: int, seed: int) -> tuple[Floats, float, float]:
    """The nuclei that make the origin typical, and the centre of the empty disc whose circle they lie on."""
    at_vertex = viewpoint == AT_VERTEX
    if viewpoint == ANYWHERE:
        return np.zeros((0, 2)), 0.0, 0.0
    if kind == DELAUNAY and at_vertex:
        return np.zeros((1, 2)), 0.0, 0.0
    if kind == DELAUNAY:
        return _around_a_side(weighted_triangle(derive(seed, 0), 0, 1), uniform(seed, 1))
    if at_vertex:
        return weighted_triangle(derive(seed, 0), 0, 0), 0.0, 0.0
    radius = np.sqrt(half_gamma(derive(seed, -1), 3) / np.pi)
    pair = np.empty((2, 2))
    for i in range(2):
        angle = 2 * np.pi * uniform(seed, 0) + (2 * i - 1) * np.arccos(2 * uniform(seed, 1) - 1)
        pair[i, 0] = radius * np.cos(angle)
        pair[i, 1] = radius * np.sin(angle)
    return pair, 0.0, 0.0


@compiled
def _around_a_side(corners: Floats, share: float) -> tuple[Floats, float, float]:
    """A triangle and its circumcentre, as seen from the point at this share of its perimeter."""
    i = 0
    along = share * (_side(corners, i) + _side(corners, i + 1) + _side(corners, i + 2))
    while i < 2 and along > _side(corners, i):
        along -= _side(corners, i)
        i += 1
    t = along / _side(corners, i)
    moved = np.empty((3, 2))
    x = corners[i, 0] + t * (corners[(i + 1) % 3, 0] - corners[i, 0])
    y = corners[i, 1] + t * (corners[(i + 1) % 3, 1] - corners[i, 1])
    for k in range(3):  # The edge through the origin is that between the first two.
        moved[k, 0] = corners[(i + k) % 3, 0] - x
        moved[k, 1] = corners[(i + k) % 3, 1] - y
    return moved, -x, -y


@compiled
def nuclei(kind: int, viewpoint: int, seed: int, rings: int) -> Floats:
    """The fixed nuclei, then all others up to the radius ``rings * RING``."""
    fixed, cx, cy = _fixed_nuclei(kind, viewpoint, derive(seed, -1))
    empty = (fixed[0, 0] - cx) ** 2 + (fixed[0, 1] - cy) ** 2 if len(fixed) else 0.0
    expected = np.pi * (rings * RING) ** 2
    xy = np.empty((int(expected + 12 * np.sqrt(expected) + 60), 2))  # Too few in 1e-30 of all cases.
    n = len(fixed)
    for i in range(n):
        xy[i, 0] = fixed[i, 0]
        xy[i, 1] = fixed[i, 1]
    for ring in range(rings):
        stream = derive(seed, ring)
        k = 0
        gap = 2 / ((2 * ring + 1) * RING**2)
        angle = gap * exponential(stream, k)
        while angle < 2 * np.pi and n < len(xy):
            radius = RING * np.sqrt(ring**2 + (2 * ring + 1) * uniform(stream, k + 1))
            xy[n, 0] = radius * np.cos(angle)
            xy[n, 1] = radius * np.sin(angle)
            if (xy[n, 0] - cx) ** 2 + (xy[n, 1] - cy) ** 2 > empty:
                n += 1
            k += 2
            angle += gap * exponential(stream, k)
    return xy[:n]


@compiled
def line(seed: int, k: int, through_origin: int, previous: float) -> tuple[float, float, float]:
    """The unit normal and the distance of the k-th nearest line, given the distance of the one before.

    The first ``through_origin`` lines (none, one or two) make the origin a typical point, edge point or vertex.
    """
    angle = 2 * np.pi * uniform(seed, 2 * k)
    if k == 1 and through_origin == 2:
        angle = 2 * np.pi * uniform(seed, 0) + np.arccos(2 * uniform(seed, 2) - 1)
    distance = 0.0 if k < through_origin else previous + exponential(seed, 2 * k + 1) / 2
    return np.cos(angle), np.sin(angle), distance
