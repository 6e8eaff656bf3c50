"""The places at which a new hub is worth considering, if it may stand anywhere on the roads."""

import numpy as np

from spatialnet.network.paths import Adjacency, forget, new_search, search
from spatialnet.network.road_graph import RoadGraph
from spatialnet.serving.reach import Reach, RoadPositions, RoadReach, SiteAccess
from tessellations.support.arrays import Floats, Ints, expand, lowest_connected
from tessellations.support.compiling import compiled

# The lists of all sites may have so many entries for each demand point, within these bounds. Sites are left out to fit.
# Entries without a length or a capacity take a third of the memory and of the time.
ENTRIES_PER_POINT = 500
CHEAP_ENTRIES_PER_POINT = 2000
LEAST_BUDGET = 15_000_000
MOST_BUDGET = 250_000_000
# The lists' size is judged by those of so many sites.
PROBES = 200


def evenly_spaced(roads: RoadGraph, step: float) -> tuple[RoadPositions, Floats]:
    """Cut each edge into equal parts of at most this length. Return their middles and their lengths."""
    parts = np.ceil(roads.length / step - roads.rounding).clip(min=1).astype(np.int64)
    edge, rank = expand(parts)
    length = (roads.length / parts)[edge]
    return RoadPositions(edge, (rank + 0.5) * length), length


def best_for_covering(reach: RoadReach, within: float) -> RoadPositions:
    """Places that are enough: for any place on the roads, one of them covers all the demand points that it covers.

    Along the roads, what is covered changes only at the *limits*, which are exactly ``within`` from a point. Between
    limits lie plateaus. A plateau is needed only if every way out of it loses a point before it gains one.
    """
    stretches = reach.stretches
    half_edge, distance, closeness = _limits(reach.graph, np.unique(reach.demand_node), within + reach.rounding / 2)
    stretch = half_edge >> 1
    gains = half_edge & 1 == 1  # Walking along the stretch, one comes into the range of a point beyond its end.
    _, measure = stretches.place_along(half_edge, distance)
    order = np.lexsort((~gains, measure, stretch))
    stretch = stretch[order]
    gains = gains[order]
    measure = measure[order]

    peaks = np.flatnonzero((stretch[1:] == stretch[:-1]) & gains[:-1] & ~gains[1:])
    between = RoadPositions(stretches.edge[stretch[peaks]], (measure[peaks] + measure[peaks + 1]) / 2)

    has_no_limit = np.bincount(stretch, minlength=len(stretches.edge)) == 0
    plateau = lowest_connected(stretches.n_nodes, stretches.nodes[has_no_limit])
    is_first = np.diff(stretch, prepend=-1) != 0
    is_last = np.diff(stretch, append=-1) != 0
    is_needed = np.ones(stretches.n_nodes, bool)
    is_needed[plateau[stretches.nodes[stretch[is_first & gains], 0]]] = False
    is_needed[plateau[stretches.nodes[stretch[is_last & ~gains], 1]]] = False
    nodes = np.flatnonzero(is_needed[plateau] & (closeness > 0))
    nodes = nodes[np.argsort(-closeness[nodes], kind="stable")]
    most_central = nodes[np.unique(plateau[nodes], return_index=True)[1]]
    return between.then(reach.positions(most_central))


def mean_list_size(reach: Reach, sites: SiteAccess, radius: Floats) -> float:
    """About how many points a site reaches."""
    probes = sites.take(slice(None, None, len(sites.nodes) // PROBES + 1))
    return len(reach.lists(probes, radius, with_lengths=False).demand) / max(len(probes.nodes), 1)


def within_budget(
    reach: Reach, sites: SiteAccess, radius: Floats, group: Ints, priority: Floats, needed: Ints, *, cheap: bool = False
) -> Ints:
    """All sites, if their lists fit the budget. Or else the needed ones, and as many of each group, by priority."""
    affordable = most_entries(len(radius), cheap=cheap) / max(mean_list_size(reach, sites, radius), 1)
    order = np.lexsort((priority, group))
    rank = expand(np.unique(group, return_counts=True)[1])[1]
    quota = np.searchsorted(np.cumsum(np.bincount(rank)), affordable)
    return np.union1d(order[rank <= quota], needed)


def most_entries(n_points: int, *, cheap: bool) -> int:
    each = CHEAP_ENTRIES_PER_POINT if cheap else ENTRIES_PER_POINT
    return max(LEAST_BUDGET, min(each * n_points, MOST_BUDGET))


@compiled
def _limits(graph: Adjacency, points: Ints, within: float) -> tuple[Ints, Floats, Floats]:
    """The half-edge of each limit and how far along it that is; and for each node, the range that points have left."""
    state = new_search(graph, 1)
    cost = state.cost
    zero = np.zeros(1)
    closeness = np.zeros(len(cost))
    half_edges = []
    distances = []
    for k in range(len(points)):
        settled = search(graph, state, points[k : k + 1], zero, -1, -1, within, 0.0)
        for v in state.order[:settled]:
            left = within - cost[v]
            closeness[v] += left
            for slot in range(graph.offsets[v], graph.offsets[v + 1]):
                if left + max(within - cost[graph.target[slot]], 0.0) < graph.length[slot]:
                    half_edges.append(graph.half_edge[slot])
                    distances.append(left)
        forget(state, settled)
    return np.array(half_edges, np.int64), np.array(distances), closeness
