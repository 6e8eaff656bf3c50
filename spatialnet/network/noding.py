"""Decide where lines join: shared vertices, stretches drawn twice, dead ends that miss, and crossings."""

from dataclasses import dataclass

import numpy as np

from spatialnet.network.segment_index import SegmentIndex, foot
from tessellations.arrays import Bools, Floats, Ints, group_by, lowest_connected, number_points, rounding_error
from tessellations.compiling import compiled, inlined

# Two drawings of one stretch differ by this much, in metres, after rounding or a change of projection.
SAME_STRETCH = 0.05
# Lines that end together this near another line form a junction with it; any farther, it may be a bridge.
SAME_POINT = 0.001

_NO_PAIRS = np.empty((0, 2), np.int64)


@dataclass(frozen=True)
class Segments:
    """Straight segments between numbered vertices, in drawing order, each once.

    ``may_cross`` marks those that were seen to cross another, so that only they are looked at again.
    """

    xy: Floats
    ends: Ints
    line: Ints
    may_cross: Bools

    @classmethod
    def distinct(cls, xy: Floats, ends: Ints, line: Ints, may_cross: Bools) -> "Segments":
        """Drop segments without length, and repeats in either direction."""
        keep = _first_drawn(ends, len(xy))
        if len(keep) == len(ends):
            return cls(xy, ends, line, may_cross)
        return cls(xy, ends.take(keep, axis=0), line[keep], may_cross[keep])

    def degree(self) -> Ints:
        return np.bincount(self.ends.ravel(), minlength=len(self.xy))

    def joined(self, xy: Floats, pins: Ints, merges: Ints, near: float, movable: Bools | None = None) -> "Segments":
        """Put vertices into segments (``pins``: vertex, segment), and make pairs of vertices one (``merges``).

        ``xy`` may add vertices. Pins within ``near`` of each other or of the segment's end merge too.
        Of merged vertices, the first that is not ``movable`` keeps its place.
        """
        if not len(pins) and not len(merges):
            return self
        vertex, segment = pins.T
        start, end = xy[self.ends[segment, 0]], xy[self.ends[segment, 1]]
        order = np.lexsort((((xy[vertex] - start) * (end - start)).sum(axis=1), segment))
        vertex, segment = vertex[order], segment[order]
        parent = np.insert(np.arange(len(self.ends)), segment, segment)
        ends = self.ends.take(parent, axis=0)
        before = segment + np.arange(len(segment))
        ends[before, 1] = ends[before + 1, 0] = vertex
        new = ends[np.concatenate([before, before + 1])]
        merges = np.concatenate([merges, new[np.hypot(*(xy[new[:, 0]] - xy[new[:, 1]]).T) <= near]])
        # Among the few vertices that merge, the movable ones are listed last, so the lowest of each group stays.
        merging = np.unique(merges)
        if movable is not None:
            merging = merging[np.argsort(np.append(movable, False)[np.minimum(merging, len(movable))], kind="stable")]
        survivor = np.arange(len(xy))
        survivor[merging] = np.arange(len(merging))
        survivor[merging] = merging[lowest_connected(len(merging), survivor[merges])]
        return Segments.distinct(xy, survivor[ends], self.line[parent], self.may_cross[parent])


def node(xy: Floats, line: Ints, tolerance: float, join_crossings: bool) -> tuple[Segments, Floats]:
    """Join the lines by the rules in docs/input.md. Also return the crossings that stay bridges."""
    vertex, first = number_points(xy)
    ends, owner, passed = _steps(vertex, line, len(first))
    segments = Segments.distinct(xy.take(first, axis=0), ends, owner, np.zeros(len(ends), bool))
    if not len(segments.ends):
        return segments, xy[:0]
    xy, rounding = segments.xy, rounding_error(xy)
    stretch, point = (max(min(tolerance, limit), rounding) for limit in (SAME_STRETCH, SAME_POINT))

    index = SegmentIndex(xy, segments.ends, stretch)
    pairs = index.close_pairs()
    segments.may_cross[_crossings(xy, segments.ends, pairs, rounding)[0]] = True
    pins, merges = _contacts(xy, segments.ends, pairs, passed, stretch, point)
    if len(pins) or len(merges):
        segments = segments.joined(xy, pins, merges, point)
        index = SegmentIndex(xy, segments.ends)
    if tolerance > point and len(segments.ends):
        segments = _join_dead_ends(segments, index, tolerance, point)

    suspects = np.flatnonzero(segments.may_cross)
    if not len(suspects):
        return segments, xy[:0]
    xy, ends = segments.xy, segments.ends[suspects]
    crossing, where = _crossings(xy, ends, SegmentIndex(xy, ends, rounding).close_pairs(), rounding)
    if not join_crossings:
        return segments, where[number_points(np.round(where / (16 * point)))[1]]
    pins = np.column_stack([np.repeat(len(xy) + np.arange(len(where)), 2), suspects[crossing.ravel()]])
    return segments.joined(np.concatenate([xy, where]), pins, _NO_PAIRS, 16 * rounding), xy[:0]


