"""The road itself as the demand of a covering plan.

The search sees it as points, which stand for short stretches. Its proposals are judged by the exact share, and the
bound counts the very part of each stretch that a site covers, so neither depends on that approximation.
"""

from dataclasses import dataclass

import numpy as np

from spatialnet.network.paths import Adjacency, forget, new_search, search
from spatialnet.network.road_graph import RoadGraph
from spatialnet.planning.candidates import evenly_spaced
from spatialnet.planning.random_hubs import Target
from spatialnet.planning.relaxation import Pricing
from spatialnet.serving.reach import RoadPositions, RoadReach
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled

# The road is cut into about so many stretches, of which the reach spans between these numbers.
USUAL_STRETCHES = 4000
LEAST_IN_REACH = 20
MOST_IN_REACH = 100
# For a higher share, points alone could all be covered without meeting it. Then a point counts only with its stretch.
HIGH_SHARE = 0.97


@dataclass(frozen=True, eq=False)
class RoadCover:
    """The ``middles`` and the ``length`` of the stretches, and the ``radius`` within which a site covers each."""

    graph: RoadGraph
    within: float
    middles: RoadPositions
    length: Floats
    radius: Floats

    @classmethod
    def of(cls, graph: RoadGraph, target: Target) -> "RoadCover":
        within = target.within
        step = np.clip(graph.length.sum() / USUAL_STRETCHES, within / MOST_IN_REACH, within / LEAST_IN_REACH)
        middles, length = evenly_spaced(graph, step)
        radius = within - length / 2 if target.share > HIGH_SHARE else np.full(len(length), within)
        return cls(graph, within, middles, length, radius)

    def pricing(self, sites: RoadPositions, n_fixed: int, multipliers: Floats) -> Pricing:
        """The sites' values under these multipliers, with each stretch counted for the part of it that is in reach."""
        cuts = RoadPositions(self.middles.edge, self.middles.measure - self.length / 2)
        reach = RoadReach.of(self.graph, cuts.then(sites))
        stretches = reach.stretches
        first = np.searchsorted(self.middles.edge, stretches.edge)
        part = first + ((stretches.start + stretches.end) / 2 / self.length[first]).astype(np.int64)
        values = _values(reach.graph, reach.demand_node[len(multipliers) :], multipliers[part], self.within)
        return Pricing.of(self.length, multipliers, values, np.zeros(len(values)), n_fixed)


@compiled
def _values(graph: Adjacency, sites: Ints, multipliers: Floats, within: float) -> Floats:
    state = new_search(graph, 1)
    cost = state.cost
    zero = np.zeros(1)
    values = np.zeros(len(sites))
    for site in range(len(sites)):
        settled = search(graph, state, sites[site : site + 1], zero, -1, -1, within, 0.0)
        for v in state.order[:settled]:
            for slot in range(graph.offsets[v], graph.offsets[v + 1]):
                length = graph.length[slot]
                to_the_peak = max((cost[graph.target[slot]] + length - cost[v]) / 2, 0.0)
                values[site] += multipliers[graph.half_edge[slot] >> 1] * min(within - cost[v], to_the_peak, length)
        forget(state, settled)
    return values
