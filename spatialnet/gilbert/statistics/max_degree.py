"""The most links that one device has."""

from spatialnet.gilbert.devices import Devices, neighbours
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_SEARCH, Rule
from spatialnet.gilbert.statistic import Statistic
from tessellations.support.compiling import as_value, compiled


class Definition(Statistic):
    most_attached = 4

    def value(self, graph: GilbertGraph) -> int:
        return int(graph.degrees.max(initial=0))

    def rule(self, threshold: int) -> Rule:
        return Rule(
            BY_SEARCH,
            search=as_value(_has_a_large_neighbour),
            level=threshold,
            least_degree=1,
            least_size=threshold + 2,
            enough_degree=threshold + 1,
        )

    def least_points(self, threshold: int) -> int:
        return threshold + 2

    def planted_degree(self, threshold: int) -> int:
        return threshold + 1


@compiled
def _has_a_large_neighbour(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    scratch = devices.scratch
    for k in range(degree):
        scratch.kept[k] = scratch.near[k]
    for k in range(degree):
        if neighbours(space, devices, scratch.kept[k]) > level:
            return 1
    return 0
