"""Decide where lines join: shared vertices, stretches drawn twice, dead ends that miss, and crossings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spatialnet.network.segment_index import SegmentIndex, feet
from tessellations.geometry.segments import foot
from tessellations.support.arrays import Bools, Floats, Ints, group_by, lowest_connected, number_points, rounding_error
from tessellations.support.compiling import compiled, inlined

# Two drawings of one stretch differ by this much, in metres, after rounding or a change of projection.
SAME_STRETCH = 0.05
# Lines that end together this near another line form a junction with it; any farther, it may be a bridge.
SAME_POINT = 0.001

# Segments run along each other only if the sine of their angle is below this.
PARALLEL = 0.02
# Crossings within so many times the distance of `SAME_POINT`, or of rounding, are one.
SAME_CROSSING = 16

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
        start = xy[self.ends[segment, 0]]
        end = xy[self.ends[segment, 1]]
        order = np.lexsort((((xy[vertex] - start) * (end - start)).sum(axis=1), segment))
        vertex = vertex[order]
        segment = segment[order]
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


class Meetings(NamedTuple):
    """Places where two lines meet or nearly do: the points, the two lines of each, and the gap between them."""

    xy: Floats
    lines: Ints
    gap: Floats


NO_MEETINGS = Meetings(np.empty((0, 2)), _NO_PAIRS, np.empty(0))


class Noded(NamedTuple):
    """The joined segments, the crossings that were taken for bridges, and the gaps that were closed."""

    segments: Segments
    crossings: Meetings
    closed_gaps: Meetings


@dataclass(frozen=True)
class _Levels:
    """What must not be joined: ``of_line`` is each line's level, and ``stacked`` lists the vertices that lie above
    or below another."""

    of_line: Floats | None
    stacked: Ints

    def sharing(self, segments: Segments, pairs: Ints) -> Bools:
        """Which pairs of segments are on one level."""
        sharing = np.ones(len(pairs), bool)
        if self.of_line is not None:
            first, second = self.of_line[segments.line[pairs]].T
            sharing &= first == second
        if len(self.stacked):
            at_a_stack = np.isin(segments.ends[:, 0], self.stacked) | np.isin(segments.ends[:, 1], self.stacked)
            sharing &= ~(at_a_stack[pairs[:, 0]] & at_a_stack[pairs[:, 1]])
        return sharing


def node(
    xy: Floats,
    line: Ints,
    tolerance: float,
    join_crossings: bool,
    level: Floats | None = None,
    z_level: Ints | None = None,
) -> Noded:
    """Join lines at shared vertices, where they run along each other, and where a dead end nearly meets one.

    Lines of different ``level`` join at shared vertices only. Vertices at one place are shared only if they have the
    same ``z_level``. With ``join_crossings`` there are no bridges, so neither counts.
    """
    if join_crossings:
        level = z_level = None
    vertex, first, stacked = _number_vertices(xy, z_level)
    levels = _Levels(level, stacked)
    ends, owner, passed = _steps(vertex, line, len(first))
    segments = Segments.distinct(xy.take(first, axis=0), ends, owner, np.zeros(len(ends), bool))
    if not len(segments.ends):
        return Noded(segments, NO_MEETINGS, NO_MEETINGS)
    xy = segments.xy
    rounding = rounding_error(xy)
    stretch, point = (max(min(tolerance, limit), rounding) for limit in (SAME_STRETCH, SAME_POINT))

    index = SegmentIndex(xy, segments.ends, stretch)
    pairs = index.close_pairs()
    pairs = pairs[levels.sharing(segments, pairs)]
    segments.may_cross[_crossings(xy, segments.ends, pairs, rounding)[0]] = True
    pins, merges = _contacts(xy, segments.ends, pairs, passed, stretch, point)
    if len(pins) or len(merges):
        segments = segments.joined(xy, pins, merges, point)
        index = SegmentIndex(xy, segments.ends)
    closed = NO_MEETINGS
    if tolerance > point and len(segments.ends):
        misses = _near_misses(segments, index, tolerance, levels)
        closed = misses.meetings(segments)
        segments = _join_dead_ends(segments, misses, point)

    pairs, where = _remaining_crossings(segments, levels, rounding)
    if join_crossings:
        added = len(segments.xy) + np.arange(len(where))
        pins = np.column_stack([np.repeat(added, 2), pairs.ravel()])
        segments = segments.joined(np.concatenate([segments.xy, where]), pins, _NO_PAIRS, SAME_CROSSING * rounding)
        return Noded(segments, NO_MEETINGS, closed)
    distinct = number_points(np.round(where / (SAME_CROSSING * point)))[1]
    crossings = Meetings(where[distinct], segments.line[pairs[distinct]], np.full(len(distinct), np.nan))
    return Noded(segments, crossings, closed)


def gaps(xy: Floats, ends: Ints, line: Ints, reach: float) -> Meetings:
    """The dead ends of joined segments that are within ``reach`` of another line, on whatever level."""
    segments = Segments(xy, ends, line, np.zeros(len(ends), bool))
    flat = _Levels(None, np.empty(0, np.int64))
    return _near_misses(segments, SegmentIndex(xy, ends), reach, flat).meetings(segments)


def _number_vertices(xy: Floats, z_level: Ints | None) -> tuple[Ints, Ints, Ints]:
    """Each point's vertex, each vertex's first point, and the vertices that share their place with another."""
    place, first = number_points(xy)
    if z_level is None:
        return place, first, np.empty(0, np.int64)
    vertex, first = number_points(np.column_stack([place, z_level]).astype(float))
    vertices_at_place = np.bincount(place[first])
    return vertex, first, np.flatnonzero(vertices_at_place[place[first]] > 1)


def _remaining_crossings(segments: Segments, levels: _Levels, rounding: float) -> tuple[Ints, Floats]:
    suspects = np.flatnonzero(segments.may_cross)
    if not len(suspects):
        return _NO_PAIRS, segments.xy[:0]
    pairs = suspects[SegmentIndex(segments.xy, segments.ends[suspects], rounding).close_pairs()]
    return _crossings(segments.xy, segments.ends, pairs[levels.sharing(segments, pairs)], rounding)


class _NearMisses(NamedTuple):
    """Dead ends near a segment (``landings``: vertex, segment) and near each other (``merges``).

    ``feet`` are the points on the segments, and ``segment_at`` is the one segment of each dead end.
    """

    landings: Ints
    feet: Floats
    merges: Ints
    segment_at: Ints

    def meetings(self, segments: Segments) -> Meetings:
        pairs = np.unique(np.sort(self.merges, axis=1), axis=0)
        tips = np.concatenate([self.landings[:, 0], pairs[:, 0]])
        others = np.concatenate([self.landings[:, 1], self.segment_at[pairs[:, 1]]])
        targets = np.concatenate([self.feet, segments.xy[pairs[:, 1]]])
        lines = segments.line[np.column_stack([self.segment_at[tips], others])]
        return Meetings(segments.xy[tips], lines, np.hypot(*(segments.xy[tips] - targets).T))


def _near_misses(segments: Segments, index: SegmentIndex, reach: float, levels: _Levels) -> _NearMisses:
    xy = segments.xy
    offsets, half_segments = group_by(segments.ends.ravel(), len(xy))
    tips = np.flatnonzero(np.diff(offsets) == 1)
    segment_at = np.zeros(len(xy), np.int64)
    segment_at[tips] = half_segments[offsets[tips]] // 2

    found = index.around(xy[tips], reach)
    found[:, 0] = tips[found[:, 0]]
    found = found[levels.sharing(segments, np.column_stack([segment_at[found[:, 0]], found[:, 1]]))]
    landings, merges = _landings(xy, segments.ends, offsets, half_segments, found, reach)

    return _NearMisses(landings, feet(xy, segments.ends[landings[:, 1]], xy[landings[:, 0]]), merges, segment_at)


def _join_dead_ends(segments: Segments, misses: _NearMisses, near: float) -> Segments:
    tips, landed_on = misses.landings.T
    added = len(segments.xy) + np.arange(len(tips))
    merges = np.concatenate([misses.merges, np.column_stack([added, tips])])
    pins = np.column_stack([added, landed_on])
    xy = np.concatenate([segments.xy, misses.feet])
    return segments.joined(xy, pins, merges, near, movable=segments.degree() == 1)


@compiled
def _steps(vertex: Ints, line: Ints, n_vertices: int) -> tuple[Ints, Ints, Bools]:
    """The segments of the lines, the line of each, and the vertices that some line passes through."""
    ends = np.empty((len(vertex), 2), np.int64)
    owner = np.empty(len(vertex), np.int64)
    passed = np.zeros(n_vertices, np.bool_)
    count = 0
    for i in range(1, len(vertex)):
        if line[i] == line[i - 1] and vertex[i] != vertex[i - 1]:
            if count and owner[count - 1] == line[i]:
                passed[vertex[i - 1]] = True
            ends[count, 0] = vertex[i - 1]
            ends[count, 1] = vertex[i]
            owner[count] = line[i]
            count += 1
    return ends[:count], owner[:count], passed


@compiled
def _first_drawn(ends: Ints, n_vertices: int) -> Ints:
    # Each vertex keeps a linked list of the segments from it to higher vertices.
    head = np.full(n_vertices, -1, np.int32)
    link = np.empty(len(ends), np.int32)
    kept = np.empty(len(ends), np.int64)
    count = 0
    for s in range(len(ends)):
        low = min(ends[s, 0], ends[s, 1])
        high = max(ends[s, 0], ends[s, 1])
        t = head[low]
        while t >= 0 and max(ends[t, 0], ends[t, 1]) != high:
            t = link[t]
        if t < 0 and low != high:
            link[s] = head[low]
            head[low] = s
            kept[count] = s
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
    found = []
    where = []
    for k in range(len(pairs)):
        s = pairs[k, 0]
        t = pairs[k, 1]
        a = ends[s, 0]
        b = ends[s, 1]
        c = ends[t, 0]
        d = ends[t, 1]
        if a == c or a == d or b == c or b == d:  # noqa: SIM109
            continue
        turn = _cross(xy, a, b, c, d)
        ab = _distance(xy, a, b)
        cd = _distance(xy, c, d)
        if abs(turn) <= rounding * (ab + cd):
            continue
        u = _cross(xy, a, c, c, d) / turn
        v = _cross(xy, a, c, a, b) / turn
        if abs(u - 0.5) <= 0.5 + rounding / ab and abs(v - 0.5) <= 0.5 + rounding / cd:
            found.append(s)
            found.append(t)
            for axis in range(2):
                where.append(xy[a, axis] + u * (xy[b, axis] - xy[a, axis]))
    return np.array(found, np.int64).reshape(-1, 2), np.array(where).reshape(-1, 2)


@compiled
def _contacts(xy: Floats, ends: Ints, pairs: Ints, passed: Bools, stretch: float, point: float) -> tuple[Ints, Ints]:
    """Pins and merges for segments that run along each other, and for line ends that lie on a segment."""
    pins = []
    merges = []
    gap = np.empty(4)
    for k in range(len(pairs)):
        s = pairs[k, 0]
        t = pairs[k, 1]
        a = ends[s, 0]
        b = ends[s, 1]
        c = ends[t, 0]
        d = ends[t, 1]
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
        doubled = _shared_length(xy, a, b, c, d, gap, stretch) > 2 * stretch
        for i in range(4):
            v, other = probes[i]
            first = ends[other, 0]
            last = ends[other, 1]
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
    return np.array(pins, np.int64).reshape(-1, 2), np.array(merges, np.int64).reshape(-1, 2)


@compiled
def _landings(
    xy: Floats, ends: Ints, offsets: Ints, incident: Ints, found: Ints, tolerance: float
) -> tuple[Ints, Ints]:
    """For rows (dead end, segment nearby): the segment that each dead end joins, and the dead ends it meets."""
    landings = []
    merges = []
    seen_from = np.full(len(xy), -1, np.int64)
    walked = np.empty(len(xy))
    stack = np.empty(len(incident) + 1, np.int64)
    k = 0
    while k < len(found):
        tip = found[k, 0]
        # What is a few steps away by road is the dead end's own line, or joined to it already.
        _mark_near(xy, ends, offsets, incident, tip, 2 * tolerance, seen_from, walked, stack)
        best = -1
        least = np.inf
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
                best = s
                least = square
        if best >= 0:
            landings.append(tip)
            landings.append(best)
    return np.array(landings, np.int64).reshape(-1, 2), np.array(merges, np.int64).reshape(-1, 2)


@inlined
def _shared_length(xy: Floats, a: int, b: int, c: int, d: int, gap: Floats, stretch: float) -> float:
    """How far a-b and c-d run along each other, given the squared ``gap`` from each end to the other segment."""
    shared = 0.0
    tips = (a, b, c, d)
    if abs(_cross(xy, a, b, c, d)) <= PARALLEL * _distance(xy, a, b) * _distance(xy, c, d):
        for i in range(4):
            for j in range(i):
                if max(gap[i], gap[j]) <= stretch**2:
                    shared = max(shared, _distance(xy, tips[i], tips[j]))
    return shared


@inlined
def _mark_near(
    xy: Floats,
    ends: Ints,
    offsets: Ints,
    incident: Ints,
    tip: int,
    reach: float,
    seen_from: Ints,
    walked: Floats,
    stack: Ints,
) -> None:
    """Mark the vertices within reach of a dead end by road as seen from it."""
    stack[0] = tip
    depth = 1
    seen_from[tip] = tip
    walked[tip] = 0.0
    while depth:
        depth -= 1
        v = stack[depth]
        for half in incident[offsets[v] : offsets[v + 1]]:
            w = ends[half >> 1, 1 - (half & 1)]
            if seen_from[w] != tip and walked[v] + _distance(xy, v, w) <= reach:
                stack[depth] = w
                seen_from[w] = tip
                walked[w] = walked[v] + _distance(xy, v, w)
                depth += 1
