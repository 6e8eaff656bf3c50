"""The pieces of road that a forest serves, laid out along the edges, and the way from any place to its hub."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialnet.network.road_graph import RoadGraph
from spatialnet.serving.path_trees import Forest, downstream, paths_to_root
from spatialnet.serving.stretches import Stretches, find_interval
from tessellations.support.arrays import Floats, Geometries, Ints, expand, offsets_of, stable_order

# Routes are traced so many at a time, since their lists of branches are long.
ROUTES_AT_ONCE = 20_000


@dataclass(frozen=True)
class Pieces:
    """All road, once, in the order of the edges: the served branches and the stretches that nobody reaches,
    cut again wherever an input line ends.

    Arrays over pieces: ``branch`` (-1 if unreachable), ``stretch``, ``line``, the measures ``near`` and ``far``
    of the ends nearer to and farther from the hub, and how far ``along`` its branch the near end is.
    """

    graph: RoadGraph
    stretches: Stretches
    forest: Forest
    branch: Ints
    stretch: Ints
    line: Ints
    near: Floats
    far: Floats
    along: Floats

    @classmethod
    def of(cls, graph: RoadGraph, stretches: Stretches, forest: Forest) -> "Pieces":
        served = np.flatnonzero(forest.served)
        cut_off = np.flatnonzero(np.bincount(forest.half_edge[served] >> 1, minlength=len(stretches.edge)) == 0)
        half_edge = np.concatenate([forest.half_edge[served], 2 * cut_off])
        order = stable_order(half_edge)
        branch = np.concatenate([served, np.full(len(cut_off), -1)])[order]
        half_edge = half_edge[order]
        edge, near, far = _span(stretches, half_edge, np.append(forest.length, np.inf)[branch])
        low = np.minimum(near, far)
        high = np.maximum(near, far)

        changes = np.flatnonzero((graph.line >= 0) & (graph.line != np.roll(graph.line, 1)))
        offsets = np.searchsorted(changes, graph.offsets)
        starts = graph.measure[changes]
        first = find_interval(offsets, starts, edge, low + graph.rounding)
        last = np.maximum(first, find_interval(offsets, starts, edge, high - graph.rounding))
        i, rank = expand(last - first + 1)
        run = first[i] + rank
        low = np.where(rank == 0, low[i], starts[run])
        high = np.where(run == last[i], high[i], np.append(starts, 0)[run + 1])
        first_end, last_end = np.where(half_edge[i] & 1, (high, low), (low, high))
        along = np.abs(first_end - near[i])
        return cls(
            graph, stretches, forest, branch[i], half_edge[i] >> 1, graph.line[changes[run]], first_end, last_end, along
        )

    @cached_property
    def edge(self) -> Ints:
        return self.stretches.edge[self.stretch]

    @cached_property
    def length(self) -> Floats:
        return np.abs(self.far - self.near)

    @cached_property
    def hub(self) -> Ints:
        return self.spread(self.forest.hub, -1)

    @cached_property
    def start(self) -> Floats:
        """The path length at the near end."""
        return self.spread(self.forest.start, np.nan) + self.along

    def spread(self, values: np.ndarray, missing: float) -> np.ndarray:
        """Values of the branches as values of the pieces."""
        return np.append(values, missing)[self.branch]

    @cached_property
    def _outward(self) -> Ints:
        """The reachable pieces, by branch and then from the hub outward."""
        return np.lexsort((self.along, self.branch))[np.count_nonzero(self.branch < 0) :]

    def loads(self, amount: Floats) -> tuple[Floats, Floats]:
        """Given an amount on each piece: how much reaches the piece's hub through it, its own included,
        and how much passes through on the way to other hubs."""
        forest = self.forest
        outward = self._outward
        branch = self.branch[outward]
        foreign = ~forest.served
        # The pieces of a branch form a chain that hangs from the branch, and carries its children at its end.
        on_branch = np.bincount(branch, amount[outward], len(forest.hub)).astype(float)
        total = downstream(forest.parent, on_branch)
        previous = np.where(np.diff(branch, prepend=-1) == 0, np.arange(len(branch)) - 1, -1)
        load = np.zeros(len(amount))
        load[outward] = downstream(previous, amount[outward]) + (total - on_branch)[branch]
        transit = np.bincount(forest.half_edge[foreign] >> 1, total[foreign], len(self.stretches.edge))
        return load, transit[self.stretch].astype(float)

    def locate(self, edge: Ints, measure: Floats) -> tuple[Ints, Floats]:
        """The piece that holds each place, and how far the place is from its near end."""
        offsets = offsets_of(np.bincount(self.edge, minlength=len(self.graph.length)))
        piece = find_interval(offsets, np.minimum(self.near, self.far), edge, measure)
        along = np.abs(measure - self.near[piece])

        # Where pieces meet, the hub listed first wins, and then the piece that its path arrives by.
        ends, best = self._meeting_points
        at_near = along <= self.graph.rounding
        at_far = along >= self.length[piece] - self.graph.rounding
        point = np.where(at_near, ends[piece, 0], ends[piece, 1])
        piece = np.where(at_near | at_far, best[point], piece)
        return piece, np.where(at_near | at_far, np.where(ends[piece, 0] == point, 0, self.length[piece]), along)

    @cached_property
    def _meeting_points(self) -> tuple[Ints, Ints]:
        """Numbers for the near and far end of each piece, and the piece that claims each number."""
        stretches = self.stretches
        s = self.stretch
        n = len(self.stretch)
        ends = stretches.n_nodes + np.column_stack([np.arange(n), np.arange(n) + 1])
        first = np.diff(s, prepend=-1) != 0
        last = np.diff(s, append=-1) != 0
        ends[first, 0], ends[last, 1] = stretches.nodes.T
        ends = np.where((self.near > self.far)[:, None], ends[:, ::-1], ends)
        ranked = np.lexsort((self.along, self.branch, self.hub, self.branch < 0))
        points, earliest = np.unique(ends[ranked].ravel(), return_index=True)
        best = np.zeros(stretches.n_nodes + n + 1, np.int64)
        best[points] = ranked[earliest // 2]
        return ends, best

    def branch_lines(self) -> Geometries:
        """The line of every branch, served or not."""
        return self.graph.lines(*_span(self.stretches, self.forest.half_edge, self.forest.length))


def routes_in(graph: RoadGraph, stretches: Stretches, forest: Forest, branch: Ints, along: Floats) -> Geometries:
    """The lines from places on branches to their hubs."""
    routes = np.empty(len(branch), object)
    for low in range(0, len(branch), ROUTES_AT_ONCE):
        batch = slice(low, low + ROUTES_AT_ONCE)
        way, sizes = paths_to_root(forest.parent, branch[batch])
        length = forest.length[way]
        length[offsets_of(sizes)[:-1]] = along[batch]
        edge, near, far = _span(stretches, forest.half_edge[way], length)
        routes[batch] = graph.lines(edge, far, near, sizes)
    return routes


def _span(stretches: Stretches, half_edge: Ints, length: Floats) -> tuple[Ints, Floats, Floats]:
    """The edge, and the measures at which a walk of this length along a half-edge starts and ends."""
    edge, near = stretches.place_along(half_edge)
    _, end = stretches.place_at_end(half_edge)
    _, far = stretches.place_along(half_edge, length)
    return edge, near, np.where(length >= np.abs(end - near), end, far)
