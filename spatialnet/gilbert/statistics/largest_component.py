"""The most devices that are joined by chains of links."""

import numpy as np

from spatialnet.gilbert.components import explore
from spatialnet.gilbert.devices import Devices
from spatialnet.gilbert.domain import Space
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_SEARCH, Rule
from spatialnet.gilbert.statistic import Statistic
from tessellations.support.compiling import as_value, compiled


class Definition(Statistic):
    most_attached = 11

    def value(self, graph: GilbertGraph) -> int:
        return int(np.count_nonzero(graph.components == 0))

    def rule(self, threshold: int) -> Rule:
        return Rule(
            BY_SEARCH,
            search=as_value(_is_large),
            level=threshold,
            least_degree=min(threshold, 1),
            least_size=threshold + 1,
            enough_degree=threshold,
        )

    def least_points(self, threshold: int) -> int:
        return threshold + 1

    def planted_degree(self, threshold: int) -> int:
        return min(threshold, 2)


@compiled
def _is_large(space: Space, devices: Devices, i: int, degree: int, level: int, stamp: int) -> int:
    size, _ = explore(space, devices, i, degree, stamp, level, False)
    return 1 if size > level else 0
