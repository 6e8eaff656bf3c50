"""Shortest paths on a graph of arrays, callable from other compiled code.

Edge ``e`` has the half-edges ``2e`` (from ``nodes[e, 0]``) and ``2e + 1`` (from ``nodes[e, 1]``). SciPy's
Dijkstra cannot stop once some nodes are reached, nor reuse its arrays, and both are needed once for each hub.
"""

from typing import NamedTuple

import numpy as np

from spatialnet.network import heap
from tessellations.support.arrays import Floats, Ints, group_by
from tessellations.support.compiling import compiled


class Adjacency(NamedTuple):
    """For slots ``offsets[v]:offsets[v + 1]``: the half-edges that leave v, where they go, their length."""

    offsets: Ints
    half_edge: Ints
    target: Ints
    length: Floats


class Search(NamedTuple):
    """Working arrays and result of `search`.

    For each node: ``cost`` from its ``source``, and the half-edge it is reached ``via`` (-1 at a source).
    ``order`` lists the nodes as they were settled. ``wanted`` holds the caller's marks.
    """

    cost: Floats
    source: Ints
    via: Ints
    order: Ints
    wanted: Ints
    heap_cost: Floats
    heap_node: Ints


@compiled
def adjacency(n_nodes: int, nodes: Ints, length: Floats) -> Adjacency:
    ends = nodes.reshape(-1)
    offsets, half_edge = group_by(ends, n_nodes)
    target = np.empty(len(ends), np.int64)
    step = np.empty(len(ends))
    for k in range(len(ends)):
        target[k] = ends[half_edge[k] ^ 1]
        step[k] = length[half_edge[k] >> 1]
    return Adjacency(offsets, half_edge, target, step)


@compiled
def new_search(graph: Adjacency, n_sources: int) -> Search:
    n = len(graph.offsets) - 1
    room = len(graph.target) + n_sources + 1
    source = np.empty(n, np.int64)
    via = np.empty(n, np.int64)
    order = np.empty(n, np.int64)
    wanted = np.full(n, -1, np.int64)
    return Search(np.full(n, np.inf), source, via, order, wanted, np.empty(room), np.empty(room, np.int64))


@compiled
def search(
    graph: Adjacency, state: Search, start: Ints, start_cost: Floats, mark: int, n_wanted: int, limit: float, tie: float
) -> int:
    """Dijkstra from several sources, and the number of nodes settled. All other nodes keep an infinite cost.

    It stops when ``n_wanted`` nodes that carry ``mark`` are settled (never, for -1), or at costs above ``limit``.
    Costs within ``tie`` are equal, and then the earlier source wins. Call `forget` before the next search.
    """
    offsets, half_edge, target, length = graph
    cost, source, via, order, wanted, heap_cost, heap_node = state
    size = settled = 0
    # The sources are offered as if they were neighbours of a node -1.
    v = -1
    slot = 0
    stop = len(start)
    while True:
        for k in range(slot, stop):
            if v < 0:
                w = start[k]
                offer = start_cost[k]
                origin = k
                arrival = -1
            else:
                w = target[k]
                offer = cost[v] + length[k]
                origin = source[v]
                arrival = half_edge[k]
            if offer < cost[w] - tie:
                cost[w] = offer
                source[w] = origin
                via[w] = arrival
                size = heap.push(heap_cost, heap_node, size, offer, w)
            elif offer <= cost[w] + tie and origin < source[w] and (v < 0 or cost[w] > cost[v]):
                source[w] = origin
                via[w] = arrival
        if not size or not n_wanted or heap_cost[0] > limit:
            break
        least = heap_cost[0]
        v = heap_node[0]
        size = heap.drop_first(heap_cost, heap_node, size)
        slot = stop = 0
        if least == cost[v]:
            order[settled] = v
            settled += 1
            if wanted[v] == mark:
                n_wanted -= 1
            slot = offsets[v]
            stop = offsets[v + 1]
    for i in range(size):
        if cost[heap_node[i]] == heap_cost[i]:
            cost[heap_node[i]] = np.inf
    return settled


def from_all(graph: Adjacency, nodes: Ints, head_starts: Floats) -> Search:
    """A whole search from these sources."""
    state = new_search(graph, len(nodes))
    search(graph, state, nodes, head_starts, -1, -1, np.inf, 0.0)
    return state


@compiled
def forget(state: Search, settled: int) -> None:
    """Undo a search, in time proportional to its size."""
    cost = state.cost
    order = state.order
    for i in range(settled):
        cost[order[i]] = np.inf
