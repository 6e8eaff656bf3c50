"""Straight-line graphs in the plane: cutting edges where they cross, and finding the faces."""

from typing import NamedTuple

import numpy as np
import shapely

from tessellations.geometry.windows import Box
from tessellations.support.arrays import Bools, Floats, Geometries, Ints, group_by
from tessellations.support.compiling import compiled, inlined

# What lies beside an edge, if not a face.
OUTSIDE = -1
UNSEEN = -2


class Graph(NamedTuple):
    xy: Floats
    edges: Ints


def lines_of(graph: Graph) -> Geometries:
    return shapely.linestrings(graph.xy.take(graph.edges, axis=0)) if len(graph.edges) else np.empty(0, object)


def midpoints(graph: Graph) -> Floats:
    return (graph.xy.take(graph.edges[:, 0], axis=0) + graph.xy.take(graph.edges[:, 1], axis=0)) / 2


def distances_from_origin(graph: Graph) -> Floats:
    """For each edge, the distance from the origin to its nearest point."""
    start = graph.xy.take(graph.edges[:, 0], axis=0)
    step = graph.xy.take(graph.edges[:, 1], axis=0) - start
    along = np.clip(-(start * step).sum(axis=1) / (step**2).sum(axis=1), 0, 1)
    return np.hypot(*(start + along[:, None] * step).T)


def together(graphs: list[Graph]) -> Graph:
    """One graph that holds all these, apart from each other."""
    shifts = np.cumsum([0] + [len(graph.xy) for graph in graphs])
    edges = np.concatenate([graph.edges + shift for graph, shift in zip(graphs, shifts, strict=False)])
    return Graph(np.concatenate([graph.xy for graph in graphs]), edges)


def keeping(graph: Graph, keep: Bools) -> Graph:
    """Some of the edges, and only the vertices that they use."""
    edges = graph.edges.compress(keep, axis=0)
    used = np.zeros(len(graph.xy), bool)
    used[edges] = True
    return Graph(graph.xy.compress(used, axis=0), (np.cumsum(used) - 1)[edges])


def near(graph: Graph, box: Box) -> Graph:
    """Without the edges that lie wholly to one side of the box."""
    sides_passed = np.packbits(np.concatenate([graph.xy < box.low, graph.xy > box.high], axis=1), axis=1)[:, 0]
    passed_by_both = sides_passed[graph.edges[:, 0]] & sides_passed[graph.edges[:, 1]]
    return keeping(graph, passed_by_both == 0)


