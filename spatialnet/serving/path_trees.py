"""Shortest-path trees, with the roads cut at distance peaks.

A distance peak is a point with two different shortest paths. Between peaks the path length grows at slope 1,
so the two ends of each piece give the whole distribution: Voss, Gloaguen, Fleischer and Schmidt, "Density
estimation of shortest path lengths in spatial stochastic networks", section 3.1.
"""

from typing import NamedTuple

import numpy as np

from spatialnet.network.paths import Adjacency, Search, adjacency, forget, new_search, search
from spatialnet.serving.stretches import Stretches
from tessellations.support.arrays import Bools, Floats, Ints, group_by
from tessellations.support.compiling import compiled, inlined


class Forest(NamedTuple):
    """The branches of the hubs' trees, each after its ``parent`` (-1 at a hub).

    A branch follows a ``half_edge`` of the stretches for its ``length``, from the path length ``start``.
    It is ``served`` if the road belongs to the ``hub``; otherwise the hub's paths only pass through.
    """

    half_edge: Ints
    hub: Ints
    parent: Ints
    served: Bools
    start: Floats
    length: Floats

    @property
    def served_length(self) -> Floats:
        """Each branch's length, or 0 where it is only passed through."""
        return np.where(self.served, self.length, 0.0)


@compiled
def _forest(size: int) -> Forest:
    half_edge = np.empty(size, np.int64)
    hub = np.empty(size, np.int64)
    parent = np.empty(size, np.int64)
    return Forest(half_edge, hub, parent, np.empty(size, np.bool_), np.empty(size), np.empty(size))


@compiled
def _first(forest: Forest, n: int) -> Forest:
    half_edge, hub, parent, served, start, length = forest
    return Forest(half_edge[:n], hub[:n], parent[:n], served[:n], start[:n], length[:n])


@compiled
def _enlarged(old: Forest, size: int, room: int) -> Forest:
    forest = _forest(room)
    for i in range(size):
        forest.half_edge[i] = old.half_edge[i]
        forest.hub[i] = old.hub[i]
        forest.parent[i] = old.parent[i]
        forest.served[i] = old.served[i]
        forest.start[i] = old.start[i]
        forest.length[i] = old.length[i]
    return forest


@inlined
def _to_the_peak(length: float, here: float, there: float, half_edge: int, tie: float) -> float:
    """How far along a half-edge its distance peak is, given the path lengths at both ends.

    Both halves work it out from the same end, so that they agree to the last bit.
    """
    is_backwards = half_edge & 1
    peak = (length + (here - there if is_backwards else there - here)) / 2
    if peak <= tie:
        peak = 0.0
    elif peak >= length - tie:
        peak = length
    return length - peak if is_backwards else peak


@compiled
def _branch_out(
    graph: Adjacency,
    ends: Ints,
    state: Search,
    settled: int,
    owner: Ints,
    only: int,
    tie: float,
    arriving: Ints,
    forest: Forest,
    size: int,
) -> int:
    """Append a search's branches to the forest: all, or those that lead to the stretches of hub ``only``."""
    offsets, half_edge, target, step = graph
    cost = state.cost
    source = state.source
    via = state.via
    order = state.order
    branch_half_edge, hub, parent, served, start, length = forest
    for i in range(settled):  # Until a node has its branch, 0 means that it needs one and -1 that it does not.
        arriving[order[i]] = 0 if only < 0 or state.wanted[order[i]] == only else -1
    if only >= 0:
        for i in range(settled - 1, 0, -1):
            if arriving[order[i]] == 0:
                arriving[ends[via[order[i]]]] = 0
    for i in range(settled):
        v = order[i]
        if arriving[v] < 0:
            continue
        for k in range(offsets[v], offsets[v + 1]):
            h = half_edge[k]
            w = target[k]
            reach = step[k]
            own = only < 0 or owner[h >> 1] == only
            if via[w] == h and cost[w] < np.inf and arriving[w] >= 0:
                arriving[w] = size
            elif not own or via[v] == h ^ 1:
                continue
            else:
                reach = _to_the_peak(step[k], cost[v], cost[w], h, tie)
                if reach <= 0:
                    continue
            branch_half_edge[size] = h
            served[size] = own
            length[size] = reach
            hub[size] = source[v] if only < 0 else only
            parent[size] = arriving[v] if via[v] >= 0 else -1
            start[size] = start[arriving[v]] + length[arriving[v]] if via[v] >= 0 else 0.0
            size += 1
    return size


@compiled
def nearest_by_road(stretches: Stretches, hub_node: Ints, extra_length: Floats, tie: float) -> Forest:
    """The trees when all road goes to the hub with the least path length plus ``extra_length``."""
    graph = adjacency(stretches.n_nodes, stretches.nodes, stretches.end - stretches.start)
    state = new_search(graph, len(hub_node))
    everyone = -1
    settled = search(graph, state, hub_node, extra_length, everyone, everyone, np.inf, tie)
    forest = _forest(len(graph.target))
    arriving = np.empty(stretches.n_nodes, np.int64)
    ends = stretches.nodes.reshape(-1)
    size = _branch_out(graph, ends, state, settled, hub_node, everyone, tie, arriving, forest, 0)
    return _first(forest, size)


@compiled
def assigned(stretches: Stretches, hub_node: Ints, owner: Ints, tie: float) -> Forest:
    """The trees when each stretch has its ``owner`` already; one that has none is marked ``len(hub_node)``.

    A hub's search ends as soon as it has reached all its stretches, so they must be connected to it.
    """
    graph = adjacency(stretches.n_nodes, stretches.nodes, stretches.end - stretches.start)
    state = new_search(graph, len(hub_node))
    ends = stretches.nodes.reshape(-1)
    offsets, members = group_by(owner, len(hub_node) + 1)
    forest = _forest(len(ends))
    size = 0
    arriving = np.empty(stretches.n_nodes, np.int64)
    zero = np.zeros(1)
    wanted = state.wanted
    for hub in range(len(hub_node)):
        n_wanted = 0
        for s in members[offsets[hub] : offsets[hub + 1]]:
            for side in range(2):
                if wanted[ends[2 * s + side]] != hub:
                    n_wanted += 1
                wanted[ends[2 * s + side]] = hub
        settled = search(graph, state, hub_node[hub : hub + 1], zero, hub, n_wanted, np.inf, tie)
        needed = size + settled + 2 * (offsets[hub + 1] - offsets[hub])
        if needed > len(forest.hub):
            forest = _enlarged(forest, size, 2 * needed)
        size = _branch_out(graph, ends, state, settled, owner, hub, tie, arriving, forest, size)
        forget(state, settled)
    return _first(forest, size)


@compiled
def downstream(parent: Ints, amount: Floats) -> Floats:
    """For each branch, the sum of ``amount`` over it and all that hangs from it."""
    total = amount.copy()
    for i in range(len(parent) - 1, -1, -1):
        if parent[i] >= 0:
            total[parent[i]] += total[i]
    return total


@compiled
def paths_to_root(parent: Ints, first: Ints) -> tuple[Ints, Ints]:
    """The branches from each of ``first`` back to its hub, in one list, and how many there are for each."""
    way = []
    sizes = np.zeros(len(first), np.int64)
    for i in range(len(first)):
        branch = first[i]
        while branch >= 0:
            way.append(branch)
            sizes[i] += 1
            branch = parent[branch]
    return np.array(way, np.int64), sizes
