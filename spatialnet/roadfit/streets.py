"""The streets that are left of a network without its dead ends, from junction to junction, and how they meet."""

from dataclasses import dataclass

import numpy as np

from spatialnet.network.road_graph import RoadGraph
from tessellations.geometry.chains import chains
from tessellations.support.arrays import Bools, Floats, Ints, group_by, lowest_connected, totals_by
from tessellations.support.compiling import compiled

# At a T, two of the three streets are in line to within so many degrees.
STRAIGHT_ON = 30


@dataclass(frozen=True)
class Streets:
    """A street runs between two nodes, its ``ends``, and has an edge at each, its ``tips``.

    ``street_of`` has each edge's street, or -1 for a dead end.
    """

    graph: RoadGraph
    ends: Ints
    tips: Ints
    length: Floats
    street_of: Ints

    @classmethod
    def of(cls, graph: RoadGraph, kept: Bools) -> "Streets":
        edges = np.flatnonzero(kept)
        offsets, vertex, segment = chains(graph.n_nodes, graph.nodes[kept], np.zeros(len(edges), np.int64))
        first = offsets[:-1]
        last = offsets[1:] - 1
        street_of = np.full(len(kept), -1)
        street_of[edges[segment[segment >= 0]]] = np.repeat(np.arange(len(first)), last - first)
        length = totals_by(street_of, graph.length, len(first))
        ends = np.column_stack([vertex[first], vertex[last]])
        return cls(graph, ends, edges[np.column_stack([segment[first], segment[last - 1]])], length, street_of)

    def chord_of_edge(self) -> np.ndarray:
        """For each edge, as a complex number: the straight line between its street's ends, over the street's length.

        The edge of a dead end stands for itself.
        """
        place = self.graph.node_xy @ np.array([1, 1j])
        chords = np.diff(place[self.graph.nodes])[:, 0] / self.graph.length
        kept = self.street_of >= 0
        chords[kept] = (np.diff(place[self.ends])[:, 0] / self.length)[self.street_of[kept]]
        return chords

    def junctions(self, close: float) -> tuple[Ints, Bools]:
        """For each node, the streets that meet there and whether they form a T. Close junctions count at one node."""
        n_nodes = self.graph.n_nodes
        short = self.length < close
        node = self.ends[~short].ravel()
        offsets, members = group_by(lowest_connected(n_nodes, self.ends[short])[node], n_nodes)
        degree = np.diff(offsets)
        of_three = np.flatnonzero(degree == 3)
        arms = members[offsets[of_three, None] + np.arange(3)].ravel()
        heading = self._headings(node[arms], self.tips[~short].ravel()[arms], close).reshape(-1, 3)
        widest = np.cos(heading - np.roll(heading, 1, axis=1)).min(axis=1)
        is_t = np.zeros(n_nodes, bool)
        is_t[of_three] = widest < -np.cos(np.radians(STRAIGHT_ON))
        return degree, is_t

    def _headings(self, node: Ints, edge: Ints, distance: float) -> Floats:
        """The directions from nodes to the points so far along these edges."""
        graph = self.graph
        along = np.minimum(graph.length[edge], distance)
        measure = np.where(graph.nodes[edge, 0] == node, along, graph.length[edge] - along)
        east, north = (graph.points(edge, measure) - graph.node_xy[node]).T
        return np.arctan2(north, east)


@compiled
def without_dead_ends(nodes: Ints, may_prune: Bools) -> Bools:
    """For each edge, whether it is left when tips are pruned at these nodes until there are none."""
    ends = nodes.reshape(-1)
    offsets, half_edges = group_by(ends, len(may_prune))
    kept = np.ones(len(nodes), np.bool_)
    degree = np.zeros(len(may_prune), np.int64)
    for end in ends:
        degree[end] += 1
    for start in range(len(may_prune)):
        v = start
        while degree[v] == 1 and may_prune[v]:
            k = int(offsets[v])
            while not kept[half_edges[k] >> 1]:
                k += 1
            kept[half_edges[k] >> 1] = False
            degree[v] = 0
            v = int(ends[half_edges[k] ^ 1])
            degree[v] -= 1
    return kept