def clipped(graph: Graph, box: Box) -> tuple[Graph, Ints]:
    """The parts of the edges that are inside a box, and the edge of each. A new end lies exactly on the box's side."""
    xy, edges = graph
    within = (xy > box.low) & (xy < box.high)
    inside = within[:, 0] & within[:, 1]
    leaving = np.flatnonzero(~(inside[edges[:, 0]] & inside[edges[:, 1]]))
    start = xy[edges[leaving, 0]]
    step = xy[edges[leaving, 1]] - start
    sides = np.array([box.low, box.high])[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        at_sides = (sides - start) / step
        fractions = np.array([at_sides.min(axis=0).max(axis=1), at_sides.max(axis=0).min(axis=1)]).clip(0, 1)
    meets = fractions[0] < fractions[1]
    kept = np.ones(len(edges), bool)
    kept[leaving[~meets]] = False

    edges = edges.copy()
    for end, fraction in enumerate(fractions):
        cut = meets & ~inside[edges[leaving, end]]
        points = start[cut] + fraction[cut, None] * step[cut]
        for side, at_side in zip(sides, at_sides, strict=True):
            points = np.where(at_side[cut] == fraction[cut, None], side, points)
        edges[leaving[cut], end] = len(xy) + np.arange(len(points))
        xy = np.concatenate([xy, points])
    return keeping(Graph(xy, edges), kept), np.flatnonzero(kept)


def cut_at(graph: Graph, edge: Ints, fraction: Floats, vertex: Ints) -> Graph:
    """Cut edges at vertices of the graph that lie at these fractions of them."""
    every = np.arange(len(graph.edges))
    edge = np.concatenate([every, edge, every])
    fraction = np.concatenate([np.full(len(every), -np.inf), fraction, np.full(len(every), np.inf)])
    order = np.lexsort((fraction, edge))
    vertex = np.concatenate([graph.edges[:, 0], vertex, graph.edges[:, 1]])[order]
    goes_on = np.flatnonzero(np.diff(edge[order]) == 0)
    return Graph(graph.xy, np.column_stack([vertex[goes_on], vertex[goes_on + 1]]))


def framed(graph: Graph, box: Box) -> Graph:
    """The part of a graph inside a box, together with the box's sides."""
    left, bottom = box.low
    right, top = box.high
    m = len(graph.edges)
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    outside = ~box.contains(graph.xy)
    leaving = np.flatnonzero(outside[graph.edges[:, 0]] | outside[graph.edges[:, 1]])
    pairs = np.column_stack([np.repeat(leaving, 4), np.tile(m + np.arange(4), len(leaving))])
    both = together([graph, Graph(corners, np.array([[0, 1], [1, 2], [2, 3], [3, 0]]))])
    pieces, parent = cut_at_crossings(both, pairs)
    return keeping(pieces, (parent >= m) | box.contains(midpoints(pieces)))


@inlined
def _meeting(xy: Floats, edges: Ints, e: int, f: int) -> tuple[float, float]:
    """The fractions along two edges at which their lines meet."""
    a = edges[e, 0]
    b = edges[e, 1]
    c = edges[f, 0]
    d = edges[f, 1]
    ux = xy[b, 0] - xy[a, 0]
    uy = xy[b, 1] - xy[a, 1]
    vx = xy[d, 0] - xy[c, 0]
    vy = xy[d, 1] - xy[c, 1]
    wx = xy[c, 0] - xy[a, 0]
    wy = xy[c, 1] - xy[a, 1]
    scale = 1 / (ux * vy - uy * vx)
    return (wx * vy - wy * vx) * scale, (wx * uy - wy * ux) * scale


@compiled
def all_crossings(graph: Graph) -> Ints:
    """The pairs of edges that cross, by trying all: in a line process most do."""
    xy, edges = graph
    row = np.empty(len(edges), np.int64)
    found = []
    for e in range(len(edges)):
        size = 0
        for f in range(e):
            s, t = _meeting(xy, edges, e, f)
            row[size] = f
            if (s > 0) & (s < 1) & (t > 0) & (t < 1):
                size += 1
        for k in range(size):
            found.append(e)
            found.append(row[k])
    return np.array(found, np.int64).reshape(-1, 2)


@compiled
def cut_at_crossings(graph: Graph, pairs: Ints) -> tuple[Graph, Ints]:
    """Add a vertex for each pair of edges that cross, in the pairs' order, and cut both there.

    Also return each piece's edge. The edges must be in general position, as random ones are.
    """
    xy, edges = graph
    points = np.empty((len(xy) + len(pairs), 2))
    for v in range(len(xy)):
        points[v, 0] = xy[v, 0]
        points[v, 1] = xy[v, 1]
    on_edge = np.empty(2 * len(pairs), np.int64)
    fraction = np.empty(2 * len(pairs))
    n = 0
    for k in range(len(pairs)):
        e = pairs[k, 0]
        f = pairs[k, 1]
        s, t = _meeting(xy, edges, e, f)
        if 0 < s < 1 and 0 < t < 1:
            for axis in range(2):
                points[len(xy) + n, axis] = xy[edges[e, 0], axis] + s * (xy[edges[e, 1], axis] - xy[edges[e, 0], axis])
            on_edge[2 * n] = e
            on_edge[2 * n + 1] = f
            fraction[2 * n] = s
            fraction[2 * n + 1] = t
            n += 1
    offsets, cuts = group_by(on_edge[: 2 * n], len(edges))
    sort_groups(offsets, cuts, fraction)
    pieces = np.empty((len(edges) + 2 * n, 2), np.int64)
    parent = np.empty(len(edges) + 2 * n, np.int64)
    for e in range(len(edges)):
        v = edges[e, 0]
        for k in range(offsets[e], offsets[e + 1] + 1):
            w = len(xy) + cuts[k] // 2 if k < offsets[e + 1] else edges[e, 1]
            pieces[e + k, 0] = v
            pieces[e + k, 1] = w
            parent[e + k] = e
            v = w
    return Graph(points[: len(xy) + n], pieces), parent


@compiled
def sort_groups(offsets: Ints, members: Ints, value: Floats) -> None:
    """Sort each group's members by their value, in place. Most groups are tiny, which suits Shell's method."""
    for g in range(len(offsets) - 1):
        low = offsets[g]
        high = offsets[g + 1]
        gap = 1
        while 16 * gap < high - low:
            gap = 4 * gap + 1
        while gap:
            for i in range(low + gap, high):
                member = members[i]
                j = i
                while j >= low + gap and value[members[j - gap]] > value[member]:
                    members[j] = members[j - gap]
                    j -= gap
                members[j] = member
            gap //= 4


@compiled
def faces(graph: Graph) -> tuple[Ints, Ints, Ints]:
    """The bounded faces of a connected graph.

    Return their offsets, their vertices anticlockwise, and for each edge the faces on its left and on its right.
    """
    ends = graph.edges.reshape(-1)
    onward, outer = _turns(graph.xy, ends)
    side = np.full(len(ends), UNSEEN, np.int64)
    while side[outer] == UNSEEN:
        side[outer] = OUTSIDE
        outer = int(onward[outer])

    ring = np.empty(len(ends), np.int64)
    offsets = np.zeros(len(ends) // 3 + 1, np.int64)
    n = size = 0
    for h in range(len(ends)):
        while side[h] == UNSEEN:
            side[h] = n
            ring[size] = ends[h]
            h = int(onward[h])
            size += 1
        if size > offsets[n]:
            n += 1
            offsets[n] = size
    return offsets[: n + 1], ring[:size], side.reshape(-1, 2)


@compiled
def _turns(xy: Floats, ends: Ints) -> tuple[np.ndarray, int]:
    """For each half-edge, the next one around the face on its left; and a half-edge of the outside."""
    direction = np.empty(len(ends))
    for h in range(len(ends)):  # Not the angle, but a cheaper number that grows with it.
        dx = xy[ends[h ^ 1], 0] - xy[ends[h], 0]
        dy = xy[ends[h ^ 1], 1] - xy[ends[h], 1]
        direction[h] = np.copysign(1 - dx / (abs(dx) + abs(dy)), dy)
    first, around = group_by(ends, len(xy))
    sort_groups(first, around, direction)
    onward = np.empty(len(ends), np.int32)
    for v in range(len(xy)):
        for k in range(first[v], first[v + 1]):
            clockwise = k - 1 if k > first[v] else first[v + 1] - 1
            onward[around[k] ^ 1] = around[clockwise]

    # The outside is on the left of the steepest edge that leaves the westernmost vertex.
    west = ends[0]
    for w in ends:
        if (xy[w, 0], xy[w, 1]) < (xy[west, 0], xy[west, 1]):
            west = w
    return onward, around[first[west + 1] - 1]


def polygons(xy: Floats, offsets: Ints, ring: Ints) -> Geometries:
    """Polygons from open rings of vertex numbers."""
    if len(offsets) == 1:
        return np.empty(0, object)
    closed = np.insert(ring, offsets[1:], ring[offsets[:-1]])
    each = np.arange(len(offsets))
    return shapely.from_ragged_array(shapely.GeometryType.POLYGON, xy.take(closed, axis=0), (offsets + each, each))