def _join_dead_ends(segments: Segments, index: SegmentIndex, tolerance: float, near: float) -> Segments:
    xy, dead = segments.xy, segments.degree() == 1
    tips = np.flatnonzero(dead)
    found = index.around(xy[tips], tolerance)
    found[:, 0] = tips[found[:, 0]]
    incident = group_by(segments.ends.ravel(), len(xy))
    landings, merges = _landings(xy, segments.ends, *incident, found, tolerance)
    start, end = xy[segments.ends[landings[:, 1], 0]], xy[segments.ends[landings[:, 1], 1]]
    along = ((xy[landings[:, 0]] - start) * (end - start)).sum(axis=1) / ((end - start) ** 2).sum(axis=1)
    feet = start + np.clip(along, 0, 1)[:, None] * (end - start)
    added = len(xy) + np.arange(len(feet))
    merges = np.concatenate([merges, np.column_stack([added, landings[:, 0]])])
    pins = np.column_stack([added, landings[:, 1]])
    return segments.joined(np.concatenate([xy, feet]), pins, merges, near, movable=dead)


@compiled
def _steps(vertex: Ints, line: Ints, n_vertices: int) -> tuple[Ints, Ints, Bools]:
    """The segments of the lines, the line of each, and the vertices that some line passes through."""
    ends, owner = np.empty((len(vertex), 2), np.int64), np.empty(len(vertex), np.int64)
    passed, count = np.zeros(n_vertices, np.bool_), 0
    for i in range(1, len(vertex)):
        if line[i] == line[i - 1] and vertex[i] != vertex[i - 1]:
            if count and owner[count - 1] == line[i]:
                passed[vertex[i - 1]] = True
            ends[count, 0], ends[count, 1], owner[count] = vertex[i - 1], vertex[i], line[i]
            count += 1
    return ends[:count], owner[:count], passed


@compiled
def _first_drawn(ends: Ints, n_vertices: int) -> Ints:
    # Each vertex keeps a linked list of the segments from it to higher vertices.
    head, link = np.full(n_vertices, -1, np.int32), np.empty(len(ends), np.int32)
    kept, count = np.empty(len(ends), np.int64), 0
    for s in range(len(ends)):
        low, high = min(ends[s, 0], ends[s, 1]), max(ends[s, 0], ends[s, 1])
        t = head[low]
        while t >= 0 and max(ends[t, 0], ends[t, 1]) != high:
            t = link[t]
        if t < 0 and low != high:
            link[s], head[low], kept[count] = head[low], s, s
            count += 1
    return kept[:count]


@inlined
def _cross(xy: Floats, a: int, b: int, c: int, d: int) -> float:
    return (xy[b, 0] - xy[a, 0]) * (xy[d, 1] - xy[c, 1]) - (xy[b, 1] - xy[a, 1]) * (xy[d, 0] - xy[c, 0])


@inlined
def _distance(xy: Floats, a: int, b: int) -> float:
    return np.sqrt((xy[b, 0] - xy[a, 0]) ** 2 + (xy[b, 1] - xy[a, 1]) ** 2)


@compiled
def _crossings(xy: Floats, ends: Ints, pairs: Ints, rounding: float) -> tuple[Ints, Floats]:
    """The pairs that meet without a common vertex, and where."""
    found, where = [], []
    for k in range(len(pairs)):
        s, t = pairs[k, 0], pairs[k, 1]
        a, b, c, d = ends[s, 0], ends[s, 1], ends[t, 0], ends[t, 1]
        if a == c or a == d or b == c or b == d:  # noqa: SIM109
            continue
        turn, ab, cd = _cross(xy, a, b, c, d), _distance(xy, a, b), _distance(xy, c, d)
        if abs(turn) <= rounding * (ab + cd):
            continue
        u, v = _cross(xy, a, c, c, d) / turn, _cross(xy, a, c, a, b) / turn
        if abs(u - 0.5) <= 0.5 + rounding / ab and abs(v - 0.5) <= 0.5 + rounding / cd:
            found.append(s)
            found.append(t)
            for axis in range(2):
                where.append(xy[a, axis] + u * (xy[b, axis] - xy[a, axis]))
    return np.array(found).reshape(-1, 2), np.array(where).reshape(-1, 2)


