"""Whether the graph has no cycle."""

from spatialnet.gilbert.components import explore
from spatialnet.gilbert.devices import Devices
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_SEARCH, Rule
from spatialnet.gilbert.statistic import Statistic
from tessellations.support.compiling import as_value, compiled


class Definition(Statistic):
    takes_threshold = False

    def value(self, graph: GilbertGraph) -> int:
        return graph.n_edges == len(graph) - len(set(graph.components))

    def rule(self, threshold: int) -> Rule:
        return Rule(BY_SEARCH, search=as_value(_has_a_cycle), least_degree=2, least_size=3)

    def least_points(self, threshold: int) -> int:
        return 3


@compiled
def _has_a_cycle(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    _, ends = explore(space, devices, i, degree, stamp, len(devices.xy), True)
    return 1 if ends < 0 else 0
