"""Whether the graph could be drawn without crossings."""

import numpy as np

from spatialnet.gilbert.components import explore
from spatialnet.gilbert.devices import Devices, neighbours
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.planarity import is_planar
from spatialnet.gilbert.rules import BY_SEARCH, Rule
from spatialnet.gilbert.statistic import Statistic
from tessellations.support.compiling import as_value, compiled

# By Kuratowski's theorem, a graph that is not planar has so many points, and so many independent cycles.
SMALLEST_WITNESS = 5
LEAST_CYCLES = 4


class Definition(Statistic):
    takes_threshold = False

    def value(self, graph: GilbertGraph) -> int:
        import networkx as nx

        return nx.is_planar(graph.to_networkx())

    def rule(self, threshold: int) -> Rule:
        return Rule(BY_SEARCH, search=as_value(_is_not_planar), least_degree=2, least_size=SMALLEST_WITNESS)

    def least_points(self, threshold: int) -> int:
        return SMALLEST_WITNESS


@compiled
def _is_not_planar(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    n, ends = explore(space, devices, i, degree, stamp, len(devices.xy), False)
    if ends // 2 - (n - 1) < LEAST_CYCLES:
        return 0
    offsets = np.zeros(n + 1, np.int64)
    adjacent = np.empty(ends, np.int64)
    for v in range(n):
        degree = neighbours(space, devices, devices.scratch.found[v])
        for k in range(degree):
            adjacent[offsets[v] + k] = devices.scratch.rank[devices.scratch.near[k]]
        offsets[v + 1] = offsets[v] + degree
    return 0 if is_planar(offsets, adjacent) else 1