@compiled
def _contacts(xy: Floats, ends: Ints, pairs: Ints, passed: Bools, stretch: float, point: float) -> tuple[Ints, Ints]:
    """Pins and merges for segments that run along each other, and for line ends that lie on a segment."""
    pins, merges, gap = [], [], np.empty(4)
    for k in range(len(pairs)):
        s, t = pairs[k, 0], pairs[k, 1]
        a, b, c, d = ends[s, 0], ends[s, 1], ends[t, 0], ends[t, 1]
        probes = ((a, t), (b, t), (c, s), (d, s))
        touching = False
        for i in range(4):
            v, other = probes[i]
            gap[i] = 0.0
            if v != ends[other, 0] and v != ends[other, 1]:
                gap[i] = foot(xy, ends[other, 0], ends[other, 1], xy[v, 0], xy[v, 1])[1]
                touching |= gap[i] <= stretch**2
        if not touching:
            continue
        shared = 0.0
        if abs(_cross(xy, a, b, c, d)) <= 0.02 * _distance(xy, a, b) * _distance(xy, c, d):
            for i in range(4):
                for j in range(i):
                    if max(gap[i], gap[j]) <= stretch**2:
                        shared = max(shared, _distance(xy, probes[i][0], probes[j][0]))
        doubled = shared > 2 * stretch
        for i in range(4):
            v, other = probes[i]
            first, last = ends[other, 0], ends[other, 1]
            near = stretch if doubled else point
            if v == first or v == last or gap[i] > near**2 or (passed[v] and not doubled):  # noqa: SIM109
                continue
            nearer = first if _distance(xy, v, first) <= _distance(xy, v, last) else last
            if _distance(xy, v, nearer) <= near:
                merges.append(v)
                merges.append(nearer)
            else:
                pins.append(v)
                pins.append(other)
    return np.array(pins).reshape(-1, 2), np.array(merges).reshape(-1, 2)


@compiled
def _landings(
    xy: Floats, ends: Ints, offsets: Ints, incident: Ints, found: Ints, tolerance: float
) -> tuple[Ints, Ints]:
    """For rows (dead end, segment nearby): the segment that each dead end joins, and the dead ends it meets."""
    landings, merges = [], []
    seen_from, walked = np.full(len(xy), -1, np.int64), np.empty(len(xy))
    stack = np.empty(len(incident) + 1, np.int64)
    k = 0
    while k < len(found):
        tip = found[k, 0]
        # What is a few steps away by road is the dead end's own line, or joined to it already.
        stack[0], depth, seen_from[tip], walked[tip] = tip, 1, tip, 0.0
        while depth:
            depth -= 1
            v = stack[depth]
            for half in incident[offsets[v] : offsets[v + 1]]:
                w = ends[half >> 1, 1 - (half & 1)]
                if seen_from[w] != tip and walked[v] + _distance(xy, v, w) <= 2 * tolerance:
                    stack[depth], seen_from[w], walked[w] = w, tip, walked[v] + _distance(xy, v, w)
                    depth += 1
        best, least = -1, np.inf
        while k < len(found) and found[k, 0] == tip:
            s = found[k, 1]
            k += 1
            if seen_from[ends[s, 0]] == tip or seen_from[ends[s, 1]] == tip:
                continue
            square = foot(xy, ends[s, 0], ends[s, 1], xy[tip, 0], xy[tip, 1])[1]
            for w in ends[s]:
                if offsets[w + 1] - offsets[w] == 1 and _distance(xy, tip, w) <= tolerance:
                    merges.append(tip)
                    merges.append(w)
                    square = np.inf
            if square < least:
                best, least = s, square
        if best >= 0:
            landings.append(tip)
            landings.append(best)
    return np.array(landings).reshape(-1, 2), np.array(merges).reshape(-1, 2)
