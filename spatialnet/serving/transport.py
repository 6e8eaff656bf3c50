"""The least cost of giving demand to open sites with capacities, if a point may be split among several.

Every point starts at its cheapest site. While a site is overfull, demand moves along the cheapest chain of sites
to one with room, or to the outside. This is the method of successive shortest paths, on a graph whose nodes are the
sites. Each full site gets a *price*, under which no point would rather be elsewhere, and that proves the result.
SciPy's ``linprog`` gives the same, but a search solves hundreds of these.
"""

from typing import NamedTuple

import numpy as np

from spatialnet.network import heap
from spatialnet.serving.location_problem import LocationProblem
from tessellations.support.arrays import Floats, Ints, dot, group_by
from tessellations.support.compiling import compiled, nonallocating


class Flow(NamedTuple):
    """The weight on each entry, and each site's price."""

    amount: Floats
    price: Floats

    def multipliers(self, problem: LocationProblem) -> Floats:
        """What a unit of each point pays at its best choice, with the price."""
        multipliers = problem.outside.copy()
        np.minimum.at(multipliers, problem.demand, problem.costs() + self.price[problem.site_of_entries()])
        return multipliers

    def total(self, problem: LocationProblem) -> float:
        left = problem.weight - np.bincount(problem.demand, self.amount, len(problem.weight))
        return dot(self.amount, problem.costs()) + dot(left, problem.outside)


class _Paths(NamedTuple):
    """For each site and last the outside: its ``distance``, and the entries that demand ``leaves`` and ``joins``."""

    distance: Floats
    leaves: Ints
    joins: Ints
    is_settled: np.ndarray
    seen: Ints
    heap_cost: Floats
    heap_node: Ints


def cheapest_flow(problem: LocationProblem) -> Flow:
    """All sites count as open."""
    problem = problem._replace(cost=problem.costs())
    first, entries = group_by(problem.demand.astype(np.int64), len(problem.weight))
    nodes = problem.n_sites + 1
    # A search makes an offer for each entry of each point that it meets, and split points are few: one for each site.
    room = len(problem.demand) + len(problem.weight) + nodes * (int(np.diff(first).max(initial=0)) + 1)
    paths = _Paths(
        distance=np.full(nodes, np.inf),
        leaves=np.zeros(nodes, np.int64),
        joins=np.zeros(nodes, np.int64),
        is_settled=np.zeros(nodes, bool),
        seen=np.zeros(nodes, np.int64),
        heap_cost=np.empty(room),
        heap_node=np.empty(room, np.int64),
    )
    flow = Flow(np.zeros(len(problem.demand)), np.zeros(problem.n_sites))
    _solve(problem, first, entries, problem.site_of_entries(), flow, problem.capacity.copy(), paths)
    return flow


@compiled
def _solve(
    problem: LocationProblem, first: Ints, entries: Ints, site: Ints, flow: Flow, room: Floats, paths: _Paths
) -> None:
    for point in range(len(problem.weight)):
        best = -1
        least = problem.outside[point]
        for k in range(first[point], first[point + 1]):
            if problem.cost[entries[k]] < least or (best < 0 and problem.cost[entries[k]] == least):
                best = entries[k]
                least = problem.cost[best]
        if best >= 0:
            flow.amount[best] = problem.weight[point]
            room[site[best]] -= problem.weight[point]

    for overfull in range(len(room)):
        while room[overfull] < 0:
            end, n_seen = _cheapest_chain(problem, first, entries, site, flow, room, paths, overfull)
            _move_along(site, flow, room, paths, overfull, end)
            longest = paths.distance[end]
            for node in paths.seen[:n_seen]:
                if paths.is_settled[node]:
                    flow.price[node] += longest - paths.distance[node]
                paths.distance[node] = np.inf
                paths.is_settled[node] = False


@nonallocating
def _cheapest_chain(
    problem: LocationProblem,
    first: Ints,
    entries: Ints,
    site: Ints,
    flow: Flow,
    room: Floats,
    paths: _Paths,
    start: int,
) -> tuple[int, int]:
    """Dijkstra on the costs with prices, to the first site with room or the outside. Also count the nodes seen."""
    distance, leaves, joins, is_settled, seen, heap_cost, heap_node = paths
    outside = len(room)
    distance[start] = 0.0
    seen[0] = start
    n_seen = 1
    size = heap.push(heap_cost, heap_node, 0, 0.0, start)
    while True:
        here = heap_node[0]
        size = heap.drop_first(heap_cost, heap_node, size)
        if here == outside or room[here] > 0:
            return here, n_seen
        if is_settled[here]:
            continue
        is_settled[here] = True
        for entry in range(problem.offsets[here], problem.offsets[here + 1]):
            if not flow.amount[entry]:
                continue
            point = problem.demand[entry]
            paid = problem.cost[entry] + flow.price[here]
            for k in range(first[point], first[point + 1] + 1):  # The last turn is for the outside.
                other = entries[k] if k < first[point + 1] else -1
                there = site[other] if other >= 0 else outside
                asked = problem.cost[other] + flow.price[there] if other >= 0 else problem.outside[point]
                offer = distance[here] + max(asked - paid, 0.0)
                if offer < distance[there]:
                    if distance[there] == np.inf:
                        seen[n_seen] = there
                        n_seen += 1
                    distance[there] = offer
                    leaves[there] = entry
                    joins[there] = other
                    size = heap.push(heap_cost, heap_node, size, offer, there)


@nonallocating
def _move_along(site: Ints, flow: Flow, room: Floats, paths: _Paths, start: int, end: int) -> None:
    """Move as much as the chain lets through."""
    amount = -room[start] if end == len(room) else min(-room[start], room[end])
    node = end
    while node != start:
        amount = min(amount, flow.amount[paths.leaves[node]])
        node = site[paths.leaves[node]]
    node = end
    while node != start:
        flow.amount[paths.leaves[node]] -= amount
        if paths.joins[node] >= 0:
            flow.amount[paths.joins[node]] += amount
        node = site[paths.leaves[node]]
    room[start] += amount
    if end < len(room):
        room[end] -= amount
