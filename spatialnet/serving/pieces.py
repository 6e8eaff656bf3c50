"""The pieces of road that a forest serves, laid out along the edges, and the way from any place to its hub."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialnet.network.road_graph import RoadGraph
from spatialnet.serving.peaks import Forest, downstream, ways_home
from spatialnet.serving.stretches import Stretches, find_interval
from tessellations.arrays import Floats, Geometries, Ints, offsets_of, stable_order


@dataclass(frozen=True)
class Pieces:
    """All road, once, in the order of the edges: the served branches, and the stretches that nobody reaches.

    Arrays over pieces: ``branch`` (-1 if unreachable), ``stretch``, and the measures ``near`` and ``far``
    of the ends nearer to and farther from the hub.
    """

    graph: RoadGraph
    stretches: Stretches
    forest: Forest
    branch: Ints
    stretch: Ints
    near: Floats
    far: Floats

    @classmethod
    def of(cls, graph: RoadGraph, stretches: Stretches, forest: Forest) -> "Pieces":
        served = np.flatnonzero(forest.served)
        cut_off = np.flatnonzero(np.bincount(forest.half_edge[served] >> 1, minlength=len(stretches.edge)) == 0)
        half_edge = np.concatenate([forest.half_edge[served], 2 * cut_off])
        order = stable_order(half_edge)
        branch = np.concatenate([served, np.full(len(cut_off), -1)])[order]
        length = np.concatenate([forest.length[served], np.full(len(cut_off), np.inf)])[order]
        return cls(graph, stretches, forest, branch, half_edge[order] >> 1, *_span(stretches, half_edge[order], length))

    @cached_property
    def edge(self) -> Ints:
        return self.stretches.edge[self.stretch]

    @cached_property
    def length(self) -> Floats:
        return np.abs(self.far - self.near)

    @cached_property
    def hub(self) -> Ints:
        return self.spread(self.forest.hub, -1)

    def spread(self, values: np.ndarray, missing: float) -> np.ndarray:
        """Values of the branches as values of the pieces."""
        return np.append(values, missing)[self.branch]

    def loads(self, amount: Floats) -> tuple[Floats, Floats]:
        """Given an amount on each branch: how much reaches its hub through each piece, and how much passes
        through on the way to other hubs."""
        forest = self.forest
        total, foreign = downstream(forest.parent, amount), ~forest.served
        transit = np.bincount(forest.half_edge[foreign] >> 1, total[foreign], len(self.stretches.edge))
        return self.spread(total, 0.0), transit[self.stretch].astype(float)

    def locate(self, edge: Ints, measure: Floats) -> tuple[Ints, Floats]:
        """The branch that serves each place (-1 for none), and how far along it the place is."""
        offsets = offsets_of(np.bincount(self.edge, minlength=len(self.graph.length)))
        piece = find_interval(offsets, np.minimum(self.near, self.far), edge, measure)
        along = np.abs(measure - self.near[piece])

        # Where pieces meet, the hub listed first wins, and then the piece that its path arrives by.
        ends, best = self._meeting_points
        at_near, at_far = along <= self.graph.rounding, along >= self.length[piece] - self.graph.rounding
        point = np.where(at_near, ends[piece, 0], ends[piece, 1])
        piece = np.where(at_near | at_far, best[point], piece)
        along = np.where(at_near | at_far, np.where(ends[piece, 0] == point, 0, self.length[piece]), along)
        return self.branch[piece], along

    @cached_property
    def _meeting_points(self) -> tuple[Ints, Ints]:
        """Numbers for the two ends of each piece (a node or a peak), and the piece that claims each number."""
        stretches, s = self.stretches, self.stretch
        side = (self.near > self.far).astype(np.int64)
        whole = (self.far == stretches.start[s]) | (self.far == stretches.end[s])
        far_end = np.where(whole, stretches.nodes[s, 1 - side], stretches.n_nodes + s)
        ends = np.column_stack([stretches.nodes[s, side], far_end])
        ranked = np.lexsort((self.branch, self.hub, self.branch < 0))
        points, first = np.unique(ends[ranked].ravel(), return_index=True)
        best = np.zeros(stretches.n_nodes + len(stretches.edge), np.int64)
        best[points] = ranked[first // 2]
        return ends, best

    def branch_lines(self) -> Geometries:
        """The line of every branch, served or not."""
        half_edge = self.forest.half_edge
        near, far = _span(self.stretches, half_edge, self.forest.length)
        return self.graph.lines(self.stretches.edge[half_edge >> 1], near, far)

    def routes(self, branch: Ints, along: Floats) -> Geometries:
        """The lines from places on branches to their hubs."""
        routes = np.empty(len(branch), object)
        for low in range(0, len(branch), 20_000):  # In batches, since the lists of branches are long.
            batch = slice(low, low + 20_000)
            way, sizes = ways_home(self.forest.parent, branch[batch])
            length = self.forest.length[way]
            length[offsets_of(sizes)[:-1]] = along[batch]
            half_edge = self.forest.half_edge[way]
            near, far = _span(self.stretches, half_edge, length)
            routes[batch] = self.graph.lines(self.stretches.edge[half_edge >> 1], far, near, sizes)
        return routes


def _span(stretches: Stretches, half_edge: Ints, length: Floats) -> tuple[Floats, Floats]:
    """The measures at which a walk of this length along a half-edge starts and ends."""
    start, end = stretches.start[half_edge >> 1], stretches.end[half_edge >> 1]
    backwards, whole = half_edge & 1 == 1, length >= end - start
    far = np.where(backwards, np.where(whole, start, end - length), np.where(whole, end, start + length))
    return np.where(backwards, end, start), far
