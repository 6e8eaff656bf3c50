"""The edges around the origin, and the radius within which they are final."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import typeof_impl

from tessellations.geometry.planar import Graph, all_crossings, cut_at_crossings, keeping
from tessellations.geometry.segments import foot
from tessellations.geometry.triangulation import circumcentres, following, triangulate, with_guards
from tessellations.geometry.windows import Box
from tessellations.palm.generators import ANYWHERE, AT_VERTEX, DELAUNAY, LINE, ON_EDGE, RING, VORONOI, line, nuclei
from tessellations.support import checks
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import as_value, compiled, inlined
from tessellations.support.streams import derive

# Nuclei are drawn so far beyond the radius, which is about what the outermost triangles' circles take.
VORONOI_MARGIN = 1.0
DELAUNAY_MARGIN = 1.5
# Lines end on the circle, so the final disc is smaller by a rounding error.
JUST_INSIDE = 1 - 1e-12


class Surroundings(NamedTuple):
    """A graph that is the true tessellation within ``final`` of the origin, in the units of `generators`.

    Vertices, and the straight lines that carry the edges, have keys that do not depend on the simulated radius; an
    edge starts at the position ``shift`` along its line. So marks can be attached that growing does not change.
    ``origin`` is the vertex at the origin, or the edge through it.
    """

    graph: Graph
    final: float
    origin: int
    vertex_key: Ints
    edge_key: Ints
    shift: Floats


class Simulator(NamedTuple):
    """`surroundings` of one kind, as a value for compiled code. So only the kinds that are used are compiled."""

    surroundings: Callable[[int, int, float], Surroundings]


def poisson_edges(kind: int, unit: float, viewpoint: int, seed: int, box: Box) -> Graph:
    """The `Plane` of a Poisson model, whose lengths are ``unit`` times those of `generators`."""
    xy, edges = final_within(kind, int(viewpoint), seed, float(np.hypot(*np.maximum(-box.low, box.high))) / unit)
    return keeping(Graph(xy * unit, edges), np.ones(len(edges), bool))


def final_within(kind: int, viewpoint: int, seed: int, needed: float) -> Graph:
    """A graph that is the true tessellation within a radius."""
    radius = needed
    checks.fits(radius**2 * (1 if kind == LINE else 2 * np.pi), "cells", checks.BYTES_PER_CELL)
    while (found := surroundings(kind, viewpoint, seed, radius + 0.5)).final < needed:
        radius += 1
    return found.graph


def surroundings(kind: int, viewpoint: int, seed: int, radius: float) -> Surroundings:
    """Simulate far enough that ``final`` is usually near the radius."""
    return simulator_of(kind).surroundings(viewpoint, seed, radius)


def simulator_of(kind: int) -> Simulator:
    return Simulator(as_value({LINE: _of_lines, VORONOI: _of_voronoi, DELAUNAY: _of_delaunay}[kind]))


@cache
def _type_of_simulators() -> Any:
    rows = np.empty((0, 2))
    keys = np.empty(0, np.int64)
    example = Surroundings(Graph(rows, rows.astype(np.int64)), 0.0, 0, keys, keys, np.empty(0))
    signature = numba.typeof(example)(types.int64, types.int64, types.float64)
    return types.NamedUniTuple(types.FunctionType(signature), 1, Simulator)


typeof_impl.register(Simulator)(lambda simulator, _: _type_of_simulators())


@compiled
def _of_voronoi(viewpoint: int, seed: int, radius: float) -> Surroundings:
    xy, corner, twin, centres, known = _triangulated(VORONOI, viewpoint, seed, radius + VORONOI_MARGIN)
    return _trimmed(_of_cells(viewpoint, xy, corner, twin, centres, known), viewpoint == AT_VERTEX)


@compiled
def _of_delaunay(viewpoint: int, seed: int, radius: float) -> Surroundings:
    at_vertex = viewpoint == AT_VERTEX
    xy, corner, twin, centres, known = _triangulated(DELAUNAY, viewpoint, seed, radius + DELAUNAY_MARGIN)
    return _trimmed(_of_triangles(at_vertex, xy, corner, twin, centres, known), at_vertex)


@compiled
def _triangulated(kind: int, viewpoint: int, seed: int, radius: float) -> tuple[Floats, Ints, Ints, Floats, float]:
    """The nuclei with their guards, their triangles and circumcentres, and the radius within which all are known."""
    rings = int(np.ceil(radius / RING))
    points = nuclei(kind, viewpoint, seed, rings)
    reach = rings * RING
    for i in range(min(3, len(points))):
        reach = max(reach, np.sqrt(points[i, 0] ** 2 + points[i, 1] ** 2))
    xy = with_guards(points, 0.0, 0.0, 2 * reach)
    weight = np.zeros(len(xy))
    corner, twin = triangulate(xy, weight, np.arange(len(points)))
    return xy, corner, twin, circumcentres(xy, weight, corner), rings * RING


@compiled
def _trimmed(found: Surroundings, at_vertex: bool) -> Surroundings:
    """Drop, in place, most edges that miss the final disc."""
    (xy, edges), final, origin, vertex_key, edge_key, shift = found
    kept = 0
    for e in range(len(edges)):
        a = edges[e, 0]
        b = edges[e, 1]
        edges[kept, 0] = a
        edges[kept, 1] = b
        edge_key[kept] = edge_key[e]
        shift[kept] = shift[e]
        origin = kept if e == found.origin and not at_vertex else origin
        nearer = min(xy[a, 0] ** 2 + xy[a, 1] ** 2, xy[b, 0] ** 2 + xy[b, 1] ** 2)
        square_length = (xy[a, 0] - xy[b, 0]) ** 2 + (xy[a, 1] - xy[b, 1]) ** 2
        if nearer <= final**2 + square_length / 4:
            kept += 1
    return Surroundings(Graph(xy, edges[:kept]), final, origin, vertex_key, edge_key[:kept], shift[:kept])


@compiled
def _of_lines(through_origin: int, seed: int, radius: float) -> Surroundings:
    ends = []
    halves = []
    n = 0
    nx, ny, distance = line(seed, n, through_origin, 0.0)
    while distance < radius:
        half = np.sqrt(radius**2 - distance**2)
        for along in (-half, half):
            ends.append(distance * nx - along * ny)
            ends.append(distance * ny + along * nx)
        halves.append(half)
        n += 1
        nx, ny, distance = line(seed, n, through_origin, distance)
    chords = Graph(np.array(ends).reshape(n * 2, 2), np.arange(2 * n).reshape(n, 2))
    pairs = all_crossings(chords)
    graph, chord = cut_at_crossings(chords, pairs)
    xy, edges = graph
    vertex_key = np.zeros(len(xy), np.int64)
    shift = np.empty(len(edges))
    origin = 2 * n
    for k in range(len(pairs)):
        vertex_key[2 * n + k] = pairs[k, 0] << 32 | pairs[k, 1]
    for e in range(len(edges)):
        c = chord[e]
        a = edges[e, 0]
        ux = xy[2 * c + 1, 0] - xy[2 * c, 0]
        uy = xy[2 * c + 1, 1] - xy[2 * c, 1]
        shift[e] = (xy[a, 0] * ux + xy[a, 1] * uy) / (2 * halves[c])
        if c == 0 and shift[e] <= 0 and through_origin == ON_EDGE:
            origin = e
    return Surroundings(graph, radius * JUST_INSIDE, origin, vertex_key, chord, shift)


@compiled
def _of_triangles(at_vertex: bool, xy: Floats, corner: Ints, twin: Ints, centres: Floats, known: float) -> Surroundings:
    n = len(xy) - 3
    final = known**2
    edges = np.empty((len(corner) // 2, 2), np.int64)
    edge_key = np.empty(len(corner) // 2, np.int64)
    m = 0
    origin = 0
    for t in range(len(centres)):
        x = centres[t, 0]
        y = centres[t, 1]
        a = corner[3 * t]
        unsure = np.sqrt(x * x + y * y) + np.sqrt((xy[a, 0] - x) ** 2 + (xy[a, 1] - y) ** 2) > known
        holds_origin = True
        for h in range(3 * t, 3 * t + 3):
            a = corner[h]
            b = corner[following(h)]
            if unsure:  # The triangle's circle reaches beyond the known points, so the triangle may yet go.
                final = min(final, foot(xy, a, b, 0.0, 0.0)[1])
                holds_origin &= xy[a, 0] * (xy[b, 1] - xy[a, 1]) >= xy[a, 1] * (xy[b, 0] - xy[a, 0])
            if a < b < n:
                edges[m, 0] = a
                edges[m, 1] = b
                edge_key[m] = a << 32 | b
                origin = m if b == 1 and not at_vertex else origin
                m += 1
        if unsure and holds_origin:
            final = 0.0
    return Surroundings(Graph(xy[:n], edges[:m]), np.sqrt(final), origin, np.arange(n), edge_key[:m], np.zeros(m))


@compiled
def _of_cells(viewpoint: int, xy: Floats, corner: Ints, twin: Ints, centres: Floats, known: float) -> Surroundings:
    """A point x is final if the empty disc around it is known: |x| + distance to its nucleus <= known. That sum grows
    along every ray, so the nearest point where it equals ``known`` bounds the final disc. That point is on an edge,
    or else straight opposite the nucleus of the origin's cell."""
    at_vertex = viewpoint == AT_VERTEX
    n = len(xy) - 3
    final = known if n else 0.0
    origin = 0
    m = 0
    vertex_key = np.empty(len(centres), np.int64)
    sure = np.empty(len(centres), np.bool_)
    for t in range(len(centres)):
        a = corner[3 * t]
        b = corner[3 * t + 1]
        c = corner[3 * t + 2]
        x = centres[t, 0]
        y = centres[t, 1]
        vertex_key[t] = derive(max(a, b, c) << 32 | min(a, b, c), a + b + c)
        sure[t] = np.sqrt(x * x + y * y) + np.sqrt((xy[a, 0] - x) ** 2 + (xy[a, 1] - y) ** 2) <= known
        origin = t if at_vertex and a + b + c == 3 else origin
    edges = np.empty((len(corner) // 2, 2), np.int64)
    edge_key = np.empty(len(corner) // 2, np.int64)
    shift = np.empty(len(corner) // 2)
    for h in range(len(corner)):
        a = corner[h]
        b = corner[following(h)]
        left = h // 3
        right = twin[h] // 3
        if not a < b < n:
            continue
        # The edge is p + s * u, from the right triangle's centre to the left one's.
        px = (xy[a, 0] + xy[b, 0]) / 2
        py = (xy[a, 1] + xy[b, 1]) / 2
        ux = xy[a, 1] - xy[b, 1]
        uy = xy[b, 0] - xy[a, 0]
        apart = np.sqrt(ux * ux + uy * uy)
        ux = ux / apart
        uy = uy / apart
        low = (centres[right, 0] - px) * ux + (centres[right, 1] - py) * uy
        edges[m, 0] = right
        edges[m, 1] = left
        edge_key[m] = a << 32 | b
        shift[m] = low
        origin = m if b == 1 and not at_vertex else origin
        m += 1
        if not (sure[left] and sure[right]):
            high = (centres[left, 0] - px) * ux + (centres[left, 1] - py) * uy
            final = min(final, _first_unknown_on_edge(px, py, ux, uy, apart, low, high, known))
    nearest = _nearest_nucleus(xy) if viewpoint == ANYWHERE else 0
    for a in range(nearest, nearest + viewpoint + 1):  # The nuclei of the one, two or three cells at the origin.
        final = min(final, _first_unknown_opposite(xy, a, known))
    return Surroundings(Graph(centres, edges[:m]), final, origin, vertex_key, edge_key[:m], shift[:m])


@inlined
def _nearest_nucleus(xy: Floats) -> int:
    nearest = 0
    for a in range(len(xy) - 3):
        if xy[a, 0] ** 2 + xy[a, 1] ** 2 < xy[nearest, 0] ** 2 + xy[nearest, 1] ** 2:
            nearest = a
    return nearest


@inlined
def _first_unknown_on_edge(
    px: float, py: float, ux: float, uy: float, apart: float, low: float, high: float, known: float
) -> float:
    """The distance to the nearest point p + s * u, for s from low to high, whose empty disc just reaches ``known``."""
    # There, the distance to the nucleus is linear in s: d = d0 - slope * s.
    d0 = (known**2 - px * px - py * py + apart**2 / 4) / (2 * known)
    slope = (px * ux + py * uy) / known
    root = np.sqrt(d0**2 - (1 - slope**2) * apart**2 / 4)
    nearest = np.inf
    for sign in (-1.0, 1.0):
        s = (sign * root - d0 * slope) / (1 - slope**2)
        if low <= s <= high:
            nearest = min(nearest, np.sqrt((px + s * ux) ** 2 + (py + s * uy) ** 2))
    return nearest


@inlined
def _first_unknown_opposite(xy: Floats, a: int, known: float) -> float:
    """The same for the point straight opposite the nucleus a, if that is in its cell."""
    distance = np.sqrt(xy[a, 0] ** 2 + xy[a, 1] ** 2)
    far = max(known - distance, 0.0) / 2
    x = -far * xy[a, 0] / distance
    y = -far * xy[a, 1] / distance
    for b in range(len(xy) - 3):
        if far and b != a and (xy[b, 0] - x) ** 2 + (xy[b, 1] - y) ** 2 < (far + distance) ** 2:
            return np.inf
    return far
