"""The roads cut at hubs and zone borders, so that each stretch lies in one zone and each hub is a node."""

from typing import NamedTuple

import numpy as np

from spatialnet.network.road_graph import last_up_to
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled


class Stretches(NamedTuple):
    """Stretch ``s`` runs along ``edge[s]`` from the measure ``start[s]`` to ``end[s]``, between ``nodes[s]``."""

    n_nodes: int
    nodes: Ints
    edge: Ints
    start: Floats
    end: Floats

    def place_along(self, half_edge: Ints, distance: Floats | float = 0.0) -> tuple[Ints, Floats]:
        """The edge and the measure of the place that lies so far from the start of each half-edge.

        Stretch ``s`` has the half-edge ``2s`` from its start, and ``2s + 1`` from its end.
        """
        stretch = half_edge >> 1
        is_backwards = half_edge & 1
        measure = np.where(is_backwards, self.end[stretch] - distance, self.start[stretch] + distance)
        return self.edge[stretch], measure

    def place_at_end(self, half_edge: Ints) -> tuple[Ints, Floats]:
        """The edge and the measure at which each half-edge ends, which is where its twin starts."""
        return self.place_along(half_edge ^ 1)


def cut_edges(
    n_nodes: int, nodes: Ints, length: Floats, edge: Ints, measure: Floats, rounding: float
) -> tuple[Stretches, Ints]:
    """Cut the edges at places, and give each place's node. Places within ``rounding`` share a node."""
    return cut_in_order(n_nodes, nodes, length, edge, measure, np.lexsort((measure, edge)), rounding)


@compiled
def cut_in_order(
    n_nodes: int, nodes: Ints, length: Floats, edge: Ints, measure: Floats, order: Ints, rounding: float
) -> tuple[Stretches, Ints]:
    """`cut_edges` for compiled callers, given the places' order by edge and measure."""
    room = len(length) + len(edge)
    ends = np.empty((room, 2), np.int64)
    parent = np.empty(room, np.int64)
    start = np.empty(room)
    end = np.empty(room)
    node_of = np.empty(len(edge), np.int64)
    size = k = 0
    for e in range(len(length)):
        v = nodes[e, 0]
        at = 0.0
        while k < len(order) and edge[order[k]] == e:
            place = order[k]
            k += 1
            if measure[place] >= length[e] - rounding:
                node_of[place] = nodes[e, 1]
                continue
            if measure[place] > at + rounding:
                ends[size, 0] = v
                ends[size, 1] = n_nodes
                parent[size] = e
                start[size] = at
                end[size] = measure[place]
                v = n_nodes
                at = measure[place]
                n_nodes += 1
                size += 1
            node_of[place] = v
        ends[size, 0] = v
        ends[size, 1] = nodes[e, 1]
        parent[size] = e
        start[size] = at
        end[size] = length[e]
        size += 1
    return Stretches(n_nodes, ends[:size], parent[:size], start[:size], end[:size]), node_of


@compiled
def find_interval(offsets: Ints, starts: Floats, edge: Ints, measure: Floats) -> Ints:
    """The interval that holds each place, where those of edge e start at ``starts[offsets[e]:offsets[e + 1]]``."""
    found = np.empty(len(edge), np.int64)
    for i in range(len(edge)):
        found[i] = last_up_to(starts, offsets[edge[i]], offsets[edge[i] + 1], measure[i])
    return found
