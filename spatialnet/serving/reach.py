"""Which demand points each site reaches by road, and how far they are. Only pairs within a radius are ever listed."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialnet.network.paths import Adjacency, adjacency, from_all, new_search, search
from spatialnet.network.road_graph import RoadGraph
from spatialnet.serving.stretches import Stretches, cut_edges, find_interval
from spatialnet.threads import side_by_side
from tessellations.support.arrays import Floats, Ints, group_by, offsets_of
from tessellations.support.compiling import compiled

# A thread is worth starting for so many searches.
LEAST_SITES_IN_A_PART = 200


class RoadPositions(NamedTuple):
    """Places on the roads."""

    edge: Ints
    measure: Floats

    def take(self, which: np.ndarray | slice) -> "RoadPositions":
        return RoadPositions(self.edge[which], self.measure[which])

    def then(self, other: "RoadPositions") -> "RoadPositions":
        return RoadPositions(np.concatenate([self.edge, other.edge]), np.concatenate([self.measure, other.measure]))


NO_POSITIONS = RoadPositions(np.empty(0, np.int64), np.empty(0))


class SiteAccess(NamedTuple):
    """For each site, the two nodes between which it lies, and the length of road to each."""

    nodes: Ints
    lengths: Floats

    @classmethod
    def at_nodes(cls, nodes: Ints) -> "SiteAccess":
        return cls(np.column_stack([nodes, nodes]), np.zeros((len(nodes), 2)))

    def take(self, which: np.ndarray | slice) -> "SiteAccess":
        return SiteAccess(self.nodes[which], self.lengths[which])


class ReachLists(NamedTuple):
    """Site j reaches ``demand[offsets[j]:offsets[j + 1]]``, the nearest first. ``length`` may be left empty."""

    offsets: Ints
    demand: NDArray[np.int32]
    length: Floats


@dataclass(frozen=True, eq=False)
class Reach:
    """A graph with demand points at some of its nodes. Lengths within ``rounding`` of a radius are within it."""

    graph: Adjacency
    demand_node: Ints
    rounding: float

    @cached_property
    def longest(self) -> float:
        """No shortest path is longer than this."""
        return float(self.graph.length.sum() / 2)

    def nearest(self, sites: SiteAccess, extra_length: Floats | None = None) -> tuple[Ints, Floats]:
        """For each node, the site with the least length plus ``extra_length``, and that sum; or -1 and infinity."""
        head_starts = sites.lengths if extra_length is None else sites.lengths + extra_length[:, None]
        found = from_all(self.graph, sites.nodes.ravel(), head_starts.ravel())
        return np.where(np.isfinite(found.cost), found.source // 2, -1), found.cost

    def nearest_to_points(self, sites: SiteAccess, extra_length: Floats | None = None) -> tuple[Ints, Floats]:
        """`nearest` for the demand points."""
        site, length = self.nearest(sites, extra_length)
        return site[self.demand_node], length[self.demand_node]

    def gaps(self, site: Ints, length: Floats, n_sites: int) -> Floats:
        """Given what `nearest` found, each site's distance to the nearest other one that has any node."""
        start = np.repeat(np.arange(len(site)), np.diff(self.graph.offsets))
        border = np.flatnonzero(site[start] != site[self.graph.target])
        across = length[start[border]] + self.graph.length[border] + length[self.graph.target[border]]
        gap = np.full(n_sites, np.inf)
        np.minimum.at(gap, site[start[border]], across)
        return gap

    def lists(self, sites: SiteAccess, radius: Floats, *, with_lengths: bool = True) -> ReachLists:
        """The demand points that each site reaches within their own radius. A negative one keeps a point out."""
        radius = np.minimum(radius, self.longest) + self.rounding
        longest = radius.max(initial=0)
        # A search need not pass a node farther from its site than the best that any point's radius has left there.
        left = longest - from_all(self.graph, self.demand_node, longest - radius).cost
        ceiling = np.maximum(left, 0) + self.rounding + 4 * np.spacing(longest)
        first, points = group_by(self.demand_node, len(ceiling))

        def part(which: range) -> tuple[Ints, NDArray[np.int32], Floats]:
            return _lists(self.graph, *sites.take(np.array(which, int)), ceiling, first, points, radius, with_lengths)

        parts = side_by_side(part, len(sites.nodes), LEAST_SITES_IN_A_PART)
        sizes, demand, length = map(np.concatenate, zip(*parts, strict=True))
        return ReachLists(offsets_of(sizes), demand, length)


@dataclass(frozen=True, eq=False)
class RoadReach(Reach):
    """The roads, cut into ``stretches`` at the demand points."""

    stretches: Stretches

    @classmethod
    def of(cls, roads: RoadGraph, demand: RoadPositions) -> "RoadReach":
        stretches, node = cut_edges(roads.n_nodes, roads.nodes, roads.length, *demand, roads.rounding)
        graph = adjacency(stretches.n_nodes, stretches.nodes, stretches.end - stretches.start)
        return cls(graph, node, roads.rounding, stretches)

    def starts(self, sites: RoadPositions) -> SiteAccess:
        stretches = self.stretches
        stretch = find_interval(offsets_of(np.bincount(stretches.edge)), stretches.start, *sites)
        lengths = np.column_stack([sites.measure - stretches.start[stretch], stretches.end[stretch] - sites.measure])
        return SiteAccess(stretches.nodes[stretch], lengths)

    def positions(self, nodes: Ints) -> RoadPositions:
        """Where these nodes are."""
        half_edge = self.graph.half_edge[self.graph.offsets[nodes]]
        return RoadPositions(*self.stretches.place_along(half_edge))


@compiled
def _lists(
    graph: Adjacency,
    nodes: Ints,
    lengths: Floats,
    ceiling: Floats,
    first: Ints,
    points: Ints,
    radius: Floats,
    with_lengths: bool,
) -> tuple[Ints, NDArray[np.int32], Floats]:
    state = new_search(graph, 2)
    cost = state.cost
    order = state.order
    for v in range(len(cost)):  # The search takes only offers that are below these.
        cost[v] = ceiling[v]
    sizes = np.zeros(len(nodes), np.int64)
    demand = np.empty(len(points), np.int32)
    length = np.empty(len(points) if with_lengths else 0)
    size = 0
    for site in range(len(nodes)):
        if size + len(points) > len(demand):
            demand = np.concatenate((demand, demand))
            length = np.concatenate((length, length))
        before = size
        for i in range(search(graph, state, nodes[site], lengths[site], -1, -1, np.inf, 0.0)):
            v = order[i]
            for k in range(first[v], first[v + 1]):
                if cost[v] <= radius[points[k]]:
                    demand[size] = points[k]
                    if with_lengths:
                        length[size] = cost[v]
                    size += 1
            cost[v] = ceiling[v]
        sizes[site] = size - before
    return sizes, demand[:size].copy(), length[:size].copy()
