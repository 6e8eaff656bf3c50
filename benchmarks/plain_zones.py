"""The typical zone's algorithm written with SciPy and Shapely: the baseline of bench_subscriber.py.

It is handed the package's own generating points and lines, and its first radius and growth, for next to nothing.
It also adds up no distribution, which flatters it.
"""

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import Delaunay, HalfspaceIntersection, Voronoi

from tessellations.palm.generators import AT_VERTEX, LINE, ON_EDGE, RING, VORONOI, line, nuclei

ORIGIN = shapely.Point(0, 0)
UNREACHED = 1e9


def line_roads(at_vertex, seed, radius):
    lines = [line(seed, 0, 1 + at_vertex, 0.0)]
    while lines[-1][2] < radius:
        lines.append(line(seed, len(lines), 1 + at_vertex, lines[-1][2]))
    normal, distance = np.array(lines[:-1])[:, :2], np.array(lines[:-1])[:, 2:]
    half = np.sqrt(radius**2 - distance**2) * normal[:, ::-1] * (-1, 1)
    noded = shapely.node(shapely.multilinestrings(np.stack([normal * distance - half, normal * distance + half], 1)))
    xy, vertex = np.unique(shapely.get_coordinates(noded).view(complex), return_inverse=True)
    return xy.view(float).reshape(-1, 2), vertex.reshape(-1, 2), radius * (1 - 1e-9)


def point_roads(kind, at_vertex, seed, radius):
    rings = int(np.ceil((radius + (1.0 if kind == VORONOI else 1.5)) / RING))
    points, known = nuclei(kind, AT_VERTEX if at_vertex else ON_EDGE, seed, rings), rings * RING
    if kind == VORONOI:
        diagram = Voronoi(np.vstack([points, 5 * known * np.array([(1, 0), (-0.5, 0.9), (-0.5, -0.9)])]))
        xy, edges = diagram.vertices, np.array(diagram.ridge_vertices)
        closed = (edges >= 0).all(axis=1)
        edges, ends = edges[closed], xy[edges[closed]]
        nucleus = diagram.points[diagram.ridge_points[closed, :1]]
        # Along an edge, the distance to the nucleus is largest at an end.
        empty, near = np.linalg.norm(ends - nucleus, axis=2), np.linalg.norm(ends, axis=2)
        unsure = (near + empty > known).any(axis=1)
        gap = shapely.distance(ORIGIN, shapely.linestrings(ends[unsure]))
        return xy, edges, np.maximum(gap, known - empty[unsure].max(axis=1)).min()
    triangles = Delaunay(points).simplices
    a, b, c = points.view(complex)[triangles, 0].T
    w = (c - a) / (b - a)
    centre = a + (b - a) * (w - abs(w) ** 2) / (2j * w.imag)
    unsure = shapely.polygons(points[triangles[abs(centre) + abs(centre - a) > known]])
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)) @ [len(points), 1]
    edges = np.column_stack(np.divmod(np.unique(sides), len(points)))
    return points, edges, shapely.distance(ORIGIN, unsure).min(initial=known)


def zone_pieces(setting, seed):
    """Rows (path length at the start, length) of one zone's pieces."""
    kind, at_vertex, rate, radius = setting
    rng = np.random.default_rng(seed)
    kept, known = np.empty((0, 2)), 1e-9
    while True:
        xy, edges, final = (
            line_roads(at_vertex, seed, radius) if kind == LINE else point_roads(kind, at_vertex, seed, radius)
        )
        edges = edges[np.hypot(*xy.T)[edges].min(axis=1) < final + 1]
        length = np.hypot(*(xy[edges[:, 0]] - xy[edges[:, 1]]).T)
        if at_vertex:
            hubs = xy[rng.random(len(xy)) < rate]
        else:
            u, v = np.repeat(edges, rng.poisson(rate * length), axis=0).T
            hubs = xy[u] + rng.random((len(u), 1)) * (xy[v] - xy[u])
        away = np.hypot(*hubs.T)
        # The hubs so far are kept: drawing them anew would favour small zones.
        kept = np.vstack([kept, hubs[(away > known) & (away < final)]])
        known = max(known, final)
        hubs = np.vstack([kept, (2 * final + 1) * np.vstack([np.eye(2), -np.eye(2)])])
        corners = HalfspaceIntersection(np.column_stack([hubs, -(hubs**2).sum(axis=1) / 2]), np.zeros(2)).intersections
        needed = 2 * np.hypot(*corners.T).max()
        if needed <= final:
            pieces, needed = paths(xy, edges, length, shapely.multipoints(corners).convex_hull)
            if needed <= final:
                return pieces
        radius += min(max(needed - final, 0.1 * radius), 0.5 * radius) + 0.3


def costs_from_the_origin(xy, edges, length, next_to_it):
    hub = len(xy)
    u = np.append(edges[:, 0], np.full(len(next_to_it), hub))
    v = np.append(edges[:, 1], next_to_it)
    weights = np.append(length, np.hypot(*xy[next_to_it].T))
    return np.minimum(dijkstra(csr_array((weights, (u, v)), (hub + 1, hub + 1)), False, hub), UNREACHED)


def paths(xy, edges, length, zone):
    lines = shapely.linestrings(xy[edges])
    shapely.prepare(zone)
    hit = np.flatnonzero(shapely.intersects(zone, lines))
    home = hit[shapely.distance(ORIGIN, lines[hit]) < 1e-9]
    if not len(home):
        return None, np.inf
    cost = costs_from_the_origin(xy, edges, length, np.unique(edges[home]))
    parts = shapely.intersection(lines[hit], zone)
    hit, parts = hit[shapely.length(parts) > 0], parts[shapely.length(parts) > 0]
    ends = shapely.get_coordinates(parts).reshape(-1, 2, 2)
    low, high = np.sort(np.linalg.norm(ends - xy[edges[hit, :1]], axis=2)).T
    first, last = cost[edges[hit]].T
    peak = np.clip((last - first + length[hit]) / 2, low, high)
    start, size = np.array([first + low, last + length[hit] - high]), np.array([peak - low, high - peak])
    on_home = np.isin(hit, home)
    start[:, on_home], size[:, on_home] = 0, np.linalg.norm(ends[on_home], axis=2).T
    needed = ((start + size) * (size > 0) + np.linalg.norm(ends, axis=2).max(axis=1)).max() / 2
    return np.column_stack([start[size > 0], size[size > 0]]), needed
